"""Multiple imputation and the mixed models against mice and nlme, on a simulated trial."""

import tempfile
from functools import partial

import numpy as np

from benchmarks.harness import Report, best_times, duration, has_r_package, ratio
from qolfast.analysis import qalys_by_arm, utility_by_state
from tests.analysis.follow_up import DESIGN, in_r, simulate

PATIENTS, VISITS, TARGET = 2000, 5, 5


def run(report: Report) -> None:
    trial = simulate(PATIENTS, 1, visits=VISITS)
    trial["state"] = np.where(trial["t"] > trial["id"] % 5 / 4, "state 2", "state 1")
    by_arm = partial(qalys_by_arm, trial, **DESIGN)
    ours = {
        "imputed": partial(by_arm, impute="multiple", imputations=50, seed=1, covariates="age"),
        "mixed": partial(by_arm, model="mixed"),
        "states": partial(utility_by_state, trial, id="id", state="state", covariates="age"),
    }
    titles = {
        "imputed": ("50 imputations, fitted and pooled", "`mice`"),
        "mixed": ("Mixed model for repeated measures", "`nlme::gls`"),
        "states": ("Utility by state", "`nlme::lme`"),
    }
    peers = {}
    if all(map(has_r_package, ("mice", "nlme", "jsonlite"))):
        with tempfile.TemporaryDirectory() as folder:
            peers = in_r(trial, folder, *ours)
    else:
        report.note("mice, nlme or jsonlite is not installed, so there is no peer.")
    report.table(
        f"{PATIENTS:,} patients at {VISITS} visits",
        ["Analysis", "qolfast", "Peer", "Its time", "Speed-up", "Estimate", "The peer's"],
    )
    for (name, call), seconds in zip(ours.items(), best_times(*ours.values()), strict=True):
        estimate = call()["mean"][0] if name == "states" else call()["adjusted"][1]
        title, peer = titles[name]
        if name not in peers:
            report.row(title, duration(seconds), peer, "", "", f"{estimate:.6f}", "")
            continue
        theirs, taken = np.ravel(peers[name]["estimate"])[0], peers[name]["seconds"]
        # Imputations agree only to within their Monte Carlo error.
        error = np.sqrt(2 * peers[name].get("between", 0) / 50)
        np.testing.assert_allclose(estimate, theirs, rtol=0, atol=1e-6 + 3 * error)
        gain = ratio(taken / seconds, at_least=TARGET)
        figures = f"{estimate:.6f}", f"{theirs:.6f}"
        report.row(title, duration(seconds), peer, duration(taken), gain, *figures)
