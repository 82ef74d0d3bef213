"""Checked access to a value-set document, with errors that name the key."""

from __future__ import annotations

import numbers
import reprlib
from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np

from qolfast.exceptions import ValueSetError

# Keeps every sum and product of coefficients finite, and six decimals or more exact.
LARGEST_NUMBER = 1e6
REQUIRED: Any = object()


class Fields:
    """One table of a document. Taking a key marks it as known; ``finish`` refuses the rest."""

    def __init__(self, table: object, path: str = "") -> None:
        self.path = path
        if not isinstance(table, Mapping):
            raise ValueSetError(f"{path or 'a value set'} must be a table, not {shown(table)}")
        self._table = table
        self._known: list[str] = []

    def __contains__(self, key: str) -> bool:
        return self._table.get(key) is not None

    def has_entries(self, key: str) -> bool:
        value = self._table.get(key)
        return isinstance(value, Mapping | list | tuple | np.ndarray) and len(value) > 0

    def names(self) -> list[str]:
        """Every key, for a table whose keys are data."""
        for key in self._table:
            if not isinstance(key, str):
                self.fail(str(key), "must be named by text")
        return list(self._table)

    def name(self, key: str) -> str:
        return f"{self.path}.{key}" if self.path else key

    def fail(self, key: str, cause: str) -> NoReturn:
        raise ValueSetError(f"{self.name(key[:80])} {cause}")

    def take(self, key: str, default: Any = REQUIRED) -> Any:
        self._known.append(key)
        if key in self:
            return self._table[key]
        if default is REQUIRED:
            self.fail(key, "is missing")
        return default

    def text(self, key: str, default: Any = REQUIRED) -> Any:
        value = self.take(key, default)
        return value if value is default else self._text(key, value)

    def _text(self, key: str, value: object) -> str:
        if not isinstance(value, str):
            self.fail(key, f"must be text, not {shown(value)}")
        return str(value)

    def choice(self, key: str, choices: tuple[str, ...], default: Any = REQUIRED) -> str:
        value: str = self.text(key, default)
        if value not in choices:
            self.fail(key, f"must be one of {', '.join(choices)}, not {shown(value)}")
        return value

    def flag(self, key: str, default: bool) -> bool:
        value = self.take(key, default)
        if not isinstance(value, bool | np.bool_):
            self.fail(key, f"must be true or false, not {shown(value)}")
        return bool(value)

    def integer(self, key: str, low: int, high: int, default: Any = REQUIRED) -> Any:
        value = self.take(key, default)
        return value if value is default else self._integer(key, value, low, high)

    def _integer(self, key: str, value: object, low: int, high: int) -> int:
        if isinstance(value, bool) or not isinstance(value, int | np.integer):
            self.fail(key, f"must be a whole number, not {shown(value)}")
        if not low <= value <= high:
            self.fail(key, f"must be from {low} to {high}, not {shown(value)}")
        return int(value)

    def number(self, key: str, default: Any = REQUIRED) -> float:
        return self._number(key, self.take(key, default))

    def _number(self, key: str, value: Any) -> float:
        if type(value) is not float and (
            isinstance(value, bool) or not isinstance(value, numbers.Real)
        ):
            self.fail(key, f"must be a number, not {shown(value)}")
        size: Any = abs(value)
        if not size <= LARGEST_NUMBER:
            self.fail(key, f"must be finite and within ±{LARGEST_NUMBER:,.0f}, not {shown(value)}")
        return float(value)

    def items(self, key: str, size: int | None = None, default: Any = REQUIRED) -> list[Any]:
        return self._items(key, self.take(key, default), size)

    def _items(self, key: str, value: Any, size: int | None) -> list[Any]:
        if isinstance(value, np.ndarray):
            value = value.tolist()
        if not isinstance(value, list | tuple):
            self.fail(key, f"must be a list, not {shown(value)}")
        if size is not None and len(value) != size:
            self.fail(key, f"must have {size:,} entries, not {len(value):,}")
        return list(value)

    def texts(self, key: str, default: Any = REQUIRED) -> tuple[str, ...]:
        items = self.items(key, default=default)
        return tuple(self._text(f"{key}[{i}]", item) for i, item in enumerate(items))

    def integers(self, key: str, low: int, high: int) -> tuple[int, ...]:
        items = self.items(key)
        return tuple(self._integer(f"{key}[{i}]", x, low, high) for i, x in enumerate(items))

    def numbers(self, key: str, size: int) -> tuple[float, ...]:
        return self._numbers(key, self.take(key), size)

    def _numbers(self, key: str, value: Any, size: int) -> tuple[float, ...]:
        items = self._items(key, value, size)
        if all(type(item) is float and abs(item) <= LARGEST_NUMBER for item in items):
            return tuple(items)  # a table of every state need not word a name for each
        return tuple(self._number(f"{key}[{i}]", item) for i, item in enumerate(items))

    def square(self, key: str, size: int) -> tuple[tuple[float, ...], ...]:
        rows = self.items(key, size)
        return tuple(self._numbers(f"{key}[{i}]", row, size) for i, row in enumerate(rows))

    def table(self, key: str, default: Any = REQUIRED) -> Fields:
        return Fields(self.take(key, default), self.name(key))

    def tables(self, key: str) -> list[Fields]:
        items = self.items(key, default=())
        return [Fields(item, f"{self.name(key)}[{i}]") for i, item in enumerate(items)]

    def finish(self) -> None:
        """A misspelt key would silently change utilities, so none is passed over."""
        known = dict.fromkeys(self._known)
        for key in self._table:
            if key not in known:
                self.fail(str(key), f"is not part of the format; known here: {', '.join(known)}")


def shown(value: object) -> str:
    """A value, short enough for a message."""
    try:
        return reprlib.repr(value)
    except ValueError:  # an integer too long to print
        return "a huge number"
