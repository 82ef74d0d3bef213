"""Putting visits in order, and pairing each patient's rows across them."""

from __future__ import annotations

import graphlib
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from qolfast._states.coding import listed
from qolfast._states.complaints import cell_error
from qolfast._states.finding import column_of
from qolfast._states.labels import find_label, labels_of
from qolfast.analysis._groups import Groups, Ints, leading, reorder, stated_order
from qolfast.exceptions import DataError, UsageError

Against: TypeAlias = Literal["baseline", "previous"]

# A trial has a few visits. Far more means that the column holds each patient's own dates.
MAX_VISITS = 200


def _order_of_rows(patient: Ints, visit: Ints, labels: pd.Index[Any]) -> Ints | None:
    """The one order of the visits that every patient's rows follow, if there is just one."""
    previous = pd.Series(visit).groupby(patient, sort=False).shift(fill_value=-1).to_numpy()
    follows = np.zeros((len(labels), len(labels) + 1), bool)
    follows[visit, previous] = True
    np.fill_diagonal(follows, False)
    earlier = {i: np.flatnonzero(row[:-1]).tolist() for i, row in enumerate(follows)}
    try:
        order = np.array(list(graphlib.TopologicalSorter(earlier).static_order()), np.int64)
    except graphlib.CycleError:
        return None
    first = leading(labels)
    if first not in ([], [order[0]]) or not follows[order[1:], order[:-1]].all():
        return None
    return order


def order_visits(
    frame: pd.DataFrame, time: Hashable, patient: Ints, visits: Any = None
) -> tuple[Ints, pd.Index[Any]]:
    """Each row's visit as a position in time, or -1 if not among ``visits``, and their labels."""
    visit, labels = labels_of(frame, time, "visit")
    there = ", ".join(map(repr, labels[:20].tolist()))
    wanted = listed(visits)
    if len(wanted or labels) > MAX_VISITS:
        raise DataError(
            f"column {time!r} has {len(labels):,} different values, too many for visits "
            f"(at most {MAX_VISITS}); give a column that names the visit"
        )
    if wanted:
        places = [find_label(labels, name) for name in wanted]
        if None in places:
            name = wanted[places.index(None)]
            raise UsageError(f"column {time!r} has no visit {name!r}; it has {there}")
        if len(set(places)) < len(places):
            raise UsageError(f"visits names a visit twice: {wanted!r}")
        return reorder(visit, labels, np.array(places))
    order = stated_order(labels)
    if order is None:
        order = _order_of_rows(patient, visit, labels)
    if order is None:
        raise UsageError(
            f"the order of the visits in column {time!r} ({there}) is clear neither from their "
            "names nor from the rows; list them in order with the visits option"
        )
    return reorder(visit, labels, order)


def rows_by_visit(values: pd.Series[Any], patient: Ints, visit: Ints, visits: int) -> Ints:
    """A (visits, patients) table of row positions, -1 where the patient has no such row.

    ``values`` is the id column, to name a patient who has a visit twice.
    """
    patients = int(patient.max(initial=-1)) + 1
    # Rows at visit -1 land in a spare last line.
    rows = np.full((visits + 1, patients), -1)
    position = np.arange(len(patient))
    rows[visit[::-1], patient[::-1]] = position[::-1]
    if np.count_nonzero(rows[:-1] >= 0) < np.count_nonzero(visit >= 0):
        again = pd.Series(visit * patients + patient).duplicated().to_numpy() & (visit >= 0)
        raise cell_error(values, again, "has an earlier row for the same visit")
    return rows[:-1]


@dataclass(frozen=True)
class Pairs:
    """A row's position at the earlier and at the later visit, -1 where there is none.

    A pair belongs to the group of its earlier row, split by the two visits.
    """

    before: Ints
    after: Ints
    groups: Groups

    @classmethod
    def of(
        cls,
        frame: pd.DataFrame,
        id: Hashable,
        time: Hashable,
        groups: Groups,
        visits: Any,
        against: Against,
    ) -> Pairs:
        if against not in ("baseline", "previous"):
            raise UsageError(f"against is 'baseline' or 'previous', not {against!r}")
        if time in groups.keys:
            raise UsageError(f"change is given by visit already; leave {time!r} out of by")
        patient, _ = labels_of(frame, id, "patient")
        visit, labels = order_visits(frame, time, patient, visits)
        if len(labels) < 2:
            raise DataError(f"change needs two visits, but column {time!r} gives {len(labels)}")
        rows = rows_by_visit(column_of(frame, id), patient, visit, len(labels))
        later = np.arange(1, len(labels))
        earlier = later - 1 if against == "previous" else np.zeros_like(later)
        before, after = rows[earlier], rows[1:]
        seen = (before >= 0) | (after >= 0)
        step = np.repeat(later - 1, seen.sum(axis=1))
        before, after = before[seen], after[seen]
        split = groups.rows(np.where(before >= 0, before, after)).split(
            "after", step, labels[later]
        )
        keys = dict(split.keys)
        ends = keys.pop("after")
        starts = labels[earlier[labels[later].get_indexer(ends)]]
        if "before" in keys:
            raise UsageError("the result has a column 'before' of its own; rename yours")
        return cls(
            before, after, Groups(split.cell, split.size, keys | {"before": starts, "after": ends})
        )
