"""The EQ-VT models, from tidy tables to a `Fit`."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from qolfast._input.instruments import Instrument
from qolfast._input.instruments import instrument as find_instrument
from qolfast.exceptions import UsageError
from qolfast.valuation._bootstrap import Resampling
from qolfast.valuation._design import Design
from qolfast.valuation._eqvt.anchoring import Anchor, LatentFit
from qolfast.valuation._eqvt.answers import (
    Censor,
    Choices,
    Valuations,
    dce_table,
    number_respondents,
    tto_table,
)
from qolfast.valuation._eqvt.joint import Joint
from qolfast.valuation._eqvt.likelihoods import CensoredNormal, Floats, Indices, Logistic
from qolfast.valuation._eqvt.predictions import choice_predictions, stacked, state_predictions
from qolfast.valuation._eqvt.tobit import RandomTobit
from qolfast.valuation._estimate import MODEL_BASED, Estimate
from qolfast.valuation._fit import Fit
from qolfast.valuation._random_intercept import RandomIntercept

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
) -> Fit:
    """Fit cTTO values by GLS with a random intercept for each respondent, and no censoring.

    Args:
        tto: The columns respondent, state and value (a utility).
        instrument: The instrument whose states were valued.
        dummies: "regular" (loss from level 1) or "incremental" (loss from the level before).
        constant: Whether to estimate a loss common to all impaired states.
        cluster: Whether to cluster the standard errors by respondent.
        reml: Whether to estimate the variances by restricted maximum likelihood.
    """
    design = Design(find_instrument(instrument), dummies=dummies, constant=constant)
    valuations, respondent, count = _read_tto(tto, design)
    matrix = design.matrix(valuations.states)[valuations.group]
    model = RandomIntercept(matrix, 1 - valuations.value, respondent, design.names, reml=reml)
    method = "Random-intercept GLS" + " (REML)" * reml
    estimate = model.estimate(cluster=cluster)
    return _result(method, design, estimate, Resampling(count, model.refit), valuations)


def fit_tobit(
    tto: pd.DataFrame,
    instrument: str | Instrument = "eq5d5l",
    *,
    censor: Censor = -1,
    dummies: str = "regular",
    constant: bool = True,
    cluster: bool = False,
) -> Fit:
    """Fit cTTO values by a Tobit model with a random intercept for each respondent.

    A value at or below `censor` is known only to be at most that; `(-1, 1)` censors both ends.
    The other arguments are those of `fit_gls`.
    """
    design = Design(find_instrument(instrument), dummies=dummies, constant=constant)
    valuations, respondent, count = _read_tto(tto, design)
    matrix = design.matrix(valuations.states)[valuations.group]
    model = RandomTobit(matrix, *valuations.censored(censor), respondent, design.names)
    estimate, resampling = model.estimate(cluster=cluster), Resampling(count, model.refit)
    return _result("Random-effects Tobit", design, estimate, resampling, valuations, censor)


def fit_interval(
    tto: pd.DataFrame,
    instrument: str | Instrument = "eq5d5l",
    *,
    censor: Censor = -1,
    heteroscedastic: bool = True,
    dummies: str = "regular",
    constant: bool = True,
    cluster: bool = False,
) -> Fit:
    """Fit cTTO values by interval regression: censored, normal and without a random intercept.

    With `heteroscedastic`, log sigma is a constant plus the dummies. The other arguments are
    those of `fit_tobit`.
    """
    design = Design(find_instrument(instrument), dummies=dummies, constant=constant)
    valuations, respondent, count = _read_tto(tto, design)
    ctto, sigma_names = _ctto(design, valuations, respondent, censor, heteroscedastic)
    names = design.names + sigma_names
    model = Joint(ctto, None, names, np.ones(len(names)), count)
    method = "heteroscedastic " * bool(heteroscedastic) + "interval regression"
    estimate, resampling = _estimate(model, cluster), Resampling(count, model.refit)
    return _result(method.capitalize(), design, estimate, resampling, valuations, censor)


def fit_logit(
    dce: pd.DataFrame,
    instrument: str | Instrument = "eq5d5l",
    *,
    heteroscedastic: bool | Sequence[str] = False,
    theta: float | Fit | None = None,
    worst: float | None = None,
    dummies: str = "regular",
    cluster: bool = False,
) -> Fit:
    """Fit choices between two states by conditional logit.

    Choices alone give coefficients on a latent scale. Give `theta` or `worst` for utilities.

    Args:
        dce: The columns respondent, state_a, state_b and choice ("A" or "B", the better state).
        instrument: The instrument whose states were compared.
        heteroscedastic: Numeric columns of `dce` on which the log of the errors' scale depends.
            True means "severity", the pair's mean level sum. The coefficients hold at the
            columns' means.
        theta: What to multiply the latent coefficients by, or a hybrid fit to take that from.
        worst: Instead of `theta`, the utility of the worst state.
        dummies: "regular" or "incremental".
        cluster: Whether to cluster the standard errors by respondent.
    """
    design = Design(find_instrument(instrument), dummies=dummies)
    anchor = Anchor(design, theta, worst)
    table = dce_table(dce)
    choices = Choices(table, design.instrument, heteroscedastic)
    (respondent,), count = number_respondents(table)
    logistic, theta_names = _dce(design, choices, respondent, choices.covariates)
    units = np.append(np.ones(len(design.names)), 1 / choices.spread)
    model = Joint(None, logistic, design.names + theta_names, units, count)
    estimate = anchor.estimate(_estimate(model, cluster))
    return (LatentFit if anchor.latent else Fit)(
        estimate,
        method=("heteroscedastic " * bool(theta_names) + "conditional logit").capitalize(),
        instrument=design.instrument,
        nobs=len(table),
        model=anchor.model,
        predictions=partial(choice_predictions, choices, *model.indices(logistic)),
        resampling=Resampling(count, partial(anchor.refit, model.refit)),
        statistics=_consistency(design, estimate),
        notes=anchor.notes(estimate.params),
    )


def fit_hybrid(
    tto: pd.DataFrame,
    dce: pd.DataFrame,
    instrument: str | Instrument = "eq5d5l",
    *,
    censor: Censor = None,
    heteroscedastic: bool = False,
    heteroscedastic_dce: bool | Sequence[str] = False,
    dummies: str = "regular",
    constant: bool = False,
    cluster: bool = False,
) -> Fit:
    """Fit cTTO values and choices in one likelihood.

    The choices' latent coefficients are the cTTO coefficients over theta. The Danish value set's
    model is `censor=-1, heteroscedastic=True`.

    Args:
        tto: The columns respondent, state and value (a utility).
        dce: The columns respondent, state_a, state_b and choice ("A" or "B", the better state).
        instrument: The instrument whose states were valued.
        censor: A value at or below this is known only to be at most this. `(-1, 1)` censors
            both ends.
        heteroscedastic: Whether log sigma is a constant plus the dummies, or a constant alone.
        heteroscedastic_dce: What log theta depends on, as `heteroscedastic` in `fit_logit`.
        dummies: "regular" (loss from level 1) or "incremental" (loss from the level before).
        constant: Whether the cTTO part has a loss common to all impaired states.
        cluster: Whether to cluster the standard errors by respondent, across both tables.
    """
    design = Design(find_instrument(instrument), dummies=dummies, constant=constant)
    tables = tto_table(tto), dce_table(dce)
    valuations = Valuations(tables[0], design.instrument)
    choices = Choices(tables[1], design.instrument, heteroscedastic_dce)
    (valuer, chooser), count = number_respondents(*tables)
    ctto, sigma_names = _ctto(design, valuations, valuer, censor, heteroscedastic)
    scale_matrix = np.column_stack([np.ones(len(choices.first)), choices.covariates])
    logistic, theta_names = _dce(design, choices, chooser, scale_matrix)
    names = [*design.names, *sigma_names, "log_theta", *theta_names]
    units = np.append(np.ones(len(names) - len(theta_names)), 1 / choices.spread)
    model = Joint(ctto, logistic, names, units, count)
    method = "heteroscedastic " * bool(heteroscedastic or theta_names)
    method += "censored " * (censor is not None) + "hybrid"
    return _result(
        method.capitalize(),
        design,
        _estimate(model, cluster),
        Resampling(count, model.refit),
        valuations,
        censor,
        (len(tables[1]), partial(choice_predictions, choices, *model.indices(logistic))),
    )


def _read_tto(tto: Any, design: Design) -> tuple[Valuations, Indices, int]:
    table = tto_table(tto)
    (respondent,), count = number_respondents(table)
    return Valuations(table, design.instrument), respondent, count


def _ctto(
    design: Design, valuations: Valuations, respondent: Indices, censor: Censor, varying: bool
) -> tuple[CensoredNormal, list[str]]:
    """The cTTO likelihood, and the names of the parameters of its log sigma."""
    if not isinstance(varying, bool | np.bool_):
        raise UsageError(f"heteroscedastic must be True or False, not {varying!r}")
    matrix = design.matrix(valuations.states)
    dummies = design.names[: len(design.names) - design.constant] if varying else []
    scale_matrix = np.column_stack([np.ones(len(matrix)), matrix[:, : len(dummies)]])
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


def _estimate(model: Joint, cluster: bool) -> Estimate:
    estimate = model.estimate(cluster=cluster)
    notes = (_INDEPENDENT,) if estimate.cov_type == MODEL_BASED else ()
    return dataclasses.replace(estimate, notes=notes)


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
    design: Design,
    estimate: Estimate,
    resampling: Resampling,
    valuations: Valuations,
    censor: Censor = None,
    choices: tuple[int, Callable[[], pd.DataFrame]] | None = None,
) -> Fit:
    slopes = estimate.params[: len(design.names)]
    predictions: Callable[[], pd.DataFrame]
    predictions = partial(state_predictions, valuations, design.matrix(valuations.states) @ slopes)
    nobs = len(valuations.value)
    statistics: dict[str, float | str] = {"cTTO values": nobs}
    if censor is not None:
        statistics["Censored"] = int(np.count_nonzero(valuations.censored(censor)[1]))
    if choices:
        nobs += choices[0]
        statistics["Choices"] = choices[0]
        predictions = partial(stacked, predictions, choices[1])
    worst = design.matrix(np.array([design.instrument.levels])) @ slopes
    statistics["Worst state"] = float(1 - worst[0])
    return Fit(
        estimate,
        method=method,
        instrument=design.instrument,
        nobs=nobs,
        model=design.model,
        predictions=predictions,
        resampling=resampling,
        statistics=statistics | _consistency(design, estimate),
        notes=valuations.notes,
    )
