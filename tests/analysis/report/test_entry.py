"""`analysis.report`: its analyses, its methods paragraph and its workbook."""

import inspect
import os

import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import qolfast as qf
from qolfast._cli.report import command
from qolfast.analysis import qalys_by_arm, report
from qolfast.analysis._report import estimates
from qolfast.exceptions import DataError, TimeWarning, UsageError
from tests.analysis.simulate import simulate_trial

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_plots")]

DESIGN = {"id": "patient", "time": "visit", "group": "arm"}
FLAGS = "--utility utility --id patient --time visit --group arm"
SIDE_BY_SIDE = "Adjusted difference from control, by analysis"


@pytest.fixture
def trial():
    frame = simulate_trial(60)
    frame["utility"] = qf.score(frame, "eq5d5l-dk")
    frame.loc[[3, 14, 40, 71], "utility"] = None
    who = frame["patient"]
    return frame.assign(
        age=40 + who * 7 % 31, site=who // 2 % 12, died=(who % 9 + 7).where(who > 54)
    )


@pytest.fixture
def living(trial):
    return trial.assign(utility=trial["utility"].mask(trial["years"] * 12 > trial["died"]))


def test_the_command_and_the_function_have_the_options_of_qalys_by_arm():
    ours = set(inspect.signature(report).parameters)
    assert {each.name for each in command.params} ^ ours == {"path", "data"}
    assert set(inspect.signature(qalys_by_arm).parameters) - ours == {"frame", "details"}


@pytest.mark.filterwarnings("ignore::qolfast.exceptions.DeathWarning")
def test_each_analysis_is_that_of_qalys_by_arm(run, living):
    result = run(
        living,
        f"{FLAGS} --unit months --horizon 11 --death died --discount 0.035 --exact --against "
        "baseline --discount-from 1 --covariates age --cluster site --imputations 5 --seed 7 "
        "--shift treatment=-0.2 --confidence 0.9 --model mixed",
    )
    shared = DESIGN | {"unit": "months", "horizon": 11, "death": "died", "discount": 0.035}
    shared |= {"exact": True, "against": "baseline", "discount_from": 1, "covariates": ["age"]}
    shared |= {"cluster": "site", "confidence": 0.9, "imputations": 5, "seed": 7}
    ways = [{}, {"impute": "multiple"}, {"impute": "multiple", "shift": {"treatment": -0.2}}]
    tables = [qalys_by_arm(living, **shared, **way) for way in (*ways, {"model": "mixed"})]
    for ours, theirs in {"estimate": "adjusted", "ci_low": "adjusted_low"}.items():
        assert result.column(SIDE_BY_SIDE, ours) == pytest.approx([t[theirs][1] for t in tables])
    assert len(set(result.column(SIDE_BY_SIDE, "estimate"))) == 4
    assert result.qalys == pytest.approx(tables[-1]["mean"].tolist())
    for words in (
        *("horizon of 11 months", "3.5% a year, from 1 months, integrated exactly", "at baseline"),
        *("baseline utility and age", "90%, robust to clustering by site", "5 imputations"),
        *("seed 7", "-0.2 in arm treatment", "The main analysis used a mixed model"),
        f"{tables[0]['deaths'].sum()} deaths",
    ):
        assert words in result.made.methods


def test_a_single_filling_is_the_main_analysis_and_a_fourth_row(run, trial):
    result = run(trial, f"{FLAGS} --impute locf --method step --discount 0.03 --spare-first-year")
    filled = trial.pivot(index=["arm", "patient"], columns="years", values="utility").ffill(axis=1)
    assert result.qalys == pytest.approx(
        list(((filled[0] + filled[0.5]) / 2).groupby("arm").mean())
    )
    assert len(result.column(SIDE_BY_SIDE, "analysis")) == 4
    for words in ("main analysis carried the last", "held until", "sparing the first"):
        assert words in result.made.methods


def test_those_left_out_are_counted_with_the_reason(trial):
    made = report(trial, utility="utility", **DESIGN)
    blank = trial.pivot(index="patient", columns="years", values="utility").isna()
    reasons = made.tables["Who was left out, and why"].groupby("left_out", observed=True)
    assert reasons["patients"].sum().to_dict() == {
        "no baseline utility": blank[0].sum(),
        "a later utility is missing": (blank.any(axis=1) & ~blank[0]).sum(),
    }
    assert made.tables["QALYs per patient"]["deaths"].isna().all()


def test_an_analysis_that_cannot_be_made_stops_the_report_only_if_it_is_the_main_one(run, trial):
    trial.loc[(trial["years"] == 1) & (trial["patient"] > 2), "utility"] = None
    assert "Mixed model gave no estimate: visit month 12 has" in run(trial, FLAGS).made.html
    assert run(trial, f"{FLAGS} --model mixed").status == 1


