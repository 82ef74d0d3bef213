"""Finds where a value set scores a state above one that is a level better in one dimension.

If no such step raises the utility, no state scores above any that is at least as good throughout.
A step changes one table's entry, and does most where the other tables are at an extreme.
"""

from __future__ import annotations

import itertools
import operator
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from qolfast._kernels.nested import NestedTables
    from qolfast._kernels.tables import Tables

_NOISE = 1e-9  # far above the rounding of any model, and far below any printed digit

_State = tuple[int, ...]


class Reversal(NamedTuple):
    """The state in which one more level of ``dimension`` raises the utility most, by ``gain``."""

    gain: float
    dimension: int
    state: _State

    @property
    def worse(self) -> _State:
        return tuple(level + (j == self.dimension) for j, level in enumerate(self.state))


def reversals(tables: Tables | NestedTables, levels: Sequence[int]) -> list[Reversal]:
    """One for each step between levels that raises some state's utility, in code order."""
    join = operator.mul if tables.product else operator.add
    grids, start, found = list(_grids(tables.arrays, levels)), 0, []
    for t, grid in enumerate(grids):
        ends: list[tuple[float, _State]] = [(float(tables.product), ())]
        for other in (*grids[:t], *grids[t + 1 :]):
            every = [
                (join(x, other[at]), (*state, *at)) for x, state in ends for at in _ends(other)
            ]
            ends = [pick(every, key=lambda end: end[0]) for pick in (max, min)]
        for axis in range(grid.ndim):
            by_level = np.moveaxis(grid, axis, 0)
            for level, (better, worse) in enumerate(itertools.pairwise(by_level)):
                options = [
                    Reversal(
                        tables.finish(join(worse[at], x)) - tables.finish(join(better[at], x)),
                        start + axis,
                        _levels(*rest[:start], *at[:axis], level, *at[axis:], *rest[start:]),
                    )
                    for x, rest in ends
                    for at in _ends(np.round(worse - better, 12))
                ]
                found.append(max(options, key=lambda each: round(each.gain, 12)))
        start += grid.ndim
    return [each for each in found if each.gain > _NOISE]


def _grids(arrays: Sequence[NDArray[Any]], levels: Sequence[int]) -> Iterator[NDArray[Any]]:
    """Each table with an axis for each of its dimensions."""
    left = iter(levels)
    for array in arrays:
        grid = array
        while grid.shape[-1] > 1:
            grid = grid.reshape(*grid.shape[:-1], next(left), -1)
        yield grid[..., 0]


def _ends(grid: NDArray[Any]) -> list[tuple[Any, ...]]:
    """Where the highest entry is, and the lowest."""
    return [np.unravel_index(at, grid.shape) for at in (grid.argmax(), grid.argmin())]


def _levels(*positions: int) -> _State:
    return tuple(int(position) + 1 for position in positions)
