import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import qolfast as qf
from qolfast.valuation import IdentificationError, fit_15d, fit_15d_means, simulate_15d

BEST, WORST = "1" * 15, "5" * 15
DANISH = {3: {"worst": -0.5823}, 4: {"worst": -0.5823}}


def shipped(model):
    return qf.value_set("15d-dk" if model == 2 else f"15d-dk-m{model}")


def printed_factors(model):
    return pd.DataFrame(shipped(model).to_dict()["model"]["factors"])


@pytest.mark.parametrize(("model", "worst"), [(1, 0.1552), (2, 0.1600)])
def test_the_published_means_give_the_additive_models(means, model, worst):
    value_set = fit_15d_means(means[::-1], model=model).value_set()
    assert value_set.score(BEST) == 1
    assert round(value_set.score(WORST), 4) == worst
    states = np.random.default_rng(1).integers(1, 6, (1000, 15))
    assert_allclose(value_set.score(states), shipped(model).score(states), atol=1e-6)


@pytest.mark.parametrize(("model", "scale"), [(3, 2.0838), (4, 1.5823), (5, 0.9), (6, 0.9)])
def test_the_published_means_give_the_multiplicative_models(means, appendix, model, scale):
    fit = fit_15d_means(means, model=model, **DANISH.get(model, {}))
    assert round(fit.statistics["Scaling factor"], 4) == scale
    # The paper takes mobility's and distress's level 5 as 0.097 and 0.1969 here.
    assert_allclose(fit.corners(), appendix[f"k_model{model}"], atol=0.0014)
    # Its standardised values, which the factors follow, are up to 0.0255 from its mean values'.
    assert_allclose(fit.factors(), printed_factors(model), atol=0.026)
    assert fit.value_set().score(WORST) == pytest.approx(1 - scale, abs=5e-5)
    assert ("negative in mobility, eating" in fit.summary()) == (model == 6)


@pytest.mark.parametrize("model", [3, 4, 5, 6])
def test_the_printed_standardised_values_give_the_printed_factors(means, appendix, model):
    bottom = 1 - 0.9 * appendix.k_model6
    for level in range(2, 6):
        means[f"level{level}"] = bottom + (1 - bottom) * appendix[f"standardised{level}"]
    fit = fit_15d_means(means, model=model, c=-0.9999, **DANISH.get(model, {}))
    assert_allclose(fit.factors(), printed_factors(model), atol=2e-4)
    states = np.random.default_rng(1).integers(1, 3, (1000, 15))
    assert_allclose(fit.value_set().score(states), shipped(model).score(states), atol=5e-4)


def test_model_3s_exact_root(means):
    c = fit_15d_means(means, model=3, worst=-0.5823).params.c
    assert c == pytest.approx(-0.99894, abs=1e-5)


@pytest.mark.parametrize("model", range(1, 7))
def test_every_model_agrees_with_r_and_scores_as_it_predicts(ratings, reference, model):
    fit = fit_15d(ratings, model=model)
    found = fit.params if model < 3 else fit.factors().loc[2:].T.to_numpy().ravel()
    assert_allclose(found, reference["models"][model - 1], atol=1e-9)
    table = fit.predictions()
    assert table.kind.value_counts().to_dict() == {"own health": 250, "level value": 60}
    assert_allclose(fit.value_set().score(table.state), table.predicted, atol=1e-12)


@pytest.mark.parametrize("model", range(1, 7))
def test_the_bootstrap_and_the_draws_match_the_delta_method(ratings, model):
    fit = pickle.loads(pickle.dumps(fit_15d(ratings, model=model)))
    resampled = fit.bootstrap(500, seed=1, progress=False)
    assert_allclose(resampled.bse[:60], fit.bse[:60], rtol=0.15)
    r = resampled.replicates
    loss = r.mobility3 + r.vision2
    if model > 2:
        loss = (loss + r.c * r.mobility3 * r.vision2) / (1 - r.dead)
    drawn = fit.value_set().draws(2000, seed=1).score(np.array([321111111111111]))
    assert np.std(drawn) == pytest.approx(loss.std(), rel=0.12)


