"""Scores a Spark DataFrame: in SQL where the answers are numbers, else in an Arrow function."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pyarrow as pa

from qolfast._core.engines.dialects import DIALECTS
from qolfast._core.engines.job import Job
from qolfast._core.engines.watch import FIRST_ROWS, Watch
from qolfast._system.extras import require
from qolfast.exceptions import InvalidStateError, MissingExtraError


def _quoted(name: str) -> str:
    return "`" + name.replace("`", "``") + "`"


def score_spark(frame: Any, job: Job) -> Any:
    """``frame`` with the utilities appended: Spark has no index by which to join them later."""
    functions, types = (require(f"pyspark.sql.{name}", "spark") for name in ("functions", "types"))
    if not hasattr(functions, "arrow_udf"):
        raise MissingExtraError('this needs pyspark 4.1 or later: pip install ".[spark]"')
    names, columns = job.appended(), [frame[_quoted(name)] for name in job.reads]
    numeric = [each.name for each in frame.schema if isinstance(each.dataType, types.NumericType)]
    # A stream has no first rows to show the guards.
    expressions = None if frame.isStreaming else job.expressions(DIALECTS["spark"], numeric)
    if expressions and Watch(job).first_rows(_first_rows(frame.select(*columns), job)):
        return _appended(frame, expressions, names, columns[0])

    def utility(*arrays: pa.Array) -> pa.Array:
        try:
            result = job(pa.RecordBatch.from_arrays(list(arrays), names=job.reads))
        except InvalidStateError as error:
            # A position within a batch would mean nothing to the caller.
            error.place = "a row"
            raise
        return result if job.names is None else result.to_struct_array()

    kind = types.DoubleType()
    if job.names is not None:
        kind = types.StructType([types.StructField(name, kind) for name in job.names])
    # Only the state columns cross to Python; the others stay in the JVM.
    scored = functions.arrow_udf(utility, kind)(*columns)
    if job.names is None:
        return frame.select("*", scored.alias("utility"))
    return frame.select("*", *(scored.getField(name).alias(name) for name in job.names))


def _appended(frame: Any, expressions: Sequence[str], names: Sequence[str], read: Any) -> Any:
    """``frame`` with the expressions' columns, in a form that Spark compiles to one loop.

    A step that uses each of its inputs twice, as checking does, becomes a function of its own,
    and the scan then takes half as long again. So a step in between adds two equal flags, for a
    test that always holds: Spark cannot merge the steps, as one flag is used twice, and does not
    split them, as the other is used once.
    """
    stem = "_" * max(map(len, [*frame.columns, *names]))  # so that no column has these names
    twice, once = f"{stem}a", f"{stem}b"
    flag = read.isNull().cast("int")
    first = f"IF(least({twice}, {once}) = {twice}, {expressions[0]}, NULL)"
    new = zip([first, *expressions[1:]], names, strict=True)
    return (
        frame.select("*", flag.alias(twice), flag.alias(once))
        .selectExpr("*", *(f"{sql} AS {_quoted(name)}" for sql, name in new))
        .drop(twice, once)
    )


def _first_rows(frame: Any, job: Job) -> pa.Table:
    return frame.limit(FIRST_ROWS).toArrow().rename_columns(job.reads)
