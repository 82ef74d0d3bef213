"""The EQ-VT models, from tidy tables to a `Fit`."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from qolfast._input.instruments import Instrument
from qolfast._input.instruments import instrument as find_instrument
from qolfast.exceptions import UsageError
from qolfast.valuation._bootstrap import Resampling
from qolfast.valuation._design import CONSTANT, Design
from qolfast.valuation._eqvt.anchoring import Anchor, LatentFit
from qolfast.valuation._eqvt.answers import (
    Censor,
    Choices,
    Valuations,
    dce_table,
    read_sample,
    tto_table,
)
from qolfast.valuation._eqvt.joint import Joint
from qolfast.valuation._eqvt.likelihoods import CensoredNormal, Floats, Indices, Logistic
from qolfast.valuation._eqvt.predictions import choice_predictions, stacked, state_predictions
from qolfast.valuation._eqvt.proportional import Proportional
from qolfast.valuation._eqvt.tobit import RandomTobit
from qolfast.valuation._estimate import MODEL_BASED, UNCLUSTERED, Estimate, Solution
from qolfast.valuation._fit import Fit, fit_sample
from qolfast.valuation._random_intercept import RandomIntercept
from qolfast.valuation._sample import Sample
from qolfast.valuation._selection import Merging, Selected

_INDEPENDENT = (
    "These errors treat a respondent's answers as independent. Cluster or bootstrap them before "
    "you report them."
)


def fit_gls(
    tto: pd.DataFrame,
    instrument: str | Instrument = "eq5d5l",
    *,
    dummies: str = "regular",
    constant: bool = True,
    cluster: bool = False,
    reml: bool = False,
    weights: Any = None,
    merge: str | Iterable[str] | None = None,
    alpha: float = 0.05,
    monotone: bool = False,
    robust: bool = False,
) -> Fit:
    """Fit cTTO values by GLS with a random intercept for each respondent, and no censoring.

    Parameters
    ----------
    tto : DataFrame
        The columns respondent, state and value (a utility).
    instrument : str or Instrument
        The instrument whose states were valued.
    dummies : str
        "regular" (loss from level 1) or "incremental" (loss from the level before).
    constant : bool
        Whether to estimate a loss common to all impaired states.
    cluster : bool
        Whether to cluster the standard errors by respondent.
    reml : bool
        Whether to estimate the variances by restricted maximum likelihood.
    weights : str, Series or mapping, optional
        Survey weights: a column's name, or weights by respondent as from `rake`.
    merge : str or list of str, optional
        Levels, such as "ua5", that share the decrement of the level before. "wald" merges every
        step that is not significant at `alpha`; "inconsistent" only the reversed ones.
    alpha : float
        The level of significance.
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
    >>> tto, dce, interviews = qf.valuation.simulate_eqvt(200, seed=1)
    >>> qf.valuation.fit_gls(tto, monotone=True).nobs
    2000
    """
    design = Design(find_instrument(instrument), dummies=dummies, constant=constant)
    merging = Merging.of(merge, alpha, monotone)

    def build(sample: Sample) -> Fit:
        answers = Valuations(sample.tables[0], design.instrument)

        def solve(each: Design) -> Solution:
            model = RandomIntercept(
                each.matrix(answers.states)[answers.group],
                1 - answers.value,
                sample.respondent[0],
                each.names,
                reml=reml,
                weights=sample.weights,
            )
            return Solution(model.estimate(cluster=cluster), model.refit)

        method = "Random-intercept GLS" + " (REML)" * reml
        return _result(method, merging.select(solve, design), sample, answers)

    sample = read_sample(tto_table(tto)).weighted(weights)
    return fit_sample(build, sample, robust, monotone=not monotone)


def fit_tobit(
    tto: pd.DataFrame,
    instrument: str | Instrument = "eq5d5l",
    *,
    censor: Censor = -1,
    dummies: str = "regular",
    constant: bool = True,
    cluster: bool = False,
    weights: Any = None,
    merge: str | Iterable[str] | None = None,
    alpha: float = 0.05,
    monotone: bool = False,
    robust: bool = False,
) -> Fit:
    """Fit cTTO values by a Tobit model with a random intercept for each respondent.

    A value at or below `censor` is known only to be at most that; `(-1, 1)` censors both ends.

    Parameters
    ----------
    tto : DataFrame
        The columns respondent, state and value (a utility).
    instrument : str or Instrument
        The instrument whose states are valued.
    censor : float, pair or None
        A value at or below this is known only to be at most this. ``(-1, 1)`` censors both ends.
    dummies : str
        "regular" (loss from level 1) or "incremental" (loss from the level before).
    constant : bool
        Whether to estimate a loss common to all impaired states.
    cluster : bool
        Whether to cluster the standard errors by respondent.
    weights : str, Series or mapping, optional
        Survey weights: a column's name, or weights by respondent as from `rake`.
    merge : str or list of str, optional
        Levels, such as "ua5", that share the decrement of the level before. "wald" merges every
        step that is not significant at `alpha`; "inconsistent" only the reversed ones.
    alpha : float
        The level of significance.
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
    >>> tto, dce, interviews = qf.valuation.simulate_eqvt(200, seed=1)
    >>> qf.valuation.fit_tobit(tto, monotone=True).method
    'Random-effects Tobit'
    """
    design = Design(find_instrument(instrument), dummies=dummies, constant=constant)
    merging = Merging.of(merge, alpha, monotone)

    def build(sample: Sample) -> Fit:
        answers = Valuations(sample.tables[0], design.instrument)

        def solve(each: Design) -> Solution:
            matrix = each.matrix(answers.states)[answers.group]
            model = RandomTobit(
                matrix, *answers.censored(censor), sample.respondent[0], each.names, sample.weights
            )
            return Solution(model.estimate(cluster=cluster), model.refit)

        selected = merging.select(solve, design)
        return _result("Random-effects Tobit", selected, sample, answers, censor)

    sample = read_sample(tto_table(tto)).weighted(weights)
    return fit_sample(build, sample, robust, monotone=not monotone)


def fit_interval(
    tto: pd.DataFrame,
    instrument: str | Instrument = "eq5d5l",
    *,
    censor: Censor = -1,
    heteroscedastic: bool = True,
    dummies: str = "regular",
    constant: bool = True,
    cluster: bool = False,
    weights: Any = None,
    merge: str | Iterable[str] | None = None,
    alpha: float = 0.05,
    monotone: bool = False,
    robust: bool = False,
) -> Fit:
    """Fit cTTO values by interval regression: censored, normal and without a random intercept.

    With `heteroscedastic`, log sigma is a constant plus the dummies.

    Parameters
    ----------
    tto : DataFrame
        The columns respondent, state and value (a utility).
    instrument : str or Instrument
        The instrument whose states are valued.
    censor : float, pair or None
        A value at or below this is known only to be at most this. ``(-1, 1)`` censors both ends.
    heteroscedastic : bool
        Whether log sigma is a constant plus the dummies, or a constant alone.
    dummies : str
        "regular" (loss from level 1) or "incremental" (loss from the level before).
    constant : bool
        Whether to estimate a loss common to all impaired states.
    cluster : bool
        Whether to cluster the standard errors by respondent.
    weights : str, Series or mapping, optional
        Survey weights: a column's name, or weights by respondent as from `rake`.
    merge : str or list of str, optional
        Levels, such as "ua5", that share the decrement of the level before. "wald" merges every
        step that is not significant at `alpha`; "inconsistent" only the reversed ones.
    alpha : float
        The level of significance.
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
    >>> tto, dce, interviews = qf.valuation.simulate_eqvt(200, seed=1)
    >>> qf.valuation.fit_interval(tto, monotone=True).method
    'Heteroscedastic interval regression'
    """
    design = Design(find_instrument(instrument), dummies=dummies, constant=constant)
    merging = Merging.of(merge, alpha, monotone)
    spread = _spread(design.merging(merging.named), heteroscedastic)
    method = ("heteroscedastic " * bool(heteroscedastic) + "interval regression").capitalize()

    def build(sample: Sample) -> Fit:
        answers = Valuations(sample.tables[0], design.instrument)

        def solve(each: Design) -> Solution:
            ctto, sigma_names = _ctto(each, spread, answers, sample.respondent[0], censor)
            names = each.names + sigma_names
            return _solution(Joint(ctto, None, names, np.ones(len(names)), sample), cluster)

        return _result(method, merging.select(solve, design), sample, answers, censor)

    sample = read_sample(tto_table(tto)).weighted(weights)
    return fit_sample(build, sample, robust, monotone=not monotone)


def fit_logit(
    dce: pd.DataFrame,
    instrument: str | Instrument = "eq5d5l",
    *,
    heteroscedastic: bool | Sequence[str] = False,
    theta: float | Fit | None = None,
    worst: float | None = None,
    dummies: str = "regular",
    cluster: bool = False,
    weights: Any = None,
    merge: str | Iterable[str] | None = None,
    alpha: float = 0.05,
    monotone: bool = False,
    robust: bool = False,
) -> Fit:
    """Fit choices between two states by conditional logit.

    Choices alone give coefficients on a latent scale. Give `theta` or `worst` for utilities.

    Parameters
    ----------
    dce : DataFrame
        The columns respondent, state_a, state_b and choice ("A" or "B", the better state).
    instrument : str or Instrument
        The instrument whose states were compared.
    heteroscedastic : bool or list of str
        Numeric columns of `dce` on which the log of the errors' scale depends. True means
        "severity", the pair's mean level sum. The coefficients hold at the columns' means.
    theta : float or Fit, optional
        What to multiply the latent coefficients by, or a hybrid fit to take that from.
    worst : float, optional
        Instead of `theta`, the utility of the worst state.
    dummies : str
        "regular" or "incremental".
    cluster : bool
        Whether to cluster the standard errors by respondent.
    weights : str, Series or mapping, optional
        Survey weights: a column's name, or weights by respondent as from `rake`.
    merge : str or list of str, optional
        Levels, such as "ua5", that share the decrement of the level before. "wald" merges every
        step that is not significant at `alpha`; "inconsistent" only the reversed ones.
    alpha : float
        The level of significance.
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
    >>> tto, dce, interviews = qf.valuation.simulate_eqvt(200, seed=1)
    >>> fit = qf.valuation.fit_logit(dce, worst=-0.7, cluster=True, monotone=True)
    >>> round(fit.value_set().score("55555"), 6)
    -0.7
    """
    design = Design(find_instrument(instrument), dummies=dummies)
    merging = Merging.of(merge, alpha, monotone)

    def build(sample: Sample) -> Fit:
        choices = Choices(sample.tables[0], design.instrument, heteroscedastic)
        indices = {}

        def solve(each: Design) -> Solution:
            anchor = Anchor(each, theta, worst)
            logistic, theta_names = _dce(each, choices, sample.respondent[0], choices.covariates)
            units = np.append(np.ones(len(each.names)), 1 / choices.spread)
            model = Joint(None, logistic, each.names + theta_names, units, sample)
            indices[each] = model.indices(logistic)
            latent = _solution(model, cluster)
            return Solution(anchor.estimate(latent.estimate), partial(anchor.refit, latent.refit))

        chosen, (estimate, refit), notes = merging.select(solve, design)
        anchor = Anchor(chosen, theta, worst)
        return (LatentFit if anchor.latent else Fit)(
            estimate,
            method=("heteroscedastic " * bool(choices.names) + "conditional logit").capitalize(),
            instrument=design.instrument,
            nobs=len(choices.group),
            model=anchor.model,
            predict=anchor.predict,
            predictions=partial(choice_predictions, choices, *indices[chosen], _by_row(sample, 0)),
            resampling=Resampling(len(sample), refit),
            statistics=_consistency(chosen, estimate),
            notes=anchor.notes(estimate.params) + notes,
            respondents=sample.ids,
        )

    sample = read_sample(dce_table(dce)).weighted(weights)
    return fit_sample(build, sample, robust, monotone=not monotone)


def fit_hybrid(
    tto: pd.DataFrame,
    dce: pd.DataFrame,
    instrument: str | Instrument = "eq5d5l",
    *,
    censor: Censor = None,
    heteroscedastic: bool = False,
    heteroscedastic_dce: bool | Sequence[str] = False,
    multiplicative: bool = False,
    dummies: str = "regular",
    constant: bool = False,
    cluster: bool = False,
    weights: Any = None,
    merge: str | Iterable[str] | None = None,
    alpha: float = 0.05,
    monotone: bool = False,
    robust: bool = False,
) -> Fit:
    """Fit cTTO values and choices in one likelihood.

    The choices' latent coefficients are the cTTO coefficients over theta. The Danish value set's
    model is `censor=-1, heteroscedastic=True`.

    Parameters
    ----------
    tto : DataFrame
        The columns respondent, state and value (a utility).
    dce : DataFrame
        The columns respondent, state_a, state_b and choice ("A" or "B", the better state).
    instrument : str or Instrument
        The instrument whose states were valued.
    censor : float, pair or None
        A value at or below this is known only to be at most this. `(-1, 1)` censors both ends.
    heteroscedastic : bool
        Whether log sigma is a constant plus the dummies, or a constant alone.
    heteroscedastic_dce : bool or list of str
        What log theta depends on, as `heteroscedastic` in `fit_logit`.
    multiplicative : bool
        Whether a decrement is its dimension's worst times a share for its level that all dimensions
        have in common: 8 parameters for the EQ-5D-5L.
    dummies : str
        "regular" (loss from level 1) or "incremental" (loss from the level before).
    constant : bool
        Whether the cTTO part has a loss common to all impaired states.
    cluster : bool
        Whether to cluster the standard errors by respondent, across both tables.
    weights : str, Series or mapping, optional
        Survey weights: a column's name, or weights by respondent as from `rake`.
    merge : str or list of str, optional
        Levels, such as "ua5", that share the decrement of the level before. "wald" merges every
        step that is not significant at `alpha`; "inconsistent" only the reversed ones.
    alpha : float
        The level of significance.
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
    >>> tto, dce, interviews = qf.valuation.simulate_eqvt(200, seed=1)
    >>> fit = qf.valuation.fit_hybrid(tto, dce, censor=-1, multiplicative=True)
    >>> fit.params.index[:8].tolist()
    ['mo', 'sc', 'ua', 'pd', 'ad', 'level2', 'level3', 'level4']
    """
    design = Design(find_instrument(instrument), dummies=dummies, constant=constant)
    merging = Merging.of(merge, alpha, monotone)
    spread = _spread(design.merging(merging.named), heteroscedastic)
    shape = None
    if multiplicative:
        if merging or dummies != "regular":
            raise UsageError(
                "the multiplicative model has no dummies to merge, constrain or make incremental"
            )
        design = shape = Proportional(design.instrument, constant=constant)

    def build(sample: Sample) -> Fit:
        answers = Valuations(sample.tables[0], design.instrument)
        choices = Choices(sample.tables[1], design.instrument, heteroscedastic_dce)
        scale_matrix = np.column_stack([np.ones(len(choices.first)), choices.covariates])
        valuer, chooser = sample.respondent
        indices = {}

        def solve(each: Design) -> Solution:
            ctto, sigma_names = _ctto(each, spread, answers, valuer, censor)
            logistic, theta_names = _dce(each, choices, chooser, scale_matrix)
            names = [*each.names, *sigma_names, "log_theta", *theta_names]
            units = np.append(np.ones(len(names) - len(theta_names)), 1 / choices.spread)
            model = Joint(ctto, logistic, names, units, sample, shape)
            indices[each] = model.indices(logistic)
            return _solution(model, cluster)

        method = "heteroscedastic " * bool(heteroscedastic or choices.names)
        method += "censored " * (censor is not None) + "multiplicative " * bool(shape) + "hybrid"
        selected = merging.select(solve, design)
        shares = partial(choice_predictions, choices, *indices[selected.design], _by_row(sample, 1))
        return _result(
            method.capitalize(), selected, sample, answers, censor, (len(chooser), shares)
        )

    sample = read_sample(tto_table(tto), dce_table(dce)).weighted(weights)
    return fit_sample(build, sample, robust, monotone=not (monotone or multiplicative))


def _by_row(sample: Sample, table: int) -> Floats | None:
    return None if sample.weights is None else sample.weights[sample.respondent[table]]


def _spread(design: Design, varying: bool) -> Design | None:
    """The dummies of log sigma, which stay the same whichever levels a rule then merges."""
    if not isinstance(varying, bool | np.bool_):
        raise UsageError(f"heteroscedastic must be True or False, not {varying!r}")
    return design.merging([CONSTANT]) if varying else None


def _ctto(
    design: Design,
    spread: Design | None,
    valuations: Valuations,
    respondent: Indices,
    censor: Censor,
) -> tuple[CensoredNormal, list[str]]:
    """The cTTO likelihood, and the names of the parameters of its log sigma."""
    matrix = design.matrix(valuations.states)
    scale_matrix, dummies = np.ones((len(matrix), 1)), spread.names if spread else []
    if spread:
        scale_matrix = np.hstack([scale_matrix, spread.matrix(valuations.states)])
    answers = valuations.censored(censor)
    likelihood = CensoredNormal(matrix, scale_matrix, valuations.group, respondent, *answers)
    return likelihood, ["log_sigma", *(f"log_sigma_{name}" for name in dummies)]


def _dce(
    design: Design, choices: Choices, respondent: Indices, scale_matrix: Floats
) -> tuple[Logistic, list[str]]:
    """The choices' likelihood, and the names of the covariates' parameters in its log theta."""
    matrix = design.matrix(choices.second) - design.matrix(choices.first)
    answers = np.array([choices.chose_first, ~choices.chose_first], dtype=np.float64)
    likelihood = Logistic(matrix, scale_matrix, choices.group, respondent, answers)
    return likelihood, [f"log_theta_{name}" for name in choices.names]


def _solution(model: Joint, cluster: bool) -> Solution:
    estimate = model.estimate(cluster=cluster)
    if estimate.cov_type == MODEL_BASED:
        estimate = dataclasses.replace(estimate, notes=(_INDEPENDENT,), findings=(UNCLUSTERED,))
    return Solution(estimate, model.refit)


def _consistency(design: Design, estimate: Estimate) -> dict[str, float | str]:
    decrements = design.model(estimate.params)["decrements"]
    reversed_levels = [
        f"{dimension}{level + 2}"
        for dimension, values in decrements.items()
        for level in np.flatnonzero(np.diff(values) < 0)
    ]
    return {"Dummies": design.dummies, "Inconsistent levels": ", ".join(reversed_levels) or "none"}


def _result(
    method: str,
    selected: Selected,
    sample: Sample,
    valuations: Valuations,
    censor: Censor = None,
    choices: tuple[int, Callable[[], pd.DataFrame]] | None = None,
) -> Fit:
    design, (estimate, refit), notes = selected
    utility = design.predict(valuations.states, estimate.params)
    predictions: Callable[[], pd.DataFrame]
    predictions = partial(state_predictions, valuations, utility, _by_row(sample, 0))
    nobs = len(valuations.value)
    statistics: dict[str, float | str] = {"cTTO values": nobs}
    if censor is not None:
        statistics["Censored"] = int(np.count_nonzero(valuations.censored(censor)[1]))
    if choices:
        nobs += choices[0]
        statistics["Choices"] = choices[0]
        predictions = partial(stacked, predictions, choices[1])
    worst = np.array([design.instrument.levels])
    statistics["Worst state"] = float(design.predict(worst, estimate.params)[0])
    return Fit(
        estimate,
        method=method,
        instrument=design.instrument,
        nobs=nobs,
        model=design.model,
        predict=design.predict,
        predictions=predictions,
        resampling=Resampling(len(sample), refit),
        statistics=statistics | _consistency(design, estimate),
        notes=valuations.notes + notes,
        respondents=sample.ids,
    )
