"""The analyses: against the R packages on their own data, and up to a million patients."""

from __future__ import annotations

import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import qolfast as qf
from benchmarks.harness import Report, best_times, duration, has_r_package, ratio
from qolfast import analysis
from tests.analysis import peers
from tests.analysis.simulate import EQ5D, simulate_trial

SIZES = (10_000, 100_000, 1_000_000)
VALUE_SET = "eq5d5l-dk"
_CELLS = {"by": ["arm", "visit"]}
_PAIRS = {"id": "patient", "time": "visit", "by": "arm"}
_LEVELS = {"instrument": "eq5d5l"}
ANALYSES = {
    analysis.level_frequencies: _LEVELS | _CELLS,
    analysis.ceiling_floor: _LEVELS | _CELLS,
    analysis.state_frequencies: _LEVELS | _CELLS,
    analysis.shannon: _LEVELS | _CELLS,
    analysis.density_index: _LEVELS | _CELLS,
    analysis.severity_scores: _LEVELS,
    analysis.severity_summary: {"value_set": VALUE_SET},
    analysis.summarize: _CELLS,
    analysis.vas_summary: _CELLS,
    analysis.mean_change: _PAIRS,
    analysis.pareto_change: _LEVELS | _PAIRS,
    analysis.probability_of_superiority: _LEVELS | _PAIRS,
    analysis.health_profile_grid: {"value_set": VALUE_SET} | _PAIRS,
    analysis.qalys_by_arm: {"id": "patient", "time": "years", "group": "arm"},
}


def _from_r(expression: str) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        script = f"write.csv({expression}, 'data.csv', row.names = FALSE)"
        subprocess.run(["Rscript", "-e", script], check=True, cwd=folder)
        return pd.read_csv(Path(folder, "data.csv"))


def _nhs() -> peers.Trial:
    frame = _from_r("eq5dsuite::example_data")
    frame = frame.rename(columns={"id": "patient", "time": "visit", "procedure": "arm"})
    frame = frame[["patient", "arm", "visit", *EQ5D, "vas"]]
    return peers.Trial(frame.replace({**dict.fromkeys(EQ5D, 9), "vas": 999}, np.nan), "3L")


def _example(version: str) -> peers.Trial:
    """eq5d's example file, whose two groups its manual pairs as before and after."""
    path = f"system.file('extdata', 'eq5d{version.lower()}_example.csv', package = 'eq5d')"
    frame = _from_r(f"read.csv({path}, fileEncoding = 'UTF-8-BOM')").rename(columns=str.lower)
    frame = frame.assign(patient=frame.groupby("group").cumcount() + 1, arm="all", vas=np.nan)
    frame = frame.sort_values(["patient", "group"], ignore_index=True)
    return peers.Trial(frame.rename(columns={"group": "visit"}), version)


def _checked(trial: peers.Trial, names: list[str]) -> dict:
    made = peers.run_r(trial, names)
    for name, result in made["results"].items():
        if wrong := peers.disagreements(trial, name, result["values"]):
            raise SystemExit(f"{name} disagrees (ours, theirs): {list(wrong.items())[:5]}")
    return made


def _against_r(report: Report) -> None:
    if not (has_r_package("eq5d") and has_r_package("eq5dsuite")):
        report.note("The R packages eq5d and eq5dsuite are not both installed, so were not timed.")
        return
    trial = _nhs()
    made = _checked(trial, list(peers.CHECKS))
    report.table(
        f"{len(trial.frame):,} NHS responses",
        ["R function", "numbers equal", "R", "qolfast", "faster by"],
    )
    for name, result in made["results"].items():
        (ours,) = best_times(partial(peers.CHECKS[name][0], trial), seconds=0.1)
        theirs = result["seconds"]
        speed = ratio(theirs / ours)
        report.row(
            f"`{name}`", f"{len(result['values']):,}", duration(theirs), duration(ours), speed
        )
    names = [name for name in peers.CHECKS if "vas" not in name]
    equal = sum(
        len(result["values"])
        for version in ("3L", "5L")
        for result in _checked(_example(version), names)["results"].values()
    )
    versions = " and ".join(f"{name} {version}" for name, version in made["versions"].items())
    report.note(
        f"With {versions}. On eq5d's 3L and 5L example files, all {equal:,} numbers agree too."
    )


def _read_once(columns: list[np.ndarray]) -> None:
    for column in columns:
        column.max()


def _scaling(report: Report) -> None:
    trials = []
    for patients in SIZES:
        trial = simulate_trial(patients).astype(dict.fromkeys([*EQ5D, "vas"], float))
        trials.append(trial.assign(utility=qf.score(trial, VALUE_SET)))
    largest = trials[-1]
    read = partial(_read_once, [largest[name].to_numpy() for name in ("patient", *EQ5D)])
    report.table(
        "Simulated patients, three visits each",
        ["function", *(f"{n:,}" for n in SIZES), "growth of time a row", "against one read"],
    )
    for function, options in ANALYSES.items():
        calls = [partial(function, trial, **options) for trial in trials]
        *times, limit = best_times(*calls, read, seconds=0, rounds=2)
        growth = (times[-1] / SIZES[-1]) / (times[-2] / SIZES[-2])
        report.row(
            f"`{function.__name__}`",
            *map(duration, times),
            ratio(growth),
            ratio(times[-1] / limit),
        )


def run(report: Report) -> None:
    _against_r(report)
    _scaling(report)
