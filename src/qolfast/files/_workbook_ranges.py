"""Widens a sheet's filter and table, so that sorting keeps a new column with its rows."""

from __future__ import annotations

import re
from collections.abc import Sequence
from html import unescape
from xml.sax.saxutils import quoteattr

from qolfast._system.extras import require

_RANGE = re.compile(rb"(\$?[A-Z]+\$?(\d+):\$?)([A-Z]+)(\$?(\d+))")
_SORTED = re.compile(
    rb"""(<(?:\w+:)?(?:table|autoFilter|sortState)\b[^>]*?\sref\s*=\s*["'])([^"']*)"""
)
_FILTER_NAME = re.compile(rb"""(name=["']_xlnm\._FilterDatabase["'][^>]*>([^<]*)!)([^<!]*)""")
_COLUMNS = re.compile(rb"<((?:\w+:)?)tableColumns\b[^>]*>(.*)</\1tableColumns\s*>", re.DOTALL)
_COLUMN = re.compile(rb"<((?:\w+:)?)tableColumn\b[^>]*?(?:/>|>.*?</\1tableColumn\s*>)", re.DOTALL)
_CALCULATED = re.compile(rb"<((?:\w+:)?calculatedColumnFormula)\b.*?</\1\s*>", re.DOTALL)
_ID = re.compile(rb"""\sid\s*=\s*["'](\d+)""")
_BOUND = re.compile(rb"""\stableType\s*=\s*["'](?:queryTable|xml)""")


class Ranges:
    """``names`` are added after column ``after``, under which the data has ``rows``."""

    def __init__(self, after: int, names: Sequence[str], rows: range) -> None:
        self._spelling = require("openpyxl.utils", "files")
        self._after, self._names, self._rows = after, names, rows
        self.left_short: list[str] = []  # ranges that sort the data without the new columns

    def _widened(self, text: bytes) -> bytes:
        found = _RANGE.fullmatch(text)
        if not found or not self._names:
            return text
        right = self._spelling.column_index_from_string(found[3].decode())
        last = self._after + len(self._names)
        if right >= last or int(found[5]) < self._rows.start or int(found[2]) >= self._rows.stop:
            return text
        if right < self._after:  # it would take in cells that its author left out
            self.left_short.append(text.decode().replace("$", ""))
            return text
        letter: str = self._spelling.get_column_letter(last)
        return found[1] + letter.encode() + found[4]

    def _all_widened(self, xml: bytes) -> bytes:
        return _SORTED.sub(lambda found: found[1] + self._widened(found[2]), xml)

    def in_sheet(self, xml: bytes) -> bytes:
        return self._all_widened(xml) if b"autoFilter" in xml or b"sortState" in xml else xml

    def in_workbook(self, xml: bytes, sheet: str) -> bytes:
        """Excel and LibreOffice also keep a filter's range under a hidden name."""

        def widen(found: re.Match[bytes]) -> bytes:
            ours = unescape(found[2].decode()) in (sheet, "'" + sheet.replace("'", "''") + "'")
            return found[1] + self._widened(found[3]) if ours else found[0]

        return _FILTER_NAME.sub(widen, xml)

    def in_table(self, xml: bytes, replaced: Sequence[int]) -> bytes:
        """``replaced`` are the sheet's columns, from 1, whose formulas have become values."""
        whole, listed = _SORTED.search(xml), _COLUMNS.search(xml)
        if not whole or not listed or not _RANGE.fullmatch(whole[2]):
            return xml
        left, top, _, bottom = self._spelling.range_boundaries(whole[2].decode())
        if bottom < self._rows.start or top >= self._rows.stop:
            return xml
        ns = listed[1]
        columns = [
            _CALCULATED.sub(b"", found[0]) if at in replaced else found[0]
            for at, found in enumerate(_COLUMN.finditer(listed[2]), left)
        ]
        grows = self._widened(whole[2]) != whole[2]
        # A query owns its table's columns, and a table's names must be those in its first row.
        if grows and (_BOUND.search(xml) or top not in (self._rows.start - 1, self._rows.start)):
            self.left_short.append(whole[2].decode())
            grows = False
        if grows:
            first = max(map(int, _ID.findall(listed[2])), default=0) + 1
            for number, name in enumerate(self._names, first):
                quoted = quoteattr(name).encode("ascii", "xmlcharrefreplace")
                columns.append(b'<%stableColumn id="%d" name=%s/>' % (ns, number, quoted))
        opening = b'<%stableColumns count="%d">' % (ns, len(columns))
        xml = xml[: listed.start()] + opening + b"".join(columns) + xml[listed.end(2) :]
        return self._all_widened(xml) if grows else xml
