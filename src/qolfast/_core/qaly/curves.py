"""QALYs from utilities, in an array or in long format."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from qolfast._core.qaly.areas import Curves, Rules
from qolfast._core.qaly.arguments import read_schedule
from qolfast._core.qaly.axes import check_last_axis
from qolfast._core.qaly.slips import are_usual, check_untimed, check_utilities
from qolfast._input.complaints import refuse
from qolfast._input.containers import check_aligned, is_instance
from qolfast._input.numbers import as_array, read_numbers
from qolfast._input.wording import counted, option, warn
from qolfast.exceptions import DataError, TimeWarning, UsageError

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike, NDArray


def qaly(
    utilities: Any,
    times: ArrayLike,
    discount: float = 0.0,
    *,
    method: str = "trapezoid",
    death: ArrayLike | None = None,
    missing: str = "nan",
    impute: str | None = None,
    unit: str | None = None,
    horizon: float | None = None,
    against: str | None = None,
    exact: bool | None = None,
    discount_from: float | None = None,
    spare_first_year: bool = False,
    axis: int | None = None,
) -> Any:
    """The discounted area under each curve of utilities.

    Parameters
    ----------
    utilities : array-like or DataFrame
        A curve, or many, with the visits along the last axis.
    times : array-like
        One for each visit, or one for each utility with NaN where there was no visit. Numbers in
        ``unit``, durations, names such as "week 12", or dates, which count from the first.
    discount : float
        The yearly rate. A utility at time t counts (1 + discount)^-t of itself.
    method : {"trapezoid", "step"}
        Join the visits by lines, or hold each utility until the next.
    death : array-like, optional
        Each person's time of death, NaN for one who lives. Utility falls to 0 there, and later
        visits are ignored. A death after the follow-up does not count.
    missing, impute : {"nan", "interpolate", "locf"}
        Two names for one option: a missing utility gives NaN, or is filled.
    unit : {"years", "months", "weeks", "days"}, optional
        Of every time that is a plain number, in the options too. By default years.
    horizon : float, optional
        Every curve is cut here, or carried here from a final visit that came early.
    against : {"baseline", "full health"}, optional
        Subtract the QALYs of staying at that utility throughout, so that a loss is negative.
    exact : bool, optional
        Integrate the discount within each interval. By default it applies at the visits alone,
        with a warning where that matters; False does so without one.
    discount_from : float, optional
        The time at which discounting starts, such as the age at entry.
    spare_first_year : bool
        Discount by whole years: the first not at all, the second by 1 / (1 + discount).
    axis : int, optional
        That of the visits, if it is not the last: -2 for the result of ``Draws.score``.

    Returns
    -------
    float, ndarray or Series
        QALYs, in the shape of ``utilities`` without the axis of visits.

    Examples
    --------
    >>> qf.qaly([1.0, 0.5, 0.5], [0, 1, 3])
    1.75
    >>> qf.qaly([0.5, 1.0, 1.0], [0, 6, 13], unit="months", horizon=12)
    0.875
    >>> round(qf.qaly([1, 1], [0, 10], 0.035, method="step", exact=True), 4)
    8.4613
    """
    rules = Rules.of(
        *(discount, method, missing, impute, unit, horizon, against),
        *(exact, discount_from, spare_first_year),
    )
    plain = (
        type(utilities) is np.ndarray and utilities.dtype == float and utilities.flags.c_contiguous
    )
    usual = plain and are_usual(utilities)  # then one pass has checked them
    values = utilities if usual else read_numbers(utilities, "utilities")
    if not values.ndim:
        raise DataError("utilities needs an axis of visits")
    if axis is None:
        check_last_axis(utilities, values.shape)
    elif not isinstance(axis, int | np.integer) or not -values.ndim <= axis < values.ndim:
        raise UsageError(f"utilities has {counted(values.ndim, 'dimension')}, so no axis {axis!r}")
    elif (axis := axis % values.ndim) != values.ndim - 1:
        if is_instance(utilities, "pandas", "DataFrame"):
            utilities = utilities.T
        values, times, death = _visits_last(values, times, death, axis)
    people = values.shape[:-1]
    check_aligned(utilities, death, "death")
    if is_instance(times, "pandas", "DataFrame", "Series") and np.ndim(times) == values.ndim:
        check_aligned(utilities, times, "times")
    years, died = read_schedule(times, death, values.shape, unit, own=True, horizon=rules.horizon)
    if not usual:
        dead_from = np.nan if died is None else died.reshape((*people, 1))
        check_utilities(values, values, lambda: years >= dead_from, "utilities")
    flat, bounds = values.ravel(), None
    if years.ndim > 1:
        held = ~np.isnan(years)
        refuse(years, ~held & ~np.isnan(values), "is missing, but has a utility", "times")
        bounds = np.append(0, np.cumsum(held.sum(axis=-1), dtype=np.int64))
        flat, years = values[held], years[held]
    curves = Curves(np.ascontiguousarray(years), bounds, math.prod(people), died)
    areas = _checked_qalys(curves, flat, rules).reshape(people)
    if is_instance(utilities, "pandas", "DataFrame"):
        import pandas as pd

        return pd.Series(areas, utilities.index, name="qaly")
    return areas if people else float(areas)


def _visits_last(
    values: NDArray[np.float64], times: Any, death: Any, axis: int
) -> tuple[NDArray[np.float64], Any, Any]:
    """Moves the visits to the last axis. A death holds for every draw on the axes after them."""
    moved = np.moveaxis(values, axis, -1)
    if (given := as_array(times, "times")).shape == values.shape:
        times = np.moveaxis(given, axis, -1)
    if death is not None and axis and (died := as_array(death)).shape == values.shape[:axis]:
        spread = died.reshape(died.shape + (1,) * (values.ndim - 1 - axis))
        death = np.broadcast_to(spread, moved.shape[:-1])
    return moved, times, death


def _checked_qalys(
    curves: Curves, utilities: NDArray[np.float64], rules: Rules
) -> NDArray[np.float64]:
    curves.check(rules)
    areas = curves.qalys(utilities, rules)
    if rules.horizon is not None and np.isnan(areas).any():
        short = np.isnan(curves.qalys(np.ones(len(utilities)), rules))
        if short.any():
            warn(
                TimeWarning(
                    f"the QALYs of {counted(int(short.sum()), 'patient')} are missing, as their "
                    f"visits do not come near the horizon of {rules.horizon:g} years. If that is "
                    f"the horizon you mean, {option('impute', 'locf')} carries the last utility"
                )
            )
    return areas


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
    impute: str | None = None,
    unit: str | None = None,
    against: str | None = None,
    exact: bool | None = None,
    discount_from: float | None = None,
    spare_first_year: bool = False,
) -> pd.Series[float]:
    """Each patient's QALYs, from a table with a row for each visit, in any order.

    Parameters
    ----------
    frame : pandas, Polars or Arrow table
    id, time, utility, death : column names
        ``time`` and ``death`` hold what ``qaly`` takes. One of a patient's rows may give the death.
    horizon : float, optional
        Every curve ends here. Without it a curve runs from the patient's first row to the last,
        or on to a death before the survivors' follow-up usually ends.
    discount, method, missing, impute, unit, against, exact, discount_from, spare_first_year
        As for ``qaly``.

    Returns
    -------
    Series
        QALYs, indexed by patient.

    Examples
    --------
    >>> visits = pd.DataFrame({"id": "a", "month": [0, 6, 11], "utility": [0.5, 1.0, 1.0]})
    >>> qf.qaly_by_patient(visits, id="id", time="month", unit="months", horizon=12).to_dict()
    {'a': 0.875}
    """
    import pandas as pd

    from qolfast._core.qaly.records import Records

    rules = Rules.of(
        *(discount, method, missing, impute, unit, horizon, against),
        *(exact, discount_from, spare_first_year),
    )
    records = Records.read(frame, id, time, utility, death, unit, rules.horizon)
    rows, bounds = records.in_order()
    died = None if death is None else records.died
    curves = Curves(records.years[rows], bounds, len(records.patients), died)
    areas = _checked_qalys(curves, records.utilities[rows], rules)
    if horizon is None and len(records.untimed):
        untimed = np.bincount(records.untimed, minlength=len(areas)) > 0
        check_untimed(untimed & ~np.isfinite(records.died), curves.last - curves.first)
    return pd.Series(areas, pd.Index(records.patients, name=id), name="qaly")
