"""DuckDB relations and Polars LazyFrames, beyond the conformance table."""

import datetime
import decimal
import warnings

import dask.dataframe as dd
import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import qolfast as qf
from qolfast._core.engines.watch import FIRST_ROWS
from qolfast.exceptions import CodingError, InstrumentWarning, InvalidStateWarning
from tests.files.support import DIMENSIONS, danish

DANISH = "eq5d5l-dk"
pytestmark = pytest.mark.filterwarnings("error::qolfast.exceptions.DataWarning")


@pytest.fixture(params=["duckdb", "polars"])
def lazy(request):
    return duckdb.from_arrow if request.param == "duckdb" else lambda t: pl.from_arrow(t).lazy()


def computed(frame):
    return frame.collect().to_arrow() if isinstance(frame, pl.LazyFrame) else frame.to_arrow_table()


def table_of(*parts):
    return pa.table(list(np.vstack(parts).T), DIMENSIONS)


def simulated(low, high, rows=FIRST_ROWS):
    return np.random.default_rng(1).integers(low, high + 1, (rows, 5))


def test_appends_a_column_with_nulls_for_missing(lazy, responses):
    frame = lazy(table := pa.table(responses))
    scored = qf.score(frame, DANISH, missing=[9])
    assert type(scored) is type(frame)
    assert computed(scored).column_names == [*table.column_names, "utility"]
    assert computed(scored)["utility"].equals(table["expected"])


def test_a_missing_code_with_no_nulls(lazy):
    scored = qf.score(lazy(table_of([[5] * 5, [1, 9, 1, 1, 1]])), DANISH, missing=9)
    assert computed(scored)["utility"].to_pylist() == [-0.758, None]


@pytest.mark.parametrize("state", [55555, "55555"])
def test_several_sets_and_a_set_for_each_row(lazy, state):
    frame = lazy(pa.table({"state": [state, state, None], "land": ["DK", " nz", "DK"]}))
    both = computed(qf.score(frame, [DANISH, "eq5d5l-nz"])).to_pylist()
    assert both[0] == {"state": state, "land": "DK", DANISH: -0.758, "eq5d5l-nz": -0.83}
    assert both[2][DANISH] is None
    each = qf.score(frame, {"DK": DANISH, "NZ": "eq5d5l-nz"}, value_set_column="land")
    assert computed(each)["utility"].to_pylist() == [-0.758, -0.83, None]


@pytest.mark.parametrize("row", [0, FIRST_ROWS + 5])
def test_invalid_rows_fail_when_computed_or_give_null(lazy, row):
    levels = simulated(1, 5, FIRST_ROWS + 9)
    levels[row, 3] = 7
    scored = qf.score(lazy(table_of(levels)), DANISH)
    with pytest.raises(Exception, match="column 'pd': 7 is not a level of pd"):
        computed(scored)
    with warnings.catch_warnings(action="ignore", category=InvalidStateWarning):
        found = computed(qf.score(lazy(table_of(levels)), DANISH, errors="nan"))
    assert np.flatnonzero(found["utility"].is_null()).tolist() == [row]


def test_the_guards_see_the_first_rows(lazy):
    with pytest.raises(CodingError, match=r"in the first 10,000 rows, .*first_level"):
        qf.score(lazy(table_of(simulated(0, 4))), DANISH, errors="nan")
    with pytest.warns(InstrumentWarning, match="no level is above 3"):
        qf.score(lazy(table_of(simulated(1, 3))), DANISH)


@pytest.mark.filterwarnings("ignore::qolfast.exceptions.DataWarning")
def test_levels_from_0_that_the_first_rows_hide(lazy):
    scored = qf.score(lazy(table_of(simulated(1, 4), simulated(0, 4))), DANISH, errors="nan")
    with pytest.raises(Exception, match="first_level"):
        computed(scored)


@pytest.mark.parametrize("kind", [int, str])
def test_names_stay_names(lazy, kind):
    names = ["*", "^a.*$", 'c"d', "it's", "x.y"]
    table = pa.table([[kind(level)] for level in (1, 2, 3, 4, 5)], names)
    scored = computed(qf.score(lazy(table), DANISH, columns=names))
    assert list(scored.to_pylist()[0].values()) == [*map(kind, range(1, 6)), danish(range(1, 6))]


def test_bad_arguments_fail_at_once(lazy):
    with pytest.raises(qf.DataError, match="already has a column"):
        qf.score(lazy(pa.table({"state": [11111], "utility": [1]})), DANISH)
    with pytest.raises(qf.DataError, match="no column"):
        qf.score(lazy(table_of([[1] * 5]).drop_columns("ua")), DANISH)


def test_no_rows(lazy):
    assert (
        computed(qf.score(lazy(table_of(simulated(1, 5, 0))), DANISH))["utility"].to_pylist() == []
    )


def test_duckdb_keeps_other_columns_whole_beside_text():
    others = {
        "big": [2**62 + 1, None],
        "money": [decimal.Decimal("12345678901234567890.12"), None],
        "third": [1 / 3, float("inf")],
        "when": [datetime.datetime(2020, 1, 2, 3, 4, 5, 6), None],
        "list": [["a, b", "NULL", "'", None], []],
        "bytes": [b"\0\xff", None],
        "blank": pa.array([None, None], pa.string()),
    }
    relation = duckdb.from_arrow(pa.table({"state": ["55555", "NA"], **others}))
    scored = computed(qf.score(relation, DANISH))
    assert scored.drop_columns("utility").equals(computed(relation))
    assert scored["utility"].to_pylist() == [-0.758, None]


def test_duckdb_reads_a_stream_once():
    table = table_of(levels := simulated(1, 5, 3 * FIRST_ROWS))
    scored = qf.score(duckdb.from_arrow(table.to_reader(5000)), DANISH)
    np.testing.assert_array_equal(computed(scored)["utility"], qf.score(levels, DANISH))


def qualtrics(names):
    rows = [["Response ID", *(f"Your {name} today" for name in DIMENSIONS)]]
    rows += [['{"ImportId":"x"}'] * 6, ["R_1", *"12345"]]
    return pd.DataFrame(rows, columns=["ResponseId", *names])


def test_qualtrics_header_rows_are_no_answers(lazy):
    expected = [None, None, danish(range(1, 6))]
    scored = qf.score(lazy(pa.table(qualtrics(DIMENSIONS))), DANISH)
    assert computed(scored)["utility"].to_pylist() == expected
    in_dask = qf.score(dd.from_pandas(qualtrics(DIMENSIONS), 1), DANISH)
    np.testing.assert_array_equal(in_dask.compute(scheduler="sync"), np.array(expected, float))
    with pytest.raises(qf.DataError, match="Qualtrics' second header row"):
        qf.score(lazy(pa.table(qualtrics(["Q7", "Q9", "Q3", "Q12", "Q20"]))), DANISH)
