"""The columns of a lottery model, and the merging of levels by Wald tests."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc

from qolfast._input.instruments import Instrument
from qolfast.exceptions import FitError, UsageError
from qolfast.valuation._design import Design
from qolfast.valuation._estimate import Estimate

Floats = NDArray[np.float64]

RULES = ("wald", "inconsistent")


class Specification:
    """Main effects with the constant fixed at 1, and MOST: any dimension at its worst level."""

    def __init__(self, instrument: Instrument, most: bool, merged: Iterable[str] = ()) -> None:
        self.design = Design(instrument, merged=merged)
        self.instrument, self.most = instrument, most
        self.names = [*self.design.names, *(["MOST"] if most else [])]
        if not self.design.names:
            raise FitError("every level was merged with level 1, so there is nothing to estimate")

    def matrix(self, levels: NDArray[np.int8]) -> Floats:
        matrix = self.design.matrix(levels)
        if not self.most:
            return matrix
        return np.column_stack([matrix, (levels == self.instrument.levels).any(axis=1)])

    def predict(self, levels: NDArray[np.int8], params: Floats) -> Floats:
        return 1 - self.matrix(levels) @ params[: len(self.names)]

    def model(self, params: Floats) -> dict[str, Any]:
        model = self.design.model(params)
        if self.most:
            worst = zip(self.instrument.dimensions, self.instrument.levels, strict=True)
            model["terms"] = [
                {
                    "name": "MOST",
                    "decrement": float(params[len(self.names) - 1]),
                    "when": {dimension: [level] for dimension, level in worst},
                    "form": "any",
                }
            ]
        return model

    def steps(self, estimate: Estimate) -> dict[str, tuple[float, float]]:
        """Each unmerged level's loss beyond the level before it, and the Wald test's p-value."""
        assert estimate.covariance is not None
        design, size = self.design, len(self.design.names)
        contrasts = design.to_decrements.copy()
        follows = np.flatnonzero([not name.endswith("2") for name in design.level_names])
        contrasts[follows] -= design.to_decrements[follows - 1]
        free = contrasts.any(axis=1)
        contrasts = contrasts[free]
        steps = contrasts @ estimate.params[:size]
        variances = ((contrasts @ estimate.covariance[:size, :size]) * contrasts).sum(axis=1)
        tails = chdtrc(1, steps**2 / variances.clip(1e-30))
        names = np.array(design.level_names)[free].tolist()
        return dict(zip(names, zip(steps.tolist(), tails.tolist(), strict=True), strict=True))


def select(
    estimator: Callable[[Specification], Estimate],
    instrument: Instrument,
    most: bool,
    merge: str | Iterable[str] | None,
    alpha: float,
) -> tuple[Specification, Estimate, list[str]]:
    """The specification that `merge` asks for, its estimate, and notes on how it was reached.

    A rule merges the least significant step, refits, and repeats while one has p above `alpha`.
    """
    if not 0 < alpha < 1:
        raise UsageError(f"alpha must lie between 0 and 1, not {alpha!r}")
    named = [merge] if isinstance(merge, str) else list(() if merge is None else merge)
    rules = [name for name in named if name in RULES]
    merged = [name for name in named if name not in RULES]
    tests: list[str] = []
    while True:
        specification = Specification(instrument, most, merged)
        estimate = estimator(specification)
        steps = specification.steps(estimate)
        candidates = {
            name: p
            for name, (step, p) in steps.items()
            if rules and p > alpha and ("wald" in rules or step < 0)
        }
        if not candidates:
            break
        merged.append(max(candidates, key=candidates.__getitem__))
        tests.append(f"{merged[-1]} (p = {candidates[merged[-1]]:.3f})")
    notes = []
    if tests:
        notes.append(
            f"Merged with the level before, by Wald test, in this order: {', '.join(tests)}. "
            "The standard errors take these merges as given."
        )
    if reversed_ := [name for name, (step, _) in steps.items() if step < 0]:
        notes.append(f"Valued above the level before: {', '.join(reversed_)}.")
    return specification, estimate, notes
