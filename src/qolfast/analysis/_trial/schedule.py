"""Which rows are visits that the trial scheduled for everyone, and when those were due."""

from __future__ import annotations

import re
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from qolfast._core.qaly.records import Records
from qolfast._input.columns import column_of
from qolfast._input.exports import other_form_rows
from qolfast._input.labels import Ints
from qolfast._input.visits import MAX_VISITS, read_visits, rows_by_visit
from qolfast.analysis._groups import Floats
from qolfast.exceptions import UsageError

_UNSCHEDULED = r"unsch|unplanned|ad[-_ ]?hoc|\bextra\b|early[-_ ](term|disc|withdr)"


@dataclass(frozen=True)
class Schedule:
    """``rows`` is (visits, patients): the row of the table, or -1. ``due`` is in years, rising."""

    rows: Ints
    due: Floats
    labels: pd.Index[Any] | None


def are_unscheduled(labels: pd.Index[Any]) -> Any:
    """Which visits have a name that says so."""
    return np.array([bool(re.search(_UNSCHEDULED, str(name).lower())) for name in labels], bool)


def _are_scheduled(counts: Ints, due: Floats, died: Floats) -> Any:
    """Which visits, in order of time, too many attended for them to be a few patients' extras."""
    alive = len(died) - np.searchsorted(np.sort(died), due, side="right")
    later = np.append(np.maximum.accumulate(counts[::-1])[::-1][1:], 0)
    # Dropping out explains a visit that few attend, unless many come to a later one.
    passed_by = (4 * counts <= later) | ((counts == 1) & (later >= 3))
    return ~(passed_by | (10 * counts < alive) | ((counts == 1) & (alive >= 5)))


def _by_name(
    frame: Any, visit: Hashable, records: Records
) -> tuple[Ints, Floats, pd.Index[Any] | None]:
    passed = other_form_rows(frame, ~np.isnan(records.utilities))
    codes, labels = read_visits(frame, visit, passed)
    if len(labels) > MAX_VISITS:
        raise UsageError(f"column {visit!r} has over {MAX_VISITS} values, too many for visits")
    due = pd.Series(records.years).groupby(codes).median().reindex(range(len(labels))).to_numpy()
    extra = are_unscheduled(labels)
    order = np.array([i for i in np.argsort(due) if not extra[i] and not np.isnan(due[i])], int)
    counts = np.bincount(codes + 1, minlength=len(labels) + 1)[1:]
    order = order[_are_scheduled(counts[order], due[order], records.died)]
    if (same := np.flatnonzero(np.diff(due[order]) == 0)).size:
        names = labels[order[same[0] : same[0] + 2]].tolist()
        raise UsageError(
            f"the visits {names[0]!r} and {names[1]!r} in column {visit!r} have the same usual "
            "time; give a visit one name throughout"
        )
    place = np.full(len(labels) + 1, -1)
    place[order] = np.arange(len(order))
    return place[codes], due[order], labels[order]


def _by_time(records: Records) -> tuple[Ints, Floats, None] | None:
    """None when patients have times of their own."""
    codes, times = pd.factorize(records.years, sort=True)
    patient, timed = records.patient, codes >= 0
    counts = np.bincount(codes[timed], minlength=len(times))
    kept = _are_scheduled(counts, times, records.died)
    shared = len(times) <= np.bincount(patient).max()
    due = times[kept]
    if not 0 < len(due) <= MAX_VISITS or not (shared or counts[kept].sum() >= 0.8 * counts.sum()):
        return None
    if not shared and (len(due) < 2 or counts[kept].min() < 2):
        return None
    visit = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1)[codes]
    if not shared and np.bincount(patient[visit >= 0]).max() < len(due):
        return None  # nobody has all these times, so some are the same visit
    off = np.flatnonzero(timed & (visit < 0))
    if len(off) and len(due) > 1:
        # A row near a visit that the patient lacks is that visit, early or late.
        years = records.years[off]
        nearest = np.searchsorted((due[1:] + due[:-1]) / 2, years)
        gaps = np.diff(due)
        window = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))[nearest] / 2
        distance, key = np.abs(years - due[nearest]), patient[off] * len(due) + nearest
        free = ~np.isin(key, (patient * len(due) + visit)[visit >= 0]) & (distance < 0.999 * window)
        best = np.flatnonzero(free)[np.argsort(distance[free], kind="stable")]
        best = best[np.unique(key[best], return_index=True)[1]]
        visit[off[best]] = nearest[best]
        beyond = np.unique(patient[timed & (visit < 0) & (records.years > due[-1])])
        if not shared and len(beyond) > max(1, len(records.died) // 10):
            return None
    return visit, due, None


def find_schedule(
    frame: Any, id: Hashable, visit: Hashable | None, records: Records
) -> tuple[Schedule | None, Records]:
    """The schedule if there is one, and the records with dates counted from its first visit."""
    found = _by_time(records) if visit is None else _by_name(frame, visit, records)
    if found is None or not len(found[1]):
        return None, records
    codes, due, labels = found
    rows = rows_by_visit(column_of(frame, id), records.patient, codes, len(due))
    if records.kind == "dates" and labels is not None:
        # A patient's first date is not their entry if they missed baseline, or were screened.
        years = np.append(records.years, np.nan)[rows]
        since = pd.DataFrame((years - years[0]).T).median().to_numpy()
        due = np.where(np.isnan(since), due - due[0], since)
        first = np.argmax(~np.isnan(years), axis=0)
        shift = np.nan_to_num(due[first] - years[first, np.arange(years.shape[1])])
        records = records.moved(shift)
    return Schedule(rows, due, labels), records
