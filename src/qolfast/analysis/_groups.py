"""Splitting rows by their labels, and counting within the groups, without sorting the rows."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qolfast._states.coding import listed
from qolfast._states.containers import count_rows
from qolfast._states.finding import column_of
from qolfast._states.labels import factorize
from qolfast.exceptions import UsageError

Ints: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]
By: TypeAlias = Hashable | Sequence[Hashable] | None

# The visit or arm that the others are compared with.
_COMES_FIRST = re.compile(
    r"bl|base ?line|screening|before|pre([-_ ].*|op\w*|test|treatment|intervention)?"
    r"|control|placebo|comparator|(usual|standard)[-_ ]care",
    re.IGNORECASE,
)
_NUMBERED = re.compile(r"(\D*?)((?:(?<!\w)-)?\d+(?:\.\d+)?)\s*(\D*?)s?")


def stated_order(labels: pd.Index[Any]) -> Ints | None:
    """The order that distinct labels have of themselves, or None for arbitrary text."""
    if isinstance(labels.dtype, pd.CategoricalDtype):
        names = labels.dtype.categories
        if labels.dtype.ordered or not pd.api.types.is_string_dtype(names):
            return labels.argsort()
        # pandas and R sort categories alphabetically by default, putting "post" before "pre".
        order = _order_of_names(labels)
        return labels.argsort() if order is None and not names.is_monotonic_increasing else order
    if pd.api.types.is_string_dtype(labels):
        return _order_of_names(labels)
    try:
        return labels.argsort()
    except TypeError:
        return None


def _order_of_names(labels: pd.Index[Any]) -> Ints | None:
    """The order of text such as "baseline", "week 4", "week 12"."""
    first: list[int] = []
    rest: list[tuple[float, int]] = []
    patterns: set[tuple[str, str] | int] = set()
    for i, label in enumerate(labels):
        text = str(label).strip().lower()
        if _COMES_FIRST.fullmatch(text):
            first.append(i)
            continue
        match = _NUMBERED.fullmatch(text)
        patterns.add((match[1].strip(), match[3]) if match else i)
        rest.append((float(match[2]) if match else 0.0, i))
        if len(patterns) > 1:
            return None
    return np.array(first + [i for _, i in sorted(rest)], np.int64) if len(first) < 2 else None


def leading(labels: pd.Index[Any]) -> list[int]:
    """The positions of the labels that name a baseline or a control arm."""
    return [i for i, label in enumerate(labels) if _COMES_FIRST.fullmatch(str(label).strip())]


def reorder(codes: Ints, labels: pd.Index[Any], order: Ints) -> tuple[Ints, pd.Index[Any]]:
    """Keep the labels at ``order`` and renumber the rows; any other row gets -1."""
    position = np.full(len(labels) + 1, -1)
    position[order] = np.arange(len(order))
    return position[codes], labels[order]


def encode(values: pd.Series[Any]) -> tuple[Ints, pd.Index[Any]]:
    """Each row's position among the distinct labels. A blank label is kept, and comes last."""
    codes, labels = factorize(values)
    order = stated_order(labels)
    if order is None:
        rest = labels.argsort() if isinstance(labels, pd.CategoricalIndex) else range(len(labels))
        order = pd.unique(np.array([*leading(labels), *rest], np.int64))
    codes, labels = reorder(codes, labels, order)
    blank = np.flatnonzero(codes < 0)
    if len(blank):
        codes[blank] = len(labels)
        labels = pd.Index(labels.array.take([*range(len(labels)), -1], allow_fill=True))
    return codes, labels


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
    def of(cls, frame: pd.DataFrame, by: By) -> Groups:
        groups = cls(np.zeros(count_rows(frame), np.int64), 1, {})
        for name in dict.fromkeys(listed(by)):
            groups = groups.split(name, *encode(column_of(frame, name)))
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
