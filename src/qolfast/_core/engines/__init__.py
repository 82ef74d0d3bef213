"""Lazy scoring of Dask and Spark DataFrames."""

from __future__ import annotations

from typing import Any

from qolfast._core.selection import Selection
from qolfast._input.coding import Coding
from qolfast._input.containers import is_instance
from qolfast.exceptions import UsageError


def is_lazy(x: object) -> bool:
    """Whether this belongs to an engine, which scores it when the result is computed."""
    return type(x).__module__.startswith(("dask", "pyspark"))


def score_lazy(frame: Any, selection: Selection, coding: Coding, out: object) -> Any:
    """``qolfast.score``, run on each batch of ``frame`` when the result is computed."""
    from qolfast._core.engines.job import Job

    if out is not None:
        raise UsageError("out= cannot be used with a Dask or Spark frame")
    if is_instance(frame, "dask.dataframe", "Series"):
        frame = frame.to_frame("state")
    if is_instance(frame, "dask.dataframe", "DataFrame"):
        from qolfast._core.engines.dask import score_dask as score
    elif is_instance(frame, "pyspark.sql", "DataFrame"):
        from qolfast._core.engines.spark import score_spark as score
    else:
        kind = f"{type(frame).__module__}.{type(frame).__name__}"
        raise UsageError(f"give a Dask DataFrame or Series, or a Spark SQL DataFrame, not {kind}")
    return score(frame, Job(list(frame.columns), selection, coding))
