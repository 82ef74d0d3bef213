"""A user's own value sets: files named by their ids, in a folder."""

from __future__ import annotations

import os
import re

from qolfast._system.home import usual_folder
from qolfast.exceptions import ValueSetError

VARIABLE = "QOLFAST_VALUE_SETS"
_FILE = re.compile(r"(\w[\w-]{0,99})\.toml", re.IGNORECASE)


def folders() -> list[str]:
    """Those that the environment lists, or else the usual one."""
    listed = os.environ.get(VARIABLE, usual_folder("value-sets")).split(os.pathsep)
    return list(dict.fromkeys(os.path.abspath(os.path.expanduser(f)) for f in listed if f))


def files() -> dict[str, list[str]]:
    """The paths of the files that have each id, in lower case, as their name."""
    found: dict[str, list[str]] = {}
    for folder in folders():
        try:
            names = sorted(os.listdir(folder))
        except OSError:
            continue  # a published set must not depend on a drive that is away
        for name in filter(None, map(_FILE.fullmatch, names)):
            found.setdefault(name[1].lower(), []).append(os.path.join(folder, name[0]))
    return found


def path_of(id: str) -> str | None:
    """The one file with this id, if there is any."""
    paths = files().get(id, [])
    if len(paths) > 1:
        raise ValueSetError(f"{' and '.join(paths)} have the same id: rename or remove one")
    return paths[0] if paths else None


def where_looked() -> str:
    """For the error that an unknown id gives. Empty unless the user has named a folder."""
    if not os.environ.get(VARIABLE):
        return ""
    places = [f if os.path.isdir(f) else f"{f} (which is not a folder)" for f in folders()]
    return f". Your own were looked for in {', '.join(places)}"
