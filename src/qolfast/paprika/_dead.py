"""The search for where dead lies among a respondent's states (the paper's section 2.3)."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from qolfast._input.instruments import Instrument
from qolfast.exceptions import UsageError
from qolfast.paprika._design import Design, read_levels
from qolfast.paprika._questions import Answer, Question
from qolfast.paprika._weights import DECIMALS, Weights

States = NDArray[np.intp]

# An instrument with more states than this is searched through a fixed sample of them.
MAX_STATES = 20_000


def read_state(system: Instrument, question: Question) -> tuple[int, ...]:
    """The levels of the state that a question compares with dead."""
    levels = read_levels(system, question.left)
    if len(levels) != len(system.dimensions) or question.right:
        raise UsageError(f"a question about dead shows one whole state, not {question}")
    return tuple(levels[d] for d in range(len(levels)))


class DeadSearch:
    """Bisects the respondent's own ranking. It keeps no answers: each call is given them."""

    def __init__(self, design: Design, weights: Weights) -> None:
        self._design = design
        self._system = design.instrument
        self._weights = [np.array(weights[name]) for name in self._system.dimensions]
        # One state for each value to two decimals: the first, whose levels vary least.
        states = _states(design)
        values = self._values(states)
        _, first = np.unique(np.rint(values * 100).astype(np.int8), return_index=True)
        self._ladder, self._rungs = states[first], values[first]

    def next_question(self, answers: Sequence[Answer]) -> Question | None:
        """None once no state of the ladder is left between the worse and the better ones."""
        low, high = self._bracket(answers)
        # The openers have the same level throughout: 55555, 33333, then 22222 or 44444.
        if low == -np.inf:
            return None if high == 0 else self._ask(np.array(self._system.levels))
        if len(answers) <= 2:
            severity = 0.5 if len(answers) == 1 else 0.25 if high == np.inf else 0.75
            state = _at(self._system, np.full((1, len(self._weights)), severity))
            if low < self._values(state)[0] < high and _shown(self._design, state)[0]:
                return self._ask(state[0])
        between = self._between(low, high)
        return self._ask(self._ladder[between[len(between) // 2]]) if len(between) else None

    def position(self, answers: Sequence[Answer]) -> float:
        """Dead on the weights' scale, after the last answer: 0, 1 or the bracket's midpoint."""
        low, high = self._bracket(answers)
        return 0.0 if low == -np.inf else 1.0 if high == np.inf else (low + high) / 2

    def questions_left(self, answers: Sequence[Answer]) -> float:
        """About how many more it takes."""
        return float(np.log2(2 + len(self._between(*self._bracket(answers)))))

    def _between(self, low: float, high: float) -> NDArray[np.intp]:
        return np.flatnonzero((low < self._rungs) & (self._rungs < high))

    def _bracket(self, answers: Sequence[Answer]) -> tuple[float, float]:
        states = np.array([read_state(self._system, a.question) for a in answers], dtype=np.intp)
        values = self._values(states.reshape(-1, len(self._weights)))
        worse = np.array([answer.choice == "worse" for answer in answers], dtype=bool)
        return float(values[worse].max(initial=-np.inf)), float(values[~worse].min(initial=np.inf))

    def _values(self, states: States) -> NDArray[np.float64]:
        total = np.zeros(len(states))
        for d, own in enumerate(self._weights):
            total += own[states[:, d] - 1]
        return total.round(DECIMALS)

    def _ask(self, state: States) -> Question:
        return Question("dead", dict(zip(self._system.dimensions, state.tolist(), strict=True)), {})


def _at(system: Instrument, severity: NDArray[np.float64]) -> States:
    """The nearest levels to severities from 0 (best) to 1 (worst)."""
    return np.asarray(1.5 + severity * (np.array(system.levels) - 1), dtype=np.intp)


def _shown(design: Design, states: States) -> NDArray[np.bool_]:
    """Which states hold no suppressed combination."""
    shown = np.ones(len(states), dtype=bool)
    for (d, a), (e, b) in design.suppressed:
        shown &= (states[:, d] != a) | (states[:, e] != b)
    return shown


@lru_cache(maxsize=16)
def _states(design: Design) -> States:
    """The states that may be shown, those whose levels vary least first."""
    system = design.instrument
    size = len(system.levels)
    if system.count <= MAX_STATES:
        states = np.indices(system.levels).reshape(size, -1).T + 1
    else:
        # Severities scattered around a common one. RandomState's stream never changes.
        random = np.random.RandomState(0)
        common, spread = random.random_sample((2, MAX_STATES, 1))
        severity = common + spread * (random.random_sample((MAX_STATES, size)) - 0.5)
        severity[0], severity[1] = 0, 1
        states = np.unique(_at(system, severity.clip(0, 1)), axis=0)
    # The two ends anchor the scale, so they cannot be suppressed.
    shown = _shown(design, states)
    shown[[0, -1]] = True
    states = states[shown]
    variance = ((states - 1) / (np.array(system.levels) - 1)).var(axis=1).round(DECIMALS)
    return np.asfortranarray(states[variance.argsort(kind="stable")])
