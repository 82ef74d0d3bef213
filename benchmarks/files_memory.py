"""The peak memory of `qolfast score` on a file, and on one ten times as long."""

from __future__ import annotations

import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.files import VALUE_SET, save, simulate
from benchmarks.harness import Report

ROWS = (3_000_000, 30_000_000)
# A child's peak starts from its parent's, so a small process stands between.
_MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(peak if sys.platform == "darwin" else 1024 * peak)
"""


def peak_megabytes(suffix: str, rows: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        path, out = Path(folder, f"in{suffix}"), Path(folder, f"out{suffix}")
        save(path, simulate(rows))
        command = [sys.executable, "-m", "qolfast", "score", path, "--value-set", VALUE_SET]
        done = subprocess.run(
            [sys.executable, "-c", _MEASURE, *command, "-o", out],
            capture_output=True,
            text=True,
            check=True,
        )
    if f"{rows:,} of {rows:,} rows scored" not in done.stderr:
        raise AssertionError(done.stderr)
    return int(done.stdout) / 1e6


def run(report: Report) -> None:
    report.table("Peak resident memory", ["file", *(f"{rows:,} rows" for rows in ROWS)])
    for label, suffix in (("CSV", ".csv"), ("Parquet", ".parquet")):
        peaks = [peak_megabytes(suffix, rows) for rows in ROWS]
        report.row(label, *(f"{peak:.0f} MB" for peak in peaks))
