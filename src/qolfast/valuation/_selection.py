"""Which levels share a decrement: those named, those that tests merge, or those out of order."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from qolfast.exceptions import ConvergenceError, UsageError
from qolfast.valuation._design import CONSTANT, Design
from qolfast.valuation._estimate import Solution

RULES = ("wald", "inconsistent")
_ROUNDING = 1e-7

Solver = Callable[[Design], Solution]


class Selected(NamedTuple):
    design: Design
    solution: Solution
    notes: list[str]


@dataclass(frozen=True)
class Merging:
    """What a fit's options `merge`, `alpha` and `monotone` ask for."""

    named: tuple[str, ...]
    rules: tuple[str, ...]
    alpha: float
    monotone: bool

    @classmethod
    def of(cls, merge: str | Iterable[str] | None, alpha: float, monotone: bool) -> Merging:
        if not 0 < alpha < 1:
            raise UsageError(f"alpha must lie between 0 and 1, not {alpha!r}")
        given = [merge] if isinstance(merge, str) else list(() if merge is None else merge)
        named = tuple(name for name in given if name not in RULES)
        return cls(named, tuple(name for name in given if name in RULES), alpha, monotone)

    def __bool__(self) -> bool:
        return bool(self.named or self.rules or self.monotone)

    def select(self, solve: Solver, design: Design) -> Selected:
        """A rule merges the least significant step, refits, and repeats while p exceeds alpha."""
        design = design.merging(self.named)
        solution, tests, notes = solve(design), [], []
        while self.rules:
            candidates = {
                name: p
                for name, (step, p) in steps(design, solution).items()
                if name != CONSTANT and p > self.alpha and ("wald" in self.rules or step < 0)
            }
            if not candidates:
                break
            name = max(candidates, key=candidates.__getitem__)
            tests.append(f"{name} (p = {candidates[name]:.3f})")
            design = design.merging([name])
            solution = solve(design)
        if tests:
            notes.append(
                f"Merged with the level before, by Wald test, in this order: {', '.join(tests)}. "
                "The standard errors take these merges as given."
            )
        if self.monotone and (held := _constraints(solve, design, solution)):
            design = design.merging(held)
            solution = solve(design)
            notes.append(
                f"Held at no further loss, to keep the levels in order: {', '.join(held)}. The "
                "standard errors take these constraints as given."
            )
        return Selected(design, solution, notes)


def steps(design: Design, solution: Solution) -> dict[str, tuple[float, float]]:
    """Each free step's loss beyond the level before it, and the Wald test's p-value."""
    names, contrasts = design.steps()
    estimate, size = solution.estimate, len(design.names)
    assert estimate.covariance is not None
    losses = contrasts @ estimate.params[:size]
    variances = ((contrasts @ estimate.covariance[:size, :size]) * contrasts).sum(axis=1)
    tails = chdtrc(1, losses**2 / variances.clip(1e-30))
    return dict(zip(names, zip(losses.tolist(), tails.tolist(), strict=True), strict=True))


def _constraints(solve: Solver, design: Design, free: Solution) -> list[str]:
    """The steps that are 0 in the best fit with none below 0.

    This is Lawson and Hanson's active-set method, with a refit in place of each linear solve.
    Merging the reversed steps alone would not do: one merge can put another step back in order.
    """
    names = np.array(list(steps(design, free)))

    def losses(held: np.typing.NDArray[np.bool_]) -> np.typing.NDArray[np.float64]:
        merged = design.merging(names[held].tolist())
        found = steps(merged, solve(merged) if held.any() else free)
        return np.array([found.get(name, (0.0,))[0] for name in names])

    held = np.zeros(len(names), dtype=bool)
    while (best := losses(held)).min() < 0:
        held[best.argmin()] = True
    for _ in range(10 * len(names)):
        for step in np.flatnonzero(held):
            looser = held & (np.arange(len(names)) != step)
            if (trial := losses(looser))[step] > _ROUNDING:
                break
        else:
            return [str(name) for name in names[held]]
        while (below := trial < 0).any():
            reach = np.where(below, best / np.where(below, best - trial, 1), np.inf)
            best += reach.min() * (trial - best)
            looser[reach.argmin()] = True
            trial = losses(looser)
        held, best = looser, trial
    raise ConvergenceError("did not converge: the monotone constraints do not settle")
