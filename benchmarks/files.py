"""File to file, against pandas, Polars and a plain copy of the table."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

import qolfast as qf
from benchmarks.harness import Report, best_times, duration, ratio
from qolfast.files import score_file
from qolfast.files._csv import append_endings
from qolfast.files._layout import Layout
from qolfast.files._open import open_source
from qolfast.files._source import Reading
from qolfast.files._write_parquet import write_parquet

VALUE_SET = "eq5d5l-dk"
DIMENSIONS = ["mo", "sc", "ua", "pd", "ad"]
ROWS = 1_000_000


def simulate(rows: int, *, wide: bool = False) -> Iterator[pa.Table]:
    """Simulated responses, a million at a time: an id, five levels and a VAS score."""
    random = np.random.default_rng(1)
    for start in range(0, rows, 1_000_000):
        size = min(rows - start, 1_000_000)
        columns = {"id": np.arange(start, start + size)}
        columns |= {name: random.integers(1, 6, size) for name in DIMENSIONS}
        columns["vas"] = random.integers(0, 101, size)
        if wide:
            for name, words in (
                ("visit", ["Pre-op", "Post-op"]),
                ("procedure", ["Hip, primary", "Knee, primary", "Groin hernia"]),
                ("day", [f"2024-01-{day:02}" for day in range(1, 32)]),
            ):
                columns[name] = pa.array(words).take(random.integers(0, len(words), size))
        yield pa.table(columns)


def save(path: Path, tables: Iterator[pa.Table]) -> None:
    first = next(tables)
    kind = pq.ParquetWriter if path.suffix == ".parquet" else pyarrow.csv.CSVWriter
    with kind(path, first.schema) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)


def _synced(write: Callable[[Path, Path], object], path: Path, out: Path) -> None:
    """qolfast waits for the disk before it replaces a file, so its rivals wait too."""
    write(path, out)
    with out.open("rb+") as written:
        os.fsync(written.fileno())


def _pandas(values: np.ndarray, path: Path, out: Path) -> None:
    parquet = path.suffix == ".parquet"
    frame = pd.read_parquet(path) if parquet else pd.read_csv(path, engine="pyarrow")
    index = np.zeros(len(frame), np.int16)
    for name in DIMENSIONS:
        index = index * 5 + (frame[name].to_numpy().astype(np.int16) - 1)
    frame["utility"] = values.take(index)
    (frame.to_parquet if parquet else frame.to_csv)(out, index=False)


def _polars(values: np.ndarray, path: Path, out: Path) -> None:
    index = sum((pl.col(name) - 1) * 5 ** (4 - i) for i, name in enumerate(DIMENSIONS))
    parquet = path.suffix == ".parquet"
    frame = pl.scan_parquet(path) if parquet else pl.scan_csv(path)
    frame = frame.with_columns(utility=pl.lit(pl.Series(values)).gather(index))
    frame.sink_parquet(out, compression="snappy") if parquet else frame.sink_csv(out)


def _copy(path: Path, out: Path) -> None:
    """qolfast's reader and writer with nothing between them and nothing appended."""
    with open_source(path, Reading()) as source:
        if path.suffix == ".parquet":
            write_parquet(
                out,
                source,
                ((batch, []) for batch in source.batches()),
                Layout.of(source.names, [], False),
            )
            return
        with out.open("wb") as text:
            for batch in source.batches([source.names.index(name) for name in DIMENSIONS]):
                text.write(
                    append_endings(*batch.text, np.zeros(len(batch), "i4"), pa.array(["\n"]))
                )


def _utilities(path: Path) -> np.ndarray:
    table = pq.read_table(path) if path.suffix == ".parquet" else pyarrow.csv.read_csv(path)
    return table["utility"].to_numpy()


def run(report: Report) -> None:
    values = qf.value_set(VALUE_SET).values()
    report.table(
        f"{ROWS:,} rows, file to file",
        [
            "file",
            "qolfast",
            "faster than pandas (target 5x)",
            "faster than Polars",
            "time of a copy (target 1.3x)",
        ],
    )
    for label, suffix, wide in (
        ("CSV, 7 columns of numbers", ".csv", False),
        ("CSV, and 3 of quoted text", ".csv", True),
        ("Parquet, 7 columns of numbers", ".parquet", False),
        ("Parquet, and 3 of text", ".parquet", True),
    ):
        with tempfile.TemporaryDirectory() as folder:
            path, *outs = (Path(folder, f"{i}{suffix}") for i in range(5))
            save(path, simulate(ROWS, wide=wide))
            rivals = partial(_pandas, values), partial(_polars, values), _copy
            ours, pandas, polars, copy = best_times(
                partial(score_file, path, VALUE_SET, output=outs[0]),
                *(
                    partial(_synced, rival, path, out)
                    for rival, out in zip(rivals, outs[1:], strict=True)
                ),
                seconds=8,
            )
            for out in outs[1:3]:
                np.testing.assert_array_equal(_utilities(outs[0]), _utilities(out))
        report.row(
            label,
            duration(ours),
            ratio(pandas / ours, at_least=5),
            ratio(polars / ours),
            ratio(ours / copy, at_most=1.3),
        )
