"""Instruments whose numbers rise as things get better, as the ICECAP-O's and the MHQoL's do.

Inside qolfast every instrument's levels run from 1, the best. The reader turns an instrument's own
numbers into levels, and ``numbered`` turns them back for all that a user sees.
"""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from qolfast._input.cells import Meaning, cell_text, read_level
from qolfast._input.coding import Coding
from qolfast._input.instruments import Instrument
from qolfast._input.legend import UNDECLARED, Legend, Variable
from qolfast._input.wording import option
from qolfast.exceptions import CodingError, CodingWarning, UsageError

if TYPE_CHECKING:
    from numpy.typing import NDArray

_NO_LEVEL = 99


def numbered(levels: Any, instrument: Instrument, j: Any = slice(None)) -> Any:
    """Valid levels in the instrument's own numbers: rows of them, or those of dimension ``j``."""
    if instrument.worst_level is None:
        return levels
    return (np.array(instrument.levels, np.int8) + np.int8(instrument.worst_level))[j] - levels


def as_answers(levels: NDArray[np.integer[Any]], instrument: Instrument) -> Any:
    """Rows of levels that were read, with 0 for missing, as something to read again."""
    return np.ma.masked_array(numbered(levels, instrument), levels == 0)


def state_texts(levels: Any, instrument: Instrument) -> NDArray[np.str_]:
    """Rows of valid levels as the codes that users know, of any length and with leading zeros."""
    digits = np.ascontiguousarray(numbered(np.asarray(levels), instrument) + ord("0"), np.uint32)
    return np.asarray(digits.view(f"U{len(instrument.levels)}")[:, 0])


def direction(instrument: Instrument) -> str:
    """Which way the numbers run, in words."""
    if (worst := instrument.worst_level) is None:
        return "1 is best"
    best = {count + worst - 1 for count in instrument.levels}
    return f"{best.pop() if len(best) == 1 else 'the highest level'} is best and {worst} is worst"


def require_levels_from_best(instrument: Instrument, task: str) -> Instrument:
    """Refuse an instrument with numbers of its own, for a ``task`` that shows levels from 1."""
    if instrument.worst_level is not None:
        raise UsageError(
            f"{task} needs an instrument whose level 1 is best, and in {instrument.name} "
            f"{direction(instrument)}. Define one of your own that is numbered from its best level"
        )
    return instrument


def recoding_hint(instrument: Instrument) -> str:
    """What to do about answers that are numbered otherwise. Only the user knows their direction."""
    return (
        f"In {instrument.name} {direction(instrument)}. If your answers are numbered otherwise, "
        f"give each number its level with {option('levels')}"
    )


def own_coding(coding: Coding, instrument: Instrument) -> Coding:
    """``coding``, for an instrument with numbers of its own."""
    if coding.first_level not in (None, instrument.worst_level):
        raise UsageError(
            f"{option('first_level')} does not say which end is best. {recoding_hint(instrument)}"
        )
    own = copy.copy(coding)
    own.first_level, own.recodes = instrument.worst_level, True
    return own


class NumberedLegend(Legend):
    """Reads an instrument's own numbers as levels. ``seen`` has the numbers in the cells."""

    __slots__ = ("_count", "_digits", "_rising", "seen")

    def __init__(
        self,
        instrument: Instrument,
        j: int | None,
        coding: Coding,
        name: object = None,
        variable: Variable = UNDECLARED,
    ) -> None:
        super().__init__(instrument, j, coding, name, variable)
        self._levels = {cell: number + self._shift for cell, number in self._levels.items()}
        self._rising = Legend(instrument, j, coding, name, variable)
        self._count, self._digits = instrument.levels[j or 0], len(instrument.levels)
        self.seen: set[int] = set()

    def read(self, value: Any) -> Meaning:
        """See ``Legend.read``."""
        meaning, number = super().read(value), read_level(value, code=self.code)
        if not self.code:
            if isinstance(number, int) and not self.renumbers:
                self.seen.add(number)
            if not isinstance(meaning, int):
                return meaning
            return self._count + 1 - meaning if 1 <= meaning <= self._count else _NO_LEVEL
        if not isinstance(meaning, int) or meaning < 0:
            return meaning
        # 333 may have lost four zeros in a spreadsheet, or be no code at all.
        written = cell_text(value).partition(".")[0]
        if max(len(str(meaning)), sum(map(str.isdigit, written))) < self._digits:
            return "too short a code"
        self.seen.update(map(int, str(meaning).zfill(self._digits)))
        return meaning

    def contradictions(self) -> list[tuple[Any, int, str]]:
        """Labels that begin with another number than their code."""
        found = self._rising.contradictions()
        return [each for each in found if isinstance(read_level(each[2]), int)]


class ShiftGuard:
    """Looks for answers that count from 0 where the instrument counts from 1, or the reverse.

    Passing over the rows that are out of range would leave all the others scored wrongly.
    """

    def __init__(self, instrument: Instrument) -> None:
        self._instrument = instrument
        top = max(instrument.levels)
        self._stray, self._far_end = (0, top) if instrument.worst_level else (top, 0)
        self._columns: set[int] = set()
        self._cleared = self._declared = False

    def watch(self, legends: Sequence[Legend]) -> None:
        """Take in what the ``legends`` have read."""
        for at, legend in enumerate(legends):
            if isinstance(legend, NumberedLegend):
                self._cleared |= self._far_end in legend.seen
                if self._stray in legend.seen:
                    self._columns.add(at)
                    self._declared |= self._stray in legend.missing.numbers

    def verdict(self) -> CodingWarning | None:
        """Raise if most columns show it, and the user has not called the stray number missing."""
        if self._cleared or not self._columns:
            return None
        message = (
            f"some answers are {self._stray}, which is no level, and none is {self._far_end}. "
            + recoding_hint(self._instrument)
        )
        if not self._declared and 2 * len(self._columns) > len(self._instrument.levels):
            raise CodingError(message)
        return CodingWarning(message)
