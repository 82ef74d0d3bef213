"""PAPRIKA: the oracle check, interview lengths and error against questions. No timings.

With --record it also draws docs/images/paprika-error.png. Every run gives the same figures.
"""

from __future__ import annotations

import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.harness import Report
from benchmarks.paprika_simulation import (
    FIVE,
    NAMES,
    THREE,
    error,
    error_after,
    interview,
    mean,
    people,
    random_order,
)
from qolfast.paprika import NEW_ZEALAND_SUPPRESSED, Answer, Ranking
from tests.paprika.oracle import RayOracle
from tests.paprika.respondents import EQ5D, TEMPERS, check_against_rays, finish

PLOT = Path(__file__).parent.parent / "docs" / "images" / "paprika-error.png"
BUDGET = "budget, centre weights"
RANDOM_CENTRE = "random order, centre weights"
RANDOM_LP = "random order, LP weights"


def oracle(report: Report) -> None:
    report.table(
        "Checked against the oracle after every answer",
        ["respondent", "interviews", "answers"],
    )
    levels = dict.fromkeys(EQ5D, THREE)
    checks = [(hidden, RayOracle(levels, hidden)) for hidden in ((), NEW_ZEALAND_SUPPRESSED)]
    for temper in TEMPERS:
        rankings = [
            check_against_rays(rays, "eq5d5l", levels, hidden, temper, seed)
            for hidden, rays in checks
            for seed in range(10_000, 10_375)
        ]
        report.row(temper, len(rankings), f"{sum(len(r.answers) for r in rankings):,}")


def lengths(report: Report) -> None:
    report.table(
        'Questions, when nobody answers "equal"',
        ["levels", "true weights", "respondents", "random order", "qolfast"],
    )
    for levels, count in ((THREE, 1000), (FIVE, 200)):
        for concentration in (2, 0.5):
            group = list(enumerate(people(levels, count, concentration=concentration)))
            own = [len(interview(p, levels, i).answers) for i, p in group]
            report.row(
                NAMES[levels],
                f"Dirichlet({concentration})",
                count,
                mean([len(random_order(p, levels, i)) for i, p in group], 1),
                mean(own, 1),
            )


def indifference(report: Report) -> None:
    report.table(
        'Questions and error, when close states are called "equal"',
        [
            "threshold",
            "1, 3, 5: questions",
            '"equal"',
            "error",
            "with the four suppressed: questions",
            "all five: questions",
            '"equal"',
            "error",
        ],
    )
    for threshold in (0, 0.002, 0.005, 0.01, 0.02, 0.03, 0.05, 0.1):
        cells = []
        for levels, count, hidden in (
            (THREE, 500, ()),
            (THREE, 500, NEW_ZEALAND_SUPPRESSED),
            (FIVE, 100, ()),
        ):
            done = [
                (p, finish(Ranking("eq5d5l", levels=levels, suppress=hidden, seed=i), p.choose))
                for i, p in enumerate(people(levels, count, indifference=threshold))
            ]
            cells.append(mean([len(r.answers) for _, r in done], 1))
            if not hidden:
                equal = np.mean([a.choice == "equal" for _, r in done for a in r.answers])
                cells += [
                    f"{equal:.0%}",
                    f"{np.mean([error(p, r.weights()) for p, r in done]):.4f}",
                ]
        report.row(threshold, *cells)


def curves(
    asked: Sequence[int], truth: Sequence[int], count: int, budgets: Sequence[int], shape: float
) -> tuple[dict[str, np.ndarray], np.ndarray, float]:
    """Errors by method and budget; then those of a complete interview, and its length."""
    errors: dict[str, list[list[float]]] = {BUDGET: [], RANDOM_CENTRE: [], RANDOM_LP: []}
    complete, length = [], []
    for seed, person in enumerate(people(truth, count, concentration=shape)):
        # The questions do not depend on the size of the budget, so one interview serves all.
        chosen = interview(person, asked, seed, budget=max(budgets)).answers
        shuffled = random_order(person, asked, seed)
        records: dict[str, Sequence[Answer]] = dict.fromkeys(errors, shuffled) | {BUDGET: chosen}
        for name, answers in records.items():
            method = "lp" if name == RANDOM_LP else "centre"
            errors[name].append([error_after(person, asked, answers[:n], method) for n in budgets])
        complete.append(error_after(person, asked, shuffled, "lp"))
        length.append(len(shuffled))
    by_method = {name: np.array(rows) for name, rows in errors.items()}
    return by_method, np.array(complete), float(np.mean(length))


def accuracy(report: Report) -> None:
    report.table(
        "Error with a budget of 20 questions",
        [
            "levels asked",
            "true weights",
            "respondents",
            "budget of 20",
            "20 in random order, LP weights",
            "complete random order, LP weights",
            "its questions",
            "least budget that matches it",
        ],
    )
    short = [0, 4, 8, 12, 16, 18, *range(20, 31), 34, 38, 45]
    long = [0, 10, 20, 30, 40, 50, 60, 70, 80, 90, 100, 110, 130, 160, 190]
    cases = (
        (THREE, THREE, 2, 500, short, "Dirichlet(2), 2 and 4 interpolated"),
        (THREE, FIVE, 2, 200, short, "Dirichlet(2), 2 and 4 their own"),
        (FIVE, FIVE, 2, 50, long, "Dirichlet(2)"),
        (THREE, THREE, 0.5, 150, short, "Dirichlet(0.5), 2 and 4 interpolated"),
    )
    figure = Figure(figsize=(12, 4), layout="constrained")
    panels = list(figure.subplots(1, 3, sharey=True))
    panels[0].set_ylabel("mean absolute error of utility")
    for (asked, truth, shape, count, budgets, label), panel in zip(
        cases, [*panels, None], strict=True
    ):
        errors, complete, length = curves(asked, truth, count, budgets, shape)
        to_match, at_20 = complete.mean(), budgets.index(20)
        enough = np.array(budgets)[errors[BUDGET].mean(axis=0) <= to_match]
        report.row(
            NAMES[asked],
            label,
            count,
            mean(errors[BUDGET][:, at_20], 4),
            mean(errors[RANDOM_LP][:, at_20], 4),
            mean(complete, 4),
            f"{length:.0f}",
            enough[0] if len(enough) else "none",
        )
        if panel is not None:
            for (name, rows), style in zip(errors.items(), ("-", "--", "-."), strict=True):
                panel.plot(budgets, rows.mean(axis=0), style, label=name)
            panel.axhline(to_match, color="black", linestyle=":", label="complete, LP weights")
            panel.axvline(20, color="lightgrey", zorder=0)
            panel.set(xlabel="questions", xlim=(0, budgets[-1]), ylim=(0, 0.1))
            panel.set_title(f"Levels {NAMES[asked]}\nSimulated: {label}", fontsize=10)
    panels[0].legend(frameon=False)
    if "--record" in sys.argv:
        figure.savefig(PLOT, dpi=110)


def run(report: Report) -> None:
    oracle(report)
    lengths(report)
    indifference(report)
    accuracy(report)
