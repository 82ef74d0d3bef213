"""``report()`` in R. It runs the command, so that both have the same options."""

from __future__ import annotations

import os
import subprocess
import sys
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

from qolfast.exceptions import DataError, UsageError
from qolfast.rbridge._from_r import by_name, option
from qolfast.rbridge._vectors import NULL, Vector

_REPEATED = ("compare",)


def _items(value: Any) -> Iterator[str]:
    """As the command line spells them: 9, speech=6, mo:bed=3."""
    if isinstance(value, Mapping):
        for key, item in value.items():
            sign = ":" if isinstance(item, Mapping) else "="
            yield from (f"{key}{sign}{text}" for text in _items(item))
    elif isinstance(value, list):
        for item in value:
            yield from _items(item)
    else:
        yield str(value)


def _words(name: str, value: Any) -> list[str]:
    flag = "--" + name.replace("_", "-")
    if isinstance(value, bool):
        return [flag] * value
    items = ["nan"] if value == "na" and name in ("errors", "impute") else list(_items(value))
    return [f"{flag}={item}" for item in (items if name in _REPEATED else [",".join(items)])]


def write(path: Vector, options: Vector) -> None:
    """In a process of its own, where Matplotlib cannot meet R's graphics libraries."""
    words = [
        word
        for name, value in options.fields().items()
        if value.type != NULL
        for word in _words(name, by_name(value))
    ]
    command = [sys.executable, "-X", "utf8", "-m", "qolfast", "report", *words, "--", option(path)]
    # R puts the system's libraries first, and a Python from pyenv would load the wrong libpython.
    folders = os.environ.get("LD_LIBRARY_PATH", "").split(":")
    kept = ":".join(folder for folder in folders if not folder.startswith(("/lib", "/usr/lib")))
    environment = os.environ | {"LD_LIBRARY_PATH": kept}
    done = subprocess.run(command, capture_output=True, encoding="utf-8", env=environment)
    for line in done.stderr.splitlines():
        if line.startswith("warning: "):
            warnings.warn(line.removeprefix("warning: "), stacklevel=1)
    if done.returncode:
        message = done.stderr.rpartition("Error: ")[2].strip()
        raise (UsageError if done.returncode == 2 else DataError)(message)
