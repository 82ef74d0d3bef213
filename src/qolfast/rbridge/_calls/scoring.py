"""``score()`` in R."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from qolfast._core.score import score as core_score
from qolfast._core.value_set import ValueSet
from qolfast._input.coding import check_errors
from qolfast.exceptions import InvalidStateError, UsageError
from qolfast.rbridge._calls.arguments import is_list_of_sets, read_options, read_value_sets
from qolfast.rbridge._from_r import labels_of, option
from qolfast.rbridge._states import LONGEST_RECORD, read_missing, read_states, spread
from qolfast.rbridge._stored import CLASS
from qolfast.rbridge._to_r import to_r
from qolfast.rbridge._vectors import INTEGER, NULL, Handle, Vector


def _by_key(value_set: Vector, sets: list[ValueSet]) -> dict[str, ValueSet]:
    keys = None if CLASS in value_set.classes else value_set.strings("names")
    if keys is None or len(set(keys) - {""}) < len(keys):
        raise UsageError(
            "with value_set_column, give no value set, or name each after one of that column's "
            'values, as in c(DK = "eq5d5l-dk", NZ = "eq5d5l-nz")'
        )
    return dict(zip(keys, sets, strict=True))


def _by_label(x: Vector, value_set: ValueSet, options: dict[str, Any]) -> Handle | None:
    """A long text or factor vector, by scoring each distinct code once.

    None for any other ``x``, and if a code is invalid: finding its row takes the usual route.
    """
    if x.length <= LONGEST_RECORD or len(x.shape()) > 1 or (labels := labels_of(x)) is None:
        return None
    check_errors(options.get("errors", "raise"))
    try:
        codes = np.array(labels, object)[:, np.newaxis]
        strictly: dict[str, Any] = options | {"errors": "raise"}
        utilities = value_set.score(codes, **strictly)
    except InvalidStateError:
        return None
    handle, memory = x.heap.blank(x.length, {})
    spread(utilities, x.buffer(), memory)
    return handle


def score(
    x: Vector,
    rows: Vector,
    value_set: Vector,
    columns: Vector,
    missing: Vector,
    **others: Vector,
) -> Handle:
    """Where R can tell the number of ``rows``, the kernel writes straight into R's result."""
    options = read_options(others)
    options["missing"] = read_missing(missing)
    sets = read_value_sets(value_set)
    given: Any
    ids = None
    if (chooser := options.get("value_set_column")) is not None:
        given, instrument = _by_key(value_set, sets) if sets else None, None
    elif not sets:
        raise UsageError("give a value set, several, or value_set_column")
    elif len(sets) > 1 or is_list_of_sets(value_set):
        given, instrument, ids = sets, sets[0].instrument, [item.id for item in sets]
    else:
        given, instrument = sets[0], sets[0].instrument
        if columns.type == NULL and (quick := _by_label(x, given, options)) is not None:
            return quick
    states, options["columns"] = read_states(x, instrument, columns, chooser)

    width = () if ids is None else (len(ids),)
    shape = (option(rows) or 0, *width)
    found = None
    if shape[0] <= LONGEST_RECORD:
        found = np.array(core_score(states, given, **options), ndmin=1 + len(width))
        shape = found.shape
    attributes = {"dim": x.heap.vector(INTEGER, shape)} if len(shape) > 1 else {}
    if ids is not None:
        attributes["dimnames"] = to_r(x.heap, [*[None] * (len(shape) - 1), ids])
    handle, memory = x.heap.blank(math.prod(shape), attributes)
    out = memory.reshape(shape, order="F")
    if found is None:
        core_score(states, given, out=out, **options)
    else:
        out[...] = found
    return handle
