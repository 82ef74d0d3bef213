"""Splitting rows by their labels, and counting within the groups, without sorting the rows."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qolfast._input.coding import listed
from qolfast._input.columns import column_of
from qolfast._input.containers import count_rows
from qolfast._input.labels import Ints as Ints
from qolfast._input.order import encode
from qolfast._input.visits import for_all_rows
from qolfast.exceptions import UsageError

Floats: TypeAlias = NDArray[np.float64]
By: TypeAlias = Hashable | Sequence[Hashable] | None


def distinct(keys: Ints, size: int) -> tuple[Ints, Ints]:
    """The distinct keys of ``range(size)`` in order, and each row's position among them."""
    if size <= 4 * len(keys):
        seen = np.zeros(size, bool)
        seen[keys] = True
        return np.flatnonzero(seen), (np.cumsum(seen) - 1)[keys]
    codes, found = pd.factorize(keys, sort=True)
    return np.asarray(found), codes


def percent(part: NDArray[Any], whole: NDArray[Any]) -> Floats:
    """100 part / whole, and NaN where the whole is empty."""
    return np.asarray(100.0 * part / np.where(whole > 0, whole, np.nan))


@dataclass(frozen=True)
class Groups:
    """``cell`` gives each row's group; ``keys`` holds, by column, each group's label."""

    cell: Ints
    size: int
    keys: dict[Hashable, pd.Index[Any]]

    @classmethod
    def of(cls, frame: pd.DataFrame, by: By, patient: Ints | None = None) -> Groups:
        """Given each row's ``patient``, a label that is recorded once holds for all their rows."""
        groups = cls(np.zeros(count_rows(frame), np.int64), 1, {})
        for name in dict.fromkeys(listed(by)):
            column = column_of(frame, name)
            codes, labels = encode(column)
            if patient is not None and labels.hasnans:
                codes, labels = encode(for_all_rows(column, patient))
            groups = groups.split(name, codes, labels)
        return groups

    def split(self, name: Hashable, codes: Ints, labels: pd.Index[Any]) -> Groups:
        """Divide every group by a further label. Only combinations that occur are kept."""
        self._refuse_clash(name)
        width = max(len(labels), 1)
        found, cell = distinct(self.cell * width + codes, self.size * width)
        keys = {key: values[found // width] for key, values in self.keys.items()}
        return Groups(cell, len(found), {**keys, name: labels[found % width]})

    def rows(self, which: NDArray[Any]) -> Groups:
        """The same groups, for some of the rows."""
        return Groups(self.cell[which], self.size, self.keys)

    def count(self, codes: NDArray[Any], width: int) -> Ints:
        """A (groups, width) table of how many rows have each code."""
        counts = np.bincount(self.cell * width + codes, minlength=self.size * width)
        return counts.reshape(self.size, width)

    def tally(self, codes: Ints, width: int) -> tuple[Ints, Ints, Ints]:
        """``count`` for many codes: the group, code and count of each pair that occurs."""
        found, position = distinct(self.cell * width + codes, self.size * width)
        return found // width, found % width, np.bincount(position, minlength=len(found))

    def table(self, columns: Mapping[Any, Any], cells: Ints | None = None) -> pd.DataFrame:
        """A result whose rows belong to ``cells``: by default one row a group."""
        for name in columns:
            self._refuse_clash(name)
        keys = {name: key if cells is None else key[cells] for name, key in self.keys.items()}
        return pd.DataFrame({**keys, **columns})

    def crossed(self, inner: Mapping[str, Any], columns: Mapping[str, Any]) -> pd.DataFrame:
        """A result with the rows ``inner`` in every group, from (groups, rows) ``columns``."""
        width = len(next(iter(inner.values())))
        return self.table(
            {name: np.tile(values, self.size) for name, values in inner.items()}
            | {name: values.ravel() for name, values in columns.items()},
            np.repeat(np.arange(self.size), width),
        )

    def _refuse_clash(self, name: Hashable) -> None:
        if name in self.keys:
            raise UsageError(f"the result has a column {name!r} of its own; rename yours")
