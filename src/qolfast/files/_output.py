"""Chooses the writer by the output's name."""

from __future__ import annotations

import bz2
import errno
import gzip
import io
import lzma
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any, cast

from qolfast._system.atomic import open_eagerly, replacing
from qolfast.exceptions import UsageError
from qolfast.files._carry import carried
from qolfast.files._csv import CsvSource
from qolfast.files._excel import ExcelSource
from qolfast.files._extend_parquet import extend_parquet, movable
from qolfast.files._extend_workbook import extend_workbook
from qolfast.files._layout import Layout
from qolfast.files._parquet import ParquetSource
from qolfast.files._source import Scoring, Source, notify
from qolfast.files._write_csv import write_appended, write_cells
from qolfast.files._write_excel import write_excel
from qolfast.files._write_parquet import write_parquet

_PACKERS: dict[str, Callable[[IO[bytes]], Any]] = {
    # No name or time in the header, so that the same table gives the same bytes.
    ".gz": lambda out: gzip.GzipFile("", "wb", 6, out, mtime=0),
    ".bz2": partial(bz2.open, mode="wb"),
    ".xz": partial(lzma.open, mode="wb", preset=3),
}
_TEXT = ("", ".csv", ".tsv", ".tab", ".txt", ".dat")
_STATISTICAL = {".sav": "sav", ".zsav": "zsav", ".por": "por", ".dta": "dta", ".xpt": "xport"}
_BINARY = (".parquet", ".pq", ".xlsx", ".xlsm", *_STATISTICAL)
_HELD_BYTES = 2**25


@dataclass(frozen=True)
class Target:
    """Where the scored table goes; ``path`` is None for standard output."""

    path: str | None
    suffix: str
    packing: str | None
    in_place: bool

    @classmethod
    def of(cls, output: str | os.PathLike[str] | None, given: str | os.PathLike[str]) -> Target:
        if output is None or os.fspath(output) in ("-", "/dev/stdout"):
            return cls(None, "", None, False)
        name = Path(Path(output).name.lower())
        packing = name.suffix if name.suffix in _PACKERS else None
        suffix = Path(name.stem).suffix if packing else name.suffix
        if suffix not in _TEXT and (packing or suffix not in _BINARY):
            raise UsageError(
                f"cannot write {suffix}{packing or ''} files. Name the output .csv, .tsv, .csv.gz, "
                ".parquet, .xlsx, .sav, .dta or .xpt"
            )
        both = os.path.exists(output) and os.path.exists(given)
        return cls(os.fspath(output), suffix, packing, both and os.path.samefile(output, given))


def _write_all(stream: IO[bytes], content: bytes) -> None:
    """An unbuffered stream may take a part and say nothing; the next write gives the reason."""
    rest = memoryview(content)
    while rest:
        if not (count := stream.write(rest)):
            raise BlockingIOError(errno.EAGAIN, "standard output takes no more")
        rest = rest[count:]


class _Held(io.BytesIO):
    """Holds output back until there is a lot, so that most failures print no partial table."""

    def __init__(self, stream: Any) -> None:
        super().__init__()
        self._stream = stream

    def write(self, content: Any) -> int:
        count = super().write(content)
        if self.tell() > _HELD_BYTES:
            self.release()
        return count

    def release(self) -> None:
        self._stream.flush()
        if hasattr(self._stream, "buffer"):
            _write_all(self._stream.buffer, self.getvalue())
        else:  # a notebook's output takes only text
            self._stream.write(self.getvalue().decode())
        self._stream.flush()
        self.seek(0)
        self.truncate()


@contextmanager
def _text_stream(path: Path | None, packing: str | None) -> Iterator[IO[bytes]]:
    if path is None:
        yield (held := _Held(sys.stdout))
        held.release()
        return
    with ExitStack() as stack:
        out = stack.enter_context(open_eagerly(path))
        yield cast(IO[bytes], stack.enter_context(_PACKERS[packing](out))) if packing else out


def _write_text(
    path: Path | None, target: Target, source: Source, scoring: Scoring, layout: Layout
) -> bool:
    text = source if isinstance(source, CsvSource) else None
    own = text.dialect.delimiter if text else None
    if path is None:
        delimiter = ","
    elif text and (target.in_place or target.suffix in ("", ".txt", ".dat")):
        delimiter = text.dialect.delimiter
    elif target.suffix in ("", ".csv"):
        delimiter = ";" if own == ";" else ","
    else:
        delimiter = "\t"
    with _text_stream(path, target.packing) as out:
        if text and delimiter == own and (path or not text.dialect.padded):
            as_input, titles = path is not None, target.in_place
            write_appended(out, text, scoring(False), layout, as_input=as_input, titles=titles)
            return titles
        decimal = "." if delimiter == "," else source.decimal
        mark = bool(path and text and text.decoder.needs_mark)
        scored = carried(source, scoring(True), layout, text=True)
        write_cells(out, source, scored, layout, delimiter, decimal, mark)
    return False


def _write_file(
    path: Path, target: Target, source: Source, scoring: Scoring, layout: Layout
) -> bool:
    """Returns whether all that surrounds the table was kept."""
    if target.suffix in _TEXT:
        return _write_text(path, target, source, scoring, layout)
    if target.suffix in _STATISTICAL:
        from qolfast.files._write_statistical import write_statistical  # it loads pandas

        write_statistical(path, source, scoring, layout, _STATISTICAL[target.suffix])
    elif target.suffix in (".parquet", ".pq"):
        if isinstance(source, ParquetSource) and (footer := movable(source, layout)):
            extend_parquet(path, footer, source.codec, scoring(False), layout)
        else:
            write_parquet(path, source, carried(source, scoring(True), layout, text=False), layout)
    elif isinstance(source, ExcelSource) and source.suffix == target.suffix:
        extend_workbook(path, source, scoring(False), layout)
        return True
    elif target.suffix == ".xlsm":
        raise UsageError("only a workbook with macros can be saved as .xlsm. Name the output .xlsx")
    else:
        write_excel(path, source, carried(source, scoring(True), layout, text=False), layout)
    return False


def write_table(
    target: Target, source: Source, scoring: Scoring, added: Sequence[str], *, replace: bool = False
) -> None:
    """Write ``source`` with the columns ``added``, whole or not at all.

    With ``replace``, one that ``source`` has already is written over, where it stands.
    """
    layout = Layout.of(source.names, added, replace)
    if target.path is None:
        whole = _write_text(None, target, source, scoring, layout)
    else:
        with replacing(target.path) as temporary:
            whole = _write_file(temporary, target, source, scoring, layout)
            if target.in_place and not whole and (source.titled or source.other_sheets):
                raise UsageError(
                    "the file's name does not match its format, so writing over it would lose "
                    "its titles or other sheets. Name another output"
                )
            source.close()  # Windows cannot replace an open file
    if source.titled and not whole and source.header_number is not None:
        notify(
            f"the header is on {source.place(source.header_number)}; what is above is not copied"
        )
