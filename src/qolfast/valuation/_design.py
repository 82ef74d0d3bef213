"""Design matrices of additive models, whose response is the disutility 1 - u."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qolfast._input.instruments import Instrument
from qolfast.exceptions import IdentificationError, UsageError


class Design:
    """The columns of an additive model, and the way back from coefficients to decrements.

    A regular dummy `mo3` is the loss from level 1 to level 3; an incremental one is the loss
    from level 2 to level 3. Each name in `merged` shares the decrement of the level before it:
    with "pf4" merged, the column for levels 3 and 4 is `pf34`; a merged level 2 has decrement 0.
    """

    def __init__(
        self,
        instrument: Instrument,
        *,
        dummies: str = "regular",
        constant: bool = False,
        merged: Iterable[str] = (),
    ) -> None:
        if dummies not in ("regular", "incremental"):
            raise UsageError(f"dummies must be 'regular' or 'incremental', not {dummies!r}")
        self.instrument, self.dummies, self.constant = instrument, dummies, constant
        self.merged = frozenset(merged)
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
        if constant:
            self.names.append("constant")
            columns.append([False] * len(self.level_names))
        # (levels, columns): the decrement of each of `level_names` is its row times the
        # coefficients.
        self.to_decrements = (
            np.array(columns, dtype=np.float64).reshape(-1, len(self.level_names)).T
        )

    def matrix(self, levels: NDArray[np.integer[Any]]) -> NDArray[np.float64]:
        """One row for each row of `levels`."""
        counts = self.instrument.levels
        dimension = np.repeat(np.arange(len(counts)), np.subtract(counts, 1))
        level = np.concatenate([np.arange(2, count + 1) for count in counts])
        matrix: NDArray[np.float64] = (levels[:, dimension] == level) @ self.to_decrements
        if self.constant:
            matrix[:, -1] = 1.0
        return matrix

    def model(self, params: NDArray[np.float64]) -> dict[str, Any]:
        """The value set's `model` table, from coefficients that start with this design's.

        The constant is a loss in every state but full health, which is 1 by definition.
        """
        decrements = iter((self.to_decrements @ params[: len(self.names)]).tolist())
        instrument = self.instrument
        model: dict[str, Any] = {
            "type": "additive",
            "top": 1.0,
            "decrements": {
                dimension: [0.0, *(next(decrements) for _ in range(count - 1))]
                for dimension, count in zip(instrument.dimensions, instrument.levels, strict=True)
            },
        }
        if self.constant:
            model["terms"] = [
                {
                    "name": "constant",
                    "decrement": float(params[len(self.names) - 1]),
                    "levels": list(range(2, max(instrument.levels) + 1)),
                    "form": "any",
                }
            ]
        return model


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
