"""Any public function of Python's, for R's ``forward()``.

Arguments go by name, and NULL leaves the default. A data frame becomes a DataFrame, a named vector
or list a mapping, and a value set a ValueSet. A dataclass or named tuple comes back as a list.
"""

from __future__ import annotations

from collections.abc import Callable
from importlib import import_module
from typing import Any

from qolfast.rbridge._calls.arguments import as_lists, checked_call, read_frame, read_options
from qolfast.rbridge._from_r import by_name, option
from qolfast.rbridge._vectors import Vector

# R's scalars are vectors too, so these are the arguments whose names mean something.
_MAPPINGS = ("columns", "value_set")


def run(function: Callable[..., Any], arguments: Vector) -> Any:
    """What ``function`` returns for R's named list of ``arguments``."""
    fields = arguments.fields() if arguments.length else {}
    given: dict[str, Any] = {}
    for name, vector in list(fields.items()):
        if "data.frame" in vector.classes:
            given[name] = read_frame(fields.pop(name))
        elif name in _MAPPINGS and vector.is_atomic():
            given[name] = by_name(fields.pop(name))
    return checked_call(function, **given, **read_options(fields))


def call(name: Vector, arguments: Vector) -> Any:
    """``name`` is a module under qolfast and its function, such as "files.read_table"."""
    module, _, function = option(name).rpartition(".")
    return as_lists(
        run(getattr(import_module(f"qolfast.{module}".rstrip(".")), function), arguments)
    )
