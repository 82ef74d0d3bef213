"""Means of respondents' ratings, cell by cell, and the sampling error of what follows from them.

The multiplicative and 15D methods have no likelihood: each is a fixed calculation on means.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from qolfast.valuation._estimate import Estimate

Floats = NDArray[np.float64]

_DELTA = "delta method, by respondent"
# A forward difference at this step leaves about 1e-7 of curvature and 1e-9 of rounding.
_STEP = 1e-7


class CellMeans:
    """The mean of each of `cells` cells, less the share `trim` of its ratings at each end.

    A cell of n ratings loses floor(trim n) at each end, as in R's `mean(x, trim)`. A respondent
    has at most one rating in a cell. With the respondents' `weights`, a rating counts as its weight
    over the mean weight in its cell, and one that straddles a cut is kept in part.
    """

    def __init__(
        self,
        cell: NDArray[np.intp],
        respondent: NDArray[np.intp],
        rating: Floats,
        cells: int,
        trim: float = 0.0,
        weights: Floats | None = None,
    ) -> None:
        order = np.lexsort((rating, cell))
        self._cell, self._respondent, self._rating = cell[order], respondent[order], rating[order]
        self._cells, self._trim, self._weights = cells, trim, weights
        self.sizes = np.bincount(cell, minlength=cells)

    def _total(self, values: NDArray[np.float64] | NDArray[np.intp]) -> Floats:
        return np.bincount(self._cell, values, self._cells).astype(np.float64)

    def _ranks(self, counts: NDArray[np.intp] | None) -> tuple[Floats, Floats, Floats, Floats]:
        """Each cell's size and cut, and for each rating `copies` and `last`.

        A rating's copies hold the ranks (last - copies, last] in their cell.
        """
        copies: Floats = np.ones(len(self._cell))
        if counts is not None:
            copies *= counts[self._respondent]
        sizes = self._total(copies)
        if self._weights is not None:
            copies *= self._weights[self._respondent]
            copies *= (sizes / self._total(copies).clip(1e-300))[self._cell]
        last = np.cumsum(copies) - (np.cumsum(sizes) - sizes)[self._cell]
        return sizes, np.floor(self._trim * sizes), copies, last

    def means(self, counts: NDArray[np.intp] | None = None) -> Floats:
        """The means when respondent i occurs `counts[i]` times; NaN for an empty cell."""
        sizes, cut, copies, last = self._ranks(counts)
        kept = np.minimum(last, (sizes - cut)[self._cell])
        kept = (kept - np.maximum(last - copies, cut[self._cell])).clip(0)
        return self._total(kept * self._rating) / np.where(sizes > 0, self._total(kept), np.nan)

    def influence(self, respondents: int) -> Floats:
        """(respondents, cells), scaled so that its cross product is the means' covariance.

        A trimmed mean of h kept ratings has the variance SS/(h (h - 1)), where SS is the sum of
        squares of the Winsorised ratings (Tukey and McLaughlin). Untrimmed, that is s^2/n.
        """
        sizes, cut, copies, last = self._ranks(None)
        sizes, cut = sizes[self._cell], cut[self._cell]
        inside = (last > cut + 1e-9) & (last - copies < sizes - cut - 1e-9)
        low, high = np.full(self._cells, np.inf), np.full(self._cells, -np.inf)
        np.minimum.at(low, self._cell[inside], self._rating[inside])
        np.maximum.at(high, self._cell[inside], self._rating[inside])
        ratings = self._rating.clip(low[self._cell], high[self._cell])
        kept = sizes - 2 * cut
        deviations = copies * (ratings - self._total(copies * ratings)[self._cell] / sizes)
        influence = np.zeros((respondents, self._cells))
        influence[self._respondent, self._cell] = deviations / np.sqrt((kept * (kept - 1)).clip(1))
        return influence


def delta_estimate(
    names: list[str], function: Callable[[Floats], Floats], means: Floats, influence: Floats
) -> Estimate:
    """`function(means)`, with its covariance to first order."""
    centre = function(means)
    jacobian = np.zeros((len(means), len(centre)))
    for cell in np.flatnonzero(influence.any(axis=0)):
        step = np.zeros_like(means)
        step[cell] = _STEP
        jacobian[cell] = (function(means + step) - centre) / _STEP
    carried = influence @ jacobian
    return Estimate(names, centre, carried.T @ carried, cov_type=_DELTA, influence=carried)
