"""Mean utility in each health state of a decision model, from repeated measures."""

from __future__ import annotations

import re
from collections.abc import Hashable
from typing import Any, Literal

import numpy as np
import pandas as pd

from qolfast._core.qaly.slips import check_utilities
from qolfast._input.columns import column_of
from qolfast._input.labels import Ints, factorize, labels_of
from qolfast._input.numbers import read_numbers
from qolfast._input.order import encode
from qolfast._input.times import quiet
from qolfast._input.wording import counted, option, warn
from qolfast._system.extras import require
from qolfast._system.memory import check_fits
from qolfast.analysis._covariates import independent, read_covariates, standardised
from qolfast.analysis._groups import By, Floats
from qolfast.analysis._statistics import generator, interval
from qolfast.exceptions import DataError, DataWarning, FitError, UsageError

_OUTPUTS = ("means", "covariance", "correlation", "hesim", "heemod")
_MOST_STATES = 500


def random_intercept(x: Floats, y: Floats, group: Ints) -> tuple[Floats, Floats]:
    """The coefficients and their covariance, by REML, with a random intercept for each group.

    With r the ratio of the variances, the sums s of a group of n rows take r / (1 + n r) s s'
    from the cross-products. So the search for r needs only one matrix for each size of group.
    """
    both, counts = np.column_stack([x, y]), np.bincount(group)
    sums = np.column_stack([np.bincount(group, column) for column in both.T])
    sizes, many = np.unique(counts[counts > 0], return_counts=True)
    between = np.array([sums[counts == n].T @ sums[counts == n] for n in sizes])
    total, df = both.T @ both, len(y) - x.shape[1]

    def solve(log_ratio: float) -> tuple[float, Floats, Floats]:
        ratio = np.exp(log_ratio)
        gram = total - np.tensordot(ratio / (1 + sizes * ratio), between, 1)
        inverse = np.linalg.inv(gram[:-1, :-1])
        beta = inverse @ gram[:-1, -1]
        squares = max(gram[-1, -1] - beta @ gram[:-1, -1], 1e-300)
        logs = many @ np.log1p(sizes * ratio) + np.linalg.slogdet(gram[:-1, :-1])[1]
        return df * np.log(squares) + logs, beta, inverse * squares / df

    start = min(np.arange(-20.0, 17.0), key=lambda at: solve(at)[0])
    best = require("scipy.optimize", "plot").minimize_scalar(
        lambda at: solve(at)[0], bounds=(start - 1, start + 1), options={"xatol": 1e-8}
    )
    return solve(best.x)[1:]


def _parameter_names(states: pd.Index[Any]) -> list[str]:
    """Names that R accepts. heemod evaluates its table, so no other text of the user's goes in."""
    names = ["u_" + re.sub(r"[^A-Za-z0-9]+", "_", str(state)).strip("_") for state in states]
    clash = len(set(names)) < len(names)
    return [f"{name}_{i + 1}" if clash else name for i, name in enumerate(names)]


def _draws(table: pd.DataFrame, covariance: Floats, draws: int, seed: Any) -> pd.DataFrame:
    if not isinstance(draws, int | np.integer) or draws < 1:
        raise UsageError(f"{option('draws')} is a whole number from 1, not {draws!r}")
    size = len(table)
    check_fits(40 * int(draws) * size, f"{draws:,} draws", "Ask for fewer.")
    noise = generator(seed).standard_normal((draws, size)) @ np.linalg.cholesky(covariance).T
    return pd.DataFrame(
        {
            "sample": np.arange(1, draws + 1).repeat(size),
            "state_id": np.tile(np.arange(1, size + 1), draws),
            "state": table["state"].array.take(np.tile(np.arange(size), draws)),
            "value": (table["mean"].to_numpy() + noise).ravel(),
        }
    )


def _written_as(output: str, table: pd.DataFrame, covariance: Floats) -> pd.DataFrame:
    states, mean, se = pd.Index(table["state"]), table["mean"], table["se"]
    if output in ("covariance", "correlation"):
        scale = np.outer(se, se) if output == "correlation" else 1
        return pd.DataFrame(covariance / scale, states, states)
    if output == "hesim":
        numbered = {"state_id": np.arange(1, len(table) + 1), "state": table["state"]}
        return pd.DataFrame(numbered | {"mean": mean, "se": se, "sd": se})
    if output == "heemod":
        psa = [f"normal({m!r}, {s!r})" for m, s in zip(mean.tolist(), se.tolist(), strict=True)]
        bounds = {"low": table["ci_low"], "high": table["ci_high"]}
        return pd.DataFrame(
            {"parameter": _parameter_names(states), "value": mean, **bounds, "psa": psa}
        )
    return table


