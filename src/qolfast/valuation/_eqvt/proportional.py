"""The multiplicative model, in which every dimension's levels lie in the same proportions.

A decrement is its dimension's worst decrement times its level's share, which is 1 for the worst
level. The EQ-5D-5L then has 8 parameters in place of 20.
"""

from __future__ import annotations

import numpy as np

from qolfast._input.instruments import Instrument
from qolfast.exceptions import UsageError
from qolfast.valuation._design import CONSTANT, Design, Floats


class Proportional(Design):
    """The columns are the regular dummies, whose coefficients follow from fewer `parameters`."""

    def __init__(self, instrument: Instrument, *, constant: bool) -> None:
        super().__init__(instrument, constant=constant)
        if len(set(instrument.levels)) > 1:
            raise UsageError(
                "the multiplicative model needs as many levels in each dimension, and "
                f"{instrument.name} has {', '.join(map(str, instrument.levels))}"
            )
        self._dimensions, self._levels = len(instrument.levels), instrument.levels[0] - 1
        shares = [f"level{level}" for level in range(2, self._levels + 1)]
        self.parameters = [*instrument.dimensions, *shares, *[CONSTANT] * constant]
        self._shares = slice(self._dimensions, self._dimensions + len(shares))

    def _split(self, params: Floats) -> tuple[Floats, Floats]:
        return params[: self._dimensions], np.append(params[self._shares], 1.0)

    def slopes(self, params: Floats) -> Floats:
        constant = params[self._shares.stop : len(self.parameters)]
        return np.append(np.outer(*self._split(params)), constant)

    def start(self, slopes: Floats) -> Floats:
        """Rough parameters, from rough coefficients."""
        shares = np.arange(1, self._levels + 1) / self._levels
        table = slopes[: self._dimensions * self._levels].reshape(self._dimensions, -1)
        worst = (table @ shares / (shares @ shares)).clip(0.05)
        return np.concatenate([worst, shares[:-1], slopes[table.size :]])

    def jacobian(self, params: Floats) -> Floats:
        """(coefficients, parameters)."""
        worst, shares = self._split(params)
        found = np.zeros((len(self.names), len(self.parameters)))
        rows = slice(len(worst) * len(shares))
        found[rows, : len(worst)] = np.kron(np.eye(len(worst)), shares[:, None])
        found[rows, self._shares] = np.kron(worst[:, None], np.eye(len(shares))[:, :-1])
        found[rows.stop :, self._shares.stop :] = 1.0
        return found

    def curvature(self, gradient: Floats) -> Floats:
        """What the products add to the Hessian, given the gradient in the coefficients."""
        table = gradient[: self._dimensions * self._levels].reshape(self._dimensions, -1)
        found = np.zeros((len(self.parameters),) * 2)
        found[: self._dimensions, self._shares] = table[:, :-1]
        return found + found.T
