"""Survey weights, one for each respondent."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qolfast._input.cells import label_key, read_number
from qolfast._input.wording import counted
from qolfast.exceptions import DataError, UsageError

Floats = NDArray[np.float64]


def look_up(weights: Any, ids: Iterable[Any]) -> Floats:
    """The weights of ``ids``, from a mapping or a Series by respondent."""
    import pandas as pd

    if not isinstance(weights, Mapping | pd.Series):
        raise UsageError(
            "weights must be a name, or a mapping or pandas Series from respondent to weight, "
            f"as rake gives, not a {type(weights).__name__} without respondents as its index"
        )
    given: dict[str, Any] = {}
    for who, weight in weights.items():
        if (key := label_key(who)) in given:
            raise DataError(f"respondent {key} has two weights")
        given[key] = weight
    keys = [label_key(who) for who in ids]
    if absent := [key for key in keys if read_number(given.get(key)) is None]:
        raise DataError(
            f"respondent {absent[0]} has no weight ({counted(len(absent), 'respondent')} in all); "
            "weights are found by respondent, not by position"
        )
    numbers = [read_number(given[key]) for key in keys]
    for key, number in zip(keys, numbers, strict=True):
        if not isinstance(number, int | float) or not 0 <= number < np.inf:
            raise DataError(f"respondent {key}: the weight {given[key]!r} is not a number from 0")
    return np.array(numbers, dtype=np.float64)


def effective_size(weights: Floats) -> float:
    """Kish's: as many equally weighted respondents would give a mean as precise."""
    return float(weights.sum() ** 2 / (weights @ weights))


def describe(weights: Floats) -> str:
    return (
        f"Respondents are weighted, from {weights.min() / weights.mean():.2f} to "
        f"{weights.max() / weights.mean():.2f} times the mean. The effective sample size is "
        f"{effective_size(weights):,.0f} of {len(weights):,}."
    )
