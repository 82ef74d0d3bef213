"""QALYs by arm, against NumPy's trapezium rule, SciPy and statsmodels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import qolfast as qf
from qolfast import analysis
from qolfast.exceptions import UsageError
from tests.analysis.simulate import simulate_trial

DESIGN = {"id": "patient", "time": "years", "group": "arm"}


def small(*rows):
    return pd.DataFrame(rows, columns=["patient", "visit", "years", "utility"]).assign(arm="a")


FULL = (1, "b", 0, 1.0), (1, "m", 1, 1.0), (1, "e", 2, 1.0)


@pytest.mark.parametrize("discount", [0, 0.035])
def test_three_arms(discount):
    trial = simulate_trial(90).sample(frac=0.95, random_state=0)
    trial["arm"] = trial["arm"].mask(trial["patient"] % 3 == 0, "third")
    trial["utility"] = qf.score(trial, "eq5d5l-dk")
    wide = trial.pivot(index=["arm", "patient"], columns="years", values="utility")
    times = wide.columns.to_numpy()
    areas = np.trapezoid(wide.to_numpy() / (1 + discount) ** times, times)
    everyone = pd.DataFrame({"qaly": areas, "baseline": wide[0]}).reset_index()
    patients = everyone.dropna()
    fit = smf.ols("qaly ~ baseline + C(arm, Treatment('third'))", patients).fit()
    table = analysis.qalys_by_arm(trial, reference="third", discount=discount, **DESIGN)
    assert table["arm"][0] == "control"
    for line in table.itertuples():
        own, base = (patients["qaly"][patients["arm"] == arm] for arm in (line.arm, "third"))
        assert (line.n, line.n + line.missing) == (len(own), (everyone["arm"] == line.arm).sum())
        assert (line.mean, line.sd, line.years) == pytest.approx((own.mean(), own.std(), 1))
        if line.arm == "third":
            assert np.isnan([line.difference, line.adjusted_low]).all()
            continue
        welch = stats.ttest_ind(own, base, equal_var=False).confidence_interval()
        assert (line.difference_low, line.difference_high) == pytest.approx(welch)
        interval = fit.conf_int().loc[f"C(arm, Treatment('third'))[T.{line.arm}]"]
        assert (line.adjusted_low, line.adjusted_high) == pytest.approx(tuple(interval))


@pytest.mark.parametrize("blank", [[], [(2, "e", None, None)]])
def test_leaving_early_is_missing_not_fewer_qalys(blank):
    trial = small(*FULL, (2, "b", 0, 0.5), (2, "m", 1, 0.5), *blank)
    row = analysis.qalys_by_arm(trial, **DESIGN).iloc[0]
    assert (row["n"], row["missing"], row["mean"]) == (1, 1, 2)
    assert analysis.qalys_by_arm(trial, missing="locf", **DESIGN)["mean"][0] == (2 + 1) / 2


def test_patients_own_times():
    trial = small(*FULL, (2, "b", 0, 0.5), (2, "m", 1.2, 0.5), (3, "b", 0, 0.9))
    with pytest.warns(UserWarning, match="visit="):
        row = analysis.qalys_by_arm(trial, **DESIGN).iloc[0]
    assert (row["n"], row["mean"], row["years"]) == pytest.approx((2, (2 + 0.6) / 2, 1.6))
    assert analysis.qalys_by_arm(trial, visit="visit", **DESIGN)["missing"][0] == 2


def test_visits_after_death_are_not_missing():
    trial = small(*FULL, (2, "b", 0, 0.8)).assign(died=[None, None, None, 0.5])
    row = analysis.qalys_by_arm(trial, id="patient", time="years", death="died").iloc[0]
    assert (row["n"], row["mean"]) == pytest.approx((2, (2 + 0.8 * 0.5 / 2) / 2))


@pytest.mark.parametrize(
    ("column", "values", "message"),
    [
        ("arm", ["a", "a", "b"], "row 2, column 'arm': 'b' is not the arm"),
        ("years", [0, 1, None], "row 2, column 'years': the cell is blank"),
        ("years", [0, 1, 1], "row 2, column 'patient': 1 has an earlier row"),
        ("years", ["0", "1", "later"], "row 2, column 'years': 'later' is not a finite number"),
        ("died", [3, None, 4], "row 2, column 'died': 4 differs from the time of death"),
    ],
)
def test_bad_cells_are_named(column, values, message):
    trial = small(*FULL).assign(died=np.nan).assign(**{column: values})
    with pytest.raises(qf.DataError, match=message):
        analysis.qalys_by_arm(trial, death="died", **DESIGN)


def test_an_unknown_reference():
    with pytest.raises(UsageError, match=r"no arm 'b'; the arms are \['a'\]"):
        analysis.qalys_by_arm(small(*FULL), reference="b", **DESIGN)


def test_a_death_indicator_is_not_taken_for_a_time():
    trial = small(*FULL, *((2, *row[1:]) for row in FULL))
    design = {"id": "patient", "time": "years", "death": "died"}
    for alive, dead in ((0, 1), (0, 1.5), (False, True)):
        with pytest.raises(qf.DataError, match=r"'died'.* of death in years"):
            analysis.qalys_by_arm(trial.assign(died=[alive] * 3 + [dead] * 3), **design)
    found = analysis.qalys_by_arm(trial.assign(died=[np.nan] * 3 + [0] * 3), **design)
    assert found["mean"].tolist() == [1.0]  # of 2 and 0
