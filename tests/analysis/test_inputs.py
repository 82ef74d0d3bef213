"""Order, labels and bad input."""

import sys

import numpy as np
import pandas as pd
import pytest

import qolfast as qf
from qolfast import analysis
from qolfast.exceptions import UsageError
from tests.analysis.simulate import EXAMPLE

PAIRED = {"id": "patient", "time": "visit"}
BY_INSTRUMENT = [
    analysis.level_frequencies,
    analysis.ceiling_floor,
    analysis.state_frequencies,
    analysis.shannon,
    analysis.density_curve,
    analysis.density_index,
]


@pytest.fixture
def trial():
    return pd.read_csv(EXAMPLE)


def two_patients(visits):
    return pd.DataFrame(
        {"patient": np.repeat([1, 2], len(visits)), "visit": [*visits, *visits], "utility": 0.5}
    )


def order(frame, **options):
    table = analysis.mean_change(frame, **PAIRED, **options)
    return [table["before"][0], *table["after"]]


@pytest.mark.parametrize(
    "visits",
    [
        [0, 3, 12],
        ["Pre-op", "Post-op"],
        ["Baseline", "week 4", "Week 12"],
        ["baseline", "1 year", "2 years", "10 years"],
        ["T0", "T1", "T2"],
        ["baseline", "2 weeks", "6 months", "1 year"],
        ["baseline_arm_1", "6_months_arm_1", "month_12_arm_1"],
        ["visit_2_arm_1", "visit_10_arm_1"],
        ["0", "6", "12"],
        ["day -14", "day -7", "day 1"],
        list(pd.to_datetime(["2020-01-05", "2020-03-01"])),
    ],
)
def test_visits_whose_names_give_their_order(visits):
    assert order(two_patients(visits[::-1])) == visits


@pytest.mark.parametrize(
    ("rows", "categories", "ordered", "expected"),
    [
        (["baseline", "run-in"], ["unused", "run-in", "baseline"], True, ["run-in", "baseline"]),
        (["exit", "intake"], ["intake", "exit"], False, ["intake", "exit"]),
        (["discharge", "admission"], None, False, ["admission", "discharge"]),
        (["month 12", "month 6"], None, False, ["month 6", "month 12"]),
        (["post", "pre"], None, False, ["pre", "post"]),
    ],
)
@pytest.mark.filterwarnings("ignore::qolfast.exceptions.TimeWarning")
def test_categories_give_the_order_unless_the_names_do(rows, categories, ordered, expected):
    frame = two_patients(rows)
    frame["visit"] = pd.Categorical(frame["visit"], categories, ordered=ordered)
    assert order(frame) == expected


def test_other_visits_follow_the_rows_even_if_the_first_patient_starts_late():
    visits = ["admission", "discharge", "clinic"]
    assert order(two_patients(visits).iloc[1:]) == visits


@pytest.mark.parametrize(
    "frame",
    [
        two_patients(["admission", "discharge"]).iloc[[0, 1, 3, 2]],
        two_patients(["screening", "baseline"]),
        two_patients(["exit", "6 months", "baseline"]),
    ],
)
def test_an_unclear_order_is_not_guessed(frame):
    with pytest.raises(UsageError, match="order of the visits"):
        order(frame)
    visits = sorted(set(frame["visit"]), reverse=True)
    assert order(frame, visits=visits) == visits


def test_visits_are_checked(trial):
    with pytest.raises(UsageError, match="no visit 'month 3'; it has 'baseline', 'month 6'"):
        analysis.pareto_change(trial, "eq5d5l", visits=["baseline", "month 3"], **PAIRED)
    with pytest.raises(qf.DataError, match="needs two visits"):
        analysis.pareto_change(trial, "eq5d5l", visits="baseline", **PAIRED)
    with pytest.raises(qf.DataError, match="600 different values"):
        analysis.pareto_change(trial.assign(visit=range(600)), "eq5d5l", **PAIRED)
    with pytest.raises(UsageError, match="leave 'visit' out"):
        analysis.pareto_change(trial, "eq5d5l", by="visit", **PAIRED)


def test_a_repeated_visit_names_its_row(trial):
    trial.loc[8, "visit"] = "baseline"
    with pytest.raises(qf.DataError, match="row 8, column 'patient': 3 has an earlier row"):
        analysis.pareto_change(trial, "eq5d5l", **PAIRED)


@pytest.mark.parametrize("column", ["patient", "visit"])
@pytest.mark.parametrize("blank", [None, " "])
def test_a_blank_id_or_visit_names_its_row(trial, column, blank):
    trial[column] = trial[column].astype(str)
    trial.loc[5, column] = blank
    with pytest.raises(qf.DataError, match=f"row 5, column '{column}'.* is blank"):
        analysis.level_transitions(trial, "eq5d5l", **PAIRED)


