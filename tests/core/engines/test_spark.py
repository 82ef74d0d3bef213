import os
import re
import signal

import numpy as np
import pyarrow as pa
import pytest
from pyspark.errors import PythonException
from pyspark.sql import DataFrame, functions

import qolfast as qf
from tests.core.engines.clusters import spark_session
from tests.input.cases import CASES, UNSEEN, Outcome, outcome


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    with spark_session(tmp_path_factory.mktemp("spark")) as session:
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


@pytest.mark.parametrize("case", [case for case in CASES if not case.labels], ids=lambda c: c.name)
def test_the_conformance_table(spark, case):
    frame = spark.createDataFrame(pa.table(case.cells)).coalesce(1)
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
