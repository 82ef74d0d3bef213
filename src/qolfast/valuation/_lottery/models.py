"""Least squares on state means, and random effects, both with the constant fixed at 1."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import chdtrc

from qolfast._core.scrutiny import Finding
from qolfast._input.instruments import Instrument
from qolfast._input.instruments import instrument as find_instrument
from qolfast._system.extras import require
from qolfast.exceptions import FitError, FitWarning, IdentificationError, UsageError
from qolfast.valuation._bootstrap import Resampling
from qolfast.valuation._design import Design, check_identified
from qolfast.valuation._estimate import Estimate, Solution, from_scores
from qolfast.valuation._fit import Fit, checked, fit_sample
from qolfast.valuation._interactions import read_interactions
from qolfast.valuation._lottery.checks import bands, flags
from qolfast.valuation._lottery.valuations import (
    NAME,
    Floats,
    Means,
    Valuations,
    holds_means,
    made_by,
    read_means,
    read_sample,
    valuations_of,
)
from qolfast.valuation._random_intercept import RandomIntercept
from qolfast.valuation._sample import Sample
from qolfast.valuation._selection import Merging, Selected, steps
from qolfast.valuation._table import Table

_MEANS = "OLS on state means"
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
    interactions: str | Iterable[str] | None = None,
    weights: Any = None,
    monotone: bool = False,
    robust: bool = False,
) -> Fit:
    """Least squares on the states' mean utilities, each weighted by its number of valuations.

    Parameters
    ----------
    table : DataFrame
        Columns `state`, `mean` and `n`; or `respondent`, `state` and either `value` (the utility)
        or `probability` (of indifference), with `vas` and `method` if there are any.
    instrument : str or Instrument
        The instrument whose states are valued.
    method : str
        "ple" or "sg": which rows to use, and how to read `probability`.
    most : bool
        Add the term MOST, a further loss when any dimension is at its worst level.
    merge : str or list of str, optional
        Levels, such as "rl3", that share the decrement of the level before. "wald" merges every
        step that is not significant at `alpha`; "inconsistent" only the reversed ones.
    alpha : float
        The level of significance.
    exclude : bool
        Leave out the respondents that `flag_lottery` marks.
    trim : float
        Leave out this share of the valuations, lowest first.
    cluster : bool, optional
        Cluster the errors by respondent: the default when the table has respondents. Otherwise the
        errors come from the scatter of the means about the model.
    interactions : str or list of str, optional
        Further terms: "pf56:pain56" (all at those levels), "pf6|pain6" (any of them), "pf:pain"
        (the product of each level less 1) or "most".
    weights : str, Series or mapping, optional
        Survey weights: a column's name, or weights by respondent as from `rake`.
    monotone : bool
        Whether to take the best fit in which no step between levels, and no constant, is below 0.
    robust : bool
        Whether to leave out the respondents who alone move the value set by more than its standard
        error.

    Returns
    -------
    Fit
        The estimates, their errors, the cautions and the value set.

    Examples
    --------
    >>> rows = qf.valuation.simulate_lottery(seed=1)
    >>> round(qf.valuation.fit_means(rows, "sf6d", monotone=True).statistics["Worst state"], 1)
    -0.4
    """
    system, source = find_instrument(instrument), Table(table, NAME)
    if not 0 <= trim < 1:
        raise UsageError(f"trim must be a share from 0 up to 1, not {trim!r}")
    design = Design(system, interactions=read_interactions(system, interactions, most))
    merging = Merging.of(merge, alpha, monotone)
    if holds_means(source):
        given = {"exclude": exclude, "trim": trim, "cluster": cluster, "robust": robust}
        for name, used in (given | {"weights": weights is not None}).items():
            if used:
                raise UsageError(f"{name} {_NEEDS_ROWS}")
        means = read_means(source, system, method)
        selected = merging.select(partial(_solve_means, means), design)
        return checked(_result(_MEANS, selected, means, None, []), monotone=not monotone)
    sample, notes = _read(source, system, method, exclude)
    if trim:
        notes.append(f"The lowest {100 * trim:g}% of the valuations were left out.")

    def build(sample: Sample) -> Fit:
        rows = valuations_of(sample, system, method)
        solve = partial(_solve_rows, rows, sample.weights, trim, cluster is not False)
        means = rows.means(_kept(rows, trim, sample.weights))
        fit = _result(_MEANS, merging.select(solve, design), means, sample, notes)
        fit.nobs = round(float(_kept(rows, trim).sum()))
        return fit

    return fit_sample(build, sample.weighted(weights), robust, monotone=not monotone)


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
    interactions: str | Iterable[str] | None = None,
    weights: Any = None,
    monotone: bool = False,
    robust: bool = False,
) -> Fit:
    """A random intercept for each respondent, by maximum likelihood, with the constant fixed.

    The arguments are those of `fit_means`, with one row for each valuation. `cluster=False`
    gives the errors that assume one variance in every state.

    Parameters
    ----------
    data : DataFrame
        A row for each valuation, as for `fit_means`.
    instrument : str or Instrument
        The instrument whose states are valued.
    method : str
        "ple" (lottery equivalent) or "sg" (standard gamble).
    most : bool
        Add the term MOST, a further loss when any dimension is at its worst level.
    merge : str or list of str, optional
        Levels, such as "ua5", that share the decrement of the level before. "wald" merges every
        step that is not significant at `alpha`; "inconsistent" only the reversed ones.
    alpha : float
        The level of significance.
    exclude : bool
        Leave out the respondents that `flag_lottery` marks.
    cluster : bool
        Whether to cluster the standard errors by respondent.
    interactions : str or list of str, optional
        Further terms: "pf56:pain56" (all at those levels), "pf6|pain6" (any of them), "pf:pain"
        (the product of each level less 1) or "most".
    weights : str, Series or mapping, optional
        Survey weights: a column's name, or weights by respondent as from `rake`.
    monotone : bool
        Whether to take the best fit in which no step between levels, and no constant, is below 0.
    robust : bool
        Whether to leave out the respondents who alone move the value set by more than its standard
        error.

    Returns
    -------
    Fit
        The estimates, their errors, the cautions and the value set.

    Examples
    --------
    >>> rows = qf.valuation.simulate_lottery(seed=1)
    >>> fit = qf.valuation.fit_random_effects(rows, "sf6d", interactions="pf56:pain56")
    >>> fit.params.index[-3:].tolist()
    ['pf56:pain56', 'sigma_u', 'sigma_e']
    """
    system = find_instrument(instrument)
    design = Design(system, interactions=read_interactions(system, interactions, most))
    merging = Merging.of(merge, alpha, monotone)
    sample, notes = _read(Table(data, NAME), system, method, exclude)

    def build(sample: Sample) -> Fit:
        rows, weights = valuations_of(sample, system, method), sample.weights

        def solve(each: Design) -> Solution:
            matrix = each.matrix(rows.states)[rows.state]
            model = RandomIntercept(
                matrix, 1 - rows.value, rows.respondent, each.names, weights=weights
            )
            return Solution(model.estimate(cluster=cluster), model.refit)

        means = rows.means(_kept(rows, 0, weights))
        fit = _result("Random effects", merging.select(solve, design), means, sample, notes)
        fit.nobs = len(rows.value)
        return fit

    return fit_sample(build, sample.weighted(weights), robust, monotone=not monotone)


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

    Parameters
    ----------
    data : DataFrame
        A row for each valuation, as for `fit_means`.
    instrument : str or Instrument
        The instrument whose states are valued.
    shares : list of float
        The shares of the valuations to leave out.
    **options
        Further options of `fit_means`.

    Returns
    -------
    DataFrame
        A column for each share.

    Examples
    --------
    >>> rows = qf.valuation.simulate_lottery(seed=1)
    >>> qf.valuation.trimming_sensitivity(rows, "sf6d", monotone=True).loc["Valuations"].tolist()
    [5100.0, 4845.0, 4590.0, 4080.0]
    """
    fits: dict[float, Fit] = {}
    for share in shares:
        with warnings.catch_warnings():
            if fits:  # the same respondents, and a value set that is not for use
                warnings.simplefilter("ignore", FitWarning)
            fits[share] = fit_means(data, instrument, trim=share, **options)
    columns = {
        share: pd.concat([pd.Series({"Valuations": fit.nobs, **fit.statistics}), fit.params])
        for share, fit in fits.items()
    }
    return pd.concat(columns, axis=1, sort=False).rename_axis(columns="trim")


