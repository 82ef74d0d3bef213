"""Between any two formats, a cell survives or a warning names its column.

Inputs are made, and outputs read, by other libraries than qolfast's own readers. Cells are
compared by what they mean, so that a date may come back as ISO text.
"""

import csv
import datetime as dt
import re
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qolfast.files import read_table, score_file
from tests.files.support import refusal, save, score, table

FORMATS = ["csv", "parquet", "xlsx", "sav", "dta", "xpt"]
PACKAGES = {"sav": "sav", "dta": "dta", "xpt": "xport"}
ROWS = 3
SECOND = dt.timedelta(seconds=1)


def column(cells):
    return st.lists(cells, min_size=ROWS, max_size=ROWS)


TABLES = st.fixed_dictionaries(
    {
        "state": st.just(["13224"] * ROWS),
        "who": st.one_of(
            st.just(["1.1", "1.10", "2"]),
            st.just(["12E3", "1E5", "7"]),
            column(st.sampled_from(["007", "7", "9007199254740993", "NA", "Zoë", "1-2"])),
        ),
        "kg": column(st.none() | st.just(0.1 + 0.2) | st.floats(-1e9, 1e9)),
        "day": column(st.none() | st.just(dt.date(9999, 12, 31)) | st.dates(dt.date(1901, 1, 1))),
        "seen": column(
            st.datetimes(dt.datetime(1901, 1, 1), dt.datetime(2200, 1, 1)).map(
                lambda moment: moment.replace(microsecond=0)
            )
        ),
        "took": column(st.integers(0, 400_000).map(lambda seconds: seconds * SECOND)),
    }
)
LABELS = st.sampled_from(["", "Weight", "é" * 39, "A long question. " * 4 + "Kilos?"])


def hours(took):
    seconds = took // SECOND
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def make(path, cells, label):
    suffix = path.suffix[1:]
    if suffix == "csv":
        cells = cells | {"took": [*map(hours, cells["took"])]}
        with path.open("w", newline="", encoding="utf-8") as out:
            csv.writer(out).writerows([cells, *zip(*cells.values(), strict=True)])
    elif suffix == "parquet":
        pq.write_table(pa.table(cells), path)
    elif suffix == "xlsx":
        book = openpyxl.Workbook()
        for row in [list(cells), *zip(*cells.values(), strict=True)]:
            book.active.append(row)
        book.save(path)
    else:
        frame = pd.DataFrame({name: pd.Series(cells[name], dtype=object) for name in cells})
        frame["kg"] = frame["kg"].astype(float)
        frame["took"] = [hours(t) if suffix == "dta" else t / SECOND for t in cells["took"]]
        options = {"column_labels": {"kg": label or None}}
        if suffix != "dta":
            options["variable_format"] = {"took": "TIME12"}
        if suffix != "xpt" and label:
            options["variable_value_labels"] = {"kg": {9: label}}
        getattr(pyreadstat, f"write_{PACKAGES[suffix]}")(frame, path, **options)


def read(path):
    """The cells by column, and the labels of the weight."""
    suffix = path.suffix[1:]
    if suffix == "parquet":
        return pq.read_table(path).to_pydict(), None
    if suffix in PACKAGES:
        reader = getattr(pyreadstat, f"read_{PACKAGES[suffix]}")
        cells, about = reader(path, output_format="dict")
        raw = reader(path, output_format="dict", disable_datetime_conversion=True)[0]["took"]
        if suffix != "dta":  # pyreadstat drops a duration's days
            cells["took"] = [v if isinstance(v, str) else v * SECOND for v in raw]
        labels = about.column_names_to_labels["kg"], about.variable_value_labels.get("kg")
        return cells, labels if any(labels) else None
    if suffix == "csv":
        with path.open(newline="", encoding="utf-8") as text:
            rows = list(csv.reader(text))
    else:
        rows = list(openpyxl.load_workbook(path).active.values)
    return {name: cells for name, *cells in zip(*rows, strict=True)}, None


def meaning(name, cell):
    if cell is None or cell == "" or cell != cell:
        return None
    if name == "who":
        return cell if isinstance(cell, str) else f"{cell:.0f}" if cell % 1 == 0 else cell
    if name in ("day", "seen"):
        return dt.datetime.fromisoformat(str(cell))
    if name == "took":
        if isinstance(cell, dt.timedelta):
            return cell / SECOND
        return float(np.dot([*map(int, str(cell).split(":"))], [3600, 60, 1]))
    return float(cell)


