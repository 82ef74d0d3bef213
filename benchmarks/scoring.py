"""Scoring with gaps, with a set for each row, and clean; the scalar call; start-up."""

import subprocess
import sys
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa

import qolfast as qf
from benchmarks.baselines import (
    extension,
    numba_scorer,
    numpy_scorer,
    random_levels,
    table_positions,
)
from benchmarks.harness import best_times, duration, has_r_package, ratio

SETS = ["eq5d5l-dk", "eq5d3l-uk", "sf6d-es", "hui3-jp", "15d-dk"]
COUNTRIES = {"DK": "eq5d5l-dk", "DE": "eq5d5l-de", "FR": "eq5d5l-fr", "US": "eq5d5l-us"}
ISO_NUMBERS = [208, 276, 250, 840]
ROWS = 4 * 10**6
GAPS = 1 - 0.72 ** (1 / 5)  # of cells, which is 28% of rows


def check_equal(contenders, out, expected=None):
    if expected is None:
        contenders[0]()
        expected = out.copy()
    for contender in contenders:
        out[:] = 7
        contender()
        assert np.array_equal(out, expected, equal_nan=True), "the contenders disagree"


def limit_contenders(arrays, out):
    touch = extension("memory_limit", "-O3", "-march=native").touch
    ways = [(False, 2048), (True, 1024), (True, 2048), (True, 4096)]  # stream; bytes to prefetch
    return [partial(touch, arrays, out, *way) for way in ways]


def columns_of(vs, matrix, dtype=None):
    arrays = [np.ascontiguousarray(column, dtype) for column in matrix.T]
    return dict(zip(vs.instrument.dimensions, arrays, strict=True))


def frame(columns):
    return pd.DataFrame(columns, copy=False)


def gaps(report, vs):
    levels, out = random_levels(vs, ROWS), np.empty(ROWS)
    absent = np.random.default_rng(2).random(levels.shape, np.float32) < GAPS
    coded, masks = np.where(absent, np.int8(9), levels), columns_of(vs, absent)
    expected = np.where(absent.any(axis=1), np.nan, vs.score(levels))
    score = partial(vs.score, out=out, threads=1)
    report.table(
        "Gaps in 28% of rows",
        ["Input", "Clean, a row", "With gaps", "Time over clean", "Target", "Faster than Numba"],
    )

    def compare(name, clean, gapped, target, loops=(), at_least=None, missing=None):
        ours = [partial(score, gapped, missing=missing), *loops]
        check_equal(ours, out, expected)
        plain, mine, *theirs = best_times(partial(score, clean), *ours, seconds=3)
        report.row(
            name,
            duration(plain / ROWS),
            duration(mine / ROWS),
            ratio(mine / plain, at_most=target),
            f"{target}x" + (f", and {at_least}x Numba" if at_least else ""),
            ratio(min(theirs) / mine, at_least=at_least) if theirs else "",
        )

    loop = partial(numba_scorer(vs, True, "v == 9"), coded, out)
    compare("int8 matrix, missing code", levels, coded, 2, [loop], missing=9)
    for dtype in ("int8", "int64"):
        clean, filled = columns_of(vs, levels, dtype), columns_of(vs, coded, dtype)
        loop = partial(numba_scorer(vs, False, "v == 9"), tuple(filled.values()), out)
        compare(f"pandas {dtype}, missing code", frame(clean), frame(filled), 2, [loop], missing=9)
        nullable = {key: pd.arrays.IntegerArray(clean[key], masks[key]) for key in clean}
        compare(f"pandas nullable {dtype.title()}", frame(clean), frame(nullable), 2)
        nulls = pa.table({key: pa.array(filled[key], mask=masks[key]) for key in clean})
        compare(f"Arrow {dtype}, nulls", pa.table(clean), nulls, 2)
        compare(f"Polars {dtype.title()}, nulls", pl.DataFrame(clean), pl.from_arrow(nulls), 2)
    clean, floats = columns_of(vs, levels, float), columns_of(vs, np.where(absent, np.nan, levels))
    loops = [
        partial(numba_scorer(vs, False, "v != v", branching), tuple(floats.values()), out)
        for branching in (True, False)
    ]
    compare("pandas float64, NaN", frame(clean), frame(floats), 1.3, loops, at_least=2.5)


