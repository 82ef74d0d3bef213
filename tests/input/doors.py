"""Every way in which a table of states reaches qolfast, as a function from a Case to an Outcome.

A new door is added here. Spark and R, which start once for all cases, are in their rooms' tests.
"""

import functools
import io
import itertools
import re
import shlex

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
import pyreadstat
from click.testing import CliRunner

import qolfast as qf
from qolfast._cli import main
from qolfast._cli._wording import CommandLine
from qolfast._input.coding import Coding
from qolfast.files._frames import load_responses
from qolfast.valuation._table import Table
from tests.files.support import DIMENSIONS, danish
from tests.input.cases import DANISH, UNSEEN, Outcome, outcome

DOORS = {}


def unlabelled(case):
    return not case.labels


def one_set(case):
    return unlabelled(case) and isinstance(case.value_set, str)


def danish_set(case):
    return unlabelled(case) and case.value_set == DANISH


def door(takes=unlabelled):
    """Register a door, and which cases it can be given at all."""

    def register(function):
        DOORS[function.__name__] = function, takes
        return function

    return register


def in_python(case, table):
    return outcome(lambda: qf.score(table, case.value_set, **case.options))


def saved(case, folder):
    (path := folder / "in.csv").write_text(case.csv, encoding="utf-8")
    return path


def with_labels(case, path):
    frame = pd.read_csv(io.StringIO(case.csv))
    labels = {name: {int(k): v for k, v in pairs.items()} for name, pairs in case.labels.items()}
    write = pyreadstat.write_sav if path.suffix == ".sav" else pyreadstat.write_dta
    write(frame, path, variable_value_labels=labels)
    return path


def file_to_file(case, path, first_row):
    def call():
        output = path.with_name("out.parquet")
        qf.files.score_file(path, case.value_set, output=output, **case.options)
        return pa.parquet.read_table(output)["utility"]

    return outcome(call, first_row)


@door()
def lists(case, folder):
    return in_python(case, case.cells)


@door()
def numpy_text(case, folder):
    return in_python(case, {name: np.array(cells) for name, cells in case.cells.items()})


@door()
def pandas_text(case, folder):
    return in_python(case, pd.DataFrame(case.cells))


@door()
def pandas_categories(case, folder):
    return in_python(case, pd.DataFrame(case.cells).astype("category"))


@door()
def pandas_read_csv(case, folder):
    return in_python(case, pd.read_csv(io.StringIO(case.csv)))


@door()
def polars_text(case, folder):
    return in_python(case, pl.DataFrame(case.cells))


@door()
def polars_read_csv(case, folder):
    return in_python(case, pl.read_csv(case.csv.encode(), infer_schema_length=None))


@door()
def arrow_read_csv(case, folder):
    return in_python(case, pa.csv.read_csv(io.BytesIO(case.csv.encode())))


@door()
def dask(case, folder):
    import dask.dataframe as dd

    frame = dd.from_pandas(pd.DataFrame(case.cells), npartitions=1)
    return outcome(
        lambda: qf.score(frame, case.value_set, **case.options).compute(scheduler="synchronous")
    )


def relayed(error):
    """The Outcome of an error that an engine passed on as text."""
    name, message = re.findall(r"(\w+Error): (.*)", str(error).partition("Error: ")[2])[0]
    return Outcome(error=name, message=message, row=UNSEEN)


def in_engine(call):
    """An error in a batch has no row, and DuckDB wraps it in its own."""
    try:
        found = outcome(call)
    except duckdb.Error as error:
        return relayed(error)
    found.row = UNSEEN
    return found


def lazy_frame(case, frame):
    return in_engine(
        lambda: qf.score(frame.lazy(), case.value_set, **case.options).collect()["utility"]
    )


@door()
def polars_lazy_text(case, folder):
    return lazy_frame(case, pl.DataFrame(case.cells))


@door()
def polars_lazy_read_csv(case, folder):
    return lazy_frame(case, pl.read_csv(case.csv.encode(), infer_schema_length=None))


def relation(case, table):
    with duckdb.connect(config={"threads": 1}) as database:
        given = database.from_arrow(table)
        return in_engine(
            lambda: qf.score(given, case.value_set, **case.options).to_arrow_table()["utility"]
        )


@door()
def duckdb_text(case, folder):
    return relation(case, pa.table(case.cells))


