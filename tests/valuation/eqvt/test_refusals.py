"""Data that cannot be fitted give an error that names the cause."""

from functools import partial

import numpy as np
import pytest

import qolfast as qf
from qolfast.valuation import (
    ConvergenceError,
    FitError,
    IdentificationError,
    SeparationError,
    fit_gls,
    fit_hybrid,
    fit_interval,
    fit_logit,
    fit_tobit,
    simulate_eqvt,
)


def has(states, place, level):
    return states.astype(str).str[place] == str(level)


def with_cell(frame, column, value):
    frame = frame.astype({column: object})
    frame.loc[12, column] = value
    return frame


@pytest.mark.parametrize("column", ["respondent", "state", "value"])
def test_a_missing_tto_column(small, column):
    with pytest.raises(ValueError, match=f"cTTO table has no column '{column}'; its columns are"):
        fit_hybrid(small.tto.drop(columns=column), small.dce)


@pytest.mark.parametrize("column", ["respondent", "state_a", "state_b", "choice"])
def test_a_missing_dce_column(small, column):
    with pytest.raises(ValueError, match=f"DCE table has no column '{column}'"):
        fit_hybrid(small.tto, small.dce.drop(columns=column))


@pytest.mark.parametrize(
    ("column", "value", "cause"),
    [
        ("value", "half", "'half' is not a finite number"),
        ("value", np.inf, "inf is not a finite number"),
        ("value", 1.5, "1.5 is not a utility"),
        ("value", -99, "-99 is not a utility"),
        ("state", None, "is missing"),
        ("state", 11611, "11611"),
        ("state", 1111, "1111"),
        ("respondent", None, "is missing"),
        ("choice", "left", "'left' is not A or B"),
        ("state_b", 11011, "11011"),
    ],
)
def test_a_bad_cell(small, column, value, cause):
    tto, dce, _ = small
    if column in tto:
        name, tto = "cTTO", with_cell(tto, column, value)[5:]
    else:
        name, dce = "DCE", with_cell(dce, column, value)[5:]
    with pytest.raises(ValueError, match=f"{name} table, row 12, column '{column}': .*{cause}"):
        fit_hybrid(tto, dce)


def test_an_invalid_state_keeps_its_type(small):
    with pytest.raises(qf.InvalidStateError):
        fit_gls(with_cell(small.tto, "state", 11611))


def test_disutilities_in_place_of_utilities(small):
    with pytest.raises(ValueError, match="not 1 - utility"):
        fit_gls(small.tto.assign(value=1 - small.tto.value))


def test_no_rows(small):
    with pytest.raises(ValueError, match="DCE table has no rows"):
        fit_hybrid(small.tto, small.dce[:0])


@pytest.mark.parametrize("function", [fit_gls, fit_tobit, fit_interval])
def test_a_level_that_no_state_has(small, function):
    with pytest.raises(IdentificationError, match="not identified: sc3, because"):
        function(small.tto[~has(small.tto.state, 1, 3)])


@pytest.mark.parametrize("function", [fit_gls, fit_tobit, fit_interval])
def test_levels_that_always_go_together(small, function):
    states = small.tto.state
    with pytest.raises(IdentificationError, match=r"not identified: mo5, ad5, .* independently"):
        function(small.tto[has(states, 0, 5) == has(states, 4, 5)])


def test_choices_identify_a_level_for_the_hybrid_but_not_its_sigma(small):
    tto, dce = small.tto[~has(small.tto.state, 1, 3)], small.dce
    assert fit_hybrid(tto, dce).bse["sc3"] < 0.1
    with pytest.raises(IdentificationError, match="log_sigma_sc3"):
        fit_hybrid(tto, dce, heteroscedastic=True)
    dce = dce[~has(dce.state_a, 1, 3) & ~has(dce.state_b, 1, 3)]
    for fit in (partial(fit_hybrid, tto), fit_logit):
        with pytest.raises(IdentificationError, match="not identified: sc3, because"):
            fit(dce)


def test_theta_needs_a_level_in_both_parts():
    mine = qf.Instrument("mine", {"a": 2, "b": 2})
    tto = {"respondent": [1, 2, 3], "state": [21] * 3, "value": [0.5, 0.7, 0.8]}
    dce = {"respondent": [1, 2, 3], "state_a": [11] * 3, "state_b": [12] * 3, "choice": [*"AAB"]}
    with pytest.raises(IdentificationError, match="theta"):
        fit_hybrid(tto, dce, mine)


