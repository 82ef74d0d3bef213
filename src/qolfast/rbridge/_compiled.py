"""A value set as the R package's own C code takes it: see new_scorer in r-bridge/src/score.c."""

from __future__ import annotations

from typing import Any

from qolfast._core.value_set import ValueSet
from qolfast._kernels.tables import Tables


def tables_of(value_set: ValueSet) -> list[Any]:
    return list(value_set._compiled.arrays)


def keys_of(value_set: ValueSet) -> list[list[float]]:
    """Each dimension's part of a state's key, by the instrument's own numbers from the lowest.

    None has more bits than a double holds. A nested set works out its own, and gets zeros.
    """
    instrument, tables = value_set.instrument, value_set._tables
    if tables is None:
        return [[0.0] * top for top in instrument.levels]
    step = 1 if instrument.worst_level is None else -1
    rows = zip(tables.keys, instrument.levels, strict=True)
    return [[float(key) for key in row[1 : top + 1]][::step] for row, top in rows]


def constants_of(value_set: ValueSet) -> list[float]:
    """The kind (0 adds, 1 multiplies, 2 is nested), top or ceiling, scale, tiny, lowest number."""
    compiled, lowest = value_set._compiled, float(value_set.instrument.worst_level != 0)
    if isinstance(compiled, Tables):
        return [float(compiled.product), *compiled.constants, lowest]
    return [2.0, compiled.ceiling, compiled.constants[1], 0.0, lowest]


def compiled(value_set: ValueSet) -> dict[str, Any]:
    return {
        "tables": tables_of(value_set),
        "keys": keys_of(value_set),
        "constants": constants_of(value_set),
    }
