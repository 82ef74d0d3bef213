"""What the conformance table cannot say: who is guarded, what is reported, and other libraries."""

import shlex
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyreadstat
import pytest

import qolfast as qf
from qolfast import analysis, valuation
from qolfast.exceptions import CodingError, CodingWarning, FileWarning, InstrumentWarning
from qolfast.files import _csv
from tests.analysis.simulate import EXAMPLE
from tests.files.support import DIMENSIONS, as_text, refusal, save, score, utilities

DK = "eq5d5l-dk"
pytestmark = pytest.mark.filterwarnings("error::qolfast.exceptions.DataWarning")


def test_bare_arrays_get_no_guesswork():
    assert (qf.score(np.ones((500, 5), np.int8), DK, missing=9) == 1).all()
    with pytest.warns(qf.InvalidStateWarning):
        found = qf.score(np.array([[0, 0, 0, 1, 0], [1, 1, 1, 1, 1]]), DK, errors="nan")
    np.testing.assert_array_equal(found, [np.nan, 1])


def test_one_high_level_anywhere_clears_a_table():
    frame = pd.DataFrame(np.ones((5000, 5), int), columns=DIMENSIONS)
    with pytest.warns(InstrumentWarning, match="5,000 rows"):
        qf.score(frame, DK)
    frame.loc[4999, "ad"] = 4
    assert qf.score(frame, DK).iloc[-1] == 0.57


def test_guards_see_all_of_a_files_batches(tmp_path, monkeypatch):
    monkeypatch.setattr(_csv, "_BLOCK_BYTES", 64)
    zeros, out = ["01200"] * 300, tmp_path / "out.csv"
    with pytest.raises(CodingError):
        qf.files.score_file(
            save(tmp_path, as_text([DIMENSIONS, *["44444"] * 30, *zeros])),
            DK,
            output=out,
            errors="nan",
        )
    with pytest.warns(qf.InvalidStateWarning):
        qf.files.score_file(
            save(tmp_path, as_text([DIMENSIONS, *["44444"] * 30, *["11115"] * 30, *zeros])),
            DK,
            output=out,
            errors="nan",
        )
    with pytest.warns(FileWarning, match="200 rows") as caught:
        qf.files.score_file(save(tmp_path, as_text([DIMENSIONS, *["12321"] * 200])), DK, output=out)
    assert [isinstance(warning.message, InstrumentWarning) for warning in caught] == [True]


def test_each_rows_own_instrument_is_guarded():
    frame = pd.DataFrame({"state": [12321] * 150 + [55555], "site": ["UK"] * 150 + ["DK"]})
    qf.score(frame, {"UK": "eq5d3l-uk", "DK": DK}, value_set_column="site")
    with pytest.warns(InstrumentWarning, match="150 rows"):
        qf.score(frame.assign(state=12321), {"UK": DK, "DK": "eq5d3l-uk"}, value_set_column="site")


def test_levels_from_the_sf12_remember_it():
    answers = pd.DataFrame({"q2": [3], "q5": 5, "q6": 5, "q8": 1, "q10": 1, "q11": 5, "q12": 5})
    levels = qf.mapping.sf12_to_sf6d(answers, version=2)
    assert qf.score(levels, "sf6d12-uk").tolist() == [1]
    with pytest.warns(InstrumentWarning, match="SF-12"):
        qf.score(levels, "sf6d-es")


def test_a_column_that_was_recoded_is_no_longer_refused(tmp_path):
    frame = pd.DataFrame([[3.0, 3, 2, 2, 4]], columns=DIMENSIONS)
    labels = {"mo": {1: "Extreme", 3: "No problems"}}
    pyreadstat.write_dta(frame, tmp_path / "in.dta", variable_value_labels=labels)
    read = qf.files.read_table(tmp_path / "in.dta")
    read.to_parquet(tmp_path / "kept.parquet")
    for table in (read, pd.read_parquet(tmp_path / "kept.parquet")):
        with pytest.raises(CodingError):
            analysis.shannon(table, "eq5d5l")
    with pytest.warns(CodingWarning):
        assert qf.score(read.assign(mo=1), DK).tolist() == [0.439]


