"""File to file, against Polars, pandas and a plain copy of the file."""

from __future__ import annotations

import os
import shutil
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

VALUE_SET = "eq5d5l-dk"
DIMENSIONS = ["mo", "sc", "ua", "pd", "ad"]
# A label, the suffix, rows, and how the table differs from the plainest.
CASES = (
    ("CSV, 7 columns of numbers", ".csv", 1_000_000, {}),
    ("CSV, and 3 of quoted text", ".csv", 1_000_000, {"text": True}),
    ("Parquet, 7 columns in one row group", ".parquet", 1_000_000, {}),
    ("Parquet, 7 columns of numbers", ".parquet", 3_000_000, {}),
    ("Parquet, and 3 of text", ".parquet", 3_000_000, {"text": True}),
    ("the same, gaps in 28% of rows", ".parquet", 3_000_000, {"text": True, "gaps": 0.28}),
)


def simulate(rows: int, *, text: bool = False, gaps: float = 0) -> Iterator[pa.Table]:
    """Simulated responses, a million at a time: an id, five levels and a VAS score."""
    random = np.random.default_rng(1)
    for start in range(0, rows, 1_000_000):
        size = min(rows - start, 1_000_000)
        columns = {"id": np.arange(start, start + size)}
        for name in DIMENSIONS:
            blank = random.random(size) > (1 - gaps) ** (1 / 5) if gaps else None
            columns[name] = pa.array(random.integers(1, 6, size), mask=blank)
        columns["vas"] = random.integers(0, 101, size)
        if text:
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
    index = 0
    for name in DIMENSIONS:
        index = index * 5 + (frame[name].to_numpy() - 1)
    if index.dtype.kind == "f":
        index = np.nan_to_num(index, copy=False, nan=len(values)).astype(np.intp)
    frame["utility"] = np.append(values, np.nan).take(index)
    (frame.to_parquet if parquet else frame.to_csv)(out, index=False)


def _polars(values: np.ndarray, path: Path, out: Path) -> None:
    index = sum((pl.col(name) - 1) * 5 ** (4 - i) for i, name in enumerate(DIMENSIONS))
    parquet = path.suffix == ".parquet"
    frame = pl.scan_parquet(path) if parquet else pl.scan_csv(path)
    frame = frame.with_columns(utility=pl.lit(pl.Series(values)).gather(index))
    frame.sink_parquet(out, compression="snappy") if parquet else frame.sink_csv(out)


def _utilities(path: Path) -> np.ndarray:
    read = pl.scan_parquet if path.suffix == ".parquet" else pl.scan_csv
    return read(path).select("utility").collect().to_series().to_numpy()


def _parts(path: Path, scored: Path) -> float:
    """Arrow's time to decode the answers and to encode the utilities, with no file to write."""
    utilities = pq.read_table(scored, columns=["utility"])

    def decode() -> None:
        for _ in pq.ParquetFile(path).iter_batches(columns=DIMENSIONS):
            pass

    return sum(best_times(decode, lambda: pq.write_table(utilities, pa.BufferOutputStream())))


def run(report: Report) -> None:
    values = qf.value_set(VALUE_SET).values()
    report.table(
        "File to file",
        ["file", "rows", "qolfast", "faster than Polars", "faster than pandas", "time of a copy"],
    )
    for label, suffix, rows, options in CASES:
        with tempfile.TemporaryDirectory() as folder:
            path, *outs = (Path(folder, f"{i}{suffix}") for i in range(5))
            save(path, simulate(rows, **options))
            ours, polars, copy = best_times(
                partial(score_file, path, VALUE_SET, output=outs[0]),
                partial(_synced, partial(_polars, values), path, outs[1]),
                partial(_synced, shutil.copyfile, path, outs[3]),
                seconds=5,
            )
            slowest = partial(_synced, partial(_pandas, values), path, outs[2])
            (pandas,) = best_times(slowest, seconds=1, rounds=1)
            parts = _parts(path, outs[0]) if "one row group" in label else None
            for out in outs[1:3]:
                np.testing.assert_array_equal(_utilities(outs[0]), _utilities(out))
        report.row(
            label,
            f"{rows:,}",
            duration(ours),
            ratio(polars / ours, at_least=1.5 if suffix == ".parquet" else None),
            ratio(pandas / ours),
            ratio(ours / copy),
        )
        if parts:
            floor = parts + copy
            cells = duration(floor), ratio(polars / floor), "", ratio(floor / copy)
            report.row("its decoding, encoding and copying alone", f"{rows:,}", *cells)
