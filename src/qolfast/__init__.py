"""Health questionnaires to utilities, and the value sets that do it."""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

from qolfast import _moved, exceptions
from qolfast._instruments import Instrument, instrument
from qolfast._score import find_columns, score
from qolfast._value_set import ValueSet, value_set
from qolfast.exceptions import DataError, InvalidStateError, InvalidStateWarning, ValueSetError

if TYPE_CHECKING:
    from qolfast import analysis, files, mapping, paprika, valuation
    from qolfast._distribution import Distribution
    from qolfast._draws import Draws
    from qolfast._listing import value_sets
    from qolfast._qaly import qaly, qaly_by_patient

__version__ = "0.1.0"

_moved.answer_to_old_names()

__all__ = [
    "DataError",
    "Distribution",
    "Draws",
    "Instrument",
    "InvalidStateError",
    "InvalidStateWarning",
    "ValueSet",
    "ValueSetError",
    "analysis",
    "exceptions",
    "files",
    "find_columns",
    "get_include",
    "instrument",
    "mapping",
    "paprika",
    "qaly",
    "qaly_by_patient",
    "score",
    "valuation",
    "value_set",
    "value_sets",
]

# Loaded on first use, so that importing qolfast costs little more than importing NumPy.
_PACKAGES = ("analysis", "files", "mapping", "paprika", "rbridge", "valuation")
_HOMES = {
    "Distribution": "_distribution",
    "Draws": "_draws",
    "qaly": "_qaly",
    "qaly_by_patient": "_qaly",
    "value_sets": "_listing",
}


def get_include() -> str:
    """The folder of the C header that Cython code needs in order to ``cimport qolfast``."""
    return os.path.join(os.path.dirname(__file__), "include")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:  # so that type checkers still catch a misspelt name

    def __getattr__(name: str) -> Any:
        if name in _PACKAGES:
            return import_module(f"{__name__}.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = found = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
        return found
