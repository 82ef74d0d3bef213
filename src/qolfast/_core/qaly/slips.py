"""Refuses utilities and deaths that cannot be right, and warns of times that probably are not."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from qolfast._input.complaints import cell_error, refuse
from qolfast._input.times import Kind, Times, unit_in_header
from qolfast._input.wording import counted, option, warn, wording
from qolfast._kernels.areas import all_within
from qolfast.exceptions import DataWarning, DeathWarning, TimeWarning

if TYPE_CHECKING:
    from numpy.typing import NDArray

# A user's own value set has no floor, so the limits stop only short of codes such as 9 and -7.
_LEAST, _GREATEST = -6.9, 2.0
_LEAST_USUAL, _GREATEST_USUAL = -1.5, 1.25
LIFETIME = 125.0
LATEST_USUAL_START = 15.0  # in years; later, times look like ages or calendar years
_NOTABLE_SHARE = 0.1  # of the follow-up


def least(values: NDArray[np.float64]) -> float:
    """Of those that are not NaN; infinite if there are none."""
    return float(np.fmin.reduce(values, axis=None, initial=np.inf))


def greatest(values: NDArray[np.float64]) -> float:
    """Of those that are not NaN; minus infinity if there are none."""
    return float(np.fmax.reduce(values, axis=None, initial=-np.inf))


def _described(cells: Any, odd: NDArray[np.bool_], cause: str, within: str | None) -> str:
    error = cell_error(cells, odd, cause, within)
    return error.describe(error.place or wording().place(error.row))


def are_usual(utilities: NDArray[np.float64]) -> bool:
    """Whether none needs a second look."""
    return all_within(utilities.ravel(), _LEAST_USUAL, _GREATEST_USUAL)


def check_utilities(
    cells: Any,
    values: NDArray[np.float64],
    unread: Callable[[], Any] = lambda: np.False_,
    within: str | None = None,
) -> None:
    """``unread`` gives the cells that follow a death, and so may hold anything."""
    if are_usual(values):
        return
    read = ~unread()
    cause = "is not a utility, on the scale where full health is 1; a missing one must be blank"
    refuse(cells, read & ((values < _LEAST) | (values > _GREATEST)), cause, within)
    if (odd := read & ((values < _LEAST_USUAL) | (values > _GREATEST_USUAL))).any():
        cause = "is far outside the range of published value sets, but was used"
        warn(DataWarning(_described(cells, odd, cause, within)))


def check_header(header: object, times: Times, unit: str | None) -> bool:
    """Warns of numbers whose column is named for another unit, and says whether it did."""
    named, used = unit_in_header(header), unit_in_header(unit or "years")
    if times.kind != "numbers" or named in (None, used) or not greatest(times.values) > 0:
        return False
    warn(
        TimeWarning(
            f"column {header!r} was read as {used}, but is named for {named}. {option('unit')} "
            "gives the one unit of all times, deaths and the horizon that are plain numbers"
        )
    )
    return True


def check_span(span: float, kind: Kind, longest: float = LIFETIME) -> None:
    """Warns of a follow-up longer than a life, or for plain numbers than ``longest`` years."""
    if kind != "numbers" and span > LIFETIME:
        warn(TimeWarning(f"one patient's times span {span:.0f} years; one may be mistyped"))
    elif kind == "numbers" and span > longest:
        warn(
            TimeWarning(
                f"the times span {span:g} years. Give their unit with {option('unit')}: days, "
                "weeks, months or years"
            )
        )


def check_horizon(
    horizon: float, years: NDArray[np.float64], first: NDArray[np.float64], carried: bool
) -> None:
    """Warns of a horizon that seems to be in another unit than the times, and of late starts.

    ``first`` is each person's first time, and ``carried`` whether the last utility runs on.
    """
    if not len(first := first[~np.isnan(first)]):
        return
    start, last = float(np.quantile(first, 0.5, method="lower")), greatest(years)
    span, second = horizon - start, least(years[years > greatest(first)])
    if (carried and span > 5 * (last - start) > 0) or 0 < 2 * span < second - start < np.inf:
        warn(
            TimeWarning(
                f"the horizon is {horizon:.3g} years, and the visits run from {start:.3g} to "
                f"{last:.3g}. {option('horizon')} is read in the {option('unit')}, or else in years"
            )
        )
    late = int(np.count_nonzero(first - start > _NOTABLE_SHARE * span)) if span > 0 else 0
    if late and start < LATEST_USUAL_START:
        warn(
            TimeWarning(
                f"the first visit of {counted(late, 'patient')} is well after the others', at "
                f"{start:.3g} years, so their QALYs cover less time. Give a missed baseline a "
                "row with a blank utility"
            )
        )


def check_untimed(untimed: NDArray[np.bool_], spans: NDArray[np.float64]) -> None:
    """Warns of patients whose follow-up, ``spans``, is cut short by a visit that has no time."""
    if short := int(np.count_nonzero(untimed & (spans < (1 - _NOTABLE_SHARE) * greatest(spans)))):
        warn(
            TimeWarning(
                f"a visit has no time for {counted(short, 'patient')}, whose QALYs cover less time "
                f"than the others'. Give the end of follow-up as {option('horizon')}"
            )
        )


def check_entry(cells: Any, died: Any, first: Any, entry: Any, within: str | None = None) -> None:
    """Refuses a death before ``entry``, and warns of one between that and the ``first`` visit."""
    if not (early := np.asarray((died < first) & np.isfinite(first))).any():
        return
    cause = "is a death before entry; leave the time of death blank for the living"
    refuse(cells, np.asarray(early & (died < entry)), cause, within)
    cause = "is a death before the first visit, and gives no QALYs"
    warn(DeathWarning(_described(cells, early, cause, within)))


def check_deaths(death: Times, died: NDArray[np.float64], end: float, scale: float) -> None:
    """``died`` is each person's death in years, and ``end`` the latest time of follow-up."""
    if not died.size:
        return
    first, last = least(died), greatest(died)
    if death.kind == "numbers" and first >= 0 and last * scale <= 2:
        given = np.round(died[~np.isnan(died)] * scale, 9)
        codes = set(np.unique(given).tolist())
        all_given = len(given) == died.size > 2
        if codes == {0, 1} or (codes == {1} and len(given) > 2) or (codes == {1, 2} and all_given):
            warn(
                DeathWarning(
                    f"death holds only {' and '.join(f'{code:g}' for code in sorted(codes))}, "
                    "which were taken as times of death. If they say who died, give the time of "
                    "death instead, and leave it blank for the living"
                )
            )
            return
    if -np.inf < end < first < np.inf:
        warn(
            DeathWarning(
                f"every death is after the follow-up, so none counts: the earliest is at "
                f"{first:.3g} years, and the follow-up ends at {end:.3g}. "
                f"Times of death must be in the same unit as the visits: see {option('unit')}"
            )
        )
