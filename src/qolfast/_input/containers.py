"""Tables of each library: their columns going in, and results of their own kind coming back."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from qolfast._input.cells import label_key
from qolfast._input.legend import UNDECLARED, Variable
from qolfast.exceptions import DataError, UsageError

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import NDArray

# What a DataFrame's ``attrs`` may say of it. All are plain JSON, as Parquet needs.
LABELS = "qolfast_value_labels"  # by column: its checksum, and the labels that a guard must see
INSTRUMENT = "qolfast_instrument"  # the name of the instrument whose levels the columns are
QUESTIONS = "qolfast_questions"  # by column: its question, where that names a dimension
RESHAPED = "qolfast_by_visit"  # the dimensions, which by_visit has put under their short names


class Columns(Mapping[Any, Any]):
    """A file's batch or an R object as a table. A column is fetched only when it is asked for.

    A name may occur twice. ``declared`` gives what is known of the column at a position.
    """

    def __init__(
        self,
        names: Sequence[Any],
        fetch: Callable[[int], Any],
        declared: Callable[[int], Variable | None] = lambda _: None,
        attrs: Mapping[str, Any] | None = None,
    ) -> None:
        self.names, self.fetch, self.declared = list(names), fetch, declared
        self.attrs = attrs or {}

    def __getitem__(self, name: Any) -> Any:
        return self.fetch(self.names.index(name))

    def __iter__(self) -> Iterator[Any]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)


def is_instance(value: object, module: str, *names: str) -> bool:
    """``isinstance``, without importing a library that the caller has not."""
    if (library := sys.modules.get(module)) is None:
        return False
    for name in names:  # noqa: SIM110 (a generator would double the time)
        if isinstance(value, getattr(library, name, ())):
            return True
    return False


_LAST_HEADERS: list[tuple[Any, list[Any]]] = [(None, [])]


def _pandas_headers(index: Any) -> list[Any]:
    """Listing an Index of Arrow text is a fifth of a small call, so the last is remembered."""
    last = _LAST_HEADERS[0]
    if last[0] is not index:
        if not getattr(index.values, "_readonly", False):
            return list(index.tolist())  # people rename columns by writing into such an Index
        last = _LAST_HEADERS[0] = index, index.tolist()
    return last[1]


def headers_of(table: Any) -> list[Any] | None:
    """The column names, or None if this is not a table."""
    if isinstance(table, Mapping):
        return list(table)
    if isinstance(table, np.ndarray):
        return list(table.dtype.names) if table.dtype.names else None
    if is_instance(table, "pandas", "DataFrame"):
        return list(_pandas_headers(table.columns))
    if is_instance(table, "pyarrow", "Table", "RecordBatch"):
        return list(table.column_names)
    if is_instance(table, "polars", "DataFrame"):
        return list(table.columns)
    return None


def require_headers(table: Any) -> list[Any]:
    """The column names of what must be a table."""
    if (headers := headers_of(table)) is None:
        raise UsageError(
            f"expected a pandas, Polars or Arrow DataFrame or table, not {type(table).__name__}"
        )
    return headers


def column_at(table: Any, headers: Sequence[Any], at: int) -> Any:
    """The column at a position as its library holds it, not copied."""
    if isinstance(table, Columns):
        return table.fetch(at)
    if is_instance(table, "pandas", "DataFrame"):
        # A Series takes as long to build as 30,000 rows take to score.
        quick = getattr(table, "_get_column_array", None)
        return quick(at) if quick else table.iloc[:, at]
    return table[headers[at]]


def count_rows(table: Any) -> int:
    """The number of rows of a table of any kind."""
    headers = require_headers(table)
    if isinstance(table, Mapping):
        return len(column_at(table, headers, 0)) if headers else 0
    return len(table)


def attrs_of(table: Any) -> Mapping[str, Any]:
    """What the table says of itself, if it is of a kind that can."""
    has = isinstance(table, Columns) or is_instance(table, "pandas", "DataFrame")
    return table.attrs if has else {}


def checksum(column: Any) -> int:
    """Changes when a column is recoded, cut or sorted."""
    import zlib

    import pandas as pd

    return zlib.crc32(pd.util.hash_array(np.asarray(column, object)).tobytes())


def variable_at(table: Any, headers: Sequence[Any], at: int) -> Variable:
    """What the table's file declared of the column at a position."""
    if isinstance(table, Columns):
        return table.declared(at) or UNDECLARED
    attrs = attrs_of(table)
    question = attrs.get(QUESTIONS, {}).get(headers[at])
    if entry := attrs.get(LABELS, {}).get(headers[at]):
        column = column_at(table, headers, at)
        return Variable(
            question, dict(entry["labels"]), (), lambda: entry["checksum"] != checksum(column)
        )
    return UNDECLARED if question is None else Variable(question)


