"""Opens Excel workbooks, and gives each sheet's rows as plain values."""

from __future__ import annotations

import datetime
import posixpath
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from io import StringIO
from pathlib import Path
from typing import Any

from qolfast._system.extras import require
from qolfast.exceptions import DataError
from qolfast.files import _limits

_ZERO_PADDED = re.compile("00+")
_ELAPSED = re.compile(r"\[(h+|m+|s+)\]", re.IGNORECASE)
# How a workbook spells the control characters that XML cannot hold.
_ESCAPE = re.compile("_x(00[01][0-9A-Fa-f])_")


@dataclass(frozen=True)
class Sheet:
    name: str
    visible: bool
    rows: Callable[[], Iterator[list[Any]]]  # from row 1, the empty ones too


@contextmanager
def quietly() -> Iterator[None]:
    """openpyxl warns that it would drop features on saving; it never saves here."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")
        yield


def _check_size(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
        # zipfile stops at the declared size, so a false declaration gains nothing.
        size = sum(part.file_size for part in archive.infolist())
    if "[Content_Types].xml" not in names or "xl/workbook.bin" in names:
        raise DataError(
            "this is a zip archive but not an .xlsx workbook. Unpack it, or save it as .xlsx or CSV"
        )
    packed = path.stat().st_size
    if size > _limits.WORKBOOK_BYTES or size > max(
        _limits.SMALL_WORKBOOK_BYTES, _limits.WORKBOOK_RATIO * packed
    ):
        raise DataError(
            f"the workbook unpacks to {size // 2**20:,} MiB; the limit is "
            f"{_limits.WORKBOOK_BYTES // 2**20:,} MiB, and {_limits.WORKBOOK_RATIO} times its "
            "packed size. Save the sheet as CSV"
        )


def true_suffix(path: Path) -> str:
    """Excel refuses a workbook whose name disagrees with the type that it declares."""
    with zipfile.ZipFile(path) as archive:
        types = archive.read("[Content_Types].xml")
    if b"template.main" in types or b"template.macroEnabled" in types:
        return ".xltx"
    return ".xlsm" if b"macroEnabled.main" in types else ".xlsx"


def xlsx_sheets(path: Path, stack: ExitStack) -> list[Sheet]:
    openpyxl = require("openpyxl", "files")
    require("defusedxml", "files")  # with it, openpyxl refuses entity expansion
    _check_size(path)
    stream = stack.enter_context(path.open("rb"))  # given a path, openpyxl insists on its suffix
    book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
    return [
        Sheet(sheet.title, sheet.sheet_state == "visible", partial(_xlsx_rows, sheet))
        for sheet in book.worksheets
    ]


def _xlsx_rows(sheet: Any) -> Iterator[list[Any]]:
    sheet.reset_dimensions()  # many programs declare them wrongly
    for cells in sheet.iter_rows():
        yield [_xlsx_value(cell) for cell in cells]


def _xlsx_value(cell: Any) -> Any:
    value = cell.value
    if type(value) is str:
        return _ESCAPE.sub(lambda found: chr(int(found[1], 16)), value) if "_x" in value else value
    if type(value) is int and cell.has_style:
        with suppress(IndexError):  # some programs name a style that they never define
            if _ZERO_PADDED.fullmatch(cell.number_format):
                return str(value).zfill(len(cell.number_format))  # an id shown with leading zeros
    return value


def xls_sheets(path: Path) -> list[Sheet]:
    xlrd = require("xlrd", "files")
    if "EncryptedPackage".encode("utf-16-le") in (content := path.read_bytes()):
        raise DataError("the workbook is encrypted. Save a copy without the password")
    book = xlrd.open_workbook(
        file_contents=content, logfile=StringIO(), ragged_rows=True, formatting_info=True
    )
    formats = {key: shown.format_str or "" for key, shown in book.format_map.items()}
    codes = {style.xf_index: formats.get(style.format_key, "") for style in book.xf_list}

    def value(cell: Any) -> Any:
        if cell.ctype in (xlrd.XL_CELL_DATE, xlrd.XL_CELL_NUMBER):
            code = codes.get(cell.xf_index, "")
            if _ELAPSED.search(code):
                return datetime.timedelta(milliseconds=round(cell.value * 86_400_000))
            if _ZERO_PADDED.fullmatch(code) and cell.value.is_integer():
                return str(int(cell.value)).zfill(len(code))
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        if cell.ctype == xlrd.XL_CELL_NUMBER and cell.value.is_integer():
            return int(cell.value)
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return None if cell.value == "" else cell.value

    def rows(sheet: Any) -> Iterator[list[Any]]:
        return ([value(cell) for cell in cells] for cells in sheet.get_rows())

    return [
        Sheet(sheet.name, not sheet.visibility, partial(rows, sheet)) for sheet in book.sheets()
    ]


def _parsed(archive: zipfile.ZipFile, part: str) -> Any:
    return require("defusedxml.ElementTree", "files").fromstring(archive.read(part))


def links_part(owner: str) -> str:
    """The archive's member that lists what ``owner`` links to."""
    folder, base = posixpath.split(owner)
    return posixpath.join(folder, "_rels", f"{base}.rels")


def linked(archive: zipfile.ZipFile, owner: str, kind: str) -> dict[str, str]:
    """The members of this ``kind`` that ``owner`` links to, by the link's id."""
    if links_part(owner) not in archive.namelist():
        return {}
    folder = posixpath.dirname(owner)
    return {
        link.get("Id"): posixpath.normpath(posixpath.join(folder, link.get("Target"))).lstrip("/")
        for link in _parsed(archive, links_part(owner))
        if link.get("Type").endswith(kind)
    }


def book_part(archive: zipfile.ZipFile) -> str:
    return next(iter(linked(archive, "", "/officeDocument").values()))


def sheet_part(archive: zipfile.ZipFile, name: str) -> str:
    """The name of the archive's member that holds sheet ``name``."""
    book = book_part(archive)
    sheets = _parsed(archive, book).iterfind(".//{*}sheet")
    sheet = next(sheet for sheet in sheets if sheet.get("name") == name)
    key = next(value for key, value in sheet.items() if key.endswith("}id"))
    return linked(archive, book, "")[key]


def sheet_pieces(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    """A sheet's XML, cut between rows."""
    row_end = re.compile(rb".*</(?:\w+:)?row\s*>", re.DOTALL)
    held: list[bytes] = []
    with archive.open(part) as stream:
        while piece := stream.read(2**20):
            if found := row_end.match(piece):
                yield b"".join([*held, found[0]])
                held, piece = [], piece[found.end() :]
            held.append(piece)
    yield b"".join(held)


_UNCALCULATED = re.compile(
    rb'<c (?![^>]*t="str")[^>]*?r="([A-Z]+\d+)"[^>]*>'
    rb"<f\b[^>]*>(?:[^<]*</f>)?(?:<v ?/>|<v></v>)?</c>"
)


def first_uncalculated(path: Path, name: str) -> str | None:
    """The first cell of sheet ``name`` that has a formula but no stored result."""
    with zipfile.ZipFile(path) as archive:
        for piece in sheet_pieces(archive, sheet_part(archive, name)):
            if b"<f" in piece and (found := _UNCALCULATED.search(piece)):
                return found[1].decode()
    return None
