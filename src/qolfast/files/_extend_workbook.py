"""Adds columns to one sheet of a workbook and copies all the rest byte for byte.

Loading and saving with openpyxl would drop charts, pictures and every formula's stored result.
"""

from __future__ import annotations

import math
import re
import shutil
import zipfile
import zlib
from collections.abc import Iterable, Sequence
from pathlib import Path
from xml.sax.saxutils import escape

from qolfast._system.extras import require
from qolfast.exceptions import DataError
from qolfast.files import _limits
from qolfast.files._excel import ExcelSource
from qolfast.files._source import Scored
from qolfast.files._workbook import sheet_part, sheet_pieces

_ROW = re.compile(rb"<((?:\w+:)?)row\b([^>]*?)(?:/>|>(.*?)</\1row\s*>)", re.DOTALL)
_CELL = re.compile(rb"<((?:\w+:)?)c\b([^>]*?)(?:/>|>.*?</\1c\s*>)", re.DOTALL)
_PLACE = re.compile(rb"""\sr\s*=\s*["']([A-Z]*)(\d+)""")
_SPANS = re.compile(rb"""\sspans\s*=\s*["'][^"']*["']""")
_DIMENSION = re.compile(rb"""(<(?:\w+:)?dimension\s+ref=["'][A-Z]+\d+:)([A-Z]+)""")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")


class _Extension:
    """Rewrites a sheet's rows in order, giving each its new cells."""

    def __init__(self, after: int, width: int, cells: dict[int, Sequence[float | str]]) -> None:
        spelling = require("openpyxl.utils", "files")
        self._index = spelling.column_index_from_string
        self._after, self._last = after, after + width
        self._letters = [spelling.get_column_letter(after + 1 + i) for i in range(width)]
        self._cells = cells
        self._number = 0

    def dimension(self, found: re.Match[bytes]) -> bytes:
        return found[1] + max(found[2].decode(), self._letters[-1], key=self._index).encode()

    def row(self, found: re.Match[bytes]) -> bytes:
        prefix, attributes, content = found.groups(b"")
        place = _PLACE.search(attributes)
        self._number = int(place[2]) if place else self._number + 1
        values = self._cells.pop(self._number, None)
        if values is None:
            return found[0]
        # Cells further right have no value, but may have a format.
        cut = resume = column = 0
        for cell in _CELL.finditer(content):
            place = _PLACE.search(cell[2])
            column = self._index(place[1].decode()) if place else column + 1
            if column > self._last:
                break
            resume = cell.end()
            if column <= self._after:
                cut = resume
            elif _FORMULA.search(cell[0]):
                raise DataError(
                    f"row {self._number} has a formula where the utility would go. "
                    "Give its column a header"
                )
        new = "".join(
            self._cell(prefix.decode(), f"{letter}{self._number}", value)
            for letter, value in zip(self._letters, values, strict=True)
        )
        content = content[:cut] + new.encode("ascii", "xmlcharrefreplace") + content[resume:]
        return b"<%srow%s>%s</%srow>" % (prefix, _SPANS.sub(b"", attributes), content, prefix)

    @staticmethod
    def _cell(ns: str, place: str, value: float | str) -> str:
        if isinstance(value, str):
            text = f"<{ns}is><{ns}t>{escape(value)}</{ns}t></{ns}is>"
            return f'<{ns}c r="{place}" t="inlineStr">{text}</{ns}c>'
        return "" if math.isnan(value) else f'<{ns}c r="{place}"><{ns}v>{value!r}</{ns}v></{ns}c>'


def extend_workbook(
    path: Path, source: ExcelSource, scored: Iterable[Scored], added: Sequence[str]
) -> None:
    if source.last_column + len(added) > _limits.SHEET_COLUMNS:
        raise DataError("the sheet has no free column. Write CSV or Parquet")
    cells: dict[int, Sequence[float | str]] = {source.header_number: added}
    for batch, utilities in scored:
        rows = zip(batch.numbers.tolist(), *(values.tolist() for values in utilities), strict=True)
        cells |= {row[0]: row[1:] for row in rows if not all(map(math.isnan, row[1:]))}
    extension = _Extension(source.last_column, len(added), cells)
    try:
        _copy(source, path, extension)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError) as error:
        raise DataError(f"a part of the workbook is damaged: {error}. Write CSV") from error
    if cells:
        raise DataError(f"cannot add a cell to row {min(cells)} of this workbook. Write CSV")


def _copy(source: ExcelSource, path: Path, extension: _Extension) -> None:
    with (
        zipfile.ZipFile(source.path) as old,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        part = sheet_part(old, source.sheet)
        for name in old.namelist():
            with new.open(name, "w") as out:
                if name != part:
                    with old.open(name) as unchanged:
                        shutil.copyfileobj(unchanged, out)
                    continue
                for piece in sheet_pieces(old, part):
                    out.write(
                        _ROW.sub(extension.row, _DIMENSION.sub(extension.dimension, piece, 1))
                    )
