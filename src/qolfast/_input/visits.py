"""Putting a table's visits in order, and finding each patient's row at each."""

from __future__ import annotations

import graphlib
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qolfast._input.coding import listed
from qolfast._input.columns import column_of
from qolfast._input.complaints import cell_error, refuse
from qolfast._input.labels import Ints, factorize, find_label
from qolfast._input.order import leading, reorder, stated_order
from qolfast._input.times import without_arm
from qolfast._input.wording import option, shown, warn
from qolfast.exceptions import DataError, TimeWarning, UsageError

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


def read_visits(
    frame: Any, name: Hashable, passed: NDArray[np.bool_] | None = None
) -> tuple[Ints, pd.Index[Any]]:
    """Each row's visit, or -1 if it is ``passed`` over, and the labels in no order.

    A REDCap event is the same visit in every arm.
    """
    values = column_of(frame, name)
    skip = np.zeros(len(values), bool) if passed is None else passed
    visit, labels = factorize(values.mask(skip) if skip.any() else values)
    refuse(values, (visit < 0) & ~skip, "is blank, but every row needs its visit")
    if len(labels) <= MAX_VISITS:
        names = pd.Series([without_arm(label) for label in labels])
        if names.duplicated().any():
            if isinstance(labels, pd.CategoricalIndex):
                ranked = pd.unique(names.iloc[labels.argsort()])
                names = names.astype(pd.CategoricalDtype(pd.Index(ranked), labels.dtype.ordered))  # type: ignore[union-attr]
            merged, labels = factorize(names)
            visit = np.append(merged, -1)[visit]
    return visit, labels


def order_visits(
    frame: pd.DataFrame,
    time: Hashable,
    patient: Ints,
    visits: Any = None,
    passed: NDArray[np.bool_] | None = None,
) -> tuple[Ints, pd.Index[Any]]:
    """Each row's visit as a position in time, and their labels.

    A row that is not among ``visits``, or is ``passed`` over, has -1.
    """
    visit, labels = read_visits(frame, time, passed)
    there = ", ".join(map(repr, labels[:20].tolist()))
    wanted = listed(visits)
    if len(wanted or labels) > MAX_VISITS:
        raise DataError(
            f"column {time!r} has {len(labels):,} different values, too many for visits "
            f"(at most {MAX_VISITS}); give a column that names the visit"
        )
    if wanted:
        if len(set(map(str, wanted))) == len(wanted):  # one visit may be listed for each arm
            wanted = list({str(without_arm(name)): name for name in wanted}.values())
        bare = [without_arm(label) for label in labels]
        places = [find_label(bare, without_arm(name)) for name in wanted]
        if None in places:
            name = wanted[places.index(None)]
            raise UsageError(f"column {time!r} has no visit {name!r}; it has {there}")
        if len(set(places)) < len(places):
            raise UsageError(f"visits names a visit twice: {wanted!r}")
        return reorder(visit, labels, np.array(places))
    order = stated_order(labels)
    if order is None:
        order = _order_of_rows(patient[visit >= 0], visit[visit >= 0], labels)
        if isinstance(labels, pd.CategoricalIndex):
            order, of_rows = labels.argsort(), order
            if of_rows is not None and (order != of_rows).any():
                warn(
                    TimeWarning(
                        f"the visits in column {time!r} follow its categories, "
                        f"{shown(labels[order].tolist())}, though every patient's rows go "
                        f"{shown(labels[of_rows].tolist())}. {option('visits')} gives the order"
                    )
                )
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


def one_for_each(
    column: pd.Series[Any], values: NDArray[Any], patient: Ints, patients: int, cause: str
) -> NDArray[np.float64]:
    """Each patient's one value, which any of their rows may give. NaN is a blank."""
    given, found = ~np.isnan(values), np.full(patients, np.nan)
    found[patient[given][::-1]] = values[given][::-1]
    refuse(column, given & (found[patient] != values), cause)
    return found


def for_all_rows(column: pd.Series[Any], patient: Ints) -> pd.Series[Any]:
    """The column with its blanks filled, for each patient whose other rows all agree."""
    if column.dtype.kind in "iub" and not column.hasnans:
        return column
    codes, _ = factorize(column)
    given = np.flatnonzero(codes >= 0)
    if len(given) == len(codes):
        return column
    source = np.full(patient.max() + 1, -1)
    source[patient[given]] = given
    source[patient[given][codes[given] != codes[source[patient[given]]]]] = -1
    rows = np.where((codes < 0) & (source[patient] >= 0), source[patient], np.arange(len(codes)))
    return column.iloc[rows].set_axis(column.index)
