"""Reads delimited text in blocks. Every cell stays text, so nothing is reinterpreted."""

from __future__ import annotations

import codecs
import csv
import io
import lzma
import zlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.csv
from numpy.typing import NDArray

from qolfast._input.wording import counted
from qolfast._kernels.records import BLANK, CELLS, FIELDS, LINE, START, STOP, append, scan
from qolfast.exceptions import DataError
from qolfast.files import _limits
from qolfast.files._decoding import Decoder, Undecodable
from qolfast.files._dialect import detect
from qolfast.files._source import Batch, Rank, Reading, Source, check_width, notify

_BLOCK_BYTES = 2**21
_BLOCK_ROWS = 2**17
_RUNAWAY = 'a cell opens with a quote (") that is not closed where the cell ends'
_TOO_LONG = (
    f"the row is longer than the limit of {_limits.LINE_BYTES // 2**20} MiB; "
    "is a quote left open, or is this not a table?"
)


def _line_ends(text: bytes) -> int:
    return text.count(b"\n") + text.count(b"\r") - text.count(b"\r\n")


def append_endings(
    text: memoryview, records: NDArray[np.int32], choices: NDArray[np.int32], endings: pa.Array
) -> bytes:
    """Each record followed by its choice of the strings ``endings``."""
    offsets = np.frombuffer(endings.buffers()[1], np.int32, len(endings) + 1, 4 * endings.offset)
    return append(text, records, choices, offsets, memoryview(endings.buffers()[2]).cast("B"))


