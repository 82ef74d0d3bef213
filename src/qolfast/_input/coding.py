"""How a table's answers are coded: what the user said of it, and what its file declares."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from qolfast._input.cells import Meaning, plain_text, read_level, read_number
from qolfast._input.wording import option
from qolfast.exceptions import UsageError

if TYPE_CHECKING:
    from numpy.typing import NDArray


def listed(value: Any) -> list[Any]:
    """An argument that is None, one item or several, as a list."""
    if value is None:
        return []
    several = isinstance(value, Iterable) and not isinstance(value, str | bytes)
    return list(value) if several and getattr(value, "ndim", None) != 0 else [value]


class Missing(NamedTuple):
    """The codes that stand for no answer: numbers, and words such as "refused"."""

    numbers: NDArray[np.float64]
    words: frozenset[str]

    def holds(self, value: Any, meaning: Meaning) -> bool:
        """Whether a cell with this ``value`` and ``meaning`` is no answer."""
        if meaning is None or (self.words and plain_text(value) in self.words):
            return True
        return not isinstance(meaning, str) and float(meaning) in self.numbers


NO_CODES = Missing(np.empty(0), frozenset())


def read_missing(missing: Any) -> Missing:
    """The ``missing`` argument: one code or several. The text "9" is the number 9."""
    if missing is None or (type(missing) is tuple and not missing):
        return NO_CODES
    if isinstance(missing, Missing):
        return missing
    numbers, words = [], set()
    for code in listed(missing):
        if not isinstance(code, str | Real | None):
            raise UsageError(f"a missing code is a number or text, not {code!r}")
        meaning = read_number(code)
        if isinstance(meaning, str):
            words.add(meaning)
        elif meaning is not None:
            numbers.append(meaning)
    return Missing(np.array(numbers, np.float64), frozenset(words))


def check_errors(errors: str) -> None:
    """Raise unless ``errors`` is a known choice."""
    if errors not in ("raise", "nan"):
        choices = f"{option('errors', 'raise')} or {option('errors', 'nan')}"
        raise UsageError(f"errors must be chosen with {choices}, not {errors!r}")


class Coding:
    """The options that say how to read states. Every door takes them; see ``qolfast.score``."""

    __slots__ = ("columns", "errors", "missing")

    def __init__(self, columns: Any = None, missing: Any = None, errors: str = "raise") -> None:
        check_errors(errors)
        if isinstance(columns, set | frozenset):
            raise UsageError("columns is a set, which has no order: give a list")
        self.columns: dict[Any, Any] | list[Any] | None = None
        if columns is not None:
            self.columns = (
                dict(columns) if isinstance(columns, Mapping) else listed(columns)
            ) or None
        self.missing = read_missing(missing)
        self.errors = errors


PLAIN = Coding()


class Variable(NamedTuple):
    """What an SPSS, Stata or SAS file, or a labelled R vector, declares about a column."""

    label: str | None = None
    value_labels: dict[Any, str] = {}  # noqa: RUF012 (never changed)
    missing_ranges: tuple[tuple[Any, Any], ...] = ()
    changed: bool = False  # the cells are no longer those that the labels came with

    def is_missing(self, value: Any) -> bool:
        """Whether the file declares this cell to be no answer."""
        return value is not None and any(
            isinstance(value, str) == isinstance(low, str) and low <= value <= high
            for low, high in self.missing_ranges
        )


UNDECLARED = Variable()


class Legend(NamedTuple):
    """All that decides what the cells of one column of states mean."""

    missing: Missing
    code: bool  # a cell is a whole state, not one level
    variable: Variable = UNDECLARED

    def read(self, value: Any) -> Meaning:
        """The cell's number, None if it is no answer, or else its text."""
        meaning = read_level(value, code=self.code)
        absent = self.missing.holds(value, meaning) or self.variable.is_missing(value)
        return None if absent else meaning
