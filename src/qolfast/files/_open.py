"""Opens a file with the reader that its content calls for, whatever its name."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import os
import re
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any, cast

import pyarrow as pa

from qolfast._system.atomic import scratch_folder
from qolfast.exceptions import DataError, UsageError
from qolfast.files._csv import CsvSource
from qolfast.files._excel import ExcelSource
from qolfast.files._parquet import ParquetSource
from qolfast.files._source import Rank, Reading, Source, damaged
from qolfast.files._statistical import StatisticalSource

_HEAD_BYTES = 512
_PACKED: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_SIGNATURES = {
    "parquet": rb"PAR1&?[\x00-\x08\x0e-\x1f]",
    "xlsx": rb"PK\x03\x04",
    "xls": rb"\xd0\xcf\x11\xe0",
    "sav": rb"\$FL[23]",
    "por": rb".{40,}SPSS PORT FILE|.{400,}SPSSPORT",
    "dta": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
    "sas7bdat": rb"\x00{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}LIB",
}
_NOT_TABLES = {
    rb"%PDF-": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff": "a picture",
    rb"RD[AX][23]\n|X\n\x00\x00\x00[\x02\x03]": "R data",
    rb"ARROW1\x00": "an Arrow file",
    rb"SQLite format 3\x00": "an SQLite database",
    rb"\x28\xb5\x2f\xfd": "packed with Zstandard",
    rb"(\xef\xbb\xbf)?\s*<(\?xml|(?i:!doctype|html|table))": "a web page or XML",
}


class _Rewound(io.RawIOBase):
    """A stream whose first bytes, already read, come again: a pipe cannot seek."""

    def __init__(self, head: bytes, rest: IO[bytes]) -> None:
        self._head, self._rest = head, rest

    def read(self, size: int = -1) -> bytes:
        if not self._head:
            return self._rest.read(size)
        size = size if size >= 0 else sys.maxsize
        given, self._head = self._head[:size], self._head[size:]
        return given


def _peek(stream: IO[bytes]) -> tuple[bytes, IO[bytes]]:
    head = stream.read(_HEAD_BYTES)
    return head, cast(IO[bytes], _Rewound(head, stream))


@contextmanager
def open_source(
    path: str | os.PathLike[str] | Source, reading: Reading, rank: Rank | None = None
) -> Iterator[Source]:
    """The table in ``path``, or on standard input for ``"-"``. A source stands for itself."""
    with ExitStack() as stack:
        source = path if isinstance(path, Source) else _open(path, reading, rank, stack)
        source.close = stack.close
        yield source


def _open(
    path: str | os.PathLike[str], reading: Reading, rank: Rank | None, stack: ExitStack
) -> Source:
    if os.path.isdir(path):
        raise DataError(f"{path} is a folder. Give one file, or read the folder with Dask")
    piped = os.fspath(path) == "-"
    raw = sys.stdin.buffer if piped else stack.enter_context(open(path, "rb"))  # noqa: SIM115
    size = os.fstat(raw.fileno()).st_size if not piped and raw.seekable() else 0
    head, stream = _peek(raw)
    direct = size > 0
    for signature, unpack in _PACKED.items():
        if re.match(signature, head):
            with damaged("compressed"):
                head, stream = _peek(stack.enter_context(unpack(stream)))
            direct = False
            break
    kind = next((k for k, s in _SIGNATURES.items() if re.match(s, head, re.DOTALL)), None)
    if reading.sheet is not None and kind not in ("xlsx", "xls"):
        raise UsageError("a sheet was named, but the file is not a workbook")
    if kind is None:
        for signature, what in _NOT_TABLES.items():
            if re.match(signature, head):
                raise DataError(f"the file is {what}. Save the table as CSV, Excel or Parquet")
        return CsvSource(stream, reading, rank, lambda: raw.tell() / size if size else None)
    whole = Path(path)
    if not direct:  # these formats are read out of order
        whole = stack.enter_context(scratch_folder()) / "table"
        with whole.open("wb") as copy, damaged("compressed or piped"):
            shutil.copyfileobj(stream, copy)
    if kind == "parquet":
        return ParquetSource(stack.enter_context(pa.OSFile(str(whole))))
    if kind in ("xlsx", "xls"):
        return ExcelSource(whole, kind == "xls", reading, rank, stack)
    return StatisticalSource(whole, kind, reading)