@pytest.mark.parametrize("to", FORMATS)
@pytest.mark.parametrize("suffix", FORMATS)
@settings(max_examples=8)
@given(cells=TABLES, label=LABELS)
def test_every_pair_of_formats(tmp_path, suffix, to, cells, label):
    path, out = tmp_path / f"in.{suffix}", tmp_path / f"out.{to}"
    make(path, cells, label)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        score_file(path, "eq5d5l-dk", output=out)
    said = [str(warning.message) for warning in caught]
    (before, labels), (after, kept) = read(path), read(out)
    assert list(after) == [*cells, "utility"]
    assert [float(value) for value in after["utility"]] == [0.439] * ROWS
    for name in cells:
        old, new = ([meaning(name, cell) for cell in side[name]] for side in (before, after))
        # Only SAS's doubles are too narrow for anything here.
        excused = to == "xpt" and name == "kg" and any(re.search("rounded.*kg", s) for s in said)
        assert old == new or excused
    assert (labels == kept) != any(re.search("labels.*kg", message) for message in said)


def scored(tmp_path, suffix, cells, to, **declared):
    path, out = tmp_path / f"in.{suffix}", tmp_path / f"out.{to}"
    frame = pd.DataFrame(cells).assign(state=13224.0)
    getattr(pyreadstat, f"write_{PACKAGES[suffix]}")(frame, path, **declared)
    result = score(path, "-o", out)
    assert result.exit_code == 0, result.stderr
    return out, result.stderr


@pytest.mark.parametrize("to", FORMATS)
def test_declared_missing_values_survive_or_are_named(tmp_path, to):
    out, said = scored(tmp_path, "sav", {"age": [999.0, 40]}, to, missing_ranges={"age": [999]})
    assert read_table(out).age.fillna(-1).tolist() == [-1 if to == "sav" else 999, 40]
    assert ("now ordinary values: age" in said) == (to != "sav")


@pytest.mark.parametrize("to", FORMATS)
def test_tagged_missing_values_survive_or_are_named(tmp_path, to):
    cells = {"kg": pd.Series([70.5, "a"], dtype=object)}
    out, said = scored(tmp_path, "dta", cells, to, missing_user_values={"kg": ["a"]})
    if to == "csv":
        assert out.read_text().split()[1:] == ["70.5,13224,0.439", ".a,13224,0.439"]
    elif to == "dta":
        assert pyreadstat.read_dta(out, user_missing=True)[0].kg.tolist() == [70.5, "a"]
    else:
        np.testing.assert_array_equal(read_table(out).kg, [70.5, np.nan])
    assert ("now plain missing: kg" in said) == (to not in ("csv", "dta"))


@pytest.mark.parametrize("version", [5, 8])
def test_a_transport_file_keeps_its_version_and_tags(tmp_path, version):
    frame = pd.DataFrame({"STATE": [13224.0, 11111], "KG": [np.nan, 70.0]})
    pyreadstat.write_xport(frame, path := tmp_path / "in.xpt", file_format_version=version)
    dot, refused = b"." + bytes(7), b"R" + bytes(7)
    path.write_bytes(before := refused.join(path.read_bytes().rsplit(dot, 1)))
    assert table(score(path))[1] == ["13224", ".R", "0.439"]
    assert score(path, "--value-set", "eq5d5l-england", "-o", path).exit_code == 0
    assert path.read_bytes()[:28] == before[:28] and refused in path.read_bytes()
    names = pyreadstat.read_xport(path)[1].column_names
    assert max(map(len, names)) == (8 if version == 5 else len("utility_eq5d5l_england"))


def test_a_transport_file_of_two_data_sets_is_refused(tmp_path):
    pyreadstat.write_xport(pd.DataFrame({"STATE": [13224.0]}), path := tmp_path / "in.xpt")
    path.write_bytes(path.read_bytes() + path.read_bytes()[240:])
    assert "holds 2 data sets" in refusal(score(path, "-o", path))


