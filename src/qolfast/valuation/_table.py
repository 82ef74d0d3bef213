"""Read a study's tidy table column by column, refusing what a fit cannot use."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qolfast._input.cells import plain_text, read_number
from qolfast._input.columns import find_named, matches
from qolfast._input.complaints import cell_error
from qolfast._input.containers import as_frame, headers_of
from qolfast._input.instruments import Instrument
from qolfast._input.labels import factorize
from qolfast._input.numbering import require_levels_from_best
from qolfast._input.numbers import parse_numbers
from qolfast._input.reading import to_levels
from qolfast._input.wording import shown, wording
from qolfast.exceptions import CellError, DataError, InvalidStateError, UsageError

STUDY = "a valuation study"
_YES_NO = dict.fromkeys(("1", "1.0", "true", "t", "yes", "y"), 1) | dict.fromkeys(
    ("0", "0.0", "false", "f", "no", "n"), 0
)


class Table:
    """A user's table. Headers match in any letter case.

    Errors give a row's index label, worded by `attrs["place"]` if a file reader left one.
    """

    def __init__(self, data: Any, name: str, required: Sequence[str] = ()) -> None:
        if headers_of(data) is None and not (isinstance(data, list) or hasattr(data, "to_pandas")):
            raise UsageError(f"the {name} must be a DataFrame, not {type(data).__name__}")
        self.frame = frame = as_frame(data)
        self.name = name
        self._headers = frame.columns.tolist()
        self._columns: dict[str, pd.Series[Any]] = {}
        self.require(required)
        if len(frame) == 0:
            raise DataError(f"the {name} has no rows")

    def __len__(self) -> int:
        return len(self.frame)

    def __contains__(self, column: str) -> bool:
        return bool(matches(self._headers, column))

    def require(self, columns: Sequence[str]) -> None:
        absent = [column for column in columns if column not in self]
        if absent:
            raise DataError(
                f"the {self.name} has no column {' or '.join(map(repr, absent))}; "
                f"its columns are {shown(self._headers, 40) or 'none'}"
            )

    def column(self, column: str) -> pd.Series[Any]:
        if column not in self._columns:
            self.require([column])
            try:
                self._columns[column] = self.frame.iloc[:, find_named(self._headers, column)]
            except DataError as error:
                raise type(error)(f"in the {self.name}, {error}") from None
        return self._columns[column]

    def place(self, position: int) -> str:
        """The row at this position, as the user knows it."""
        place, label = self.frame.attrs.get("place"), self.frame.index[position]
        if callable(place):
            return str(place(label))
        return wording().place(position) if label == position else f"row {label}"

    def _placed(self, error: CellError) -> CellError:
        error.within, error.place = self.name, self.place(error.row)
        return error

    def refuse(self, bad: NDArray[np.bool_], column: str, cause: str) -> None:
        """Raise for the first row marked `bad`, if there is one."""
        if bad.any():
            raise self._placed(cell_error(self.column(column).rename(column), bad, cause))

    def blank(self, column: str) -> NDArray[np.bool_]:
        """Which cells hold no value."""
        values = self.column(column)
        if pd.api.types.is_numeric_dtype(values):
            return np.asarray(pd.isna(values.array), dtype=bool)
        codes, distinct = pd.factorize(values)
        return np.array([*(read_number(value) is None for value in distinct), True])[codes]

    def where(self, rows: NDArray[np.bool_]) -> Table:
        """These rows, which keep their places in errors."""
        return Table(self.frame[rows], self.name)

    def unanswered(self, columns: Sequence[str]) -> NDArray[np.bool_]:
        """The rows with a blank in any of these columns. If that is every row, it is an error."""
        rows = np.zeros(len(self), dtype=bool)
        for column in columns:
            if (blank := self.blank(column)).all():
                self.refuse(blank, column, "is missing")
            rows |= blank
        return rows

    def weights(
        self, column: str, respondent: NDArray[np.intp], known: NDArray[np.float64]
    ) -> None:
        """Fill in each respondent's weight where `known` is NaN. All their rows must agree."""
        weights = self.numbers(column, 0)
        new = np.isnan(known[respondent])
        known[respondent[new][::-1]] = weights[new][::-1]
        differs = ~np.isclose(weights, known[respondent], rtol=1e-6, atol=0)
        self.refuse(differs, column, "differs from this respondent's earlier weight")

    def numbers(
        self, column: str, low: float = -np.inf, high: float = np.inf, *, optional: bool = False
    ) -> NDArray[np.float64]:
        """Finite numbers from `low` to `high`; with `optional`, a blank is NaN."""
        numbers, invalid = parse_numbers(self.column(column))
        if not optional:
            self.refuse(np.isnan(numbers) & ~invalid, column, "is missing")
        self.refuse(invalid, column, "is not a finite number")
        self.refuse(numbers < low, column, f"is below {low:g}")
        self.refuse(numbers > high, column, f"is above {high:g}")
        return numbers

    def options(
        self, column: str, meanings: Mapping[str, int], expected: str, *, blank: int | None = None
    ) -> NDArray[np.intp]:
        """Each cell's entry in `meanings`, whose keys are lower case and values at least 0."""
        codes, distinct = pd.factorize(self.column(column))
        found = [meanings.get(plain_text(value), -1) for value in distinct]
        chosen = np.array([*found, -1], dtype=np.intp)[codes]
        if (chosen < 0).any():
            empty = self.blank(column)
            if blank is None:
                self.refuse(empty, column, "is missing")
            else:
                chosen[empty] = blank
            self.refuse(chosen < 0, column, f"is not {expected}")
        return chosen

    def flags(self, column: str, *, blank: bool | None = None) -> NDArray[np.bool_]:
        """A yes-or-no column; a blank cell is an error unless `blank` says what it means."""
        return self.options(column, _YES_NO, "true or false (1 or 0)", blank=blank).astype(bool)

    def groups(self, column: str = "respondent") -> tuple[NDArray[np.intp], pd.Index[Any]]:
        """Each row's group number, and the groups' labels in order of first appearance."""
        codes, labels = factorize(self.column(column))
        self.refuse(codes < 0, column, "is missing")
        return codes, labels

    def levels(self, column: str, instrument: Instrument) -> NDArray[np.int8]:
        """The (rows, dimensions) levels of a column of state codes."""
        require_levels_from_best(instrument, STUDY)
        try:
            levels = to_levels(self.column(column).rename(column), instrument)
        except InvalidStateError as error:
            raise self._placed(error) from None
        if not levels.all():
            self.refuse(np.asarray((levels == 0).any(axis=1)), column, "is missing")
        return levels
