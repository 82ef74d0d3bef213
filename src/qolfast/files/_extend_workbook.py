"""Adds columns to one sheet of a workbook and copies all the rest byte for byte.

Loading and saving with openpyxl would drop charts, pictures and every formula's stored result.
"""

from __future__ import annotations

import math
import re
import shutil
import zipfile
import zlib
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from xml.etree.ElementTree import ParseError
from xml.sax.saxutils import escape

from qolfast._system.extras import require
from qolfast.exceptions import DataError
from qolfast.files import _limits
from qolfast.files._excel import ExcelSource
from qolfast.files._layout import Layout
from qolfast.files._source import Scored, notify
from qolfast.files._workbook import book_part, linked, links_part, sheet_part, sheet_pieces
from qolfast.files._workbook_ranges import Ranges

_ROW = re.compile(rb"<((?:\w+:)?)row\b([^>]*?)(?:/>|>(.*?)</\1row\s*>)", re.DOTALL)
_CELL = re.compile(rb"<((?:\w+:)?)c\b([^>]*?)(?:/>|>.*?</\1c\s*>)", re.DOTALL)
_PLACE = re.compile(rb"""\sr\s*=\s*["']([A-Z]*)(\d+)""")
_SPANS = re.compile(rb"""\sspans\s*=\s*["'][^"']*["']""")
_DIMENSION = re.compile(rb"""(<(?:\w+:)?dimension\s+ref=["'][A-Z]+\d+:)([A-Z]+)""")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_STYLE = re.compile(rb"""\ss\s*=\s*["']\d+["']""")
_SHARED = re.compile(rb"""<(?:\w+:)?f\b[^>]*\sref\s*=\s*["']([A-Z]+)\d+:(?!\1\d)""")
_CHAIN = re.compile(rb"<[^<>]*calcChain[^<>]*/>")
_CALCULATION = re.compile(rb"(<(?:\w+:)?calcPr\b)(?![^>]*fullCalcOnLoad)")

# A row's new cells. None leaves a cell as it is.
_Values = Sequence[float | str | None]


class _Extension:
    """Rewrites a sheet's rows in order, giving each its new cells in ``columns``, from 1."""

    def __init__(self, after: int, columns: list[int], cells: dict[int, _Values]) -> None:
        spelling = require("openpyxl.utils", "files")
        self._index, self._letter = spelling.column_index_from_string, spelling.get_column_letter
        self._after, self._columns, self._cells = after, columns, cells
        self.replaced = [column for column in columns if column <= after]
        self._number = 0

    def dimension(self, found: re.Match[bytes]) -> bytes:
        last: str = self._letter(max([self._index(found[2].decode()), *self._columns]))
        return found[1] + last.encode()

    def row(self, found: re.Match[bytes]) -> bytes:
        prefix, attributes, content = found.groups(b"")
        place = _PLACE.search(attributes)
        self._number = int(place[2]) if place else self._number + 1
        values = self._cells.pop(self._number, None)
        if values is None:
            return found[0]
        new = {
            c: value for c, value in zip(self._columns, values, strict=True) if value is not None
        }
        cells, column, end = {}, 0, 0
        for cell in _CELL.finditer(content):
            place = _PLACE.search(cell[2])
            column, end = self._index(place[1].decode()) if place else column + 1, cell.end()
            cells[column] = cell[0]
        for column, value in new.items():
            cells[column] = self._cell(prefix.decode(), column, value, cells.get(column, b""))
        content = b"".join(cells[column] for column in sorted(cells)) + content[end:]
        return b"<%srow%s>%s</%srow>" % (prefix, _SPANS.sub(b"", attributes), content, prefix)

    def _cell(self, ns: str, column: int, value: float | str, old: bytes) -> bytes:
        place, style = f"{self._letter(column)}{self._number}", ""
        if old and column > self._after and _FORMULA.search(old):
            raise DataError(
                f"row {self._number} has a formula where the utility would go. "
                "Give its column a header"
            )
        if old and column <= self._after:
            if _SHARED.search(old):
                raise DataError(f"other columns share the formula in {place}, so it must stay")
            style = found[0].decode() if (found := _STYLE.search(old.partition(b">")[0])) else ""
        if isinstance(value, str):
            text = f"<{ns}is><{ns}t>{escape(value)}</{ns}t></{ns}is>"
            cell = f'<{ns}c r="{place}" t="inlineStr">{text}</{ns}c>'
        elif math.isnan(value):
            cell = f'<{ns}c r="{place}"{style}/>' if old else ""
        else:
            cell = f'<{ns}c r="{place}"{style}><{ns}v>{value!r}</{ns}v></{ns}c>'
        return cell.encode("ascii", "xmlcharrefreplace")


