"""The linear programs, solved by HiGHS.

The unknowns x are the steps. Each is positive; a row of ``strict`` says row @ x > 0, and a
row of ``ties`` says row @ x = 0.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from qolfast._system.extras import require

Floats = NDArray[np.float64]


def _solver() -> Any:
    solver = require("highspy", "fit").Highs()
    solver.setOptionValue("output_flag", False)
    # The programs are tiny and their entries 0 or +-1: presolve and scaling only cost time.
    solver.setOptionValue("presolve", "off")
    solver.setOptionValue("simplex_scale_strategy", 0)
    return solver


def _sparse(vectors: Floats) -> tuple[int, NDArray[np.int32], NDArray[np.int32], Floats]:
    i, j = vectors.nonzero()
    starts = i.searchsorted(np.arange(len(vectors)))
    return len(i), starts.astype(np.int32), j.astype(np.int32), vectors[i, j]


def _solve(solver: Any) -> bool:
    """Whether the program is feasible. Neither program here can be unbounded."""
    solver.run()
    status = solver.getModelStatus().name
    if status not in ("kOptimal", "kInfeasible"):
        raise ArithmeticError(f"the linear program ended with HiGHS status {status}")
    return bool(status == "kOptimal")


class Implications:
    """The exact test of what the answers imply.

    By Farkas' lemma, q @ x >= 0 for every feasible x exactly when q is at least a sum of the
    answers: strict' y + ties' t <= q for some y >= 0 and t. Only the right-hand side depends
    on q, so each test starts from the basis of the last.
    """

    def __init__(self, strict: Floats, ties: Floats) -> None:
        self._solver = _solver()
        self._bounds = np.zeros(strict.shape[1])
        self._solver.addRows(
            len(self._bounds), self._bounds - np.inf, self._bounds, *_sparse(strict[:0])
        )
        self.extend(strict, tied=False)
        self.extend(ties, tied=True)

    def extend(self, rows: Floats, *, tied: bool) -> None:
        """Take further answers into account."""
        if n := len(rows):
            cost, lower = (0.0, -np.inf) if tied else (1.0, 0.0)
            self._solver.addCols(
                n, np.full(n, cost), np.full(n, lower), np.full(n, np.inf), *_sparse(rows)
            )

    def hold(self, q: Floats) -> bool:
        """Whether q @ x >= 0 for all weights that fit the answers."""
        for i in (q != self._bounds).nonzero()[0].tolist():
            self._solver.changeRowBounds(i, -np.inf, q[i])
        self._bounds = q
        if self._solver.getNumCol() == 0:
            return bool(q.min() >= 0)
        return _solve(self._solver)


def widest_margin(strict: Floats, ties: Floats) -> Floats | None:
    """The steps, summing to 1, whose smallest step or strict preference is largest.

    That is the least sum of steps with every margin at least 1, normalised. None if no
    steps fit the answers.
    """
    n = strict.shape[1]
    solver = _solver()
    solver.addVars(n, np.ones(n), np.full(n, np.inf))
    rows = np.concatenate([strict, ties])
    is_strict = np.arange(len(rows)) < len(strict)
    solver.addRows(len(rows), is_strict * 1.0, np.where(is_strict, np.inf, 0.0), *_sparse(rows))
    # The optimum can be a whole face. Tilting the costs a little, each way, finds two
    # opposite corners of it; their mean depends on the answers alone, not on the solver.
    tilt = 1e-4 * np.sin(np.arange(1, n + 1))
    total = np.zeros(n)
    for cost in (1 + tilt, 1 - tilt):
        solver.changeColsCost(n, np.arange(n, dtype=np.int32), cost)
        if not _solve(solver):
            return None
        total += solver.getSolution().col_value
    return total / float(total.sum())
