"""Value sets in R: finding, saving and describing them."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any

import numpy as np

from qolfast._core.distribution import Distribution
from qolfast._core.listing import value_sets
from qolfast._core.value_set import ValueSet
from qolfast.exceptions import UsageError
from qolfast.rbridge._calls.arguments import read_options, read_value_set
from qolfast.rbridge._compiled import compiled
from qolfast.rbridge._from_r import option
from qolfast.rbridge._vectors import NULL, Vector


def find(source: Vector) -> ValueSet:
    return read_value_set(source)


def catalogue(**filters: Vector) -> Any:
    return value_sets(**read_options(filters))


def tables(value_set: Vector) -> dict[str, Any]:
    return compiled(read_value_set(value_set))


def save(value_set: Vector, path: Vector) -> None:
    read_value_set(value_set).save(str(option(path)))


def values(value_set: Vector, first: Vector, last: Vector) -> Any:
    """``first`` and ``last`` count from 1."""
    found = read_value_set(value_set)
    count = found.instrument.count
    start, stop = option(first), count if last.type == NULL else option(last)
    if not (type(start) is type(stop) is int and 1 <= start <= stop <= count):
        raise UsageError(f"from and to must be a range of whole numbers within 1 to {count:,}")
    return found.values(start - 1, stop)


def with_values(value_set: Vector, values: Vector) -> ValueSet:
    """The same set with other utilities, listed in state order."""
    document = read_value_set(value_set).to_dict()
    kept = {key: document[key] for key in ("format", "id", "instrument")}
    model = {"type": "table", "values": values.buffer().tolist()}
    return ValueSet.from_dict(kept | {"model": model})


@lru_cache(maxsize=4)
def _distribution(value_set: ValueSet) -> Distribution:
    return value_set.distribution()


def distribution(value_set: Vector) -> dict[str, float]:
    found = _distribution(read_value_set(value_set))
    return {name: float(getattr(found, name)) for name in ("count", "min", "max", "mean", "sd")}


def distribution_at(value_set: Vector, method: Vector, at: Vector) -> Any:
    """``count_below`` or ``quantile`` at each of some numbers."""
    function = getattr(_distribution(read_value_set(value_set)), option(method))
    return np.array([x if math.isnan(x) else function(x) for x in at.buffer().tolist()], float)


def histogram(value_set: Vector, edges: Vector) -> Any:
    return _distribution(read_value_set(value_set)).histogram(edges.buffer()).astype(float)
