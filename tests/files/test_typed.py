"""Parquet, SPSS, Stata and SAS."""

import datetime
import decimal
import sys

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest

import qolfast as qf
from qolfast._input.coding import Coding
from qolfast.files import read_table
from qolfast.files._frames import load_responses
from tests.files.support import (
    DIMENSIONS,
    STATES,
    UTILITIES,
    as_text,
    refusal,
    save,
    score,
    table,
    utilities,
)

LABELS = {1: "No problems", 2: "b", 3: "c", 4: "d", 5: "e"}
WRITERS = {"sav": "sav", "zsav": "sav", "por": "por", "dta": "dta", "xpt": "xport"}


@pytest.fixture
def frame():
    return pd.DataFrame([list(map(float, state)) for state in STATES], columns=DIMENSIONS)


@pytest.mark.parametrize("suffix", WRITERS)
def test_each_package_in_and_out(tmp_path, frame, suffix):
    path, kind = tmp_path / f"in.{suffix}", WRITERS[suffix]
    frame["id"] = ["007", "NA", "a", "b", "c"]
    frame["day"] = datetime.date(2024, 1, 2)
    frame["big"] = 1e10
    getattr(pyreadstat, f"write_{kind}")(frame.rename(columns=str.upper), path)
    assert table(score(path))[1] == [*"13224", "007", "2024-01-02", "10000000000", "0.439"]
    read = getattr(pyreadstat, f"read_{kind}")
    before = read(path)[0]
    assert score(path, "-o", path).exit_code == 0
    after = read(path)[0]
    pd.testing.assert_frame_equal(after.iloc[:, :-1], before)
    assert after.iloc[:, -1].tolist() == pytest.approx(UTILITIES, abs=1e-15)


def test_spss_labels_and_declared_missing_values(tmp_path, frame):
    path, out = tmp_path / "in.sav", tmp_path / "out.sav"
    frame.loc[1, "mo"], frame.loc[2, "sc"], frame["arm"] = 9, -2, [1, 2, 1, 2, 1]
    pyreadstat.write_sav(
        frame,
        path,
        file_label="Trial",
        column_labels={"mo": "First"},
        variable_value_labels={"mo": LABELS | {9: "Refused"}, "arm": {1: "old", 2: "new"}},
        missing_ranges={"mo": [9], "sc": [{"lo": -9, "hi": -1}]},
        variable_measure={"mo": "ordinal"},
        variable_format={"mo": "F1.0"},
    )
    assert utilities(score(path)) == [0.439, None, None, *UTILITIES[3:]]
    score(path, "-o", out)
    (before, said), (after, kept) = (pyreadstat.read_sav(p, user_missing=True) for p in (path, out))
    pd.testing.assert_frame_equal(after.drop(columns="utility"), before)
    assert (kept.file_label, kept.missing_ranges) == ("Trial", said.missing_ranges)
    assert kept.variable_value_labels == said.variable_value_labels
    for field in ("column_names_to_labels", "variable_measure", "original_variable_types"):
        assert getattr(kept, field)["mo"] == getattr(said, field)["mo"]
    assert np.isnan(read_table(path).mo[1])
    assert load_responses(path, qf.value_set("eq5d5l-dk"), Coding()).frame.arm.tolist() == [
        "old",
        "new",
        "old",
        "new",
        "old",
    ]
    assert "do not carry over" in score(path, "-o", tmp_path / "out.dta").stderr
    assert pyreadstat.read_dta(tmp_path / "out.dta")[1].variable_value_labels["arm"] == {
        1: "old",
        2: "new",
    }


def test_statas_lettered_missing_values(tmp_path, frame):
    path = tmp_path / "in.dta"
    frame["mo"] = pd.Series([1, "a", None, 2, 4], dtype=object)
    labels = {"mo": LABELS | {"a": "Refused"}}
    pyreadstat.write_dta(
        frame, path, missing_user_values={"mo": ["a"]}, variable_value_labels=labels
    )
    assert utilities(score(path)) == [0.439, None, None, *UTILITIES[3:]]
    assert read_table(path).mo.sum() == 7
    score(path, "-o", tmp_path / "out.sav")
    assert pyreadstat.read_sav(tmp_path / "out.sav")[0].mo.sum() == 7
    assert score(path, "-o", path).exit_code == 0
    after, kept = pyreadstat.read_dta(path, user_missing=True)
    assert (after.mo[1], after.mo[4], kept.variable_value_labels) == ("a", 4, labels)


@pytest.mark.parametrize("version", [114, 117, 118])
def test_stata_files_from_another_writer(tmp_path, frame, version):
    frame = frame.astype("int8").assign(day=pd.Timestamp("2024-01-02"), who="Zoë")
    path = tmp_path / "in.dta"
    frame.to_stata(path, version=version, value_labels={"mo": LABELS}, convert_dates={"day": "td"})
    before = pd.read_stata(path)
    assert score(path, "-o", path).exit_code == 0
    pd.testing.assert_frame_equal(
        pd.read_stata(path), before.assign(utility=UTILITIES), check_dtype=False
    )


