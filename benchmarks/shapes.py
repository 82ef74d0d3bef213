"""Reshaping wide tables and those with a row for each answer, up to a million rows."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import qolfast as qf
from benchmarks.harness import Report, best_times, duration, ratio

DIMENSIONS = ["mo", "sc", "ua", "pd", "ad"]
CODES = [f"EQ5D020{j}" for j in range(1, 6)]
VISITS = ["bl", "m3", "m6", "m12"]
SIZES = (100_000, 1_000_000)


def _patients(count: int) -> pd.Series:
    return "S-" + pd.Series(np.arange(count)).astype(str).str.zfill(7)


def _wide(rows: int) -> pd.DataFrame:
    levels = np.random.default_rng(1).integers(1, 6, (len(VISITS) * 5, rows), np.int8)
    names = [f"{name}_{visit}" for visit in VISITS for name in DIMENSIONS]
    return pd.DataFrame({"id": _patients(rows), **dict(zip(names, levels, strict=True))})


def _items(rows: int) -> pd.DataFrame:
    row = np.arange(rows)
    return pd.DataFrame(
        {
            "USUBJID": _patients(rows // 20).array.take(row // 20),
            "VISIT": pd.Series(VISITS).array.take(row // 5 % 4),
            "QSTESTCD": pd.Series(CODES).array.take(row % 5),
            "QSSTRESN": np.random.default_rng(1).integers(1, 6, rows),
        }
    )


def _stack(table: pd.DataFrame) -> pd.DataFrame:
    """As an expert would, who knows the names: far quicker than ``pd.wide_to_long``."""
    parts = [
        pd.DataFrame(
            {"id": table.id, "visit": visit} | {d: table[f"{d}_{visit}"] for d in DIMENSIONS}
        )
        for visit in VISITS
    ]
    return pd.concat(parts).sort_index(kind="stable")


def _pivot(table: pd.DataFrame) -> pd.DataFrame:
    wide = table.pivot(index=["USUBJID", "VISIT"], columns="QSTESTCD", values="QSSTRESN")
    return wide.set_axis(DIMENSIONS, axis=1).reset_index()


def _check(ours: pd.DataFrame, theirs: pd.DataFrame) -> None:
    """The same answers at each visit. Both have the patients in order."""
    for visit in VISITS:
        found, expected = (t[t.iloc[:, 1] == visit][DIMENSIONS].to_numpy() for t in (ours, theirs))
        np.testing.assert_array_equal(found, expected)


def run(report: Report) -> None:
    """The time at two sizes, and how the time for a row grows between them."""
    report.table(
        "To a row for each patient and visit",
        [
            "Shape",
            "Call",
            *(f"{n:,} rows" for n in SIZES),
            "Time for a row grows",
            "Against pandas",
        ],
    )
    shapes: dict[str, tuple[Callable[[int], pd.DataFrame], Callable[..., pd.DataFrame], str]] = {
        "wide": (_wide, _stack, "id"),
        "items": (_items, _pivot, "USUBJID"),
    }
    with tempfile.TemporaryDirectory() as folder:
        given, scored = Path(folder, "in.parquet"), Path(folder, "out.parquet")
        for shape, (make, peer, id) in shapes.items():
            times = []
            for rows in SIZES:
                (table := make(rows)).to_parquet(given)
                reshape = partial(qf.by_visit, table, "eq5d5l", id=id, shape=shape)
                score = partial(qf.files.score_file, given, "eq5d5l-dk", output=scored, shape=shape)
                _check(reshape(), peer(table))
                times.append(best_times(reshape, partial(peer, table), score, rounds=2))
            small, large = np.array(times)
            growth = large / small * SIZES[0] / SIZES[1]
            for call, at in (("`by_visit`", 0), ("`score_file`, Parquet", 2)):
                report.row(
                    shape,
                    call,
                    duration(small[at]),
                    duration(large[at]),
                    ratio(growth[at], at_most=1.5),
                    "" if at else ratio(large[1] / large[0]),
                )
