"""The cTTO and DCE likelihoods, on rows grouped by state and by pair.

Each depends on the parameters through two indices for each group: a mean `matrix @ b`, and a log
scale `scale_matrix @ g`. It depends on the answers through a few totals for each group. So a
Newton step costs the same for any number of respondents, and a resample only changes the totals.
"""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import expit, log_expit, log_ndtr

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)


def log_tail(z: Floats) -> tuple[Floats, Floats, Floats]:
    """log Phi(z), and its first two derivatives."""
    value = log_ndtr(z)
    hazard = np.exp(-0.5 * z * z - LOG_ROOT_2PI - value)
    return value, hazard, -hazard * (z + hazard)


def through_ratio(z: Floats, rate: Floats, value: Floats, first: Floats, second: Floats) -> Floats:
    """The six terms of f(z), from f, f' and f'', where z = (mean - c)/scale and rate = dz/dmean.

    The terms are the value, then its derivatives by mean (m) and log scale (s): m, s, mm, ms, ss.
    """
    mixed = second * z + first
    return np.array([value, first * rate, -first * z, second * rate**2, -mixed * rate, mixed * z])


class Likelihood(ABC):
    """`answers` holds each row's share of its group's totals, one total a line."""

    def __init__(
        self,
        matrix: Floats,
        scale_matrix: Floats,
        group: Indices,
        respondent: Indices,
        answers: Floats,
    ) -> None:
        self.matrix, self.scale_matrix = matrix, scale_matrix
        self._group, self._respondent, self._answers = group, respondent, answers

    @abstractmethod
    def terms(self, mean: Floats, log_scale: Floats, totals: Floats) -> Floats:
        """Each group's six terms, in the order of `through_ratio`."""

    @abstractmethod
    def pulls(self, totals: Floats) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """The groups whose answers keep the mean from falling, and from rising, without end."""

    def totals(self, counts: Floats | None = None) -> Floats:
        """The groups' totals when each respondent has the weight `counts`."""
        answers = self._answers if counts is None else self._answers * counts[self._respondent]
        return np.array([np.bincount(self._group, line) for line in answers])

    def scores(self, slopes: Floats, scales: Floats, respondents: int) -> tuple[Floats, Floats]:
        """Each respondent's gradient in b and in g."""
        mean, log_scale = self.matrix @ slopes, self.scale_matrix @ scales
        # The terms are linear in the totals, so each group's are worked out once for each line.
        lines = np.eye(len(self._answers))[:, :, None] * np.ones(len(mean))
        rates = np.array([self.terms(mean, log_scale, line)[1:3] for line in lines])
        by_row = sum(
            rate.take(self._group, axis=1) * line
            for rate, line in zip(rates, self._answers, strict=True)
        )
        by_mean, by_scale = (
            sparse.coo_array((line, (self._respondent, self._group)), (respondents, len(mean)))
            for line in np.asarray(by_row)
        )
        return by_mean @ self.matrix, by_scale @ self.scale_matrix


class CensoredNormal(Likelihood):
    """Disutility is normal, and known only to lie beyond a limit where `side` is not 0.

    The totals are the exact answers' count, sum and sum of squares, then a count for each limit.
    """

    def __init__(
        self,
        matrix: Floats,
        scale_matrix: Floats,
        group: Indices,
        respondent: Indices,
        disutility: Floats,
        side: Floats,
    ) -> None:
        exact = side == 0
        self._limits = [(s, disutility[side == s][0]) for s in (1, -1) if (side == s).any()]
        answers = [exact, exact * disutility, exact * disutility**2]
        answers += [side == s for s, _ in self._limits]
        super().__init__(matrix, scale_matrix, group, respondent, np.array(answers))

    def terms(self, mean: Floats, log_scale: Floats, totals: Floats) -> Floats:
        count, total, squares = totals[:3]
        rate = np.exp(-log_scale)
        precision = rate * rate
        excess = total - count * mean
        misfit = (squares - mean * (total + excess)) * precision
        slope = excess * precision
        value = -count * (log_scale + LOG_ROOT_2PI) - misfit / 2
        terms = np.array(
            [value, slope, misfit - count, -count * precision, -2 * slope, -2 * misfit]
        )
        for (side, limit), beyond in zip(self._limits, totals[3:], strict=True):
            z = side * (mean - limit) * rate
            terms += beyond * through_ratio(z, side * rate, *log_tail(z))
        return terms

    def pulls(self, totals: Floats) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        pulls = {1: totals[0] > 0, -1: totals[0] > 0}
        for (side, _), beyond in zip(self._limits, totals[3:], strict=True):
            pulls[side] |= beyond > 0
        return pulls[1], pulls[-1]

    def start(self, totals: Floats) -> tuple[Floats, float]:
        """Least squares with censored answers at their limits: b, and the log of sigma."""
        count, total, squares = totals[:3].copy()
        for (_, limit), beyond in zip(self._limits, totals[3:], strict=True):
            count += beyond
            total += beyond * limit
            squares += beyond * limit**2
        # The ridge leaves at 0 the levels that only the choices identify.
        cross = (self.matrix.T * count) @ self.matrix + 1e-6 * np.eye(self.matrix.shape[1])
        slopes = np.linalg.solve(cross, total @ self.matrix)
        variance = (squares.sum() - total @ self.matrix @ slopes) / count.sum()
        return slopes, 0.5 * np.log(max(variance, 1e-4))


class Logistic(Likelihood):
    """P(the first state is chosen) = 1/(1 + exp(-mean/theta)).

    The mean is how much worse the second state is. The totals count the choices of each state.
    """

    def terms(self, mean: Floats, log_scale: Floats, totals: Floats) -> Floats:
        first, second = totals
        rate = np.exp(-log_scale)
        z = mean * rate
        p, q = expit(z), expit(-z)
        value = first * log_expit(z) + second * log_expit(-z)
        return through_ratio(z, rate, value, first * q - second * p, -(first + second) * p * q)

    def pulls(self, totals: Floats) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        return totals[0] > 0, totals[1] > 0