def test_sets_of_two_instruments_each_find_their_columns():
    frame = pd.DataFrame({"eq5d_state": [13224], "hui3_state": [11111111]})
    assert qf.score(frame, [DK, "hui3-ca"]).to_numpy().tolist() == [[0.439, 1]]
    with pytest.warns(InstrumentWarning, match="can be only one"):
        qf.score(pd.DataFrame({"state": [11111]}), [DK, "eq5d3l-uk"])


def test_which_columns_were_read(tmp_path):
    names = ["Mobility", "sc", "ua", "pd", "AD"]
    expected = dict(zip(DIMENSIONS, names, strict=True))
    assert qf.find_columns(pl.DataFrame(schema=["id", *names[::-1]]), DK) == expected
    assert qf.find_columns(["a", "B"], "EQ-5D-5L", columns="b") == {"state": "B"}
    path = save(tmp_path, as_text([names, "13224"]))
    assert qf.files.score_file(path, DK, output=tmp_path / "out.csv").columns == {
        "eq5d5l": expected
    }
    assert "read mo from 'Mobility', sc from 'sc'" in score(path).stderr


def test_merging_two_spellings_of_a_number_is_said(tmp_path):
    with pytest.warns(FileWarning, match=r"1\.1 and 1\.10 are the same"):
        frame = qf.files.read_table(save(tmp_path, "dose,x\n1.1,1.50\n1.10,2.50\n"))
    assert frame.to_dict("list") == {"dose": [1.1, 1.1], "x": [1.5, 2.5]}


@pytest.mark.parametrize("fill", ["locf", "interpolate"])
def test_a_cohorts_gaps_are_filled_as_a_curves_are(fill):
    levels = np.array([[[1] * 5, [np.nan] * 5, [1, 3, 2, 2, 4]], [[1] * 5, [7] * 5, [7] * 5]])
    found = qf.value_set(DK).qaly(levels, [0, 1, 2], death=[np.nan, 1], missing=fill)
    assert found == pytest.approx([{"locf": 1.7195, "interpolate": 1.439}[fill], 0.5])


def test_a_cohort_of_untidy_text():
    found = qf.value_set(DK).qaly(np.array([[["11111"], ["1-3-2-2-4"]]]), [0, 1])
    assert found == pytest.approx([0.7195])


TRIAL = pd.read_csv(EXAMPLE)
TRIAL["utility"], TRIAL["years"] = qf.score(TRIAL, DK), TRIAL.groupby("patient").cumcount() / 2
PAIRED = {"id": "patient", "time": "visit", "by": "arm"}
STUDY = valuation.simulate_eqvt(60, seed=1)
CALLS = {
    "qaly_by_patient": lambda to: qf.qaly_by_patient(
        to(TRIAL), id="patient", time="years"
    ).reset_index(),
    "qalys_by_arm": lambda to: analysis.qalys_by_arm(
        to(TRIAL), id="patient", time="years", group="arm"
    ),
    "level_frequencies": lambda to: analysis.level_frequencies(to(TRIAL), "eq5d5l", by="visit"),
    "severity_scores": lambda to: analysis.severity_scores(to(TRIAL), "eq5d5l"),
    "summarize": lambda to: analysis.summarize(to(TRIAL), by=["arm", "visit"]),
    "mean_change": lambda to: analysis.mean_change(to(TRIAL), **PAIRED),
    "pareto_change": lambda to: analysis.pareto_change(to(TRIAL), "eq5d5l", **PAIRED),
    "health_profile_grid": lambda to: analysis.health_profile_grid(to(TRIAL), DK, **PAIRED),
    "fit_hybrid": lambda to: valuation.fit_hybrid(to(STUDY.tto), to(STUDY.dce)).params.to_frame(),
    "icc": lambda to: valuation.icc(to(TRIAL[["mo", "sc"]].dropna().reset_index(drop=True))),
}


@pytest.mark.parametrize("convert", [pl.from_pandas, pa.table])
@pytest.mark.parametrize("name", CALLS)
def test_polars_and_arrow_give_what_pandas_does(name, convert):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        pd.testing.assert_frame_equal(CALLS[name](convert), CALLS[name](lambda frame: frame))


def test_a_polars_enum_keeps_its_order():
    frame = pl.DataFrame({"visit": ["b", "a"], "utility": [1, 0]})
    frame = frame.with_columns(pl.col("visit").cast(pl.Enum(["b", "a"])))
    assert analysis.summarize(frame[::-1], by="visit")["visit"].tolist() == ["b", "a"]


