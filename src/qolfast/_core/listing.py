"""The catalogue, and the user's own folders, as a table."""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

from qolfast._catalogue import catalogue, folders
from qolfast._catalogue.countries import country_code, find_country
from qolfast._catalogue.definition import Definition
from qolfast._core.value_set import ValueSet, by_id, published
from qolfast._input.instruments import instrument as find_instrument
from qolfast._input.wording import warn
from qolfast.exceptions import FileWarning, UsageError, ValueSetError

if TYPE_CHECKING:
    import pandas as pd


class Entry(NamedTuple):
    """One row of the catalogue."""

    id: str
    instrument: str
    country: str | None
    year: int | None
    method: str | None
    min: float
    citation: str | None
    doi: str | None
    kind: str
    unsettled: str | None
    cautions: str | None
    checked: str | None
    uncertainty: str | None
    path: str | None


def kind_of(document: dict[str, Any]) -> str:
    """Whether the states were valued as they are ("own") or take another version's values."""
    if not document.get("mapped_from"):
        return "own"
    return "reverse crosswalk" if document["instrument"] == "eq5d3l" else "crosswalk"


def uncertainty_of(about: Definition) -> str | None:
    """What draws come from."""
    if about.uncertainty is None:
        return None
    return "covariance matrix" if about.uncertainty.correlated else "standard errors"


def _entry(found: ValueSet, path: str | None = None) -> Entry:
    about = found._definition
    fields: dict[str, Any] = {name: about.document.get(name) for name in Entry._fields}
    fields.update(
        instrument=about.instrument.name,
        min=found.distribution().min,
        kind=kind_of(about.document),
        cautions="\n".join(found.cautions) or None,
        checked=found.checked,
        uncertainty=uncertainty_of(about),
        path=path,
    )
    return Entry(**fields)


@cache
def _published_entry(id: str) -> Entry:
    return _entry(published(id))


def _own_entries() -> list[Entry]:
    found = []
    for id, paths in folders.files().items():
        try:
            own = by_id(id)
        except (ValueSetError, OSError) as error:
            warn(FileWarning(f"a value set was left out: {error}"))
        else:
            found += [] if catalogue.has(id) else [_entry(own, paths[0])]
    return found


def entries(instrument: str | None = None, country: str | None = None) -> list[Entry]:
    """The rows for this instrument and country: published sets by id, and then the user's."""
    own = _own_entries()

    def key(name: str | None, field: str) -> str | None:
        """A filter as the rows have it. The user's sets may have instruments or countries too."""
        if name is None:
            return None
        try:
            return find_instrument(name).name if field == "instrument" else country_code(name)
        except UsageError:
            if all(getattr(entry, field) != name for entry in own):
                raise
            return name

    wanted = key(instrument, "instrument"), key(country, "country")

    def is_wanted(name: str, place: str | None) -> bool:
        code = find_country(place or "") or place
        return wanted[0] in (None, name) and wanted[1] in (None, code)

    listed = [_published_entry(id) for id in catalogue.ids() if is_wanted(*id.split("-")[:2])]
    return listed + [entry for entry in own if is_wanted(entry.instrument, entry.country)]


def value_sets(*, instrument: str | None = None, country: str | None = None) -> pd.DataFrame:
    """The published value sets and those in your own folders, one a row.

    Parameters
    ----------
    instrument
        Only the sets for this instrument.
    country
        Only those of this country, by name or code.

    Returns
    -------
    pandas.DataFrame
        ``id``, ``instrument``, ``country``, ``year``, ``method``, ``min``, ``citation``, ``doi``;
        ``kind``, which is "own" for a set valued on its instrument, else "crosswalk" or "reverse
        crosswalk"; ``unsettled``, a disagreement between sources that is still open; ``cautions``,
        one a line; ``checked``; ``uncertainty``, which draws need; and ``path``, for your own.

    Examples
    --------
    >>> qf.value_sets(instrument="hui3")[["id", "year"]]
            id  year
    0  hui3-ca  2002
    1  hui3-jp  2020
    """
    import pandas as pd

    frame = pd.DataFrame(entries(instrument, country), columns=list(Entry._fields))
    return frame.astype({"year": "Int64", "min": "float64"})
