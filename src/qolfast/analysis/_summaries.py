"""Summaries of utilities, VAS scores and any other column of numbers."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from qolfast._input.numbers import VAS_LIMITS, numbers_of
from qolfast.analysis._groups import By, Groups, percent
from qolfast.analysis._pairs import Against, Pairs
from qolfast.analysis._responses import Errors
from qolfast.analysis._statistics import Sample

# People favour multiples of 5, so each has the band around it; the ends of the scale stand alone.
_VAS_LOW = np.array([0, 1, 2, *range(3, 94, 5), 98, 99, 100])
_VAS_HIGH = np.append(_VAS_LOW[1:] - 1, 100)


def summarize(
    frame: pd.DataFrame,
    column: Hashable = "utility",
    *,
    by: By = None,
    missing: Any = (),
    confidence: float = 0.95,
) -> pd.DataFrame:
    """A column's mean with its interval, its quartiles and its shape.

    n, missing, mean, sd, se, ci_low, ci_high, min, q1, median, q3, max, mode, skewness, kurtosis.
    The interval is Student's, for the mean. Skewness and kurtosis are plain moment ratios, so a
    normal sample has a kurtosis near 3.

    Parameters
    ----------
    frame : pandas, Polars or Arrow table
        A row for each response.
    column : column name
        Holds the numbers.
    by : column names, optional
        To split by.
    missing : list, optional
        Codes that stand for no answer.
    confidence : float
        Of the interval.

    Returns
    -------
    DataFrame
        A row for each group.

    Examples
    --------
    >>> trial = pd.read_csv("docs/examples/trial.csv")
    >>> trial["utility"] = qf.score(trial, "eq5d5l-dk")
    >>> table = qf.analysis.summarize(trial, by="arm")
    >>> table[["arm", "n", "mean"]].head(2).round(2)
             arm    n  mean
    0    control  290  0.78
    1  treatment  292  0.86
    """
    groups = Groups.of(frame, by)
    return groups.table(Sample.of(numbers_of(frame, column, missing), groups).describe(confidence))


def vas_summary(
    frame: pd.DataFrame,
    column: Hashable = "vas",
    *,
    by: By = None,
    missing: Any = (),
    errors: Errors = "raise",
    confidence: float = 0.95,
) -> pd.DataFrame:
    """``summarize`` for a visual analogue scale, where a score outside 0 to 100 is invalid.

    Parameters
    ----------
    frame : pandas, Polars or Arrow table
        A row for each response.
    column : column name
        Holds the numbers.
    by : column names, optional
        To split by.
    missing : list, optional
        Codes that stand for no answer.
    errors : {"raise", "nan"}
        Whether an invalid score is an error, or is missing.
    confidence : float
        Of the interval.

    Returns
    -------
    DataFrame
        A row for each group.

    Examples
    --------
    >>> trial = pd.read_csv("docs/examples/trial.csv")
    >>> table = qf.analysis.vas_summary(trial, by="arm")
    >>> table[["arm", "n", "mean"]].head(2).round(2)
             arm    n   mean
    0    control  297  70.64
    1  treatment  296  75.02
    """
    groups = Groups.of(frame, by)
    scores = numbers_of(frame, column, missing, errors, VAS_LIMITS)
    return groups.table(Sample.of(scores, groups).describe(confidence))


def vas_distribution(
    frame: pd.DataFrame,
    column: Hashable = "vas",
    *,
    by: By = None,
    missing: Any = (),
    errors: Errors = "raise",
) -> pd.DataFrame:
    """VAS scores counted in bands around the multiples of 5: low, high, midpoint, n, percent.

    A fractional score goes with the nearest whole one.

    Parameters
    ----------
    frame : pandas, Polars or Arrow table
        A row for each response.
    column : column name
        Holds the numbers.
    by : column names, optional
        To split by.
    missing : list, optional
        Codes that stand for no answer.
    errors : {"raise", "nan"}
        Whether an invalid score is an error, or is missing.

    Returns
    -------
    DataFrame
        A row for each group and band.

    Examples
    --------
    >>> trial = pd.read_csv("docs/examples/trial.csv")
    >>> table = qf.analysis.vas_distribution(trial)
    >>> table[["low", "high", "n"]].head(2)
       low  high  n
    0    0     0  0
    1    1     1  0
    """
    groups = Groups.of(frame, by)
    scores = numbers_of(frame, column, missing, errors, VAS_LIMITS)
    seen = ~np.isnan(scores)
    band = np.searchsorted(_VAS_HIGH, np.arange(101))[(scores[seen] + 0.5).astype(np.int64)]
    n = groups.rows(seen).count(band, len(_VAS_LOW))
    return groups.crossed(
        {"low": _VAS_LOW, "high": _VAS_HIGH, "midpoint": (_VAS_LOW + _VAS_HIGH) // 2},
        {"n": n, "percent": percent(n, n.sum(axis=1, keepdims=True))},
    )


def mean_change(
    frame: pd.DataFrame,
    column: Hashable = "utility",
    *,
    id: Hashable,
    time: Hashable,
    by: By = None,
    visits: Any = None,
    against: Against = "baseline",
    missing: Any = (),
    confidence: float = 0.95,
) -> pd.DataFrame:
    """The mean change within patients: before, after, n, missing, mean, sd, se, ci_low, ci_high.

    ``n`` counts those with a value at both visits, and the interval is the paired t test's.

    Parameters
    ----------
    frame : pandas, Polars or Arrow table
        A row for each response.
    column : column name
        Holds the numbers.
    id : column name
        The patient.
    time : column name
        The visit.
    by : column names, optional
        To split by.
    visits : list, optional
        The visits to use, in order.
    against : {"baseline", "previous"}
        What each later visit is paired with.
    missing : list, optional
        Codes that stand for no answer.
    confidence : float
        Of the interval.

    Returns
    -------
    DataFrame
        A row for each group and later visit.

    Examples
    --------
    >>> trial = pd.read_csv("docs/examples/trial.csv")
    >>> trial["utility"] = qf.score(trial, "eq5d5l-dk")
    >>> table = qf.analysis.mean_change(trial, id="patient", time="visit")
    >>> table[["after", "n", "mean"]].head(2).round(2)
          after    n  mean
    0   month 6  192  0.10
    1  month 12  186  0.13
    """
    values = np.append(numbers_of(frame, column, missing), np.nan)
    pairs = Pairs.of(frame, id, time, by, visits, against, ~np.isnan(values[:-1]))
    change = values[pairs.after] - values[pairs.before]
    return pairs.groups.table(Sample.of(change, pairs.groups).estimate(confidence))
