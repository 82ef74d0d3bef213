"""``report()`` in R.

It runs in a process of its own, where Matplotlib cannot meet R's graphics libraries.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

from qolfast._input.wording import worded
from qolfast.rbridge._calls.arguments import as_lists, read_frame, read_options, read_value_sets
from qolfast.rbridge._conditions import InR
from qolfast.rbridge._from_r import by_name
from qolfast.rbridge._states import read_columns
from qolfast.rbridge._vectors import NULL, Vector


def _options(arguments: Vector) -> dict[str, Any]:
    fields = {name: value for name, value in arguments.fields().items() if value.type != NULL}
    given: dict[str, Any] = {"output": None}
    if "data.frame" in (data := fields["data"]).classes:
        given["data"] = read_frame(fields.pop("data"))
    if "columns" in fields:
        columns, headers = fields.pop("columns"), data.strings("names")
        given["columns"] = read_columns(columns, headers) if headers else by_name(columns)
    if "dsu_table" in fields and "data.frame" in fields["dsu_table"].classes:
        given["dsu_table"] = read_frame(fields.pop("dsu_table"))
    if "value_set" in fields:
        sets = read_value_sets(fields.pop("value_set"))
        given["value_set"] = sets[0] if len(sets) == 1 else sets
    if "compare" in fields:
        given["compare"] = read_value_sets(fields.pop("compare"))
    return given | read_options(fields)


def write(arguments: Vector) -> Any:
    # R puts the system's libraries first, and a Python from pyenv would load the wrong libpython.
    folders = os.environ.get("LD_LIBRARY_PATH", "").split(":")
    kept = ":".join(folder for folder in folders if not folder.startswith(("/lib", "/usr/lib")))
    with tempfile.TemporaryDirectory() as folder:
        letter = Path(folder, "letter")
        letter.write_bytes(pickle.dumps(_options(arguments)))
        done = subprocess.run(
            [sys.executable, "-P", "-X", "utf8", "-m", __name__, letter],
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            env=os.environ | {"LD_LIBRARY_PATH": kept},
        )
        if done.returncode:
            raise OSError(f"the report's process failed: {done.stderr.strip()[-500:]}")
        outcome, doubts = pickle.loads(letter.read_bytes())
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=1)
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


def _answer(letter: Path) -> None:
    """Replaces the options in ``letter`` by the report, or its error, and the warnings."""
    from qolfast.analysis import report

    with warnings.catch_warnings(record=True) as caught, worded(InR()):
        warnings.simplefilter("always")
        try:
            outcome = as_lists(report(**pickle.loads(letter.read_bytes())))
        except Exception as error:
            outcome = error
    letter.write_bytes(pickle.dumps((outcome, [item.message for item in caught])))


if __name__ == "__main__":
    _answer(Path(sys.argv[1]))