def as_series(column: Any, name: Any = None) -> pd.Series[Any]:
    """A column of any library in pandas. Categories keep an order only if they had one."""
    import pandas as pd

    if isinstance(column, pd.Series):
        return column
    if is_instance(column, "polars", "Series"):
        column = column.to_list() if column.dtype.is_object() else _from_polars(column)
    if is_instance(column, "pyarrow", "Array", "ChunkedArray"):
        import pyarrow as pa

        kind = column.type
        if pa.types.is_dictionary(kind) and not kind.ordered:
            column = column.cast(kind.value_type)
        # A float would round a long id.
        long_ids = pa.types.is_integer(kind) and kind.bit_width == 64 and column.null_count
        column = column.to_pandas(integer_object_nulls=bool(long_ids), date_as_object=False)
        column = column.convert_dtypes() if long_ids else column
    series: pd.Series[Any] = pd.Series(column, name=name, copy=False)
    return series


def _from_polars(column: Any) -> Any:
    import pandas as pd
    import polars as pl

    if not isinstance(column.dtype, pl.Enum):
        return column.to_arrow()
    codes = column.to_physical().cast(pl.Int64).fill_null(-1).to_numpy()
    return pd.Categorical.from_codes(
        codes, pd.Index(column.dtype.categories.to_list()), ordered=True
    )


def as_frame(table: Any) -> pd.DataFrame:
    """A whole table of any kind in pandas."""
    import pandas as pd

    if isinstance(table, pd.DataFrame):
        return table
    if isinstance(table, list | dict):
        return pd.DataFrame(table)
    if headers_of(table) is None and hasattr(table, "to_pandas"):
        table = table.to_pandas()
    headers = require_headers(table)
    columns = {at: as_series(column_at(table, headers, at)) for at in range(len(headers))}
    return pd.DataFrame(columns).set_axis(headers, axis=1)


def cell(column: Any, row: int) -> object:
    """A cell as a plain Python value, for a message. None if there is nothing in it."""
    if is_instance(column, "pandas", "Series"):
        column = column.array
    value = column[row] if hasattr(column, "__getitem__") else np.asarray(column)[row]
    if is_instance(value, "pyarrow", "Scalar"):
        try:
            value = value.as_py()
        except (OverflowError, ValueError):  # a date that Python cannot hold, or broken text
            return f"<{value.type}>"
    if isinstance(value, np.generic) and value.dtype.kind not in "mM":
        value = value.item()
    if isinstance(value, str | bytes):
        return value
    if type(value) is float and value.is_integer() and abs(value) < 1e18:
        return int(value)  # a gap makes floats of a whole column
    return value if label_key(value) else None


def index_label(table: Any, row: int) -> object:
    """The row's index label, where it has one that is not its position."""
    if not is_instance(table, "pandas", "DataFrame", "Series"):
        return None
    label = cell(table.index, row)
    return None if isinstance(label, int) and label == row else label


