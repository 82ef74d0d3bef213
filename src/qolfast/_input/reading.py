"""Works out what a caller means: one state, codes, a matrix of levels or a table."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from qolfast._input.audit import valid_levels
from qolfast._input.coding import PLAIN, Coding
from qolfast._input.columns import Found, find_by_questions, find_states, names_dimensions
from qolfast._input.complaints import wrong_length
from qolfast._input.containers import (
    RESHAPED,
    Columns,
    attrs_of,
    column_at,
    headers_of,
    is_instance,
    variable_at,
)
from qolfast._input.exports import declared_by_header, extra_header_rows
from qolfast._input.instruments import Instrument
from qolfast._input.instruments import instrument as find_instrument
from qolfast._input.legend import Legend, Variable
from qolfast._input.states import Origin, States
from qolfast._input.wording import option
from qolfast._kernels.cells import read_objects
from qolfast._kernels.source import is_readable
from qolfast.exceptions import ColumnsNotFoundError, DataError, InvalidStateError, UsageError

if TYPE_CHECKING:
    from numpy.typing import NDArray


def _is_scalar(value: object) -> bool:
    return isinstance(value, (str, bytes)) or not hasattr(value, "__iter__")


def _is_one_state(items: list[Any], instrument: Instrument, coding: Coding) -> bool:
    """Whether as many items as there are dimensions are one state's levels, and not codes."""
    size, legend = len(instrument.levels), Legend(instrument, 0, coding)
    values, absent = read_objects(items, coding.missing.numbers, legend.read)
    given = values[absent == 0]
    return size > 1 and bool(((given >= 0) & (given <= 9)).any() and given.max() < 10 ** (size - 1))


def _single(states: States) -> States:
    states.shape = ()
    return states


def _declared(table: Any, headers: list[Any], places: Sequence[int]) -> list[Variable]:
    """What the table says of these columns. Empty if it is of a kind that says nothing."""
    if rows := extra_header_rows(table, headers):
        return [declared_by_header(table, headers, at, rows) for at in places]
    declares = isinstance(table, Columns) or attrs_of(table)
    return [variable_at(table, headers, at) for at in places] if declares else []


def locate(table: Any, headers: list[Any], instrument: Instrument, coding: Coding) -> Found:
    """The table's columns of states: by their names, or failing that by their questions."""
    columns, short = coding.columns, instrument.dimensions
    is_reshaped = tuple(attrs_of(table).get(RESHAPED, ())) == short
    if is_reshaped and columns is None and set(short) <= set(headers):
        columns = list(short)
    try:
        return find_states(headers, instrument, columns)
    except ColumnsNotFoundError:
        questions = [each.label for each in _declared(table, headers, range(len(headers)))]
        if (found := find_by_questions(questions, instrument, columns)) is None:
            raise
        return found


def _from_table(table: Any, headers: list[Any], instrument: Instrument, coding: Coding) -> States:
    found = locate(table, headers, instrument, coding)
    names = [headers[at] for at in found.states]
    data = [column_at(table, headers, at) for at in found.states]
    if isinstance(table, Mapping) and any(map(_is_scalar, data)):
        if not all(map(_is_scalar, data)):
            raise DataError("a mapping holds one level for each dimension, or a column for each")
        return _single(States(instrument, [[level] for level in data], coding, names))
    beside, doubles, rivals = None, [], []
    # These are only for a guard, and may be anything.
    if (at := found.codes_beside) is not None:
        with suppress(DataError):
            beside = headers[at], column_at(table, headers, at)
    for j, at in found.doubles:
        with suppress(DataError):
            doubles.append((j, headers[at], column_at(table, headers, at)))
    for at in found.rivals:
        with suppress(DataError):
            rivals.append((headers[at], column_at(table, headers, at)))
    origin = Origin(table, _declared(table, headers, found.states), beside, rivals, doubles)
    return States(instrument, data, coding, names, origin)


