"""The NICE Decision Support Unit's mapping between the EQ-5D-5L and the EQ-5D-3L.

Hernández Alava, Pudney and Wailoo (2023), doi:10.1007/s40273-022-01218-7. The Unit tabulates
each state's expected value in the other version, by age band and sex.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from qolfast._input.audit import valid_levels
from qolfast._input.codes import to_positions
from qolfast._input.coding import Coding, check_errors
from qolfast._input.columns import find_named
from qolfast._input.complaints import complain
from qolfast._input.containers import column_at, headers_of, in_kind, is_instance
from qolfast._input.reading import read_states
from qolfast._input.wording import wording
from qolfast.exceptions import DataError, InvalidStateError, UsageError
from qolfast.mapping._dsu_sets import with_value_set
from qolfast.mapping._dsu_table import read_table, version_of
from qolfast.mapping._groups import Column, age_bands, is_column, numbers, sexes

if TYPE_CHECKING:
    from numpy.typing import NDArray

# Values this close are the same value: the tables hold 0.8480000000000001, and Stata floats.
_SAME = 1e-6
_CELLS_AT_A_TIME = 1 << 16


def dsu(
    states: Any,
    instrument: str,
    *,
    table: Any = None,
    age: Any,
    sex: Any,
    country: str = "uk",
    columns: Any = None,
    missing: Any = None,
    errors: str = "raise",
    levels: Mapping[Any, Any] | None = None,
    first_level: int | None = None,
) -> Any:
    """Each state's utility in the other version of the EQ-5D, by the NICE DSU's mapping.

    Parameters
    ----------
    states
        Anything that `qolfast.score` takes.
    instrument
        What the states are: ``"eq5d5l"`` maps to 3L utilities, and ``"eq5d3l"`` to 5L.
    table
        Your copy of the Unit's table for that direction, as a path or a table. By default the one
        that `keep_dsu_table` kept. It is read and checked at each call, so map all rows in one.
    age, sex
        One value, one for each row, or the name of a column of ``states``. Age is in years from 18
        or a band ("18-34", "35-44", "45-54", "55-64", "65+"); sex is male, female, m or f. Band
        numbers and codes for sex are refused, because they could mean something else.
    country
        Whose value sets. See `dsu_value_sets`.
    columns, missing, errors, levels, first_level
        As in `qolfast.score`.

    Returns
    -------
    float, array or column
        Of the kind of ``states``. A pandas result names its value set in ``attrs["value_set"]``.

    Examples
    --------
    >>> table = "docs/examples/simulated_dsu_3l.csv.gz"  # in place of the Unit's
    >>> qf.mapping.dsu("12321", "eq5d3l", table=table, age=30, sex="m")
    0.65
    """
    found, coding = version_of(instrument), Coding(columns, missing, errors, levels, first_level)
    chosen = read_table(table, found, country)
    given = read_states(states, found, coding)
    answers = valid_levels(given)
    people = [
        _fit(read(*_cells(value, name, states)), given.size, name)
        for read, value, name in ((age_bands, age, "age"), (sexes, sex, "sex"))
    ]
    band, female = (column.values for column in people)
    count = int((people[0].invalid | people[1].invalid).sum())
    _report([column.problem for column in people], count, errors)
    utilities = chosen.mapped[2 * band + female, to_positions(np.maximum(answers, 1), found)]
    utilities[~answers.all(axis=1) | (band < 0) | (female < 0)] = np.nan
    return with_value_set(given.wrap(utilities), chosen, found, country)


def dsu_index(
    values: Any,
    instrument: str,
    *,
    table: Any = None,
    age: Any,
    sex: Any,
    bandwidth: Any = 0.0,
    country: str = "uk",
    errors: str = "raise",
) -> Any:
    """Each utility in the other version of the EQ-5D, when the state behind it is not known.

    Parameters
    ----------
    values
        Utilities under the set that the table maps from: see `dsu_value_sets`.
    bandwidth
        One, or one for each row. At 0, a value must be some state's, and the result is the mean
        over such states. Above 0, it is the mean over the states within that distance, with
        Epanechnikov weights.
    instrument, table, age, sex, country, errors
        As in `dsu`.

    Returns
    -------
    float, array or column
        Of the kind of ``values``.

    Examples
    --------
    >>> table = "docs/examples/simulated_dsu_3l.csv.gz"  # in place of the Unit's
    >>> round(qf.mapping.dsu_index(-0.594, "eq5d3l", table=table, age=30, sex="m"), 2)
    -0.46
    """
    check_errors(errors)
    found = version_of(instrument)
    own, mapped, _ = chosen = read_table(table, found, country)
    name = getattr(values, "name", None) or "values"
    index = numbers(values, name)
    size = len(index.values)
    band, female, width = (
        _fit(read(*_cells(value, label, values)), size, label)
        for read, value, label in (
            (age_bands, age, "age"),
            (sexes, sex, "sex"),
            (numbers, bandwidth, "bandwidth"),
        )
    )
    if (bad := width.invalid | (width.values < 0) | np.isinf(width.values)).any():
        place = wording().place(int(bad.argmax()))
        raise UsageError(f"bandwidth, {place}: a bandwidth is a finite number of 0 or more")
    x, low, high = index.values, own.min(), own.max()
    outside = (x < low - _SAME) | (x > high + _SAME)
    group = np.where((band.values < 0) | (female.values < 0), -1, 2 * band.values + female.values)
    asked = (group >= 0) & ~(np.isnan(x) | np.isnan(width.values) | outside)
    utilities = np.full(size, np.nan)
    for g in np.unique(group[asked]):
        rows = np.flatnonzero(asked & (group == g))
        utilities[rows] = _smooth(own[g], mapped[g], x[rows], width.values[rows])
    alone = asked & np.isnan(utilities)

    problems = [index.problem, band.problem, female.problem]
    for invalid, cause in (
        (outside, f"is outside the range of the table's value set, {low:.3f} to {high:.3f}"),
        (alone, "is no state's value, nor within the bandwidth of one: give a wider bandwidth"),
    ):
        if invalid.any():
            row = int(invalid.argmax())
            problems.append(InvalidStateError(row, name, float(x[row]), cause))
    count = int((index.invalid | band.invalid | female.invalid | outside | alone).sum())
    _report(problems, count, errors)
    result = in_kind(values, utilities, None) if is_column(values) else float(utilities[0])
    return with_value_set(result, chosen, found, country)


def _smooth(
    own: NDArray[np.float64],
    mapped: NDArray[np.float64],
    x: NDArray[np.float64],
    width: NDArray[np.float64],
) -> NDArray[np.float64]:
    """The weighted mean of ``mapped`` over the states whose ``own`` value is near each ``x``."""
    points, which, counts = np.unique(own.round(6), return_inverse=True, return_counts=True)
    sums = np.bincount(which, mapped)
    # Trials repeat a few values many times. Complex numbers sort as pairs.
    asked, back = np.unique(x + 1j * width, return_inverse=True)
    means = np.empty(len(asked))
    step = max(1, _CELLS_AT_A_TIME // len(points))
    for start in range(0, len(asked), step):
        part = asked[start : start + step, np.newaxis]
        distance, reach = np.abs(points - part.real), part.imag
        # A state exactly one bandwidth away has no weight, on whichever side the floats fall.
        inside = distance < np.maximum(reach - 1e-9, _SAME)
        weights = inside * (1 - (distance / np.where(reach > _SAME, reach, np.inf)) ** 2)
        with np.errstate(invalid="ignore"):  # 0 / 0 where no state is near
            means[start : start + step] = (weights * sums).sum(1) / (weights * counts).sum(1)
    return means[back]


def _cells(value: Any, name: str, data: Any) -> tuple[Any, object]:
    """(the cells, their name in a message), for an argument that may name a column of ``data``."""
    headers = headers_of(data)
    if headers is not None and isinstance(value, str):
        literal = (age_bands if name == "age" else sexes)(value, name).problem is None
        if value in headers or not literal:
            at = find_named(headers, value)
            return column_at(data, headers, at), headers[at]
    indexed = is_instance(data, "pandas", "DataFrame", "Series")
    if indexed and is_instance(value, "pandas", "Series") and not value.index.equals(data.index):
        raise DataError(f"{name} has another index than the data, so their rows may not match")
    return value, name


def _fit(column: Column, size: int, name: str) -> Column:
    if len(column.values) not in (1, size):
        raise DataError(f"{name} has {len(column.values):,} entries for {size:,} rows")
    values, invalid = (np.broadcast_to(array, size) for array in column[:2])
    return Column(values, invalid, column.problem)


def _report(problems: list[InvalidStateError | None], count: int, errors: str) -> None:
    """Raise the earliest problem, or give one warning for all ``count`` invalid rows."""
    if count:
        first = min(filter(None, problems), key=lambda problem: problem.row)
        complain(
            InvalidStateError(first.row, first.column, first.value, first.cause, count), errors
        )
