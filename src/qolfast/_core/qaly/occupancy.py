"""The discounted years that a cohort spends in each state, or at each level.

QALYs are linear in the utilities, so this one count serves every draw of a value set exactly. The
fused kernel takes it, scoring each state with tables that give its key in place of a utility.
"""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Callable
from functools import lru_cache, reduce
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from qolfast._catalogue.models import LARGEST_FULL_TABLE
from qolfast._catalogue.tables import full_table
from qolfast._core.qaly.cohort import Cohort
from qolfast._input.audit import valid_levels
from qolfast._input.codes import levels_at
from qolfast._input.instruments import MAX_CODE_DIGITS, Instrument
from qolfast._input.reading import read_states
from qolfast._input.wording import option, warn
from qolfast._kernels.qaly import FIELD_BITS, Histories
from qolfast._kernels.tables import Tables, group_stops
from qolfast._system.threads import share_work
from qolfast.exceptions import DataWarning

if TYPE_CHECKING:
    from numpy.typing import NDArray

_FIELD = 1 << FIELD_BITS
_MOST_PIECES = 32


class Occupancy(NamedTuple):
    """For the mean person. ``years`` are discounted, and include any multiplier."""

    levels: NDArray[np.int8] | None  # None for every state, in order
    years: NDArray[np.float64]  # in each of those states
    lost: float  # QALYs, to events; NaN if there is nobody to take the mean of


def occupancy(
    cohort: Cohort, weights: NDArray[np.float64], by_level: bool, in_full: bool, threads: int | None
) -> Occupancy:
    """If ``by_level``, only the years at each level of each dimension need be right.

    If ``in_full``, the states that nobody is in may be listed too.
    """
    instrument = cohort.instrument
    if by_level and instrument.count > _FIELD and (tables := _keys_by_group(instrument)):
        counts, lost = _count(cohort, tables, weights, len(tables.arrays), _FIELD, True, threads)
        return Occupancy(*_as_states(counts, instrument), lost)
    if instrument.count <= LARGEST_FULL_TABLE:
        rows = 2 if instrument.count <= _FIELD else 1
        keys = _positions(instrument)
        counts, lost = _count(cohort, keys, weights, rows, instrument.count, False, threads)
        years = reduce(operator.iadd, counts)
        if in_full:
            return Occupancy(None, years, lost)
        found = np.flatnonzero(years != 0)
        return Occupancy(levels_at(found, instrument), years[found], lost)
    levels = valid_levels(read_states(cohort.to_be_read(), instrument, cohort.coding))
    complete, size = levels.all(axis=1), levels.shape[1]
    distinct, numbers = np.unique(levels[complete].view(f"S{size}")[:, 0], return_inverse=True)
    scored = np.full((cohort.people, cohort.cycles), np.nan)
    scored.reshape(-1)[complete] = numbers
    counts, lost = _count(cohort, scored, weights, 1, len(distinct) + 1, False, threads)
    return Occupancy(distinct.view(np.int8).reshape(-1, size), counts[0, :-1], lost)


@lru_cache(maxsize=4)
def _positions(instrument: Instrument) -> Tables:
    """Many states' positions are added up from short tables, which stay in cache."""
    if instrument.count > _FIELD and (tables := _keys_by_group(instrument, dense=True)):
        return tables
    return full_table(np.arange(instrument.count, dtype=np.float64), instrument)


def _groups(instrument: Instrument) -> list[tuple[int, ...]]:
    """The numbers of levels in each run of dimensions that has a table."""
    size = len(instrument.levels)
    stops = [0, *group_stops(size, 2 if size <= 8 else 4)]
    return [instrument.levels[start:stop] for start, stop in itertools.pairwise(stops)]


@lru_cache(maxsize=4)
def _keys_by_group(instrument: Instrument, dense: bool = False) -> Tables | None:
    """A state's key holds its position within each run of dimensions, if those fit.

    Each has a field of bits, or if ``dense`` they make up its position among all states.
    """
    if len(instrument.levels) > MAX_CODE_DIGITS:
        return None
    sizes = [math.prod(group) for group in _groups(instrument)]
    if max(sizes) > _FIELD:
        return None
    units = [math.prod(sizes[g + 1 :]) if dense else _FIELD**g for g in range(len(sizes))]
    arrays: Any = tuple(np.arange(n) * float(unit) for n, unit in zip(sizes, units, strict=True))
    return Tables(instrument.levels, arrays, False, 0.0, 1.0)


def _as_states(
    counts: NDArray[np.float64], instrument: Instrument
) -> tuple[NDArray[np.int8], NDArray[np.float64]]:
    """Full health and the states that differ from it in one dimension, with the years that give
    each level its count. Those of full health make up the total, so they may be negative."""
    by_level = []
    for row, group in zip(counts, _groups(instrument), strict=True):
        joint = row[: math.prod(group)].reshape(group)
        by_level += [
            np.moveaxis(joint, j, 0).reshape(n, -1).sum(axis=1)[1:] for j, n in enumerate(group)
        ]
    years = np.concatenate(by_level)
    levels = np.ones((len(years) + 1, len(by_level)), np.int8)
    dimension = np.repeat(np.arange(len(by_level)), [len(each) for each in by_level])
    levels[np.arange(len(years)), dimension] = [
        level for n in instrument.levels for level in range(2, n + 1)
    ]
    return levels, np.append(years, counts[0].sum() - years.sum())


def _count(
    cohort: Cohort,
    keys: Tables | NDArray[np.float64],
    weights: NDArray[np.float64],
    rows: int,
    columns: int,
    fields: bool,
    threads: int | None,
) -> tuple[NDArray[np.float64], float]:
    """The mean person's counts and loss. The pieces, and so the bits, do not depend on threads."""
    people = cohort.people
    size = max(cohort.grain, 16 * rows * columns // cohort.cycles, -(-people // _MOST_PIECES))
    starts = range(0, max(people, 1), size)

    def work(histories: Callable[[], Histories]) -> list[Any]:
        def count(start: int) -> tuple[Any, ...]:
            counts, stop = np.zeros((rows, columns)), min(start + size, people)
            return *histories().count(weights, counts, fields, start, stop), counts

        runs = share_work(lambda a, b: [count(at) for at in starts[a:b]], len(starts), 1, threads)
        return [piece for run in runs for piece in run]

    pieces = cohort.walk(keys, work)
    left_out, total, lost = (sum(piece[k] for piece in pieces) for k in (2, 3, 4))
    counts = reduce(operator.iadd, (piece[5] for piece in pieces))
    if left_out:
        warn(
            DataWarning(
                f"the mean leaves out {left_out:,} of {people:,} people, whose QALYs are missing. "
                f"{option('impute')} fills gaps, and {option('death')} says who has died"
            )
        )
    return (np.divide(counts, total, counts), lost / total) if total else (counts, math.nan)
