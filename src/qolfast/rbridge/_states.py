"""What an R user holds, as something that ``qolfast.score`` reads, without copying numbers."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qolfast._input.cells import read_level
from qolfast._input.columns import find_states, matches, names_dimensions
from qolfast._input.containers import INSTRUMENT, Columns
from qolfast._input.instruments import MAX_CODE_DIGITS, Instrument
from qolfast._input.wording import shown, warn, wording
from qolfast.exceptions import ColumnsWarning, DataError, UsageError
from qolfast.rbridge._from_r import (
    array_of,
    by_name,
    categorical,
    is_time,
    labels_of,
    numbers_of,
    option,
    series_of,
    variable_of,
)
from qolfast.rbridge._vectors import CHARACTER, LIST, LOGICAL, NA_INTEGER, NULL, Vector

# A longer vector is not one person's answers: its names are people's, and are left unread.
LONGEST_RECORD = 200

_CODES_AT_A_TIME = 1 << 15  # take() widens its indices to 64 bits: this many stay in cache
_DIGITS = re.compile(rf"[1-9][0-9]{{0,{MAX_CODE_DIGITS - 1}}}")


def cells(vector: Vector) -> NDArray[Any]:
    """Levels or codes, flat. NA_INTEGER among them is missing; factors go by label."""
    if not vector.is_atomic():
        raise DataError("states are numbers, text or factors, not a list or another kind of object")
    if (labels := labels_of(vector)) is not None:
        return _by_label(labels, vector.buffer())
    if vector.type == LOGICAL or is_time(vector):
        # As objects, so that TRUE or a date is refused and not taken for its number.
        return np.array(array_of(vector).tolist(), object)
    return numbers_of(vector)


def _by_label(labels: list[str | None], codes: NDArray[Any]) -> NDArray[Any]:
    """Each label is read once. If one is more than plain digits, the scorer reads them all."""
    if not all(not label or _DIGITS.fullmatch(label) for label in labels):
        return np.array(labels, object).take(codes, mode="clip")
    numbers = [int(label) if label else NA_INTEGER for label in labels]
    if numbers[1:] == list(range(1, len(numbers))):
        return codes
    table = np.array(numbers, np.int32 if max(numbers) < -NA_INTEGER else np.int64)
    return spread(table, codes, np.empty(len(codes), table.dtype))


def spread(by_label: NDArray[Any], codes: NDArray[Any], out: NDArray[Any]) -> NDArray[Any]:
    """Fills ``out`` with each code's entry of a table that is laid out as ``labels_of`` is."""
    for start in range(0, len(codes), _CODES_AT_A_TIME):
        part = slice(start, start + _CODES_AT_A_TIME)
        by_label.take(codes[part], out=out[part], mode="clip")
    return out


def _list_table(vector: Vector, names: list[str], chooser: object) -> Columns:
    def read(j: int) -> Any:
        column = vector.element(j)
        if not column.is_atomic() or column.shape()[1:] not in ((), (1,)):
            raise DataError(f"column {names[j]!r} is not a vector of numbers or text, or a factor")
        if j not in choosers:
            return cells(column)
        return categorical(column) if column.type == CHARACTER else series_of(column)

    choosers = () if chooser is None else matches(names, chooser)
    attrs = {INSTRUMENT: stated[0]} if (stated := vector.strings(INSTRUMENT)) else None
    return Columns(names, read, lambda j: variable_of(vector.element(j)), attrs)


def _is_automatic(names: Sequence[str]) -> bool:
    """Whether R made these names up, as as.data.frame() and expand.grid() do."""
    return any(
        all(name == f"{stem}{j}" for j, name in enumerate(names, 1)) for stem in ("V", "X", "Var")
    )


def _names_dimensions(names: Sequence[str], instrument: Instrument) -> bool:
    """Whether any dimension is named: then order says nothing, and the others must be too."""
    return names_dimensions(names, instrument) or any(map(instrument.dimension, names))


