import pyarrow as pa
import pytest

import qolfast as qf
from qolfast._catalogue import catalogue
from qolfast.exceptions import CodingWarning, UsageError
from tests.core.engines import databases
from tests.core.engines.dialect_checks import DANISH, DialectChecks, answers, kinds_of_model
from tests.files.support import danish


class TestDuckDB(DialectChecks):
    dialect = "duckdb"

    @pytest.fixture
    def run(self):
        return databases.in_duckdb

    @pytest.mark.slow
    def test_every_published_set(self, run):
        for id in set(catalogue.ids()).difference(kinds_of_model()):
            self.test_every_state_has_the_kernels_bits(run, id)

    def test_booleans_and_short_floats_are_refused(self, run):
        with pytest.raises(Exception, match="Binder Error"):
            run(answers((True, 1, 1, 1, 1)), DANISH.sql("duckdb"))
        codes = pa.table({"code": pa.array([21111111.0], pa.float32())})
        with pytest.raises(Exception, match="too short to hold 8 digits"):
            run(codes, qf.value_set("hui3-jp").sql("duckdb", columns="code"))


class TestSQLite(DialectChecks):
    dialect = "sqlite"

    @pytest.fixture
    def run(self):
        return databases.in_sqlite

    @pytest.mark.parametrize("encoding", ["UTF-8", "UTF-16"])
    def test_an_imported_csv_file_has_digits_as_text(self, run, encoding):
        table = answers("12345", ["", "1", "1", "1", "1"], ["-9", "1", "1", "1", "1"])
        found = run(table, DANISH.sql("sqlite", missing=[-9]), encoding)
        assert found == [danish((1, 2, 3, 4, 5)), None, None]

    def test_a_blank_is_not_level_0(self, run):
        table = answers(["", "1", "1", "1", "1"], "01111")
        assert run(table, DANISH.sql("sqlite", first_level=0)) == [None, danish((1, 2, 2, 2, 2))]

    def test_a_misspelt_name_is_not_taken_for_text(self, run):
        with pytest.raises(Exception, match="no such column: 11111"):
            run(answers("12345"), DANISH.sql("sqlite", columns="11111"))


@pytest.mark.slow
class TestPostgreSQL(DialectChecks):
    dialect = "postgresql"

    @pytest.fixture(scope="class")
    @classmethod
    def run(cls):
        with databases.postgresql() as run:
            yield run


@pytest.mark.parametrize(
    ("dialect", "options", "message"),
    [
        ("oracle", {}, "one of 'duckdb'"),
        ("duckdb", {"columns": ["a", "b"]}, "2 columns are named"),
        ("duckdb", {"columns": ["sc", "mo", "ua", "pd", "ad"]}, "in the order"),
        ("duckdb", {"columns": list("aabcd")}, "more than one dimension"),
        ("duckdb", {"columns": range(5)}, "has a name"),
        ("duckdb", {"missing": [9.9]}, "whole numbers"),
        ("spark", {"columns": "${x}"}, "variable"),
    ],
)
def test_bad_arguments(dialect, options, message):
    with pytest.raises(UsageError, match=message):
        DANISH.sql(dialect, **options)


def test_passing_over_invalid_rows_asks_where_levels_start():
    with pytest.warns(CodingWarning, match="count from 0"):
        sql = DANISH.sql("duckdb", errors="nan")
    assert databases.in_duckdb(answers((0, 1, 1, 1, 1), (1,) * 5), sql) == [None, 1]
