import io
import os
import re
import signal

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
import pytest
from pyspark.errors import PythonException
from pyspark.sql import DataFrame, functions

import qolfast as qf
from tests.core.engines.clusters import spark_session
from tests.core.engines.databases import in_spark
from tests.core.engines.dialect_checks import DialectChecks
from tests.input.cases import CASES, UNSEEN, Outcome, outcome


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    # Short queries never repay Java's optimising compiler.
    with spark_session(tmp_path_factory.mktemp("spark"), "-XX:TieredStopAtLevel=1") as session:
        yield session


@pytest.fixture
def frame(spark, responses):
    return spark.createDataFrame(pa.table(responses)).repartition(4)


def utilities(scored):
    return scored.toArrow().sort_by("id")["utility"]


def test_appends_a_column_with_nulls_for_missing(frame, responses):
    scored = qf.score(frame, "eq5d5l-dk", missing=[9])
    assert isinstance(scored, DataFrame) and scored.columns == [*frame.columns, "utility"]
    assert utilities(scored).equals(pa.table(responses)["expected"])


def test_a_users_set_travels_without_its_file(spark, own_set):
    frame = spark.createDataFrame([(0, 1, "1"), (1, 3, "2")], ["id", "a.b", "c `d`"])
    scored = qf.score(frame, own_set, columns=["a.b", "c `d`"])
    own_set.unlink()
    assert utilities(scored).to_pylist() == [1, 0.55]


def test_codes_several_sets_and_a_set_for_each_row(spark):
    frame = spark.createDataFrame([(0, "55555", "DK"), (1, "55555", "NZ")], ["id", "state", "land"])
    both = qf.score(frame, ["eq5d5l-dk", "eq5d5l-nz"]).first()
    assert (both["eq5d5l-dk"], both["eq5d5l-nz"]) == (-0.758, -0.83)
    each = qf.score(frame, {"DK": "eq5d5l-dk", "NZ": "eq5d5l-nz"}, value_set_column="land")
    assert utilities(each).to_pylist() == [-0.758, -0.83]


def test_bad_arguments_fail_at_once_and_bad_rows_when_computed(frame):
    with pytest.raises(qf.DataError, match="no column"):
        qf.score(frame.drop("ua"), "eq5d5l-dk")
    with pytest.raises(qf.DataError, match="already has a column"):
        qf.score(frame.withColumnRenamed("expected", "Utility"), "eq5d5l-dk")
    scored = qf.score(frame.coalesce(1), "eq5d5l-dk")
    with pytest.raises(PythonException, match="column 'ad': 9 is not a level"):
        scored.collect()


def test_a_worker_killed_midway(frame, responses, tmp_path):
    marker = tmp_path / "killed"

    def die_once(ids: pa.Array, levels: pa.Array) -> pa.Array:
        if 2000 in ids.to_pylist() and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return levels

    frame = frame.withColumn("mo", functions.arrow_udf(die_once, "long")("id", "mo"))
    result = utilities(qf.score(frame, "eq5d5l-dk", missing=[9]))
    assert marker.exists()
    np.testing.assert_array_equal(result, responses.expected)


def conformance_tables():
    """Each case as text, and as numbers too if it has only those."""
    for case in (case for case in CASES if not case.labels):
        yield pytest.param(case, pa.table(case.cells), id=f"{case.name}-text")
        typed = pa.csv.read_csv(io.BytesIO(case.csv.encode()))
        if all(map(pa.types.is_primitive, typed.schema.types)):
            yield pytest.param(case, typed, id=f"{case.name}-numbers")


@pytest.mark.parametrize(("case", "table"), list(conformance_tables()))
def test_the_conformance_table(spark, case, table):
    frame = spark.createDataFrame(table).coalesce(1)
    try:
        found = outcome(
            lambda: qf.score(frame, case.value_set, **case.options).toArrow()["utility"]
        )
        found.warnings = UNSEEN  # they are in the workers' logs
    except Exception as error:
        # An error in a worker comes back as its traceback, with no row: Spark's have no order.
        name, message = re.findall(r"qolfast\.exceptions\.(\w+): (.*)", str(error))[-1]
        found = Outcome(error=name, message=message, row=UNSEEN)
    case.check(found)


def test_numbers_need_no_python_on_the_workers(spark):
    frame = spark.range(0, 20_000, 1, 1).selectExpr(
        "id", "if(id = 15000, 7, id % 5 + 1) AS mo", "1 AS sc", "1D AS ua", "1BD AS pd", "1Y AS ad"
    )
    scored = qf.score(frame, ["eq5d5l-dk", "eq5d5l-nz"])
    assert "Python" not in scored._jdf.queryExecution().executedPlan().toString()
    assert scored.where("id = 1").first()[-2:] == tuple(qf.score(21111, scored.columns[-2:]))
    with pytest.raises(Exception, match="column 'mo': 7 is not a level of mo"):
        scored.collect()


def test_the_checks_stay_in_the_loop_that_scans(spark, tmp_path):
    answers = pa.table({name: [1, 2, 3] for name in ("mo", "sc", "ua", "pd", "ad")})
    pa.parquet.write_table(answers, path := tmp_path / "answers.parquet")
    frame = spark.read.parquet(str(path))
    scored = qf.score(frame, "eq5d5l-dk")
    assert scored.columns == [*frame.columns, "utility"]

    def is_split(utilities):
        query = utilities.agg(functions.mean("utility"))
        query.collect()
        explain = spark._jvm.PythonSQLUtils.explainString
        return "project_doConsume" in explain(query._jdf.queryExecution(), "codegen")

    assert is_split(frame.selectExpr(qf.value_set("eq5d5l-dk").sql("spark") + " AS utility"))
    assert not is_split(scored)


class TestSparkSQL(DialectChecks):
    dialect = "spark"

    @pytest.fixture
    def run(self, spark):
        return in_spark(spark)
