"""How a message names an option or a row: each door has its own spelling of them."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


class _Blank:
    def __repr__(self) -> str:
        return "?"


FILL_IN = _Blank()  # in an option's value, what only the user can know


class Wording:
    """Python's spelling. The command line and R each have a subclass."""

    first_row = 0
    list_value_sets = "`qolfast list`"
    mean_of_draws = "mean()"
    classify = "qolfast.mapping.sf36_to_sf6d or sf12_to_sf6d"

    def reshape(self, shape: str) -> str:
        """How to ask for a table of this shape to be read."""
        return f"qolfast.by_visit with shape={shape!r}"

    def option(self, name: str, value: object = None) -> str:
        """The option as it is typed: alone, or ready to paste with this value."""
        return f"{name}=" if value is None else f"{name}={value!r}"

    def place(self, *index: int) -> str:
        """A row, or a position in an array of several axes."""
        counted = tuple(int(i) + self.first_row for i in index)
        return f"row {counted[0]}" if len(counted) == 1 else f"position {counted}"


_CURRENT = ContextVar("wording", default=Wording())  # noqa: B039 (it has no state)


def wording() -> Wording:
    """That of the door through which this call came."""
    return _CURRENT.get()


def option(name: str, value: object = None) -> str:
    """An option in the current door's spelling."""
    return wording().option(name, value)


@contextmanager
def worded(as_in: Wording) -> Iterator[None]:
    """Messages that are made in this block use the spelling ``as_in``."""
    token = _CURRENT.set(as_in)
    try:
        yield
    finally:
        _CURRENT.reset(token)


def counted(count: int, noun: str) -> str:
    """Such as "1 row" and "2,000 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def shown(names: Sequence[object], most: int = 20) -> str:
    """Names or labels for a message: quoted, and not too many nor too long."""
    listed = ", ".join(repr(name[:60] if isinstance(name, str) else name) for name in names[:most])
    return listed + (f" and {len(names) - most:,} more" if len(names) > most else "")


def name_columns(columns: Mapping[str, object]) -> str:
    """Such as "mo from 'Mobility', sc from 'Self-care'"."""
    return ", ".join(f"{key} from {shown([header])}" for key, header in columns.items())


def warn(warning: Warning) -> None:
    """Give ``warning`` at the caller's own line."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn(warning, stacklevel=level)
