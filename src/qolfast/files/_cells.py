"""Converts columns between text and types, where that changes no cell's meaning."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from qolfast._input.cells import cell_text
from qolfast.exceptions import DataError
from qolfast.files._clock import ticks

# A float holds 15 digits exactly; a longer whole number, or a leading zero, marks an id.
_WHOLE = r"^-?(0|[1-9][0-9]{0,14})$"
NUMBER = r"^-?((0|[1-9][0-9]{0,14})(\.[0-9]+)?|\.[0-9]+)([eE][-+]?[0-9]{1,2})?$"
# Some 30,000 years from 1970. Past them Arrow writes a complaint in place of the date.
_ARROW_NANOSECONDS = 9.5e20


def is_text(kind: pa.DataType) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.string_view())


def with_nulls(values: np.ndarray) -> pa.Array:
    """Doubles, with null for NaN. Arrow's ``from_pandas`` takes ten times as long."""
    values = np.ascontiguousarray(values, np.float64)
    present = pa.py_buffer(np.packbits(values == values, bitorder="little"))
    return pa.Array.from_buffers(pa.float64(), len(values), [present, pa.py_buffer(values)])


def from_values(values: Sequence[Any]) -> pa.Array:
    """A typed column if all ``values`` are of one kind, and otherwise their text."""
    kinds = {type(value) for value in values} - {type(None)}
    present = (value for value in values if value is not None)
    if kinds == {datetime.datetime} and all(value.time() == datetime.time() for value in present):
        return pa.array([value and value.date() for value in values])
    if kinds == {datetime.time, datetime.timedelta}:  # as a workbook has 12 hours and 36
        midnight = datetime.datetime.min
        return pa.array(
            [
                datetime.datetime.combine(midnight, v) - midnight
                if isinstance(v, datetime.time)
                else v
                for v in values
            ]
        )
    if len(kinds) == 1 or kinds == {int, float}:
        try:
            return pa.array(values)
        except (OverflowError, pa.ArrowInvalid):  # a whole number that the type cannot hold
            pass
    return pa.array([None if value is None else cell_text(value) for value in values], pa.string())


def _hours(count: int, size: int) -> str:
    """A duration of ``count`` times ``size`` nanoseconds, such as ``25:00:00``."""
    seconds, fraction = divmod(abs(count) * size, 10**9)
    text = f"{'-' * (count < 0)}{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return text + f".{fraction:09}".rstrip("0").rstrip(".")


def _time_text(column: pa.Array) -> pa.Array:
    counts, size = ticks(column)
    absent = column.is_null().to_numpy(zero_copy_only=False)
    if pa.types.is_duration(column.type):
        return pa.array(
            [_hours(count, size) for count in counts.tolist()], pa.string(), mask=absent
        )
    if (abs(counts * float(size)) > _ARROW_NANOSECONDS).any():
        zoned = getattr(column.type, "tz", None)
        zone: Any = "UTC" if zoned else "naive"
        stamps = np.datetime_as_string(column.to_numpy(zero_copy_only=False), timezone=zone)
        text = pc.replace_substring(pa.array(stamps.tolist(), pa.string(), mask=absent), "T", " ")
    else:
        text = column.cast(pa.string())
    if pa.types.is_date(column.type):
        return text
    return pc.replace_substring_regex(text, r"\.0+(Z|[-+]\d+|)$", r"\1")


def to_text(column: pa.Array) -> pa.Array:
    """``column`` as strings, with nulls kept. Numbers take the shortest form that reads back."""
    kind = column.type
    if pa.types.is_dictionary(kind):
        return to_text(column.dictionary).take(column.indices)
    if pa.types.is_floating(kind):
        text = column.cast(pa.string())
        # Arrow writes 1e+10 for 10000000000, and statistical packages keep ids in floats.
        if not pc.any(pc.match_substring(text, "e+")).as_py():
            return text
        column = text.cast(pa.float64())
    elif pa.types.is_temporal(kind) and not pa.types.is_interval(kind):
        return _time_text(column)
    elif not isinstance(kind, pa.BaseExtensionType):
        try:
            return column.cast(pa.string())
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):  # nested, or bytes that are no text
            pass
    try:
        values = column.to_pylist()
    except (OverflowError, ValueError) as error:  # a far date inside a list
        raise DataError(f"a column of {kind} cannot be written as text: {error}") from error
    return pa.array([None if value is None else cell_text(value) for value in values], pa.string())


def to_numbers(column: pa.Array, decimal: str, missing: frozenset[str]) -> pa.Array:
    """A text ``column`` as numbers if every cell is a number or in ``missing``; else as it is."""
    if not is_text(column.type):
        return column
    text = pc.utf8_trim_whitespace(column.cast(pa.string()))
    absent = pc.is_in(pc.utf8_lower(text), pa.array(sorted(missing), pa.string()))
    text = pc.if_else(absent, None, text)
    if decimal == ",":
        if pc.any(pc.match_substring_regex(text, r"^-?[1-9][0-9]{0,2}\.[0-9]{3}$")).as_py():
            return column  # 1.234 may be a thousand and more
        text = pc.replace_substring(text, ",", ".")
    for pattern, kind in ((_WHOLE, pa.int64()), (NUMBER, pa.float64())):
        if pc.all(pc.match_substring_regex(text, pattern)).as_py():
            return text.cast(kind)
    return column


def merged_spellings(text: pa.Array, numbers: pa.Array) -> list[str]:
    """Two cells, such as ``1.1`` and ``1.10``, that are one fraction once they are ``numbers``."""
    if not pa.types.is_floating(numbers.type):
        return []
    fractions = pc.not_equal(numbers, pc.floor(numbers))
    padded = pc.and_(fractions, pc.ends_with(text, "0"))
    if not pc.any(padded).as_py():
        return []
    cells = pc.utf8_trim_whitespace(text.filter(fractions)).unique()
    stems = pc.utf8_rtrim(cells, "0")
    counts = stems.value_counts()
    repeated = counts.field("values").filter(pc.greater(counts.field("counts"), 1))
    return cells.filter(pc.equal(stems, repeated[0])).to_pylist()[:2] if len(repeated) else []
