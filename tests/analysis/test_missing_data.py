"""Covariates, clusters, imputation and the mixed models, against statsmodels, mice and nlme."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.formula.api as smf

from qolfast import DataError
from qolfast.analysis import qalys_by_arm, utility_by_state
from qolfast.analysis._groups import Groups
from qolfast.analysis._trial.contrasts import Design, Estimate, _pool
from qolfast.analysis._trial.imputation import _match, impute
from qolfast.exceptions import DataWarning, DeathWarning, FitError, UsageError
from tests.analysis.follow_up import DESIGN, by_patient, in_r, simulate

MULTIPLE, MIXED = {"impute": "multiple", "seed": 1}, {"model": "mixed"}
pytestmark = pytest.mark.filterwarnings("error")


def adjusted(trial, **options):
    return qalys_by_arm(trial, details=True, **DESIGN, **options).contrasts.iloc[1]


def with_states(trial):
    worse = (trial["t"] > trial["id"] % 5 / 4).to_numpy()
    state = pd.Categorical.from_codes(worse.astype(int), ["on treatment", "progressed"])
    return trial.assign(state=state, utility=trial["utility"] - 0.1 * worse)


@pytest.mark.parametrize("cluster", [None, "site"])
def test_covariates_and_clusters_equal_statsmodels(cluster):
    trial = simulate(300, 1, sites=20, gaps=0.05)
    patients = by_patient(trial).dropna(subset="qaly")
    patients["region"] = np.take(["north", "south", "west"], patients.index % 3)
    trial["region"] = np.take(["north", "south", "west"], trial["id"] % 3)
    trial.loc[trial["t"] > 0, ["arm", "age", "region", "site"]] = None  # recorded once
    robust = {"cov_type": "cluster", "cov_kwds": {"groups": patients["site"]}, "use_t": True}
    fit = smf.ols("qaly ~ arm + u0 + age + region", patients).fit(**robust if cluster else {})
    options = {"covariates": ["age", "region"], "cluster": cluster}
    row = qalys_by_arm(pl.from_pandas(trial), **DESIGN, **options).iloc[1]
    assert [row.adjusted_low, row.adjusted_high] == pytest.approx(fit.conf_int().iloc[1].tolist())
    if cluster:
        plain = smf.ols("qaly ~ arm", patients).fit(**robust).conf_int().iloc[1]
        assert [row.difference_low, row.difference_high] == pytest.approx(plain.tolist())


@pytest.fixture(scope="module")
def from_r(tmp_path_factory):
    trial = with_states(simulate(240, 2, visits=3))
    analyses = "mixed", "mixed_age", "imputed", "states"
    return trial, in_r(trial, tmp_path_factory.mktemp("r"), *analyses)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "covariates"), [("mixed", None), ("mixed_age", "age")])
def test_the_mixed_model_equals_nlme(from_r, name, covariates):
    found, peer = adjusted(from_r[0], covariates=covariates, **MIXED), from_r[1][name]
    assert (found.estimate, found.se) == pytest.approx((peer["estimate"], peer["se"]), abs=1e-6)


@pytest.mark.slow
def test_imputation_agrees_with_mice(from_r):
    peer = from_r[1]["imputed"]
    found = adjusted(from_r[0], covariates="age", imputations=500, **MULTIPLE)
    assert found.estimate == pytest.approx(peer["estimate"], abs=3 * (peer["between"] / 50) ** 0.5)
    assert found.se == pytest.approx(peer["se"], rel=0.08)
    pooled = _pool([Estimate(*np.array([[q], [u], [236]])) for q, u in np.transpose(peer["each"])])
    assert np.ravel(pooled) == pytest.approx([peer["estimate"], peer["se"] ** 2, peer["df"]])


@pytest.mark.slow
def test_utility_by_state_equals_nlme(from_r):
    options, peer = {"id": "id", "state": "state", "covariates": "age"}, from_r[1]["states"]
    means = utility_by_state(from_r[0], **options)
    assert means["mean"].tolist() == pytest.approx(peer["estimate"][:2], abs=1e-7)
    covariance = utility_by_state(from_r[0], output="covariance", **options)
    np.testing.assert_allclose(covariance, np.array(peer["covariance"])[:2, :2], rtol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("world", "options"),
    [
        ({}, MIXED),
        ({"deaths": True}, MIXED),
        ({"deaths": True}, MULTIPLE | {"imputations": 10}),
        ({"sites": 40, "gaps": 0}, {"cluster": "site"}),
        ({"sites": 40}, MIXED | {"cluster": "site"}),
        ({"sites": 40}, MULTIPLE | {"imputations": 5, "cluster": "site"}),
    ],
    ids=str,
)
def test_intervals_cover_93_to_97_percent(world, options):
    whole = simulate(
        400_000, 0, visits=3, **world | {"gaps": 0, "sites": 200_000 * ("sites" in world)}
    )
    truth = np.diff(by_patient(whole).groupby("arm", observed=True)["qaly"].mean())[0]
    covered = []
    for seed in range(1, 1001):
        trial = simulate(240, seed, visits=3, **world)
        row = qalys_by_arm(trial, death="death", **DESIGN, **options | {"seed": seed}).iloc[1]
        covered.append(row.adjusted_low < truth < row.adjusted_high)
    print(f"{np.mean(covered):.1%}")
    assert 0.93 <= np.mean(covered) <= 0.97


def test_deaths_bias_complete_cases_but_not_the_models():
    trial, options = simulate(20_000, 3, deaths=True), {"death": "death", **DESIGN}
    whole = by_patient(simulate(20_000, 3, deaths=True, gaps=0))
    truth = whole.groupby("arm", observed=True)["qaly"].mean().tolist()
    with pytest.warns(DeathWarning, match="complete cases"):
        biased = qalys_by_arm(trial, **options)
    assert truth[0] - biased["mean"][0] > 0.02
    for way in (MIXED, MULTIPLE | {"imputations": 3}):
        table = qalys_by_arm(trial, **options, **way)
        assert list(table) == list(biased)
        assert table["mean"].tolist() == pytest.approx(truth, abs=0.002)
        assert table["deaths"].sum() == whole["death"].count()


@pytest.mark.parametrize("way", [MULTIPLE, MIXED])
def test_with_nothing_missing_the_estimates_are_those_of_complete_cases(way):
    trial, options = simulate(200, 4, deaths=True, gaps=0), {"death": "death", "discount": 0.035}
    found, plain = (qalys_by_arm(trial, **DESIGN, **options, **k) for k in (way, {}))
    names = ["n", "mean", "se", "difference", "adjusted"]
    pd.testing.assert_frame_equal(found[names], plain[names])


def test_donors_are_the_five_nearest():
    rng = np.random.default_rng(0)
    fitted, predicted = rng.normal(size=40), rng.normal(0, 2, 30)
    chosen = _match(np.tile(fitted, (200, 1)), np.tile(predicted, (200, 1)), rng)
    for donors, value in zip(chosen.T, predicted, strict=True):
        assert set(donors) == set(np.argsort(abs(fitted - value))[:5])


def test_donors_are_alive_and_of_the_same_arm():
    rng, arm = np.random.default_rng(0), np.arange(100) % 2
    dead = np.arange(3) >= rng.integers(1, 6, (100, 1))
    grid = np.where(rng.random((100, 3)) < 0.3, np.nan, rng.uniform(0.1, 0.4, (100, 3)))
    grid = np.where(dead, 0, grid + 0.5 * arm[:, None])
    design = Design(Groups(arm, 2, {}), 0, np.empty((100, 0)), None)
    for completed in impute(grid, dead, design, 5, rng):
        assert (completed == grid)[~np.isnan(grid)].all()
        assert (completed > 0.5 * arm[:, None])[~dead].all() and completed[arm == 0].max() < 0.5


def test_a_seed_repeats_and_a_shift_moves_only_what_was_imputed():
    trial = simulate(100, 5)
    first = qalys_by_arm(trial, impute="multiple", details=True, **DESIGN)
    options = {"impute": "multiple", "seed": first.options["seed"], **DESIGN}
    pd.testing.assert_frame_equal(qalys_by_arm(trial, **options), first.arms)
    gaps = by_patient(trial.assign(utility=trial["utility"].isna() * 1.0))
    moved = qalys_by_arm(trial, shift={"new": -0.1}, **options)["mean"] - first.arms["mean"]
    assert moved.tolist() == pytest.approx([0, -0.1 * gaps["qaly"][1::2].mean()])


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        (MULTIPLE | MIXED, UsageError, "choose one way"),
        ({"missing": "locf"} | MIXED, UsageError, "choose one way"),
        ({"shift": -0.1}, UsageError, "needs impute='multiple'"),
        (MULTIPLE | {"shift": {"old": 0.1}}, UsageError, "no arm 'old'"),
        (MULTIPLE | {"shift": 10}, UsageError, "from -1 to 1"),
        (MULTIPLE | {"imputations": 1}, UsageError, "from 2"),
        (MULTIPLE | {"seed": "x"}, UsageError, "seed"),
        ({"horizon": 12}, UsageError, "long after the final visit"),
        ({"covariates": "t"}, DataError, "row 1, column 't'.*value at baseline"),
        ({"cluster": "t"}, DataError, "row 1, column 't'.*not the cluster"),
    ],
)
def test_bad_options(options, error, message):
    with pytest.raises(error, match=message):
        qalys_by_arm(simulate(40, 1), **DESIGN, **options)


def test_data_that_cannot_support_the_analysis():
    trial = simulate(40, 1, sites=4)
    unseen = trial["utility"].mask((trial["t"] == 1) & (trial["arm"] == "new"))
    for way in (MULTIPLE, MIXED):
        with pytest.raises(FitError, match="has 0 answers in arm new"):
            qalys_by_arm(trial.assign(utility=unseen), **DESIGN, **way)
    with pytest.raises(FitError, match="no best fit"):
        qalys_by_arm(trial.assign(utility=0.5), **DESIGN, **MIXED)
    with pytest.warns(DataWarning, match="only 2 clusters"):
        qalys_by_arm(trial, cluster="site", **DESIGN)
    for way in ({}, MULTIPLE, MIXED):
        with pytest.warns(DataWarning, match="tell the arms apart"):
            table = qalys_by_arm(
                trial.astype({"site": "category"}), covariates="site", **DESIGN, **way
            )
        assert table["adjusted"].isna().all()


def test_inputs_for_a_model():
    trial, options = with_states(simulate(200, 6)), {"id": "id", "state": "state"}
    means = utility_by_state(trial, **options)
    assert list(means) == ["state", "n", "mean", "se", "ci_low", "ci_high"]
    fit = smf.mixedlm(
        "utility ~ 0 + state", seen := trial.dropna(subset="utility"), groups=seen["id"]
    )
    assert means["mean"].tolist() == pytest.approx(fit.fit().fe_params.tolist(), abs=1e-5)
    draws = utility_by_state(trial, draws=50_000, seed=1, **options)
    wide = draws.pivot(index="sample", columns="state_id", values="value")
    assert (wide.index[0], list(wide)) == (1, [1, 2])
    np.testing.assert_allclose(wide.mean(), means["mean"], atol=2e-4)
    np.testing.assert_allclose(
        wide.cov(), utility_by_state(trial, output="covariance", **options), 0.03
    )
    np.testing.assert_allclose(
        wide.corr(), utility_by_state(trial, output="correlation", **options), 0.01
    )
    assert utility_by_state(trial, output="hesim", **options)["sd"].equals(means["se"])
    heemod = utility_by_state(trial, output="heemod", **options)
    assert heemod["parameter"].tolist() == ["u_on_treatment", "u_progressed"]
    assert heemod["psa"][0] == f"normal({means['mean'][0]}, {means['se'][0]})"
    with pytest.warns(DataWarning, match="left out: 1 row"):
        utility_by_state(trial.assign(state=trial["state"].mask(trial.index == 0)), **options)
    with pytest.raises(DataError, match="999 is not a utility"):
        utility_by_state(trial.fillna({"utility": 999}), **options)
    assert utility_by_state(trial.fillna({"utility": 999}), missing=999, **options).equals(means)
