"""Which value sets a table of the NICE DSU's is on, and keeping a copy of it."""

from __future__ import annotations

import os
import shutil
from typing import Any

import numpy as np

from qolfast._catalogue import catalogue
from qolfast._catalogue.countries import COUNTRIES, find_country
from qolfast._core.value_set import published
from qolfast._input.containers import is_instance
from qolfast._input.instruments import Instrument
from qolfast._input.wording import option, warn
from qolfast._system.atomic import replacing
from qolfast.exceptions import MappingWarning
from qolfast.mapping._dsu_copy import kept_path
from qolfast.mapping._dsu_table import Table, country_of, direction_of, read_table, version_of

_ROUNDING = 0.0011


def dsu_value_sets(instrument: str, *, table: Any = None, country: str = "uk") -> tuple[str, str]:
    """The value sets that a DSU table maps from and to.

    For ``"uk"``, the 2026 tables have ``eq5d5l-uk`` and the earlier ones ``eq5d5l-england``, which
    the 2026 tables keep under ``"england"``.

    Parameters
    ----------
    instrument, table, country
        As in `dsu`.

    Returns
    -------
    (str, str)
        Each is an id, or words where the table does not show which of a country's sets it is.

    Examples
    --------
    >>> qf.mapping.dsu_value_sets("eq5d3l", table="docs/examples/simulated_dsu_3l.csv.gz")
    ('eq5d3l-uk', 'eq5d5l-uk')
    """
    found = version_of(instrument)
    chosen = read_table(table, found, country)
    return _source(chosen, found), _target(chosen, found)


def keep_dsu_table(path: str | os.PathLike[str]) -> None:
    """Keep a copy of one of the Unit's tables, to be used whenever none is given.

    It replaces the one that was kept for the same direction. Copies are in ``~/.qolfast/dsu``,
    or in the folder that the variable ``QOLFAST_DSU_TABLES`` names.

    Parameters
    ----------
    path
        The table, for either direction.

    Examples
    --------
    Here with a simulated table, and so in a folder that is for this example alone:

    >>> import os
    >>> os.environ["QOLFAST_DSU_TABLES"] = "example-tables"
    >>> qf.mapping.keep_dsu_table("docs/examples/simulated_dsu_3l.csv.gz")
    >>> qf.mapping.dsu("12321", "eq5d3l", age=30, sex="m")
    0.65
    """
    kept = kept_path(direction_of(path))
    kept.parent.mkdir(parents=True, exist_ok=True)
    with replacing(kept) as temporary:
        shutil.copyfile(path, temporary)


def _in_words(table: Table, version: str) -> str:
    code = country_of(table.suffix)
    return f"the table's {version} set for {COUNTRIES.get(code, code)}"


def _source(table: Table, instrument: Instrument) -> str:
    """The country's set whose values the table has, to their rounding."""
    stem = f"{instrument.name}-{country_of(table.suffix)}"
    ids = [
        id for id in catalogue.ids() if f"{id}-".startswith(f"{stem}-") and "crosswalk" not in id
    ]
    ids += [id for id in ("eq5d3l-uk", "eq5d5l-england") if id.startswith(instrument.name)]
    gaps = {id: np.abs(published(id).values() - table.own[0]).max() for id in ids}
    nearest = min(gaps, key=gaps.__getitem__)
    return nearest if gaps[nearest] <= _ROUNDING else _in_words(table, instrument.name)


def _target(table: Table, instrument: Instrument) -> str:
    other = "eq5d3l" if instrument.name == "eq5d5l" else "eq5d5l"
    if country_of(table.suffix) not in ("uk", "england"):
        return _in_words(table, other)
    if other == "eq5d3l":
        return "eq5d3l-uk"
    return "eq5d5l-uk" if table.suffix == "uk2026" else "eq5d5l-england"


def with_value_set(result: Any, table: Table, instrument: Instrument, country: str) -> Any:
    """``result``, with word of the value set that it is on."""
    target = _target(table, instrument)
    if target == "eq5d5l-england" and find_country(country) == "uk":
        message = (
            "this table maps to eq5d5l-england, not to the UK set of 2026, which needs the Unit's "
            f"2026 tables. If England's is meant, say so with {option('country', 'england')}"
        )
        warn(MappingWarning(message))
    if is_instance(result, "pandas", "Series"):
        result.attrs["value_set"] = target
    return result
