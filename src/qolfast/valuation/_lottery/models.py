"""Least squares on state means, and random effects, both with the constant fixed at 1."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qolfast._input.instruments import Instrument
from qolfast._input.instruments import instrument as find_instrument
from qolfast._system.extras import require
from qolfast.exceptions import FitError, IdentificationError, UsageError
from qolfast.valuation._bootstrap import Resampling
from qolfast.valuation._design import check_identified
from qolfast.valuation._estimate import CLUSTERED, Estimate, clustered
from qolfast.valuation._fit import Fit
from qolfast.valuation._lottery.checks import bands, flags
from qolfast.valuation._lottery.specification import Specification, select
from qolfast.valuation._lottery.valuations import (
    NAME,
    Floats,
    Means,
    Valuations,
    holds_means,
    read_means,
    read_valuations,
)
from qolfast.valuation._random_intercept import RandomIntercept
from qolfast.valuation._table import Table

_NEEDS_ROWS = "needs one row for each valuation (respondent, state, value), not state means"


def fit_means(
    table: Any,
    instrument: str | Instrument,
    *,
    method: str = "ple",
    most: bool = False,
    merge: str | Iterable[str] | None = None,
    alpha: float = 0.05,
    exclude: bool = False,
    trim: float = 0.0,
    cluster: bool | None = None,
) -> Fit:
    """Least squares on the states' mean utilities, each weighted by its number of valuations.

    Args:
        table: Columns `state`, `mean` and `n`; or `respondent`, `state` and either `value` (the
            utility) or `probability` (of indifference), with `vas` and `method` if there are any.
        method: "ple" or "sg": which rows to use, and how to read `probability`.
        most: Add the term MOST, a further loss when any dimension is at its worst level.
        merge: Levels, such as "rl3", that share the decrement of the level before. "wald" merges
            every step that is not significant at `alpha`; "inconsistent" only the reversed ones.
        exclude: Leave out the respondents that `flag_lottery` marks.
        trim: Leave out this share of the valuations, lowest first.
        cluster: Cluster the errors by respondent: the default when the table has respondents.
            Otherwise the errors come from the scatter of the means about the model.
    """
    system, source = find_instrument(instrument), Table(table, NAME)
    if not 0 <= trim < 1:
        raise UsageError(f"trim must be a share from 0 up to 1, not {trim!r}")
    rows = None
    notes: list[str] = []
    if holds_means(source):
        for option, used in {"exclude": exclude, "trim": trim, "cluster": cluster}.items():
            if used:
                raise UsageError(f"{option} {_NEEDS_ROWS}")
        means = read_means(source, system, method)
    else:
        rows, notes = _read(source, system, method, exclude)
        means = rows.means(_kept(rows, trim))
        if trim:
            notes.append(f"The lowest {100 * trim:g}% of the valuations were left out.")
    estimator = partial(_estimate_means, means, None if cluster is False else rows, trim)
    specification, estimate, steps = select(estimator, system, most, merge, alpha)
    resampling: Resampling | str = f"it {_NEEDS_ROWS}"
    if rows is not None:
        refit = partial(_refit_means, specification, rows, trim)
        resampling = Resampling(len(rows.respondents), refit)
    return _result("OLS on state means", specification, estimate, means, resampling, notes + steps)


def fit_random_effects(
    data: Any,
    instrument: str | Instrument,
    *,
    method: str = "ple",
    most: bool = False,
    merge: str | Iterable[str] | None = None,
    alpha: float = 0.05,
    exclude: bool = False,
    cluster: bool = True,
) -> Fit:
    """A random intercept for each respondent, by maximum likelihood, with the constant fixed.

    The arguments are those of `fit_means`, with one row for each valuation. `cluster=False`
    gives the errors that assume one variance in every state.
    """
    system = find_instrument(instrument)
    rows, notes = _read(Table(data, NAME), system, method, exclude)

    def model(specification: Specification) -> RandomIntercept:
        matrix = specification.matrix(rows.states)[rows.state]
        return RandomIntercept(matrix, 1 - rows.value, rows.respondent, specification.names)

    specification, estimate, steps = select(
        lambda each: model(each).estimate(cluster=cluster), system, most, merge, alpha
    )
    resampling = Resampling(len(rows.respondents), model(specification).refit)
    return _result(
        "Random effects", specification, estimate, rows.means(), resampling, notes + steps
    )


def trimming_sensitivity(
    data: Any,
    instrument: str | Instrument,
    *,
    shares: Sequence[float] = (0.0, 0.05, 0.10, 0.20),
    **options: Any,
) -> pd.DataFrame:
    """The means model without the lowest valuations: one column for each share left out.

    The rows are the numbers of valuations and states kept, the worst state's utility, the error
    bands and the coefficients. `options` go to `fit_means`.
    """
    fits = {share: fit_means(data, instrument, trim=share, **options) for share in shares}
    columns = {
        share: pd.concat([pd.Series({"Valuations": fit.nobs, **fit.statistics}), fit.params])
        for share, fit in fits.items()
    }
    return pd.concat(columns, axis=1, sort=False).rename_axis(columns="trim")


def _read(
    table: Table, instrument: Instrument, method: str, exclude: bool
) -> tuple[Valuations, list[str]]:
    rows, notes = read_valuations(table, instrument, method), []
    if others := len(table) - len(rows.value):
        notes.append(f"{others:,} rows whose method is not {method} were left out.")
    if exclude:
        reasons = flags(rows)["reason"].to_numpy()
        if not (reasons == "").any():
            raise FitError("every respondent is inconsistent or accepts no risk")
        rows = rows.of(reasons == "")
        notes.append(
            f"Respondents excluded: {(reasons == 'inconsistent').sum():,} inconsistent, and "
            f"{(reasons == 'no risk').sum():,} more who accepted no risk."
        )
    return rows, notes


def _kept(rows: Valuations, trim: float, counts: NDArray[np.intp] | None = None) -> Floats:
    """Each valuation's weight. Ties at the cut share it, so the order of rows does not matter."""
    weights: Floats = np.ones(len(rows.value))
    if counts is not None:
        weights *= counts[rows.respondent]
    if not trim:
        return weights
    rank = np.unique(rows.value, return_inverse=True)[1]
    tied = np.bincount(rank, weights)
    above = (np.cumsum(tied) - trim * tied.sum()).round(9)
    return np.asarray(weights * (above / tied.clip(1)).clip(0, 1)[rank])