def _read(
    table: Table, instrument: Instrument, method: str, exclude: bool
) -> tuple[Sample, list[str]]:
    sample, notes = read_sample(table, method), []
    if others := len(table) - made_by(table, method).sum():
        notes.append(f"{others:,} rows whose method is not {method} were left out.")
    if exclude:
        reasons = flags(valuations_of(sample, instrument, method))["reason"].to_numpy()
        if not (reasons == "").any():
            raise FitError("every respondent is inconsistent or accepts no risk")
        sample = sample.without(reasons != "")
        notes.append(
            f"Respondents excluded: {(reasons == 'inconsistent').sum():,} inconsistent, and "
            f"{(reasons == 'no risk').sum():,} more who accepted no risk."
        )
    return sample, notes


def _kept(rows: Valuations, trim: float, counts: Floats | None = None) -> Floats:
    """Each valuation's weight. Ties at the cut share it, so the order of rows does not matter."""
    weights: Floats = np.ones(len(rows.value))
    if counts is not None:
        weights *= counts[rows.respondent]
    if not trim:
        return weights
    rank = np.unique(rows.value, return_inverse=True)[1]
    tied = np.bincount(rank, weights)
    above = (np.cumsum(tied) - trim * tied.sum()).round(9)
    return np.asarray(weights * (above / np.where(tied > 0, tied, 1)).clip(0, 1)[rank])


