"""Reads a table with a row for each patient and visit as times, utilities and deaths."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qolfast._core.qaly import slips
from qolfast._core.qaly.arguments import read_deaths
from qolfast._input.columns import column_of
from qolfast._input.complaints import refuse
from qolfast._input.exports import other_form_rows
from qolfast._input.labels import Ints, labels_of
from qolfast._input.numbers import read_numbers
from qolfast._input.times import Kind, in_a_year, quiet, read_times
from qolfast._input.visits import one_for_each
from qolfast._input.wording import wording


@dataclass(frozen=True)
class Records:
    """``years`` is NaN in a row that is no visit. ``died`` is by patient, NaN for one who lives."""

    patient: Ints
    patients: pd.Index[Any]
    years: NDArray[np.float64]
    utilities: NDArray[np.float64]
    died: NDArray[np.float64]
    kind: Kind
    death_kind: Kind
    times: pd.Series[Any]  # the column, for messages
    untimed: Ints  # the patient of each visit that has no time

    @classmethod
    def read(
        cls,
        frame: Any,
        id: Hashable,
        time: Hashable,
        utility: Hashable,
        death: Hashable | None,
        unit: str | None,
        horizon: float | None,
        longest: float = slips.LIFETIME,
    ) -> Records:
        """Dates count from each patient's first. ``horizon`` and ``longest`` are in years."""
        patient, patients = labels_of(frame, id, "patient")
        cells, column = column_of(frame, utility), column_of(frame, time)
        values = quiet(read_numbers(cells))
        if (passed := other_form_rows(frame, ~np.isnan(values))).any():
            column = column.mask(passed)
        times = read_times(column, unit)
        blank = np.isnan(times.values)
        refuse(column, blank & ~np.isnan(values), "is blank, but the row has a utility")
        start = np.full(len(patients), np.nan)
        if times.kind == "dates" or death is not None:
            np.fmin.at(start, patient, times.values)
        years = times.since(start[patient]) if times.kind == "dates" else times.values
        if not slips.check_header(column.name, times, unit):
            span = slips.greatest(years) - slips.least(years)
            if span > longest:  # patients may enter at different ages
                spans = pd.Series(years).groupby(patient).agg(["min", "max"])
                slips.check_span((spans["max"] - spans["min"]).max(), times.kind, longest)
        died, death_kind = np.full(len(patients), np.nan), times.kind
        if death is not None:
            given = column_of(frame, death)
            deaths = read_deaths(given, times, unit)
            cause = "differs from the time of death in this patient's earlier row"
            died = one_for_each(given, deaths.values, patient, len(patients), cause)
            died, death_kind = deaths._replace(values=died).since(start), deaths.kind
            first = times._replace(values=start).since(start)
            entry = np.where(first < slips.LATEST_USUAL_START, np.minimum(first, 0), first)
            stated = np.where(np.isnan(deaths.values), np.nan, died[patient])
            slips.check_entry(given, stated, first[patient], entry[patient])
            if deaths.kind == "numbers" and _zero_is_alive(died, patient, years, values):
                cause = (
                    "means death at baseline, yet the patient has a later utility: give the time "
                    f"of death in {unit or 'years'}, and leave it blank for the living"
                )
                refuse(given, (years > 0) & (np.abs(values) > 0) & (died[patient] == 0), cause)
            slips.check_header(given.name, deaths, unit)
            end = max(slips.greatest(years), horizon or -np.inf)
            slips.check_deaths(deaths, died, end, in_a_year(unit))
        slips.check_utilities(cells, values, lambda: years >= died[patient])
        untimed = patient[blank & ~passed]
        return cls(patient, patients, years, values, died, times.kind, death_kind, column, untimed)

    def moved(self, years: NDArray[np.float64]) -> Records:
        """With each patient's dates counted from a start that is so much earlier."""
        died = self.died + years if self.death_kind == "dates" else self.died
        return replace(self, years=self.years + years[self.patient], died=died)

    def in_order(self) -> tuple[Ints, Ints]:
        """The rows that have a time, by patient and time, and where each patient's start."""
        patient, years = self.patient, self.years
        rows = np.flatnonzero(~np.isnan(years))
        rows = rows[np.argsort(patient[rows], kind="stable")]
        bounds = bounds_of(patient[rows], len(self.patients))
        if _out_of_order(years[rows], bounds).any():
            rows = rows[np.lexsort((years[rows], patient[rows]))]
            for i in np.flatnonzero(_out_of_order(years[rows], bounds))[:1]:
                cause = (
                    f"is the time of a second visit of patient {self.patients[patient[rows[i]]]}; "
                    f"the first is in {wording().place(rows[i - 1])}"
                )
                refuse(self.times, np.arange(len(years)) == rows[i], cause)
        return rows, bounds


def _zero_is_alive(died: Any, patient: Ints, years: Any, utilities: Any) -> bool:
    """Nobody survives, as it seems when 0 stands for alive.

    But a simulation that runs on past many different deaths has some at 0 too.
    """
    if not np.isfinite(died).all():
        return False
    runs_on = (years > died[patient]) & (died[patient] > 0) & (np.abs(utilities) > 0)
    times = np.unique(died[died > 0])
    if len(times) < 3 or 2 * np.count_nonzero(died == 0) > len(died):
        return True
    return bool(runs_on.mean() < 0.02 and slips.least(years) <= 0)


def bounds_of(patient: Ints, patients: int) -> Ints:
    """Where each patient's rows start once they are sorted, and where the last end."""
    return np.append(0, np.cumsum(np.bincount(patient, minlength=patients)))


def _out_of_order(years: NDArray[np.float64], bounds: Ints) -> NDArray[np.bool_]:
    early = np.append(np.diff(years, prepend=-np.inf) <= 0, False)
    early[bounds] = False
    return early[:-1]