def _least_squares(specification: Specification, means: Means) -> Any:
    matrix = specification.matrix(means.levels)
    check_identified(matrix, specification.names, "states")
    regression = require("statsmodels.regression.linear_model", "fit")
    return regression.WLS(1 - means.mean, matrix, weights=means.n, hasconst=False).fit()


def _estimate_means(
    means: Means, rows: Valuations | None, trim: float, specification: Specification
) -> Estimate:
    result, names = _least_squares(specification, means), specification.names
    # With as many parameters as states the fit is exact and its likelihood unbounded.
    llf = float(result.llf) if result.df_resid and result.ssr else None
    if rows is None:
        if not result.df_resid:
            raise IdentificationError(
                f"not identified: the standard errors, because {len(names)} parameters "
                f"need more than {len(means.mean)} state means"
            )
        kind = "from the scatter of the state means"
        return Estimate(names, result.params, result.cov_params(), llf, kind)
    # The weighted fit to the means is the plain fit to the valuations, so it has their scores.
    matrix = specification.matrix(rows.states)[rows.state]
    residuals = _kept(rows, trim) * (1 - rows.value - matrix @ result.params)
    scores = np.zeros((len(rows.respondents), len(names)))
    np.add.at(scores, rows.respondent, matrix * residuals[:, None])
    covariance = clustered(result.normalized_cov_params, scores)
    return Estimate(names, result.params, covariance, llf, CLUSTERED)


def _refit_means(
    specification: Specification, rows: Valuations, trim: float, counts: NDArray[np.intp]
) -> Floats:
    means = rows.means(_kept(rows, trim, counts))
    return np.asarray(_least_squares(specification, means).params)


def _result(
    title: str,
    specification: Specification,
    estimate: Estimate,
    means: Means,
    resampling: Resampling | str,
    notes: list[str],
) -> Fit:
    predicted = specification.predict(means.levels, estimate.params)
    worst = np.array([specification.instrument.levels], dtype=np.int8)
    return Fit(
        estimate,
        method=f"{title}, constant fixed at 1",
        instrument=specification.instrument,
        nobs=round(float(means.n.sum())),
        model=specification.model,
        predictions=means.frame().assign(predicted=predicted).copy,
        resampling=resampling,
        statistics={
            "States": len(predicted),
            "Worst state": float(specification.predict(worst, estimate.params)[0]),
            **bands(means, predicted),
        },
        notes=notes,
    )
