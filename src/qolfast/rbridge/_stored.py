"""A value set as R holds it: a list that carries the text of its file.

Unlike a pointer into Python, that survives saveRDS() and reaches the workers of a cluster.
"""

from __future__ import annotations

import tomllib
from functools import lru_cache
from typing import Any

from qolfast._core.value_set import ValueSet
from qolfast.exceptions import ValueSetError

CLASS = "qolfast_value_set"


def describe(value_set: ValueSet) -> dict[str, Any]:
    """The fields of the R list."""
    import tomli_w

    return {
        "id": value_set.id,
        "instrument": value_set.instrument.name,
        "dimensions": value_set.instrument.dimensions,
        "levels": value_set.instrument.levels,
        **{
            name: getattr(value_set, name)
            for name in ("country", "year", "method", "citation", "doi")
        },
        "notes": value_set.notes or None,
        "definition": tomli_w.dumps(value_set.to_dict()),
        "cautions": value_set.cautions or None,
    }


@lru_cache(maxsize=256)
def restore(definition: str) -> ValueSet:
    """The set whose ``definition`` field this is."""
    try:
        return ValueSet.from_dict(tomllib.loads(definition))
    except tomllib.TOMLDecodeError as error:
        raise ValueSetError(f"the value set's definition is damaged: {error}") from None
