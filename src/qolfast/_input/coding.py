"""How a table's answers are coded: what the user said of it."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from qolfast._input.cells import Meaning, plain_text, read_number
from qolfast._input.headers import squash
from qolfast._input.instruments import Instrument
from qolfast._input.wording import option
from qolfast.exceptions import UsageError

if TYPE_CHECKING:
    from numpy.typing import NDArray


def listed(value: Any) -> list[Any]:
    """An argument that is None, one item or several, as a list."""
    if value is None:
        return []
    several = isinstance(value, Iterable) and not isinstance(value, str | bytes)
    return list(value) if several and getattr(value, "ndim", None) != 0 else [value]


class Missing(NamedTuple):
    """The codes that stand for no answer: numbers, and words such as "refused"."""

    numbers: NDArray[np.float64]
    words: frozenset[str]

    def holds(self, value: Any, meaning: Meaning) -> bool:
        """Whether a cell with this ``value`` and ``meaning`` is no answer."""
        if meaning is None or (self.words and plain_text(value) in self.words):
            return True
        return not isinstance(meaning, str) and float(meaning) in self.numbers


NO_CODES = Missing(np.empty(0), frozenset())


def read_missing(missing: Any) -> Missing:
    """The ``missing`` argument: one code or several. The text "9" is the number 9."""
    if missing is None or (type(missing) is tuple and not missing):
        return NO_CODES
    if isinstance(missing, Missing):
        return missing
    numbers, words = [], set()
    for code in listed(missing):
        if not isinstance(code, str | Real | None):
            raise UsageError(f"a missing code is a number or text, not {code!r}")
        meaning = read_number(code)
        if isinstance(meaning, str):
            words.add(meaning)
        elif meaning is not None:
            numbers.append(meaning)
    return Missing(np.array(numbers, np.float64), frozenset(words))


def check_errors(errors: str) -> None:
    """Raise unless ``errors`` is a known choice."""
    if errors not in ("raise", "nan"):
        choices = f"{option('errors', 'raise')} or {option('errors', 'nan')}"
        raise UsageError(f"errors must be chosen with {choices}, not {errors!r}")


def _no_level(cell: object, given: object) -> UsageError:
    return UsageError(
        f"{option('levels')} gives {cell!r} the level {given!r}. Levels count from 1, and "
        f"what means no answer goes in {option('missing')}"
    )


def _read_levels(levels: Mapping[Any, Any]) -> dict[Meaning, int]:
    """Each word in lower case, or number, and its level."""
    found: dict[Meaning, int] = {}
    for cell, given in levels.items():
        level, number = read_number(given), read_number(cell)
        if not isinstance(level, int) or level < 0:
            raise _no_level(cell, given)
        key = number if isinstance(number, int | float) else plain_text(cell)
        if found.setdefault(key, level) != level:
            raise UsageError(f"{option('levels')} gives {cell!r} two levels")
    return found


class Coding:
    """The options that say how to read states. Every door takes them; see ``qolfast.score``.

    ``missing`` has the codes that all dimensions share. ``recodes`` is whether there is more to
    the cells than that, so that the kernels cannot read them as they are.
    """

    __slots__ = (
        "_levels",
        "_own_levels",
        "_own_missing",
        "among_numbers",
        "columns",
        "errors",
        "first_level",
        "levels_from",
        "missing",
        "recodes",
    )

    def __init__(
        self,
        columns: Any = None,
        missing: Any = None,
        errors: str = "raise",
        levels: Mapping[Any, Any] | None = None,
        first_level: int | None = None,
    ) -> None:
        check_errors(errors)
        if isinstance(columns, set | frozenset):
            raise UsageError("columns is a set, which has no order: give a list")
        self.errors, self.first_level = errors, first_level
        self.among_numbers = False
        self.levels_from: str | None = None
        self.columns: dict[Any, Any] | list[Any] | None = None
        if columns is not None:
            self.columns = (
                dict(columns) if isinstance(columns, Mapping) else listed(columns)
            ) or None
        self._own_missing: list[tuple[Any, list[Any]]] = []
        if missing is not None:
            items = [missing] if isinstance(missing, Mapping | Missing) else listed(missing)
            for own in (item for item in items if isinstance(item, Mapping)):
                self._own_missing += [(key, listed(codes)) for key, codes in own.items()]
            shared = [item for item in items if not isinstance(item, Mapping)]
            missing = missing if isinstance(missing, Missing) else shared
        self.missing = read_missing(missing)
        self._levels: dict[Meaning, int] = {}
        self._own_levels: list[tuple[Any, dict[Meaning, int]]] = []
        if levels is not None or first_level is not None:
            self._take_levels({} if levels is None else levels)
        self.recodes = bool(self._own_missing or levels or first_level not in (None, 1))

    def _take_levels(self, levels: Mapping[Any, Any]) -> None:
        if not isinstance(levels, Mapping):
            example = option("levels", {"none": 1, "some": 2})
            raise UsageError(f"{option('levels')} gives each answer its level, as in {example}")
        own = {key: item for key, item in levels.items() if isinstance(item, Mapping)}
        self._levels = _read_levels({key: item for key, item in levels.items() if key not in own})
        self._own_levels = [(key, _read_levels(item)) for key, item in own.items()]
        if self.first_level is None:
            return
        if self.first_level not in (0, 1) or isinstance(self.first_level, bool):
            raise UsageError(
                f"{option('first_level')} is 0 or 1, not {self.first_level!r}. "
                f"For any other coding use {option('levels')}"
            )
        self.first_level = int(self.first_level)
        if self.first_level == 0 and self.renumbers:
            raise UsageError(
                f"recode numbers with {option('levels')} or {option('first_level')}, not both"
            )

    @property
    def renumbers(self) -> bool:
        """Whether ``levels`` gives the level of any number."""
        every = [self._levels, *(item for _, item in self._own_levels)]
        return not all(isinstance(key, str) for item in every for key in item)

    def with_columns(self, columns: Mapping[Any, Any] | list[Any] | None) -> Coding:
        """The same coding of other columns."""
        other = copy.copy(self)
        other.columns = dict(columns) if isinstance(columns, Mapping) else columns
        return other

    def of_numbers(self) -> Coding:
        """The same, for a table that has levels as numbers. There "None" is not the first level."""
        other = copy.copy(self)
        other.among_numbers = True
        return other

    def with_levels(self, levels: Mapping[Any, Any], source: str) -> Coding:
        """The same, with the ``levels`` that another option, ``source``, stands for."""
        if self._levels or self._own_levels or self.first_level is not None:
            raise UsageError(
                f"{source} cannot be used with {option('levels')} or {option('first_level')}"
            )
        other = copy.copy(self)
        other._take_levels(levels)
        other.recodes, other.levels_from = True, source
        return other

    def check(self, instrument: Instrument, names: Sequence[object]) -> None:
        """Raise if an option is for a dimension that is neither the instrument's nor a column."""
        for name, pairs in (("missing", self._own_missing), ("levels", self._own_levels)):
            for key, _ in pairs:
                if not any(_is_for(key, instrument, j, column) for j, column in enumerate(names)):
                    raise UsageError(
                        f"{option(name)} has an entry for {key!r}, and the dimensions of "
                        f"{instrument.name} are {', '.join(instrument.dimensions)}"
                    )

    def of_dimension(
        self, instrument: Instrument, j: int, column: object
    ) -> tuple[Missing, dict[Meaning, int]]:
        """The missing codes and the levels for dimension ``j``, which is in ``column``."""
        own = [codes for key, codes in self._own_missing if _is_for(key, instrument, j, column)]
        shared = [*self.missing.numbers.tolist(), *self.missing.words]
        levels = dict(self._levels)
        for key, item in self._own_levels:
            levels |= item if _is_for(key, instrument, j, column) else {}
        for cell, level in levels.items():
            if level == 0 != instrument.worst_level:
                raise _no_level(cell, level)
        return read_missing([*shared, *(code for codes in own for code in codes)]), levels


def _is_for(key: Any, instrument: Instrument, j: int, column: object) -> bool:
    """Whether ``key`` names dimension ``j``; or else its column, if it names no dimension."""
    if (named := instrument.dimension(key)) is not None:
        return named == instrument.dimensions[j]
    return column is not None and squash(str(key)) == squash(str(column))


PLAIN = Coding()
