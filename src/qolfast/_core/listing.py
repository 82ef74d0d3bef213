"""The catalogue as a table."""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

from qolfast._catalogue import catalogue, crosswalks
from qolfast._catalogue.countries import country_code
from qolfast._core.value_set import published
from qolfast._input.instruments import instrument as find_instrument

if TYPE_CHECKING:
    import pandas as pd


class Entry(NamedTuple):
    """One row of the catalogue."""

    id: str
    instrument: str
    country: str
    year: int | None
    method: str
    min: float
    citation: str
    doi: str | None
    kind: str
    unsettled: str | None


def kind_of(document: dict[str, Any]) -> str:
    """Whether the states were valued as they are ("own") or take another version's values."""
    if not document.get("mapped_from"):
        return "own"
    return "reverse crosswalk" if document["instrument"] == "eq5d3l" else "crosswalk"


@cache
def _entry(id: str) -> Entry:
    if source_id := catalogue.crosswalk_source(id):  # quicker than building the set
        source = published(source_id)
        about = crosswalks.describe(source._definition, id)
        lowest = crosswalks.mapped(source.values()).min()
    else:
        found = published(id)
        about, lowest = found._definition.document, found.distribution().min
    fields: dict[str, Any] = {name: about.get(name) for name in Entry._fields}
    fields.update(min=float(lowest), kind=kind_of(about))
    return Entry(**fields)


def entries(instrument: str | None = None, country: str | None = None) -> list[Entry]:
    """The rows for this instrument and country, by id. Only their files are read."""
    wanted = (
        None if instrument is None else find_instrument(instrument).name,
        None if country is None else country_code(country),
    )
    return [
        _entry(id)
        for id in catalogue.ids()
        if all(want in (None, part) for want, part in zip(wanted, id.split("-"), strict=False))
    ]


def value_sets(*, instrument: str | None = None, country: str | None = None) -> pd.DataFrame:
    """The published value sets, one a row, optionally of one instrument or country.

    ``kind`` is "own" for a set valued on its instrument, else "crosswalk" or "reverse crosswalk".
    ``unsettled`` describes a disagreement between sources that is still open.
    """
    import pandas as pd

    frame = pd.DataFrame(entries(instrument, country), columns=list(Entry._fields))
    return frame.astype({"year": "Int64", "min": "float64"})
