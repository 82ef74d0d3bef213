"""What a worker needs in order to score a batch, settled before any row is read."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np

from qolfast._core.engines.dialects import Dialect, InexpressibleError
from qolfast._core.engines.sql import expression
from qolfast._core.selection import Listed, Selection
from qolfast._input.coding import Coding
from qolfast._input.columns import find_states
from qolfast._input.exports import QUALTRICS
from qolfast._input.wording import option
from qolfast.exceptions import ColumnsNotFoundError, DataError


class Job:
    """Value sets travel whole, so workers need no copy of a user's file."""

    def __init__(self, headers: list[Any], selection: Selection, coding: Coding) -> None:
        self.headers, self.selection, self.coding = headers, selection, coding
        self.names = selection.names  # of the results, if there are several
        # By one of these the reader knows Qualtrics' extra header rows, which are no answers.
        marks = [header for header in headers if header in QUALTRICS][:1]
        try:
            self.reads = [headers[at] for at in selection.reads(headers, coding)]
        except ColumnsNotFoundError as error:
            if not marks:
                raise
            raise ColumnsNotFoundError(
                f"{error}. In a lazy frame the questions in Qualtrics' second header row are not "
                f"searched: give {option('columns')}, or use qolfast.files.read_table"
            ) from None
        self.reads += [mark for mark in marks if mark not in self.reads]
        # Scoring no rows raises now whatever is wrong with the arguments.
        self(dict.fromkeys(headers, np.empty(0)))

    def __call__(self, table: Any) -> Any:
        # The engine already runs a task on every core.
        return self.selection.score(table, self.coding, None, 1)

    def appended(self, fold: Callable[[str], str] = str.casefold) -> Sequence[str]:
        """The new columns' names. ``fold`` makes equal those that the engine takes for the same."""
        for name in (names := self.names or ["utility"]):
            if fold(name) in map(fold, self.headers):
                raise DataError(f"the frame already has a column {name!r}: rename or drop it first")
        return names

    def columns(self, value_set: Any) -> list[Any]:
        """The columns that hold the states for one of the sets."""
        found = find_states(self.headers, value_set.instrument, self.coding.columns)
        return [self.headers[at] for at in found.states]

    def expressions(self, dialect: Dialect, numeric: Collection[str]) -> list[str] | None:
        """SQL for each new column, or None if it takes the reader to score these columns."""
        if not isinstance(self.selection, Listed):
            return None
        work = [(item, self.columns(item)) for item in self.selection.sets]
        if not all(name in numeric for _, names in work for name in names):
            return None
        try:
            return [expression(item, dialect, names, self.coding) for item, names in work]
        except InexpressibleError:
            return None
