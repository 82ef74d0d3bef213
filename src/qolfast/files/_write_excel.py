"""Writes a new workbook. Text is always written as text, never as a formula or link."""

from __future__ import annotations

import datetime
import math
import re
from collections import deque
from collections.abc import Iterable, Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

import pyarrow as pa

from qolfast._input.cells import cell_text
from qolfast._input.columns import names_an_id
from qolfast._system.atomic import scratch_folder
from qolfast._system.extras import require
from qolfast.exceptions import DataError
from qolfast.files import _limits
from qolfast.files._cells import merged_spellings, to_numbers, to_text
from qolfast.files._clock import any_ticks
from qolfast.files._layout import Layout
from qolfast.files._source import Scored, Source

_PLAIN_NUMBER = r"(?!-0$)-?(?:0|[1-9][0-9]*)(?:{}([0-9]+))?"
_EXACT_DIGITS = 15
_HELD_BYTES = 2**28


class _AllDigits(float):
    """XlsxWriter formats a number to 16 digits, and some doubles need 17."""

    def __format__(self, _: str) -> str:
        return float.__repr__(self).upper()


class _Cells:
    """Writes each value as the kind of cell that shows it unchanged."""

    def __init__(self, book: Any, decimal: str, typed: bool, name: str | None = None) -> None:
        self._book, self._sheet = book, book.add_worksheet(name)
        self._formats: dict[str, Any] = {}
        self._decimal = decimal
        self.ids: set[int] = set()  # columns in which 1.10 is not 1.1
        # Delimited text has no types, so there a cell that reads as a number is one.
        self._number = None if typed else re.compile(_PLAIN_NUMBER.format(re.escape(decimal)))

    def _format(self, code: str) -> Any:
        if code not in self._formats:
            self._formats[code] = self._book.add_format({"num_format": code})
        return self._formats[code]

    def text(self, row: int, column: int, text: str) -> None:
        if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for XML
            self._sheet.write_rich_string(row, column, text[0], text[1], text[2:])
        elif text:
            self._sheet.write_string(row, column, text)

    def write(self, row: int, column: int, value: Any) -> None:
        if value is None or value != value:
            return
        if isinstance(value, str):
            found = self._number and self._number.fullmatch(value)
            if not found or sum(map(str.isdigit, value)) > _EXACT_DIGITS:
                return self.text(row, column, value)
            if found[1] and column in self.ids:
                return self.text(row, column, value)
            shown = self._format("0." + "0" * len(found[1])) if found[1] else None
            self._sheet.write_number(row, column, float(value.replace(self._decimal, ".")), shown)
        elif isinstance(value, bool):
            self._sheet.write_boolean(row, column, value)
        elif _fits(value):
            number = float(value)
            self._sheet.write_number(
                row, column, number if number.is_integer() else _AllDigits(number)
            )
        elif code := _date_format(value):
            self._sheet.write_datetime(row, column, value, self._format(code))
        else:
            self.text(row, column, cell_text(value))


def _fits(value: Any) -> bool:
    if isinstance(value, float):
        return math.isfinite(value) and not (value.is_integer() and 1e15 <= abs(value) < 1e19)
    if isinstance(value, Decimal):
        return len(value.as_tuple().digits) <= _EXACT_DIGITS
    return isinstance(value, int) and abs(value) < 10**_EXACT_DIGITS


def _date_format(value: Any) -> str | None:
    """None for what Excel cannot hold: a time zone, or a day before March 1900."""
    if getattr(value, "tzinfo", None) is not None:
        return None
    if isinstance(value, datetime.date) and (value.year, value.month) >= (1900, 3):
        return "yyyy-mm-dd hh:mm:ss" if isinstance(value, datetime.datetime) else "yyyy-mm-dd"
    if isinstance(value, datetime.timedelta):
        return "[h]:mm:ss"
    return "hh:mm:ss" if isinstance(value, datetime.time) else None


def _times(column: pa.Array) -> list[Any]:
    """Text for a column finer than Excel's milliseconds, and for a value beyond its reach."""
    texts: list[Any] = to_text(column).to_pylist()
    if any_ticks(column, 10**6):
        return texts

    def value(cell: pa.Scalar, text: str) -> Any:
        try:
            found = cell.as_py()
        except (OverflowError, ValueError):
            return text
        return (
            text if isinstance(found, datetime.timedelta) and not 0 <= found.days < 10**4 else found
        )

    return [value(cell, text) for cell, text in zip(column, texts, strict=True)]


def _values(column: pa.Array) -> list[Any]:
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_temporal(column.type):
        return _times(column)
    if column.type == pa.float32():  # 0.1, not 0.10000000149
        column = to_text(column).cast(pa.float64())
    elif pa.types.is_nested(column.type):
        column = to_text(column)
    values: list[Any] = column.to_pylist()
    return values


def _has_ids(text: pa.Array, name: str, source: Source) -> bool:
    numbers = to_numbers(text, source.decimal, frozenset([""]))
    return names_an_id(name) or bool(merged_spellings(text, numbers))


def _check_rows(count: int) -> None:
    if count >= _limits.SHEET_ROWS:
        raise DataError(f"a sheet holds {_limits.SHEET_ROWS:,} rows. Write CSV or Parquet")


def _counted_ahead(scored: Iterable[Scored]) -> Iterator[Scored]:
    """Reading is far faster than writing cells, so it runs ahead to find too many rows early."""
    held: deque[tuple[Scored, int]] = deque()
    rows = size = 0
    for part in scored:
        _check_rows(rows := rows + len(part[0]))
        held.append((part, sum(column.nbytes for column in part[0].columns.values())))
        size += held[-1][1]
        while size > _HELD_BYTES:
            size -= held[0][1]
            yield held.popleft()[0]
    yield from (part for part, _ in held)


def write_excel(path: Path, source: Source, scored: Iterable[Scored], layout: Layout) -> None:
    xlsxwriter = require("xlsxwriter", "files")
    names = layout.names
    if len(names) > _limits.SHEET_COLUMNS:
        raise DataError(f"a sheet holds {_limits.SHEET_COLUMNS:,} columns. Write CSV or Parquet")
    _check_rows(source.row_count or 0)
    with scratch_folder() as scratch, path.open("wb") as out:
        book = xlsxwriter.Workbook(out, {"constant_memory": True, "tmpdir": str(scratch)})
        cells = _Cells(book, source.decimal, source.typed)
        try:
            _fill(cells, layout, source, _counted_ahead(scored))
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None
        except xlsxwriter.exceptions.FileSizeError:
            raise DataError("the table is too large for a workbook. Write CSV or Parquet") from None
        finally:
            book.worksheets()[0].row_data_fh.close()


def _fill(cells: _Cells, layout: Layout, source: Source, scored: Iterable[Scored]) -> None:
    names = layout.names
    for column, name in enumerate(names):
        cells.text(0, column, name)
    row = 0
    for batch, utilities in scored:
        if not source.typed:
            cells.ids |= {
                i for i, text in batch.columns.items() if _has_ids(text, names[i], source)
            }
        own = [_values(batch.columns[i]) for i in range(len(source.names))]
        columns = layout.arrange(own.__getitem__, [values.tolist() for values in utilities])
        for number, *values in zip(batch.numbers.tolist(), *columns, strict=True):
            row += 1
            for column, value in enumerate(values):
                if isinstance(value, str) and len(value) > _limits.CELL_CHARACTERS:
                    raise DataError(
                        f"{source.place(number)}, column {names[column]!r}: a workbook's cell "
                        f"holds {_limits.CELL_CHARACTERS:,} characters. Write CSV or Parquet"
                    )
                cells.write(row, column, value)
