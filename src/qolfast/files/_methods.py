"""Ways from a table's answers to utilities, as files are scored and loaded by them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from qolfast._core.selection import Listed, Selection
from qolfast._input.audit import Audit, valid_levels
from qolfast._input.coding import Coding
from qolfast._input.instruments import Instrument
from qolfast._input.reading import read_states
from qolfast._input.wide import Visits, find_visits
from qolfast._input.wording import option
from qolfast.exceptions import DataError, UsageError

Utilities: TypeAlias = list[NDArray[np.float64]]  # by each value set
_Found = TypeVar("_Found")


class Method(ABC):
    """``instruments`` are those whose columns may be read, and ``names`` label several results."""

    instruments: list[Instrument]
    names: Sequence[str] | None = None

    @abstractmethod
    def reads(self, headers: Sequence[Any], coding: Coding) -> list[int]:
        """The positions of all the columns that it looks at."""

    @abstractmethod
    def read(self, table: Any, coding: Coding, audit: Audit) -> tuple[NDArray[np.int8], Utilities]:
        """(the levels, with 0 for none; the utilities). What is wrong goes to ``audit``."""

    def score(self, table: Any, coding: Coding, audit: Audit) -> Utilities:
        """The utilities alone."""
        return self.read(table, coding, audit)[1]

    def remark(self) -> str | None:
        """What the user should be told of the utilities, that the options do not show."""
        return None

    def visits(self, headers: Sequence[Any], coding: Coding) -> Visits:
        """The columns of each visit in a wide table."""
        return self.by_one_instrument(lambda each: find_visits(headers, each, coding.columns))

    def items(self, coding: Coding) -> dict[Any, Any] | list[Any] | None:
        """The labels that the user gave the instrument's items."""
        return coding.columns

    def by_one_instrument(self, find: Callable[[Instrument], _Found]) -> _Found:
        """What ``find`` gives for the first instrument that the table has."""
        errors = []
        for instrument in self.instruments:
            try:
                return find(instrument)
            except DataError as error:
                errors.append(error)
        raise errors[0]


class Direct(Method):
    """The answers are levels, and value sets score them."""

    def __init__(self, selection: Selection) -> None:
        self._selection = selection
        self.instruments, self.names = selection.instruments, selection.names

    def reads(self, headers: Sequence[Any], coding: Coding) -> list[int]:
        return self._selection.reads(headers, coding)

    def score(self, table: Any, coding: Coding, audit: Audit) -> Utilities:
        return list(np.atleast_2d(self._selection.score(table, coding, None, 1, audit).T))

    def read(self, table: Any, coding: Coding, audit: Audit) -> tuple[NDArray[np.int8], Utilities]:
        states = self.by_one_instrument(lambda each: read_states(table, each, coding))
        return valid_levels(states, Audit("nan")), self.score(table, coding, audit)

    def visits(self, headers: Sequence[Any], coding: Coding) -> Visits:
        self._check_one_questionnaire()
        return super().visits(headers, coding)

    def items(self, coding: Coding) -> dict[Any, Any] | list[Any] | None:
        self._check_one_questionnaire()
        return coding.columns

    def _check_one_questionnaire(self) -> None:
        listed = isinstance(self._selection, Listed)
        if listed and len({each.dimensions for each in self.instruments}) > 1:
            raise UsageError(f"with {option('shape')}, score one questionnaire at a time")
