"""What each number in a column means, found by asking the reader, so that SQL holds no rule."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qolfast._core.engines.dialects import InexpressibleError
from qolfast._input.coding import Coding
from qolfast._input.instruments import Instrument
from qolfast._input.states import States
from qolfast._input.wording import option

_DIGITS_OF_A_DOUBLE = 15


class Numerals(NamedTuple):
    """The level of each number that has one, and the numbers for no answer. Others are invalid."""

    levels: dict[int, int]
    missing: list[int]


def whole_numbers(numbers: Sequence[float]) -> list[int]:
    """Missing codes or the keys of ``levels``. Engines differ in how they compare fractions."""
    for number in numbers:
        if not (abs(number) < 2**53 and number == int(number)):
            raise InexpressibleError(f"in SQL, codes must be whole numbers, and {number} is not")
    return sorted(set(map(int, numbers)))


def _as_read(numbers: Sequence[int], levels: Sequence[int]) -> Numerals:
    pairs = list(zip(numbers, levels, strict=True))
    found = {number: level for number, level in pairs if level > 0}
    if not found:
        raise InexpressibleError(f"SQL reads numbers, and {option('levels')} gives none a level")
    return Numerals(found, [number for number, level in pairs if level == 0])


def of_levels(instrument: Instrument, coding: Coding, names: Sequence[str]) -> list[Numerals]:
    """Of each dimension's column."""
    named: list[float] = list(range(10))
    for j, name in enumerate(names):
        missing, levels = coding.of_dimension(instrument, j, name)
        named += [*missing.numbers.tolist(), *(k for k in levels if isinstance(k, int | float))]
    numbers = whole_numbers(named)
    read = States(instrument, [np.array(numbers)] * len(names), coding, names).raw_levels()[0]
    return [_as_read(numbers, column.tolist()) for column in read.T]


def of_digits(instrument: Instrument, coding: Coding, name: str) -> list[Numerals]:
    """Of each digit of a state code, which is tried in a code that is otherwise all ones."""
    size = len(instrument.levels)
    if size > _DIGITS_OF_A_DOUBLE:
        raise InexpressibleError(f"in SQL, {instrument.name} needs a column for each dimension")
    ones = int("1" * size)
    codes = np.array([ones + (d - 1) * 10**k for k in reversed(range(size)) for d in range(10)])
    read = States(instrument, [codes], coding, [name]).raw_levels()[0].reshape(size, 10, size)
    if (read[0, 1] <= 0).any() or np.isin(codes, coding.missing.numbers).any():
        raise InexpressibleError("in SQL, this coding needs a column for each dimension")
    return [_as_read(range(10), read[j, :, j].tolist()) for j in range(size)]