@pytest.mark.parametrize("function", [fit_gls, fit_tobit])
def test_one_answer_a_respondent(small, function):
    with pytest.raises(IdentificationError, match="sigma_u"):
        function(small.tto.assign(respondent=small.tto.index))


@pytest.mark.parametrize("heteroscedastic", [False, True])
def test_a_level_that_is_never_chosen(small, heteroscedastic):
    dce = small.dce
    left, right = has(dce.state_a, 3, 5), has(dce.state_b, 3, 5)
    dce.loc[left != right, "choice"] = np.where(left, "B", "A")[left != right]
    with pytest.raises(SeparationError, match="estimates of pd5 would be infinite"):
        fit_logit(dce, heteroscedastic=heteroscedastic)


def test_choices_without_error(small):
    dce = simulate_eqvt(150, seed=1, theta=1e-9).dce
    with pytest.raises(SeparationError, match="predict the choices"):
        fit_logit(dce)
    with pytest.raises(SeparationError, match="theta tends to 0"):
        fit_hybrid(small.tto, dce)


@pytest.mark.parametrize("function", [fit_tobit, partial(fit_interval, heteroscedastic=False)])
def test_a_level_that_is_always_censored(small, function):
    small.tto.loc[has(small.tto.state, 4, 5), "value"] = -1
    with pytest.raises(SeparationError, match=r"estimates of ad5 would be infinite.*censored"):
        function(small.tto)
    with pytest.raises(SeparationError):
        function(small.tto.assign(value=-1))


def test_choices_that_name_the_worse_state(small):
    dce = small.dce.assign(choice=small.dce.choice.map({"A": "B", "B": "A"}))
    for fit in (partial(fit_hybrid, small.tto), partial(fit_logit, worst=-0.5)):
        with pytest.raises(FitError, match="must name the better state"):
            fit(dce)
    assert "must name" in " ".join(fit_logit(dce).summary().split())


@pytest.mark.parametrize("function", [fit_gls, fit_tobit, fit_interval])
def test_values_without_error(small, function):
    exact = small.tto.assign(value=qf.score(small.tto.state, "eq5d5l-dk"))
    with pytest.raises(ConvergenceError, match=r"sigma(_e)? tends to 0"):
        function(exact)


def test_a_level_whose_only_state_everyone_values_alike(small):
    tto = small.tto[~has(small.tto.state, 0, 2) | (small.tto.state == 21111)].copy()
    tto.loc[tto.state == 21111, "value"] = 1
    with pytest.raises(ConvergenceError, match=r"sigma tends to 0.*state with mo2"):
        fit_hybrid(tto, small.dce, censor=-1, heteroscedastic=True)


def test_too_few_respondents_to_cluster(small):
    with pytest.raises(FitError, match="there are 15"):
        fit_gls(small.tto.assign(respondent=small.tto.respondent % 15), cluster=True)


@pytest.mark.parametrize("respondents", [1, 2, 3, 5, 8, 12, 20])
def test_tiny_studies_give_a_sound_fit_or_a_fit_error(respondents):
    for seed in range(5):
        tto, dce, _ = simulate_eqvt(respondents, seed=seed, sigma_u=0.1)
        for fit in (
            partial(fit_gls, tto),
            partial(fit_tobit, tto),
            partial(fit_interval, tto),
            partial(fit_logit, dce),
            partial(fit_hybrid, tto, dce, censor=-1, heteroscedastic=True),
        ):
            try:
                errors = fit().bse[:20]
            except FitError:
                continue
            assert respondents > 2
            assert errors.between(1e-4, 100).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"censor": 2}, "censor must be"),
        ({"censor": True}, "censor must be"),
        ({"censor": "-1"}, "censor must be"),
        ({"censor": (1, -1)}, "censor must be"),
        ({"dummies": "steps"}, "'regular' or 'incremental'"),
        ({"heteroscedastic": ["age"]}, "True or False"),
        ({"heteroscedastic_dce": ["age"]}, "no column 'age'"),
    ],
)
def test_bad_options(small, options, message):
    with pytest.raises(ValueError, match=message):
        fit_hybrid(small.tto, small.dce, **options)
