"""A table of responses as validated levels, split into groups."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qolfast._input.codes import levels_at
from qolfast._input.coding import Coding
from qolfast._input.instruments import Instrument
from qolfast._input.instruments import instrument as find_instrument
from qolfast._input.labels import Ints
from qolfast._input.numbering import state_texts
from qolfast._input.reading import to_levels
from qolfast.analysis._groups import By, Groups

Columns: TypeAlias = Hashable | Sequence[Hashable] | Mapping[str, Hashable] | None
Errors: TypeAlias = Literal["raise", "nan"]

# Where a table has a row a dimension, the row for the state as a whole.
WHOLE_STATE = "state"


@dataclass(frozen=True)
class Responses:
    """``levels`` is (rows, dimensions), with 0 for a missing level."""

    instrument: Instrument
    levels: NDArray[np.int8]
    groups: Groups

    @classmethod
    def read(
        cls,
        frame: pd.DataFrame,
        instrument: str | Instrument,
        by: By,
        coding: Coding,
    ) -> Responses:
        system = find_instrument(instrument)
        groups = Groups.of(frame, by)
        levels = to_levels(frame, system, coding)
        return cls(system, np.asfortranarray(levels), groups)

    @cached_property
    def complete(self) -> NDArray[np.bool_]:
        """Which rows have every dimension."""
        return np.asarray(self.levels.min(axis=1) > 0)

    @property
    def answered(self) -> NDArray[np.bool_]:
        """Which rows have any dimension."""
        return np.asarray(self.levels.max(axis=1) > 0)

    def level_counts(self, complete: bool) -> list[Ints]:
        """For each dimension, a (groups, 1 + levels) table of counts, the missing first."""
        levels = self.levels * self.complete[:, None] if complete else self.levels
        return [
            self.groups.count(levels[:, j], 1 + top) for j, top in enumerate(self.instrument.levels)
        ]

    @cached_property
    def _distinct(self) -> tuple[Ints, NDArray[np.int8]]:
        """Each row's position among the distinct states, or -1, and their levels in state order."""
        order = np.zeros(len(self.levels), np.int64)
        for column, top in zip(self.levels.T, self.instrument.levels, strict=True):
            order *= top
            order += column - 1
        position, found = pd.factorize(np.where(self.complete, order, -1), sort=True)
        gap = int(len(found) > 0 and found[0] < 0)
        return position - gap, levels_at(np.asarray(found[gap:]), self.instrument)

    @cached_property
    def states(self) -> tuple[Ints, NDArray[np.str_]]:
        """Each row's position among the distinct states, or -1, and their codes, best first."""
        return self._distinct[0], state_texts(self._distinct[1], self.instrument)

    def state_levels(self) -> NDArray[np.int8]:
        """The levels of the distinct states."""
        return self._distinct[1]

    def state_counts(self) -> tuple[Ints, NDArray[np.str_], Ints]:
        """The group, code and count of each state in a group: most frequent first, then by code."""
        position, codes = self.states
        cell, state, n = self.groups.rows(self.complete).tally(
            position[self.complete], max(len(codes), 1)
        )
        order = np.lexsort((-n, cell))
        return cell[order], codes[state[order]], n[order]


def text_at(labels: Any, position: NDArray[Any]) -> Any:
    """A text column of ``labels`` at each position, blank at -1."""
    return pd.Index(np.asarray(labels).astype(str)).array.take(position, allow_fill=True)
