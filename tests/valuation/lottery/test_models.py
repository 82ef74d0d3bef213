import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import qolfast as qf
from qolfast.valuation import (
    IdentificationError,
    fit_means,
    fit_random_effects,
    flag_lottery,
    simulate_lottery,
    trimming_sensitivity,
)

FITS = [fit_means, fit_random_effects]


def decrements(value_set):
    tables = qf.value_set(value_set).to_dict()["model"]["decrements"]
    return pd.Series(
        {f"{name}{i}": x for name, table in tables.items() for i, x in enumerate(table[1:], 2)}
    )


def test_the_published_means_give_the_published_set(published):
    fit = fit_means(published, "sf6d")
    assert_allclose(fit.params, decrements("sf6d-es"), atol=0.001)
    assert fit.nobs == 4990
    assert round(fit.statistics["MAE"], 4) == 0.0812
    bands = [round(fit.statistics[f"% within {k}"], 2) for k in (0.01, 0.05, 0.1)]
    assert bands == [11.72, 36.49, 70.50]
    assert fit.value_set().score(645655) == pytest.approx(-0.357, abs=0.002)
    assert fit_means(published, "sf6d", most=True).pvalues["MOST"] > 0.05


def test_means_agree_with_lm_and_sandwich(ple, reference):
    expected, plain = reference["means"], fit_means(ple, "sf6d", cluster=False)
    assert_allclose(plain.params, expected["params"], atol=1e-8)
    assert_allclose(plain.bse, expected["bse"], rtol=1e-6)
    assert plain.llf == pytest.approx(expected["llf"], abs=1e-6)
    assert_allclose(fit_means(ple, "sf6d").bse, expected["clustered_bse"], rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "options"),
    [("", {}), ("_most", {"most": True}), ("_merged", {"merge": ["rl3", "pain3"]})],
)
def test_random_effects_agree_with_lme4(surveys, reference, name, options):
    fit = fit_random_effects(surveys, "sf6d", cluster=False, **options)
    expected = reference[f"random_effects{name}"]
    assert_allclose(fit.params, expected["params"], atol=1e-6)
    assert_allclose(fit.bse[:-2], expected["bse"], rtol=1e-4)
    assert fit.llf == pytest.approx(expected["llf"], abs=1e-5)


@pytest.mark.slow
def test_known_decrements_are_recovered_and_intervals_cover():
    truth, studies = decrements("sf6d-es"), 120
    errors = np.empty((len(FITS), 2, studies, len(truth)))
    for seed in range(studies):
        data = simulate_lottery(seed=seed)
        for found, estimator in zip(errors, FITS, strict=True):
            fit = estimator(data, "sf6d")
            found[:, seed] = fit.params[truth.index] - truth, fit.bse[truth.index]
    for error, bse in errors:
        assert np.abs(stats.ttest_1samp(error, 0).statistic).max() < 4
        assert 0.93 < (np.abs(error) < 1.96 * bse).mean() < 0.97


@pytest.mark.parametrize("estimator", FITS)
def test_the_value_set_scores_as_the_model_predicts(ple, estimator):
    fit = estimator(ple, "sf6d", most=True, merge=["rl3", "pf2"])
    table, value_set, b = fit.predictions(), fit.value_set(), fit.params
    assert_allclose(value_set.score(table.state), table.predicted, atol=1e-12)
    # Level 4 is the worst of rl, but not of sf.
    expected = [1, 1, 1 - b.rl23, 1 - b.rl4 - b.MOST, 1 - b.sf4]
    assert_allclose(value_set.score([111111, 211111, 131111, 141111, 114111]), expected)
    spread = np.std(value_set.draws(4000, seed=1).score(np.array([141111])))
    variance = fit.cov_params().loc[["rl4", "MOST"], ["rl4", "MOST"]].to_numpy().sum()
    assert spread == pytest.approx(np.sqrt(variance), rel=0.05)


@pytest.mark.parametrize("estimator", FITS)
def test_the_bootstrap_is_seeded_and_matches_the_clustered_errors(ple, estimator):
    fit = pickle.loads(pickle.dumps(estimator(ple, "sf6d")))
    assert_allclose(fit.bootstrap(300, seed=1, progress=False).bse, fit.bse, rtol=0.17)
    again = [fit.bootstrap(5, seed=2, progress=False).replicates for _ in range(2)]
    assert again[0].equals(again[1])


def step_tests(fit):
    """Each step between neighbouring columns of a dimension, and its p-value."""
    names = [name for name in fit.params.index if name[-1].isdigit()]
    b, v, found = fit.params, fit.cov_params(), {}
    for before, name in zip(["", *names], names, strict=False):
        step, variance = b[name], v.loc[name, name]
        if before.rstrip("23456") == name.rstrip("23456"):
            step -= b[before]
            variance += v.loc[before, before] - 2 * v.loc[before, name]
        found[name] = step, stats.chi2.sf(step**2 / variance, 1)
    return pd.DataFrame(found, index=["step", "p"]).T


