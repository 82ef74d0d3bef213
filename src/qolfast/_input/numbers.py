"""Cells that are not levels, such as times, ratings and utilities, as floats."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np

from qolfast._input.cells import read_number
from qolfast._input.coding import check_errors, read_missing
from qolfast._input.columns import column_of
from qolfast._input.complaints import cell_error, complain
from qolfast._input.containers import as_frame, as_series, distinct, headers_of, is_instance
from qolfast.exceptions import DataError, UsageError

if TYPE_CHECKING:
    from numpy.typing import NDArray

Limits = tuple[float, float]

VAS_LIMITS = (0.0, 100.0)
FINITE = (-np.finfo(np.float64).max, np.finfo(np.float64).max)
ANY = (-np.inf, np.inf)


def as_array(cells: Any, name: object = "the data") -> NDArray[Any]:
    """A number, list, column or table of any library as an array, with its cells unread."""
    if isinstance(cells, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(cells), np.nan, cells.data)
    if isinstance(cells, np.ndarray):
        return np.asarray(cells)
    if headers_of(cells) is not None:
        cells = as_frame(cells)
    elif is_instance(cells, "pyarrow", "Array", "ChunkedArray"):
        cells = as_series(cells)
    if is_instance(cells, "pandas", "Series") and cells.dtype.kind in "iuf":
        return np.asarray(cells.to_numpy(np.float64, na_value=np.nan))
    try:
        array = np.asarray(cells)
    except ValueError:
        raise DataError(f"{name}: the rows differ in length; pad the short ones with NaN") from None
    return np.array(cells, object) if array.dtype.kind in "SU" else array


def parse_numbers(
    cells: Any, missing: Any = None, limits: Limits = FINITE
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """(floats with NaN for a missing or invalid cell, which cells are invalid), in any shape."""
    codes, array = read_missing(missing), as_array(cells)
    if array.dtype.kind in "iufb":
        numbers, invalid = np.asarray(array, np.float64, order="C"), np.zeros(array.shape, bool)
    elif array.dtype.kind in "mM":
        numbers, invalid = np.full(array.shape, np.nan), ~np.isnat(array)
    else:
        try:
            labels, positions = distinct(array.ravel().astype(object, copy=False))
        except TypeError:
            raise UsageError("expected numbers, and found lists or the like among them") from None
        read = [float(x) if isinstance(x, bool | np.bool_) else read_number(x) for x in labels]
        read = [None if codes.holds(*pair) else pair[1] for pair in zip(labels, read, strict=True)]
        positions = positions.reshape(array.shape)
        values = [np.nan if isinstance(x, str | None) else x for x in (*read, None)]
        numbers = np.asarray(np.array(values, np.float64)[positions])
        invalid = np.asarray(np.array([isinstance(x, str) for x in (*read, None)])[positions])
    if len(codes.numbers):
        numbers = np.where(np.isin(numbers, codes.numbers), np.nan, numbers)
    outside = (
        np.isinf(numbers) if limits is FINITE else (numbers < limits[0]) | (numbers > limits[1])
    )
    if outside.any():
        return np.where(outside, np.nan, numbers), np.asarray(invalid | outside)
    return numbers, invalid


def number_cause(limits: Limits) -> str:
    """Why a cell that ``parse_numbers`` found invalid is."""
    if limits in (FINITE, ANY):
        return "is not a finite number" if limits == FINITE else "is not a number"
    return f"is not a number from {limits[0]:g} to {limits[1]:g}, nor a code listed as missing"


def read_numbers(
    cells: Any,
    within: str | None = None,
    missing: Any = None,
    errors: str = "raise",
    limits: Limits = FINITE,
) -> NDArray[np.float64]:
    """A column, or the argument ``within``, as floats. An invalid cell raises, or warns."""
    check_errors(errors)
    array = as_array(cells, within)
    numbers, invalid = parse_numbers(array, missing, limits)
    if invalid.any():
        named = cells if is_instance(cells, "pandas", "Series") else array
        complain(cell_error(named, invalid, number_cause(limits), within), errors)
    return numbers


def numbers_of(
    table: Any, name: Hashable, missing: Any = None, errors: str = "raise", limits: Limits = FINITE
) -> NDArray[np.float64]:
    """``read_numbers`` on the column that the user named."""
    return read_numbers(column_of(table, name), None, missing, errors, limits)
