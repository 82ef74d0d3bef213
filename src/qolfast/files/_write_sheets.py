"""Writes small tables of results as the sheets of one workbook."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qolfast._system.extras import require
from qolfast.files._source import distinct_names
from qolfast.files._write_excel import _Cells

_LONGEST_NAME, _WIDEST = 31, 100


def _sheet_name(title: str) -> str:
    words = re.sub(r"[^\w,. -]", " ", title).split()
    while len(words) > 1 and len(" ".join(words)) > _LONGEST_NAME:
        words.pop()
    return " ".join(words).rstrip(",")


def write_sheets(path: Path, sheets: Sequence[tuple[str, Sequence[Sequence[Any]]]]) -> None:
    """A sheet for each (title, rows). The title stands in its first row, and a header follows."""
    xlsxwriter = require("xlsxwriter", "files")
    names = distinct_names([_sheet_name(title) for title, _ in sheets], longest=_LONGEST_NAME)
    with path.open("wb") as out, xlsxwriter.Workbook(out, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True})
        wrapped = book.add_format({"text_wrap": True, "valign": "top"})
        for name, (title, rows) in zip(names, sheets, strict=True):
            cells = _Cells(book, ".", True, name)
            sheet = book.get_worksheet_by_name(name)
            for at, column in enumerate(zip(*rows, strict=True)):
                width = max(len(cell) if isinstance(cell, str) else 9 for cell in column) + 2
                sheet.set_column(at, at, min(width, _WIDEST), wrapped if width > _WIDEST else None)
            for number, row in enumerate([[title], *rows]):
                if number < 2:
                    sheet.set_row(number, None, bold)
                for at, value in enumerate(row):
                    cells.write(number, at, value)
            sheet.freeze_panes(2, 0)
