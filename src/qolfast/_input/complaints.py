"""Words what is wrong with a cell, and raises it or warns of it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from qolfast._input.cells import Meaning, cell_text
from qolfast._input.coding import Legend
from qolfast._input.containers import cell, index_label
from qolfast._input.instruments import Instrument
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
)
OUT_OF_RANGE, FRACTION, TEXT, LENGTH, SHORT_ROW, UNKNOWN_SET = range(len(CAUSES))


def from_zero_hint() -> str:
    """What to do about a level 0."""
    return (
        "Levels count from 1: if these are coded from 0, add 1 to each; "
        f"if 0 means no answer, use {option('missing', 0)}"
    )


def fault_of(meaning: Meaning, instrument: Instrument, code: bool) -> int:
    """Which of the CAUSES an invalid cell with this meaning has."""
    if not isinstance(meaning, int):
        return FRACTION if isinstance(meaning, float) else TEXT
    whole = not code or 10 ** (len(instrument.levels) - 1) <= meaning < 10 ** len(instrument.levels)
    return OUT_OF_RANGE if whole else LENGTH


def state_cause(value: Any, legend: Legend, instrument: Instrument, j: int) -> str:
    """Why ``value`` is no level of dimension ``j``, or no code with ``j`` the digit at fault."""
    meaning, size = legend.read(value), len(instrument.levels)
    dimension, top = instrument.dimensions[j], instrument.levels[j]
    fault = fault_of(meaning, instrument, legend.code)
    if not legend.code:
        cause = f"is not a level of {dimension} (1 to {top}) in {instrument.name}"
    elif fault != OUT_OF_RANGE:
        span = f"from {'1' * size} to {''.join(map(str, instrument.levels))}"
        cause = f"is not a state of {instrument.name}: a code has {size} digits, {span}"
    elif 1 <= (meaning := int(str(meaning)[j])) <= top:
        return f"is not a state: its float type is too short to hold {size} digits exactly"
    else:
        cause = (
            f"is not a state of {instrument.name}: {dimension} is {meaning}, "
            f"and its levels are 1 to {top}"
        )
    if isinstance(value, int | float | str) and (label := legend.variable.value_labels.get(value)):
        cause += f"; its label is {label!r}"
    hint = _hint(value, meaning, fault, legend.code, instrument)
    return f"{cause}. {hint}" if hint else cause


def _hint(value: Any, meaning: Meaning, fault: int, code: bool, instrument: Instrument) -> str:
    if code and re.search(r"\de\+\d", cell_text(value), re.IGNORECASE):
        return "A spreadsheet has rounded it: store the codes as text"
    if not isinstance(meaning, int):
        wanted = fault == TEXT and not code and isinstance(value, str)
        return f"Give its number, or list a word for no answer in {option('missing')}" * wanted
    if meaning == 0 or (fault == LENGTH and "0" in cell_text(value).removesuffix(".0")):
        return from_zero_hint()
    if meaning in (4, 5) and instrument.name.endswith("3l"):
        return "Five-level answers need an EQ-5D-5L value set"
    if fault == OUT_OF_RANGE or len(str(meaning)) < 4:
        return f"If {meaning} is a missing code, use {option('missing', meaning)}"
    return ""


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
