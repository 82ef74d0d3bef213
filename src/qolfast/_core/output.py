"""Where the kernels write utilities: into a new array, or the caller's."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from qolfast._input.coding import NO_CODES
from qolfast._kernels import score as kernel
from qolfast._kernels.source import Source
from qolfast.exceptions import UsageError

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from qolfast._input.states import States
    from qolfast._kernels.tables import Tables


def score_plainly(x: NDArray[Any], levels: tuple[int, ...], tables: Tables, out: Any) -> Any:
    """A shortcut for what a model calls each cycle: a small matrix of levels, and no options.

    The general route's set-up takes as long as scoring 20,000 rows. This gives None if anything
    is amiss, and leaves it to that route to cope, or to say what.
    """
    if out is None:
        out = np.empty(len(x))
    elif type(out) is not np.ndarray or not out.flags.carray or np.may_share_memory(x, out):
        return None
    try:
        source = Source(levels, x, NO_CODES.numbers)
        invalid, _ = kernel.score(source, (tables,), out[np.newaxis], False, 0, len(x))
    except ValueError:
        return None
    return None if invalid else out


def rows_for(states: States, sets: int | None, out: Any) -> NDArray[np.float64]:
    """Where the kernel writes, (sets, rows): ``out`` itself if it is laid out for that."""
    if out is not None:
        shape = states.shape if sets is None else (*states.shape, sets)
        if not isinstance(out, np.ndarray) or out.dtype != np.float64 or out.shape != shape:
            found = (
                f"{out.dtype} {out.shape}" if isinstance(out, np.ndarray) else type(out).__name__
            )
            raise UsageError(f"out must be a float64 array of shape {shape}, not {found}")
        if not out.flags.writeable:
            raise UsageError("out is read-only")
        if isinstance(out, np.ma.MaskedArray):
            raise UsageError("out must be a plain array: missing utilities are NaN, not masked")
        rows = out if sets is None else np.moveaxis(out, -1, 0)
        if rows.flags.carray and not states.may_overlap(out):
            return rows.reshape(sets or 1, states.size)
    return np.empty((sets or 1, states.size))


def deliver(
    states: States, rows: NDArray[np.float64], names: Sequence[str] | None, out: Any
) -> Any:
    """The kernel's output as the caller gets it."""
    utilities = rows[0] if names is None else rows.T
    if out is None:
        return states.wrap(utilities, names)
    if rows.base is None:
        out[...] = utilities.reshape(out.shape)
    return out
