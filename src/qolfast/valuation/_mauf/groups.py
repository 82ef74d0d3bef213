"""From the two groups' person-means to utilities on one scale.

Group A holds the worst state ("pits") to be no better than dead, and rates from pits (0) to full
health (1). Group B holds dead to be worse, and rates from dead (0).
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qolfast._input.numbers import read_numbers
from qolfast.exceptions import DataError, FitError, IdentificationError

Floats = NDArray[np.float64]

GROUPS = ("A", "B")
VAS, SG = 0, 1
# The first two states of every table of means. Group g's other anchor is state g.
DEAD, PITS = 0, 1
ANCHORS = ("dead", "pits")


def power_curve(values: Any, utilities: Any) -> tuple[float, float]:
    """The exponent of u = v^exponent, and the fit's R squared, not corrected for the mean.

    It is the straight line through the origin of log utility on log value. Both are on the scale
    from 0 to 1, so divide a VAS by 100.

    Parameters
    ----------
    values : array-like
        The markers' VAS values.
    utilities : array-like
        Their standard-gamble utilities.

    Returns
    -------
    tuple of float
        The exponent and R squared.

    Examples
    --------
    >>> round(qf.valuation.power_curve([0.25, 0.64], [0.5, 0.8])[0], 6)
    0.5
    """
    v, u = read_numbers(values, "values"), read_numbers(utilities, "utilities")
    if v.ndim != 1 or v.shape != u.shape:
        raise DataError("a power curve needs two lists of the same length")
    for name, each in (("value", v), ("utility", u)):
        if not (usable := (each > 0) & (each <= 1)).all():
            raise FitError(
                f"a power curve on logs needs each {name} above 0 and at most 1, "
                f"not {each[usable.argmin()]:g}"
            )
    x, y = np.log(v), np.log(u)
    if not x @ y:
        raise IdentificationError(
            "not identified: the exponent, which needs a state with value and utility below 1"
        )
    return float(x @ y / (x @ x)), float((x @ y) ** 2 / ((x @ x) * (y @ y)))


@dataclass(frozen=True)
class PersonMeans:
    """`means` is (group, VAS or SG, state), NaN where unrated; `shares` are the groups' sizes."""

    means: Floats
    shares: Floats

    @property
    def present(self) -> list[int]:
        return [group for group, share in enumerate(self.shares) if share > 0]

    def curves(self, markers: NDArray[np.bool_]) -> Floats:
        """Each group's exponent and R squared, from those `markers` that it rated both ways."""
        curves = np.full((len(GROUPS), 2), np.nan)
        for group in self.present:
            both = markers & np.isfinite(self.means[group]).all(axis=0)
            if not both.any():
                raise IdentificationError(
                    f"not identified: the exponent of group {GROUPS[group]}, which has no marker "
                    "state with both a VAS and a standard gamble"
                )
            try:
                curves[group] = power_curve(*self.means[group][:, both])
            except FitError as error:
                raise type(error)(f"the marker states of group {GROUPS[group]}: {error}") from None
        return curves

    def converted(self, exponents: Floats) -> Floats:
        """(group, state): the VAS as utility. A mean below the lower anchor stays below it."""
        values = self.means[:, VAS]
        powers = np.sign(values) * np.abs(values) ** exponents[:, None]
        return np.where(np.isnan(exponents)[:, None], np.nan, powers)

    def direct(self, exponents: Floats) -> Floats:
        """(group, state): the standard gamble where there is one, otherwise the converted VAS."""
        gambles = self.means[:, SG]
        return np.where(np.isnan(gambles), self.converted(exponents), gambles)

    def pooled(self, utilities: Floats, exponents: Floats) -> Floats:
        """The groups' (group, state) `utilities` as one row, from pits (0) to full health (1).

        Group B's are rescaled by its utility for pits, which puts its dead below 0. The groups
        then count by their sizes; a state that only one of them rated has that one's utility.
        """
        anchors = self.direct(exponents)[[0, 1], [DEAD, PITS]]
        for group in self.present:
            if not anchors[group] < 1:
                cause = (
                    "never valued it"
                    if np.isnan(anchors[group])
                    else "holds it equal to full health"
                )
                raise IdentificationError(
                    f"not identified: {ANCHORS[group]}, because group {GROUPS[group]} {cause}"
                )
        scaled = utilities.copy()
        scaled[:, [DEAD, PITS]] = np.diag(anchors)
        scaled[1] = (scaled[1] - anchors[1]) / (1 - anchors[1])
        weights = self.shares[:, None] * np.isfinite(scaled)
        total = weights.sum(axis=0)
        pooled = (weights * np.nan_to_num(scaled)).sum(axis=0) / np.where(total > 0, total, np.nan)
        return np.asarray(pooled)