@pytest.mark.parametrize("dtype", [object, "str", "category", "string[pyarrow]"])
def test_rows_with_no_group_are_kept_last(trial, dtype):
    trial["arm"] = trial["arm"].astype(dtype).mask(trial["patient"] <= 2)
    table = analysis.vas_summary(trial, by="arm")
    assert table["arm"][:2].tolist() == ["control", "treatment"]
    assert pd.isna(table["arm"][2])
    assert (table["n"] + table["missing"]).tolist()[2:] == [6]


@pytest.mark.parametrize("function", BY_INSTRUMENT)
def test_codes_and_renamed_columns_give_the_same_table(trial, function):
    trial = trial.dropna()
    dimensions = ["mo", "sc", "ua", "pd", "ad"]
    expected = function(trial, "eq5d5l", by="arm")
    codes = trial[["arm"]].assign(code=trial[dimensions] @ [10_000, 1000, 100, 10, 1])
    pd.testing.assert_frame_equal(function(codes, "eq5d5l", by="arm", columns="code"), expected)
    renamed = trial.rename(columns=dict(zip(dimensions, "vwxyz", strict=True)))
    ours = function(renamed, "EQ-5D-5L", by=["arm"], columns=list("vwxyz"))
    pd.testing.assert_frame_equal(ours, expected)


@pytest.mark.parametrize("function", BY_INSTRUMENT)
@pytest.mark.parametrize("by", [None, "arm"])
def test_no_rows_or_no_answers(trial, function, by):
    for frame in (trial.iloc[:0], trial.assign(mo=np.nan, sc=np.nan, ua=np.nan, pd=9, ad=np.nan)):
        table = function(frame, "eq5d5l", by=by, missing=9)
        assert list(table) == list(function(trial, "eq5d5l", by=by))
        assert table["n"].sum() == 0


def test_an_invalid_level_raises_or_is_counted_as_missing(trial):
    before = analysis.ceiling_floor(trial, "eq5d5l")
    trial.loc[0, "pd"] = 6
    with pytest.raises(qf.InvalidStateError, match="row 0, column 'pd'"):
        analysis.ceiling_floor(trial, "eq5d5l")
    with pytest.warns(qf.InvalidStateWarning):
        after = analysis.ceiling_floor(trial, "eq5d5l", errors="nan")
    assert (after["missing"] - before["missing"]).tolist() == [1] * 6


@pytest.mark.parametrize("dtype", [float, str])
def test_a_vas_code_never_enters_the_mean(dtype):
    frame = pd.DataFrame({"vas": [40, 999, 60]}).astype(dtype)
    with pytest.raises(qf.DataError, match=r"row 1, column 'vas': .*999.* from 0 to 100"):
        analysis.vas_summary(frame)
    assert analysis.vas_summary(frame, missing=999)["mean"][0] == 50
    with pytest.warns(UserWarning, match="999"):
        assert analysis.vas_summary(frame, errors="nan")["mean"][0] == 50


@pytest.mark.parametrize("value", ["high", np.inf])
def test_a_cell_that_is_no_number_is_refused(value):
    with pytest.raises(qf.DataError, match=r"row 1, column 'utility'.* not a finite number"):
        analysis.summarize(pd.DataFrame({"utility": [0.5, value]}))


def test_bad_arguments_say_what_is_wrong(trial):
    with pytest.raises(
        UsageError, match=r"no column 'arms'; did you mean 'arm'\? The columns are 'patient'"
    ):
        analysis.shannon(trial, "eq5d5l", by="arms")
    with pytest.raises(UsageError, match="column 'level' of its own"):
        analysis.level_frequencies(trial.assign(level=1), "eq5d5l", by="level")
    with pytest.raises(UsageError, match="confidence"):
        analysis.vas_summary(trial, confidence=95)
    with pytest.raises(UsageError, match="DataFrame or table, not list"):
        analysis.shannon(["11111"], "eq5d5l")


def test_the_frame_is_untouched_and_its_index_is_kept(trial):
    trial.index = ["x"] * len(trial)
    copy = trial.copy()
    assert analysis.severity_scores(trial, "eq5d5l").index.equals(trial.index)
    grid = analysis.health_profile_grid(trial, "eq5d5l-dk", by="arm", **PAIRED)
    assert isinstance(grid.index, pd.RangeIndex)
    pd.testing.assert_frame_equal(trial, copy)


def test_a_missing_scipy_names_the_extra_in_the_manual(monkeypatch):
    monkeypatch.setitem(sys.modules, "scipy.special", None)
    with pytest.raises(ImportError, match=r"\[plot\]"):
        analysis.summarize(pd.DataFrame({"utility": [0.5, 0.7]}), "utility")
