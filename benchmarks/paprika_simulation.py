"""Simulated EQ-5D-5L interviews, shared by the two PAPRIKA suites."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np
import pandas as pd

from qolfast.paprika import Answer, Ranking, SimulatedRespondent
from qolfast.paprika._design import design
from qolfast.paprika._questions import SIGNS
from qolfast.paprika._region import Region

THREE, FIVE = (1, 3, 5), (1, 2, 3, 4, 5)
NAMES = {THREE: "1, 3, 5", FIVE: "all five"}


def people(levels: Sequence[int], count: int, **options: float) -> Iterator[SimulatedRespondent]:
    """Respondents 0 to ``count``: the same ones in every comparison."""
    return (SimulatedRespondent("eq5d5l", levels=levels, seed=i, **options) for i in range(count))


def interview(
    person: SimulatedRespondent, levels: Sequence[int], seed: int, budget: int | None = None
) -> Ranking:
    """The engine's own interview."""
    ranking = Ranking("eq5d5l", levels=levels, budget=budget, seed=seed)
    while (question := ranking.next_question()) is not None:
        ranking.answer(person.choose(question))
    return ranking


def random_order(person: SimulatedRespondent, levels: Sequence[int], seed: int) -> list[Answer]:
    """Every trade-off in a random order, less those implied by then. Nobody says "equal"."""
    plan = design("eq5d5l", levels, None)
    region = Region(plan)
    truth = person.weights()["weight"].to_numpy().reshape(5, 5)
    losses = np.array([truth[d, a - 1] - truth[d, b - 1] for d, a, b in plan.spans])
    answers = []
    for first, second in np.random.default_rng([seed, 1]).permutation(plan.pairs).tolist():
        if region.sign(first, second, losses) is None:
            question = plan.question(first, second)
            answers.append(Answer(question, person.choose(question)))
            region.add(first, second, SIGNS[answers[-1].choice])
    return answers


def error(person: SimulatedRespondent, weights: pd.DataFrame) -> float:
    """The mean absolute error over the 3,125 states, with 11111 at 1 and 55555 at 0."""
    gaps = (weights["weight"].to_numpy() - person.weights()["weight"].to_numpy()).reshape(5, 5)
    return float(np.abs(reduce(np.add.outer, gaps)).mean())


def error_after(
    person: SimulatedRespondent, levels: Sequence[int], answers: Sequence[Answer], method: str
) -> float:
    """The error of the weights that ``answers`` give."""
    return error(person, Ranking("eq5d5l", levels=levels, answers=answers).weights(method=method))


def mean(values: Sequence[float], digits: int) -> str:
    """A mean with its standard error."""
    centre, spread = np.mean(values), np.std(values, ddof=1) / np.sqrt(len(values))
    return f"{centre:.{digits}f} ± {spread:.{digits}f}"
