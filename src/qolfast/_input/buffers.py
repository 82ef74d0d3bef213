"""One column of states from any library, as buffers that the kernel reads in place."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from qolfast._input.cells import Meaning
from qolfast._input.coding import NO_CODES
from qolfast._input.containers import distinct, is_instance
from qolfast._input.legend import Legend
from qolfast._kernels.cells import read_objects
from qolfast._kernels.source import is_readable
from qolfast.exceptions import UsageError

if TYPE_CHECKING:
    from numpy.typing import NDArray


class Piece(NamedTuple):
    """Consecutive cells of a column. With ``text``, ``values`` are offsets into it."""

    values: NDArray[Any]
    mask: NDArray[np.uint8] | None = None
    bitmap: NDArray[np.uint8] | None = None
    bit_offset: int = 0
    text: NDArray[np.uint8] | None = None

    @property
    def size(self) -> int:
        return len(self.values) - (self.text is not None)

    @property
    def is_text(self) -> bool:
        return self.text is not None or self.values.dtype.kind in "SU"

    def cut(self, start: int, stop: int) -> Piece:
        return Piece(
            self.values[start : stop + (self.text is not None)],
            None if self.mask is None else self.mask[start:stop],
            self.bitmap,
            self.bit_offset + start,
            self.text,
        )


def read_column(column: Any, legend: Legend, width: int) -> list[Piece]:
    """``column`` in as many pieces as it is stored in.

    Text stays in place if it may be plain digits, ``width`` of them to a cell. Other text, and all
    text if ``width`` is 0, is read by the ``legend``, each distinct cell once.
    """
    if legend.variable.missing_ranges:
        return [recoded(column, legend)]
    if isinstance(column, np.ndarray):
        return [_from_numpy(column, legend, width)]
    if is_instance(column, "pandas", "Series", "Index"):
        if isinstance(column.dtype, np.dtype):
            return [_from_numpy(column.values, legend, width)]
        column = column.array
    if is_instance(column, "pandas.api.extensions", "ExtensionArray"):
        return _from_pandas(column, legend, width)
    if is_instance(column, "polars", "Series"):
        if column.dtype.is_object():
            return [_from_objects(column.to_list(), legend)]
        chunks = [chunk.to_arrow() for chunk in column.get_chunks()]
        return [piece for chunk in chunks for piece in _from_arrow(chunk, legend, width)]
    if is_instance(column, "pyarrow", "Array", "ChunkedArray"):
        return _from_arrow(column, legend, width)
    if isinstance(column, Sequence) and not isinstance(column, str | bytes):
        return [_from_objects(column if type(column) is list else list(column), legend)]
    return [_from_numpy(np.asarray(column), legend, width)]


def recoded(column: Any, legend: Legend) -> Piece:
    """``column`` with every cell, numbers too, read by the ``legend``."""
    labels, positions = distinct(column)
    return _spread([legend.read(label) for label in labels], positions)


def recoded_digits(column: Any, whole: Legend, digits: Sequence[Legend]) -> list[Piece]:
    """A column of codes as one for each dimension, whose digits are read by its own legend."""
    labels, positions = distinct(column)
    size, codes = len(digits), [whole.read(label) for label in labels]
    pieces = []
    for j, legend in enumerate(digits):
        meaning = [legend.read(digit) for digit in range(10)]
        place = 10 ** (size - 1 - j)
        read = [
            meaning[code // place % 10]
            if isinstance(code, int) and 0 <= code < 10**size
            else None
            if code is None
            else "not a code"
            for code in codes
        ]
        pieces.append(_spread(read, positions))
    return pieces


def _spread(meanings: list[Meaning], positions: NDArray[Any]) -> Piece:
    """Cells that have been read, each at the rows that have it. Position -1 is missing."""
    cells: list[object] = [-1 if isinstance(x, str) else x for x in (*meanings, None)]
    return _by_position(*read_objects(cells, NO_CODES.numbers, str), positions)


def _from_objects(items: list[Any], legend: Legend) -> Piece:
    return Piece(*read_objects(items, legend.missing.numbers, legend.read))


def _from_numpy(array: NDArray[Any], legend: Legend, width: int) -> Piece:
    if array.ndim != 1:
        raise UsageError(f"a column has one dimension, not the shape {array.shape}")
    if type(array) is not np.ndarray and isinstance(array, np.ma.MaskedArray):
        piece = _from_numpy(array.data, legend, width)
        mask = np.ascontiguousarray(np.ma.getmaskarray(array)).view(np.uint8)
        return piece._replace(mask=mask if piece.mask is None else mask | piece.mask)
    if not array.dtype.isnative:
        array = array.astype(array.dtype.newbyteorder("="))
    if is_readable(array) and (width or array.dtype.kind not in "SU"):
        return Piece(array)
    # tolist would turn a date into a number, and a short float into one that seems exact.
    return _from_objects(list(array) if array.dtype.kind in "fmM" else array.tolist(), legend)


def _by_label(labels: list[Any], positions: NDArray[Any], legend: Legend) -> Piece:
    """A column given as its distinct cells and each row's place among them, -1 for none."""
    return _by_position(
        *read_objects([*labels, None], legend.missing.numbers, legend.read), positions
    )