def by_row(report, vs):
    levels, out = random_levels(vs, ROWS), np.empty(ROWS)
    picks = np.random.default_rng(3).integers(0, len(COUNTRIES), ROWS)
    expected = qf.score(levels, list(COUNTRIES.values()))[np.arange(ROWS), picks]
    columns, names = columns_of(vs, levels), list(COUNTRIES)
    text = pa.array(names).take(picks)
    score = partial(qf.score, value_set_column="country", out=out, threads=1)
    narrow = frame({**columns, "country": picks.astype(np.int8)})
    by_bytes = partial(score, narrow, dict(enumerate(COUNTRIES.values())))
    report.table(
        "A value set for each row: four countries in random order, int8 levels",
        ["The column of countries", "A row", "Time over one set (3x)", "Its bytes alone"],
    )
    for name, width, table, countries, keys in [
        ("pandas categorical", 1, frame, pd.Categorical.from_codes(picks, names), names),
        ("Arrow dictionary", 4, pa.table, text.dictionary_encode(), names),
        ("Polars categorical", 4, pl.DataFrame, pl.Series(text).cast(pl.Categorical), names),
        ("int8", 1, frame, picks.astype(np.int8), range(4)),
        ("int64, 0 to 3", 8, frame, picks, range(4)),
        ("int64, ISO numbers", 8, frame, np.array(ISO_NUMBERS)[picks], ISO_NUMBERS),
        ("pandas text", 10, frame, pd.Series(text.to_pandas(), dtype="string[pyarrow]"), names),
        ("Polars text", 16, pl.DataFrame, pl.Series(text), names),
    ]:
        data = table({**columns, "country": countries})
        sets = dict(zip(keys, COUNTRIES.values(), strict=True))
        ours = partial(score, data, sets)
        check_equal([ours], out, expected)
        read = np.ones(ROWS * width // 8, np.int64).max
        alone = partial(vs.score, data, out=out, threads=1)
        one, each, *floors = best_times(alone, ours, by_bytes, read, seconds=3)
        floor = ratio(sum(floors) / one) if width > 1 else ""
        report.row(name, duration(each / ROWS), ratio(each / one, at_most=3), floor)


def clean_rows(report, rows=10**8):
    """The baselines run on the first tenth, which is as far beyond the cache."""
    out, few = np.zeros(rows + 8), rows // 10
    out = out[-out.ctypes.data % 64 // 8 :][:rows]
    lookups = extension("lookups", "-O3", "-march=native", "-ffp-contract=off").from_positions
    report.table(
        "Clean int8 matrix, 10^8 rows",
        [
            "Value set",
            "A row",
            "Of the memory limit (70%)",
            "Lookups alone",
            "Faster than NumPy",
            "Than Numba",
        ],
    )
    for id in SETS:
        vs = qf.value_set(id)
        levels = random_levels(vs, rows)
        ours = partial(vs.score, levels, out=out, threads=1)
        peers = [
            partial(numpy_scorer(vs, few), list(levels[:few].T), out[:few]),
            partial(numba_scorer(vs, True), levels[:few], out[:few]),
            partial(lookups, table_positions(vs, levels[:few]), vs._tables, out[:few]),
        ]
        check_equal([ours, *peers], out[:few])
        contenders = ours, *peers, *limit_contenders([levels], out)
        mine, numpy, numba, floor, *limits = best_times(*contenders, seconds=8)
        share = min(limits) / mine
        report.row(
            f"`{id}`",
            duration(mine / rows),
            f"{share:.0%}" + (" **miss**" if share < 0.7 else ""),
            f"{min(limits) / (10 * floor):.0%}",
            ratio(10 * numpy / mine),
            ratio(10 * numba / mine),
        )


def clean_columns(report, vs):
    levels, out = random_levels(vs, ROWS), np.empty(ROWS)
    report.table(
        "Clean pandas columns",
        ["Type", "A row", "Of the memory limit", "Faster than NumPy", "Than Numba"],
    )
    for dtype in ("int8", "int32", "int64", "float64"):
        columns = columns_of(vs, levels, dtype)
        arrays = tuple(columns.values())
        contenders = [
            partial(vs.score, frame(columns), out=out, threads=1),
            partial(numpy_scorer(vs, ROWS), arrays, out),
            partial(numba_scorer(vs, False), arrays, out),
        ]
        check_equal(contenders, out)
        ours, numpy, numba, *limits = best_times(*contenders, *limit_contenders(arrays, out))
        share = f"{min(limits) / ours:.0%}"
        report.row(dtype, duration(ours / ROWS), share, ratio(numpy / ours), ratio(numba / ours))


def small_calls(report, vs):
    levels = random_levels(vs, 1000)
    for name, states in (("matrix", levels), ("DataFrame", frame(columns_of(vs, levels, int)))):
        (ours,) = best_times(partial(vs.score, states), seconds=0.2)
        report.row(f"A call on a {name} of 1,000 rows", duration(ours))


def threads(report, vs):
    states, out = random_levels(vs, 10**7), np.empty(10**7)
    contenders = [partial(vs.score, states, out=out, threads=n) for n in (1, 2)]
    check_equal(contenders, out)
    one, two = best_times(*contenders)
    report.row("Two threads against one, on 10^7 int8 rows", ratio(one / two))


def against_r(report, vs):
    if not has_r_package("eq5d"):
        report.row("R's eq5d", "not installed, so not timed")
        return
    states, out = random_levels(vs, 10**6), np.empty(10**6)
    with tempfile.TemporaryDirectory() as folder:
        sample = Path(folder, "states.csv")
        np.savetxt(sample, states[:5000], "%d", ",", header="MO,SC,UA,PD,AD", comments="")
        command = ["Rscript", Path(__file__).with_name("eq5d_peer.R"), sample]
        seconds, *utilities = map(float, subprocess.check_output(command, text=True).split())
    (ours,) = best_times(partial(vs.score, states, out=out, threads=1))
    assert out[:5000].tolist() == utilities, "eq5d disagrees"
    speed = ratio(seconds / 5000 / (ours / len(out)))
    report.row("10^6 int8 rows against R's eq5d on 5,000, a row", speed)


def scalar_call(report, vs):
    states = random_levels(vs, 10_000).tolist()
    table = dict(zip(map(tuple, states), vs.score(states).tolist(), strict=True))

    def ours():
        return [vs.value(a, b, c, d, e) for a, b, c, d, e in states]

    def lookup():
        return [table[a, b, c, d, e] for a, b, c, d, e in states]

    assert ours() == lookup()
    mine, theirs = best_times(ours, lookup)
    found = f"{ratio(mine / theirs)} ({duration(mine / len(states))} a call)"
    report.row("`vs.value(...)`: time over a dict lookup's", found)


def start_up(report):
    scripts = [
        "import qolfast; assert qolfast.score('13224', 'eq5d5l-dk') == 0.439",
        "import numpy",
    ]
    runs = [partial(subprocess.run, [sys.executable, "-c", code], check=True) for code in scripts]
    ours, numpy = best_times(*runs, rounds=15)
    found = f"{ratio(ours / numpy)} ({duration(ours)})"
    report.row("Start, import and a first score: time over `import numpy`", found)


def extra_memory(report, vs):
    states, out = random_levels(vs, 10**8), np.empty(10**8)
    tracemalloc.start()
    vs.score(states, out=out)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    found = f"{peak / 1000:.0f} kB"
    report.row("Memory allocated to score 10^8 rows into `out`", found)


def run(report):
    vs = qf.value_set("eq5d5l-dk")
    gaps(report, vs)
    by_row(report, vs)
    clean_rows(report)
    clean_columns(report, vs)
    report.table("Single calls, threads, memory and start-up", ["What", "Measured"])
    scalar_call(report, vs)
    small_calls(report, vs)
    against_r(report, vs)
    threads(report, vs)
    extra_memory(report, vs)
    start_up(report)