# Model 3's 60 disutilities share one estimated scale, so a study's intervals miss together. It
# takes 400 studies to measure their coverage to 0.007; 100 measure model 2's to 0.005.
@pytest.mark.parametrize(("model", "studies"), [(2, 100), (3, 400)])
@pytest.mark.slow
def test_known_means_are_recovered_and_intervals_cover(means, model, studies):
    truth = fit_15d_means(means, model=model, **DANISH.get(model, {})).params[:60]
    errors, bse = np.empty((2, studies, 60))
    for seed in range(studies):
        data = simulate_15d(means, respondents=400, seed=seed)
        fit = fit_15d(data[data.task != "own"], model=model)
        errors[seed], bse[seed] = fit.params[:60] - truth, fit.bse[:60]
    assert np.abs(stats.ttest_1samp(errors, 0).statistic).max() < 4
    assert (np.abs(errors) < 1.96 * bse).mean() == pytest.approx(0.95, abs=0.025)


def test_a_model_needs_only_its_own_tasks(ratings):
    levels = ratings[ratings.task == "level"]
    assert_allclose(fit_15d(levels, model=5).params, fit_15d(ratings, model=5).params)
    assert_allclose(fit_15d(ratings.drop(columns="state")).params, fit_15d(ratings).params)
    assert fit_15d(levels, model=4, worst=-0.25).statistics["Worst state"] == pytest.approx(-0.25)
    for model, task in [(1, "top"), (3, "worst")]:
        with pytest.raises(qf.DataError, match=f"no vas for the task '{task}'"):
            fit_15d(levels, model=model)


def test_rows_for_the_anchors_of_the_level_task_change_nothing(ratings):
    anchors = pd.DataFrame({"level": [1, "Unconscious", "dead"], "vas": [100, 5, 0]})
    anchors = anchors.assign(respondent=1, task="level", dimension="Usual activities")
    assert_allclose(fit_15d(pd.concat([ratings, anchors])).params, fit_15d(ratings).params)
    with pytest.raises(qf.DataError, match="5 is for level 1"):
        fit_15d(pd.concat([ratings, anchors.assign(vas=5)]))


def test_failures_name_their_cause(ratings, means):
    eating = (ratings.dimension == "eating") & (ratings.level == 5)
    cases = [
        (ratings[~eating], IdentificationError, "eating5, rated by fewer than two"),
        (ratings.assign(vas=ratings.vas.mask(eating, 100)), IdentificationError, "eating, because"),
        (ratings.drop(columns="level"), qf.DataError, "no column 'level'"),
        (ratings.replace({"task": {"top": "tpo"}}), qf.DataError, "'tpo' is not a task"),
        (ratings.replace({"level": {5: 6}}), qf.DataError, "6 is not a level from 1 to 5"),
        (ratings.assign(vas=ratings.vas + 1), qf.DataError, "101 is above 100"),
        (ratings.assign(vas=ratings.vas / 100), qf.DataError, "no vas above 1"),
        (pd.concat([ratings, ratings[:1]]), qf.DataError, "row 0.*has already given"),
        (ratings[ratings.dimension != "vision"], qf.DataError, "no respondent rated all 15"),
    ]
    for data, error, cause in cases:
        with pytest.raises(error, match=cause):
            fit_15d(data)
    with pytest.raises(qf.DataError, match="worst state against dead, rated by fewer"):
        fit_15d(ratings.assign(vas=ratings.vas.mask(ratings.task == "dead", 100)), model=4)
    for options, cause in [
        ({"model": 7}, "model must be"),
        ({"model": 3}, "needs worst"),
        ({"worst": 0.1}, "multiplicative models"),
        ({"model": 5, "worst": 1}, "below 1"),
    ]:
        with pytest.raises(ValueError, match=cause):
            fit_15d_means(means, **options)
