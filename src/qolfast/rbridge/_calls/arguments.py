"""Reading the arguments that many calls share."""

from __future__ import annotations

import dataclasses
import inspect
from collections.abc import Callable, Mapping
from os.path import expanduser
from typing import TYPE_CHECKING, Any

import numpy as np

from qolfast._core.value_set import ValueSet, value_set
from qolfast.exceptions import UsageError
from qolfast.rbridge._from_r import array_of, by_name, data_frame, option
from qolfast.rbridge._stored import CLASS
from qolfast.rbridge._vectors import LIST, LOGICAL, NA_INTEGER, NULL, Vector

if TYPE_CHECKING:
    import pandas as pd

# R's scalars are vectors too, so these are the options whose names mean something.
_NAMED = ("implausible", "levels", "sex_codes", "shift")


def read_options(arguments: Mapping[str, Vector]) -> dict[str, Any]:
    """Those that are not NULL. "na" is how R spells the choice "nan"."""
    given = {
        name: by_name(value)
        if name in _NAMED or (name, value.type) == ("missing", LIST)
        else option(value)
        for name, value in arguments.items()
        if value.type != NULL
    }
    for name in ("errors", "missing"):
        if given.get(name) == "na":
            given[name] = "nan"
    return given


def checked_call(function: Callable[..., Any], /, *arguments: Any, **options: Any) -> Any:
    """An option that the user passed through R's ``...`` may be misspelt."""
    try:
        inspect.signature(function).bind(*arguments, **options)
    except TypeError as error:
        raise UsageError(f"{function.__name__}() {error}") from None
    return function(*arguments, **options)


def as_lists(value: Any) -> Any:
    """A dataclass or named tuple as a mapping, which R gets as a list."""
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    return value._asdict() if isinstance(value, tuple) and hasattr(value, "_asdict") else value


def is_list_of_sets(vector: Vector) -> bool:
    return vector.type == LIST and CLASS not in vector.classes


def read_value_sets(vector: Vector) -> list[ValueSet]:
    """Any number of ids, paths and value-set objects."""
    if vector.type == NULL:
        return []
    if is_list_of_sets(vector):
        return [read_value_set(item) for item in vector.elements()]
    given = option(vector)
    items = given if isinstance(given, list) else [given]
    return [value_set(expanduser(item) if isinstance(item, str) else item) for item in items]


def read_value_set(vector: Vector) -> ValueSet:
    sets = read_value_sets(vector)
    if len(sets) != 1:
        raise UsageError(f"give one value set here, not {len(sets)}")
    return sets[0]


def read_frame(vector: Vector) -> pd.DataFrame:
    if "data.frame" not in vector.classes:
        raise UsageError("the data must be a data frame")
    return data_frame(vector)


def read_numbers(vector: Vector) -> Any:
    """An array, even of one element, with NaN for NA."""
    if "data.frame" in vector.classes:
        return data_frame(vector, whole=True).to_numpy()
    if not vector.is_atomic():
        raise UsageError("expected a vector or a matrix of numbers")
    if vector.type == LOGICAL and (vector.buffer() != NA_INTEGER).any():
        raise UsageError("expected numbers, not TRUE or FALSE; death, for one, is a time or NA")
    array = array_of(vector).reshape(vector.shape(), order="F")
    return np.ma.filled(array.astype(float), np.nan) if np.ma.isMaskedArray(array) else array
