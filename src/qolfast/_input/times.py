"""The one reader of times: numbers in a unit, durations, dates, and names such as "week 12"."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from qolfast._input.cells import plain_text, read_number
from qolfast._input.complaints import refuse
from qolfast._input.containers import distinct, is_instance
from qolfast._input.numbers import ANY, FINITE, as_array, read_numbers
from qolfast._input.wording import option
from qolfast.exceptions import UsageError

if TYPE_CHECKING:
    from numpy.typing import NDArray

Kind = Literal["numbers", "durations", "dates", "names"]

DAYS_IN_YEAR = 365.25
IN_A_YEAR = {"years": 1.0, "months": 12.0, "weeks": DAYS_IN_YEAR / 7, "days": DAYS_IN_YEAR}

BASELINE = r"bl|base ?line|screening|before|pre([-_ ].*|op\w*|test|treatment|intervention)?"
_ENTRY = rf"{BASELINE}|(base ?line|enrol+ment|randomi[sz]ation)( visit| assessment)?"
_REDCAP_ARM = r"(?i)_arm_\d+[a-z]?$"
_UNIT = r"(years?|yrs?|months?|mths?|mos?|weeks?|wks?|days?)"
_COUNT = r"((?:(?<!\w)-)?\d+(?:\.\d+)?)"
_FILLER = r"\b(follow[- ]?up|fu|visit|assessment|at)\b"
_ISO_DATE = r"\d{4}-\d\d-\d\d([t ]\d\d:\d\d.*)?"
_OTHER_DATE = r"\d{1,4}[-/. ]?(\d{1,2}|[a-z]{3,9})[-/. ]\d{1,4}( .*)?|\d{1,2}[a-z]{3}\d{2,4}"
_NOT_ISO = "is not a date written year-month-day, as 2021-07-02; no other form is guessed"
_EPOCH = datetime.datetime(1970, 1, 1)
_DAY = datetime.timedelta(days=1)


class Times(NamedTuple):
    """``values`` are years, with NaN for a blank. Dates are days from 1970 until given a start."""

    values: NDArray[np.float64]
    kind: Kind

    def since(self, start: Any) -> NDArray[np.float64]:
        """Years: for dates, from the day ``start``."""
        return (self.values - start) / DAYS_IN_YEAR if self.kind == "dates" else self.values


def quiet(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """With plain NaN for R's NA, a signalling NaN that makes NumPy warn and derails ``fmin``."""
    blank = np.isnan(values)
    return np.where(blank, np.nan, values) if blank.any() else values


def in_a_year(unit: str | None) -> float:
    """How many of the unit make a year. With no unit, times are years."""
    name = "years" if unit is None else str(unit).lower().removesuffix("s") + "s"
    if name not in IN_A_YEAR:
        raise UsageError(f"{option('unit')} is one of {', '.join(IN_A_YEAR)}, not {unit!r}")
    return IN_A_YEAR[name]


def _unit_of(word: str) -> str:
    return next(unit for unit in IN_A_YEAR if unit[0] == word[0])


def unit_in_header(header: object) -> str | None:
    """The unit that a column's name speaks of, as "death_month" does."""
    found = re.findall(r"(?<![a-z])(year|month|week|day)s?(?![a-z])", str(header).lower())
    return _unit_of(found[0]) if len(found) == 1 else None


def without_arm(name: Any) -> Any:
    """A REDCap event's name without its ending, which differs between arms at the same visit."""
    return re.sub(_REDCAP_ARM, "", name.strip()) if isinstance(name, str) else name


def years_in_name(name: Any) -> float | None:
    """The time of a visit named like "baseline", "week 12" or "6_months_arm_1"."""
    text = plain_text(without_arm(name)).replace("_", " ")
    bare = re.sub(_FILLER, "", text).strip()
    if found := re.fullmatch(rf"{_UNIT} ?{_COUNT}", bare.replace("-", " -").replace("  ", " ")):
        # In "month-6" the dash joins; in "day -7" it is a sign.
        count = float(found[2]) if " -" in bare else abs(float(found[2]))
        return count / IN_A_YEAR[_unit_of(found[1])]
    if found := re.fullmatch(rf"{_COUNT}[ -]*{_UNIT}", bare):
        return float(found[1]) / IN_A_YEAR[_unit_of(found[2])]
    return 0.0 if re.fullmatch(_ENTRY, text) else None


