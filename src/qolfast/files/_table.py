"""A table in memory as a source, so that it is read just as a file is."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from qolfast._input.cells import cell_text
from qolfast._input.containers import as_frame, variable_at
from qolfast._input.legend import UNDECLARED
from qolfast._input.wording import wording
from qolfast.files._source import Batch, Source


def _to_arrow(column: Any) -> pa.Array:
    try:
        array = pa.array(column, from_pandas=True)
    except (pa.ArrowException, OverflowError):  # cells of several types
        cells = zip(column, column.isna(), strict=True)
        return pa.array([None if blank else cell_text(cell) for cell, blank in cells], pa.string())
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array


class TableSource(Source):
    """A pandas, Polars or Arrow table. Its rows are numbered as the caller's language does."""

    def __init__(self, table: Any) -> None:
        super().__init__()
        frame = as_frame(table)
        headers = frame.columns.tolist()
        self.names, self.row_count = list(map(str, headers)), len(frame)
        self._columns = {at: _to_arrow(frame.iloc[:, at]) for at in range(len(headers))}
        self._numbers = np.arange(len(frame), dtype=np.int64) + wording().first_row
        for at in range(len(headers)):
            if (declared := variable_at(frame, headers, at)) is not UNDECLARED:
                self.variables[at] = declared

    def batches(
        self, only: Sequence[int] | None = None, *, keep_empty: bool = False
    ) -> Iterator[Batch]:
        yield Batch(dict(self._columns), self._numbers)
