"""The order that the labels of visits and arms have of themselves."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from qolfast._input.labels import Ints, factorize
from qolfast._input.times import BASELINE, without_arm, years_in_name

# The visit or arm that the others are compared with.
_COMES_FIRST = re.compile(
    rf"{BASELINE}|control|placebo|comparator|(usual|standard)[-_ ]care",
    re.IGNORECASE,
)
_MOST_NAMED = 1000  # more labels than this are ids, not visits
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
    names = [without_arm(str(label)) for label in labels[:_MOST_NAMED]]
    years = [years_in_name(name) for name in names]
    if None not in years and len(set(years)) == len(set(names)) and len(names) == len(labels):
        return np.argsort(np.array(years), kind="stable")
    first: list[int] = []
    rest: list[tuple[float, int]] = []
    patterns: set[tuple[str, str] | int] = set()
    for i, label in enumerate(labels):
        text = without_arm(str(label)).lower()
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
    return [i for i, label in enumerate(labels) if _COMES_FIRST.fullmatch(without_arm(str(label)))]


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