def years_in_names(visits: Iterable[Any], header: str) -> NDArray[np.float64] | None:
    """The times of visits in order, if their names give them, as do 0 and 12 in a column "week"."""
    unit, years = unit_in_header(header), []
    for visit in visits:
        number = read_number(visit)
        plain = unit is not None and isinstance(number, int | float)
        years.append(years_in_name(f"{number} {unit}" if plain else visit))
    if not years or None in years:
        return None
    times = np.array(years, np.float64)
    # Calendar years do not start at 0.
    return times if times[0] == 0 and np.all(np.diff(times) > 0) else None


def _read_cell(cell: Any) -> tuple[str, float]:
    """The cell's kind, or "blank", "ambiguous" or "other", and its value."""
    if isinstance(cell, np.datetime64 | np.timedelta64):
        cell = cell.astype(f"{cell.dtype.kind}8[us]").item()
    meaning = read_number(cell)
    if meaning is None:
        return "blank", np.nan
    if not isinstance(meaning, str):
        return "numbers", float(meaning)
    if isinstance(cell, datetime.timedelta):
        return "durations", cell / _DAY / DAYS_IN_YEAR
    if isinstance(cell, datetime.date) or re.fullmatch(_ISO_DATE, meaning):
        try:
            moment = datetime.datetime.fromisoformat(meaning.upper())
        except ValueError:
            return "ambiguous", np.nan
        offset = moment.utcoffset() or datetime.timedelta()
        return "dates", (moment.replace(tzinfo=None) - _EPOCH - offset) / _DAY
    if (years := years_in_name(meaning)) is not None:
        return "names", years
    return "ambiguous" if re.fullmatch(_OTHER_DATE, meaning) else "other", np.nan


def read_times(
    cells: Any, unit: str | None = None, within: str | None = None, *, death: bool = False
) -> Times:
    """A column, or the argument ``within``, of one kind. Only a ``death`` may be infinite."""
    scale, array = in_a_year(unit), as_array(cells, within)
    named = cells if is_instance(cells, "pandas", "Series") else array
    if array.dtype.kind in "mM":
        if np.datetime_data(array.dtype)[0] in "YM":
            cause = "names no day: give whole dates, or times in years or another unit"
            refuse(named, ~np.isnat(array), cause, within)
            return Times(np.full(array.shape, np.nan), "numbers")
        if array.dtype.kind == "M":
            days = (array - np.datetime64(0, "D")) / np.timedelta64(1, "D")
            return Times(np.asarray(days), "dates")
        return Times(np.asarray(array / np.timedelta64(1, "D") / DAYS_IN_YEAR), "durations")
    if death and array.dtype.kind in "bO":
        flags = np.reshape([isinstance(cell, bool | np.bool_) for cell in array.flat], array.shape)
        refuse(named, flags, "is true or false, not a time of death in years", within)
    if array.dtype.kind == "O" and (found := _read_objects(array, named, within)):
        return found
    numbers = quiet(read_numbers(named, within, limits=ANY if death else FINITE))
    if (packed := (numbers > 19_000_100) & (numbers < 22_000_000)).any():
        refuse(named, np.asarray(packed), _NOT_ISO, within)  # such as 20210702
    return Times(numbers if scale == 1 else np.asarray(numbers / scale), "numbers")


def _read_objects(array: NDArray[Any], named: Any, within: str | None) -> Times | None:
    """None unless the cells are dates, durations or names."""
    try:
        labels, places = distinct(array.ravel())
    except TypeError:
        return None
    read = [*map(_read_cell, labels), ("blank", np.nan)]
    kinds, places = np.array([kind for kind, _ in read]), places.reshape(array.shape)
    refuse(named, np.asarray((kinds == "ambiguous")[places]), _NOT_ISO, within)
    choices: dict[Kind, str] = {
        "dates": "a date",
        "durations": "a duration",
        "names": "a name that gives a time, such as 'week 12'",
    }
    for kind, wanted in choices.items():
        if kind in kinds:
            odd = np.asarray(~np.isin(kinds, [kind, "blank"])[places])
            refuse(named, odd, f"is not {wanted}, as others here are", within)
            return Times(np.asarray(np.array([value for _, value in read])[places]), kind)
    return None