@door()
def duckdb_read_csv(case, folder):
    return relation(case, pa.csv.read_csv(io.BytesIO(case.csv.encode())))


@door()
def read_table(case, folder):
    return in_python(case, qf.files.read_table(saved(case, folder)))


@door()
def csv_file(case, folder):
    return file_to_file(case, saved(case, folder), 2)


@door()
def parquet_file(case, folder):
    pa.parquet.write_table(pa.table(case.cells), path := folder / "in.parquet")
    return file_to_file(case, path, 1)


@door()
def excel_file(case, folder):
    pd.DataFrame(case.cells).to_excel(path := folder / "in.xlsx", index=False)
    return file_to_file(case, path, 2)


@door(lambda case: case.labels)
def spss_file(case, folder):
    return file_to_file(case, with_labels(case, folder / "in.sav"), 1)


@door(lambda case: case.labels)
def stata_read_table(case, folder):
    return in_python(case, qf.files.read_table(with_labels(case, folder / "in.dta")))


@door()
def command_line(case, folder):
    keyed = isinstance(case.value_set, dict)
    sets = [f"{key}={id}" for key, id in case.value_set.items()] if keyed else [case.value_set]
    options = [("value_set", item) for item in sets] + list(case.options.items())
    typed = shlex.split(" ".join(CommandLine().option(*pair) for pair in options))
    done = CliRunner().invoke(
        main, ["score", str(saved(case, folder)), *typed], catch_exceptions=False
    )
    if done.exit_code:
        # It prints no class, so the exit code must be that of the class that is expected.
        expected = getattr(qf.exceptions, case.error or "DataError")
        assert done.exit_code == 1 + issubclass(expected, qf.exceptions.UsageError)
        line = re.search(r"Error: line (\d+)", done.stderr)
        return Outcome(error=expected.__name__, message=done.stderr, row=line and int(line[1]) - 2)
    assert done.stderr.count("warning: ") >= len(case.warnings)
    return Outcome(pd.read_csv(io.StringIO(done.stdout))["utility"].to_numpy(), UNSEEN)


@door(one_set)
def report(case, folder):
    def call():
        value_set = qf.value_set(case.value_set)
        levels = load_responses(saved(case, folder), value_set, Coding(**case.options)).levels
        return value_set._score_levels(levels)

    return outcome(call, 2)


def analysed(case, table):
    def call():
        found = qf.analysis.severity_summary(table, case.value_set, by="line", **case.options)
        return found.set_index("line")["mean"].reindex(range(len(table)))

    return outcome(call)


def numbered(case):
    cells = case.cells
    return cells | {"line": list(range(len(next(iter(cells.values())))))}


@door(one_set)
def analysis_pandas(case, folder):
    return analysed(case, pd.DataFrame(numbered(case)))


@door(one_set)
def analysis_polars(case, folder):
    return analysed(case, pl.DataFrame(numbered(case)))


@door(one_set)
def analysis_arrow(case, folder):
    return analysed(case, pa.table(numbered(case)))


@functools.cache
def certain_draws():
    document = qf.value_set(DANISH).to_dict()
    document["uncertainty"] = {"parameters": ["mo2"], "standard_errors": [1e-15]}
    return qf.ValueSet.from_dict(document).draws(1, seed=1)


@door(danish_set)
def draws(case, folder):
    return outcome(lambda: certain_draws().score(pl.DataFrame(case.cells), **case.options)[:, 0])


@functools.cache
def table_that_maps_to_danish():
    states = list(itertools.product(range(1, 6), repeat=5))
    table = pd.DataFrame(states, columns=DIMENSIONS).assign(UK=list(map(danish, states)))
    table = table.assign(UKCopula=table.UK)
    for name, values in (("Age", [18, 35, 45, 55, 65]), ("Sex", ["m", "f"])):
        table = table.merge(pd.Series(values, name=name), how="cross")
    return table


@door(danish_set)
def mapping(case, folder):
    options = {"table": table_that_maps_to_danish(), "age": 40, "sex": "f", **case.options}
    return outcome(lambda: qf.mapping.dsu(pa.table(case.cells), "eq5d5l", **options))


@door(lambda case: danish_set(case) and list(case.cells) == ["id", "state"] and not case.options)
def fit(case, folder):
    def call():
        levels = Table(pl.DataFrame(case.cells), "study").levels("state", qf.instrument("eq5d5l"))
        return list(map(danish, levels))

    return outcome(call)
