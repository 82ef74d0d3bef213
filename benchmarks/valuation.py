"""Fitting EQ-VT models: against R, against the cost of reading the rows, and at larger sizes."""

from __future__ import annotations

import subprocess
import tempfile
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import Report, best_times, duration, has_r_package, ratio
from qolfast import valuation
from qolfast.exceptions import FitWarning
from qolfast.valuation import Fit

_SCRIPT = Path(__file__).with_suffix(".R")
_PEERS = Path(__file__).parent.parent / "tests" / "valuation" / "eqvt" / "peers.R"
_RESPONDENTS = 1014
_DANISH = "Heteroscedastic censored hybrid"


def _study(size: int = 1) -> tuple[pd.DataFrame, pd.DataFrame]:
    tto, dce, _ = valuation.simulate_eqvt(_RESPONDENTS * size, seed=1, sigma_u=0.15)
    return tto.drop(columns="flagged"), dce


def _danish(tto: pd.DataFrame, dce: pd.DataFrame) -> Fit:
    return valuation.fit_hybrid(tto, dce, "eq5d5l", censor=-1, heteroscedastic=True)


def _group_rows(tto: pd.DataFrame, dce: pd.DataFrame) -> None:
    """The least that any fit must do with the rows: total them by state and by pair."""
    np.bincount(pd.factorize(tto.state)[0], tto.value)
    np.bincount(pd.factorize(dce.state_a * 100_000 + dce.state_b)[0], dce.choice == "A")


def _peer(package: str, folder: Path, fit: Fit) -> tuple[float, float]:
    """The peer's time, and the largest difference of its decrements from ours."""
    command = ["Rscript", str(_SCRIPT), package, str(folder), str(_PEERS)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    found = pd.read_csv(folder / "estimates.csv", index_col=0).iloc[:, 0]
    theirs = found.drop(["seconds", "llf"], errors="ignore").rename({"(Intercept)": "constant"})
    theirs = theirs[~theirs.index.str.startswith("log_")]
    if "llf" in found and not abs(fit.llf - found["llf"]) < 1e-3:
        raise AssertionError(f"{package}'s log-likelihood is {found['llf']}, and ours {fit.llf}")
    difference = float((fit.params[theirs.index] - theirs).abs().max())
    if not difference < 1e-4:
        raise AssertionError(f"{package}'s decrements differ from ours by {difference:g}")
    return float(found["seconds"]), difference


def _peak_bytes(function: Callable[[], object]) -> int:
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def run(report: Report) -> None:
    warnings.simplefilter("ignore", FitWarning)  # the checks still run, and are timed
    tto, dce = _study()
    interval = partial(valuation.fit_interval, tto, heteroscedastic=False)
    models: list[tuple[str, Callable[[], Fit], str, str]] = [
        (_DANISH, partial(_danish, tto, dce), "xreg", "hyreg"),
        ("Random-intercept GLS", partial(valuation.fit_gls, tto), "lme4", "lmer"),
        ("Interval regression", interval, "survival", "survreg"),
        ("Conditional logit", partial(valuation.fit_logit, dce), "stats", "glm"),
        ("Random-effects Tobit", partial(valuation.fit_tobit, tto), "", ""),
    ]
    columns = ["Model", "qolfast", "R peer", "Its time", "Speed-up", "Largest difference"]
    report.table("One fit of 1,014 respondents x 17 answers", columns)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        tto.to_csv(folder / "tto.csv", index=False)
        dce.to_csv(folder / "dce.csv", index=False)
        for model, fit, package, function in models:
            (ours,) = best_times(fit)
            peer = f"`{package}::{function}`" if package else "none"
            cells = ["not installed" if package else "", "", ""]
            if package and has_r_package(package):
                theirs, difference = _peer(package, folder, fit())
                cells = [duration(theirs), ratio(theirs / ours)]
                cells.append(f"{difference:.0e}")
            report.row(model, duration(ours), peer, *cells)

    report.table("Bootstrap by respondent", ["Model", "Resamples", "Time", "A refit"])
    for (model, fit, *_), count in zip(models, (1000, 1000, 1000, 1000, 100), strict=True):
        bootstrap = partial(fit().bootstrap, count, seed=1, progress=False)
        (seconds,) = best_times(bootstrap, seconds=0, rounds=1)
        report.row(model, f"{count:,}", duration(seconds), duration(seconds / count))

    columns = ["Respondents", "Time", "Growth", "Peak memory", "Growth", "Over grouping the rows"]
    report.table(f"{_DANISH} at larger sizes", columns)
    first = None
    for size in (1, 3, 10):
        study = _study(size)
        seconds, floor = best_times(partial(_danish, *study), partial(_group_rows, *study))
        peak = _peak_bytes(partial(_danish, *study))
        first = first or (seconds, peak)
        report.row(
            f"{_RESPONDENTS * size:,}",
            duration(seconds),
            ratio(seconds / first[0]),
            f"{peak / 1e6:.1f} MB",
            ratio(peak / first[1]),
            ratio(seconds / floor),
        )
