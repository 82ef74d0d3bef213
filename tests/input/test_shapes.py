"""Wide tables, tables with a row for each answer, and survey tools' extra rows, at every door."""

import io
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyreadstat
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import qolfast as qf
from qolfast._cli import main
from qolfast._input.coding import Coding
from qolfast._input.columns import vas_columns
from qolfast._input.exports import other_form_rows
from qolfast._input.shape import Shape
from qolfast.exceptions import (
    CellError,
    CodingError,
    ColumnsNotFoundError,
    DataWarning,
    InstrumentWarning,
    UsageError,
)
from qolfast.files._frames import load_responses
from qolfast.files._inspect import inspect_file
from tests.files.support import DIMENSIONS, danish

DK = "eq5d5l-dk"
KINDS = {"pandas": pd.DataFrame, "polars": pl.DataFrame, "arrow": pa.table}
STATES = st.lists(st.integers(1, 5), min_size=5, max_size=5)


def frame(text):
    return pd.read_csv(io.StringIO(text))


@pytest.fixture
def saved(tmp_path):
    def save(table, name="in.csv"):
        text = table if isinstance(table, str) else table.to_csv(index=False)
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


def run(path, *options):
    arguments = ["score", str(path), "--value-set", DK, *options]
    return CliRunner().invoke(main, arguments, catch_exceptions=False)


def wide(*patterns, states=((1, 3, 2, 2, 4), (1, 1, 1, 2, 1), (5, 5, 5, 5, 5))):
    return {"patient": ["007"]} | {
        pattern.format(name): [level]
        for pattern, state in zip(patterns, states, strict=False)
        for name, level in zip(DIMENSIONS, state, strict=True)
    }


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("patterns", "visits"),
    [
        (["{}_bl", "{}_m6"], ["bl", "m6"]),
        (["{}", "{}_6", "{}_12"], ["baseline", "6", "12"]),
        (["{}_bl", "{}"], ["bl", "follow-up"]),
        (["eq5d_{}_month_6", "eq5d_{}_month_12"], ["month_6", "month_12"]),
        (["Pre-Op Q {}", "Post-Op Q {}"], ["Pre-Op", "Post-Op"]),
        (["{}1", "{}2", "{}11"], ["1", "2", "11"]),
        (["{}_a", "{}_b"], ["a", "b"]),
        (["3mo_{}", "6mo_{}"], ["3mo", "6mo"]),
        (["t0.EQ5D5L.{}", "t1.EQ5D5L.{}"], ["t0", "t1"]),
    ],
)
def test_wide_by_prefix_or_suffix(kind, patterns, visits):
    long = qf.by_visit(KINDS[kind](wide(*patterns)), "eq5d5l", id="patient", shape="wide")
    assert list(long) == ["patient", "visit", *DIMENSIONS]
    assert long.visit.tolist() == visits
    assert qf.score(long, DK).tolist() == pytest.approx([0.439, 0.952, -0.758][: len(visits)])


def test_other_columns_of_a_wide_table():
    others = {"Depression": [1], "day_bl": [0], "day_m6": [180], "eq_vas_m6": [80], "bmi_bl": [25]}
    table = wide("{}_bl", "{}_m6", "{}_m12") | others | {"eq_vas_m12": [90]}
    long = qf.by_visit(table, "eq5d5l", id="patient")
    assert list(long)[7:] == ["Depression", "day", "vas", "bmi_bl"]
    assert long.day.fillna(-1).tolist() == [0, 180, -1]
    assert long.vas.fillna(-1).tolist() == [-1, 80, 90]
    assert qf.score(long, DK)[0] == 0.439  # and not from "Depression"


@pytest.mark.parametrize(
    "names",
    [
        [f"eq5d_{visit}_{item}" for visit in range(1, 6) for item in range(1, 6)],
        [f"eq5d_{visit}_{item}" for visit in range(1, 6) for item in "vwxyz"],
        [f"eq5d_{number}_bl" for number in range(6)],
        [f"eq5d_{number}_bl" for number in range(1, 10)],
        DIMENSIONS,
    ],
)
def test_what_may_not_be_visits_of_items_is_refused(names):
    with pytest.raises(qf.DataError, match=r"no set of columns|not wide"):
        qf.by_visit({name: [1] for name in names}, "eq5d5l")


def test_numbered_questions_are_not_visits():
    table = wide("{}_1", "{}_2") | {"phq1": [0], "phq2": [1], "vas_1": [50], "vas_2": [60]}
    assert list(qf.by_visit(table, "eq5d5l", id="patient"))[7:] == ["phq1", "phq2", "vas"]


