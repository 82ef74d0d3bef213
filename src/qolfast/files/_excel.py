"""Reads the table on one sheet of a workbook."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from qolfast._input.cells import cell_text
from qolfast.exceptions import DataError, UsageError
from qolfast.files import _limits, _workbook
from qolfast.files._cells import from_values
from qolfast.files._header import find_header
from qolfast.files._source import Batch, Rank, Reading, Source, damaged, notify
from qolfast.files._workbook import Sheet


@dataclass(frozen=True)
class _Table:
    sheet: Sheet
    header_number: int
    rank: int
    titled: bool


def _find_table(sheet: Sheet, header_row: int | None, rank: Rank | None) -> _Table | None:
    skip = min(header_row or 1, _limits.SHEET_ROWS) - 1
    top = islice(sheet.rows(), skip, skip + (1 if header_row else _limits.HEADER_ROWS))
    rows = [[cell_text(value) for value in row] for row in top]
    if (found := find_header(rows, rank)) is None:
        return None
    titled = skip > 0 or any(any(row) for row in rows[: found[0]])
    return _Table(sheet, skip + found[0] + 1, found[1], titled)


def _named(sheets: list[Sheet], wanted: str | int) -> Sheet:
    for fold in (str, lambda name: str(name).strip().casefold()):
        for sheet in sheets:
            if not isinstance(wanted, int) and fold(sheet.name) == fold(wanted):
                return sheet
    if str(wanted).isdecimal() and 1 <= int(wanted) <= len(sheets):
        return sheets[int(wanted) - 1]
    names = ", ".join(repr(sheet.name) for sheet in sheets)
    raise UsageError(f"there is no sheet {wanted!r}; the workbook has {names}")


def _choose(sheets: list[Sheet], reading: Reading, rank: Rank | None) -> _Table:
    if reading.sheet is not None:
        sheets = [_named(sheets, reading.sheet)]
    tables = [table for sheet in sheets if (table := _find_table(sheet, reading.header_row, rank))]
    if not tables:
        raise DataError(f"the {'workbook' if reading.sheet is None else 'sheet'} is empty")
    best = max((table.rank, table.sheet.visible) for table in tables)
    tables = [table for table in tables if (table.rank, table.sheet.visible) == best]
    # If no sheet has the columns, the fullest one gives the most useful message.
    if len(tables) > 1 and (rank is None or best[0]):
        names = ", ".join(repr(table.sheet.name) for table in tables)
        raise DataError(f"sheets {names} could each hold the data. Name one with --sheet")
    return max(tables, key=lambda table: sum(map(len, islice(table.sheet.rows(), 100))))


def _trimmed(row: list[Any]) -> list[Any]:
    while row and (row[-1] is None or (isinstance(row[-1], str) and not row[-1].strip())):
        row.pop()
    return row


class ExcelSource(Source):
    header_number: int
    may_hide_numbers = True

    def __init__(
        self, path: Path, legacy: bool, reading: Reading, rank: Rank | None, stack: ExitStack
    ) -> None:
        super().__init__()
        self.path = path
        self.decimal = reading.decimal or "."
        with damaged("Excel"), _workbook.quietly():
            sheets = _workbook.xls_sheets(path) if legacy else _workbook.xlsx_sheets(path, stack)
            table = _choose(sheets, reading, rank)
            self.sheet, self.other_sheets = table.sheet.name, len(sheets) > 1
            self.suffix = ".xls" if legacy else _workbook.true_suffix(path)
            self.header_number, self.titled = table.header_number, table.titled
            self.last_column = 0  # that has a value on any row, counted from 1
            header, *self._rows = self._load(table.sheet)
            cell = None if legacy else _workbook.first_uncalculated(path, self.sheet)
        if cell:
            notify(
                f"formulas with no stored result, the first in cell {cell}, are read as empty. "
                "Open the workbook in a spreadsheet and save it to calculate them"
            )
        self.unit = f"sheet {self.sheet!r}, row"
        rows = [row for row in (header, *self._rows) if row]
        # Empty columns before the table.
        self.left = min(next(i for i, v in enumerate(row) if v is not None) for row in rows)
        self.data_rows = range(self.header_number + 1, self.header_number + 1 + len(self._rows))
        width = max(map(len, rows))
        self._check_cells(width * len(self._rows))
        self.names = [cell_text(value) for value in header + [None] * (width - len(header))]
        del self.names[: self.left]

    def _load(self, sheet: Sheet) -> list[list[Any]]:
        rows, cells = [], 0
        for number, row in enumerate(sheet.rows(), 1):
            cells += len(row)
            self._check_cells(cells)
            if number > _limits.SHEET_ROWS:
                raise DataError(f"sheet {sheet.name!r} has more rows than Excel allows")
            self.last_column = max(self.last_column, len(_trimmed(row)))
            if number >= self.header_number:
                rows.append(row)
        while not rows[-1]:
            rows.pop()
        return rows

    def _check_cells(self, count: int) -> None:
        if count > _limits.SHEET_CELLS:
            raise DataError(
                f"sheet {self.sheet!r} spans more than the limit of {_limits.SHEET_CELLS:,} cells. "
                "Save it as CSV"
            )

    def batches(
        self, only: Sequence[int] | None = None, *, keep_empty: bool = False
    ) -> Iterator[Batch]:
        kept = [i for i, row in enumerate(self._rows) if row or keep_empty]
        rows = [self._rows[i] for i in kept]
        columns = {}
        for i in range(len(self.names)) if only is None else only:
            at = self.left + i
            columns[i] = from_values([row[at] if at < len(row) else None for row in rows])
        yield Batch(columns, np.array(kept, np.int64) + self.header_number + 1)