def utility_by_state(
    frame: pd.DataFrame,
    *,
    id: Hashable,
    state: Hashable,
    utility: Hashable = "utility",
    covariates: By = None,
    missing: Any = (),
    confidence: float = 0.95,
    output: Literal["means", "covariance", "correlation", "hesim", "heemod"] = "means",
    draws: int | None = None,
    seed: int | np.random.Generator | None = None,
) -> pd.DataFrame:
    """Mean utility in each health state, from a mixed model with an intercept for each patient.

    Parameters
    ----------
    frame : pandas, Polars or Arrow table
        A row for each response.
    id, state, utility : column names
        ``state`` is the model's health state at that response, such as "progressed".
    covariates : column names, optional
        To adjust for. The means are then those at the covariates' means.
    missing : list, optional
        Codes that stand for a missing utility.
    confidence : float
        Of the intervals.
    output : {"means", "covariance", "correlation", "hesim", "heemod"}
        The table of means, a matrix of those means, or the table that a package takes.
    draws, seed : int, optional
        Give so many joint normal draws of the means instead, in hesim's layout.

    Returns
    -------
    DataFrame
        By default a row for each state: state, n (of utilities), mean, se, ci_low, ci_high.

    Examples
    --------
    >>> visits = pd.DataFrame(
    ...     {"id": [1, 1, 2, 2, 3, 3], "disease": ["stable", "progressed"] * 3,
    ...      "utility": [0.9, 0.7, 0.8, 0.5, 0.7, 0.6]}
    ... )
    >>> qf.analysis.utility_by_state(visits, id="id", state="disease").iloc[:, :4].round(3)
            state  n  mean     se
    0      stable  3   0.8  0.058
    1  progressed  3   0.6  0.058
    """
    if output not in _OUTPUTS:
        raise UsageError(f"{option('output')} is one of {', '.join(_OUTPUTS)}, not {output!r}")
    if draws is not None and output not in ("means", "hesim"):
        raise UsageError(f"draws come in hesim's layout; leave out {option('output')}")
    patient, _ = labels_of(frame, id, "patient")
    if not len(patient):
        raise DataError("there are no rows to take utilities from")
    cells, column = column_of(frame, utility), column_of(frame, state)
    y = quiet(read_numbers(cells, None, missing))
    check_utilities(cells, y)
    others = read_covariates(frame, covariates, patient, by_patient=False)
    used = ~np.isnan(y + others.sum(axis=1)) & (factorize(column)[0] >= 0)
    if count := int((~np.isnan(y) & ~used).sum()):
        warn(
            DataWarning(
                f"left out: {counted(count, 'row')} with a utility, but no state or covariate"
            )
        )
    # Every state is listed, so that the numbers that hesim knows them by do not move.
    codes, states = encode(column)
    states = states.dropna()
    if len(states) > _MOST_STATES:
        raise DataError(f"column {state!r} has {len(states):,} values, too many for health states")
    y, codes, patient = y[used], codes[used], patient[used]
    n = np.bincount(codes, minlength=len(states))
    seen = np.flatnonzero(n)
    adjusted = standardised(others[used])
    x = np.column_stack([codes[:, None] == seen, adjusted]).astype(np.float64)
    kept = independent(x.T @ x)
    if len(kept) < len(seen) + len(independent(adjusted.T @ adjusted)):
        raise FitError("the covariates tell the states apart, so their effects cannot be separated")
    if len(y) <= len(kept):
        raise FitError(f"{counted(len(y), 'row')} with a utility and a state cannot give an error")
    beta, errors = random_intercept(x[:, kept], y - y.mean(), patient)
    mean, covariance = np.full(len(n), np.nan), np.full((len(n), len(n)), np.nan)
    mean[seen] = beta[: len(seen)] + y.mean()
    covariance[np.ix_(seen, seen)] = errors[: len(seen), : len(seen)]
    se = np.sqrt(covariance.diagonal())
    patients = np.bincount(np.unique(patient * len(n) + codes) % len(n), minlength=len(n))
    low, high = interval(mean, se, patients - 1, confidence)
    table = pd.DataFrame(
        {"state": states, "n": n, "mean": mean, "se": se, "ci_low": low, "ci_high": high}
    )
    if (draws is not None or output in ("hesim", "heemod")) and not n.all():
        raise DataError(
            f"the state {states[int(n.argmin())]!r} has no utilities; leave its rows out"
        )
    return (
        _written_as(output, table, covariance)
        if draws is None
        else _draws(table, covariance, draws, seed)
    )
