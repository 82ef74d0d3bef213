"""Age, sex and numbers, one for each row, as the NICE DSU mapping needs them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from qolfast._input.cells import read_number
from qolfast._input.containers import cell, distinct
from qolfast._input.numbers import ANY, parse_numbers
from qolfast._input.sex import NOT_A_SEX, is_female
from qolfast.exceptions import InvalidStateError, UsageError

if TYPE_CHECKING:
    from numpy.typing import NDArray

BANDS = ("18-34", "35-44", "45-54", "55-64", "65+")
GROUPS = 2 * len(BANDS)  # numbered 2 x band + (1 if female)

_YOUNGEST = (18, 35, 45, 55, 65)
_OLDEST = 120


class Column(NamedTuple):
    """Checked cells. Missing and invalid ones are -1 among codes, and NaN among numbers."""

    values: NDArray[Any]
    invalid: NDArray[np.bool_]
    problem: InvalidStateError | None  # the first invalid cell


def is_column(value: object) -> bool:
    """Whether this has a cell for each row, or is one value for all."""
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)


def _as_column(cells: Any, name: object) -> Any:
    if not is_column(cells):
        return [cells.item() if isinstance(cells, np.ndarray) else cells]
    if len(getattr(cells, "shape", ())) > 1:
        raise UsageError(f"{name} is one value or one for each row, not the shape {cells.shape}")
    return cells if hasattr(cells, "__len__") else list(cells)


def checked(
    values: NDArray[Any], invalid: NDArray[np.bool_], cells: Any, name: object, cause: str
) -> Column:
    """``values``, with the first ``invalid`` one of ``cells`` described."""
    if not invalid.any():
        return Column(values, invalid, None)
    row = int(invalid.argmax())
    return Column(values, invalid, InvalidStateError(row, name, cell(cells, row), cause))


def by_label(cells: Any, name: object, read: Callable[[Any], int | None], cause: str) -> Column:
    """Calls ``read`` once for each distinct cell; it returns None for an invalid one."""
    cells = _as_column(cells, name)
    try:
        labels, positions = distinct(cells)
    except TypeError:
        raise UsageError(f"{name} is one value or one for each row") from None
    found = [-1 if read_number(x) is None else read(x) for x in labels] + [-1]
    values = np.array([-1 if x is None else x for x in found])[positions]
    return checked(values, np.array([x is None for x in found])[positions], cells, name, cause)


def numbers(cells: Any, name: object) -> Column:
    """Numbers, which may be written as text."""
    cells = _as_column(cells, name)
    return checked(*parse_numbers(cells, limits=ANY), cells, name, "is not a number")


def _band(label: Any) -> int | None:
    if isinstance(label, str) and (text := re.sub(r"\s*[-\u2013]\s*", "-", label.strip())) in BANDS:
        return BANDS.index(text)
    years = read_number(label)
    if isinstance(years, str | None) or not _YOUNGEST[0] <= years <= _OLDEST:
        return None
    return sum(years >= start for start in _YOUNGEST) - 1


def age_bands(cells: Any, name: object) -> Column:
    """0 to 4. The Unit's band numbers are refused, because they could be children's ages."""
    cause = f"is neither an age from {_YOUNGEST[0]} to {_OLDEST} nor one of {', '.join(BANDS)}"
    return by_label(cells, name, _band, cause)


def sexes(cells: Any, name: object) -> Column:
    """0 for male and 1 for female. Numbers are refused, because studies code them either way."""
    return by_label(cells, name, is_female, NOT_A_SEX)
