"""The tables of ``qolfast.analysis`` in R."""

from __future__ import annotations

from typing import Any

import qolfast.analysis as analysis
from qolfast._input.coding import Coding
from qolfast._input.numbering import as_answers
from qolfast._input.reading import to_levels
from qolfast.rbridge._calls.arguments import (
    as_lists,
    read_frame,
    read_options,
    read_value_set,
    read_value_sets,
)
from qolfast.rbridge._from_r import option
from qolfast.rbridge._states import read_columns, read_missing, read_states
from qolfast.rbridge._vectors import NULL, Vector


def table(name: Vector, arguments: Vector) -> Any:
    """The function of that name, on a data frame of responses."""
    others = arguments.fields()
    data = others.pop("data")
    frame = read_frame(data)
    given: dict[str, Any] = {}
    if "value_set" in others:
        given["value_set"] = read_value_set(others.pop("value_set"))
    if "columns" in others:
        given["columns"] = read_columns(others.pop("columns"), data.strings("names") or ())
    given |= read_options(others)
    return as_lists(getattr(analysis, option(name))(frame, **given))


def describe(name: Vector, value_sets: Vector) -> Any:
    return getattr(analysis, option(name))(read_value_sets(value_sets))


def compare(
    value_sets: Vector, reference: Vector, states: Vector, columns: Vector, missing: Vector
) -> Any:
    sets = read_value_sets(value_sets)
    levels = None
    if sets and states.type != NULL:
        x, chosen = read_states(states, sets[0].instrument, columns)
        found = to_levels(x, sets[0].instrument, Coding(chosen, read_missing(missing)))
        levels = as_answers(found, sets[0].instrument)
    base = None if reference.type == NULL else read_value_set(reference)
    return analysis.compare_value_sets(sets, reference=base, states=levels)
