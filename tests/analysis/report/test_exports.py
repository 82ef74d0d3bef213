"""Exports as trials produce them, through `qolfast report`. Their values are invented.

Expected utilities are worked by hand from Devlin and others (2018) and Dolan (1997).
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import qolfast as qf

DIMENSIONS = ["mo", "sc", "ua", "pd", "ad"]
ENGLAND, DOLAN = "--value-set eq5d5l-england", "--value-set eq5d3l-uk"
DESIGN = f"{ENGLAND} --id id --time visit --group arm"
UTILITY = {"11111": 1, "11121": 0.937, "21121": 0.879, "21221": 0.829, "21232": 0.730}
PATIENTS = [
    ("usual care", "21121 21121 21221"),
    ("usual care", "11121 21221 21232"),
    ("surgery", "21221 11121 11111"),
    ("surgery", "21232 21121 11121"),
]
CURVES = np.array([[UTILITY[state] for state in states.split()] for _, states in PATIENTS])
MEANS = CURVES.reshape(2, 2, 3).mean(axis=1)
QALYS = MEANS @ [0.25, 0.5, 0.25]
DSU_TABLE = Path(__file__).parents[3] / "docs/examples/simulated_dsu_3l.csv.gz"


def near(values):
    return pytest.approx(list(np.ravel(values)), abs=1e-9, nan_ok=True)


def trial(visits=("baseline", "month 6", "month 12")):
    rows = [
        (i, arm, visit, *map(int, state))
        for i, (arm, states) in enumerate(PATIENTS, 1)
        for visit, state in zip(visits, states.split(), strict=True)
    ]
    frame = pd.DataFrame(rows, columns=["id", "arm", "visit", *DIMENSIONS])
    return frame.astype(dict.fromkeys(DIMENSIONS, "Int64"))


def with_a_death(name, when):
    """The first patient dies after baseline."""
    frame = trial()
    frame.loc[[1, 2], DIMENSIONS] = None
    return frame.assign(**{name: [when] + [None] * 11})


AFTER_A_DEATH = [(0.879 / 2 / 3 + CURVES[1] @ [0.25, 0.5, 0.25]) / 2, QALYS[1]]  # at 4 months


def test_a_flag_is_no_time_of_death(run):
    result = run(trial().assign(died=[0] * 9 + [1] * 3), f"{DESIGN} --death died")
    assert result.status == 1
    assert "line 3, column 'died': 0 means death at baseline" in result.said


def test_deaths_in_months(run):
    frame = with_a_death("died_at", 4)
    result = run(frame, f"{DESIGN} --death died_at --unit months")
    assert result.qalys == near(AFTER_A_DEATH)
    assert result.column("QALYs per patient", "deaths") == [1, 0]
    assert "warning" not in result.said
    result = run(frame, f"{DESIGN} --death died_at")
    for text in (result.said, result.made.html):
        assert "every death is after the follow-up" in text
        assert "--unit" in text


@pytest.mark.parametrize("times", ["--time visit --years t", "--visit visit --time t", "--time t"])
def test_days(run, times):
    frame = trial(["first", "second", "third"]).assign(t=[0, 91, 364] * 4)
    options = f"{ENGLAND} --id id --group arm {times}"
    expected = MEANS @ [91 / 2, 364 / 2, 273 / 2] / 365.25
    assert run(frame, f"{options} --unit days").qalys == near(expected)
    if "visit" in times:
        assert "the times span 364 years. Give their unit with --unit" in run(frame, options).said


def test_dates_of_visits_and_of_death(run):
    frame = with_a_death("died", "2020-03-11")
    days = np.repeat([0, 20, 45, 300], 3) + np.array([0, 180, 360] * 4)
    frame["seen"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(days, unit="D")
    result = run(frame, f"{DESIGN} --years seen --death died")
    areas = CURVES @ [90, 180, 90]
    areas[0] = 0.879 / 2 * 70
    assert result.qalys == near(areas.reshape(2, 2).mean(axis=1) / 365.25)
    frame["seen"] = frame["seen"].dt.strftime("%d/%m/%Y")
    result = run(frame, f"{DESIGN} --years seen")
    assert result.status == 1
    assert "line 2, column 'seen': '01/01/2020' is not a date written year" in result.said


def test_an_arm_seen_late_gains_nothing_at_a_horizon(run):
    frame = trial().assign(week=[0, 26, 52] * 2 + [0, 26, 56] * 2)
    frame[DIMENSIONS] = [2, 1, 1, 2, 1]
    result = run(frame, f"{DESIGN} --years week --unit weeks --horizon 52")
    assert result.qalys == near([0.879 * 364 / 365.25] * 2)


def test_an_unscheduled_visit_is_on_its_patients_curve_alone(run):
    frame = trial().assign(month=[0, 6, 12] * 4)
    extra = frame.iloc[[0, 0]].assign(visit="Unscheduled", month=[2, 4], mo=1, pd=1)
    result = run(pd.concat([frame, extra]), f"{DESIGN} --years month --unit months")
    assert result.qalys == near(QALYS + np.array([(1 - 0.879) * 4 / 12 / 2, 0]))
    assert result.utilities == near(MEANS)


def test_ready_made_utilities(run):
    wide = "who,arm,e_0m,e_3m,e_12m\n1,control,0.5,0.5,0.5\n2,new,0.4,0.8,1\n3,new,0.4,-9,1\n"
    options = "--id who --group arm --utility e_0m,e_3m,e_12m --years 0,3,12 --unit months"
    result = run(wide, f"{options} --missing=-9")
    assert result.qalys == near([0.5, 0.6 / 4 + 0.9 * 3 / 4])
    assert "no value set was stated" in result.made.methods
    result = run(wide, options)
    assert result.status == 1
    assert "line 4, column 'e_3m': -9 is not a utility" in result.said
    long = trial()[["id", "arm", "visit"]].assign(index=CURVES.ravel())
    result = run(long, f"{DESIGN} --utility index")
    assert result.qalys == near(QALYS)
    assert qf.value_set("eq5d5l-england").citation in result.made.methods


@pytest.mark.parametrize("arms", [("1", "1"), ("1", "2")])
def test_redcap_events_with_the_arm_recorded_once(run, arms):
    frame = trial(["baseline", "6_months", "12_months"]).assign(eq5d5l_vas2_uk_eng=60)
    enrolled = frame.iloc[::3][["id", "arm"]].assign(visit="consent")
    frame = pd.concat([enrolled, frame.assign(arm=None)]).sort_values("id", kind="stable")
    frame["visit"] += np.where(frame["id"] < 3, f"_arm_{arms[0]}", f"_arm_{arms[1]}")
    names = {key: f"eq5d_{key.replace('mo', 'mb')}_5l_uk_eng" for key in DIMENSIONS}
    result = run(frame.rename(columns=names), DESIGN)
    assert result.qalys == near(QALYS)
    assert result.utilities == near(MEANS)
    assert result.column("VAS", "visit") == ["baseline", "6_months", "12_months"] * 2
    assert "at which nobody answered" in result.said


@pytest.mark.parametrize("own_form", [None, "eq5d"])
def test_rows_of_other_repeating_forms(run, own_form):
    frame = with_a_death("died", 4)
    other = frame[["id", "arm", "visit", "died"]]
    other = other.assign(redcap_repeat_instrument=None if own_form else "medication")
    frame = frame.assign(redcap_repeat_instrument=own_form, arm=None, died=None)
    result = run(pd.concat([other, frame, other]), f"{DESIGN} --death died --unit months")
    assert result.qalys == near(AFTER_A_DEATH)
    assert result.column("Missing and invalid rows", "Rows") == [2] * 6
    assert "24 rows of other forms" in result.made.html


def test_answers_in_words(run):
    words = "who,mo,sc,ua,pd,ad\na,fine,fine,fine,so-so,fine\nb,so-so,fine,so-so,awful,so-so\n"
    refused = run(words, DOLAN)
    assert refused.status == 1
    assert "--levels" in refused.said
    result = run(words, f"{DOLAN} --group who --levels fine=1,so-so=2,awful=3")
    assert result.utilities == near([0.796, 0.088])
    assert "fine = 1, so-so = 2, awful = 3" in result.made.methods


def test_levels_from_zero(run):
    frame = trial()
    frame[DIMENSIONS] -= 1
    refused = run(frame, DESIGN)
    assert refused.status == 1
    assert "--first-level 0" in refused.said
    assert "--missing 0" not in refused.said
    assert run(frame, f"{DESIGN} --first-level 0").qalys == near(QALYS)
    frame.loc[0, "sc"] = -99
    result = run(frame.to_csv(index=False, sep=";"), f"{DESIGN} --first-level 0 --missing=-99")
    assert result.utilities == near([0.937, *MEANS.ravel()[1:]])
    assert "warning" not in result.said


@pytest.mark.filterwarnings("ignore::qolfast.exceptions.WordsWarning")
def test_labelled_spss(run, tmp_path):
    frame = trial().astype(dict.fromkeys(DIMENSIONS, float)).assign(arm=[1.0] * 6 + [2.0] * 6)
    words = ["No", "Slight", "Moderate", "Severe", "Extreme"]
    labels = {key: {i: f"{word} problems" for i, word in enumerate(words, 1)} for key in DIMENSIONS}
    labels["arm"] = {1: "usual care", 2: "surgery"}
    pyreadstat.write_sav(frame, path := tmp_path / "trial.sav", variable_value_labels=labels)
    result = run(path, DESIGN)
    assert result.qalys == near(QALYS)
    assert result.column("QALYs per patient", "arm") == ["usual care", "surgery"]
    design = {"id": "id", "time": "visit", "group": "arm"}
    made = qf.analysis.report(pd.read_spss(path), "eq5d5l-england", **design)
    assert made.tables["QALYs per patient"]["mean"].tolist() == near(QALYS)


def test_qualtrics(run):
    ids = ",".join(f'"{{""ImportId"":""QID{i}""}}"' for i in range(6))
    text = (
        "ResponseId,Q2,Q3,Q4,Q5,Q6\nResponse ID,Mobility,Self-care,Usual activities,Pain,Anxiety\n"
        f"{ids}\nR_1,2,1,1,2,1\nR_2,2,1,2,2,1\n"
    )
    result = run(text, f"{ENGLAND} --group ResponseId")
    assert result.utilities == near([0.879, 0.829])
    assert "invalid" not in result.said


def test_a_row_for_each_answer(run):
    codes = {key: f"EQ5D020{i}" for i, key in enumerate([*DIMENSIONS, "vas"], 1)}
    frame = trial(["BASELINE", "MONTH 6", "MONTH 12"]).assign(vas=55, PHQ0101=3)
    frame = frame.rename(columns={"id": "USUBJID", "visit": "VISIT", "arm": "ARM", **codes})
    items = frame.melt(["USUBJID", "VISIT", "ARM"], var_name="QSTESTCD", value_name="QSSTRESN")
    assert "--shape items" in run(items, ENGLAND).said
    result = run(items, f"{ENGLAND} --shape items --group ARM")
    assert result.qalys == near(QALYS)
    assert result.column("VAS") == [55] * 6


def test_a_wide_file(run):
    names = ["Mobility", "Self-Care", "Activity", "Discomfort", "Anxiety", "EQ VAS"]
    header = ",".join(f"{when}-Op Q {name}" for when in ("Pre", "Post") for name in names)
    rows = "x,2,1,2,3,2,999,1,1,1,2,1,9\ny,2,1,2,2,1,40,1,1,9,1,1,80\n"
    text, options = f"Joint,{header}\n{rows}", f"{DOLAN} --missing 9,999 --group Joint"
    assert "--shape wide" in run(text, options).said
    result = run(text, f"{options} --shape wide --years 0,0.5")
    assert result.utilities == near([0.088, 0.796, 0.691, np.nan])
    assert result.column("VAS") == near([np.nan, 9, 40, 80])
    assert result.qalys == near([(0.088 + 0.796) / 4, np.nan])
    assert "Post-Op: read mo from 'Post-Op Q Mobility'" in result.said


def test_a_wide_file_with_dates(run):
    long = trial(["bl", "fu1", "fu2"]).assign(date=["2021-01-01", "2021-04-11", "2021-07-20"] * 4)
    wide = long.pivot(index=["id", "arm"], columns="visit")
    wide.columns = [f"{name}_{visit}" for name, visit in wide.columns]
    result = run(wide.reset_index(), f"{ENGLAND} --shape wide --id id --group arm --time date")
    assert result.qalys == near(MEANS @ [50, 100, 50] / 365.25)


def test_sf12_items(run):
    header = ",".join(f"sf12_{i}" for i in range(1, 13))
    text = f"who,{header}\na,2,3,3,5,5,5,5,1,2,1,5,5\nb,3,2,2,3,3,4,4,3,3,3,4,3\n"
    result = run(text, "--value-set sf6d12-uk --form sf12v2 --group who")
    assert result.utilities == near([1, 0.615])
    assert result.made.methods.startswith("SF-12 version 2 responses were classified")


def test_the_dsu_mapping_names_its_target(run):
    text = "mo,sc,ua,pd,ad,age,sex\n1,2,3,2,1,30,1\n"
    result = run(text, f"--dsu eq5d3l --dsu-table {DSU_TABLE} --sex-codes 1=m,2=f")
    mapped = qf.mapping.dsu("12321", "eq5d3l", age=30, sex="m", table=DSU_TABLE)
    assert result.utilities == [mapped]
    target = qf.mapping.dsu_value_sets("eq5d3l", table=DSU_TABLE)[1]
    assert f"mapped to {target}" in result.said
    assert f"mapped to {target}" in result.made.html
    assert f"mapped to the value set {target} [1]" in result.made.methods
