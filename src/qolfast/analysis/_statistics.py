"""Means, intervals and quantiles of every group at once."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qolfast._input.labels import Ints
from qolfast._system.extras import require
from qolfast.analysis._groups import Floats, Groups
from qolfast.exceptions import UsageError


def positive(values: NDArray[Any]) -> Floats:
    """The values as a divisor: NaN where there is nothing to divide by."""
    return np.where(values > 0, values, np.nan)


def interval(
    estimate: Floats, se: Floats, df: NDArray[Any], confidence: float
) -> tuple[Floats, Floats]:
    """Student's two-sided interval."""
    if not 0 < confidence < 1:
        raise UsageError(f"confidence lies between 0 and 1, such as 0.95, not {confidence!r}")
    half = se * require("scipy.special", "plot").stdtrit(positive(df), (1 + confidence) / 2)
    return estimate - half, estimate + half


def generator(seed: Any) -> np.random.Generator:
    """Random numbers from the user's ``seed``."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise UsageError(f"seed is a whole number from 0, not {seed!r}") from None


@dataclass(frozen=True)
class Sample:
    """The values of each group, as distinct values in order with their counts.

    Utilities and VAS scores take few values, so this costs one pass over the rows.
    """

    size: int
    cell: Ints
    value: Floats
    count: Ints
    n: Ints
    missing: Ints

    @classmethod
    def of(cls, values: Floats, groups: Groups) -> Sample:
        position, found = pd.factorize(values, sort=True)
        cell, code, count = groups.tally(position + 1, len(found) + 1)
        seen = code > 0
        n, missing = (
            np.bincount(cell[rows], count[rows], groups.size).astype(np.int64)
            for rows in (seen, ~seen)
        )
        return cls(groups.size, cell[seen], found[code[seen] - 1], count[seen], n, missing)

    def _average(self, values: Floats) -> Floats:
        return np.bincount(self.cell, self.count * values, self.size) / positive(self.n)

    def mean(self) -> Floats:
        # Taken about the least value, so that a constant has exactly no spread.
        least = self.quantile(0)
        return least + self._average(self.value - least[self.cell])

    def moment(self, power: int) -> Floats:
        return self._average((self.value - self.mean()[self.cell]) ** power)

    def sd(self) -> Floats:
        return np.sqrt(self.moment(2) * self.n / positive(self.n - 1))

    def quantile(self, q: float) -> Floats:
        """By linear interpolation: NumPy's default, and R's type 7."""
        ends, values = np.cumsum(self.count), np.append(self.value, np.nan)
        start = np.cumsum(self.n) - self.n
        place = q * (self.n - 1)
        low, high = (
            values[np.searchsorted(ends, start + whole(place), side="right")]
            for whole in (np.floor, np.ceil)
        )
        return np.where(self.n > 0, low + (high - low) * (place % 1), np.nan)

    def mode(self) -> Floats:
        """The most frequent value; of several, the least."""
        order = np.lexsort((-self.count, self.cell))
        cells, first = np.unique(self.cell[order], return_index=True)
        mode = np.full(self.size, np.nan)
        mode[cells] = self.value[order[first]]
        return mode

    def estimate(self, confidence: float) -> dict[str, Any]:
        """n, missing, mean, sd, se, ci_low, ci_high."""
        mean, sd = self.mean(), self.sd()
        se = sd / np.sqrt(positive(self.n))
        low, high = interval(mean, se, self.n - 1, confidence)
        counts = {"n": self.n, "missing": self.missing}
        return counts | {"mean": mean, "sd": sd, "se": se, "ci_low": low, "ci_high": high}

    def describe(self, confidence: float) -> dict[str, Any]:
        """``estimate``, then the quartiles, the mode and the shape."""
        quantiles = {"min": 0, "q1": 0.25, "median": 0.5, "q3": 0.75, "max": 1}
        variance = positive(self.moment(2))
        return (
            self.estimate(confidence)
            | {name: self.quantile(q) for name, q in quantiles.items()}
            | {
                "mode": self.mode(),
                "skewness": self.moment(3) / variance**1.5,
                "kurtosis": self.moment(4) / variance**2,
            }
        )
