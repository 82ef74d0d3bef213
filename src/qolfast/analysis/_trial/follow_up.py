"""Each patient's curve, with a gap for every scheduled visit that they missed."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qolfast._core.qaly.areas import Curves, Rules
from qolfast._core.qaly.records import Records, bounds_of
from qolfast._core.qaly.slips import greatest, least
from qolfast._input.labels import Ints
from qolfast._input.times import years_in_name
from qolfast._input.wording import counted, option, warn
from qolfast.analysis._groups import Floats
from qolfast.analysis._trial.schedule import Schedule, find_schedule
from qolfast.exceptions import DeathWarning, TimeWarning, UsageError


@dataclass(frozen=True)
class FollowUp:
    """``utilities`` are those of ``curves``. ``cells`` is (patients, visits): positions in them.

    It is -1 where a visit has no place on the curve. Without a schedule it has no columns.
    """

    curves: Curves
    utilities: Floats
    rules: Rules
    schedule: Schedule | None
    cells: Ints

    @classmethod
    def of(
        cls, frame: Any, id: Hashable, visit: Hashable | None, records: Records, rules: Rules
    ) -> FollowUp:
        schedule, records = find_schedule(frame, id, visit, records)
        _check_answers_after_death(records)
        if schedule is None:
            rows, bounds = records.in_order()
            curves = Curves(records.years[rows], bounds, len(records.died), records.died)
            spans = (curves.last - curves.first)[np.isnan(records.died)]
            if rules.horizon is None and greatest(spans) - least(spans) > 1e-9:
                _warn_of_spans(f"Name the visit column with {option('visit')}, or give")
            cells = np.empty((curves.people, 0), np.int64)
            return cls(curves, records.utilities[rows], rules, None, cells)
        rules = _with_horizon(schedule, records, rules)
        return cls._scheduled(schedule, records, rules)

    @classmethod
    def _scheduled(cls, schedule: Schedule, records: Records, rules: Rules) -> FollowUp:
        rows, due, people = schedule.rows.T, schedule.due, len(records.died)
        years = np.append(records.years, np.nan)[rows]
        missed = np.isnan(years)
        years = np.where(missed, due, years)
        utilities = np.append(records.utilities, np.nan)[rows].ravel()
        extra = ~np.isnan(records.years + records.utilities)
        extra[rows[rows >= 0]] = False
        cells = np.arange(years.size).reshape(years.shape)
        if not extra.any() and (np.diff(years) > 0).all():
            bounds = np.arange(people + 1) * len(due)
            curves = Curves(years.ravel(), bounds, people, records.died, due[-1])
            return cls(curves, utilities, rules, schedule, cells)
        records.in_order()  # refuses two rows at one time
        own = years[records.patient[extra]]
        outside = records.years[extra] < own[:, 0]
        if rules.horizon is None:
            outside |= records.years[extra] > own[:, -1]
        if outside.any():
            warn(
                TimeWarning(
                    f"left out: {counted(int(outside.sum()), 'row')} at times that few patients "
                    f"have, outside the scheduled visits from {due[0]:.3g} to {due[-1]:.3g} years"
                )
            )
        added = np.flatnonzero(extra)[~outside]
        patient = np.append(np.arange(people).repeat(len(due)), records.patient[added])
        times = np.append(years, records.years[added])
        order = np.lexsort((np.append(missed, np.zeros(len(added), bool)), times, patient))
        # A late visit may fall on the very day when the next was due.
        order = order[
            np.append(True, (np.diff(times[order]) != 0) | (np.diff(patient[order]) != 0))
        ]
        place = np.full(len(times), -1)
        place[order] = np.arange(len(order))
        bounds = bounds_of(patient[order], people)
        curves = Curves(times[order], bounds, people, records.died, due[-1])
        values = np.append(utilities, records.utilities[added])[order]
        return cls(curves, values, rules, schedule, place[cells])

    @property
    def died(self) -> Floats:
        assert self.curves.died is not None
        return self.curves.died

    def deaths(self) -> NDArray[np.bool_]:
        """Who died within their follow-up."""
        return self.died <= self.curves.ends(self.rules)

    def dead(self) -> NDArray[np.bool_]:
        """(patients, visits): whether death came first."""
        assert self.schedule is not None
        years = np.where(self.cells >= 0, self.curves.years[self.cells], self.schedule.due)
        return np.asarray(years >= self.died[:, None])

    def grid(self) -> Floats:
        """(patients, visits) utilities: NaN where missing, and 0 from death on."""
        return np.where(self.dead(), 0.0, np.append(self.utilities, np.nan)[self.cells])

    def qalys(self, grid: Floats | None = None) -> Floats:
        """Each patient's, from their own utilities or with ``grid`` at the scheduled visits."""
        utilities = self.utilities
        if grid is not None:
            utilities = np.append(utilities, np.nan)
            utilities[self.cells] = grid
            utilities = utilities[:-1]
        # One visit spans no time, which is not the same as no health.
        spans = self.curves.ends(self.rules) > self.curves.first
        return np.where(spans | self.deaths(), self.curves.qalys(utilities, self.rules), np.nan)

    def visits(self, grid: Floats, arms: Any) -> pd.DataFrame:
        """By arm and scheduled visit, how many answered, were missing, or had died."""
        assert self.schedule is not None
        dead, due, labels = self.dead(), self.schedule.due, self.schedule.labels
        state = np.where(dead, 2, np.isnan(grid))
        counts = np.stack([arms.count(column, 3) for column in state.T], axis=1)
        return arms.crossed(  # type: ignore[no-any-return]
            {"visit": due if labels is None else np.asarray(labels), "years": due},
            {name: counts[..., k] for k, name in enumerate(("observed", "missing", "dead"))},
        )