def _from_array(array: NDArray[Any], instrument: Instrument, coding: Coding) -> States:
    size, shape = len(instrument.levels), array.shape[:-1]
    if array.ndim > 2:
        array = array.reshape(math.prod(shape), array.shape[-1])
    elif isinstance(array, np.matrix):
        array = np.asarray(array)
    if coding.columns is not None:
        names = find_states(range(array.shape[1]), instrument, coding.columns).states
        states = States(instrument, [array[:, j] for j in names], coding, names)
    elif array.shape[1] not in (1, size):
        raise wrong_length(array[0].tolist() if len(array) else [0] * array.shape[1], instrument)
    elif (
        type(array) is np.ndarray
        and array.shape[1] == size
        and _is_numeric(array)
        and not coding.recodes
    ):
        states = States(instrument, array, coding)
    else:
        states = States(instrument, list(array.T), coding)
    states.shape = shape
    return states


def _is_numeric(array: NDArray[Any]) -> bool:
    return array.dtype.kind in "iuf" and is_readable(array)


def _from_rows(rows: Sequence[Any], instrument: Instrument, coding: Coding) -> States:
    """A list of states, each a mapping or a sequence of levels."""
    columns = coding.columns
    if columns is None and _is_record(rows[0], instrument):
        rows = [row._asdict() if hasattr(row, "_asdict") else row for row in rows]
    if all(isinstance(row, Mapping) for row in rows):
        headers = list(dict.fromkeys(key for row in rows for key in row))
        table = {key: [row.get(key) for row in rows] for key in headers}
        return _from_table(table, headers, instrument, coding)
    width = len(instrument.levels) if columns is None else len(rows[0])
    for i, row in enumerate(rows):
        if not isinstance(row, Sequence | np.ndarray) or _is_scalar(row) or len(row) != width:
            raise InvalidStateError(i, None, row, f"is not a row of {width} levels")
    array = np.empty((len(rows), width), object)
    for j, column in enumerate(zip(*rows, strict=True)):
        array[:, j] = np.fromiter(column, object, len(rows))
    return _from_array(array, instrument, coding)


def read_states(x: Any, instrument: Instrument, coding: Coding = PLAIN) -> States:
    """Recognise ``x`` as one state, codes, a matrix of levels or a table."""
    columns, size = coding.columns, len(instrument.levels)
    if isinstance(x, np.ndarray) and x.ndim > 1:
        return _from_array(x, instrument, coding)
    if (headers := headers_of(x)) is not None:
        return _from_table(x, headers, instrument, coding)
    if is_instance(x, "pandas", "Series") and x.index.dtype.kind == "O" and len(x) <= 10_000:
        labels = x.index.tolist()  # a row of a DataFrame is a mapping
        if columns is not None or names_dimensions(labels, instrument):
            row = dict(zip(labels, x.tolist(), strict=True))
            return _from_table(row, labels, instrument, coding)
    if columns is None and _is_record(x, instrument):
        return _from_table(x._asdict(), list(x._fields), instrument, coding)
    if isinstance(x, np.ndarray) and x.ndim == 0:
        x = x[()]
    if isinstance(x, set | frozenset):
        raise UsageError("a set has no order to return utilities in: give a list")
    stored = hasattr(x, "dtype") or is_instance(x, "pyarrow", "Array", "ChunkedArray")
    if not (stored or _is_scalar(x) or isinstance(x, Sequence)):
        x = list(x)
    if isinstance(x, list | tuple) and x and not _is_scalar(x[0]):
        return _from_rows(x, instrument, coding)
    if columns is not None:
        raise UsageError(f"{option('columns')} applies to a table or a matrix, and this has none")
    if _is_scalar(x):
        return _single(States(instrument, [[x]], coding))
    if isinstance(x, Sequence | np.ndarray):
        if len(x) == size and _is_one_state(list(x), instrument, coding):
            return _single(States(instrument, [[level] for level in x], coding))
        return States(instrument, [x], coding)
    return States(instrument, [x], coding, [getattr(x, "name", None) or None], Origin(x))


def _is_record(x: Any, instrument: Instrument) -> bool:
    """Whether this is a named tuple, as from ``itertuples``, whose fields name the dimensions."""
    named = isinstance(x, tuple) and hasattr(x, "_asdict")
    return named and names_dimensions(list(x._fields), instrument)


def to_levels(x: Any, instrument: str | Instrument, coding: Coding = PLAIN) -> NDArray[np.int8]:
    """Validated levels, (rows, dimensions): 0 for a missing one and throughout an invalid row."""
    return valid_levels(read_states(x, find_instrument(instrument), coding))
