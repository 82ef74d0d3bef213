"""QALYs and parameter draws in R."""

from __future__ import annotations

from typing import Any

import numpy as np

from qolfast._core.draws import Draws
from qolfast._core.qaly.curves import qaly as core_qaly
from qolfast._core.qaly.curves import qaly_by_patient as core_qaly_by_patient
from qolfast._core.value_set import ValueSet
from qolfast.exceptions import UsageError
from qolfast.rbridge._calls.arguments import (
    read_frame,
    read_numbers,
    read_options,
    read_value_set,
)
from qolfast.rbridge._from_r import from_r, option
from qolfast.rbridge._states import read_array, read_missing, read_states
from qolfast.rbridge._vectors import CHARACTER, NULL, Vector


def _read_each(options: dict[str, Vector]) -> dict[str, Any]:
    """The options, of which some have a number for each person or cycle, or one for all."""
    each = {}
    for name in ("death", "multiplier", "disutility", "weights"):
        if name in options and options[name].type != NULL:
            numbers = read_numbers(options.pop(name))
            each[name] = numbers[0] if numbers.shape == (1,) and name != "weights" else numbers
    return read_options(options) | each


def qaly(utilities: Vector, times: Vector, **others: Vector) -> Any:
    return core_qaly(read_numbers(utilities), read_numbers(times), **_read_each(others))


def qaly_by_patient(data: Vector, **others: Vector) -> Any:
    return core_qaly_by_patient(read_frame(data), **read_options(others)).reset_index()


def cohort_qaly(
    levels: Vector, value_set: Vector, times: Vector, missing: Vector, **others: Vector
) -> Any:
    """Each person's QALYs; or if ``value_set`` holds draws, each draw's mean."""
    scorer: ValueSet | Draws
    if "qolfast_draws" in value_set.classes:
        found, scorer = _redraw(value_set)
    else:
        found = scorer = read_value_set(value_set)
    if not levels.is_atomic():
        raise UsageError("levels must be an array of people by cycles by dimensions")
    states = read_array(levels, found.instrument)
    options = _read_each(others)
    if missing.type == CHARACTER and option(missing) in ("interpolate", "locf"):
        options.setdefault("impute", option(missing))
    return scorer.qaly(
        states[..., None] if states.ndim == 2 else states,  # a matrix holds state codes
        read_numbers(times),
        missing=read_missing(missing),
        **options,
    )


def _redraw(drawn: Vector) -> tuple[ValueSet, Draws]:
    """R keeps the seed, which gives the same draws in any process."""
    fields = drawn.fields()
    found = read_value_set(fields["value_set"])
    n, seed = option(fields["n"]), option(fields["seed"])
    if type(seed) is not int or seed < 0:
        raise UsageError(f"seed must be a whole number from 0, not {seed!r}")
    return found, found.draws(n, seed)


def draws(drawn: Vector) -> dict[str, Any]:
    _, sample = _redraw(drawn)
    return {"correlated": sample.correlated, "coefficients": sample.params}


def score_draws(
    x: Vector, drawn: Vector, columns: Vector, missing: Vector, errors: Vector, **others: Vector
) -> Any:
    """Each state under each draw; given ``weights``, even as NULL, each draw's mean."""
    found, sample = _redraw(drawn)
    states, chosen = read_states(x, found.instrument, columns)
    mean = {"weights": others.pop("weights")} if "weights" in others else {}
    options = read_options({"errors": errors, **others})
    options |= {"columns": chosen, "missing": read_missing(missing)}
    if mean:
        return sample.mean(states, from_r(mean["weights"]), **options)
    return np.atleast_2d(sample.score(states, **options))
