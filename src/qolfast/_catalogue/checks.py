"""How each published set's numbers were checked, as data/about/checks.toml records it."""

from __future__ import annotations

import os
from functools import cache

from qolfast._catalogue.catalogue import crosswalk_source
from qolfast._catalogue.storage import DATA, read_document


@cache
def _texts() -> dict[str, str]:
    groups = read_document(os.path.join(DATA, "about", "checks.toml"))["checks"]
    return {id: f"{group['kind']}: {group['text']}" for group in groups for id in group["ids"]}


def checked(id: str) -> str:
    """A kind of evidence, a colon, and a sentence or two."""
    if source := crosswalk_source(id):
        return f"Computed: from {source}. {checked(source)}"
    return _texts()[id]
