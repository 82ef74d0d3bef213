"""Whether PAPRIKA's mean decrements are biased, level by level. No timings."""

from __future__ import annotations

import numpy as np
import pandas as pd

from benchmarks.harness import Report
from benchmarks.paprika_simulation import FIVE, NAMES, THREE, interview, people

_CASES = [
    (THREE, 20, 2, 400),
    (THREE, None, 2, 400),
    (THREE, 20, 0.5, 400),
    (THREE, None, 0.5, 400),
    (FIVE, 20, 0.5, 200),
    (FIVE, None, 0.5, 100),
]


def _losses(weights: pd.DataFrame) -> np.ndarray:
    """(dimension, level from 2)."""
    table = weights["weight"].to_numpy().reshape(5, 5)
    return table[:, :1] - table[:, 1:]


def _share(found: np.ndarray, truth: np.ndarray) -> str:
    """The mean error as a share of the mean truth, from one figure of each a respondent."""
    errors = 100 * (found - truth) / truth.mean()
    return f"{errors.mean():+.1f}% ± {errors.std(ddof=1) / len(errors) ** 0.5:.1f}"


def _uncut(losses: np.ndarray) -> np.ndarray:
    """Level 2 on the parabola through levels 1, 3 and 5, whether or not that is monotone."""
    return 0.75 * losses[..., 1] - 0.125 * losses[..., 3]


def run(report: Report) -> None:
    columns = ["levels asked", "budget", "true weights", "respondents", "level 2"]
    columns += ["level 2 on an uncut parabola", "level 3", "level 4", "sampling error of level 2"]
    report.table("Error of the mean decrement, against the same respondents' truth", columns)
    for asked, budget, concentration, count in _CASES:
        group = list(people(THREE, count, concentration=concentration))
        truth = np.array([_losses(person.weights()) for person in group])
        found = np.array(
            [_losses(interview(p, asked, i, budget).weights()) for i, p in enumerate(group)]
        )
        shares = [_share(found[..., k].mean(axis=1), truth[..., k].mean(axis=1)) for k in range(3)]
        uncut = _share(_uncut(found).mean(axis=1), _uncut(truth).mean(axis=1))
        sampling = truth[..., 0].std() / truth[..., 0].mean() / 150**0.5
        report.row(
            NAMES[asked],
            budget or "none",
            f"Dirichlet({concentration})",
            count,
            shares[0],
            uncut if asked == THREE else "",
            *shares[1:],
            f"{sampling:.0%}",
        )