def _least_squares(design: Design, means: Means) -> Any:
    matrix = design.matrix(means.levels)
    check_identified(matrix, design.names, "states")
    regression = require("statsmodels.regression.linear_model", "fit")
    return regression.WLS(1 - means.mean, matrix, weights=means.n, hasconst=False).fit()


def _llf(result: Any) -> float | None:
    """With as many parameters as states the fit is exact and its likelihood unbounded."""
    return float(result.llf) if result.df_resid and result.ssr else None


def _from_scatter(result: Any, names: list[str]) -> Estimate:
    if not result.df_resid:
        raise IdentificationError(
            f"not identified: the standard errors, because {len(names)} parameters "
            f"need more than {result.nobs:.0f} state means"
        )
    kind = "from the scatter of the state means"
    return Estimate(names, result.params, result.cov_params(), _llf(result), kind)


def _solve_means(means: Means, design: Design) -> Solution:
    estimate = _from_scatter(_least_squares(design, means), design.names)
    return Solution(estimate, lambda _: estimate.params)


def _refit_rows(
    rows: Valuations, weights: Floats, trim: float, design: Design, counts: NDArray[np.intp]
) -> Floats:
    means = rows.means(_kept(rows, trim, counts * weights))
    return np.asarray(_least_squares(design, means).params)


def _solve_rows(
    rows: Valuations, weights: Floats | None, trim: float, cluster: bool, design: Design
) -> Solution:
    everyone = np.ones(len(rows.respondents)) if weights is None else weights
    refit = partial(_refit_rows, rows, everyone, trim, design)
    kept = _kept(rows, trim, everyone)
    result = _least_squares(design, rows.means(kept))
    # The weighted fit to the means is the plain fit to the valuations, so it has their scores.
    matrix = design.matrix(rows.states)[rows.state]
    residuals = kept * (1 - rows.value - matrix @ result.params)
    scores = np.zeros((len(everyone), len(design.names)))
    np.add.at(scores, rows.respondent, matrix * residuals[:, None])
    inverse = result.normalized_cov_params
    estimate = from_scores(
        design.names, result.params, _llf(result), inverse, scores, weights=None, cluster=cluster
    )
    if cluster:
        return Solution(replace(estimate, findings=_lack_of_fit(result, estimate)), refit)
    scatter = _from_scatter(result, design.names)
    return Solution(replace(scatter, influence=estimate.influence), refit)


def _lack_of_fit(result: Any, clustered: Estimate) -> tuple[Finding, ...]:
    """Whether the means miss the model by more than the sampling of respondents explains."""
    if not result.df_resid:
        return ()
    scatter = float(np.sqrt(np.mean(result.bse**2)))
    sampling = float(np.sqrt(np.asarray(clustered.covariance).diagonal().mean()))
    ratio = scatter / max(sampling, 1e-12)
    if ratio < 1.5 or chdtrc(result.df_resid, result.df_resid * ratio**2) > 0.001:
        return ()
    text = (
        f"Lack of fit: the errors, about {sampling:.3f}, are those of asking other people about "
        "the same states. The state means miss the model by more than that explains, so other "
        f"states would give other decrements; counting this, the errors are about {scatter:.3f}."
    )
    return (Finding(text, "Turn the cluster option off for those."),)


def _result(
    title: str, selected: Selected, means: Means, sample: Sample | None, notes: list[str]
) -> Fit:
    design, solution, merges = selected
    estimate = solution.estimate
    predicted = design.predict(means.levels, estimate.params)
    worst = np.array([design.instrument.levels], dtype=np.int8)
    if reversed_ := [name for name, (step, _) in steps(design, solution).items() if step < 0]:
        merges.append(f"Valued above the level before: {', '.join(reversed_)}.")
    return Fit(
        estimate,
        method=f"{title}, constant fixed at 1",
        instrument=design.instrument,
        nobs=round(float(means.n.sum())),
        model=design.model,
        predict=design.predict,
        predictions=means.frame().assign(predicted=predicted).copy,
        resampling=Resampling(len(sample), solution.refit) if sample else f"it {_NEEDS_ROWS}",
        statistics={
            "States": len(predicted),
            "Worst state": float(design.predict(worst, estimate.params)[0]),
            **bands(means, predicted),
        },
        notes=notes + merges,
        respondents=sample.ids if sample else None,
    )