@pytest.mark.parametrize(
    ("suffix", "display", "stored", "text"),
    [
        ("sav", "N4", 7.0, "0007"),
        ("xpt", "Z4", 7.0, "0007"),
        ("dta", "%04.0f", 7.0, "0007"),
        ("sav", "TIME8", 90_000.0, "25:00:00"),
        ("sav", "DTIME11", -1.5, "-00:00:01.5"),
        ("sav", "TIME11.2", 43_870.09, "12:11:10.090000"),
        ("sav", "DATETIME23.2", 13_630_867_160.09, "2014-09-23 15:59:20.090000"),
        # 500 of the calendar's cycles of 400 years, from its first day.
        ("sav", "DATETIME20", 500 * 146_097 * 86_400.0, "201582-10-14 00:00:00"),
        ("sav", "DATE11", 1e20, "1e+20"),
        ("dta", "%tdDD/NN/CCYY", 366.0, "1961-01-01"),
        ("xpt", "E8601DA10", -1.0, "1959-12-31"),
    ],
)
def test_a_number_is_written_as_its_format_shows_it(tmp_path, suffix, display, stored, text):
    out, _ = scored(tmp_path, suffix, {"x": [stored]}, "csv", variable_format={"x": display})
    assert out.read_text().splitlines()[1] == f"{text},13224,0.439"
    with warnings.catch_warnings(action="ignore"):
        assert len(read_table(tmp_path / f"in.{suffix}")) == 1


def test_a_missing_code_that_is_no_date(tmp_path):
    cells = {"born": [13_630_723_200.0, 999_999_999_999]}
    declared = {
        "variable_format": {"born": "DATE11"},
        "missing_ranges": {"born": [999_999_999_999]},
    }
    out, _ = scored(tmp_path, "sav", cells, "sav", **declared)
    kept = pyreadstat.read_sav(out, user_missing=True, disable_datetime_conversion=True)[0]
    assert kept.born.tolist() == cells["born"]
    out, said = scored(tmp_path, "sav", cells, "parquet", **declared)
    assert pq.read_table(out)["born"].to_pylist() == [dt.date(2014, 9, 22), None]
    assert "now plain missing: born" in said


@pytest.mark.parametrize("to", ["csv", "xlsx", "sav", "xpt"])
def test_a_stata_float_gains_no_digits(tmp_path, to):
    frame = pd.DataFrame({"state": [13224], "kg": np.array([70.3], "f4")})
    frame.to_stata(path := tmp_path / "in.dta", write_index=False)
    score(path, "-o", out := tmp_path / f"out.{to}")
    assert read_table(out).kg.tolist() == [70.3]


def test_a_label_that_is_too_long_is_shortened(tmp_path):
    out, said = scored(tmp_path, "sav", {"q": [1.0]}, "dta", column_labels={"q": "é" * 90})
    assert pyreadstat.read_dta(out)[1].column_labels[0] == "é" * 40 and "shortened: q" in said
    labels = {"q": {1: "x" * 190}}
    out, said = scored(tmp_path, "dta", {"q": [1.0]}, "sav", variable_value_labels=labels)
    assert pyreadstat.read_sav(out)[1].variable_value_labels == {"q": {1: "x" * 120}}
    assert "shortened: q" in said


@pytest.mark.parametrize("to", ["csv", "xlsx", "sav", "dta"])
def test_times_that_a_format_has_no_type_for_become_text(tmp_path, to):
    cells = {
        "state": ["13224"],
        "fine": pa.array([1], pa.timestamp("ns")),
        "far": pa.array([100 * 146_097 * 86_400 * 10**6 + 1], pa.timestamp("us")),
    }
    pq.write_table(pa.table(cells), path := tmp_path / "in.parquet")
    assert score(path, "-o", out := tmp_path / f"out.{to}").exit_code == 0
    assert read_table(out).iloc[0, 1:3].tolist() == [
        "1970-01-01 00:00:00.000000001",
        "41970-01-01 00:00:00.000001",
    ]


def test_too_many_rows_for_a_sheet_are_refused_before_a_cell_is_written(tmp_path, monkeypatch):
    from xlsxwriter.worksheet import Worksheet

    monkeypatch.delattr(Worksheet, "write_number")
    path = save(tmp_path, "state\n" + "13224\n" * 2**20)
    assert "a sheet holds 1,048,576 rows" in refusal(score(path, "-o", tmp_path / "out.xlsx"))
    assert list(tmp_path.iterdir()) == [path]