def _holds_codes(cells: NDArray[Any], instrument: Instrument) -> bool:
    """Whether the numbers among ``cells`` are all too long for levels."""
    read = [read_level(cell, code=True) for cell in cells.tolist() if cell != NA_INTEGER]
    numbers = [number for number in read if isinstance(number, int | float)]
    return bool(numbers) and min(numbers) >= 10 ** (len(instrument.levels) - 1)


def _doubt_positions(headers: Sequence[str], instrument: Instrument) -> None:
    if any(headers) and not _is_automatic(headers):
        warn(
            ColumnsWarning(
                f"the columns {shown(headers)} were taken by position, as "
                f"{', '.join(instrument.dimensions)}. Say that this is right, or give another "
                f"order, with {wording().option('columns')}"
            )
        )


def read_columns(columns: Vector, headers: Sequence[Any]) -> Any:
    """The ``columns`` argument, with positions from 1 turned into headers."""
    if columns.type == NULL:
        return None
    chosen = option(columns)
    chosen = list(chosen.values()) if isinstance(chosen, dict) else chosen
    chosen = chosen if isinstance(chosen, list) else [chosen]
    for j, item in enumerate(chosen):
        if not isinstance(item, str):
            if isinstance(item, bool) or item not in range(1, len(headers) + 1):
                raise UsageError(f"columns holds {item}; the positions are 1 to {len(headers)}")
            chosen[j] = headers[int(item) - 1]
    dimensions = columns.strings("names")
    return chosen if dimensions is None else dict(zip(dimensions, chosen, strict=True))


def read_missing(missing: Vector) -> list[Any]:
    """The ``missing`` argument, and R's integer NA."""
    codes = by_name(missing) if missing.type == LIST else option(missing)
    codes = codes if isinstance(codes, list) else [codes]
    return [NA_INTEGER, *(code for code in codes if code is not None and code == code)]


def read_array(x: Vector, instrument: Instrument | None) -> NDArray[Any]:
    """A vector, matrix or array. Past two axes, names along the last put it in code order."""
    array = cells(x).reshape(x.shape(), order="F")
    names = x.column_names() if array.ndim > 2 else None
    if names and instrument and _names_dimensions(names, instrument):
        order = list(find_states(names, instrument, None).states)
        if order != list(range(len(names))):
            return array[..., order]
    return array


def read_states(
    x: Vector, instrument: Instrument | None, columns: Vector, chooser: object = None
) -> tuple[Any, Any]:
    """``x`` and ``columns`` for the scorer. The column ``chooser`` names each row's value set."""
    if x.type == NULL:
        raise UsageError("the states are NULL; is a column's name misspelt?")
    if x.type == LIST:
        names = x.strings("names")
        if names is None:
            raise UsageError("a list of states needs names, one for each dimension")
        chosen = read_columns(columns, names)
        if chosen is None and names and _is_automatic(names):
            chosen = names
        return _list_table(x, names, chooser), chosen

    array = read_array(x, instrument)
    headers: Sequence[Any] | None = None
    if array.ndim == 2:
        headers = x.column_names()
    elif array.ndim == 1 and len(array) <= LONGEST_RECORD:
        headers = x.strings("names")
    if columns.type == NULL and chooser is None:
        if not (headers and instrument):
            return array, None
        if not _names_dimensions(headers, instrument):
            if array.ndim == 2 and len(headers) == len(instrument.levels):
                _doubt_positions(headers, instrument)
            return array, None
        # Among the states of a Markov model, PD is progressed disease and not pain.
        some_named = array.ndim == 1 and not names_dimensions(headers, instrument)
        if some_named and _holds_codes(array, instrument):
            return array, None
    elif headers is None:
        if array.ndim != 2:
            raise UsageError("only a data frame or a matrix has columns to choose")
        headers = range(1, array.shape[1] + 1)
    rows = np.atleast_2d(array)
    return Columns(headers, lambda j: rows[:, j]), read_columns(columns, headers)