HUI = as_text([qf.instrument("hui3").dimensions, "16111111", "11611111"])


@pytest.mark.parametrize(
    ("content", "id", "expected"),
    [
        (HUI, "hui3-ca", [0.46531, None]),
        ("mo,sc,ua,pd,ad\n0,2,1,1,3\n1,1,1,1,1\n", DK, [0.439, 0.771]),
        ("state\n02113\n11111\n", DK, [0.439, 0.771]),
        ("mo,sc,ua,pd,ad\n0,2,1,1,3\n5,5,5,5,5\n", DK, [None, -0.758]),
        ("mo,sc,ua,pd,ad\n-9,2,1,1,3\n5,5,5,5,5\n", DK, [None, -0.758]),
    ],
)
def test_following_a_hint_gives_the_right_number(tmp_path, content, id, expected):
    path = save(tmp_path, content)
    hint = refusal(score(path, value_set=id)).rpartition("use ")[2]
    assert utilities(score(path, *shlex.split(hint), value_set=id)) == pytest.approx(expected)


def test_the_option_for_unknown_words_is_ready_to_fill_in(tmp_path):
    path = save(tmp_path, 'mo,sc,ua,pd,ad\n"Nej, ingen",lidt,lidt,lidt,lidt\n')
    assert "--levels 'nej, ingen=?,lidt=?'" in refusal(score(path))
    assert "give each answer" in refusal(score(path, "--levels", "nej, ingen=?,lidt=?"), 2)
    assert utilities(score(path, "--levels", "nej, ingen=1,lidt=2")) == [0.812]


def test_arrays_and_single_states_take_a_coding():
    assert qf.score([0, 2, 1, 1, 3], DK, first_level=0) == 0.439
    assert qf.score(list("abccd"), DK, levels={"a": 1, "b": 3, "c": 2, "d": 4}) == 0.439
    levels = np.ma.masked_equal([[[0, 2, 1, 1, 3], [7, 0, 0, 0, 0]]], 7).astype(">i2")
    np.testing.assert_array_equal(qf.score(levels, DK, first_level=0), [[0.439, np.nan]])


def test_none_among_numbers_is_no_level_in_a_bare_list():
    with pytest.raises(qf.InvalidStateError, match="None"):
        qf.score([["1", "None", "2", "2", "4"]], "eq5d5l-dk")


def test_each_row_may_have_the_words_of_its_own_form():
    rows = [["5L", "slight", *["no problems"] * 4], ["3L", "some", *["no problems"] * 4]]
    table = pd.DataFrame(rows, columns=["form", "mo", "sc", "ua", "pd", "ad"])
    sets = {"5L": "eq5d5l-dk", "3L": "eq5d3l-uk"}
    with pytest.warns(qf.exceptions.WordsWarning):
        found = qf.score(table, sets, value_set_column="form", errors="nan")
    assert found.tolist() == pytest.approx([1 - 0.041, 1 - 0.081 - 0.069])


def test_labels_of_another_form_warn_though_no_code_contradicts_them(tmp_path):
    import pyreadstat

    table = pd.DataFrame([[1.0, 3, 2, 2, 3]], columns=["mo", "sc", "ua", "pd", "ad"])
    labels = {"mo": {1: "No problems", 2: "Some problems", 3: "Confined"}}
    pyreadstat.write_sav(table, str(tmp_path / "a.sav"), variable_value_labels=labels)
    with pytest.warns(qf.exceptions.InstrumentWarning, match="'some' is a word of eq5d3l"):
        assert qf.score(qf.files.read_table(tmp_path / "a.sav"), "eq5d5l-dk")[0] == 0.678


@pytest.mark.parametrize(
    ("version", "answers"),
    [(1, [2, 3, 3, 5, 5, 5, 5, 1, 2, 1, 5, 5]), (2, [2, 3, 3, 2, 2, 2, 2, 1, 2, 1, 6, 5])],
)
def test_an_answer_of_the_other_version_is_not_offered_as_a_missing_code(version, answers):
    with pytest.raises(qf.InvalidStateError, match="two versions") as caught:
        qf.mapping.sf12_to_sf6d([answers], version=version)
    assert "missing" not in str(caught.value)