def extend_workbook(
    path: Path, source: ExcelSource, scored: Iterable[Scored], layout: Layout
) -> None:
    after, names = source.last_column, layout.appended(layout.added)
    if after + len(names) > _limits.SHEET_COLUMNS:
        raise DataError("the sheet has no free column. Write CSV or Parquet")
    columns = [source.left + 1 + at for at in layout.replaced]
    columns += range(after + 1, after + 1 + len(names))
    cells: dict[int, _Values] = {source.header_number: [*(None for _ in layout.replaced), *names]}
    for batch, utilities in scored:
        ordered = [utilities[i] for i in layout.replaced.values()] + layout.appended(utilities)
        rows = zip(batch.numbers.tolist(), *(values.tolist() for values in ordered), strict=True)
        cells |= {r[0]: r[1:] for r in rows if layout.replaced or not all(map(math.isnan, r[1:]))}
    ranges = Ranges(after, names, source.data_rows)
    try:
        _copy(source, path, _Extension(after, columns, cells), ranges)
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        NotImplementedError,
        RuntimeError,
        ParseError,
    ) as error:
        raise DataError(f"a part of the workbook is damaged: {error}. Write CSV") from error
    if cells:
        raise DataError(f"cannot add a cell to row {min(cells)} of this workbook. Write CSV")
    if ranges.left_short:
        notify(
            f"column {names[0]!r} is outside the filter or table {ranges.left_short[0]}. "
            "Widen that before you sort, or the utilities will not move with their rows"
        )


def _copy(source: ExcelSource, path: Path, extension: _Extension, ranges: Ranges) -> None:
    with (
        zipfile.ZipFile(source.path) as old,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        book, sheet = book_part(old), sheet_part(old, source.sheet)

        def in_book(xml: bytes) -> bytes:
            if extension.replaced:  # formulas that use the old utilities have stale results
                xml = _CALCULATION.sub(rb'\1 fullCalcOnLoad="1"', xml)
            return ranges.in_workbook(xml, source.sheet)

        in_table = partial(ranges.in_table, replaced=extension.replaced)
        edits: dict[str, Callable[[bytes], bytes]] = {book: in_book}
        edits |= dict.fromkeys(linked(old, sheet, "/table").values(), in_table)
        # Excel rebuilds its list of formula cells, but takes a stale one for damage.
        dropped = [*linked(old, book, "/calcChain").values()] if extension.replaced else []
        if dropped:
            unlist = partial(_CHAIN.sub, b"")
            edits |= {"[Content_Types].xml": unlist, links_part(book): unlist}
        for name in (name for name in old.namelist() if name not in dropped):
            with new.open(name, "w") as out:
                if name == sheet:
                    for piece in map(ranges.in_sheet, sheet_pieces(old, sheet)):
                        piece = _DIMENSION.sub(extension.dimension, piece, 1)
                        out.write(_ROW.sub(extension.row, piece))
                elif name in edits:
                    out.write(edits[name](old.read(name)))
                else:
                    with old.open(name) as unchanged:
                        shutil.copyfileobj(unchanged, out)
