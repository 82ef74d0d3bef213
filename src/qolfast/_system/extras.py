"""Imports of optional dependencies."""

from importlib import import_module
from typing import Any

from qolfast.exceptions import MissingExtraError


def require(module: str, extra: str) -> Any:
    """Import ``module``, or say which extra installs it."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        raise MissingExtraError(
            f"this needs {module.partition('.')[0]}, which is not installed. "
            f'In your clone of qolfast, run: pip install ".[{extra}]"'
        ) from error
