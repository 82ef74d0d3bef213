"""Hands a file's batches to the reader, and restates what it finds in the file's own terms."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qolfast._input.audit import Audit, Rejection, earliest
from qolfast._input.coding import Coding
from qolfast._input.columns import (
    code_columns,
    describe_columns,
    find_by_questions,
    matches,
    names_dimensions,
)
from qolfast._input.complaints import CAUSES, SHORT_ROW, TEXT
from qolfast._input.containers import Columns
from qolfast._input.exports import QUALTRICS, declared_by_header, extra_header_rows
from qolfast._input.guesses import has_answer_rows
from qolfast._input.instruments import Instrument
from qolfast._input.legend import UNDECLARED
from qolfast._input.shape import LONG, Shape
from qolfast._input.wide import Visits
from qolfast._input.wording import counted, option, shown, warn
from qolfast.exceptions import (
    ColumnsNotFoundError,
    DataError,
    FileWarning,
    InstrumentWarning,
    InvalidStateError,
    InvalidStateWarning,
)
from qolfast.files._csv import CsvSource
from qolfast.files._header import looks_like_data
from qolfast.files._methods import Method
from qolfast.files._reshaped import ItemsSource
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
        if len(row) > 2 and has_answer_rows(row):
            return 2
        if named:
            return 2 * all(matches(row, name) for name in named)
        names = [name for name in row if any(map(str.isalpha, name[:200]))]
        return max(by_instrument(names, instrument) for instrument in instruments)

    return rank


def read_extra_header(source: Source, keep: bool = False) -> tuple[Iterator[Batch] | None, int]:
    """(all the batches, if the first had to be read; how many rows are Qualtrics' extra header).

    Its questions become the columns' labels. The rows themselves are left out, unless ``keep``.
    """
    known = isinstance(source, CsvSource) and source.dialect.import_ids
    if not known and QUALTRICS.keys().isdisjoint(source.names):
        return None, 0
    batches = source.batches()
    first = next(batches)
    table = Columns(source.names, first.columns.__getitem__)
    rows = 2 if known else extra_header_rows(table, source.names)
    for at in range(len(source.names)) if rows else ():
        declared = declared_by_header(table, source.names, at, rows)
        labelled = source.variables.get(at, UNDECLARED)._replace(label=declared.label)
        source.variables[at] = declared if keep and known else labelled
    if rows and not keep:
        first = replace(
            first,
            columns={at: column[rows:] for at, column in first.columns.items()},
            numbers=first.numbers[rows:],
            widths=None if first.widths is None else first.widths[rows:],
            text=first.text and (first.text[0], first.text[1][rows:]),
        )
    return chain([first], batches), rows


def questions_of(source: Source) -> list[str | None]:
    """Each column's label."""
    return [source.variables.get(at, UNDECLARED).label for at in range(len(source.names))]


class Answers:
    """The batches of one file, and its invalid rows so far. A row counts once.

    ``codings`` say how to read a batch: one for each of the ``visits`` of a wide file, else one.
    """

    def __init__(
        self,
        source: Source,
        method: Method,
        coding: Coding,
        shape: Shape = LONG,
        keep_extra_header: bool = False,
    ) -> None:
        if shape.kind == "items":
            source = ItemsSource(source, method, coding, shape)
            coding = coding.with_columns(list(source.items))
        self.source = source
        self.audit = Audit(coding.errors, batched=True)
        self.causes: Counter[str] = Counter()
        self._first: InvalidStateError | None = None
        self._rows = 0
        self._begun, self.extra_header = read_extra_header(source, keep_extra_header)
        self.visits: Visits = method.visits(source.names, coding) if shape.kind == "wide" else {}
        self.codings = [coding.with_columns(names) for names in self.visits.values()] or [coding]
        headless = coding.columns is None and not self.visits and looks_like_data(source.names)
        try:
            self.reads = sorted({at for each in self.codings for at in self._find(method, each)})
        except ColumnsNotFoundError:
            if not headless:
                raise
        else:
            headless &= len(source.names) == 1  # a lone column is read whatever its name
        if headless:
            raise DataError(
                f"the first row ({shown(source.names)}) is data, not column names. "
                f"Add a header, such as {','.join(method.instruments[0].dimensions)} or state"
            )

    def _find(self, method: Method, coding: Coding) -> list[int]:
        try:
            return method.reads(self.source.names, coding)
        except ColumnsNotFoundError:
            questions = questions_of(self.source)
            for instrument in method.instruments:
                if found := find_by_questions(questions, instrument, coding.columns):
                    names = [self.source.names[at] for at in found.states]
                    return method.reads(self.source.names, coding.with_columns(names))
            raise

    def batches(self, every_column: bool) -> Iterator[tuple[Batch, Columns]]:
        """Each batch, and the same as a table for the reader. Call ``settle`` after each."""
        source, short = self.source, False
        # Where states are all there is, an empty row is a respondent who answered nothing.
        keep_empty = len(self.reads) == len(source.names)
        wanted = None if every_column else self.reads
        for batch in self._begun or source.batches(wanted, keep_empty=keep_empty):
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
            found = earliest(rejections)
            cause, number = found.cause, int(batch.numbers[found.row])
            if isinstance(self.source, ItemsSource):
                number = self.source.number_of(found.row, found.column)
            at_top = self._rows - len(batch) + found.row == 0 and self.source.header_number
            alone = len(batch) == 1 or min(2, len(batch) - 1) not in rows
            if at_top and alone and faults[0] == TEXT and not self.extra_header:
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
        read = [names.index(str(name)) for name in self.audit.read]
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
        if isinstance(self.source, ItemsSource):
            return {key.name: dict(self.source.items) for key in self.audit.columns}
        return {key.name: describe_columns(names, key) for key, names in self.audit.columns.items()}

    @property
    def columns_by_visit(self) -> dict[str, dict[str, Any]]:
        """In a wide file, the columns that were read at each visit."""
        return {
            label: describe_columns(names, instrument)
            for instrument in list(self.audit.columns)[:1]
            for label, names in self.visits.items()
        }
