"""Lets pickles load that name a private module by a name it no longer has."""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# Where a released pickle's classes are now.
_HOMES = {
    "qolfast._errors": "qolfast.exceptions",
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
