"""Writes a new Parquet file, one row group for each batch."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import chain
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from qolfast.files._background import Background
from qolfast.files._cells import with_nulls
from qolfast.files._layout import Layout
from qolfast.files._parquet import ParquetSource
from qolfast.files._parquet_schemas import utility_fields, with_utilities
from qolfast.files._source import Scored, Source, distinct_names

_SAMPLE_ROWS = 2**14


def _dictionary_columns(batch: pa.RecordBatch) -> list[str] | bool:
    """All but the likes of ids, for which Arrow builds a dictionary only to abandon it."""
    if any(pa.types.is_nested(kind) for kind in batch.schema.types):
        return True  # their leaves go by other names

    def unique(column: pa.Array) -> bool:
        countable = pa.types.is_integer(column.type) or column.type in (pa.string(), pa.float64())
        return countable and pc.count_distinct(column[:_SAMPLE_ROWS]).as_py() > 0.99 * _SAMPLE_ROWS

    return [name for name in batch.schema.names if not unique(batch[name])]


def write_parquet(path: Path, source: Source, scored: Iterable[Scored], layout: Layout) -> None:
    first = next(parts := iter(scored))
    kept = source.schema(first[0])
    fields = layout.arrange(kept.field, utility_fields(layout))
    names = distinct_names(layout.names)
    metadata = with_utilities(kept.metadata or {}, layout) or None
    schema = pa.schema(map(pa.Field.with_name, fields, names), metadata)

    def joined(part: Scored) -> pa.RecordBatch:
        new = [*map(with_nulls, part[1])]
        columns = layout.arrange(part[0].columns.__getitem__, new)
        return pa.RecordBatch.from_arrays(columns, schema=schema)

    options = {
        "compression": source.codec if isinstance(source, ParquetSource) else "snappy",
        "use_dictionary": _dictionary_columns(joined(first)),
    }
    with (
        pa.OSFile(str(path), "wb") as sink,
        pq.ParquetWriter(sink, schema, **options) as writer,
        Background() as background,
    ):
        for batch in map(joined, chain([first], parts)):
            background.then(writer.write_batch, batch)