def test_wide_with_the_users_own_names():
    table = {f"q{j}_{v}": [n] for v in "xy" for j, n in enumerate([1, 3, 2, 2, 4], 1)}
    long = qf.by_visit(table, "eq5d5l", columns=["q1", "q2", "q3", "q4", "q5"])
    assert (long.row.tolist(), long.visit.tolist()) == ([1, 1], ["x", "y"])
    assert qf.score(long, DK).tolist() == [0.439, 0.439]


@pytest.mark.parametrize("absent", [["ua_6"], ["mo_6", "sc_6"], ["mo_6", "sc_6", "ua_6"]])
def test_a_visit_that_lacks_columns_is_never_dropped_in_silence(absent):
    table = pd.DataFrame(wide("{}_0", "{}_6")).drop(columns=absent)
    with warnings.catch_warnings():
        warnings.simplefilter("error", DataWarning)
        with pytest.raises((ColumnsNotFoundError, DataWarning), match="pd_6"):
            qf.by_visit(table, "eq5d5l")


def test_labels_that_contradict_a_later_visits_codes(tmp_path):
    labels = {"mo_6": {1: "Extreme problems", 2: "No problems"}}
    pyreadstat.write_dta(
        pd.DataFrame(wide("{}_0", "{}_6")), path := tmp_path / "a.dta", variable_value_labels=labels
    )
    with pytest.raises(CodingError, match="mo_6"):
        qf.files.score_file(path, DK, shape="wide")
    with pytest.raises(CodingError):
        qf.score(qf.by_visit(qf.files.read_table(path), "eq5d5l"), DK)


def test_scoring_a_wide_file(saved):
    table = pd.concat([pd.DataFrame(wide("{}_bl", "{}_m6"))] * 2).assign(sc_m6=[1, 7])
    assert "--shape wide" in run(saved(table)).stderr
    assert "line 3, column 'sc_m6'" in run(saved(table), "--shape", "wide").stderr
    done = run(saved(table), "--shape", "wide", "--errors", "nan")
    assert done.stdout.splitlines() == [
        ",".join([*table, "utility_bl", "utility_m6"]),
        "007,1,3,2,2,4,1,1,1,2,1,0.439,0.952",
        "007,1,3,2,2,4,1,7,1,2,1,0.439,",
    ]
    with pytest.warns(qf.InvalidStateWarning):
        read = load_responses(
            saved(table), qf.value_set(DK), Coding(errors="nan"), shape=Shape("wide")
        )
    assert read.invalid_rows.tolist() == [False, False, False, True]
    assert (read.id, read.place(3), list(read.visits)) == ("row", "line 3", ["bl", "m6"])
    np.testing.assert_allclose(read.utilities[0], [0.439, 0.952, 0.439, np.nan])


def sdtm(*visits, form="EQ5D02"):
    rows = [
        (patient, visit, f"{form}0{j}", level)
        for patient, visit, state in visits
        for j, level in enumerate(state, 1)
    ]
    return pd.DataFrame(rows, columns=["USUBJID", "VISIT", "QSTESTCD", "QSSTRESN"])


@settings(max_examples=15, deadline=None)
@given(st.lists(st.tuples(STATES, STATES), min_size=1, max_size=4), st.randoms())
def test_every_shape_gives_the_same_utilities(tmp_path, patients, random):
    visits = [(f"p{i}", f"v{k}", s) for i, two in enumerate(patients) for k, s in enumerate(two)]
    expected = {(patient, visit): danish(state) for patient, visit, state in visits}
    items = sdtm(*visits).sample(frac=1, random_state=random.randrange(99))
    flat = pd.concat(pd.DataFrame(wide("{}_v0", "{}_v1", states=two)) for two in patients)
    flat["patient"] = [f"p{i}" for i in range(len(patients))]
    for table, shape, id in ((items, "items", "USUBJID"), (flat, "wide", "patient")):
        table.to_parquet(path := tmp_path / "in.parquet", index=False)
        read = load_responses(path, qf.value_set(DK), Coding(), shape=Shape(shape, id))
        long = qf.by_visit(pl.read_parquet(path), "eq5d5l", id=id, shape=shape)
        for rows, utilities in ((read.frame, read.utilities[0]), (long, qf.score(long, DK))):
            keys = zip(rows[id], rows.visit, strict=True)
            assert dict(zip(keys, utilities, strict=True)) == pytest.approx(expected)


