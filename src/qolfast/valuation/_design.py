"""Design matrices of additive models, whose response is the disutility 1 - u."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qolfast._input.instruments import Instrument
from qolfast.exceptions import FitError, IdentificationError, UsageError
from qolfast.valuation._interactions import Interaction

Floats = NDArray[np.float64]

CONSTANT = "constant"


class Design:
    """The columns of an additive model, and the way back from coefficients to decrements.

    A regular dummy `mo3` is the loss from level 1 to level 3; an incremental one is the loss
    from level 2 to level 3. Each name in `merged` shares the decrement of the level before it:
    with "pf4" merged, the column for levels 3 and 4 is `pf34`; a merged level 2 has decrement 0.
    The constant follows the dummies, and the `interactions` follow that.
    """

    def __init__(
        self,
        instrument: Instrument,
        *,
        dummies: str = "regular",
        constant: bool = False,
        merged: Iterable[str] = (),
        interactions: Sequence[Interaction] = (),
    ) -> None:
        if dummies not in ("regular", "incremental"):
            raise UsageError(f"dummies must be 'regular' or 'incremental', not {dummies!r}")
        self.instrument, self.dummies, self.constant = instrument, dummies, constant
        self.merged, self.interactions = frozenset(merged), tuple(interactions)
        self.level_names = [
            f"{dimension}{level}"
            for dimension, count in zip(instrument.dimensions, instrument.levels, strict=True)
            for level in range(2, count + 1)
        ]
        if unknown := sorted(self.merged.difference(self.level_names)):
            raise UsageError(f"{instrument.name} has no level {', '.join(unknown)} to merge")
        self.names: list[str] = []
        columns = []
        for dimension, count in zip(instrument.dimensions, instrument.levels, strict=True):
            starts = [k for k in range(2, count + 1) if f"{dimension}{k}" not in self.merged]
            for start, stop in zip(starts, [*starts[1:], count + 1], strict=False):
                self.names.append(dimension + "".join(map(str, range(start, stop))))
                reach = range(start, stop if dummies == "regular" else count + 1)
                reached = {f"{dimension}{k}" for k in reach}
                columns.append([name in reached for name in self.level_names])
        if not columns:
            raise FitError("every level was merged with level 1, so there is nothing to estimate")
        self.dummy_names = list(self.names)
        self.names += [CONSTANT] * bool(constant) + [term.name for term in self.interactions]
        columns += [[False] * len(self.level_names)] * (len(self.names) - len(columns))
        # What a fit estimates. Here, that is the columns' coefficients themselves.
        self.parameters = self.names
        # (levels, columns): the decrement of each of `level_names` is its row times the
        # coefficients.
        self.to_decrements = (
            np.array(columns, dtype=np.float64).reshape(-1, len(self.level_names)).T
        )

    def merging(self, names: Iterable[str]) -> Design:
        """This design with further levels merged. Among them, "constant" drops the constant."""
        if not (more := set(names)):
            return self
        return Design(
            self.instrument,
            dummies=self.dummies,
            constant=self.constant and CONSTANT not in more,
            merged=self.merged | more - {CONSTANT},
            interactions=self.interactions,
        )

    def steps(self) -> tuple[list[str], Floats]:
        """The unmerged levels and the constant, and the contrasts that give each one's own loss."""
        contrasts = self.to_decrements.copy()
        follows = np.flatnonzero([not name.endswith("2") for name in self.level_names])
        contrasts[follows] -= self.to_decrements[follows - 1]
        constant = [name == CONSTANT for name in self.names]
        contrasts = np.vstack([contrasts, constant])
        free = contrasts.any(axis=1)
        return np.array([*self.level_names, CONSTANT])[free].tolist(), contrasts[free]

    def slopes(self, params: Floats) -> Floats:
        """The columns' coefficients, from a fit's parameters, which start with this design's."""
        return params[: len(self.names)]

    def predict(self, levels: NDArray[np.integer[Any]], params: Floats) -> Floats:
        """The utilities of impaired states."""
        return 1 - self.matrix(levels) @ self.slopes(params)

    def matrix(self, levels: NDArray[np.integer[Any]]) -> NDArray[np.float64]:
        """One row for each row of `levels`."""
        counts = self.instrument.levels
        dimension = np.repeat(np.arange(len(counts)), np.subtract(counts, 1))
        level = np.concatenate([np.arange(2, count + 1) for count in counts])
        matrix: NDArray[np.float64] = (levels[:, dimension] == level) @ self.to_decrements
        if self.constant:
            matrix[:, len(self.dummy_names)] = 1.0
        for term in self.interactions:
            matrix[:, self.names.index(term.name)] = term.column(levels)
        return matrix

    def model(self, params: NDArray[np.float64]) -> dict[str, Any]:
        """The value set's `model` table, from parameters that start with this design's.

        The constant is a loss in every state but full health, which is 1 by definition.
        """
        slopes = self.slopes(params)
        decrements = iter((self.to_decrements @ slopes).tolist())
        instrument = self.instrument
        model: dict[str, Any] = {
            "type": "additive",
            "top": 1.0,
            "decrements": {
                dimension: [0.0, *(next(decrements) for _ in range(count - 1))]
                for dimension, count in zip(instrument.dimensions, instrument.levels, strict=True)
            },
        }
        losses = dict(zip(self.names, slopes.tolist(), strict=True))
        terms = [term.term(instrument, losses[term.name]) for term in self.interactions]
        if self.constant:
            levels = list(range(2, max(instrument.levels) + 1))
            terms.insert(
                0,
                {"name": CONSTANT, "decrement": losses[CONSTANT], "levels": levels, "form": "any"},
            )
        return model | ({"terms": terms} if terms else {})


def check_identified(matrix: NDArray[np.float64], names: Sequence[str], rows: str) -> None:
    """Refuse a matrix short of full rank; `rows` says what they are."""
    check_cross_product(matrix.T @ matrix, names, rows)


def check_cross_product(cross: NDArray[np.float64], names: Sequence[str], rows: str) -> None:
    """As `check_identified`, given X'WX."""
    absent = [name for name, used in zip(names, cross.diagonal(), strict=True) if not used]
    if absent:
        raise IdentificationError(
            f"not identified: {', '.join(absent)}, because the {rows} never "
            f"{'test it' if len(absent) == 1 else 'test them'}"
        )
    values, vectors = np.linalg.eigh(cross)
    null = vectors[:, values < 1e-11 * values[-1]]
    if null.size:
        tied = [name for name, row in zip(names, null, strict=True) if np.abs(row).max() > 1e-6]
        raise IdentificationError(
            f"not identified: {', '.join(tied)}, because the {rows} do not vary them "
            "independently of each other"
        )
