"""Dask, DuckDB, Polars and Spark on this machine, against expressions written by hand."""

from __future__ import annotations

import math
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

import qolfast as qf
from benchmarks.files import DIMENSIONS, VALUE_SET, save, simulate
from benchmarks.harness import Report, best_times, duration, ratio
from tests.core.engines.clusters import dask_cluster, spark_session

ROWS = 10_000_000


def _compare(
    report: Report, engine: str, rival: str, ours: Any, theirs: Any, target: float | None = None
) -> None:
    if not math.isclose(ours(), theirs(), rel_tol=1e-9):
        raise AssertionError(f"{engine}: the mean utilities differ")
    times = best_times(ours, theirs, seconds=20 if engine.startswith("Spark") else 2)
    speed = ratio(times[1] / times[0], at_least=target)
    report.row(engine, rival, *map(duration, times), speed, f"{target}x" if target else "")


def _duckdb(report: Report, path: Path, decrements: dict[str, list[float]]) -> None:
    import duckdb

    lists = (f"({row}::DOUBLE[])[{name}]" for name, row in decrements.items())
    cases = (
        f"CASE {name} {' '.join(f'WHEN {k} THEN {x}::DOUBLE' for k, x in enumerate(row, 1))} END"
        for name, row in decrements.items()
    )
    rivals = {"a list a dimension": " - ".join(lists), "`CASE` a dimension": " - ".join(cases)}
    with duckdb.connect() as database:
        database.read_parquet(str(path)).create("responses")
        sources = {
            "Parquet": database.read_parquet(str(path)),
            "a table": database.table("responses"),
        }
        for source, relation in sources.items():
            ours = qf.score(relation, VALUE_SET).aggregate("avg(utility)")
            for rival, lost in rivals.items():
                theirs = relation.aggregate(f"avg(1 - {lost})")
                calls = (lambda query=query: query.fetchall()[0][0] for query in (ours, theirs))
                _compare(report, f"DuckDB, {source}", rival, *calls, 0.8)


def _polars(report: Report, path: Path, decrements: dict[str, list[float]]) -> None:
    import polars as pl

    index = pl.col(DIMENSIONS[0]).cast(pl.Int16)
    for name in DIMENSIONS[1:]:
        index = index * 5 + pl.col(name).cast(pl.Int16)
    gather = pl.lit(pl.Series(qf.value_set(VALUE_SET).values())).gather(index - 781)
    lost = (pl.lit(pl.Series([0.0, *row])).gather(name) for name, row in decrements.items())
    rivals = {
        "`gather` from all states": (gather, 1.5),
        "a lookup a dimension": (1 - sum(lost), 0.8),
    }
    loaded = pl.read_parquet(path, columns=DIMENSIONS).cast(pl.Int8).lazy()
    for source, frame in {"Parquet": pl.scan_parquet(path), "int8 in memory": loaded}.items():
        ours = qf.score(frame, VALUE_SET).select(pl.mean("utility"))
        for rival, (utility, target) in rivals.items():
            theirs = frame.select(utility.mean())
            calls = (lambda query=query: query.collect().item() for query in (ours, theirs))
            _compare(report, f"Polars, {source}", rival, *calls, target)
    _polars_floor(report, loaded, loaded.select(gather.mean()))


def _polars_floor(report: Report, frame: Any, rival: Any) -> None:
    """The two things that a Python function on Polars' batches cannot do without, each alone."""
    import polars as pl

    def hand_over(batch: Any, **_: Any) -> Any:
        first, *_others = (column.to_numpy() for column in batch)
        out = np.frombuffer(pa.allocate_buffer(8 * len(first)), np.float64)
        out.fill(1.0)
        return pl.Series(out)

    ones = pl.map_batches(DIMENSIONS, hand_over, pl.Float64, is_elementwise=True)
    handed = frame.with_columns(utility=ones).select(pl.mean("utility"))
    scoring = partial(qf.value_set(VALUE_SET).score, frame.collect().rechunk(), out=np.empty(ROWS))
    *floors, theirs = best_times(handed.collect, scoring, rival.collect, seconds=2)
    for name, seconds in zip(("hand-over alone", "scoring alone"), floors, strict=True):
        times = duration(seconds), duration(theirs), ratio(theirs / seconds)
        report.row(f"Polars, int8 in memory: {name}", "`gather` from all states", *times, "")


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
        frame = spark.read.parquet(str(path))

        def mean(scored: Any) -> Any:
            return lambda: scored.agg(functions.mean("utility")).first()[0]

        ours = mean(qf.score(frame, VALUE_SET))
        terms = (
            f"element_at(array({', '.join(f'{value}D' for value in row)}), int({name}))"
            for name, row in decrements.items()
        )
        sql = frame.selectExpr(f"1 - {' - '.join(terms)} AS utility")
        _compare(report, "Spark", "SQL `element_at`", ours, mean(sql), 0.8)
        text = frame.selectExpr(f"{qf.value_set(VALUE_SET).sql('spark')} AS utility")
        _compare(report, "Spark, `vs.sql()`", "SQL `element_at`", mean(text), mean(sql))


def run(report: Report) -> None:
    decrements = qf.value_set(VALUE_SET).to_dict()["model"]["decrements"]
    report.table(
        f"Mean utility of {ROWS:,} rows",
        ["engine", "rival", "qolfast", "the rival", "qolfast's speed", "target"],
    )
    with tempfile.TemporaryDirectory() as folder:
        save(path := Path(folder, "responses.parquet"), simulate(ROWS))
        for engine in (_duckdb, _polars, _spark, _dask):
            engine(report, path, decrements)