QS = """USUBJID,QSSEQ,ARM,VISITNUM,VISIT,QSCAT,QSTESTCD,QSSTRESN,QSSTAT,QSDTC
01,1,A,2,WEEK 4,EQ-5D-5L,QSALL,,NOT DONE,
01,2,A,1,DAY 1,EQ-5D-5L,EQ5D0201,1,,2024-01-02
01,3,A,1,DAY 1,EQ-5D-5L,EQ5D0202,,NOT DONE,
01,4,A,1,DAY 1,EQ-5D-5L,EQ5D0202,3,,2024-01-02
01,5,A,1,DAY 1,BPI,PAIN,9,,2024-01-03
01,6,A,1,DAY 1,EQ-5D-5L,EQ5D0203,2,,2024-01-02
01,7,A,1,DAY 1,EQ-5D-5L,EQ5D0204,2,,2024-01-02
01,8,A,1,DAY 1,EQ-5D-5L,EQ5D0205,4,,2024-01-02
01,9,A,1,DAY 1,EQ-5D-5L,EQ5D0206,70,,2024-01-02
01,10,A,3,WEEK 8,BPI,PAIN,9,,2024-03-01
02,1,B,1,DAY 1,EQ-5D-5L,EQ5D0201,2,,2024-02-02
02,2,B,1,DAY 1,EQ-5D-5L,EQ5D0202,,NOT DONE,
"""


def test_other_questionnaires_and_rows_not_done(saved):
    assert run(saved(QS), "--shape", "items").stdout.splitlines() == [
        "USUBJID,visit,mo,sc,ua,pd,ad,vas,ARM,VISITNUM,QSCAT,QSDTC,utility",
        "01,DAY 1,1,3,2,2,4,70,A,1,EQ-5D-5L,2024-01-02,0.439",
        "01,WEEK 4,,,,,,,A,2,EQ-5D-5L,,",
        "02,DAY 1,2,,,,,,B,1,EQ-5D-5L,2024-02-02,",
    ]


@pytest.mark.parametrize("suffix", [".parquet", ".xlsx", ".sav", ".dta", ".xpt"])
def test_items_to_every_format(saved, tmp_path, suffix):
    qf.files.score_file(saved(QS), DK, shape="items", output=(out := tmp_path / f"out{suffix}"))
    np.testing.assert_allclose(qf.files.read_table(out).utility, [0.439, np.nan, np.nan])


def test_an_items_errors_name_its_own_line(saved):
    invalid = run(saved(QS.replace("EQ5D0204,2", "EQ5D0204,7")), "--shape", "items")
    assert "line 8, column 'pd': '7'" in invalid.stderr
    twice = QS.replace("EQ5D0202,,NOT DONE,\n01", "EQ5D0202,1,,\n01")
    assert "line 5, column 'QSSTRESN': '3' differs" in run(saved(twice), "--shape", "items").stderr
    with pytest.raises(CellError, match=r"row 3.*differs"):
        qf.by_visit(frame(twice), "eq5d5l", shape="items")


def test_the_other_forms_test_codes_are_refused():
    with pytest.raises(qf.DataError, match="EQ-5D-3L"):
        qf.by_visit(sdtm(("a", "v", [1] * 5), form="EQ5D01"), "eq5d5l", shape="items")
    with pytest.warns(InstrumentWarning, match="EQ-5D-3L"):
        qf.by_visit(wide("eq5d3l_{}_0", "eq5d3l_{}_6"), "eq5d5l")


def test_items_under_the_users_own_names():
    table = {"who": [1] * 5, "when": [0] * 5, "q": [14, 13, 12, 11, 10], "a": [4, 2, 2, 3, 1]}
    names = {"id": "who", "time": "when", "item": "q", "answer": "a"}
    long = qf.by_visit(table, "eq5d5l", shape="items", columns=[10, 11, 12, 13, 14], **names)
    assert qf.score(long, DK).tolist() == [0.439]


def test_items_cannot_be_written_over(saved):
    with pytest.raises(UsageError, match="other rows"):
        qf.files.score_file(path := saved(QS), DK, shape="items", output=path)


QUALTRICS = """ResponseId,Q1,Q2,Q3,Q4,Q5,Q6
Response ID,Any pain?,Tick one. MOBILITY,SELF-CARE,USUAL ACTIVITIES (e.g. work),PAIN,ANXIETY
"{""ImportId"":""_recordId""}",{0},{0},{0},{0},{0},{0}
R_a,5,1,3,2,2,4
""".replace("{0}", '"{""ImportId"":""QID""}"').replace("Any pain?", "Smoker?")


