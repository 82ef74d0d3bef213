"""Words what is wrong with a cell, and raises it or warns of it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from qolfast._input.cells import Meaning
from qolfast._input.coding import Coding
from qolfast._input.containers import cell, index_label
from qolfast._input.instruments import Instrument
from qolfast._input.legend import Legend
from qolfast._input.wording import option, warn, wording
from qolfast.exceptions import CellError, CellWarning, InvalidStateError, InvalidStateWarning

if TYPE_CHECKING:
    from numpy.typing import NDArray

# What can be wrong with a row of states. Its fault is an index into this.
CAUSES = (
    "a level out of range",
    "a number that is not whole",
    "text that is not a level",
    "a state code of the wrong length",
    "too few cells",
    "an unknown value set",
    "an age or sex that cannot be used",
)
OUT_OF_RANGE, FRACTION, TEXT, LENGTH, SHORT_ROW, UNKNOWN_SET, PERSON = range(len(CAUSES))


def fault_of(meaning: Meaning, instrument: Instrument, code: bool) -> int:
    """Which of the CAUSES an invalid cell with this meaning has."""
    if not isinstance(meaning, int):
        return FRACTION if isinstance(meaning, float) else TEXT
    whole = not code or 10 ** (len(instrument.levels) - 1) <= meaning < 10 ** len(instrument.levels)
    return OUT_OF_RANGE if whole else LENGTH


def state_cause(value: Any, legend: Legend, instrument: Instrument, j: int, coding: Coding) -> str:
    """Why ``value`` is no level of dimension ``j``, or no code with ``j`` the digit at fault."""
    meaning, size = legend.read(value), len(instrument.levels)
    dimension, top = instrument.dimensions[j], instrument.levels[j]
    first = 1 if coding.first_level is None else coding.first_level
    span = f"{first} to {top + first - 1}"
    if legend.renumbers:
        lowest, given = int(instrument.worst_level != 0), coding.levels_from or option("levels")
        cause = f"has no level of {dimension} ({lowest} to {top + lowest - 1}) in {given}"
    elif not legend.code:
        cause = f"is not a level of {dimension} ({span}) in {instrument.name}"
    elif (digit := digit_at(meaning, size, j, coding)) is None:
        worst = "".join(str(level + first - 1) for level in instrument.levels)
        cause = (
            f"is not a state of {instrument.name}: a code has {size} digits, "
            f"from {str(first) * size} to {worst}"
        )
    elif 1 <= digit <= top and not coding.recodes:
        return f"is not a state: its float type is too short to hold {size} digits exactly"
    else:
        cause = (
            f"is not a state of {instrument.name}: {dimension} is {digit}, "
            f"and its levels are {span}"
        )
    if isinstance(value, int | float | str) and (label := legend.variable.value_labels.get(value)):
        cause += f"; its label is {label!r}"
    return cause


def digit_at(meaning: Meaning, size: int, j: int, coding: Coding) -> int | None:
    """The ``j``-th digit of a code, or None if it has not ``size`` digits."""
    if not isinstance(meaning, int) or meaning < 0:
        return None
    digits = str(meaning).zfill(size * coding.recodes)
    return int(digits[j]) if len(digits) == size else None


def wrong_length(levels: Sequence[object], instrument: Instrument) -> InvalidStateError:
    """The error for a first row with too few levels or too many."""
    cause = (
        f"has {len(levels)} levels, and {instrument.name} has {len(instrument.levels)} dimensions "
        f"({', '.join(instrument.dimensions)})"
    )
    return InvalidStateError(0, None, levels, cause)


def cell_error(
    cells: Any, bad: NDArray[np.bool_], cause: str, within: str | None = None
) -> CellError:
    """The error for the first ``bad`` one of ``cells``: a column, or the argument ``within``."""
    row, count = int(bad.argmax()), int(bad.sum())
    if bad.ndim != 1:
        index = tuple(map(int, np.unravel_index(row, bad.shape or (1,))))
        value, place = cell(np.ravel(cells), row), wording().place(*index)
        return CellError(row, None, value, cause, count, index, place=place, within=within)
    column = None if within else getattr(cells, "name", None)
    label = index_label(cells, row)
    return CellError(row, column, cell(cells, row), cause, count, label, within=within)


def refuse(cells: Any, bad: NDArray[np.bool_], cause: str, within: str | None = None) -> None:
    """Raise ``cell_error`` if any cell is ``bad``."""
    if bad.any():
        raise cell_error(cells, bad, cause, within)


def complain(error: CellError, errors: str) -> None:
    """Raise ``error``, or warn of it."""
    if errors == "raise":
        raise error
    of_states = isinstance(error, InvalidStateError)
    warn(InvalidStateWarning(error) if of_states else CellWarning(error))
