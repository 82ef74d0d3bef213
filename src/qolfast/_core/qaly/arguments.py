"""Reads the times and deaths of utilities that come as arrays."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from qolfast._core.qaly.slips import check_deaths, check_entry, check_span, greatest
from qolfast._input.complaints import refuse
from qolfast._input.numbers import as_array
from qolfast._input.times import Times, in_a_year, read_times
from qolfast.exceptions import DataError, UsageError

if TYPE_CHECKING:
    from numpy.typing import NDArray

NOT_LATER = "does not come after the time before it"


def is_step(method: str) -> bool:
    """Checks the option, and says whether utility is held between visits."""
    if method not in ("trapezoid", "step"):
        raise UsageError(f'method must be "trapezoid" or "step", not {method!r}')
    return method == "step"


def read_deaths(cells: Any, times: Times, unit: str | None, within: str | None = None) -> Times:
    """Times of death, which can be dates only if the ``times`` of the visits are."""
    death = read_times(cells, unit, within, death=True)
    if death.kind == "dates" and times.kind != "dates":
        cause = "is a date, but the times of the visits are not; give both as dates, or neither"
        refuse(as_array(cells) if within else cells, ~np.isnan(death.values), cause, within)
    return death


def read_schedule(
    times: Any,
    death: Any,
    shape: tuple[int, ...],
    unit: str | None = None,
    *,
    own: bool = False,
    horizon: float | None = None,
) -> tuple[NDArray[np.float64], NDArray[np.float64] | None]:
    """(the visits' years, each person's death in years, flat) for utilities of this shape.

    There is one time for each visit or, if ``own`` allows it, one for each utility.
    """
    given, people = as_array(times, "times"), shape[:-1]
    read = read_times(given, unit, "times")
    values = read.values
    if not (own and values.ndim > 1 and values.shape == shape):
        if values.shape != shape[-1:] or not shape[-1]:
            raise DataError(
                f"there are {shape[-1]} visits along the last axis, but times has the shape "
                f"{values.shape}"
            )
        refuse(given, np.isnan(values), "is missing", "times")
    latest = np.fmax.accumulate(values, axis=-1)
    if (early := values[..., 1:] <= latest[..., :-1]).any():
        refuse(given, np.insert(early, 0, False, axis=-1), NOT_LATER, "times")
    start = np.fmin.reduce(values, axis=-1, initial=np.inf)
    years = read.since(start[..., None])
    spans = years if read.kind == "dates" else latest[..., -1:] - start[..., None]
    check_span(greatest(spans), read.kind)
    if death is None:
        return years, None
    deaths = read_deaths(death, read, unit, "death")
    if deaths.values.shape not in ((), people):
        raise DataError(f"death has the shape {deaths.values.shape}, and the people {people}")
    died = np.broadcast_to(deaths.since(start), people)
    # A model may be run in stretches, so that some died before this one began.
    cells = np.broadcast_to(as_array(death), people)
    first = np.zeros_like(start) if read.kind == "dates" else start
    check_entry(cells, died, first, np.minimum(first, 0), "death")
    check_deaths(deaths, died, max(greatest(years), horizon or -np.inf), in_a_year(unit))
    return years, np.ascontiguousarray(died.ravel())
