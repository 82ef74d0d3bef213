"""PAPRIKA: the closure, whole interviews and a study the size of New Zealand's."""

from __future__ import annotations

import time
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from benchmarks.harness import Report, best_times, duration, ratio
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
from qolfast._kernels.closure import Closure
from qolfast.paprika import (
    NEW_ZEALAND_SUPPRESSED,
    Answer,
    Interview,
    Ranking,
    SimulatedRespondent,
    Study,
)
from qolfast.paprika._design import design
from qolfast.paprika._programs import Implications, widest_margin
from qolfast.paprika._questions import SIGNS

STUDY_SIZE = 5112


def warshall(relation: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """One vectorised update of the whole matrix for each pivot."""
    reach = relation.copy()
    for k in range(len(reach)):
        reach |= reach[:, k, None] & reach[k]
    return reach


def matrix(closure: Closure) -> NDArray[np.bool_]:
    items = range(closure.size)
    return np.array([[closure.sign(i, j) in (0, 1) for j in items] for i in items])


def closure_row(report: Report, label: str, instrument: str, levels: Sequence[int] | None) -> None:
    plan = design(instrument, levels, None)
    person = SimulatedRespondent(instrument, levels=levels, seed=0, indifference=0.001)
    ranking = Ranking(instrument, levels=levels, seed=0)
    facts = []
    while (question := ranking.next_question()) is not None:
        ranking.answer(choice := person.choose(question))
        facts.append((*plan.locate(question.left, question.right), SIGNS[choice]))
    start = matrix(plan.dominance)

    def ours() -> Closure:
        closure = plan.dominance.copy()
        for first, second, sign in facts:
            closure.add(first, second, sign)
        return closure

    def edges(reach: NDArray[np.bool_], first: int, second: int, sign: int) -> None:
        if sign >= 0:
            reach[first, second] = True
        if sign <= 0:
            reach[second, first] = True

    def full() -> NDArray[np.bool_]:
        reach = start.copy()
        for fact in facts:
            edges(reach, *fact)
            reach = warshall(reach)
        return reach

    def incremental() -> NDArray[np.bool_]:
        reach = start.copy()
        for first, second, sign in facts:
            if sign >= 0:
                reach |= reach[:, first, None] & reach[second]
            if sign <= 0:
                reach |= reach[:, second, None] & reach[first]
        return reach

    def calls() -> None:
        for first, second, _ in facts:
            plan.dominance.sign(first, second)

    assert np.array_equal(matrix(ours()), full()) and np.array_equal(full(), incremental())
    own, slow, quick, floor = best_times(ours, full, incremental, calls)
    report.row(
        label,
        len(plan.spans),
        duration(own / len(facts)),
        duration(slow / len(facts)),
        ratio(slow / own),
        ratio(quick / own),
        ratio(own / floor),
    )


def program_for_each_pair(
    levels: Sequence[int], answers: Sequence[Answer]
) -> tuple[int, NDArray[np.float64]]:
    """The same interview with no closure and no draws: the programs solved, and the steps."""
    plan = design("eq5d5l", levels, None)
    rows = plan.vectors[plan.pairs[:, 0]] - plan.vectors[plan.pairs[:, 1]]
    pairs = np.array([plan.locate(a.question.left, a.question.right) for a in answers])
    signs = np.array([[SIGNS[answer.choice]] for answer in answers])
    strict = signs * (plan.vectors[pairs[:, 0]] - plan.vectors[pairs[:, 1]])
    none = strict[:0]
    # Only the sign at a feasible point can be implied, so a pair takes one program, not two.
    # The final weights are feasible throughout, which spares finding a point at each answer.
    steps = widest_margin(strict, none)
    rows = rows * np.where(rows @ steps < 0, -1, 1)[:, None]
    solver = Implications(none, none)
    solved = 0
    for row in strict:
        assert (rows == row).all(axis=1).any()
        solver.extend(row[None], tied=False)
        solved += len(rows)
        rows = rows[[not solver.hold(q) for q in rows]]
    assert not len(rows)
    return solved, steps


def interview_row(report: Report, levels: Sequence[int], count: int, rounds: int) -> None:
    own = slow = solved = 0.0
    for seed, person in enumerate(people(levels, count)):
        ranking = interview(person, levels, seed)
        found = []
        (quick,) = best_times(
            lambda p=person, s=seed: interview(p, levels, s).weights(), seconds=0, rounds=5
        )
        (baseline,) = best_times(
            lambda r=ranking, f=found: f.append(program_for_each_pair(levels, r.answers)),
            seconds=0,
            rounds=rounds,
        )
        programs, steps = found[0]
        weights = ranking.weights().query("level in @levels")["weight"].to_numpy().reshape(5, -1)
        assert np.allclose(-np.diff(weights).ravel(), steps, rtol=0, atol=1e-9)
        own, slow, solved = own + quick, slow + baseline, solved + programs
    report.row(
        NAMES[levels],
        duration(own / count),
        duration(slow / count),
        f"{solved / count:,.0f}",
        ratio(slow / own),
    )


def questions(report: Report) -> None:
    report.table("Questions", ["levels", "respondents", "mean questions"])
    for levels, count in ((THREE, 500), (FIVE, 100)):
        counts = [len(interview(p, levels, i).answers) for i, p in enumerate(people(levels, count))]
        report.row(NAMES[levels], count, mean(counts, 1))

    report.table("A budget of 20 questions", ["levels 1, 3, 5; 200 respondents", "mean error"])
    group = list(enumerate(people(THREE, 200)))
    complete = [error_after(p, THREE, random_order(p, THREE, i), "lp") for i, p in group]
    budget = [error(p, interview(p, THREE, i, budget=20).weights()) for i, p in group]
    report.row("complete, in random order, LP weights", mean(complete, 4))
    report.row("budget of 20, centre weights", mean(budget, 4))


def study(report: Report) -> None:
    settings = {"levels": THREE, "suppress": NEW_ZEALAND_SUPPRESSED}
    random = np.random.default_rng(0)
    respondents = []
    start = time.perf_counter()
    for seed, person in enumerate(people(THREE, STUDY_SIZE, indifference=0.02, lapse=0.1)):
        session = Interview("eq5d5l", seed=seed, **settings)
        pace = random.lognormal(np.log(12), 0.6)
        while (question := session.next_question()) is not None:
            session.answer(person.choose(question), seconds=pace)
        respondents.append(session.respondent(seed, attributes={"group": seed % 6}))
    interviews = time.perf_counter() - start

    def analyse() -> int:
        result = Study(respondents)
        result.quality(), result.exclusions(), result.social_by("group")
        social = result.social()
        social.value_set()
        return social.n

    record = respondents[0].answers

    def resume() -> None:
        for done in range(len(record)):
            resumed = Interview("eq5d5l", seed=0, answers=record[:done], **settings)
            assert resumed.next_question() == record[done].question
            resumed.progress()

    analysis, resuming = best_times(analyse, resume)
    answers = sum(len(respondent.answers) for respondent in respondents)
    report.table(f"A study of {STUDY_SIZE:,} simulated respondents", ["step", "time"])
    report.row(f"every interview, to weights and dead ({answers:,} answers)", duration(interviews))
    report.row("one answer", duration(interviews / answers))
    report.row("one answer, resuming from the stored record", duration(resuming / len(record)))
    report.row(f"quality tables, social set ({analyse():,} kept), 6 subgroups", duration(analysis))


def run(report: Report) -> None:
    report.table(
        "The closure, per answer",
        [
            "design",
            "items",
            "qolfast",
            "NumPy Warshall",
            "speed-up",
            "against an incremental NumPy update",
            "cost over a bare call",
        ],
    )
    closure_row(report, "EQ-5D-5L, levels 1, 3, 5", "eq5d5l", THREE)
    closure_row(report, "EQ-5D-5L, all five", "eq5d5l", FIVE)
    closure_row(report, "15D, all five", "15d", FIVE)
    report.table(
        "A whole interview",
        ["levels", "qolfast", "an LP for each open pair", "its LPs", "speed-up"],
    )
    interview_row(report, THREE, count=10, rounds=3)
    interview_row(report, FIVE, count=2, rounds=1)
    questions(report)
    study(report)
