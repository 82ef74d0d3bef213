"""Trials as they are recorded: own times, dates, extra visits and REDCap's rows."""

import numpy as np
import pandas as pd
import pytest

from qolfast.analysis import mean_change, pareto_change, qalys_by_arm
from qolfast.exceptions import DeathWarning, TimeWarning
from tests.analysis.follow_up import DESIGN, by_patient, simulate

pytestmark = pytest.mark.filterwarnings("error")


def qalys(trial, **options):
    return qalys_by_arm(trial, details=True, **DESIGN | options).patients["qaly"].to_numpy()


def test_deaths_in_months():
    trial = simulate(100, 1, deaths=True, gaps=0)
    expected, months = by_patient(trial), trial.assign(death=trial["death"] * 12 + 1.01)
    with pytest.warns(DeathWarning, match="every death"):
        qalys(months, death="death")
    months = trial.assign(t=trial["t"] * 12, death=trial["death"] * 12).dropna(subset="utility")
    np.testing.assert_allclose(qalys(months, death="death", unit="months"), expected["qaly"])
    with pytest.warns(TimeWarning, match="span 12 years"):
        qalys(months, death="death")
    with pytest.warns(TimeWarning, match="named for months"):
        qalys(months.rename(columns={"t": "month"}), time="month", death="death")
    with pytest.warns(DeathWarning, match="utility after the patient's death"):
        qalys(trial.assign(death=trial["death"] / 12), death="death")


def test_an_arm_that_is_seen_late_gains_nothing():
    trial = simulate(100, 1, visits=3, gaps=0).assign(utility=0.8)
    trial["visit"] = trial["t"].map({0: "baseline", 0.5: "month 6", 1: "month 12"})
    trial["t"] += (trial["t"] > 0) * np.where(trial["arm"] == "new", 0.06, -0.03)
    np.testing.assert_allclose(qalys(trial, visit="visit", horizon=1), 0.8)
    np.testing.assert_allclose(qalys(trial, horizon=1), 0.8)
    with pytest.warns(TimeWarning, match="ended at 1. "):
        np.testing.assert_allclose(qalys(trial, visit="visit"), 0.8)


@pytest.mark.parametrize("way", [{}, {"impute": "locf"}, {"impute": "multiple", "seed": 1}])
@pytest.mark.parametrize("visit", [None, "visit"])
@pytest.mark.parametrize("extras", [[0.1], [0.1, 0.15, 0.5]])
def test_an_unscheduled_visit_is_none_that_others_missed(way, visit, extras):
    trial = simulate(60, 2, gaps=0.1).assign(visit=lambda rows: rows["t"].round(2).astype(str))
    rows = trial.iloc[np.arange(len(extras)) * 4].assign(t=extras, visit="phone", utility=0.0)
    plain, found = (qalys(t, visit=visit, **way) for t in (trial, pd.concat([trial, rows])))
    np.testing.assert_array_equal(found[len(extras) :], plain[len(extras) :])
    assert not (found >= plain)[: len(extras)].any()


def test_a_row_after_the_end_is_left_out():
    trial = simulate(60, 2)
    with pytest.warns(TimeWarning, match="left out: 1 row"):
        found = qalys(pd.concat([trial, trial[:1].assign(t=2)]))
    np.testing.assert_array_equal(found, qalys(trial))


def test_dates_count_from_baseline_even_if_it_was_missed():
    trial = simulate(30, 3, visits=3, deaths=True, gaps=0).assign(visit=lambda rows: rows["t"])
    entry = pd.Timestamp("2020-01-01") + pd.to_timedelta(trial["id"] * 11, "D")
    dated = trial.assign(
        **{k: entry + pd.to_timedelta(trial[k] * 365.25, "D") for k in ("t", "death")}
    )
    first = trial["id"][trial["death"].isna()].iloc[0]
    dated = dated[(dated["id"] != first) | (dated["visit"] > 0)]
    with pytest.warns(DeathWarning, match="complete cases"):
        found = qalys_by_arm(dated, visit="visit", death="death", horizon=1, details=True, **DESIGN)
    expected = by_patient(trial)["qaly"].mask(lambda q: q.index == first)
    np.testing.assert_allclose(found.patients["qaly"], expected)
    assert found.patients["left_out"].dropna().to_dict() == {first: "no baseline utility"}
    final = found.visits[found.visits["visit"] == 1]
    assert final["dead"].tolist() == found.arms["deaths"].tolist()
    assert found.arms["deaths"].sum() == trial["death"].count() / 3


def test_a_redcap_export():
    rows = []
    for id, arm, gain in [(1, 1, 0), (2, 1, 0.1), (3, 2, 0.2), (4, 2, 0.4)]:
        for event, u in {"12_months": 0.5 + gain, "6_months": 0.5 + gain, "baseline": 0.5}.items():
            first = event == "baseline"
            rows.append(
                (id, f"{event}_arm_{arm}", None, "ab"[arm - 1] if first else None, u, 11111 + first)
            )
            rows.append((id, f"{event}_arm_{arm}", "medication", None, None, None))
    trial = pd.DataFrame(
        rows, columns=["id", "t", "redcap_repeat_instrument", "arm", "utility", "state"]
    )
    for visit in (None, "t"):
        table = qalys_by_arm(trial, visit=visit, **DESIGN)
        assert table["mean"].tolist() == pytest.approx([0.5 + 0.75 * 0.05, 0.5 + 0.75 * 0.3])
    change = mean_change(trial, id="id", time="t", by="arm", against="previous")
    assert change["after"].tolist() == ["6_months", "12_months"] * 2
    assert change["mean"].tolist() == pytest.approx([0.05, 0, 0.3, 0])
    ends = ["baseline_arm_1", "12_months_arm_2"]
    classes = pareto_change(trial, "eq5d5l", id="id", time="t", by="arm", visits=ends)
    assert classes.query("n > 0")[["change", "n"]].to_numpy().tolist() == [["improved", 2]] * 2


def test_alphabetical_categories_order_the_visits():
    visit = pd.Categorical(["discharge", "admission"] * 2)
    trial = pd.DataFrame({"id": [1, 1, 2, 2], "t": visit, "utility": [1, 0.5, 1, 0.5]})
    with pytest.warns(TimeWarning, match="follow its categories"):
        assert mean_change(trial, id="id", time="t")["mean"][0] == 0.5
    for order in ([3, 2, 1, 0], [0, 1, 3, 2]):
        assert mean_change(trial.iloc[order], id="id", time="t")["mean"][0] == 0.5


def test_rs_na_is_a_blank_like_any_other():
    trial = simulate(40, 1, deaths=True)
    from_r, na = trial.copy(), np.array([0x7FF00000000007A2], np.uint64).view(np.float64)
    for name in ("utility", "death"):
        from_r[name] = np.where(trial[name].isna(), na, trial[name])
    options = {"death": "death", "model": "mixed"}
    np.testing.assert_array_equal(qalys(from_r, **options), qalys(trial, **options))
