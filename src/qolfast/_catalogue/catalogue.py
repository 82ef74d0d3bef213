"""The published value sets: one file each in data/, named by its id, and their crosswalks."""

from __future__ import annotations

import os
import re
from typing import Any

from qolfast._catalogue import folders
from qolfast._catalogue.definition import read_definition
from qolfast._catalogue.storage import DATA, read_document
from qolfast._input.wording import wording
from qolfast.exceptions import UnknownValueSetError

_ID = re.compile(r"[a-z0-9]{1,20}(-[a-z0-9]{1,20}){1,6}")
# (the source's instrument, the crosswalk's instrument, the suffix of its id)
_CROSSWALKS = (("eq5d3l-", "eq5d5l-", "-crosswalk"), ("eq5d5l-", "eq5d3l-", "-reverse-crosswalk"))


def ids() -> list[str]:
    """Every id, sorted."""
    stored = [name[:-5] for name in os.listdir(DATA) if name.endswith(".toml")]
    return sorted(stored + [id for id in map(crosswalk_id, stored) if id])


def crosswalk_id(id: str) -> str | None:
    """The id that the crosswalk from this EQ-5D-3L or EQ-5D-5L set has, if it can have one."""
    for source, target, suffix in _CROSSWALKS:
        if id.startswith(source) and "crosswalk" not in id:
            return target + id.removeprefix(source) + suffix
    return None


def crosswalk_source(id: str) -> str | None:
    """The id of the set from which the crosswalk with this id is computed."""
    for source, target, suffix in _CROSSWALKS:
        found = source + id.removeprefix(target).removesuffix(suffix)
        if crosswalk_id(found) == id and _path(found):
            return found
    return None


def has(id: str) -> bool:
    """Whether a published set has this id, given in lower case."""
    return bool(_path(id) or crosswalk_source(id))


def document(id: str) -> dict[str, Any]:
    """The document of the set with this id, given in lower case. An id is never a path."""
    if path := _path(id):
        return read_document(path)
    if source := crosswalk_source(id):
        from qolfast._catalogue import crosswalks

        return crosswalks.document(read_definition(document(source)), id)
    from qolfast._catalogue.suggestions import nearest_ids

    nearest = nearest_ids(id[:80], [*ids(), *folders.files()])
    hint = f"; the nearest are {', '.join(nearest)}" if nearest else ""
    raise UnknownValueSetError(
        f"no value set has the id {id[:80]!r}{hint}. {wording().list_value_sets} shows them all"
        + folders.where_looked()
    )


def _path(id: str) -> str | None:
    path = os.path.join(DATA, f"{id}.toml")
    return path if _ID.fullmatch(id) and os.path.isfile(path) else None
