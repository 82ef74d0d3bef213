"""Finds where a value set scores a state above one that is a level better in one dimension.

If no such step raises the utility, no state scores above any that is at least as good throughout.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from qolfast._catalogue.models import Additive, ByLevel, Listed, Model
from qolfast._input.instruments import Instrument

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from qolfast._kernels.tables import Tables

_NOISE = 1e-9  # far above the rounding of any model, and far below any printed digit


class Reversal(NamedTuple):
    """The state in which one more level of ``dimension`` raises the utility most, by ``gain``."""

    gain: float
    dimension: int
    state: tuple[int, ...]

    @property
    def worse(self) -> tuple[int, ...]:
        return tuple(level + (j == self.dimension) for j, level in enumerate(self.state))


def reversals(model: Model, instrument: Instrument, tables: Tables) -> list[Reversal]:
    """One for each step between levels that raises some state's utility, in code order."""
    if len(tables.arrays) == 1 or isinstance(model, Listed):
        found = _in_grid(tables.arrays[0].reshape(instrument.levels))
    elif isinstance(model, Additive):
        found = _in_sum(model.decrements)
    else:
        found = _in_product(model.factors, model.scale)
    return [each for each in found if each.gain > _NOISE]


def _in_grid(grid: NDArray[np.float64]) -> Iterator[Reversal]:
    for j in range(grid.ndim):
        for level, gains in enumerate(np.moveaxis(np.diff(grid, axis=j), j, 0), 1):
            at = np.unravel_index(np.round(gains, 12).argmax(), gains.shape)
            others = [int(position) + 1 for position in at]
            yield Reversal(float(gains[at]), j, (*others[:j], level, *others[j:]))


def _in_sum(decrements: ByLevel) -> Iterator[Reversal]:
    for j, row in enumerate(decrements):
        for level in range(1, len(row)):
            state = tuple(level if k == j else 1 for k in range(len(decrements)))
            yield Reversal(row[level - 1] - row[level], j, state)


def _in_product(factors: ByLevel, scale: float) -> Iterator[Reversal]:
    for j, row in enumerate(factors):
        ends = _extreme_products([*factors[:j], *factors[j + 1 :]])
        for level in range(1, len(row)):
            step = scale * (row[level] - row[level - 1])
            rest, others = ends[step > 0]
            yield Reversal(step * rest, j, (*others[:j], level, *others[j:]))


def _extreme_products(factors: Sequence[Sequence[float]]) -> list[tuple[float, tuple[int, ...]]]:
    """The lowest and the highest product, each with its levels. Factors may be negative."""
    ends: list[tuple[float, tuple[int, ...]]] = [(1.0, ())] * 2
    for row in factors:
        every = [(x * y, (*at, k)) for x, at in ends for k, y in enumerate(row, 1)]
        ends = [pick(every, key=lambda end: end[0]) for pick in (min, max)]
    return ends