@pytest.mark.parametrize("extra", [1, 2])
def test_qualtrics_extra_header_rows(saved, tmp_path, extra):
    lines = QUALTRICS.splitlines(keepends=True)
    path = saved(text := "".join(lines[: 1 + extra] + lines[3:]))
    assert run(path).stdout == "ResponseId,Q1,Q2,Q3,Q4,Q5,Q6,utility\nR_a,5,1,3,2,2,4,0.439\n"
    assert run(path, "--columns", "Q2,Q3,Q4,Q5,Q6").stdout == run(path).stdout
    assert qf.score(qf.files.read_table(path), DK).tolist() == [0.439]
    assert load_responses(path, qf.value_set(DK), Coding()).frame.Q1.tolist() == [5]
    for table in (frame(text), pl.read_csv(path), pl.read_csv(path).to_arrow()):
        np.testing.assert_allclose(np.asarray(qf.score(table, DK)), [np.nan] * extra + [0.439])
    frame(text).to_excel(book := tmp_path / "in.xlsx", index=False)
    for own in (path, book):
        counts = qf.files.score_file(own, DK, output=own)
        assert (counts.rows, counts.scored, counts.missing) == (1, 1, 0)
    for table in (pd.read_csv(path), pd.read_excel(book)):
        assert table.ResponseId[0] == "Response ID"
        np.testing.assert_allclose(table.utility, [np.nan] * extra + [0.439])


def test_qualtrics_without_its_own_columns(saved):
    path = saved("My survey\n" + QUALTRICS.replace("ResponseId", "id").replace("Response ID", "ID"))
    assert run(path).stdout == "id,Q1,Q2,Q3,Q4,Q5,Q6,utility\nR_a,5,1,3,2,2,4,0.439\n"
    assert qf.files.score_file(path, DK, output=path).scored == 1
    np.testing.assert_allclose(pd.read_csv(path, header=1).utility, [np.nan, np.nan, 0.439])


def test_variable_labels_name_the_dimensions(tmp_path):
    table = pd.DataFrame([[1, 3, 2, 2, 4]], columns=list("vwxyz"))
    labels = ["Mobility", "Self-care", "Usual activities", "Pain", "Anxiety"]
    pyreadstat.write_sav(table, path := tmp_path / "a.sav", column_labels=labels)
    assert frame(run(path).stdout).utility[0] == qf.score(qf.files.read_table(path), DK)[0] == 0.439


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("answered", "other"),
    [([1, 0, 0, 0], [0, 0, 1, 1]), ([0, 0, 1, 0], [1, 1, 0, 1]), ([0, 0, 0, 0], [0, 0, 1, 1])],
)
def test_rows_of_other_redcap_forms(kind, answered, other):
    table = KINDS[kind]({"redcap_repeat_instrument": [None, "", "eq5d", "medication"]})
    assert other_form_rows(table, np.array(answered, bool)).tolist() == list(map(bool, other))


@pytest.mark.parametrize(
    "name",
    ["eq5d5l_vas2_uk_eng", "eq5d_vas2_spa_spa", "Q1_EQ5D_HEALTH_SCALE", "EQ5D0206", "p120103"],
)
def test_names_of_the_vas(name):
    assert vas_columns(["pain_vas", "EQ VAS Predicted", name]) == [name]
    assert vas_columns(["VAS", name]) == ["VAS"]


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (
            "A note,,,\nat,the,,top\nor,,,\nid,job,age,town\nx,cook,69,Ry\ny,vet,60,Us\n",
            "id job age town",
        ),
        ("a;b\n0,5;0,6\n0,7;0,8\n", "a b"),
        (",b,,d\n1,x,1.1,xx\n2,y,2.1,yy\n", "column_1 b column_3 d"),
        ("Study,ABC,,\nid,name,2019,2020\nx,y,1,2\nz,w,3,4\n", "id name 2019 2020"),
    ],
)
def test_the_header_below_wide_notes_or_with_gaps(saved, text, names):
    assert list(qf.files.read_table(saved(text))) == names.split()


def test_inspecting_a_file(saved):
    table = pd.DataFrame(wide("{}_bl", "{}_m6")).assign(mo_bl="none", sc_m6="mid", ad_m6=9)
    found = inspect_file(saved(table)).candidates[0]
    assert (found.instrument, found.shape, list(found.sets)) == ("eq5d5l", "wide", ["bl", "m6"])
    assert (found.words, found.unread, found.outside) == ({"no": 1}, ["mid"], ["9"])
    assert [(each.instrument, each.shape) for each in inspect_file(saved(QS)).candidates] == [
        ("eq5d5l", "items")
    ]
    assert inspect_file(saved("")).error == "the file is empty"
    assert inspect_file(saved("a,b\n1,2\n")).candidates == []


def test_pandas_value_labels_name_the_way_to_their_codes(tmp_path):
    labels = dict.fromkeys(DIMENSIONS, {1: "a", 2: "b", 3: "c", 4: "d"})  # noqa: RUF024
    table = pd.DataFrame([[1, 3, 2, 2, 4]], columns=DIMENSIONS)
    pyreadstat.write_sav(table, path := tmp_path / "a.sav", variable_value_labels=labels)
    with pytest.raises(qf.InvalidStateError, match="read_table keeps its codes"):
        qf.score(pd.read_spss(path), DK)
    assert qf.score(qf.files.read_table(path), DK).tolist() == [0.439]
