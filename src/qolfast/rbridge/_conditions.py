"""Python's errors and warnings as R conditions, with rows counted from 1."""

from __future__ import annotations

import re
from typing import Any

import qolfast.exceptions as exceptions
from qolfast._input.doors import InR as InR
from qolfast._input.wording import counted
from qolfast.exceptions import CellError, CellWarning, InvalidStateWarning
from qolfast.rbridge._to_r import named_list
from qolfast.rbridge._vectors import NA_INTEGER, Handle, Heap

_CLASSES: dict[type[BaseException], str] = {
    exceptions.InvalidStateError: "qolfast_invalid_state",
    exceptions.CodingError: "qolfast_coding_error",
    exceptions.ColumnsNotFoundError: "qolfast_columns_not_found",
    exceptions.AmbiguousColumnsError: "qolfast_ambiguous_columns",
    exceptions.ValueSetError: "qolfast_value_set_error",
    exceptions.DataError: "qolfast_data_error",
    exceptions.UsageError: "qolfast_usage_error",
    exceptions.MissingExtraError: "qolfast_setup_error",
}
# A warning's class comes from its name: TimeWarning is qolfast_time_warning. Narrowest first.
_WARNINGS = [getattr(exceptions, name) for name in exceptions.__all__ if name.endswith("Warning")]
_CLASSES |= {
    kind: "qolfast" + re.sub("(?=[A-Z])", "_", kind.__name__).lower()
    for kind in sorted(_WARNINGS, key=lambda kind: -len(kind.__mro__))
    if kind not in (exceptions.DataWarning, CellWarning)
}


class _NA:
    def __repr__(self) -> str:
        return "NA"


def _shown(value: object) -> object:
    if isinstance(value, list):
        return [_NA() if item == NA_INTEGER else item for item in value]
    return value


def _fields(error: BaseException) -> dict[str, Any]:
    """The message, and the cell at fault where the error knows it."""
    if not isinstance(error, CellError):
        return {"message": str(error), "call": None}
    index = error.label if isinstance(error.label, tuple) else (error.row,)
    error.value = _shown(error.value)
    fields: dict[str, Any] = {"message": error.describe(error.place or InR().place(*index))}
    # A file's errors already count its lines from 1.
    fields |= {
        "call": None,
        "row": error.row if error.label == (error.place or ()) else index[0] + 1,
    }
    for name in ("column", "value", "cause", "count"):
        value = getattr(error, name)
        fields[name] = value if isinstance(value, int | float | None) else str(value)
    return fields


def _classes(condition: BaseException) -> list[str]:
    return [name for kind, name in _CLASSES.items() if isinstance(condition, kind)]


def error_condition(heap: Heap, error: BaseException) -> Handle:
    fields, classes = _fields(error), _classes(error)
    if not classes and not isinstance(error, OSError | MemoryError):
        fields["message"] = f"{type(error).__name__}: {fields['message']}"
    return named_list(heap, fields, *classes, "qolfast_error", "error", "condition")


def warning_condition(heap: Heap, warning: Warning) -> Handle:
    fields = _fields(warning.first if isinstance(warning, CellWarning) else warning)
    if isinstance(warning, InvalidStateWarning):
        rows = counted(warning.count, "invalid row")
        fields["message"] = f"{rows} gave NA; the first is {fields['message']}"
    elif isinstance(warning, CellWarning):
        fields["message"] = f"taken as missing: {fields['message']}"
    return named_list(heap, fields, *_classes(warning), "qolfast_warning", "warning", "condition")
