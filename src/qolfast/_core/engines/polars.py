"""Scores a Polars LazyFrame with the kernels, on the engine's own batches and threads."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa

from qolfast._core.engines.job import Job
from qolfast._core.engines.watch import FIRST_ROWS, Watch
from qolfast._core.selection import Listed
from qolfast._input.buffers import Piece
from qolfast._kernels import score as kernel
from qolfast._kernels.source import Source
from qolfast.exceptions import InvalidStateError


class _InvalidRowError(InvalidStateError):
    """Polars raises an error again by giving its class the message alone."""

    def __init__(self, message: str) -> None:
        super().__init__(0, None, None, message)
        self.args = (message,)

    def __str__(self) -> str:
        return self.cause


def _column(name: str, headers: Sequence[str]) -> pl.Expr:
    """``pl.col`` takes "*" and "^...$" for patterns."""
    is_pattern = name == "*" or (name.startswith("^") and name.endswith("$"))
    return pl.nth(headers.index(name)) if is_pattern else pl.col(name)


def _shortcut(job: Job, schema: pl.Schema) -> Callable[[Sequence[pl.Series]], Any] | None:
    """What scores a batch of plain whole levels, or gives None for the reader to take it.

    A batch is scored in less time than it takes to work out again what its columns are.
    """
    if not isinstance(job.selection, Listed) or job.names or job.coding.recodes:
        return None
    value_set: Any = job.selection.sets[0]
    names, counts = job.columns(value_set), value_set.instrument.levels
    whole = all(schema[name].is_integer() and schema[name] != pl.Int128 for name in names)
    if not (whole and value_set._direct and len(names) == len(counts)):
        return None
    places, tables = list(map(job.reads.index, names)), (value_set._tables,)
    codes = job.coding.missing.numbers

    def score(batch: Sequence[pl.Series]) -> pl.Series | None:
        if any(batch[at].has_nulls() for at in places):
            return None
        size = len(batch[0])
        source = Source(counts, [Piece(batch[at].to_numpy()) for at in places], codes)
        # Arrow's pool reuses its pages, and NumPy's would each be fresh from the system.
        out = np.frombuffer(pa.allocate_buffer(8 * size), np.float64)
        if kernel.score(source, tables, out[None], False, 0, size)[0]:
            return None
        return pl.Series(out, nan_to_null=len(codes) > 0)

    return score


def score_polars(frame: pl.LazyFrame, job: Job) -> pl.LazyFrame:
    """``frame`` with the utilities appended."""
    names, watch = job.appended(str), Watch(job)
    read = [_column(name, job.headers) for name in job.reads]
    settled = watch.first_rows(frame.select(read).head(FIRST_ROWS).collect())
    shortcut = _shortcut(job, frame.collect_schema()) if settled else None

    # Polars offers each batch with keywords, and calls again without them after a TypeError.
    def score(batch: Sequence[pl.Series], **_: Any) -> Any:
        if shortcut and (result := shortcut(batch)) is not None:
            return result
        try:
            result = watch.batch(pl.DataFrame(dict(zip(job.reads, batch, strict=True))))
        except InvalidStateError as error:
            raise _InvalidRowError(str(error)) from None
        return result if job.names is None else result.to_struct()

    kind = pl.Float64 if job.names is None else pl.Struct(dict.fromkeys(names, pl.Float64))
    scored = pl.map_batches(read, score, kind, is_elementwise=True)
    if job.names is None:
        return frame.with_columns(scored.alias(names[0]))
    return frame.with_columns(scored.alias(names[0])).unnest(names[0])
