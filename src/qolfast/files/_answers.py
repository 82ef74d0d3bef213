"""Hands a file's batches to the reader, and restates what it finds in the file's own terms."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qolfast._core.selection import Selection
from qolfast._input.audit import Audit, Rejection
from qolfast._input.coding import Coding
from qolfast._input.columns import code_columns, describe_columns, matches, names_dimensions
from qolfast._input.complaints import CAUSES, SHORT_ROW, TEXT
from qolfast._input.containers import Columns
from qolfast._input.instruments import Instrument
from qolfast._input.wording import counted, option, shown, warn
from qolfast.exceptions import (
    ColumnsNotFoundError,
    DataError,
    FileWarning,
    InstrumentWarning,
    InvalidStateError,
    InvalidStateWarning,
)
from qolfast.files._header import looks_like_data
from qolfast.files._source import Batch, Rank, Source, warn_if_short


class _FileInstrumentWarning(InstrumentWarning, FileWarning):
    """Programs filter this one by either class."""


def header_rank(instruments: Sequence[Instrument], coding: Coding) -> Rank:
    """Prefers a row that names the dimensions to one that names a column of codes."""
    named = list(coding.columns.values()) if isinstance(coding.columns, dict) else coding.columns

    def by_instrument(names: Sequence[str], instrument: Instrument) -> int:
        if len(names) >= len(instrument.dimensions) and names_dimensions(names, instrument):
            return 2
        return int(bool(code_columns(names, instrument)))

    def rank(row: Sequence[str]) -> int:
        if named:
            return 2 * all(matches(row, name) for name in named)
        names = [name for name in row if any(map(str.isalpha, name[:200]))]
        return max(by_instrument(names, instrument) for instrument in instruments)

    return rank


class Answers:
    """The batches of one file, and its invalid rows so far. A row counts once."""

    def __init__(self, source: Source, selection: Selection, coding: Coding) -> None:
        self.source = source
        self.audit = Audit(coding.errors, batched=True)
        self.causes: Counter[str] = Counter()
        self._first: InvalidStateError | None = None
        self._rows = 0
        headless = coding.columns is None and looks_like_data(source.names)
        try:
            self.reads = selection.reads(source.names, coding)
        except ColumnsNotFoundError:
            if not headless:
                raise
        else:
            headless &= len(source.names) == 1  # a lone column is read whatever its name
        if headless:
            raise DataError(
                f"the first row ({shown(source.names)}) is data, not column names. "
                f"Add a header, such as {','.join(selection.instruments[0].dimensions)} or state"
            )

    def batches(self, every_column: bool) -> Iterator[tuple[Batch, Columns]]:
        """Each batch, and the same as a table for the reader. Call ``settle`` after each."""
        source, short = self.source, False
        # Where states are all there is, an empty row is a respondent who answered nothing.
        keep_empty = len(self.reads) == len(source.names)
        for batch in source.batches(None if every_column else self.reads, keep_empty=keep_empty):
            yield batch, Columns(source.names, batch.columns.__getitem__, source.variables.get)
            if batch.widths is not None and not short:
                warn_if_short(source, batch)
                short = True

    def settle(self, batch: Batch) -> NDArray[np.intp]:
        """The invalid rows that the audit has found in this batch; or the first is raised."""
        rejections, self.audit.rejections = self._short_rows(batch) + self.audit.rejections, []
        self._rows += len(batch)
        if not rejections:
            return np.empty(0, np.intp)
        every = [
            np.concatenate(part) for part in zip(*(r.faults() for r in rejections), strict=True)
        ]
        rows, at = np.unique(every[0], return_index=True)
        faults = every[1][at]
        for fault, count in zip(*np.unique(faults, return_counts=True), strict=True):
            self.causes[CAUSES[fault]] += int(count)
        if self._first is None:
            found = min((r.first for r in rejections), key=lambda error: error.row)
            cause, number = found.cause, int(batch.numbers[found.row])
            at_top = self._rows - len(batch) + found.row == 0 and self.source.header_number
            if at_top and faults[0] == TEXT:
                cause += (
                    f". If this row is a second header, delete it or use {option('errors', 'nan')}"
                )
            place = self.source.place(number)
            self._first = InvalidStateError(
                number, found.column, found.value, cause, label=place, place=place
            )
        if self.audit.errors == "raise":
            raise self._first
        return rows

    def _short_rows(self, batch: Batch) -> list[Rejection]:
        """The rows that end before their answers do."""
        names = self.source.names
        if batch.widths is None:
            return []
        read = [names.index(str(name)) for found in self.audit.columns.values() for name in found]
        if not len(rows := np.flatnonzero(batch.widths <= max(read, default=-1))):
            return []
        width = int(batch.widths[rows[0]])
        cause = f"is absent: the row has {counted(width, 'cell')}, the header {len(names)}"
        error = InvalidStateError(
            int(rows[0]), names[min(i for i in read if i >= width)], "", cause
        )
        return [Rejection(error, lambda: (rows, np.full(len(rows), SHORT_ROW, np.int8)))]

    def check(self) -> None:
        """The guards that take the whole file."""
        for doubt in self.audit.verdict():
            warn(_FileInstrumentWarning(*doubt.args) if type(doubt) is InstrumentWarning else doubt)

    def warn_of_invalid(self) -> None:
        """One warning for all the invalid rows."""
        if self._first is not None:
            warn(InvalidStateWarning(self._first, dict(self.causes.most_common())))

    @property
    def columns(self) -> dict[str, dict[str, Any]]:
        """By instrument, the columns that were read."""
        return {key.name: describe_columns(names, key) for key, names in self.audit.columns.items()}
