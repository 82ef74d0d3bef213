"""Checks of what the QALY functions share: times, deaths, the rule and the discount rate."""

from __future__ import annotations

import numbers
from typing import TYPE_CHECKING, Any

import numpy as np

from qolfast._input.complaints import refuse
from qolfast._input.numbers import ANY, FINITE, as_array, read_numbers
from qolfast.exceptions import DataError, UsageError

if TYPE_CHECKING:
    from numpy.typing import NDArray

NOT_LATER = "does not come after the time before it"


def is_step(method: str, discount: float) -> bool:
    """Checks both options, and says whether utility is held between visits."""
    if method not in ("trapezoid", "step"):
        raise UsageError(f'method must be "trapezoid" or "step", not {method!r}')
    if not isinstance(discount, numbers.Real) or not -1 < discount < 1:
        raise UsageError(f"discount is a yearly rate below 1, such as 0.035, not {discount!r}")
    return method == "step"


def read_years(
    values: Any, within: str | None = None, *, death: bool = False
) -> NDArray[np.float64]:
    """Times as floats, with NaN for whatever is missing. Only a ``death`` may be infinite."""
    array, name = as_array(values, within), within or f"column {values.name!r}"
    if array.dtype.kind in "mM":
        raise DataError(f"{name} must be in years from baseline, not dates or durations")
    if death and array.dtype.kind in "bO":
        flags = np.reshape([isinstance(cell, bool | np.bool_) for cell in array.flat], array.shape)
        cause = "is true or false, not a time of death in years"
        refuse(array if within else values, flags, cause, within)
    return read_numbers(values, within, limits=ANY if death else FINITE)


def deaths_by_patient(column: Any, patient: NDArray[np.int64], count: int) -> NDArray[np.float64]:
    """Each patient's time of death, which any of their rows may give."""
    times = read_years(column, death=True)
    given, died = ~np.isnan(times), np.full(count, np.nan)
    died[patient[given][::-1]] = times[given][::-1]
    cause = "differs from the time of death in this patient's earlier row"
    refuse(column, given & (died[patient] != times), cause)
    return died


def shared_times(times: NDArray[np.float64], visits: int) -> NDArray[np.float64]:
    """Checks that there is one time for each visit, each after the last."""
    if times.shape != (visits,) or not visits:
        raise DataError(
            f"there are {visits} visits along the last axis, but times has the shape {times.shape}"
        )
    refuse(times, np.isnan(times), "is missing", "times")
    refuse(times, np.diff(times, prepend=-np.inf) <= 0, NOT_LATER, "times")
    return times


def death_times(death: Any, people: tuple[int, ...]) -> NDArray[np.float64] | None:
    """One time of death for each person, flat: NaN or infinity for one who lives."""
    if death is None:
        return None
    times = read_years(death, "death", death=True)
    if times.shape not in ((), people):
        raise DataError(f"death has the shape {times.shape}, and the people {people}")
    return np.ascontiguousarray(np.broadcast_to(times, people).ravel())
