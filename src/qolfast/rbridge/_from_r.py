"""R's values as Python's. Numbers may share R's memory, so copy whatever outlives the call."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from qolfast._input.containers import INSTRUMENT
from qolfast._input.guards import keep_doubtful_labels
from qolfast._input.legend import UNDECLARED, Variable
from qolfast.exceptions import DataError
from qolfast.rbridge._stored import CLASS, restore
from qolfast.rbridge._vectors import (
    CHARACTER,
    DOUBLE,
    INTEGER,
    LIST,
    LOGICAL,
    NA_INTEGER,
    NULL,
    Vector,
)

if TYPE_CHECKING:
    import pandas as pd

_NA_INTEGER64 = -(2**63)
_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}


def labels_of(vector: Vector) -> list[str | None] | None:
    """What each code of a factor or of text stands for, or None for any other vector.

    The first entry is for NA, which ``take(codes, mode="clip")`` reaches.
    """
    if vector.type == CHARACTER:
        declared = vector.strings("na_values") or ()
        return [None, *(None if word in declared else word for word in vector.words())]
    if "factor" not in vector.classes:
        return None
    levels = vector.attribute("levels")
    if vector.type != INTEGER or levels is None or levels.type != CHARACTER:
        raise DataError("a factor has no levels")
    if vector.buffer().max(initial=0) > levels.length:
        raise DataError("a factor has a code beyond its levels")
    return [None, *levels.text()]


def _declared(vector: Vector, numbers: NDArray[Any]) -> NDArray[np.bool_]:
    """Which of ``numbers`` SPSS declares missing in ``vector``."""
    absent = np.zeros(len(numbers), bool)
    if (values := vector.attribute("na_values")) is not None:
        absent |= np.isin(numbers, values.buffer())
    if (bounds := vector.attribute("na_range")) is not None:
        low, high = bounds.buffer()
        absent |= (low <= numbers) & (numbers <= high)
    return absent


def numbers_of(vector: Vector) -> NDArray[Any]:
    """The buffer, in place where it can be. An integer NA stays NA_INTEGER.

    Labelled numbers (haven) are read by value, less those that SPSS declares missing.
    """
    array = vector.buffer()
    if "integer64" in vector.classes:
        array = array.view(np.int64)
        return np.where(array == _NA_INTEGER64, NA_INTEGER, array)
    if vector.attribute("na_values") is None and vector.attribute("na_range") is None:
        return array
    return np.where(
        _declared(vector, array), NA_INTEGER if vector.type == INTEGER else np.nan, array
    )


def is_time(vector: Vector) -> bool:
    return not {"Date", "POSIXct", "difftime"}.isdisjoint(vector.classes)


def _times(vector: Vector) -> NDArray[Any]:
    unit = "days" if "Date" in vector.classes else (vector.strings("units") or ["secs"])[0]
    counts = vector.buffer()
    known = np.isfinite(counts) & ((counts != NA_INTEGER) | (vector.type != INTEGER))
    micros = np.where(known, counts, 0) * (1e6 * _SECONDS[unit])
    ticks = np.where(known, micros.round().astype(np.int64), _NA_INTEGER64)  # which is NaT
    return ticks.view("m8[us]" if "difftime" in vector.classes else "M8[us]")


def array_of(vector: Vector) -> NDArray[Any]:
    """A flat array. Whole numbers and logicals with an NA among them are masked."""
    if (labels := labels_of(vector)) is not None:
        return np.array(labels, object).take(vector.buffer(), mode="clip")
    if is_time(vector):
        return _times(vector)
    array = numbers_of(vector)
    if array.dtype.kind != "i":
        return array
    absent = array == NA_INTEGER
    array = array != 0 if vector.type == LOGICAL else array
    return np.ma.MaskedArray(array, absent) if absent.any() else array


def categorical(vector: Vector) -> Any:
    """A factor or text as a pandas Categorical."""
    import pandas as pd

    positions, categories = pd.factorize(np.array(labels_of(vector), object))
    codes = positions.take(vector.buffer(), mode="clip")
    return pd.Categorical.from_codes(codes, pd.Index(categories), "ordered" in vector.classes)


def variable_of(vector: Vector) -> Variable:
    """The value labels of a labelled vector (haven), less those of values declared missing."""
    labels = vector.attribute("labels") if vector.is_atomic() else None
    if labels is None or labels.type not in (INTEGER, DOUBLE):
        return UNDECLARED
    codes = labels.buffer()
    named = zip(
        codes.tolist(), labels.strings("names") or (), _declared(vector, codes), strict=False
    )
    return Variable(None, {code: text for code, text, absent in named if text and not absent})


def series_of(vector: Vector) -> Any:
    """A column as pandas would hold it."""
    import pandas as pd

    if "factor" in vector.classes:
        return categorical(vector)
    array = array_of(vector)
    if isinstance(array, np.ma.MaskedArray):
        nullable = pd.arrays.BooleanArray if vector.type == LOGICAL else pd.arrays.IntegerArray
        return nullable(np.array(array.data), np.ma.getmaskarray(array))
    if "POSIXct" in vector.classes:
        moments = pd.DatetimeIndex(array, tz="UTC")
        try:
            return moments.tz_convert((vector.strings("tzone") or [""])[0] or "UTC")
        except (KeyError, ValueError):  # R takes any text for a zone; the moments are the same
            return moments
    return array


def data_frame(vector: Vector, *, whole: bool = False) -> pd.DataFrame:
    """The plain columns. With ``whole``, row names are kept, and a nested column is an error."""
    import pandas as pd

    names, columns, variables = [], [], []
    for name, column in zip(vector.strings("names") or (), vector.elements(), strict=True):
        if column.is_atomic() and column.shape()[1:] in ((), (1,)):
            names.append(name)
            variables.append(variable_of(column))
            columns.append(series_of(column))
        elif whole:
            raise DataError(f"column {name!r} is a list or a matrix, which has no counterpart")
    index = vector.strings("row.names") if whole else None
    frame = pd.DataFrame(dict(enumerate(columns)), index).set_axis(names, axis=1)
    keep_doubtful_labels(frame, variables)
    if stated := vector.strings(INSTRUMENT):
        frame.attrs[INSTRUMENT] = stated[0]
    return frame


def from_r(vector: Vector) -> Any:
    """NULL is None, one element a scalar, a list a list or dict, and any other vector an array."""
    if vector.type == NULL:
        return None
    if CLASS in vector.classes:
        return restore(str(from_r(vector.fields()["definition"])))
    if "data.frame" in vector.classes:
        return data_frame(vector, whole=True)
    if vector.type == LIST:
        items = [from_r(item) for item in vector.elements()]
        names = vector.strings("names")
        if names is not None and len(set(names)) < len(names):
            raise DataError("a list has the same name twice")
        return items if names is None else dict(zip(names, items, strict=True))
    array = array_of(vector).reshape(vector.shape(), order="F")
    if array.shape == (1,):
        return array[0] if is_time(vector) else array.tolist()[0]
    return array


def option(vector: Vector) -> Any:
    """``from_r`` with lists for arrays. R writes whole numbers as doubles; here they are ints."""
    if not vector.is_atomic():
        return from_r(vector)
    items = [
        int(item) if isinstance(item, float) and item.is_integer() else item
        for item in array_of(vector).tolist()
    ]
    return items[0] if len(items) == 1 else items


def by_name(vector: Vector) -> Any:
    """An argument as a mapping if it has names throughout, and else as ``option`` reads it."""
    names = vector.strings("names")
    if vector.type == LIST:
        items = [by_name(item) for item in vector.elements()]
    elif names:
        items = _several(option(vector))
    else:
        return option(vector)
    if names and all(names) and len(set(names)) == len(names):
        return dict(zip(names, items, strict=True))
    pairs = zip(names or [""] * len(items), items, strict=True)
    return [x for name, item in pairs for x in ([{name: item}] if name else _several(item))]


def _several(item: Any) -> list[Any]:
    return item if isinstance(item, list) else [item]
