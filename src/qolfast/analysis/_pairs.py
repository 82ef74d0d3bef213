"""Pairing each patient's rows across visits."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qolfast._input.columns import column_of
from qolfast._input.exports import other_form_rows
from qolfast._input.labels import Ints, labels_of
from qolfast._input.visits import order_visits, rows_by_visit
from qolfast.analysis._groups import By, Groups
from qolfast.exceptions import DataError, UsageError

Against: TypeAlias = Literal["baseline", "previous"]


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
        by: By,
        visits: Any,
        against: Against,
        answered: NDArray[np.bool_],
    ) -> Pairs:
        """``answered`` marks the rows with any answer, which no other form's can have."""
        if against not in ("baseline", "previous"):
            raise UsageError(f"against is 'baseline' or 'previous', not {against!r}")
        patient, _ = labels_of(frame, id, "patient")
        groups = Groups.of(frame, by, patient)
        if time in groups.keys:
            raise UsageError(f"change is given by visit already; leave {time!r} out of by")
        visit, labels = order_visits(frame, time, patient, visits, other_form_rows(frame, answered))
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
