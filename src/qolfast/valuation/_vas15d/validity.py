"""The models against each other and against own VAS, and the equations that convert them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import betainc

from qolfast._core.score import score
from qolfast._input.complaints import refuse
from qolfast._input.containers import like
from qolfast._input.numbers import read_numbers
from qolfast.exceptions import DataError, UsageError
from qolfast.valuation._columns import read_vas
from qolfast.valuation._table import Table
from qolfast.valuation._vas15d.ratings import FIFTEEN_D, Ratings

if TYPE_CHECKING:
    from qolfast._core.value_set import ValueSet

Floats = NDArray[np.float64]

# Model 2 = intercept + slope x: the paper's Figure 3, and its regression on the Finnish score.
_EQUATIONS = {
    "m1": (0.00575, 0.994),
    "m3": (0.860, 0.178),
    "m4": (0.891, 0.168),
    "m5": (0.687, 0.304),
    "m6": (1.009, 0.085),
    "vas": (0.658, 0.326),
    "finnish": (0.105, 0.890),
}
# For these, x is ln(score + shift); for the others it is the score.
_SHIFTS = {"m3": 1, "m4": 1, "m6": 0}
_PUBLISHED = {model: f"15d-dk-m{model}" for model in range(1, 7)} | {2: "15d-dk"}


def _regressor(scores: Floats, source: str) -> Floats:
    """NaN where the logarithm does not exist."""
    if source not in _SHIFTS:
        return scores
    shifted = scores + _SHIFTS[source]
    return np.log(np.where(shifted > 0, shifted, np.nan))


def convert_15d(scores: Any, source: str) -> Any:
    """Estimate Danish model 2 scores from other scores, by the study's regression equations.

    `source` is "m1", "m3", "m4", "m5", "m6", "vas" (own VAS/100) or "finnish" (the Finnish
    weights). Takes a number, an array or a Series, and gives the same back; NaN stays NaN.
    Where the states are known, score them instead.

    Parameters
    ----------
    scores : array-like
        The scores to convert.
    source : str
        What they are.

    Returns
    -------
    float, array or Series
        Model 2 scores.

    Examples
    --------
    >>> round(qf.valuation.convert_15d(0.9, "finnish"), 3)
    0.906
    """
    if source not in _EQUATIONS:
        raise UsageError(f"source must be one of {', '.join(_EQUATIONS)}, not {source!r}")
    values = read_numbers(scores, "scores")
    x = _regressor(values, source)
    causes = {
        "is above 1" + ("; divide a VAS by 100" if source == "vas" else ""): values > 1 + 1e-9,
        f"is too low for the logarithm in the equation for {source}": np.isnan(x)
        > np.isnan(values),
    }
    for cause, bad in causes.items():
        refuse(values, np.asarray(bad), cause, "scores")
    intercept, slope = _EQUATIONS[source]
    return like(np.asarray(intercept + slope * x), scores)


def own_health(table: Table) -> tuple[NDArray[np.int8], Floats]:
    """The levels and VAS/100 (NaN if blank) of the rows that give a state."""
    given = ~table.blank("state")
    if not given.any():
        raise DataError(f"the {table.name} gives no respondent's own state")
    table = Table(table.frame[given], table.name)
    return table.levels("state", FIFTEEN_D), read_vas(table)


class Validity(NamedTuple):
    """The tables of `convergent_validity`."""

    descriptives: pd.DataFrame
    correlations: pd.DataFrame
    pvalues: pd.DataFrame
    conversions: pd.DataFrame


def convergent_validity(
    data: Any, value_sets: Mapping[int, str | ValueSet] | None = None
) -> Validity:
    """Score respondents' own 15D states by each model, and compare with their own VAS.

    Parameters
    ----------
    data : DataFrame
        Columns `state` and `vas` (0 to 100); of a rating table, the task "own" is used.
    value_sets : mapping, optional
        The value set of each model number, 2 among them; by default the Danish six.

    Returns
    -------
    tuple of DataFrame
        `descriptives` of each score; their Pearson `correlations` and `pvalues`; and `conversions`,
        the regression of model 2 on each of the others, in the study's forms.

    Examples
    --------
    >>> means = pd.read_csv("docs/examples/15d_dk_means.csv")
    >>> ratings = qf.valuation.simulate_15d(means, seed=1)
    >>> len(qf.valuation.convergent_validity(ratings).conversions)
    6
    """
    from scipy import stats

    chosen = dict(_PUBLISHED if value_sets is None else value_sets)
    if 2 not in chosen or not set(chosen) <= set(_PUBLISHED):
        raise UsageError("value_sets maps model numbers from 1 to 6, with 2 among them, to sets")
    table = Table(data, "rating table", ["state", "vas"])
    levels, vas = own_health(Ratings(data).part("own") if "task" in table else table)
    scores = pd.DataFrame({f"m{n}": score(levels, chosen[n]) for n in sorted(chosen)})
    scores["vas"] = vas
    descriptives = scores.agg(["count", "mean", "std", "median", "min", "max"]).T
    descriptives = descriptives.rename(columns={"count": "n", "std": "sd"}).astype({"n": int})
    for name, limit in {"model2_min": scores["m2"].min(), "0": 0.0}.items():
        descriptives[f"percent_below_{name}"] = 100 * (scores < limit).sum() / scores.count()
    conversions = {}
    for source in scores.columns.drop("m2"):
        x = _regressor(scores[source].to_numpy(), source)
        x, y = x[np.isfinite(x)], scores["m2"].to_numpy()[np.isfinite(x)]
        if len(x) < 3 or not (np.ptp(x) and np.ptp(y)):
            raise DataError(f"{source} and m2 need at least 3 respondents whose scores vary")
        line = stats.linregress(x, y)
        shift = _SHIFTS.get(source)
        form = {None: source, 0: f"ln({source})", 1: f"ln({source} + 1)"}[shift]
        conversions[source] = [form, len(x), line.intercept, line.slope, line.rvalue**2]
    correlations, given = scores.corr(), scores.notna().astype(int)
    # Pearson's t test, as a beta distribution, on the pairs that are not missing.
    tails = betainc((given.T @ given - 2) / 2, 0.5, (1 - correlations**2).clip(0))
    pvalues = pd.DataFrame(tails, index=scores.columns, columns=scores.columns)
    return Validity(
        descriptives,
        correlations,
        pvalues.mask(np.eye(len(pvalues), dtype=bool)),
        pd.DataFrame.from_dict(
            conversions, orient="index", columns=["x", "n", "intercept", "slope", "r_squared"]
        ),
    )
