"""Valid levels, state codes and positions in state order, one from another."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from qolfast._input.instruments import MAX_CODE_DIGITS, Instrument
from qolfast._input.instruments import instrument as find_instrument
from qolfast._system.memory import check_fits
from qolfast.exceptions import UsageError

if TYPE_CHECKING:
    from numpy.typing import NDArray


def to_codes(levels: NDArray[np.integer[Any]]) -> NDArray[np.int64]:
    """Rows of levels as state codes."""
    if levels.shape[1] > MAX_CODE_DIGITS:
        raise UsageError(
            f"states of over {MAX_CODE_DIGITS} dimensions have no codes, as this needs"
        )
    codes = np.zeros(len(levels), np.int64)
    for column in levels.T:
        codes *= 10
        codes += column
    return codes


def to_positions(levels: NDArray[np.integer[Any]], instrument: Instrument) -> NDArray[np.intp]:
    """Rows of valid levels as positions in state order, from 0."""
    return np.asarray(np.ravel_multi_index(tuple(levels.T - 1), instrument.levels))


def levels_at(positions: NDArray[np.integer[Any]], instrument: Instrument) -> NDArray[np.int8]:
    """The levels of the states at these positions in state order."""
    return np.array(np.unravel_index(positions, instrument.levels), np.int8).T + np.int8(1)


def all_levels(instrument: str | Instrument) -> NDArray[np.int8]:
    """Every state, in order: the last dimension changes fastest."""
    found = find_instrument(instrument)
    size = found.count * len(found.levels)
    check_fits(3 * size, f"Listing every state of {found.name}", "Work on a sample of them.")
    grid = np.indices(found.levels, np.int8).reshape(len(found.levels), -1)
    return np.ascontiguousarray(grid.T) + np.int8(1)