def _by_position(values: NDArray[Any], mask: NDArray[np.uint8], positions: NDArray[Any]) -> Piece:
    small = values.astype(np.int8)
    by_row = (small if (small == values).all() else values).take(positions)
    gaps = mask[:-1].any() or positions.min(initial=0) < 0
    return Piece(by_row, mask.take(positions) if gaps else None)


def nullable_piece(array: Any) -> Piece | None:
    """One of pandas' nullable arrays of numbers, in place. None for anything else."""
    if not is_instance(array, "pandas.arrays", "IntegerArray", "FloatingArray"):
        return None
    # pandas has no public way to these without a copy that takes longer than scoring.
    values, mask = getattr(array, "_data", None), getattr(array, "_mask", None)
    if not (
        isinstance(values, np.ndarray) and isinstance(mask, np.ndarray) and is_readable(values)
    ):
        return None
    return Piece(values, np.ascontiguousarray(mask).view(np.uint8))


def _from_pandas(array: Any, legend: Legend, width: int) -> list[Piece]:
    if is_instance(array, "pandas", "Categorical"):
        return [_by_label(list(array.categories), array.codes, legend)]
    if (piece := nullable_piece(array)) is not None:
        return [piece]
    if is_instance(array, "pandas.arrays", "ArrowExtensionArray", "IntegerArray", "FloatingArray"):
        return _from_arrow(array.__arrow_array__(), legend, width)  # shares the values
    return [_from_objects(list(array), legend)]


def _from_arrow(array: Any, legend: Legend, width: int) -> list[Piece]:
    import pyarrow as pa

    if isinstance(array, pa.ChunkedArray):
        return [piece for chunk in array.chunks for piece in _from_arrow(chunk, legend, width)]
    if not len(array):
        return []
    if pa.types.is_string_view(array.type):
        return _from_arrow(array.cast(pa.large_string()), legend, width)
    piece = arrow_piece(array)
    if piece is not None and piece.text is not None:
        digits = width * (len(array) - array.null_count)
        piece = piece if width and piece.values[-1] - piece.values[0] <= digits else None
    return [_by_label(*distinct(array), legend) if piece is None else piece]


def arrow_piece(array: Any) -> Piece | None:
    """An Arrow array of numbers or text that is not empty, in place. None for any other type."""
    import pyarrow as pa

    kind, text = array.type, None
    if pa.types.is_integer(kind) or kind in (pa.float32(), pa.float64()):
        dtype = kind.to_pandas_dtype()
    elif kind in (pa.string(), pa.large_string()):
        dtype = np.int32 if kind == pa.string() else np.int64
        text = np.frombuffer(array.buffers()[2] or b"", np.uint8)
    else:
        return None
    validity, data = array.buffers()[:2]
    count = len(array) + (text is not None)
    values = np.frombuffer(data, dtype, count, array.offset * np.dtype(dtype).itemsize)
    bitmap = np.frombuffer(validity, np.uint8) if array.null_count else None
    return Piece(values, None, bitmap, array.offset, text)
