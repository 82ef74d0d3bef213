"""Detects the delimiter, header and decimal mark from the start of delimited text."""

from __future__ import annotations

import csv
import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qolfast._input.exports import are_import_ids
from qolfast._kernels.records import CELLS, FIELDS, LINE, START, STOP, scan
from qolfast.exceptions import DataError
from qolfast.files import _limits
from qolfast.files._header import find_header
from qolfast.files._source import Rank, Reading, check_width

_DELIMITERS = ",;\t|"
_EXCEL_HINT = re.compile(rb'"?sep=([^"\r\n])"?[,;\t]*(?:\r\n|\r|\n)', re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"[-+]?\d[\d. \xa0\u202f]*,\d+")
# 1.234 may be a thousand and more, so it is no evidence.
_DECIMAL_POINT = re.compile(r"[-+]?(?:0\.\d+|\d+\.(?:\d{1,2}|\d{4,}))")
# Rows that start later than this are not searched for the header.
_SAMPLE_BYTES = 2**18


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    padded: bool  # a space follows every delimiter
    decimal: str
    newline: bytes
    names: list[str]
    header: bytes
    preamble: bytes  # all that stands above the header
    titled: bool  # whether that is more than empty lines or Excel's "sep="
    import_ids: bool  # whether Qualtrics' questions and import ids follow the header


def split_cells(record: bytes, delimiter: str, *, padded: bool = False) -> list[str]:
    try:
        return next(csv.reader([record.decode()], delimiter=delimiter, skipinitialspace=padded), [])
    except csv.Error:  # a cell past the csv module's size limit, which is no column name
        return ["0"] * (record.count(delimiter.encode()) + 1)


@dataclass(frozen=True)
class _Attempt:
    merit: tuple[int, bool, float, int, int]
    delimiter: str
    padded: bool
    records: NDArray[np.int32]
    rows: list[list[str]]  # from the header on


def _attempt(
    text: bytes, final: bool, delimiter: str, header_row: int | None, rank: Rank | None
) -> _Attempt | None:
    records = np.empty((_limits.HEADER_ROWS + min(header_row or 0, len(text)), FIELDS), np.int32)
    records = records[: scan(text, ord(delimiter), delimiter != " ", final, records)[0]]
    if header_row is not None:
        records = records[records[:, LINE] >= header_row - 1]
    if not len(records):
        return None
    records = records[records[:, START] <= records[0, START] + _SAMPLE_BYTES]
    check_width(int(records[0, CELLS]))
    rows = [
        split_cells(text[start:stop], delimiter, padded=delimiter != " ")
        if cells <= _limits.COLUMNS
        else ["0"]
        for start, stop, cells in records[:, [START, STOP, CELLS]].tolist()
    ]
    found = find_header(rows if header_row is None else rows[:1], rank)
    if found is None:
        return None
    at, ranked = found
    records, rows = records[at:], rows[at:]
    width = int(records[0, CELLS])
    header = text[records[0, START] : records[0, STOP]]
    padded = width > 1 and delimiter != " " and header.count(f"{delimiter} ".encode()) >= width - 1
    even = float(np.mean([len(row) == width for row in rows if row]))
    # Split at its decimal commas, the data is even too, but leaves the header behind as a title.
    return _Attempt((ranked, width > 1, even, -at, width), delimiter, padded, records, rows)


def detect(text: bytes, final: bool, reading: Reading, rank: Rank | None) -> Dialect | None:
    """The dialect under which ``text`` is most like a table; None if it has no header yet."""
    hint = _EXCEL_HINT.match(text)
    delimiters = reading.delimiter or (hint[1].decode() if hint else _DELIMITERS)
    skip = hint.end() if hint and reading.header_row is None else 0
    body = text[skip:]
    attempts = [
        attempt
        for delimiter in delimiters
        if (attempt := _attempt(body, final, delimiter, reading.header_row, rank))
    ]
    if not attempts:
        return None
    # Under a wrong delimiter the header is one long name, which may happen to rank.
    split = [attempt for attempt in attempts if attempt.merit[1] and attempt.merit[2] > 0.5]
    best = max(split or attempts, key=lambda attempt: attempt.merit)
    best = max([best, *attempts], key=lambda attempt: attempt.merit[0] * attempt.merit[1])
    start, stop = skip + int(best.records[0, START]), skip + int(best.records[0, STOP])
    check_width(best.merit[-1])
    names = split_cells(text[start:stop], best.delimiter, padded=best.padded)
    if len(names) != best.merit[-1] or "\0" in "".join(names):
        raise DataError("this is not a table: its first lines are not column names")
    return Dialect(
        delimiter=best.delimiter,
        padded=best.padded,
        decimal=reading.decimal or _decimal_mark(best),
        newline=b"\r\n" if text.startswith(b"\r\n", stop) else b"\n",
        names=names,
        header=text[start:stop],
        preamble=text[:start],
        import_ids=any(map(are_import_ids, best.rows[2:3])),
        titled=bool(text[skip:start].strip(b' \t\r\n"' + best.delimiter.encode())),
    )


def _decimal_mark(attempt: _Attempt) -> str:
    if attempt.delimiter == ",":
        return "."
    cells = [cell.strip() for row in attempt.rows[1:] for cell in row if len(cell) < 40]
    commas = sum(bool(_DECIMAL_COMMA.fullmatch(cell)) for cell in cells)
    points = sum(bool(_DECIMAL_POINT.fullmatch(cell)) for cell in cells)
    # Spreadsheets write semicolons exactly where the comma is the decimal mark.
    return "," if commas > points or (commas == points and attempt.delimiter == ";") else "."
