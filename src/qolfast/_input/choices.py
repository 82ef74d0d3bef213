"""A column that picks one of a few things for each row, read as fast as the rows are scored."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from qolfast._input.buffers import Piece, arrow_piece, nullable_piece
from qolfast._input.containers import distinct, is_instance
from qolfast._kernels.labels import addresses, first_rows, places_of
from qolfast._kernels.source import is_readable

if TYPE_CHECKING:
    from numpy.typing import NDArray


def read_choices(column: Any) -> tuple[dict[int, Any], NDArray[np.integer[Any]]]:
    """(the label of each place that some row has, each row's place).

    A missing cell's label is None, and a label may have several places. The places are uint8 if
    they can be.
    """
    column = _unwrapped(column)
    if (places := _places(column)) is not None and len(places):
        rows = first_rows(places)
        if type(column) is np.ndarray and column.dtype.kind in "iu":  # each is its own label
            return dict(zip(places[rows].tolist(), column[rows].tolist(), strict=True)), places
        labels, positions = distinct(_take(column, rows))
        found = zip(places[rows].tolist(), positions.tolist(), strict=True)
        return {place: labels[at] if at >= 0 else None for place, at in found}, places
    labels, positions = distinct(column)
    positions = positions.astype(np.intp) + 1
    used = np.flatnonzero(np.bincount(positions)).tolist()
    return {place: labels[place - 1] if place else None for place in used}, positions


def _unwrapped(column: Any) -> Any:
    if is_instance(column, "pandas", "Series"):
        column = column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array
    if is_instance(column, "pandas.arrays", "ArrowExtensionArray"):
        column = column.__arrow_array__()
    if is_instance(column, "pyarrow", "ChunkedArray") and hasattr(column.type, "index_type"):
        return _with_one_dictionary(column)
    return column


def _with_one_dictionary(column: Any) -> Any:
    dictionaries = [chunk.dictionary for chunk in column.chunks]
    if all(other.equals(dictionaries[0]) for other in dictionaries[1:]):
        return column
    if any(each.null_count for each in dictionaries):  # Arrow cannot unify these
        return column.cast(column.type.value_type)
    return column.unify_dictionaries()


def _places(column: Any) -> NDArray[np.uint8] | None:
    if (views := _views(column)) and (places := places_of(views)) is not None:
        return places
    if not (pieces := _pieces(column)):
        return None
    values, mask, bitmap, _, _ = pieces[0]
    bare = len(pieces) == 1 and mask is None and bitmap is None
    if bare and values.itemsize == 1 and values.flags.c_contiguous:
        return values.view(np.uint8)
    return places_of(pieces)


def _pieces(column: Any) -> list[Piece] | None:
    """Cells that are the same label wherever they are the same bytes, if the column has such."""
    if is_instance(column, "pandas", "Categorical"):
        return [Piece(column.codes)]
    if is_instance(column, "pandas.arrays", "NumpyExtensionArray", "StringArray"):
        column = np.asarray(column)
    if type(column) is np.ndarray and column.ndim == 1:
        if column.dtype == object:
            return [Piece(addresses(column))]
        return [Piece(column)] if is_readable(column) else None
    if is_instance(column, "polars", "Series"):
        return _from_polars(column)
    if is_instance(column, "pyarrow", "Array", "ChunkedArray"):
        return _from_arrow(getattr(column, "chunks", [column]))
    piece = nullable_piece(column)
    return None if piece is None else [piece]


def _views(column: Any) -> list[Piece] | None:
    """Polars' text as it is stored: a view holds up to 12 bytes, or says where in its chunk's
    buffers longer text is. Copies of one long label then count as distinct."""
    if not is_instance(column, "polars", "Series"):
        return None
    import polars as pl

    pieces = []
    for chunk in column.get_chunks() if column.dtype == pl.String else ():
        views = chunk.to_arrow(compat_level=pl.CompatLevel.newest())
        validity, data, *longer = views.buffers()
        if str(views.type) != "string_view" or (longer and column.n_chunks() > 1):
            return None
        bitmap = np.frombuffer(validity, np.uint8) if views.null_count else None
        cells = np.frombuffer(data or b"", "S16", len(views), 16 * views.offset)
        pieces.append(Piece(cells, None, bitmap, views.offset))
    return pieces


def _from_polars(column: Any) -> list[Piece] | None:
    import polars as pl

    if isinstance(column.dtype, pl.Categorical | pl.Enum):
        column = column.to_physical()
    if not (column.dtype.is_numeric() or column.dtype == pl.String):
        return None
    return _from_arrow([chunk.to_arrow() for chunk in column.get_chunks()])


def _from_arrow(chunks: list[Any]) -> list[Piece] | None:
    found = [arrow_piece(getattr(chunk, "indices", chunk)) for chunk in chunks if len(chunk)]
    pieces = [piece for piece in found if piece is not None]
    return pieces if len(pieces) == len(found) else None


def _take(column: Any, rows: list[int]) -> Any:
    if not is_instance(column, "pyarrow", "ChunkedArray"):
        return column.gather(rows) if is_instance(column, "polars", "Series") else column.take(rows)
    import pyarrow as pa

    # Arrow's own take would first join all the chunks.
    slices = [chunk for row in rows for chunk in column.slice(row, 1).chunks]
    return pa.chunked_array(slices, column.type)
