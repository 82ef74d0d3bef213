"""What one respondent's answers say about the weights.

The weights that fit form a convex cone, open within the subspace that the ties leave. So a
trade-off is either implied, or all three answers to it are possible. Three tests decide
which, cheapest first: the closure proves it implied, draws on both sides prove it open, and
a linear program settles the rest.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from qolfast._kernels import polytope
from qolfast.exceptions import DataError
from qolfast.paprika._design import Design
from qolfast.paprika._programs import Floats, Implications, widest_margin

# Two spans, and the sign of the first less the second.
Fact = tuple[int, int, int]


class Region:
    """The weights that fit ``facts``."""

    def __init__(self, design: Design, facts: Iterable[Fact] = ()) -> None:
        self.design = design
        self.facts: list[Fact] = []
        self.closure = design.dominance.copy()
        # One row for each strict inequality: the steps themselves, then the answers.
        self._rows = np.eye(design.steps)
        self._ties = self._rows[:0]
        # Columns that span the subspace left by the ties. They are Python integers, so that
        # what the ties imply is found exactly.
        self._basis: Any = None
        self._float_basis: Floats | None = None
        self._implications: Implications | None = None
        for fact in facts:
            self.add(*fact)

    def __reduce__(self) -> tuple[Any, ...]:
        return Region, (self.design, self.facts)

    def add(self, first: int, second: int, sign: int) -> None:
        """Record an answer. Only a contradiction that the closure shows is caught here."""
        if not self.closure.add(first, second, sign):
            raise DataError("it contradicts the answers before it")
        self.facts.append((first, second, sign))
        if sign < 0:
            first, second = second, first
        row = self.design.vectors[first : first + 1] - self.design.vectors[second]
        if self._implications is not None:
            self._implications.extend(row, tied=sign == 0)
        if sign:
            self._rows = np.concatenate((self._rows, row))
        else:
            self._ties = np.concatenate((self._ties, row))
            self._eliminate(row[0])

    def _eliminate(self, row: Floats) -> None:
        """Shrink the basis by a tie, and tie every two spans that are now the same."""
        if self._basis is None:
            self._basis = np.eye(len(row), dtype=int).astype(object)
        along = self._basis[row > 0].sum(axis=0) - self._basis[row < 0].sum(axis=0)
        if not along.any():
            return
        pivot = min(along.nonzero()[0], key=lambda j: abs(along[j]))
        basis = self._basis * along[pivot] - np.outer(self._basis[:, pivot], along)
        basis = np.delete(basis, pivot, axis=1)
        self._basis = basis // np.gcd.reduce(basis, axis=0)
        self._float_basis = self._basis.astype(float)
        sums = np.concatenate([self._basis[:1] * 0, self._basis.cumsum(axis=0)])
        spans = sums[self.design.ranges[:, 1]] - sums[self.design.ranges[:, 0]]
        seen: dict[tuple[int, ...], int] = {}
        for i, span in enumerate(spans.tolist()):
            same = seen.setdefault(tuple(span), i)
            if not self.closure.add(same, i, 0):
                raise DataError("it contradicts the answers before it")

    def draws(self, count: int, seed: int) -> Floats:
        """(steps, count) weights that fit. Raises DataError if there are none."""
        rows = self._rows if self._float_basis is None else self._rows @ self._float_basis
        draws = polytope.sample(rows, self.design.steps, count, seed) if rows.size else None
        if draws is None:
            # Too thin to walk in: one point stands for it, and the exact test does the rest.
            return np.repeat(self.widest_margin()[:, None], count, axis=1)
        return draws

    def widest_margin(self) -> Floats:
        """The steps by linear program. Raises DataError if none fit."""
        steps = widest_margin(self._rows[self.design.steps :], self._ties)
        if steps is None:
            raise DataError("it contradicts the answers before it")
        return steps

    def sign(self, first: int, second: int, losses: Floats) -> int | None:
        """The implied sign of one span less another, or None if the pair is open.

        ``losses`` gives each span at some feasible point; no other sign than the one there
        can be implied, so one program is enough.
        """
        known = self.closure.sign(first, second)
        if known is not None:
            return known
        if self._implications is None:
            self._implications = Implications(self._rows[self.design.steps :], self._ties)
        sign = 1 if losses[first] > losses[second] else -1
        vectors = self.design.vectors
        if not self._implications.hold(sign * (vectors[first] - vectors[second])):
            return None
        # Never negative, and not always 0 (the closure has every such tie), so positive.
        self.closure.add(first, second, sign)
        return sign