@pytest.mark.parametrize("estimator", FITS)
def test_wald_merging_starts_with_the_weakest_step_and_leaves_none(ple, estimator):
    weakest = step_tests(estimator(ple, "sf6d")).p.sort_values()
    merged = estimator(ple, "sf6d", merge="wald")
    first = f"order: {weakest.index[-1]} (p = {weakest.iloc[-1]:.3f})"
    assert first in " ".join(merged.summary().split())
    assert step_tests(merged).p.max() <= 0.05


def test_only_reversed_steps_are_merged_as_inconsistent(published):
    levels = published.state.astype(str)
    published["mean"] -= 0.04 * (levels.str[1] == "2")
    assert "Valued above the level before: rl3." in fit_means(published, "sf6d").summary()
    merged = fit_means(published, "sf6d", merge="inconsistent")
    assert [name for name in merged.params.index if name[-2:].isdigit()] == ["rl23"]
    # A reversal that the test finds real stays, and is reported.
    published["mean"] -= 0.3 * (levels.str[1] == "2")
    assert "before: rl3." in fit_means(published, "sf6d", merge="inconsistent").summary()


@pytest.mark.parametrize("estimator", FITS)
def test_exclusion_is_the_fit_without_the_flagged(ple, estimator):
    flags = flag_lottery(ple, "sf6d")
    assert set(flags.reason) == {"", "inconsistent", "no risk"}
    kept = ple[~flags.excluded[ple.respondent].to_numpy()]
    fit = estimator(ple, "sf6d", exclude=True)
    assert_allclose(fit.coefficients(), estimator(kept, "sf6d").coefficients(), atol=1e-9)
    assert f"{(flags.reason == 'inconsistent').sum()} inconsistent" in fit.summary()


def test_trimming_drops_the_lowest_valuations(ple):
    share = (ple.value < 0).mean()
    expected = fit_means(ple[ple.value >= 0], "sf6d").params
    assert_allclose(fit_means(ple, "sf6d", trim=share).params, expected, atol=1e-9)
    table = trimming_sensitivity(ple, "sf6d")
    assert table.loc["Valuations"].tolist() == [5100, 4845, 4590, 4080]
    assert table.loc["Worst state"].is_monotonic_increasing
    assert_allclose(trimming_sensitivity(ple[::-1], "sf6d"), table, atol=1e-9)


def test_probabilities_are_read_by_their_method(ple):
    chances = ple.drop(columns="value")
    assert_allclose(fit_means(chances, "sf6d").params, fit_means(ple, "sf6d").params)
    # The same probability means half the loss in a standard gamble.
    gamble = fit_means(chances, "sf6d", method="sg")
    assert_allclose(2 * gamble.params, fit_means(ple, "sf6d").params)


@pytest.mark.parametrize("estimator", FITS)
def test_failures_name_their_cause(ple, estimator):
    with pytest.raises(IdentificationError, match="pf6"):
        estimator(ple[ple.state < 600000], "sf6d")
    with pytest.raises(qf.DataError, match="no column 'value' or 'probability'"):
        estimator(ple[["respondent", "state"]], "sf6d")
    with pytest.raises(qf.DataError, match=r"row 7, column 'value': 80 is above 1"):
        estimator(ple.assign(value=ple.value.mask(ple.index == 7, 80)), "sf6d")
    with pytest.raises(qf.InvalidStateError, match="row 3, column 'state'"):
        estimator(ple.assign(state=ple.state.mask(ple.index == 3, 151111)), "sf6d")
    with pytest.raises(ValueError, match="no level rl5"):
        estimator(ple, "sf6d", merge="rl5")


def test_state_means_refuse_what_needs_respondents(published):
    with pytest.raises(ValueError, match="no bootstrap: it needs one row for each valuation"):
        fit_means(published, "sf6d").bootstrap(10)
    for option in ({"trim": 0.1}, {"exclude": True}, {"cluster": True}):
        with pytest.raises(ValueError, match="not state means"):
            fit_means(published, "sf6d", **option)
    with pytest.raises(qf.DataError, match="no column 'n'"):
        fit_means(published.drop(columns="n"), "sf6d")
    with pytest.raises(qf.DataError, match="no column 'mean'"):
        fit_means(published.drop(columns="mean"), "sf6d")
    with pytest.raises(qf.DataError, match="row 0, column 'n': 0 is not a positive"):
        fit_means(published.assign(n=0), "sf6d")


def test_as_many_means_as_parameters_have_no_errors():
    table = {"state": [21, 12], "mean": [0.9, 0.8], "n": [5, 5]}
    with pytest.raises(IdentificationError, match="standard errors"):
        fit_means(table, qf.Instrument("mine", {"a": 2, "b": 2}))


def test_the_simulator_has_the_studys_design(published):
    data = simulate_lottery(seed=3)
    assert data.equals(simulate_lottery(seed=3))
    assert data.groupby("respondent").state.nunique().tolist() == [5] * 1020
    expected = np.where(published.n > 60, 120, 60)
    assert data.groupby("state").size().to_dict() == dict(
        zip(published.state, expected, strict=True)
    )
