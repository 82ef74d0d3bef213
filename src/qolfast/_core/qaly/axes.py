"""Keeps QALYs from being taken along the axis of parameter draws."""

from __future__ import annotations

import weakref
from typing import TYPE_CHECKING, Any

import numpy as np

from qolfast._input.wording import option, warn
from qolfast.exceptions import DataError, TimeWarning

if TYPE_CHECKING:
    from numpy.typing import NDArray

# Scored draws stay plain arrays, so they are known by identity. Every view names its base.
_DRAWN: weakref.WeakValueDictionary[int, NDArray[np.float64]] = weakref.WeakValueDictionary()


def mark_draws(utilities: NDArray[np.float64]) -> None:
    """Notes that this array, which owns its memory, has a column for each draw."""
    _DRAWN[id(utilities)] = utilities


def check_last_axis(utilities: Any, shape: tuple[int, ...]) -> None:
    """Refuses a last axis that is known to hold draws, and warns of one that may."""
    drawn = _DRAWN.get(id(utilities.base)) if isinstance(utilities, np.ndarray) else None
    if drawn is not None and len(shape) > 1:
        if shape[-1] > 1 and abs(utilities.strides[-1]) < drawn.strides[0]:
            raise DataError(
                "the last axis of utilities holds draws, not visits. Name the axis of the visits "
                f"with {option('axis')}; it is the one before the draws"
            )
    elif len(shape) > 2 and shape[-1] == shape[-2] > 1:
        warn(
            TimeWarning(
                f"the last two axes of utilities both have {shape[-1]} entries, and the last was "
                f"taken for the visits. If it holds draws, that is wrong. Say which with "
                f"{option('axis')}"
            )
        )
