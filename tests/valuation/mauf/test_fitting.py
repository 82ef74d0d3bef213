import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import qolfast as qf
from qolfast.valuation import FitError, IdentificationError, fit_mauf, fit_mauf_means, simulate_mauf

PITS = 66566565


def factors(value_set):
    tables = qf.value_set(value_set).to_dict()["model"]["factors"]
    return pd.DataFrame({name: dict(enumerate(table, 1)) for name, table in tables.items()})


def test_the_published_inputs_give_the_published_function(attributes, markers):
    fit = fit_mauf_means(attributes, "hui3", markers=markers)
    assert_allclose(fit.factors(), factors("hui3-jp"), atol=0.0098)
    assert round(fit.params.c, 4) == -0.9987
    assert fit.statistics["Sum of corners"] == pytest.approx(4.50)
    assert round(fit.value_set().to_dict()["model"]["scale"], 3) == 1.003
    assert round(fit.value_set().score(PITS), 3) == -0.002
    # The paper prints 0.7467 and 0.8437, which its rounded person-means do not give.
    assert "226 respondents, u = v^0.7548" in fit.summary()
    assert "548 respondents, u = v^0.8534" in fit.summary()
    table = attributes.set_index("dimension")
    assert_allclose(fit.corners(), table.corner)
    assert_allclose(fit.single_attribute().loc[2:].T, table.drop(columns="corner"), atol=1e-12)


def test_the_order_of_published_rows_does_not_matter(attributes, markers):
    expected = fit_mauf_means(attributes, "hui3", markers=markers).params
    assert_allclose(
        fit_mauf_means(attributes[::-1], "hui3", markers=markers[::-1]).params, expected
    )


@pytest.mark.parametrize("total", [0.4, 1 - 1e-5, 1 - 1e-7, 1, 1 + 1e-7, 1 + 1e-5, 4.5])
def test_any_sign_of_c_keeps_the_anchors_and_corners(attributes, total):
    attributes["corner"] *= total / attributes.corner.sum()
    fit = fit_mauf_means(attributes, "hui3", dead=0.2)
    value_set = fit.value_set()
    assert np.sign(round(fit.params.c, 9)) == np.sign(round(1 - total, 9))
    additive = value_set.to_dict()["model"]["type"] == "additive"
    assert additive == (abs(total - 1) < 1e-6) == ("is additive" in fit.summary())
    expected = [1, -0.25, 1 - attributes.corner[0] / 0.8]
    assert_allclose(value_set.score([11111111, PITS, 61111111]), expected, atol=1e-7)


def test_the_whole_fit_agrees_with_r(modelling, direct, reference):
    fit = fit_mauf(modelling, "hui3", direct=direct)
    assert_allclose(fit.params, reference["params"], atol=1e-9)
    table = fit.predictions()
    assert_allclose(fit.value_set().score(table.state), table.predicted, atol=1e-12)
    table = table[table.kind == "direct survey"]
    assert_allclose(table.observed, reference["observed"], atol=1e-9)
    assert_allclose(table.predicted, reference["predicted"], atol=1e-9)
    expected = "{:.3f} (95% interval {:.3f} to {:.3f}; 53 states)".format(*reference["icc"][2])
    assert fit.statistics["ICC, direct survey"] == expected
    assert fit.llf is None
    assert len(fit.plot().collections) == 3


def true_params(value_set):
    table = factors(value_set)
    c = table.ffill().iloc[-1].prod() - 1
    disutilities = ((table.loc[2:] - 1) / c).T.stack().dropna()
    return [*disutilities, c, 1 - 1 / (1 - qf.score(PITS, value_set)), 0.7467, 0.8437]


@pytest.mark.slow
def test_a_known_function_is_recovered_and_intervals_cover():
    fits = [fit_mauf(simulate_mauf(seed=seed), "hui3") for seed in range(100)]
    errors = np.array([fit.params for fit in fits]) - true_params("hui3-jp")
    assert np.abs(stats.ttest_1samp(errors, 0).statistic).max() < 4
    assert 0.93 < (np.abs(errors) < 1.96 * np.array([fit.bse for fit in fits])).mean() < 0.97


def test_a_positive_c_is_recovered(attributes):
    truth = fit_mauf_means(attributes.assign(corner=0.07), "hui3", dead=0.25).value_set()
    fit = fit_mauf(simulate_mauf(truth, respondents=20000, seed=1), "hui3")
    assert fit.params.c > 1
    assert_allclose(fit.params[-4:], true_params(truth)[-4:], rtol=0.05)
    assert fit.value_set().score(33333333) == pytest.approx(truth.score(33333333), abs=0.01)


