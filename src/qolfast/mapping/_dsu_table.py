"""Reads the user's copy of the NICE Decision Support Unit's mapping tables."""

from __future__ import annotations

import os
import re
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from qolfast._catalogue.countries import find_country
from qolfast._input.codes import to_positions
from qolfast._input.containers import as_frame, headers_of
from qolfast._input.headers import squash
from qolfast._input.instruments import Instrument
from qolfast._input.instruments import instrument as find_instrument
from qolfast._input.reading import to_levels
from qolfast._input.wording import wording
from qolfast.exceptions import DataError, UsageError
from qolfast.mapping._dsu_copy import kept_path
from qolfast.mapping._groups import GROUPS, age_bands, by_label, numbers, sexes

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import NDArray

WHERE_TO_GET = (
    "The NICE Decision Support Unit's tables are not shipped with qolfast. Download them from "
    "https://sheffield.ac.uk/nice-dsu/methods-development/mapping-eq-5d-5l-3l (Table5v5.csv maps "
    "5L answers and Table3v5.csv 3L answers), or export DSU5L or DSU3L from the R package eq5d. "
    "`qolfast dsu FILE` keeps a copy for later calls"
)


class Table(NamedTuple):
    """[age and sex group, state]: the state's value in its own version, and in the other."""

    own: NDArray[np.float64]
    mapped: NDArray[np.float64]
    suffix: str  # of its columns: the country, and in later tables perhaps a year


def version_of(instrument: str) -> Instrument:
    """The version of the EQ-5D that is mapped from."""
    found = find_instrument(instrument)
    if found.name not in ("eq5d5l", "eq5d3l"):
        raise UsageError(f"the DSU mapping is from eq5d5l or eq5d3l, not {found.name}")
    return found


def direction_of(path: str | os.PathLike[str]) -> Instrument:
    """The version whose answers the table in this file maps. It must be sound."""
    from qolfast.files import read_table as read_file

    frame = read_file(path)
    instrument = find_instrument("eq5d3l" if len(frame) <= GROUPS * 3**5 else "eq5d5l")
    names = [name for name in _columns(frame) if name.endswith("copula")]
    read_table(frame, instrument, names[0][:-6].removeprefix("eu") if names else "uk")
    return instrument


def _columns(frame: pd.DataFrame) -> dict[str, Any]:
    # The Unit's names start with _, in front of which R puts an X.
    return {squash(re.sub("^X_", "", str(header))): frame[header] for header in frame.columns}


def read_table(source: Any, instrument: Instrument, country: str) -> Table:
    """One country's columns, from a path or a DataFrame in the Unit's layout or in eq5d's."""
    if source is None and kept_path(instrument).is_file():
        source = kept_path(instrument)
    if headers_of(source) is not None:
        frame, name = as_frame(source), "the DSU table"
    elif not isinstance(source, str | os.PathLike):
        raise UsageError(f"table is a path or a DataFrame, not {source!r:.80}. {WHERE_TO_GET}")
    elif not os.path.isfile(source):
        raise FileNotFoundError(f"there is no file {os.fspath(source)!r}. {WHERE_TO_GET}")
    else:
        from qolfast.files import read_table as read_file

        frame, name = read_file(source), os.fspath(source)
    try:
        return _arrange(frame, instrument, country)
    except DataError as error:  # not an InvalidStateError: the fault is not in the user's states
        raise DataError(f"{name}: {error}") from None


def _arrange(frame: pd.DataFrame, instrument: Instrument, country: str) -> Table:
    columns = _columns(frame)
    version = instrument.levels[0]
    other = 8 - version
    if f"y{other}1" in columns or len(frame) == GROUPS * other**5:
        raise DataError(f"it maps EQ-5D-{other}L answers, and these are EQ-5D-{version}L")

    def column(*names: str) -> Any:
        if found := [name for name in names if name in columns]:
            return columns[found[0]]
        raise DataError(f"it has no column {' or '.join(names)}. {WHERE_TO_GET}")

    states = {d: column(f"y{version}{j}", d) for j, d in enumerate(instrument.dimensions, 1)}
    levels = to_levels(states, instrument)
    age, sex = column("age5grp", "age"), column("male", "sex")
    band = age_bands(age, age.name)
    female = (
        by_label(sex, sex.name, {1: 0, 0: 1}.get, "is not 1 or 0")
        if "male" in columns
        else sexes(sex, sex.name)
    )
    code = _country_suffix(list(columns), country)
    values = [
        numbers(found, found.name)
        for found in (column(f"u{version}{code}", code), column(f"eu{code}copula", f"{code}copula"))
    ]
    for problem in (band.problem, female.problem, *(found.problem for found in values)):
        if problem:
            raise problem
    if len(frame) and np.isnan(values[1].values).all():
        raise DataError(f"its column of mapped values for {country!r} is empty")
    complete = levels.all(axis=1) & (band.values >= 0) & (female.values >= 0)
    complete &= np.isfinite(values[0].values) & np.isfinite(values[1].values)
    if not complete.all():
        raise DataError(f"{wording().place(int(np.argmin(complete)))} has an empty cell")
    places = (2 * band.values + female.values) * instrument.count + to_positions(levels, instrument)
    size = GROUPS * instrument.count
    if not len(places) == len(np.unique(places)) == size:
        raise DataError(
            f"it must hold each state once for each age band and sex, {size:,} rows, "
            f"and has {len(np.unique(places)):,} different ones in {len(places):,}"
        )
    order = np.argsort(places)
    own, mapped = (found.values[order].reshape(GROUPS, -1) for found in values)
    return Table(own, mapped, code)


def country_of(suffix: str) -> str:
    """The code of the country in a suffix such as "southkorea" or "uk2026"."""
    name = re.sub(r"\d{4}$", "", suffix)
    return find_country(name) or name


def _country_suffix(names: list[str], country: str) -> str:
    """How the table spells this country."""
    suffixes = [name[:-6].removeprefix("eu") for name in names if name.endswith("copula")]
    wanted = squash(country)
    # The earlier tables' UK columns are England's in those of 2026.
    same = [name for name in suffixes if name == wanted] or [
        name for name in suffixes if country_of(name) == (find_country(country) or wanted)
    ]
    if not same and wanted in ("england", "england2018") and "uk2026" not in suffixes:
        same = [name for name in suffixes if name == "uk"]
    if len(same) == 1:
        return same[0]
    held = f"those it has are for {', '.join(suffixes)}" if suffixes else WHERE_TO_GET
    raise DataError(f"it has no mapped values for {country!r}; {held}")
