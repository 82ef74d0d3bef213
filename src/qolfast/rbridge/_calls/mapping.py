"""``qolfast.mapping`` in R."""

from __future__ import annotations

from typing import Any

import qolfast.mapping as mapping
from qolfast._input.instruments import instrument as find_instrument
from qolfast.mapping._dsu_copy import kept_path
from qolfast.rbridge._calls.arguments import read_frame, read_numbers, read_options, read_value_set
from qolfast.rbridge._from_r import option
from qolfast.rbridge._states import read_columns, read_missing, read_states
from qolfast.rbridge._vectors import NULL, Vector


def crosswalk(name: Vector, value_set: Vector) -> Any:
    return getattr(mapping, option(name))(read_value_set(value_set))


def has_kept_table(instrument: Vector) -> bool:
    return kept_path(find_instrument(option(instrument))).exists()


def _people(table: Vector, **by_row: Vector) -> dict[str, Any]:
    """The DSU's table, and the arguments that have one value or one for each row."""
    given = {"table": read_frame(table) if "data.frame" in table.classes else option(table)}
    for name, vector in by_row.items():
        one = vector.type == NULL or vector.length == 1
        given[name] = option(vector) if one else read_numbers(vector)
    return given


def dsu(
    x: Vector,
    instrument: Vector,
    table: Vector,
    age: Vector,
    sex: Vector,
    columns: Vector,
    missing: Vector,
    **others: Vector,
) -> Any:
    found = find_instrument(option(instrument))
    states, chosen = read_states(x, found, columns)
    options = _people(table, age=age, sex=sex) | read_options(others)
    return mapping.dsu(states, found.name, columns=chosen, missing=read_missing(missing), **options)


def dsu_index(
    values: Vector, table: Vector, age: Vector, sex: Vector, bandwidth: Vector, **others: Vector
) -> Any:
    options = _people(table, age=age, sex=sex, bandwidth=bandwidth) | read_options(others)
    return mapping.dsu_index(read_numbers(values), **options)


def classify(name: Vector, answers: Vector, columns: Vector, **others: Vector) -> Any:
    frame = read_frame(answers)
    chosen = read_columns(columns, answers.strings("names") or ())
    chosen = list(chosen.values()) if isinstance(chosen, dict) else chosen
    return getattr(mapping, option(name))(frame, columns=chosen, **read_options(others))
