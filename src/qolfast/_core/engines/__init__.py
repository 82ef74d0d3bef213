"""Lazy scoring in Dask, DuckDB, Polars and Spark, and value sets as SQL."""

from __future__ import annotations

from typing import Any

from qolfast._core.selection import Selection
from qolfast._input.coding import Coding
from qolfast._input.containers import is_instance
from qolfast.exceptions import UsageError


def is_lazy(x: object) -> bool:
    """Whether this belongs to an engine, which scores it when the result is computed."""
    module = type(x).__module__
    return module.startswith(("dask", "pyspark", "duckdb", "_duckdb", "polars.lazyframe"))


def score_lazy(frame: Any, selection: Selection, coding: Coding, out: object) -> Any:
    """``qolfast.score``, run by the engine when the result is computed."""
    from qolfast._core.engines.job import Job

    if out is not None:
        raise UsageError("out= cannot be used with a Dask or Spark frame, or any that is lazy")
    if is_instance(frame, "polars", "LazyFrame"):
        from qolfast._core.engines.polars import score_polars

        return score_polars(frame, Job(frame.collect_schema().names(), selection, coding))
    if is_instance(frame, "dask.dataframe", "Series"):
        frame = frame.to_frame("state")
    if is_instance(frame, "dask.dataframe", "DataFrame"):
        from qolfast._core.engines.dask import score_dask as score
    elif is_instance(frame, "pyspark.sql", "DataFrame"):
        from qolfast._core.engines.spark import score_spark as score
    elif is_instance(frame, "duckdb", "DuckDBPyRelation"):
        from qolfast._core.engines.duckdb import score_duckdb as score
    else:
        raise UsageError(
            "give a Dask DataFrame or Series, a Spark SQL DataFrame, a DuckDB relation or a "
            f"Polars LazyFrame, not {type(frame).__module__}.{type(frame).__name__}"
        )
    return score(frame, Job(list(frame.columns), selection, coding))
