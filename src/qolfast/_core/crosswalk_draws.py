"""Draws of a crosswalk: those of the set that it is computed from, each one mapped."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from qolfast._catalogue import crosswalks
from qolfast._catalogue.definition import Definition
from qolfast._core.draws import Draws
from qolfast._input.codes import all_levels, to_positions
from qolfast.exceptions import ValueSetError

if TYPE_CHECKING:
    from numpy.typing import NDArray


class CrosswalkDraws(Draws):
    """A seed gives the coefficients that it gives the source, so the two can share one analysis.

    The crosswalk's own probabilities stay fixed.
    """

    def __init__(
        self,
        definition: Definition,
        values: NDArray[np.float64],
        source: Definition,
        n: int,
        seed: int | np.random.Generator | None,
    ) -> None:
        if not np.allclose(crosswalks.values(source), values, rtol=0, atol=1e-9):
            raise ValueSetError(
                f"{definition.id} is not the crosswalk of the set in its uncertainty.crosswalk_of"
            )
        self._source = Draws(source, n, seed)
        vars(self).update(vars(self._source), _id=definition.id, _instrument=definition.instrument)

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, through the crosswalk from {self._source._id!r}>"

    def _model_of(self, draw: int) -> dict[str, Any]:
        return {"type": "table", "values": self._weights @ self._source[draw].values()}

    @property
    def _weights(self) -> NDArray[np.float64]:
        return crosswalks.weights(self._source._instrument.name)

    @cached_property
    def _table(self) -> NDArray[np.float64]:
        """(243, draws): the utilities of whichever of the two sets has three levels."""
        states = all_levels(self._source._instrument)
        if len(states) < self._instrument.count:
            return self._source._utilities(states)
        table = np.zeros((self._instrument.count, self._n))
        for start in range(0, len(states), len(table)):
            some = slice(start, start + len(table))
            table += self._weights[:, some] @ self._source._utilities(states[some])
        return table

    def _utilities(self, levels: NDArray[np.int8]) -> NDArray[np.float64]:
        positions = to_positions(levels, self._instrument)
        if len(self._table) == self._instrument.count:
            return self._table[positions]
        return self._weights[positions] @ self._table

    def _weighted_sum(self, levels: NDArray[np.int8], shares: NDArray[Any]) -> NDArray[np.float64]:
        positions = to_positions(levels, self._instrument)
        shares = np.bincount(positions, shares, self._instrument.count) @ self._weights
        return self._source._weighted_sum(all_levels(self._source._instrument), shares)
