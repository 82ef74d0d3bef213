"""Scoring from R, against hand-written lookups and the R packages eq5d and eq5dsuite."""

from __future__ import annotations

import csv
import shutil
from collections import defaultdict
from pathlib import Path

import numpy as np

from benchmarks.harness import Report, best_times, duration, ratio

_TARGETS = {"eq5d": 10_000, "eq5dsuite": 50}
# What a case's input takes, in bytes a row. Text is a pointer.
_INPUT_BYTES = {"double columns": 40, "integer codes": 4, "text codes": 8}


def _memory_time(rows: int, input_bytes: int) -> float:
    """One thread reads as many bytes as the input has, and fills a new vector of doubles."""
    data = np.ones(rows * input_bytes // 4, np.int32)
    return best_times(lambda: (data.max(), np.full(rows, 1.0)), seconds=0.2)[0]


def run(report: Report) -> None:
    if shutil.which("Rscript") is None:
        report.note("R is not installed, so nothing was timed.")
        return
    from tests.rbridge import install

    script = Path(__file__).with_name("timings.R")
    output = install.run("Rscript", script, env=install.r_environment())
    cases: dict[tuple[str, int], dict[str, float]] = defaultdict(dict)
    for case, rows, contender, seconds in csv.reader(output.splitlines()):
        cases[case, int(rows)][contender] = float(seconds)
    single = {case: cases.pop((case, rows)) for case, rows in list(cases) if rows == 1}
    packages = {rows: cases.pop((case, rows)) for case, rows in list(cases) if case == "packages"}

    report.note(install.run("Rscript", "-e", "cat(R.version.string)") + ".")
    report.table(
        "Against a hand-written lookup (target 3x)",
        ["input", "rows", "lookup", "score()", "speed-up", "time / memory limit"],
    )
    for (case, rows), times in cases.items():
        lookup = min(seconds for name, seconds in times.items() if name.startswith("lookup"))
        report.row(
            case,
            f"{rows:,}",
            duration(lookup),
            duration(times["qolfast"]),
            ratio(lookup / times["qolfast"], at_least=3),
            ratio(times["qolfast"] / _memory_time(rows, _INPUT_BYTES.get(case.split(";")[0], 20))),
        )

    report.table(
        "Against the R packages, on integer columns",
        ["package", "rows", "its time", "score() speed-up", "eq5d() speed-up", "target"],
    )
    absent = []
    for peer, target in _TARGETS.items():
        for rows, times in packages.items():
            if (seconds := times.get(f"peer_{peer}")) is None:
                absent.append(peer)
                break
            ratios = (ratio(seconds / times[ours], at_least=target) for ours in ("score", "eq5d"))
            report.row(peer, f"{rows:,}", duration(seconds), *ratios, f"{target:,}x")
    report.table("Small calls of eq5d()", ["work", "eq5d", "qolfast", "speed-up", "target"])
    for case, times in single.items():
        if "eq5d" in times:
            target = 1 if case.startswith("library") else 5
            speed_up = ratio(times["eq5d"] / times["qolfast"], at_least=target)
            report.row(
                case, *map(duration, (times["eq5d"], times["qolfast"])), speed_up, f"{target}x"
            )
    for peer in absent:
        report.note(f"The R package {peer} is not installed, so it was not timed.")
