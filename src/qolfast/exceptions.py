"""Every error and warning that qolfast gives.

Errors in data are a ``DataError``, and errors in arguments a ``UsageError``; both are a
``ValueError``. Input that is probably wrong, but may be meant, gives a ``DataWarning``.

Examples
--------
>>> try:
...     qf.score([11111, 11161], "eq5d5l-dk")
... except qf.exceptions.InvalidStateError as error:
...     print(error.row, error.value)
1 11161
>>> import warnings
>>> with warnings.catch_warnings(action="ignore", category=qf.exceptions.InvalidStateWarning):
...     qf.score([11111, 11161], "eq5d5l-dk", errors="nan").tolist()
[1.0, nan]
"""

from __future__ import annotations

from collections.abc import Mapping

__all__ = [
    "AmbiguousColumnsError",
    "CellError",
    "CellWarning",
    "CodingError",
    "CodingWarning",
    "ColumnsNotFoundError",
    "ColumnsWarning",
    "ConvergenceError",
    "DataError",
    "DataWarning",
    "DatabaseError",
    "DeathWarning",
    "DiscountWarning",
    "FileWarning",
    "FitError",
    "FitWarning",
    "IdentificationError",
    "InstrumentWarning",
    "InvalidStateError",
    "InvalidStateWarning",
    "MappingWarning",
    "MissingExtraError",
    "NothingScoredWarning",
    "PopulationWarning",
    "SeparationError",
    "StudyFileError",
    "TimeWarning",
    "UnknownColumnError",
    "UnknownValueSetError",
    "UsageError",
    "ValueSetError",
    "WordsWarning",
]


class UsageError(ValueError):
    """The arguments cannot be used. The command line exits with 2."""


class UnknownValueSetError(UsageError):
    """No value set has this id."""


class MissingExtraError(ImportError):
    """An optional dependency is not installed."""


class DataError(ValueError):
    """The data cannot be used. The command line exits with 1."""


class ColumnsNotFoundError(DataError):
    """A column that is needed is not in the table."""


class UnknownColumnError(ColumnsNotFoundError, UsageError):
    """The table lacks the column that was named as the id, time, arm or the like."""


class AmbiguousColumnsError(DataError):
    """More than one column, or set of columns, could be meant."""


class CodingError(DataError):
    """The numbers in a table are not the instrument's levels."""


class CellError(DataError):
    """A cell cannot be used.

    ``row`` is the position, from 0, of the first of ``count`` such rows, and ``label`` its index
    label where that differs. ``place`` names the row in other terms, such as ``"line 7"``.
    ``within`` names the argument or table, where there is more than one.
    """

    def __init__(
        self,
        row: int,
        column: object,
        value: object,
        cause: str,
        count: int = 1,
        label: object = None,
        *,
        place: str | None = None,
        within: str | None = None,
    ) -> None:
        super().__init__(row, column, value, cause, count, label)
        self.row = row
        self.column = column
        self.value = value
        self.cause = cause
        self.count = count
        self.label = label
        self.place = place
        self.within = within

    def describe(self, where: str) -> str:
        """The message, with the row named in the caller's terms, such as ``"line 7"``."""
        within = "" if self.within is None else f"{self.within}, "
        column = "" if self.column is None else f", column {self.column!r}"
        value = "the cell" if self.value is None else repr(self.value)
        if len(value) > 80:
            value = value[:77] + "..."
        others = f" ({self.count:,} rows are invalid)" if self.count > 1 else ""
        return f"{within}{where}{column}: {value} {self.cause}{others}"

    def __str__(self) -> str:
        label = "" if self.label is None else f" (index {self.label!r})"
        return self.describe(self.place or f"row {self.row}{label}")


class InvalidStateError(CellError):
    """A cell is neither a level of its dimension, nor a state code, nor missing."""


class ValueSetError(DataError):
    """A value-set file is malformed, or the set lacks what was asked of it."""


class FitError(DataError):
    """The data do not support the model that was asked for."""


class ConvergenceError(FitError):
    """The search for the estimates stopped short of a maximum or a root."""


class SeparationError(FitError):
    """The data are predicted perfectly in some direction, so an estimate is infinite."""


class IdentificationError(FitError):
    """A level never occurs, or occurs only together with others."""


class StudyFileError(DataError):
    """A survey's study file is malformed."""


class DatabaseError(DataError):
    """A survey's database cannot be used."""


class DataWarning(UserWarning):
    """Something in the data was assumed, left out or looks wrong. The base of the others."""


class FileWarning(DataWarning):
    """Something about a file was assumed, left out or looks wrong."""


class ColumnsWarning(DataWarning):
    """Other columns than those that were read may have been meant."""


class CodingWarning(DataWarning):
    """The numbers in a table may not be the instrument's levels."""


class InstrumentWarning(DataWarning):
    """The answers look like those to another form of the instrument."""


class WordsWarning(DataWarning):
    """Answers in words were given levels by their severity word. It shows which."""


class FitWarning(DataWarning):
    """A fit left respondents out, rests on a few of them, or gives a value set that looks wrong."""


class NothingScoredWarning(DataWarning):
    """No row has a complete, valid state."""


class TimeWarning(DataWarning):
    """The times, their unit or the order of the visits may not be what was meant."""


class DeathWarning(DataWarning):
    """The times of death look wrong, or deaths bias the analysis that was asked for."""


class DiscountWarning(DataWarning):
    """The discount, as it was applied, may not be what was meant."""


class PopulationWarning(DataWarning):
    """Norms, a life table or a severity rule are used beyond what they were made for."""


class MappingWarning(DataWarning):
    """A mapping leads to a value set that may not be the one that was meant."""


class CellWarning(DataWarning):
    """With ``errors="nan"``: ``count`` cells were taken as missing. ``first`` describes one."""

    def __init__(self, first: CellError) -> None:
        super().__init__(first)
        self.first = first
        self.count = first.count

    def __str__(self) -> str:
        return f"taken as missing: {self.first}"


class InvalidStateWarning(CellWarning):
    """With ``errors="nan"``: ``count`` invalid rows became NaN. ``first`` describes one.

    For a file, ``causes`` counts the rows by what is wrong with them.
    """

    def __init__(self, first: CellError, causes: Mapping[str, int] | None = None) -> None:
        super().__init__(first)
        self.causes = dict(causes or {})
        self.count = sum(self.causes.values()) or first.count

    def __str__(self) -> str:
        rows = f"{self.count:,} invalid {'row' if self.count == 1 else 'rows'}"
        if not self.causes:
            return f"{rows} scored as NaN; the first is {self.first}"
        lines = "".join(f"\n  {count:,} with {cause}" for cause, count in self.causes.items())
        return f"the first invalid row is {self.first}\n{rows} treated as missing:{lines}"