@pytest.mark.parametrize(
    ("labels", "words"),
    [
        ({1: "Extreme", 2: "Moderate", 3: "No problems"}, "code 3 is labelled 'No problems'"),
        ({1: "1", 2: "2", 3: "4"}, "code 3 is labelled '4'"),
        ({0: "1 - a", 1: "2 - b"}, "coded from 0"),
    ],
)
def test_codes_that_their_labels_contradict(tmp_path, frame, labels, words):
    pyreadstat.write_sav(frame, tmp_path / "in.sav", variable_value_labels={"ua": labels})
    assert words in refusal(score(tmp_path / "in.sav"))


def test_a_labelled_code_that_is_not_declared_missing(tmp_path, frame):
    frame.loc[2, "ad"] = 9
    pyreadstat.write_sav(frame, tmp_path / "in.sav", variable_value_labels={"ad": {9: "Refused"}})
    message = refusal(score(tmp_path / "in.sav"))
    assert (
        "row 3, column 'ad': 9 is" in message
        and "'Refused'" in message
        and "--missing 9" in message
    )


def test_names_that_a_package_forbids_become_labels(tmp_path):
    names = ["Pain/Discomfort", "1st", "if", "a", "A", "", "x" * 40, "state"]
    result = score(
        save(tmp_path, as_text([names, [*"1234567", 13224]])), "-o", tmp_path / "out.dta"
    )
    frame, about = pyreadstat.read_dta(tmp_path / "out.dta")
    assert list(frame)[:6] == ["Pain_Discomfort", "v_1st", "v_if", "a", "A_5", "column_6"]
    assert frame.iloc[0].tolist() == [1, 2, 3, 4, 5, 6, 7, 13224, 0.439]
    assert about.column_labels[0] == "Pain/Discomfort" and "renamed" in result.stderr


def test_parquet_keeps_types_metadata_and_compression(tmp_path):
    before = pa.table(
        {
            "mo": pa.array([1, None], pa.uint8()),
            "sc": pa.array(["3 - c", "1"]).dictionary_encode(),
            "ua": pa.array([2, 1], pa.float32()),
            "pd": pa.array([decimal.Decimal("2.0"), decimal.Decimal("1.0")]),
            "ad": pa.array(["4", "1"], pa.large_string()),
            "id": [2**63 - 1, None],
            "when": pa.array([1, None], pa.timestamp("ns", "UTC")),
            "visits": [[1, 2], None],
        },
        metadata={"study": "7"},
    )
    pq.write_table(before, path := tmp_path / "in.parquet", compression="zstd")
    assert table(score(path))[1][5:] == [
        str(2**63 - 1),
        "1970-01-01 00:00:00.000000001Z",
        "[1, 2]",
        "0.439",
    ]
    score(path, "-o", path)
    after = pq.read_table(path)
    assert after.drop_columns("utility").equals(before) and after.schema.metadata == {
        b"study": b"7"
    }
    assert after["utility"].to_pylist() == [0.439, None]
    assert pq.read_metadata(path).row_group(0).column(0).compression == "ZSTD"


def test_a_level_that_wraps_round_a_byte_is_not_a_level(tmp_path, frame):
    frame.astype(int).assign(mo=[1, 257, 1, 1, 1]).to_parquet(tmp_path / "in.parquet")
    assert "row 2, column 'mo': 257" in refusal(score(tmp_path / "in.parquet"))


@pytest.mark.parametrize("suffix", ["parquet", "xlsx", "sav", "dta", "xpt"])
def test_a_file_cut_short(tmp_path, suffix):
    out = tmp_path / f"out.{suffix}"
    score(save(tmp_path, "state\n13224\n"), "-o", out)
    out.write_bytes(out.read_bytes()[:200])
    assert "not a readable" in refusal(score(out))


def test_a_missing_extra_names_its_install_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    path = save(tmp_path, "state\n13224\n")
    assert 'pip install ".[files]"' in refusal(score(path, "-o", tmp_path / "out.sav"), 2)


@pytest.mark.parametrize(("suffix", "text"), [("por", "Пётр"), ("sav", "a\0b"), ("dta", "a\0b")])
def test_text_that_a_format_would_change_is_refused(tmp_path, suffix, text):
    out = tmp_path / f"out.{suffix}"
    assert "cannot hold" in refusal(score(save(tmp_path, f"state,who\n11111,{text}\n"), "-o", out))
    assert not out.exists()


def test_a_variable_whose_name_is_damaged(tmp_path):
    pyreadstat.write_sav(pd.DataFrame({"STATE": [11111.0]}), path := tmp_path / "in.sav")
    path.write_bytes(path.read_bytes().replace(b"STATE", b"\0" * 5))
    assert "not a readable SPSS" in refusal(score(path))
