"""Health questionnaires to utilities, and the value sets that do it."""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

from qolfast import exceptions
from qolfast._core.score import find_columns, score
from qolfast._core.value_set import ValueSet, value_set
from qolfast._input.instruments import Instrument, instrument
from qolfast._system import moved as _moved
from qolfast._system.version import __version__ as __version__
from qolfast.exceptions import DataError, InvalidStateError, InvalidStateWarning, ValueSetError

if TYPE_CHECKING:
    from qolfast import analysis, files, mapping, paprika, population, valuation
    from qolfast._core.distribution import Distribution
    from qolfast._core.draws import Draws
    from qolfast._core.listing import value_sets
    from qolfast._core.qaly.curves import qaly, qaly_by_patient
    from qolfast._core.qaly.tally import Tally
    from qolfast._input.reshape import by_visit

_moved.answer_to_old_names()

__all__ = [
    "DataError",
    "Distribution",
    "Draws",
    "Instrument",
    "InvalidStateError",
    "InvalidStateWarning",
    "Tally",
    "ValueSet",
    "ValueSetError",
    "analysis",
    "by_visit",
    "exceptions",
    "files",
    "find_columns",
    "get_include",
    "instrument",
    "mapping",
    "paprika",
    "population",
    "qaly",
    "qaly_by_patient",
    "score",
    "valuation",
    "value_set",
    "value_sets",
]

# Loaded on first use, so that importing qolfast costs little more than importing NumPy.
_PACKAGES = ("analysis", "files", "mapping", "paprika", "population", "rbridge", "valuation")
_HOMES = {
    "by_visit": "_input.reshape",
    "Distribution": "_core.distribution",
    "Draws": "_core.draws",
    "qaly": "_core.qaly.curves",
    "qaly_by_patient": "_core.qaly.curves",
    "Tally": "_core.qaly.tally",
    "value_sets": "_core.listing",
}


def get_include() -> str:
    """The folder of the C header that Cython code needs in order to ``cimport qolfast``.

    Returns
    -------
    str
        For an extension's ``include_dirs``.

    Examples
    --------
    >>> from pathlib import Path
    >>> Path(qf.get_include(), "qolfast.h").exists()
    True
    """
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
