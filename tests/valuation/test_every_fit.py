"""What all fits share: weights, incomplete and influential respondents, and cautions."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

import qolfast as qf
from qolfast import valuation as v
from qolfast.exceptions import DataError, FitWarning, UsageError

pytestmark = pytest.mark.filterwarnings("ignore::qolfast.exceptions.FitWarning")

NAMES = "gls tobit interval logit hybrid eight means effects mauf 15d".split()  # noqa: SIM905


@pytest.fixture(params=NAMES)
def method(request, methods):
    return methods[request.param]


def worst(fit):
    return fit.value_set().score(np.array([fit.instrument.levels]))[0]


def test_a_weight_of_two_is_a_respondent_who_came_twice(method):
    twice = [
        pd.concat([table, table[table.respondent % 3 == 0].eval("respondent = respondent + 9000")])
        for table in method.tables
    ]
    tables = [t.assign(W=np.where(t.respondent % 3 == 0, 14, 7)) for t in method.tables]
    fit = method.fit(*tables, weights="w")
    np.testing.assert_allclose(fit.params, method.fit(*twice).params, atol=2e-6)
    assert "by respondent" in fit.cov_type
    assert "effective sample size" in " ".join(fit.value_set().notes)
    assert fit.nobs == method.fit(*method.tables).nobs
    given = tables[0].groupby("respondent").W.first()[::-1].rename(index=str)
    np.testing.assert_allclose(method.fit(*method.tables, weights=given).params, fit.params)
    assert pickle.loads(pickle.dumps(fit)).summary() == fit.summary()


def test_weighted_influence_is_near_what_a_refit_without_the_respondent_shows(method):
    weights = {who: 1 + who % 3 for who in range(1, 300)}
    fit = method.fit(*method.tables, weights=weights)
    typical = fit.influence().iloc[len(fit.influence()) // 8]
    others = method.fit(*method.where(lambda who: who != typical.respondent), weights=weights)
    shift = others.value_set().score(typical.state) - fit.value_set().score(typical.state)
    assert typical.largest == pytest.approx(shift, rel=0.3)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["gls", "hybrid", "eight", "means", "15d"])
def test_weighted_errors_agree_with_the_bootstrap(methods, name):
    method = methods[name]
    fit = method.fit(*method.tables, weights={who: 1 + 3 * (who % 2) for who in range(1, 300)})
    ratios = fit.bootstrap(200, seed=1, progress=False).bse / fit.bse
    assert ratios.median() == pytest.approx(1, abs=0.12)


def test_an_incomplete_respondent_is_counted_and_left_out(methods, method):
    first, *others = method.tables
    row = first.index[0]
    if "task" in first:
        row = first.index[first.task == "dead"][0]
    who = first.respondent[row]
    holed = first.assign(**{method.answer: first[method.answer].mask(first.index == row)})
    with pytest.warns(FitWarning, match=rf"Left out: 1 of .*incomplete.*ids: {who}\."):
        fit = method.fit(holed, *others)
    # The 15D's tasks are separate, so the respondent's others still count.
    rest = [first.drop(index=row)] if "task" in first else method.where(lambda each: each != who)
    np.testing.assert_allclose(fit.params, method.fit(*rest).params, atol=1e-7)
    assert fit.value_set().cautions[0].startswith("Left out: 1 of")
    assert "ids" not in fit.value_set().cautions[0]


def test_blanks_in_the_long_layout_leave_their_respondents_out(methods):
    from tests.valuation.eqvt.slow import as_export

    hybrid = methods["hybrid"]
    export = as_export(hybrid.tables[0].assign(flagged=False), hybrid.tables[1])
    export = export.reset_index(drop=True)
    for who, kind in [(1, "TTO"), (2, "DCE_B")]:
        export.loc[export.index[(export.id == who) & (export.method == kind)][0], "value"] = None
    expected = hybrid.fit(*hybrid.where(lambda who: who > 2))
    np.testing.assert_allclose(hybrid.fit(export, export).params, expected.params, atol=1e-6)


def test_ordinary_respondents_are_not_called_influential(method):
    fit = method.fit(*method.tables)
    assert not fit.influence().influential.any()
    pd.testing.assert_series_equal(method.fit(*method.tables, robust=True).params, fit.params)


@pytest.mark.parametrize("count", [1, 3])
def test_respondents_who_put_dead_next_to_full_health(methods, count):
    method = methods["15d"]
    ratings = method.tables[0].copy()
    odd = ratings.respondent[ratings.task == "dead"].iloc[:count].tolist()
    for task, vas in [("dead", 99), ("worst", 0)]:
        ratings.loc[ratings.respondent.isin(odd) & (ratings.task == task), "vas"] = vas
    with pytest.warns(FitWarning, match=f"Influential answers: {count} of"):
        paper = method.fit(ratings)
    clean = method.fit(ratings[~ratings.respondent.isin(odd)])
    assert worst(paper) < worst(clean) - 1
    assert set(paper.influence().query("influential").respondent) == set(odd)
    if count == 1:
        assert f"would be {worst(clean):.3f}, not {worst(paper):.3f}" in paper.cautions[0]
    robust = method.fit(ratings, robust=True)
    np.testing.assert_allclose(robust.params, clean.params)
    assert robust.cautions[0].startswith(f"Left out: {count} of")


def test_a_heavy_weight_makes_a_respondent_influential(methods):
    method = methods["hybrid"]
    weights = dict.fromkeys(range(1, 201), 1) | {7: 150}
    with pytest.warns(FitWarning, match=r"Influential answers: 1 of 200.*ids: 7\."):
        method.fit(*method.tables, weights=weights)


def test_ill_states_above_full_health(methods, tmp_path):
    tto = methods["tobit"].tables[0]
    tto = tto.assign(value=(tto.value + 0.15).clip(upper=1))
    with pytest.warns(FitWarning, match="Above full health.*monotone"):
        fit = v.fit_tobit(tto, censor=(-1, 1))
    fit.value_set(notes=["Mine."]).save(tmp_path / "set.toml")
    saved = qf.value_set(tmp_path / "set.toml")
    assert saved.cautions[0].endswith(f"up to {saved.distribution().max:.3f}.")
    assert sum(text.startswith("Worse states") for text in saved.cautions) == 1
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        mended = v.fit_tobit(tto, censor=(-1, 1), monotone=True).value_set()
    assert mended.distribution().max == 1
    assert mended.cautions == ()


def test_constraints_do_not_hide_reversed_choices():
    dce = v.simulate_eqvt(120, seed=5).dce
    dce["choice"] = dce.choice.map({"A": "B", "B": "A"})
    with pytest.warns(FitWarning, match="Flat levels") as caught:
        fit = v.fit_logit(dce, theta=0.25, monotone=True)
    flat = (v.logical_consistency(fit).increment == 0).sum()
    assert f"{flat} of the 20 steps" in str(caught[0].message)


def test_a_saved_set_says_that_its_errors_are_unclustered(methods, tmp_path):
    fit = v.fit_hybrid(*methods["hybrid"].tables, monotone=True)
    with pytest.warns(FitWarning, match="Unclustered errors"):
        fit.value_set(cautions=["Pilot: a small one."]).save(tmp_path / "set.toml")
    saved = qf.value_set(tmp_path / "set.toml")
    assert [text.partition(":")[0] for text in saved.cautions] == ["Unclustered errors", "Pilot"]
    assert "model-based" in " ".join(saved.notes)
    with pytest.warns(FitWarning, match="Unclustered errors.*cluster=True"):
        assert "unclustered errors" in repr(saved.draws(2))
    assert fit.bootstrap(5, seed=1, progress=False).value_set().cautions == ()


def test_a_random_intercept_is_not_enough_for_people_who_differ_in_steepness(methods):
    (tto,) = methods["gls"].tables
    truth = qf.score(tto.state, "eq5d5l-dk")
    noise = np.random.default_rng(1).normal(0, 0.05, len(tto))

    def warned(loss, **options):
        table = tto.assign(value=(0.8 - 0.5 * loss + noise).clip(-1, 1))
        return any("Unclustered" in text for text in v.fit_gls(table, **options).cautions)

    steep = (1 - truth) * np.where(tto.respondent % 2, 0.3, 1.7)
    assert [warned(1 - truth), warned(steep), warned(steep, cluster=True)] == [False, True, False]


def test_the_jackknife_is_the_spread_of_refits_by_hand():
    rows = v.simulate_lottery(seed=1)
    people = rows.respondent.unique()[::26]
    rows = rows[rows.respondent.isin(people)]
    fit = v.fit_means(rows, "sf6d")
    with pytest.warns(FitWarning, match=r"Few respondents: with 40 for 25 .*jackknife\(\)"):
        fit.value_set()
    refits = [v.fit_means(rows[rows.respondent != who], "sf6d").params for who in people]
    expected = np.cov(refits, rowvar=False, ddof=0) * (len(people) - 1)
    mended = fit.jackknife()
    np.testing.assert_allclose(mended.cov_params(), expected, atol=1e-12)
    assert mended.params.equals(fit.params)
    assert not any("too narrow" in text for text in mended.value_set().cautions)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["gls", "hybrid", "means", "mauf", "15d"])
def test_in_a_large_sample_the_jackknife_agrees_with_the_sandwich(methods, name):
    fit = methods[name].fit(*methods[name].tables, weights=dict.fromkeys(range(1, 300), 1))
    assert (fit.jackknife().bse / fit.bse).median() == pytest.approx(1, abs=0.12)


def test_a_function_that_is_too_high_everywhere(methods):
    direct = v.simulate_mauf(seed=2, direct=True)
    modelling = methods["mauf"].tables[0]
    assert not any(
        "Biased" in text for text in v.fit_mauf(modelling, "hui3", direct=direct).cautions
    )
    states = ~direct.state.isin(["dead", "pits"])
    direct.loc[states, "sg"] = (direct.sg[states] - 0.2).clip(0, 1)
    with pytest.warns(FitWarning, match=r"lies 0\.2\d+ above the direct"):
        fit = v.fit_mauf(modelling, "hui3", direct=direct)
    x = fit.predictions().query("kind == 'direct survey'")[["observed", "predicted"]].to_numpy()
    rows, columns = 2 * x.mean(1).var(ddof=1), len(x) * x.mean(0).var(ddof=1)
    error = np.diff(x).var(ddof=1) / 2
    absolute = (rows - error) / (rows + error + 2 * (columns - error) / len(x))
    assert fit.statistics["Absolute ICC, direct survey"].startswith(f"{absolute:.3f}")
    assert fit.statistics["Mean error, direct survey"] == pytest.approx(np.diff(x).mean())


def test_errors_from_rows_say_when_the_means_miss_the_model():
    rows = v.simulate_lottery(seed=1)
    assert not any("Lack of fit" in text for text in v.fit_means(rows, "sf6d").cautions)
    states = rows.state.unique()
    quirks = pd.Series(np.random.default_rng(1).normal(0, 0.15, len(states)), states)
    rows["value"] = (rows.value + rows.state.map(quirks)).clip(-1, 1)
    wide = v.fit_means(v.state_means(rows, "sf6d"), "sf6d").bse
    with pytest.warns(FitWarning, match=f"Lack of fit.* about {(wide**2).mean() ** 0.5:.3f}"):
        v.fit_means(rows, "sf6d").value_set()
    np.testing.assert_allclose(v.fit_means(rows, "sf6d", cluster=False).bse, wide)


def test_weights_that_cannot_be_used(methods):
    tto, dce = methods["hybrid"].tables
    ones = pd.Series(1.0, index=range(1, 201))
    for weights, error, cause in [
        ("w", DataError, "no column 'w'"),
        (np.ones(200), UsageError, "mapping or pandas Series"),
        (ones.reset_index(drop=True), DataError, "respondent 200 has no weight"),
        (pd.Series(1.0, index=tto.index), DataError, "rows, not respondents"),
        (ones.mask(ones.index == 5, -1), DataError, "respondent 5: the weight -1"),
        (pd.concat([ones, ones]), DataError, "two weights"),
        (0 * ones, DataError, "nobody left"),
    ]:
        with pytest.raises(error, match=cause):
            v.fit_hybrid(tto, dce, weights=weights)
    with pytest.raises(DataError, match="DCE table, row 0, column 'w': 2 differs"):
        v.fit_hybrid(tto.assign(w=1), dce.assign(w=2), weights="w")
    with pytest.raises(DataError, match="row 0, column 'value': the cell is missing"):
        v.fit_gls(tto.assign(value=np.nan))