def _warn_of_spans(advice: str) -> None:
    warn(
        TimeWarning(
            "patients differ in their times, so QALYs cover different spans. "
            f"{advice} a common end as {option('horizon')}"
        )
    )


def _check_answers_after_death(records: Records) -> None:
    late = (records.years > records.died[records.patient]) & (np.abs(records.utilities) > 0)
    if late.any():
        first = records.patients[records.patient[late.argmax()]]
        warn(
            DeathWarning(
                f"left out: {counted(int(late.sum()), 'row')} with a utility after the patient's "
                f"death, the first of patient {first}. Check the times of death and their unit"
            )
        )


def _with_horizon(schedule: Schedule, records: Records, rules: Rules) -> Rules:
    """Checks the horizon against the schedule, or sets one if final visits differ in time."""
    due = schedule.due
    window = min(greatest(np.diff(due)) / 2, (due[-1] - due[0]) / 4)
    if rules.horizon is not None:
        if rules.horizon > due[-1] + max(window, 0) and rules.fill != "locf":
            raise UsageError(
                f"the horizon, {rules.horizon:g} years, is long after the final visit, at "
                f"{due[-1]:.3g}. It is in the same unit as the times: see {option('unit')}"
            )
        return rules
    first, final = np.append(records.years, np.nan)[schedule.rows[[0, -1]]]
    if len(due) < 2 or least(final) == greatest(final):
        return rules
    if greatest(first) - least(first) > window:
        if greatest(final - first) - least(final - first) > 1e-9:
            _warn_of_spans("Count them from each patient's entry, and give")
        return rules
    named = None if schedule.labels is None else years_in_name(schedule.labels[-1])
    horizon = named if named is not None and abs(named - due[-1]) < window else float(due[-1])
    warn(
        TimeWarning(
            f"final visits range from {least(final):.3g} to {greatest(final):.3g} years, so every "
            f"curve was ended at {horizon:.4g}. Give the planned end as {option('horizon')}"
        )
    )
    return replace(rules, horizon=horizon)
