"""Dates, times and durations as SPSS, Stata and SAS store them: a number and a display format."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

_DAY = 86_400_000_000  # in microseconds, as are the units below
_FARTHEST = 9e18  # that 64 bits hold, less the days between the epochs
_PYTHON_DAYS = range(-719_162, 2_932_897)  # the years 1 to 9999


@dataclass(frozen=True)
class Clock:
    epoch: int  # in days from 1970
    date_unit: int
    time_unit: int
    patterns: dict[str, str]  # the formats that show each kind, in the order in which to try them
    formats: dict[str, str]  # the one that is written for each kind

    def kind_of(self, display: str | None) -> str | None:
        """Whether a format shows a ``"date"``, ``"moment"`` or ``"time"``."""
        return next((k for k, p in self.patterns.items() if re.fullmatch(p, display or "")), None)

    def read(self, numbers: NDArray[np.float64], kind: str) -> pa.Array | None:
        """The plainest type that holds every value, if one does."""
        absent = np.isnan(numbers)
        unit = self.date_unit if kind == "date" else self.time_unit
        numbers = np.where(absent, 0, numbers)
        if (abs(numbers) > _FARTHEST / unit).any():
            return None
        whole = np.floor(numbers)
        rest = (numbers - whole) * unit
        # Seconds since 1582 are 2 µs apart in a double, so a millisecond would arrive blurred.
        rounded = np.rint(rest / 1000) * 1000
        rest = np.where(whole + rounded / unit == numbers, rounded, np.rint(rest))
        micro = whole.astype(np.int64) * unit + rest.astype(np.int64)
        if kind == "time" and ((micro >= 0) & (micro < _DAY)).all():
            return pa.array(micro, pa.time64("us"), mask=absent)
        if kind == "time" and "duration" in self.formats:
            return pa.array(micro, pa.duration("us"), mask=absent)
        micro += self.epoch * _DAY
        days, part = np.divmod(micro, _DAY)
        if part.any() or not all(int(day) in _PYTHON_DAYS for day in _ends(days)):
            return pa.array(micro, pa.timestamp("us"), mask=absent)
        return pa.array(days.astype(np.int32), pa.date32(), mask=absent)

    def write(self, column: pa.Array) -> tuple[NDArray[np.float64], str] | None:
        """The numbers and their format, unless the package has nothing for this type."""
        kind = _kind_of_type(column.type)
        if kind not in self.formats:
            return None
        unit = self.date_unit if kind == "date" else self.time_unit
        origin = self.epoch * _DAY if kind in ("date", "moment") else 0
        whole, rest = np.divmod(_microseconds(column) - origin, unit)
        absent = column.is_null().to_numpy(zero_copy_only=False)
        return np.where(absent, np.nan, whole + rest / unit), self.formats[kind]

    def holds(self, column: pa.Array, numbers: NDArray[np.float64]) -> bool:
        """Whether ``numbers``, as ``write`` gave them, read back as ``column``."""
        kind = _kind_of_type(column.type)
        back = self.read(numbers, kind if kind in ("date", "moment") else "time")
        if back is None or (getattr(column.type, "unit", "") == "ns" and any_ticks(column, 1000)):
            return False
        return bool((_microseconds(back) == _microseconds(column)).all())


def _ends(values: NDArray[np.int64]) -> tuple[np.int64, ...]:
    return (values.min(), values.max()) if len(values) else ()


def _kind_of_type(kind: pa.DataType) -> str:
    if pa.types.is_timestamp(kind):
        return "moment" if kind.tz is None else ""
    tests = {"date": pa.types.is_date, "time": pa.types.is_time, "duration": pa.types.is_duration}
    return next((name for name, test in tests.items() if test(kind)), "")


def ticks(column: pa.Array) -> tuple[NDArray[np.int64], int]:
    """A temporal column's counts, with 0 for null, and the nanoseconds in each."""
    kind = column.type
    unit = getattr(kind, "unit", "day" if kind == pa.date32() else "ms")
    size = {"day": _DAY * 1000, "s": 10**9, "ms": 10**6, "us": 1000, "ns": 1}[unit]
    counts = column.view(pa.int32() if kind.bit_width == 32 else pa.int64())
    return counts.fill_null(0).to_numpy().astype(np.int64), size


def any_ticks(column: pa.Array, nanoseconds: int) -> bool:
    """Whether a temporal column has a value that is no whole number of ``nanoseconds``."""
    counts, size = ticks(column)
    return size < nanoseconds and bool((counts % (nanoseconds // size)).any())


def _microseconds(column: pa.Array) -> NDArray[np.int64]:
    counts, size = ticks(column)
    return counts * (size // 1000) if size > 1 else counts // 1000


_WIDTH = r"\d*\.?\d*"
CLOCKS = {
    "SPSS": Clock(
        -141_428,
        10**6,
        10**6,
        {
            "date": f"[AEJS]?DATE{_WIDTH}",
            "moment": f"(DATETIME|YMDHMS){_WIDTH}",
            "time": f"[DM]?TIME{_WIDTH}",
        },
        {"date": "DATE11", "moment": "DATETIME20", "time": "TIME8", "duration": "TIME12"},
    ),
    "Stata": Clock(
        -3653,
        _DAY,
        1000,
        {"date": "%-?t?d.*", "time": r"%-?tcHH:MM(:SS(\.s+)?)?", "moment": "%-?t[cC].*"},
        {"date": "%td", "moment": "%tc", "time": "%tcHH:MM:SS"},
    ),
    "SAS": Clock(
        -3653,
        _DAY,
        10**6,
        {
            "date": f"(DATE|WEEKDAT[EX]|WORDDAT[EX]|(MMDDYY|DDMMYY|YYMMDD)[BCDNPS]?"
            f"|(E|B|IS)8601DA){_WIDTH}",
            "moment": f"(DATETIME|DATEAMPM|MDYAMPM|(E|B|IS)8601D[TN]){_WIDTH}",
            "time": f"(TIME|HHMM|TOD|TIMEAMPM|(E|B|IS)8601TM){_WIDTH}",
        },
        {"date": "DATE9", "moment": "DATETIME20", "time": "TIME8", "duration": "TIME12"},
    ),
}
