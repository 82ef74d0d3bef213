"""What the readers of all formats have in common."""

from __future__ import annotations

import codecs
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from qolfast._input.legend import Variable
from qolfast._input.wording import counted, warn
from qolfast.exceptions import DataError, FileWarning, MissingExtraError, UsageError
from qolfast.files import _limits

# How well a row would serve as the header: 0 for not at all, more for better.
Rank = Callable[[Sequence[str]], int]


def notify(message: str) -> None:
    warn(FileWarning(message))


@contextmanager
def damaged(kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into a ``DataError``."""
    try:
        yield
    except (DataError, UsageError, MissingExtraError, MemoryError, Warning):
        raise
    except Exception as error:
        reason = str(error).partition("\n")[0][:200] or type(error).__name__
        raise DataError(f"this is not a readable {kind} file: {reason}") from error


@dataclass(frozen=True, kw_only=True)
class Reading:
    """What the user said about a file. None leaves it to detection."""

    sheet: str | int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header_row: int | None = None

    def __post_init__(self) -> None:
        if self.delimiter in ("tab", "\\t"):
            object.__setattr__(self, "delimiter", "\t")
        mark = self.delimiter
        if mark is not None and (len(mark) != 1 or not mark.isascii() or mark in '"\r\n\0'):
            raise UsageError(f"the delimiter is one ASCII character or 'tab', not {mark!r}")
        if self.decimal not in (None, ".", ","):
            raise UsageError(f"the decimal mark is '.' or ',', not {self.decimal!r}")
        if self.header_row is not None and self.header_row < 1:
            raise UsageError(f"the header row counts from 1, so it cannot be {self.header_row}")
        if self.encoding is not None:
            try:
                "".encode(self.encoding)
                codecs.getincrementaldecoder(self.encoding)
            except (LookupError, ValueError):
                raise UsageError(
                    f"unknown encoding {self.encoding!r}; try utf-8, cp1252, cp1250, cp932 or gbk"
                ) from None


@dataclass
class Batch:
    """Consecutive rows of a file."""

    columns: dict[int, pa.Array]  # by position in the header
    numbers: NDArray[np.int64]  # each row's line or row in the file, from 1
    widths: NDArray[np.int32] | None = None  # each row's cells, when some row has too few
    text: tuple[memoryview, NDArray[np.int32]] | None = None  # delimited text and its records

    def __len__(self) -> int:
        return len(self.numbers)


# A batch, and its utilities by each value set.
Scored = tuple[Batch, list[NDArray[np.float64]]]
# Scores the source's batches, reading every column or only those of the states.
Scoring = Callable[[bool], Iterable[Scored]]


class Source(ABC):
    """An open table whose header has been found."""

    names: list[str]
    unit = "row"
    decimal = "."
    typed = True  # false if every cell is text
    header_number: int | None = None  # in formats that have a header row
    titled = False  # whether there is text above it
    other_sheets = False
    row_count: int | None = None  # if it is known before the rows are read
    may_hide_numbers = False  # in cells of text

    def __init__(self) -> None:
        self.variables: dict[int, Variable] = {}
        self.blanked: set[int] = set()  # columns whose declared missing values come as nulls
        self.close: Callable[[], None] = lambda: None

    @abstractmethod
    def batches(
        self, only: Sequence[int] | None = None, *, keep_empty: bool = False
    ) -> Iterator[Batch]:
        """The rows, once, with at least the columns ``only``. There is always a first batch.

        Rows in which every cell is empty are left out, unless ``keep_empty``.
        """

    def progress(self) -> float | None:
        """The share of the file that has been read, if known."""
        return None

    def for_others(self, at: int, column: pa.Array) -> pa.Array:
        """The column at position ``at``, as a file of another format should get it."""
        return column

    def place(self, number: int) -> str:
        return f"{self.unit} {number}"

    def schema(self, batch: Batch) -> pa.Schema:
        return pa.schema([(name, batch.columns[i].type) for i, name in enumerate(self.names)])


def warn_if_short(source: Source, batch: Batch | None) -> None:
    """Say that rows were filled out, given the first batch with any that were."""
    if batch is not None and batch.widths is not None:
        row = int(np.argmax(batch.widths < len(source.names)))
        notify(
            f"{source.place(batch.numbers[row])} has {counted(batch.widths[row], 'cell')} and the "
            f"header {len(source.names):,}; in such rows the last cells are taken to be empty"
        )


def check_width(count: int) -> None:
    if count > _limits.COLUMNS:
        raise DataError(f"the table has {count:,} columns; the limit is {_limits.COLUMNS:,}")


def distinct_names(names: Sequence[str], *, longest: int | None = None) -> list[str]:
    """``names``, with the empty ones filled in and repeats numbered."""
    taken = {name[:longest].casefold() for name in names}
    used: set[str] = set()
    result = []
    for position, name in enumerate(names, 1):
        chosen = name[:longest]
        # Only formats with short names take "A" and "a" for the same.
        if not chosen or (chosen.casefold() if longest else chosen) in used:
            suffix = f"_{position}"
            while True:
                chosen = (name or "column")[: longest and longest - len(suffix)] + suffix
                if chosen.casefold() not in taken:
                    break
                suffix += "_"
            taken.add(chosen.casefold())
        used.add(chosen.casefold() if longest else chosen)
        result.append(chosen)
    return result
