"""Reads what a model does to a state's utility: a multiplier for age, less events' disutility."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from qolfast._input.complaints import refuse
from qolfast._input.numbers import read_numbers
from qolfast._kernels.areas import all_within
from qolfast.exceptions import DataError

if TYPE_CHECKING:
    from numpy.typing import NDArray

_GREATEST = 2.0  # short of ages and percentages
_CAUSES = {
    "multiplier": "is not a multiplier from 0 to 2, where 1 changes nothing",
    "disutility": "is not a disutility from 0 to 2; give the size of the loss, with no minus sign",
}


def read_adjustment(cells: Any, name: str, shape: tuple[int, ...]) -> NDArray[np.float64] | None:
    """The option ``name``, spread without a copy over (people,) or (people, cycles)."""
    if cells is None:
        return None
    plain = type(cells) is np.ndarray and cells.dtype == float and cells.flags.aligned
    values = cells if plain else read_numbers(cells, name)
    if not all_within(np.require(values.ravel("K"), None, "C"), 0, _GREATEST):
        refuse(values, np.asarray((values < 0) | (values > _GREATEST)), _CAUSES[name], name)
    if len(shape) == 2 and values.shape == shape[:1] != (1,):
        if shape[0] == shape[1]:
            raise DataError(
                f"there are as many people as cycles, so {name} could be for either. Give it the "
                f"shape (1, {shape[1]}) for cycles, or ({shape[0]}, 1) for people"
            )
        values = values[:, None]
    try:
        return np.broadcast_to(values, shape)
    except ValueError:
        raise DataError(f"{name} has the shape {values.shape}, and the states {shape}") from None