def distinct(column: Any) -> tuple[list[Any], NDArray[np.integer[Any]]]:
    """(the distinct values, each row's place among them or -1 if it is missing)."""
    if is_instance(column, "polars", "Series") and not column.dtype.is_object():
        column = column.to_arrow()
    if is_instance(column, "pyarrow", "Array", "ChunkedArray"):
        return _distinct_in_arrow(column)
    if isinstance(column, np.ma.MaskedArray):
        labels, places = distinct(column.data)
        return labels, np.where(np.ma.getmaskarray(column), -1, places)
    if isinstance(column, np.ndarray) and not column.dtype.isnative:
        column = column.astype(column.dtype.newbyteorder("="))
    if getattr(column, "dtype", None) == np.float16:
        column = column.astype(np.float32)
    positions, found = as_series(column).factorize()
    return found.tolist(), positions


def _distinct_in_arrow(column: Any) -> tuple[list[Any], NDArray[np.integer[Any]]]:
    import pyarrow as pa

    if isinstance(column, pa.ChunkedArray):
        column = column.combine_chunks()
    if pa.types.is_string_view(column.type):
        column = column.cast(pa.large_string())
    try:
        encoded = column.dictionary_encode()
    except pa.ArrowNotImplementedError:  # lists and the like
        return [cell(column, row) for row in range(len(column))], np.arange(len(column))
    indices, values = encoded.indices, encoded.dictionary
    if indices.null_count or not pa.types.is_signed_integer(indices.type):
        indices = indices.cast(pa.int32()).fill_null(-1)
    try:
        labels = values.to_pylist()
    except (OverflowError, ValueError):
        labels = [cell(values, row) for row in range(len(values))]
    return labels, indices.to_numpy()


def check_aligned(table: Any, other: Any, name: str) -> None:
    """Rows pair by position, so refuse a pandas index with the table's labels in another order."""
    if not all(is_instance(each, "pandas", "DataFrame", "Series") for each in (table, other)):
        return
    ours, theirs = table.index, other.index
    alike = len(ours) == len(theirs) and ours.nlevels == theirs.nlevels
    if alike and not ours.equals(theirs) and theirs.isin(ours).all() and ours.isin(theirs).all():
        raise DataError(
            f"{name} has the data's index in another order, and rows pair by position: "
            "reindex it, or give an array"
        )


def _with_nulls(utilities: NDArray[np.float64]) -> Any:
    """In Arrow, with null for NaN: that is what its means pass over. ``pa.array`` is far slower."""
    import pyarrow as pa

    values = np.ascontiguousarray(utilities, np.float64)
    present = values == values
    nulls = len(values) - int(np.count_nonzero(present))
    bitmap = pa.py_buffer(np.packbits(present, bitorder="little")) if nulls else None
    return pa.Array.from_buffers(pa.float64(), len(values), [bitmap, pa.py_buffer(values)], nulls)


def in_kind(original: Any, utilities: NDArray[np.float64], names: Sequence[str] | None) -> Any:
    """``utilities`` in the library that ``original`` is from: a table if ``names`` are given."""
    if is_instance(original, "pandas", "DataFrame", "Series"):
        import pandas as pd

        if names is None:
            return pd.Series(utilities, original.index, name="utility", copy=False)
        return pd.DataFrame(utilities, original.index, list(names), copy=False)
    polars = is_instance(original, "polars", "DataFrame", "Series")
    if not polars and not is_instance(
        original, "pyarrow", "Table", "RecordBatch", "Array", "ChunkedArray"
    ):
        return utilities

    import pyarrow as pa

    arrays = [_with_nulls(column) for column in np.atleast_2d(utilities.T)]
    if polars:
        import polars as pl

        series = [pl.Series(*named) for named in zip(names or ["utility"], arrays, strict=True)]
        return series[0] if names is None else pl.DataFrame(series)
    chunked = isinstance(original, pa.Table | pa.ChunkedArray)
    if names is None:
        return pa.chunked_array(arrays) if chunked else arrays[0]
    return (pa.table if chunked else pa.record_batch)(arrays, names=list(names))


def like(utilities: NDArray[np.float64], original: Any) -> Any:
    """``in_kind`` for results of loose numbers, which may be one number or have several axes."""
    if utilities.ndim != 1:
        return utilities if utilities.ndim else float(utilities)
    return in_kind(original, utilities, None)
