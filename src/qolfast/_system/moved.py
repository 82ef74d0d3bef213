"""Lets pickles load that name a private module by a name it no longer has."""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# Where a released pickle's classes and functions are now.
_HOMES = {
    "qolfast._draws": "qolfast._core.draws",
    "qolfast._errors": "qolfast.exceptions",
    "qolfast._headers": "qolfast.exceptions",
    "qolfast._instruments": "qolfast._input.instruments",
    "qolfast._listing": "qolfast._core.listing",
    "qolfast._qaly": "qolfast._core.qaly",
    "qolfast._qaly.curves": "qolfast._core.qaly.curves",
    "qolfast._score": "qolfast._core.score",
    "qolfast._value_set": "qolfast._core.value_set",
    "qolfast._valuesets": "qolfast._catalogue",
    "qolfast._valuesets.models": "qolfast._catalogue.models",
    "qolfast.valuation._errors": "qolfast.exceptions",
}


class _Finder:
    """Comes last, so it is asked only for modules that do not exist."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=True) if name in _HOMES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        home = import_module(_HOMES[module.__name__])
        vars(module).update({k: v for k, v in vars(home).items() if not k.startswith("__")})


def answer_to_old_names() -> None:
    """Make the old names importable."""
    sys.meta_path.append(_Finder())
