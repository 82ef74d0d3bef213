"""A table means the same at every door."""

import csv
import io

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qolfast as qf
from qolfast._input.coding import Coding
from qolfast.files._frames import load_responses
from qolfast.valuation._table import Table
from tests.files.support import DIMENSIONS, danish
from tests.input.cases import CASES, UNSEEN, Case, Outcome, load
from tests.input.doors import DOORS, table_that_maps_to_danish


@pytest.mark.parametrize(
    ("case", "door"),
    [
        pytest.param(case, door, id=f"{case.name}-{name}")
        for case in CASES
        for name, (door, takes) in DOORS.items()
        if takes(case)
    ],
)
def test_states(case, door, tmp_path):
    case.check(door(case, tmp_path))


@pytest.mark.parametrize(
    "found",
    [Outcome([0.44], []), Outcome([0.439], ["CodingWarning"]), Outcome(error="DataError")],
)
def test_a_wrong_outcome_fails(found):
    with pytest.raises(AssertionError):
        Case("a", "state\n13224\n", utilities=[0.439]).check(found)


SPELLINGS = ["{}", "{}", "{}", " {} ", "{}.0", "{} - text", "text ({})"]
LEVELS = st.tuples(st.integers(1, 5), st.sampled_from(SPELLINGS)).map(
    lambda pair: (pair[0], pair[1].format(pair[0]))
)
ODD = st.sampled_from(["", "NA", "9", "0", "6", "2.5", "x", "-1"]).map(lambda text: (None, text))
ROWS = st.lists(
    st.lists(st.one_of(*[LEVELS] * 7, ODD), min_size=5, max_size=5), min_size=1, max_size=6
)
NAMES = st.sampled_from(["{}", "EQ5D_{}", "{}_bl"])


@settings(max_examples=40)
@given(ROWS, NAMES, st.permutations(range(5)), st.sampled_from(["raise", "nan"]), st.booleans())
def test_doors_agree_on_generated_tables(tmp_path, rows, name, order, errors, nine):
    text = io.StringIO()
    lines = [["id", *(name.format(DIMENSIONS[j]) for j in order)]]
    lines += [["a", *(row[j][1] for j in order)] for row in rows]
    csv.writer(text, lineterminator="\n").writerows(lines)
    options = {"errors": errors} | ({"missing": [9]} if nine else {})
    case = Case("generated", text.getvalue(), options=options)
    outcomes = {
        name: door(case, tmp_path)
        for name, (door, takes) in DOORS.items()
        if takes(case) and name != "command_line"  # which cannot name an error's class
    }
    first = outcomes["lists"]
    levels = [[level for level, _ in row] for row in rows]
    for name, found in outcomes.items():
        assert found.error == first.error, name
        assert found.row in (first.row, UNSEEN), name
        if not found.error:
            assert found.warnings in (first.warnings, UNSEEN), name
            expected = [np.nan if None in row else danish(row) for row in levels]
            np.testing.assert_allclose(found.utilities, expected, atol=1e-12, err_msg=name)


def by_patient(kind):
    def read(cell):
        table = kind({"id": ["a", "a"], "t": [0, 1], "utility": [cell, cell]})
        return qf.qaly_by_patient(table, id="id", time="t").iloc[0]

    return read


NUMBER_DOORS = {
    "qaly": lambda cell: qf.qaly([cell, cell], [0, 1]),
    "qaly_by_patient, pandas": by_patient(pd.DataFrame),
    "qaly_by_patient, polars": by_patient(pl.DataFrame),
    "qaly_by_patient, arrow": by_patient(pa.table),
    "analysis": lambda cell: qf.analysis.summarize(pl.DataFrame({"utility": [cell]}))["mean"][0],
    "fit": lambda cell: Table({"value": [cell]}, "study").numbers("value", optional=True)[0],
    "mapping": lambda cell: qf.mapping.dsu_index(
        [cell], "eq5d5l", table=table_that_maps_to_danish(), age=40, sex="f", bandwidth=0.003
    )[0],
}


@pytest.mark.parametrize("door", NUMBER_DOORS)
@pytest.mark.parametrize("case", load("cells")["number"], ids=lambda case: repr(case["cell"]))
def test_numbers(case, door):
    if "value" not in case:
        with pytest.raises(qf.exceptions.CellError, match="row 0"):
            NUMBER_DOORS[door](case["cell"])
    else:
        within = 0.003 if door == "mapping" else 0  # the mean over the states in its bandwidth
        found = NUMBER_DOORS[door](case["cell"])
        assert found == pytest.approx(case["value"], abs=within, rel=0, nan_ok=True)


def visits(cells):
    return {"who": cells, "t": [0, 1], "utility": [1.0, 1.0], "state": ["11111"] * 2}


def from_file(cells, folder, read):
    pd.DataFrame(visits(cells)).to_csv(path := folder / "in.csv", index=False)
    return len(qf.analysis.summarize(read(path), by="who"))


LABEL_DOORS = {
    "qaly_by_patient": lambda cells, _: len(
        qf.qaly_by_patient(pl.DataFrame(visits(cells)), id="who", time="t")
    ),
    "analysis": lambda cells, _: len(qf.analysis.summarize(pa.table(visits(cells)), by="who")),
    "categories": lambda cells, _: len(
        qf.analysis.summarize(pd.DataFrame(visits(pd.Categorical(cells))), by="who")
    ),
    "fit": lambda cells, _: len(Table(visits(cells), "study").groups("who")[1]),
    "report": lambda cells, folder: from_file(
        cells,
        folder,
        lambda path: load_responses(path, qf.value_set("eq5d5l-dk"), Coding(), ["who"]).frame,
    ),
    "read_table": lambda cells, folder: len(
        qf.analysis.summarize(ids_read_back(cells, folder), by="patient")
    ),
}


def ids_read_back(cells, folder):
    pd.DataFrame({"patient": cells, "utility": 1}).to_csv(path := folder / "in.csv", index=False)
    return qf.files.read_table(path)


@pytest.mark.parametrize("door", LABEL_DOORS)
@pytest.mark.parametrize("case", load("cells")["label"], ids=lambda case: ascii(case["cells"]))
def test_labels(case, door, tmp_path):
    assert LABEL_DOORS[door](case["cells"], tmp_path) == (1 if case["same"] else 2)