class CsvSource(Source):
    unit = "line"
    typed = False
    may_hide_numbers = True
    header_number: int

    def __init__(
        self,
        stream: IO[bytes],
        reading: Reading,
        rank: Rank | None,
        progress: Callable[[], float | None],
    ) -> None:
        super().__init__()
        self._stream = stream
        self._progress = progress
        self._text = b""  # decoded, and not yet given out
        self._line = 1  # on which that text starts
        self._ended = False
        head = self._read()
        self.decoder = Decoder(head, reading.encoding)
        self._take(head)
        while True:
            if len(self._text) >= _BLOCK_BYTES or self._ended:
                if dialect := detect(self._text, self._ended, reading, rank):
                    break
                self._refuse_headless(reading)
            self._take(self._read())
        self.dialect = dialect
        self.names = dialect.names
        self.decimal = dialect.decimal
        self.titled = dialect.titled
        top = dialect.preamble + dialect.header
        self.header_number = 1 + _line_ends(dialect.preamble)
        self._text = self._text[len(top) + len(dialect.newline) :]
        self._line += _line_ends(top) + 1

    def _refuse_headless(self, reading: Reading) -> None:
        if not self._ended and len(self._text) <= _limits.LINE_BYTES:
            return
        if not self._text.strip():
            raise DataError("the file is empty")
        if reading.header_row is not None:
            raise DataError(f"line {reading.header_row} has no column names")
        if not self._text[: _limits.HEADER_ROWS].strip(b' \t\r\n,;|"'):
            raise DataError(f"there are no column names in the first {_limits.HEADER_ROWS} lines")
        raise DataError(f"line 1: {_RUNAWAY if self._ended else _TOO_LONG}")

    def _read(self) -> bytes:
        try:
            return self._stream.read(_BLOCK_BYTES)
        except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
            raise DataError(f"the file is damaged or cut short: {error}") from error

    def _take(self, piece: bytes) -> None:
        self._ended = not piece
        try:
            self._text += self.decoder.decode(piece)
        except Undecodable as error:
            line = self._line + _line_ends(self._text + error.before)
            raise DataError(f"line {line}: {error}") from None

    def progress(self) -> float | None:
        return self._progress()

    def _blocks(self) -> Iterator[tuple[memoryview, NDArray[np.int32], int]]:
        """Runs of whole records: the text, its records and its first line."""
        delimiter, padded = ord(self.dialect.delimiter), self.dialect.padded
        while self._text or not self._ended:
            records = np.empty((_BLOCK_ROWS, FIELDS), np.int32)
            count, size, lines, runaway = scan(self._text, delimiter, padded, self._ended, records)
            records = records[:count]
            if size > _limits.LINE_BYTES:
                long = records[:, STOP] - records[:, START] > _limits.LINE_BYTES
                if long.any():
                    raise DataError(f"line {self._line + records[long][0, LINE]}: {_TOO_LONG}")
            if count:
                yield memoryview(self._text)[:size], records, self._line
            self._text = self._text[size:]
            self._line += lines
            if runaway:
                raise DataError(f"line {self._line}: {_RUNAWAY}")
            if count < _BLOCK_ROWS and not self._ended:
                if len(self._text) > _limits.LINE_BYTES + 1:
                    raise DataError(f"line {self._line}: {_TOO_LONG}")
                self._take(self._read())

    def batches(
        self, only: Sequence[int] | None = None, *, keep_empty: bool = False
    ) -> Iterator[Batch]:
        wanted = list(range(len(self.names))) if only is None else sorted(set(only))
        waiting: tuple[Batch, Future[dict[int, pa.Array]]] | None = None
        with ThreadPoolExecutor(1) as background:
            # Arrow parses each block while the one before it is scored and written.
            for batch, text in self._rows(keep_empty):
                ready, waiting = waiting, (batch, background.submit(self._parse, text, wanted))
                if ready:
                    yield replace(ready[0], columns=ready[1].result())
        if waiting:
            yield replace(waiting[0], columns=waiting[1].result())
        else:
            yield Batch(dict.fromkeys(wanted, pa.array([], pa.string())), np.empty(0, np.int64))

    def _rows(self, keep_empty: bool) -> Iterator[tuple[Batch, memoryview]]:
        """Batches with no columns yet, and the text to parse them from."""
        width, skipped, kept = len(self.names), 0, 0
        for text, records, line in self._blocks():
            widths = None
            if records[:, BLANK].any() or (records[:, CELLS] != width).any():
                empty = records[:, BLANK] != 0
                if keep_empty:  # but a line with nothing at all on it is no respondent
                    empty &= (records[:, CELLS] != width) | (records[:, START] == records[:, STOP])
                skipped += int(empty.sum())
                records = records[~empty]
                kept += int(records[:, BLANK].sum())
                if (records[:, CELLS] < width).any():
                    widths = records[:, CELLS].copy()
                text = self._even_out(text, records, line)
            if len(records):
                numbers = np.add(records[:, LINE], line, dtype=np.int64)
                yield Batch({}, numbers, widths, (text, records)), text
        if skipped:
            notify(f"{counted(skipped, 'empty line')} left out")
        if kept:
            notify(f"{counted(kept, 'row')} of empty cells kept, as respondents with no answers")

    def _even_out(self, text: memoryview, records: NDArray[np.int32], line: int) -> memoryview:
        """Text in which all ``records`` have the header's width. They are moved to match it."""
        width, delimiter = len(self.names), self.dialect.delimiter.encode()
        for i in np.flatnonzero(records[:, CELLS] > width).tolist():
            start, stop, cells = records[i, [START, STOP, CELLS]].tolist()
            check_width(cells)
            record = bytes(text[start:stop]).rstrip(b" ")
            if not record.endswith(delimiter * (cells - width)):
                raise DataError(
                    f"line {line + records[i, LINE]} has {cells:,} cells, but the header on line "
                    f"{self.header_number} has {width:,}. A cell that contains "
                    f"{self.dialect.delimiter!r} needs quotes around it"
                )
            records[i, STOP] = start + len(record) - (cells - width)
        lacking = np.maximum(width - records[:, CELLS], 0)
        distinct, choices = np.unique(lacking, return_inverse=True)
        endings = pa.array([delimiter * count + b"\n" for count in (*distinct.tolist(), 0)])
        evened = append_endings(text, records, choices.astype(np.int32), endings)
        lengths = records[:, STOP] - records[:, START] + lacking
        records[:, STOP] = np.cumsum(lengths + 1) - 1
        records[:, START] = records[:, STOP] - lengths
        return memoryview(evened)

    def _parse(self, text: memoryview, wanted: list[int]) -> dict[int, pa.Array]:
        delimiter = self.dialect.delimiter
        if self.dialect.padded:  # Arrow has no such option
            lines = io.StringIO(str(text, "utf-8"), newline="")
            try:
                rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
            except csv.Error as error:
                raise DataError(f"a cell is too long: {error}") from None
            return {i: pa.array([row[i] for row in rows], pa.string()) for i in wanted}
        if bytes(text[:3]) == codecs.BOM_UTF8:  # part of a cell here, which Arrow would drop
            text = memoryview(b"\n" + text)
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(text)),
            pyarrow.csv.ReadOptions(
                column_names=[str(i) for i in range(len(self.names))],
                block_size=len(text) + 1,
                use_threads=False,
            ),
            pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=True),
            pyarrow.csv.ConvertOptions(
                column_types={str(i): pa.string() for i in wanted},
                include_columns=[str(i) for i in wanted],
                check_utf8=False,
            ),
        )
        return {
            i: column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
            for i, column in zip(wanted, table.columns, strict=True)
        }