def test_draws_near_the_additive_limit_come_with_a_warning(attributes):
    truth = fit_mauf_means(attributes.assign(corner=0.125), "hui3", dead=0).value_set()
    fit = fit_mauf(simulate_mauf(truth, seed=1), "hui3")
    assert abs(fit.params.c) < 3 * fit.bse.c
    with pytest.warns(RuntimeWarning, match="draws are unreliable"):
        value_set = fit.value_set()
    assert "draws are unreliable" in value_set.notes[-1]
    with pytest.warns(UserWarning, match="Unreliable draws"):
        value_set.draws(2)
    assert value_set.score(33333333) == pytest.approx(truth.score(33333333), abs=0.03)


def test_the_bootstrap_and_the_draws_match_the_delta_method(modelling):
    fit = pickle.loads(pickle.dumps(fit_mauf(modelling, "hui3")))
    resampled = fit.bootstrap(600, seed=1, progress=False)
    assert_allclose(resampled.bse, fit.bse, rtol=0.15)
    assert fit.bootstrap(5, seed=1, progress=False).replicates.equals(resampled.replicates[:5])
    r = resampled.replicates
    product = (1 + r.c * r.vision2) * (1 + r.c * r.pain5) * (1 + r.c * r.emotion3)
    expected = (1 - (product - 1) / r.c / (1 - r.dead)).std()
    drawn = fit.value_set().draws(4000, seed=1).score(np.array([21111315]))
    assert np.std(drawn) == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize(("group", "anchor"), [("a", "dead"), ("b", "pits")])
def test_one_group_alone_and_an_anchor_without_a_gamble(modelling, group, anchor):
    members = modelling.respondent[(modelling.state == anchor) & (modelling.vas > 0)]
    data = modelling[modelling.respondent.isin(members)]
    fit = fit_mauf(data.assign(sg=data.sg.mask(data.state == anchor)), "hui3", trim=0)
    assert fit.params.index[-2:].tolist() == ["dead", f"exponent_{group}"]
    utility = (data.vas[data.state == anchor].mean() / 100) ** fit.params.iloc[-1]
    assert fit.params.dead == pytest.approx(utility if group == "a" else -utility / (1 - utility))
    assert (fit.bse > 0).all()


def test_failures_name_their_cause(modelling, direct):
    state, vas = modelling.state, modelling.vas
    cases = [
        (modelling.drop(columns="sg"), qf.DataError, "no column 'sg'"),
        (modelling[state != "11311111"], IdentificationError, "speech3.*state 11311111"),
        (modelling.assign(sg=np.nan), IdentificationError, "exponent of group A"),
        (modelling.assign(sg=0.0), FitError, "marker states of group A.*above 0"),
        (modelling.assign(sg=100 * modelling.sg), qf.DataError, "column 'sg'.* is above 1"),
        (modelling.assign(vas=vas / 100), qf.DataError, "no vas above 1"),
        (modelling[state != "dead"], qf.DataError, "nobody left.*no vas for dead"),
        (modelling.assign(vas=100), qf.DataError, "both dead and pits no lower than full"),
        (modelling.assign(vas=vas.mask(state == "11111115", 100)), IdentificationError, "pain,"),
        (pd.concat([modelling, modelling[3:4]]), qf.DataError, "row 3.*already has a vas"),
        (modelling.assign(state=state.mask(state.index == 9, "daed")), qf.DataError, "row 9.*daed"),
        (modelling.assign(state=state.mask(state.index == 9)), qf.DataError, "row 9.*missing"),
    ]
    for data, error, cause in cases:
        with pytest.raises(error, match=cause):
            fit_mauf(data, "hui3")
    with pytest.raises(IdentificationError, match=r"direct table.*dead"):
        fit_mauf(modelling, "hui3", direct=direct.assign(sg=np.nan))


def test_published_inputs_are_checked(attributes, markers):
    for table, cause in [
        (attributes[1:], "no row for vision"),
        (attributes.assign(level5=0.1), "row 2, column 'level5'.*must be 0"),
        (attributes.fillna(0), "beyond the worst level"),
        (attributes.replace("pain", "ache"), "'ache' is not a dimension of hui3"),
    ]:
        with pytest.raises(qf.DataError, match=cause):
            fit_mauf_means(table, "hui3", dead=0)
    with pytest.raises(qf.DataError, match="not the size given earlier"):
        fit_mauf_means(attributes, "hui3", markers=markers.assign(n=range(1, 9)))
    with pytest.raises(IdentificationError, match="pits, because group B never valued it"):
        fit_mauf_means(attributes, "hui3", markers=markers[:-1])
    with pytest.raises(ValueError, match="either markers or dead"):
        fit_mauf_means(attributes, "hui3")
    with pytest.raises(ValueError, match="no bootstrap"):
        fit_mauf_means(attributes, "hui3", dead=0).bootstrap(10)
