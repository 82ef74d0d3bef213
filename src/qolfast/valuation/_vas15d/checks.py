"""The study's checks of its ratings: consistency, reliability, and differences between samples."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
import pandas as pd

from qolfast._input.numbers import read_numbers
from qolfast.exceptions import DataError
from qolfast.valuation._vas15d.ratings import DIMENSIONS, Ratings


def level_consistency(data: Any, *, by: str | None = None, complete: bool = True) -> pd.DataFrame:
    """How many respondents rate a dimension's levels in their logical order. Ties are consistent.

    As in the study, only those who rated every level of every dimension count; `complete=False`
    asks only for every level of the dimension. `by` names a column, such as "sample", to split on.

    Parameters
    ----------
    data : DataFrame
        The rating table, as for `fit_15d`.
    by : str, optional
        A column, such as "sample", that splits the respondents into groups.
    complete : bool
        Whether only those who rated all 60 levels count.

    Returns
    -------
    DataFrame
        The counts and shares for each dimension.

    Examples
    --------
    >>> means = pd.read_csv("docs/examples/15d_dk_means.csv")
    >>> ratings = qf.valuation.simulate_15d(means, seed=1)
    >>> len(qf.valuation.level_consistency(ratings))
    15
    """
    ratings = Ratings(data)
    scores = ratings.scores("level")
    scores = scores.dropna() if complete else scores
    if scores.empty:
        raise DataError("no respondent rated every level of every dimension")
    steps = np.diff(scores.to_numpy().reshape(len(scores), len(DIMENSIONS), -1), axis=2)
    wrong = np.where(np.isnan(steps).any(axis=2), np.nan, (steps > 0).any(axis=2))
    table = pd.DataFrame(wrong, index=scores.index, columns=DIMENSIONS)

    def tally(part: pd.DataFrame) -> pd.DataFrame:
        counts = {"respondents": part.count(), "inconsistent": part.sum().astype(int)}
        return pd.DataFrame(counts | {"percent_inconsistent": 100 * part.mean()})

    if by is None:
        return tally(table)
    groups = table.groupby(ratings.labels("level", by, scores), sort=False)
    return pd.DataFrame(pd.concat({label: tally(part) for label, part in groups}, names=[by]))


def reliability(first: Any, second: Any) -> pd.Series[float]:
    """How two sets of weights or scores agree: correlations, and `first` regressed on `second`.

    The sets agree if the intercept is near 0 and the slope near 1; `intercept_p` and `unit_slope_p`
    test just that, and `slope_t` tests the slope against 0. Two Series are matched by their index.
    Pairs with a missing value are left out.

    Parameters
    ----------
    first : array-like
        One set of weights or scores.
    second : array-like
        The other.

    Returns
    -------
    Series
        The correlations, the regression and its tests.

    Examples
    --------
    >>> means = pd.read_csv("docs/examples/15d_dk_means.csv")
    >>> found = qf.valuation.reliability(means.top_sample1, means.top_sample2)
    >>> round(float(found["pearson"]), 3)
    0.962
    """
    from scipy import stats

    if isinstance(first, pd.Series) and isinstance(second, pd.Series):
        first, second = first.align(second, join="inner")
    y, x = read_numbers(first, "first"), read_numbers(second, "second")
    if y.ndim != 1 or x.shape != y.shape:
        raise DataError("reliability needs two lists of the same length")
    both = np.isfinite(x + y)
    x, y = x[both], y[both]
    if len(x) < 3 or not (np.ptp(x) and np.ptp(y)):
        raise DataError("reliability needs at least 3 pairs, and values that vary in each set")
    line, ranks = stats.linregress(x, y), stats.spearmanr(x, y)
    found = {
        "n": len(x),
        "pearson": line.rvalue,
        "pearson_p": line.pvalue,
        "spearman": ranks.statistic,
        "spearman_p": ranks.pvalue,
        "intercept": line.intercept,
        "slope": line.slope,
        "r_squared": line.rvalue**2,
    }
    # An exact line has no error: its t is infinite, or undefined where the null holds exactly.
    with np.errstate(divide="ignore", invalid="ignore"):
        found["slope_t"] = line.slope / line.stderr
        tests = {
            "intercept": line.intercept / line.intercept_stderr,
            "unit_slope": (line.slope - 1) / line.stderr,
        }
    for name, t in tests.items():
        found |= {f"{name}_t": t, f"{name}_p": 2 * stats.t.sf(abs(t), len(x) - 2)}
    return pd.Series(found, name="reliability")


def anova_tukey(data: Any, *, task: str = "level", by: str = "duration") -> pd.DataFrame:
    """Test each level value, or each weight, for differences between the groups in column `by`.

    One row for each thing rated and pair of groups: the one-way ANOVA over all groups (`F`,
    `anova_p`), and the pair's `difference` (second less first) with its `se` and Tukey-Kramer
    `tukey_p`. `task` is "level", "top" or "bottom".

    Parameters
    ----------
    data : DataFrame
        The rating table, as for `fit_15d`.
    task : str
        "level", "top" or "bottom".
    by : str
        The column that gives the groups.

    Returns
    -------
    DataFrame
        A row for each thing rated and pair of groups.

    Examples
    --------
    >>> means = pd.read_csv("docs/examples/15d_dk_means.csv")
    >>> ratings = qf.valuation.simulate_15d(means, seed=1)
    >>> "tukey_p" in qf.valuation.anova_tukey(ratings, task="top", by="sample")
    True
    """
    from scipy import stats

    ratings = Ratings(data)
    scores = ratings.scores(task)
    labels = ratings.labels(task, by, scores)
    if labels.nunique() < 2:
        raise DataError(f"the task {task!r} has one {by} only, so there is nothing to compare")
    rows = []
    for item, column in scores.items():
        place = dict(
            zip(scores.columns.names, item if isinstance(item, tuple) else (item,), strict=True)
        )
        groups = {label: x.to_numpy() for label, x in column.dropna().groupby(labels, sort=False)}
        freedom = sum(map(len, groups.values())) - len(groups)
        squares = sum(len(x) * x.var() for x in groups.values())
        if len(groups) < 2 or squares < 1e-24:
            name = " ".join(map(str, place.values()))
            raise DataError(f"{name} needs ratings that vary, from at least two values of {by!r}")
        anova = stats.f_oneway(*groups.values())
        for (first, a), (second, b) in itertools.combinations(groups.items(), 2):
            error = np.sqrt(squares / freedom * (1 / len(a) + 1 / len(b)))
            difference = b.mean() - a.mean()
            tail = stats.studentized_range.sf(
                np.sqrt(2) * abs(difference) / error, len(groups), freedom
            )
            rows.append(
                place
                | {"F": anova.statistic, "anova_p": anova.pvalue, "first": first, "second": second}
                | {"difference": difference, "se": error, "tukey_p": float(tail)}
            )
    return pd.DataFrame(rows)
