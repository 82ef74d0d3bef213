"""The linear model with a normal random intercept for each respondent.

With r = var(u)/var(e), a respondent with n answers has the inverse covariance
(I - r/(1 + n r) 11')/var(e). So the GLS cross products at any r follow from the plain ones and
the respondents' column sums, and the likelihood is maximised over r alone. (A general mixed-model
routine does the same job, but too slowly to bootstrap.)
"""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qolfast.exceptions import ConvergenceError, IdentificationError
from qolfast.valuation._design import check_cross_product
from qolfast.valuation._estimate import Estimate, from_scores

Floats = NDArray[np.float64]


class RandomIntercept:
    """y = X b + u[respondent] + e. The parameters are b, `sigma_u` and `sigma_e`.

    `respondent` numbers each row's respondent from 0, with no number unused.
    """

    def __init__(
        self,
        matrix: Floats,
        response: Floats,
        respondent: NDArray[np.intp],
        names: Sequence[str],
        *,
        reml: bool = False,
        weights: Floats | None = None,
    ) -> None:
        self.names = [*names, "sigma_u", "sigma_e"]
        self._reml, self._respondent = reml, respondent
        self._rows = np.column_stack([matrix, response])
        self._members = sparse.csr_array(
            (np.ones(len(respondent)), (respondent, np.arange(len(respondent))))
        )
        self._sizes = np.bincount(respondent).astype(np.float64)
        self._weights = weights
        self._everyone = np.ones(len(self._sizes)) if weights is None else weights
        self._sums: Floats = self._members @ self._rows

    def refit(self, counts: NDArray[np.intp]) -> Floats:
        """The parameters when each respondent occurs `counts` times."""
        return self._maximise(counts * self._everyone)[0]

    def estimate(self, *, cluster: bool = False) -> Estimate:
        params, information, llf = self._maximise(self._everyone)
        sizes, between, within = self._sizes, params[-2] ** 2, params[-1] ** 2
        total = within + sizes * between
        # The expected information of (var(u), var(e)); it is orthogonal to b's.
        slopes = np.column_stack([sizes, np.ones_like(sizes)]) / total[:, None]
        variances = (slopes.T * self._everyone) @ slopes / 2
        variances[1, 1] += self._everyone @ (sizes - 1) / (2 * within**2)
        covariance = np.zeros((len(params), len(params)))
        covariance[:-2, :-2] = np.linalg.inv(information)
        covariance[-2:, -2:] = np.linalg.inv(variances)
        to_sd = np.ones(len(params))
        to_sd[-2:] = [0.5 / sd if sd else np.nan for sd in params[-2:]]
        notes = () if between else ("sigma_u is at its bound of 0, so it has no standard error.",)
        estimate = from_scores(
            self.names,
            params,
            llf,
            covariance,
            self._scores(params),
            weights=self._weights,
            cluster=cluster,
            units=to_sd,
        )
        return dataclasses.replace(estimate, notes=notes)

    def _scores(self, params: Floats) -> Floats:
        sizes, between, within = self._sizes, params[-2] ** 2, params[-1] ** 2
        total = within + sizes * between
        residual = self._rows @ np.append(-params[:-2], 1.0)
        summed = self._members @ residual
        whitened = (residual - (between * summed / total)[self._respondent]) / within
        return np.column_stack(
            [
                self._members @ (self._rows[:, :-1] * whitened[:, None]),
                ((summed / total) ** 2 - sizes / total) / 2,
                (self._members @ whitened**2 - (sizes - 1) / within - 1 / total) / 2,
            ]
        )

    def _maximise(self, counts: Floats) -> tuple[Floats, Floats, float]:
        """The parameters, the information of b and the log-likelihood."""
        from scipy.optimize import brentq

        plain = (self._rows.T * counts[self._respondent]) @ self._rows
        check_cross_product(plain[:-1, :-1], self.names[:-2], "states")
        # Respondents with equally many answers get the same weight, so they are pooled.
        sizes, pool = np.unique(self._sizes, return_inverse=True)
        weighted = self._sums * np.sqrt(counts)[:, None]
        between = np.array([s.T @ s for s in (weighted[pool == k] for k in range(len(sizes)))])
        counts = np.bincount(pool, counts).astype(np.float64)
        if sizes[counts > 0].max() < 2 or counts.sum() < 2:
            raise IdentificationError(
                "not identified: sigma_u, which needs several respondents, "
                "some with more than one answer"
            )
        freedom = counts @ sizes - (len(plain) - 1) * self._reml

        def solve(ratio: float) -> tuple[Floats, Floats, float]:
            cross = plain - between.T @ (ratio / (1 + sizes * ratio))
            slopes = np.linalg.solve(cross[:-1, :-1], cross[:-1, -1])
            squares = float(cross[-1, -1] - cross[:-1, -1] @ slopes)
            if squares <= 1e-12 * plain[-1, -1] or ratio > 1e8:
                raise ConvergenceError(
                    "did not converge: sigma_e tends to 0, because the model fits every "
                    "respondent's answers exactly"
                )
            return slopes, cross[:-1, :-1], squares

        def slope(ratio: float) -> float:
            """The derivative of the profiled deviance."""
            slopes, cross, squares = solve(ratio)
            shrink = 1 / (1 + sizes * ratio)
            residual = np.append(-slopes, 1.0)
            pull = freedom * (between @ residual @ residual) / squares
            if self._reml:
                pull += (between[:, :-1, :-1] * np.linalg.inv(cross)).sum(axis=(1, 2))
            return float((counts * sizes - pull * shrink) @ shrink)

        ratio = 0.0
        if slope(ratio) < 0:
            high = 1.0
            while slope(high) < 0:
                high *= 8
            ratio = brentq(slope, 0.0, high, xtol=1e-13)
        slopes, cross, squares = solve(ratio)
        within = squares / freedom
        deviance = freedom * (1 + np.log(2 * np.pi * within)) + counts @ np.log1p(sizes * ratio)
        if self._reml:
            deviance += np.linalg.slogdet(cross)[1]
        params = np.append(slopes, np.sqrt([ratio * within, within]))
        return params, cross / within, float(-deviance / 2)