def test_a_large_trial_is_imputed_only_on_request(run, trial, monkeypatch):
    monkeypatch.setattr(estimates, "_MOST_PATIENTS_UNASKED", 59)
    assert "made only with --impute multiple" in run(trial, FLAGS).made.html
    names = run(trial, f"{FLAGS} --impute multiple").column(SIDE_BY_SIDE, "analysis")
    assert names == ["Complete cases", "Multiple imputation"]


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.from_pandas, pa.Table.from_pandas])
def test_a_table_gives_its_files_tables(trial, kind):
    trial = trial.head(36)
    trial.to_csv("trial.csv", index=False)
    expected = report("trial.csv", "eq5d5l-dk", **DESIGN, output=None)
    assert os.listdir() == ["trial.csv"]
    for caption, table in report(kind(trial), "eq5d5l-dk", **DESIGN).tables.items():
        pd.testing.assert_frame_equal(table, expected.tables[caption])


def test_visits_follow_a_tables_categories(trial):
    order = ["c", "a", "b"]
    trial["visit"] = pd.Categorical(order * 60, order, ordered=True)
    made = report(trial.sample(frac=1, random_state=1), utility="utility", **DESIGN)
    assert made.tables["Utility"]["visit"].tolist() == order * 2


def test_a_tables_bad_cell_is_named_by_position(trial):
    trial["died"] = trial["died"].astype(object).mask(trial.index == 100, "soon")
    with pytest.raises(DataError, match="row 100, column 'died': 'soon'"):
        report(
            trial,
            utility="utility",
            death="died",
            visits=["month 6", "month 12"],
            years=[0, 0.5],
            **DESIGN,
        )


@pytest.mark.parametrize(
    "times", [{"years": [0, 3, 6]}, {"years": [0, 0.5, 1], "unit": "months"}], ids=str
)
def test_times_that_contradict_the_visits_names_warn(trial, times):
    with pytest.warns(TimeWarning, match="the last visit's name says 1 years"):
        assert report(trial, utility="utility", **DESIGN, **times).warnings


def test_visit_numbers_are_no_months(run, trial):
    result = run(trial.assign(visit=[1, 2, 3] * 60), f"{FLAGS} --unit months")
    assert "no QALYs without each visit's time: give --years" in result.said
    assert "QALYs per patient" not in result.made.tables


def test_columns_may_have_the_names_that_the_report_uses(trial):
    expected = report(trial, utility="utility", covariates="age", cluster="site", **DESIGN)
    names = {"utility": "u", "age": "utility", "site": "group", "patient": "visit", "visit": "n"}
    made = report(
        trial.rename(columns=names),
        utility="u",
        covariates="utility",
        cluster="group",
        id="visit",
        time="n",
        group="arm",
    )
    pd.testing.assert_frame_equal(made.tables[SIDE_BY_SIDE], expected.tables[SIDE_BY_SIDE])


def test_the_workbook_has_every_table_unrounded_and_text_as_text(trial):
    arms = {"control": "=1+1", "treatment": "007 [a/b]"}
    trial["arm"] = trial["arm"].map(arms)
    made = report(trial, "eq5d5l-dk", **DESIGN, workbook="tables.xlsx")
    sheets = {sheet["A1"].value: sheet for sheet in openpyxl.load_workbook("tables.xlsx")}
    assert list(sheets) == [*made.tables, "Methods and warnings"]
    for caption, table in made.tables.items():
        header, *rows = list(sheets[caption].values)[1:]
        assert list(header) == list(table)
        assert [list(row) for row in rows] == table.astype(object).where(
            table.notna(), None
        ).to_numpy().tolist()
    cells = [cell for sheet in sheets.values() for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if cell.value in arms.values()} == {"s"}
    assert sheets["Methods and warnings"]["B3"].value == made.methods.split("\n\n")[0]


def test_no_page_is_written_if_the_workbook_cannot_be(trial):
    with pytest.raises(OSError, match="absent"):
        report(trial, utility="utility", workbook="absent/tables.xlsx")
    assert os.listdir() == []


def test_a_value_sets_cautions_are_shown(trial):
    document = qf.value_set("eq5d5l-dk").to_dict() | {"id": "own", "cautions": ["Pilot: tiny."]}
    made = report(trial.head(9), qf.ValueSet.from_dict(document))
    assert made.warnings == ["Value set own. Pilot: tiny."]
    assert made.warnings[0] in made.html


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"utility": None}, "give a value set"),
        ({"compare": "eq5d5l-dk"}, "needs answers"),
        ({"first_level": 0}, "no option for answers"),
        ({"shape": "wide"}, "each visit's"),
        ({"sheet": 1}, "is for a file"),
        ({"workbook": "tables.csv"}, ".xlsx file"),
        ({"output": "tables.xlsx"}, "workbook="),
        ({"visit": "visit", "years": "years"}, "not both"),
        ({"impute": "multiple", "model": "mixed"}, "choose one way"),
        ({"shift": {"placebo": -0.1}}, "no arm 'placebo'"),
        ({"imputations": 1}, "whole number from 2"),
        ({"seed": "x"}, "seed"),
        ({"id": None, "cluster": "site"}, "QALYs need"),
    ],
)
def test_bad_usage(trial, options, message):
    with pytest.raises(UsageError, match=message):
        report(trial, **{"utility": "utility", **DESIGN, **options})


@pytest.mark.parametrize("shift", ["much", "0.1,0.2", "0.1,control=0.2", "a=1,a=0"])
def test_a_shift_that_cannot_be_read(run, trial, shift):
    assert "as in treatment=-0.05" in run(trial, f"{FLAGS} --shift {shift}").said
