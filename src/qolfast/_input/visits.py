"""Putting a table's visits in order, and finding each patient's row at each."""

from __future__ import annotations

import graphlib
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from qolfast._input.coding import listed
from qolfast._input.complaints import cell_error
from qolfast._input.labels import Ints, find_label, labels_of
from qolfast._input.order import leading, reorder, stated_order
from qolfast.exceptions import DataError, UsageError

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
