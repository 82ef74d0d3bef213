"""Dask and Spark on this machine, against each engine's own expression for the value set."""

from __future__ import annotations

import math
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import qolfast as qf
from benchmarks.files import DIMENSIONS, VALUE_SET, save, simulate
from benchmarks.harness import Report, best_times, duration, ratio
from tests.core.engines.clusters import dask_cluster, spark_session

ROWS = 10_000_000


def _compare(report: Report, engine: str, rival: str, ours: Any, theirs: Any) -> None:
    if not math.isclose(ours(), theirs(), rel_tol=1e-9):
        raise AssertionError(f"{engine}: the mean utilities differ")
    times = best_times(ours, theirs, seconds=5)
    report.row(engine, rival, *map(duration, times), ratio(times[1] / times[0]))


def _dask(report: Report, path: Path, decrements: dict[str, list[float]]) -> None:
    import dask.dataframe as dd

    def lookup(part: Any) -> Any:
        lost = sum(np.take([0.0, *row], part[name].to_numpy()) for name, row in decrements.items())
        return pd.Series(1 - lost, part.index)

    with dask_cluster():
        frame = dd.read_parquet(path, split_row_groups=True)
        maps = (
            frame[name].map(dict(enumerate(row, 1)), meta=(name, "f8"))
            for name, row in decrements.items()
        )
        ours = qf.score(frame, VALUE_SET).mean().compute
        _compare(report, "Dask", "sum of `Series.map`", ours, (1 - sum(maps)).mean().compute)
        by_hand = frame[DIMENSIONS].map_partitions(lookup, meta=(None, "f8"))
        _compare(report, "Dask", "NumPy in `map_partitions`", ours, by_hand.mean().compute)


def _spark(report: Report, path: Path, decrements: dict[str, list[float]]) -> None:
    from pyspark.sql import functions

    with spark_session(path.parent) as spark:
        # The default, 10,000, spends more time between batches than on them.
        spark.conf.set("spark.sql.execution.arrow.maxRecordsPerBatch", 200_000)
        frame = spark.read.parquet(str(path))

        def mean(scored: Any) -> Any:
            return lambda: scored.agg(functions.mean("utility")).first()[0]

        ours = mean(qf.score(frame, VALUE_SET))
        terms = (
            f"element_at(array({', '.join(f'{value}D' for value in row)}), int({name}))"
            for name, row in decrements.items()
        )
        sql = frame.selectExpr(f"1 - {' - '.join(terms)} AS utility")
        _compare(report, "Spark", "SQL `element_at`", ours, mean(sql))
        idle = functions.arrow_udf(lambda *levels: levels[0].cast("float64"), "double")
        floor = best_times(ours, mean(frame.select(idle(*DIMENSIONS).alias("utility"))), seconds=0)
        report.row(
            "Spark",
            "an Arrow function that scores nothing",
            *map(duration, floor),
            ratio(floor[1] / floor[0]),
        )


def run(report: Report) -> None:
    decrements = qf.value_set(VALUE_SET).to_dict()["model"]["decrements"]
    report.table(
        f"Mean utility of {ROWS:,} rows of Parquet",
        ["engine", "rival", "qolfast", "the rival", "qolfast's speed"],
    )
    with tempfile.TemporaryDirectory() as folder:
        save(path := Path(folder, "responses.parquet"), simulate(ROWS))
        _dask(report, path, decrements)
        _spark(report, path, decrements)
