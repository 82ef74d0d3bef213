"""QALYs from utilities, in an array or in long format."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from qolfast._core.qaly.arguments import (
    NOT_LATER,
    death_times,
    deaths_by_patient,
    is_step,
    read_years,
    shared_times,
)
from qolfast._input.columns import column_of
from qolfast._input.complaints import refuse
from qolfast._input.containers import check_aligned, is_instance
from qolfast._input.numbers import numbers_of, read_numbers
from qolfast._input.wording import wording
from qolfast._kernels import qaly as kernel
from qolfast._system.threads import share_work
from qolfast.exceptions import DataError, UsageError

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike, NDArray

_GRAIN_IN_VISITS = 500_000
GAPS = {"nan": 0, "interpolate": 1, "locf": 2}  # the kernel's Gaps


def qaly(
    utilities: Any,
    times: ArrayLike,
    discount: float = 0.0,
    *,
    method: str = "trapezoid",
    death: ArrayLike | None = None,
    missing: str = "nan",
) -> Any:
    """The area under each curve of ``utilities``, along the last axis.

    times: in years from baseline; one for each visit, or one for each utility, with NaN where
        there was no visit.
    discount: the yearly rate. A utility at time t counts (1 + discount)^-t of itself.
    method: "trapezoid" joins the visits by lines; "step" holds each utility until the next.
    death: each person's time of death, NaN for one who lives. Utility falls to 0 there, and
        later visits are ignored. A death after the latest time is outside the follow-up.
    missing: a missing utility gives "nan", or is filled: "interpolate" or "locf".
    """
    values, years = read_numbers(utilities, "utilities"), read_years(times, "times")
    if not values.ndim:
        raise DataError("utilities needs an axis of visits")
    people = values.shape[:-1]
    check_aligned(utilities, death, "death")
    if years.ndim == values.ndim:
        check_aligned(utilities, times, "times")
    if years.ndim > 1 and years.shape == values.shape:
        held = ~np.isnan(years)
        refuse(years, ~held & ~np.isnan(values), "is missing, but has a utility", "times")
        bounds = np.append(0, np.cumsum(held.sum(axis=-1), dtype=np.int64))
        early = np.zeros(held.shape, bool)
        early[held] = _out_of_order(years[held], bounds)
        refuse(years, early, NOT_LATER, "times")
        flat, years = values[held], years[held]
    else:
        flat, years, bounds = values.ravel(), shared_times(years, values.shape[-1]), None
    died = death_times(death, people)
    areas = _areas(flat, years, bounds, died, None, discount, method, missing).reshape(people)
    if is_instance(utilities, "pandas", "DataFrame"):
        import pandas as pd

        return pd.Series(areas, utilities.index, name="qaly")
    return areas if people else float(areas)


def qaly_by_patient(
    frame: Any,
    *,
    id: Any,
    time: Any,
    utility: Any = "utility",
    death: Any = None,
    horizon: float | None = None,
    discount: float = 0.0,
    method: str = "trapezoid",
    missing: str = "nan",
) -> pd.Series[float]:
    """Each patient's QALYs, from a table with a row for each visit, in any order.

    ``id``, ``time``, ``utility`` and ``death`` name columns. A curve runs from the patient's
    first row to the last, or on to a death by ``horizon`` (by default the table's latest time).
    The other options are those of ``qaly``.
    """
    import pandas as pd

    from qolfast._input.labels import labels_of

    patient, patients = labels_of(frame, id, "patient")
    values, times = numbers_of(frame, utility), column_of(frame, time)
    years = read_years(times)
    refuse(times, np.isnan(years) & ~np.isnan(values), "is blank, but the row has a utility")
    rows = np.flatnonzero(~np.isnan(years))
    rows = rows[np.argsort(patient[rows], kind="stable")]
    bounds = np.append(0, np.cumsum(np.bincount(patient[rows], minlength=len(patients))))
    if _out_of_order(years[rows], bounds).any():
        rows = rows[np.lexsort((years[rows], patient[rows]))]
        for i in np.flatnonzero(_out_of_order(years[rows], bounds))[:1]:
            cause = (
                f"is the time of a second visit of patient {patients[patient[rows[i]]]}; "
                f"the first is in {wording().place(rows[i - 1])}"
            )
            refuse(times, np.arange(len(years)) == rows[i], cause)
    if horizon is not None and not horizon >= years[rows].max(initial=-np.inf):
        raise UsageError(f"horizon is {horizon}, before the latest visit: drop the later rows")
    died = None
    if death is not None:
        died = deaths_by_patient(column_of(frame, death), patient, len(patients))
    areas = _areas(values[rows], years[rows], bounds, died, horizon, discount, method, missing)
    return pd.Series(areas, pd.Index(patients, name=id), name="qaly")


def _out_of_order(years: NDArray[np.float64], bounds: NDArray[np.int64]) -> NDArray[np.bool_]:
    early = np.append(np.diff(years, prepend=-np.inf) <= 0, False)
    early[bounds] = False
    return early[:-1]


def _areas(
    values: NDArray[np.float64],
    years: NDArray[np.float64],
    bounds: NDArray[np.int64] | None,
    died: NDArray[np.float64] | None,
    horizon: float | None,
    discount: float,
    method: str,
    missing: str,
) -> NDArray[np.float64]:
    step = is_step(method, discount)
    if not isinstance(missing, str) or missing not in GAPS:
        raise UsageError(f"missing must be one of {', '.join(GAPS)}, not {missing!r}")
    if horizon is None:
        horizon = years.max(initial=-np.inf)
    # A finite horizon, so that a death at infinity stays outside it.
    horizon = min(horizon, np.finfo(np.float64).max)
    out = np.empty(len(values) // len(years) if bounds is None else len(bounds) - 1)
    work = partial(
        kernel.from_utilities,
        values,
        years,
        bounds,
        died,
        discount,
        horizon,
        step,
        GAPS[missing],
        out,
    )
    share_work(work, len(out), 1 + _GRAIN_IN_VISITS * len(out) // max(1, len(values)), None)
    return out
