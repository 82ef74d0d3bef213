"""Python's values as R's: arrays become vectors and matrices, DataFrames become data frames."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from qolfast._core.value_set import ValueSet
from qolfast._input.containers import INSTRUMENT
from qolfast.exceptions import DataError
from qolfast.rbridge._stored import CLASS, describe
from qolfast.rbridge._vectors import DOUBLE, INTEGER, LIST, LOGICAL, NA_INTEGER, Handle, Heap

if TYPE_CHECKING:
    import pandas as pd

_SCALARS = (bool, int, float, str, np.generic)
_EXACT_IN_A_DOUBLE = 2**53


def to_r(heap: Heap, value: Any) -> Handle:
    """A copy of ``value`` in R. None is NULL on its own and NA in a list of scalars."""
    if isinstance(value, Handle):
        return value
    if value is None:
        return heap.null()
    if isinstance(value, ValueSet):
        return named_list(heap, describe(value), CLASS)
    if isinstance(value, Mapping):
        return named_list(heap, value)
    if isinstance(value, _SCALARS):
        return _scalars(heap, [value], {})
    if isinstance(value, list | tuple | range):
        if all(item is None or isinstance(item, _SCALARS) for item in value):
            return _scalars(heap, list(value), {})
        return heap.vector(LIST, [to_r(heap, item) for item in value])
    if isinstance(value, np.ndarray):
        return _array(heap, np.ma.getdata(value), np.ma.getmask(value))
    if "pandas" in sys.modules:
        import pandas as pd

        if isinstance(value, pd.DataFrame):
            return _data_frame(heap, value)
        if isinstance(value, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
            return _series(heap, pd.Series(value))
    raise DataError(f"R has no counterpart of a {type(value).__name__}")


def named_list(heap: Heap, fields: Mapping[Any, Any], *classes: str) -> Handle:
    return heap.record({str(key): to_r(heap, item) for key, item in fields.items()}, classes)


def _scalars(heap: Heap, items: list[Any], attributes: dict[str, Handle]) -> Handle:
    """Like R's c(): any text makes it all text."""
    present = [item for item in items if item is not None]
    if not all(isinstance(item, int | float | np.number | np.bool_) for item in present):
        return heap.text([None if item is None else str(item) for item in items], attributes)
    numbers = np.array([False if item is None else item for item in items] or np.empty(0, bool))
    absent = np.array([item is None for item in items], bool)
    return _numbers(heap, numbers, absent, attributes)


def _numbers(heap: Heap, array: NDArray[Any], absent: Any, attributes: dict[str, Handle]) -> Handle:
    kind = array.dtype.kind
    if kind == "f":
        r_type = DOUBLE
    elif kind == "b":
        r_type = LOGICAL
    else:
        array = np.where(absent, 0, array)
        largest = max(-int(array.min(initial=0)), int(array.max(initial=0)))
        if largest > _EXACT_IN_A_DOUBLE:
            # A state code of 17 or 18 digits would change as a double.
            words = np.where(absent, np.array(None), array.astype(str)).ravel(order="F")
            return heap.text(words.tolist(), attributes)
        r_type = INTEGER if largest < -NA_INTEGER else DOUBLE
    if np.any(absent):
        array = np.where(absent, np.float64(np.nan if r_type == DOUBLE else NA_INTEGER), array)
    return heap.vector(r_type, array, attributes)


def _array(heap: Heap, array: NDArray[Any], absent: Any) -> Handle:
    attributes = {"dim": heap.vector(INTEGER, array.shape)} if array.ndim > 1 else {}
    if array.dtype.kind in "biuf":
        return _numbers(heap, array, absent, attributes)
    if array.dtype.kind not in "OUT":
        raise DataError(f"R has no counterpart of an array of {array.dtype}")
    items = np.where(absent, np.array(None), array.astype(object)).ravel(order="F").tolist()
    return _scalars(heap, items, attributes)


def _series(heap: Heap, series: pd.Series[Any]) -> Handle:
    import pandas as pd

    absent = series.isna().to_numpy()
    if isinstance(series.dtype, pd.CategoricalDtype):
        classes = ["ordered", "factor"] if series.cat.ordered else ["factor"]
        levels = [str(level) for level in series.cat.categories]
        attributes = {"levels": heap.text(levels), "class": heap.text(classes)}
        return _numbers(heap, series.cat.codes.to_numpy(np.int32) + 1, absent, attributes)
    kind = series.dtype.kind
    if kind in "mM":
        return _times(heap, series)
    if kind in "biuf":
        dtype, filler = ("bool", False) if kind == "b" else (f"{kind}8", 0)
        return _numbers(heap, series.to_numpy(dtype, na_value=filler), absent, {})
    if pd.api.types.is_string_dtype(series.dtype) and series.dtype != object:
        return heap.text(np.where(absent, np.array(None), series.to_numpy(object)).tolist())
    return _array(heap, series.to_numpy(object), absent)


def _times(heap: Heap, series: pd.Series[Any]) -> Handle:
    import pandas as pd

    if series.dtype.kind == "m":
        attributes = {"units": heap.text(["secs"]), "class": heap.text(["difftime"])}
    else:
        zone = series.dt.tz
        series = series - pd.Timestamp(0, unit="s", tz=zone)
        if zone is None and not (series.dt.total_seconds() % 86400 > 0).any():
            days = series.dt.total_seconds() / 86400
            return heap.vector(DOUBLE, days, {"class": heap.text(["Date"])})
        name = getattr(zone, "key", None) or getattr(zone, "zone", "UTC")  # zoneinfo's, or pytz's
        attributes = {
            "tzone": heap.text([name]),
            "class": heap.text(["POSIXct", "POSIXt"]),
        }
    return heap.vector(DOUBLE, series.dt.total_seconds(), attributes)


def _data_frame(heap: Heap, frame: pd.DataFrame) -> Handle:
    """A named index becomes columns, distinct text labels become row names; others are dropped."""
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    index = frame.index
    if len(index) and index.inferred_type == "string" and index.is_unique and not index.hasnans:
        rows = heap.text(index.tolist())
    else:
        rows = heap.vector(INTEGER, [NA_INTEGER, -len(frame)] if len(frame) else [])
    attributes = {
        "names": heap.text([str(name) for name in frame.columns]),
        "row.names": rows,
        "class": heap.text(["data.frame"]),
    }
    if frame.attrs.get(INSTRUMENT):
        attributes[INSTRUMENT] = heap.text([frame.attrs[INSTRUMENT]])
    return heap.vector(LIST, [_series(heap, column) for _, column in frame.items()], attributes)
