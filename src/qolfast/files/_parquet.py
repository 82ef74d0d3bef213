"""Reads Parquet in batches."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from qolfast.files._source import Batch, Source, check_width, damaged, notify

_BATCH_BYTES = 2**24
_BATCH_ROWS = 2**18
_CODECS = {"UNCOMPRESSED": "none", "GZIP": "gzip", "ZSTD": "zstd", "BROTLI": "brotli", "LZ4": "lz4"}


class ParquetSource(Source):
    row_count: int

    def __init__(self, stream: pa.NativeFile) -> None:
        super().__init__()
        self.stream = stream
        with damaged("Parquet"):
            self._file = self._open("us")
            self._schema = self._file.schema_arrow
            self.names = self._schema.names
            metadata = self._file.metadata
            self.row_count, self.codec, self._stored = metadata.num_rows, "snappy", 0
            if metadata.num_row_groups and metadata.num_columns:
                group = metadata.row_group(0)
                self.codec = _CODECS.get(group.column(0).compression, "snappy")
                self._stored = max(group.total_byte_size, 0) // max(group.num_rows, 1)
            # As Spark and Hive store timestamps.
            self._int96 = [leaf.path for leaf in self._file.schema if leaf.physical_type == "INT96"]
        check_width(len(self.names))
        self._done = 0

    def _open(self, int96_unit: str) -> pq.ParquetFile:
        # By default whole column chunks are read, and kept until the file is closed.
        return pq.ParquetFile(
            self.stream, pre_buffer=False, buffer_size=2**16, coerce_int96_timestamp_unit=int96_unit
        )

    def _fit_int96(self) -> None:
        """Nanoseconds reach only from 1677 to 2262, so they are read only if they are needed."""
        names = [name for name in self._int96 if self.names.count(name) == 1]
        fine, finer, far = self._open("ns"), set(), False
        both = (file.iter_batches(_BATCH_ROWS, columns=names) for file in (self._file, fine))
        for parts in zip(*both, strict=True) if names else ():
            for name in names:
                micro, nano = (p[name].cast(pa.int64()).fill_null(0).to_numpy() for p in parts)
                far |= bool((abs(micro) > 2**63 // 1000).any())
                finer |= {name} if (micro * 1000 != nano).any() else set()
        if finer and not far:
            self._file, self._schema = fine, fine.schema_arrow
        elif finer:
            notify(f"timestamps are cut to microseconds: {', '.join(sorted(finer))}")

    def _selectable(self, at: int) -> bool:
        """Arrow selects by name, and also takes ``a.b`` for the field ``b`` of a column ``a``."""
        name = self.names[at]
        stems = (name[:i] for i, character in enumerate(name) if character == ".")
        return self.names.count(name) == 1 and not any(stem in self.names for stem in stems)

    def batches(
        self, only: Sequence[int] | None = None, *, keep_empty: bool = False
    ) -> Iterator[Batch]:
        if only and all(map(self._selectable, only)):
            wanted = sorted(set(only))
            names, stored = [self.names[i] for i in wanted], 0
        else:
            wanted, names, stored = list(range(len(self.names))), None, self._stored
        if self._int96 and only is None:
            with damaged("Parquet"):
                self._fit_int96()
        rows = max(64, min(_BATCH_ROWS, _BATCH_BYTES // (1 + stored + 8 * len(wanted))))
        parts = self._file.iter_batches(rows, columns=names, use_threads=names is not None)
        while True:
            with damaged("Parquet"):
                part = next(parts, None)
            if part is None:
                break
            first, self._done = self._done + 1, self._done + part.num_rows
            columns = dict(zip(wanted, part.columns, strict=True))
            yield Batch(columns, np.arange(first, self._done + 1))
        if not self._done:
            empty = [pa.nulls(0, kind) for kind in self._schema.types]
            yield Batch(dict(enumerate(empty)), np.empty(0, np.int64))

    def progress(self) -> float:
        return self._done / max(self.row_count, 1)

    def schema(self, batch: Batch) -> pa.Schema:
        return self._schema
