"""What ReadStat passes over in a SAS transport file: its version, and missing values .A to .Z."""

from __future__ import annotations

import mmap
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qolfast.exceptions import DataError

_RECORD = 80
_OBSERVATIONS = re.compile(rb"HEADER RECORD\*{7}OBS(V8)? +HEADER RECORD!{7}")
_MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB(ER|V8) +HEADER RECORD!{7}")


def version(path: Path) -> int:
    with path.open("rb") as file:
        return 5 if b"LIBRARY" in file.read(_RECORD) else 8


def _start(path: Path) -> int:
    """Where the rows begin."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        members = sum(found.start() % _RECORD == 0 for found in _MEMBER.finditer(content))
        starts = [found.start() + _RECORD for found in _OBSERVATIONS.finditer(content)]
    if members > 1:
        raise DataError(f"the transport file holds {members} data sets. Export one by itself")
    return starts[0]


def first_bytes(path: Path, about: Any, rows: int, mode: Any = "r") -> dict[str, NDArray[np.uint8]]:
    """The first byte of each cell, by column. That of a missing number is its tag, or a dot."""
    widths = [about.variable_storage_width[name] for name in about.column_names]
    cells = np.memmap(path, np.uint8, mode, _start(path), (rows, sum(widths)))
    starts = np.cumsum([0, *widths[:-1]])
    return {name: cells[:, at] for name, at in zip(about.column_names, starts, strict=True)}


def restore_tags(path: Path, data: dict[str, Any], about: Any) -> None:
    """Put the letters among the numbers, as ReadStat does for the other formats."""
    rows = len(next(iter(data.values()), ()))
    for name, first in first_bytes(path, about, rows).items() if rows else ():
        if about.readstat_variable_types[name] == "string":
            continue
        absent = np.isnan(np.array(data[name], float))
        tagged = np.flatnonzero(absent & (first >= ord("A")) & (first <= ord("_")))
        if len(tagged):
            data[name] = np.array(data[name], object)
            data[name][tagged] = letters = [chr(byte) for byte in first[tagged]]
            about.missing_user_values[name] = sorted(set(letters))
