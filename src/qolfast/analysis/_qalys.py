"""QALYs by arm, and the differences between arms."""

from __future__ import annotations

import warnings
from collections.abc import Hashable
from typing import Any, Literal

import numpy as np
import pandas as pd

from qolfast._core.qaly.arguments import deaths_by_patient, read_years
from qolfast._core.qaly.curves import qaly_by_patient
from qolfast._input.columns import column_of
from qolfast._input.complaints import cell_error
from qolfast._input.labels import Ints, find_label, labels_of
from qolfast._input.numbers import numbers_of
from qolfast._input.visits import MAX_VISITS, rows_by_visit
from qolfast.analysis._groups import Floats, Groups
from qolfast.analysis._statistics import Sample, interval, positive
from qolfast.exceptions import DataError, UsageError


def _arms(frame: pd.DataFrame, group: Hashable | None, patient: Ints) -> Groups:
    """The patients, by the arm that all of a patient's rows must share."""
    rows = Groups.of(frame, group)
    cell = np.zeros(patient.max() + 1, np.int64)
    cell[patient[::-1]] = rows.cell[::-1]
    differs = cell[patient] != rows.cell
    if differs.any():
        cause = "is not the arm of this patient's first row"
        raise cell_error(column_of(frame, group), differs, cause)
    return Groups(cell, rows.size, rows.keys)


def _schedule(
    frame: pd.DataFrame, visit: Hashable | None, patient: Ints, years: Floats
) -> Ints | None:
    """Each row's scheduled visit, or None when patients have times of their own."""
    if visit is not None:
        codes, labels = labels_of(frame, visit, "visit")
        if len(labels) > MAX_VISITS:
            raise UsageError(f"column {visit!r} has over {MAX_VISITS} values, too many for visits")
        return codes
    codes, times = pd.factorize(years)
    return codes if 0 < len(times) <= min(np.bincount(patient).max(), MAX_VISITS) else None


def _absent_visits(
    ids: pd.Series[Any], patient: Ints, visit: Ints, years: Floats
) -> tuple[Ints, Floats]:
    """The patient, and the visit's median time, of each visit that has no row or no time."""
    rows = rows_by_visit(ids, patient, visit, int(visit.max()) + 1)
    times = np.append(years, np.nan)[rows]
    absent, who = np.nonzero(np.isnan(times))
    if not len(absent):
        return who, np.empty(0)
    usual = pd.Series(years).groupby(visit).median().reindex(absent).to_numpy()
    # A late visit may fall on the very day when the next was due.
    free = ~(times[:, who] == usual).any(axis=0)
    return who[free], usual[free]


def _records(
    frame: pd.DataFrame, names: dict[str, Hashable], patient: Ints, died: Floats
) -> pd.DataFrame:
    """patient, years and utility, with a row of no utility for each visit that was missed."""
    years = read_years(column_of(frame, names["time"]))
    utilities = numbers_of(frame, names["utility"])
    untimed = np.isnan(years) & ~np.isnan(utilities)
    if untimed.any():
        cause = "is blank, but the row has a utility"
        raise cell_error(column_of(frame, names["time"]), untimed, cause)
    records = pd.DataFrame({"patient": patient, "years": years, "utility": utilities}, copy=False)
    visit = _schedule(frame, names["visit"], patient, years)
    if visit is None or names["visit"] is not None:
        again = records.duplicated(["patient", "years"]).to_numpy() & ~np.isnan(years)
        if again.any():
            cause = "is also the time of an earlier row of this patient"
            raise cell_error(column_of(frame, names["time"]), again, cause)
    if visit is None:
        if len(np.unique(np.bincount(patient, ~np.isnan(years))[np.isnan(died)])) > 1:
            warnings.warn(
                "patients differ in their times and numbers of visits, so QALYs cover different "
                "spans. Name the visit column with visit= to treat an absent visit as missing",
                UserWarning,
                stacklevel=3,
            )
        return records
    who, when = _absent_visits(column_of(frame, names["id"]), patient, visit, years)
    added = pd.DataFrame({"patient": who, "years": when, "utility": np.nan})
    return pd.concat([records, added], ignore_index=True) if len(added) else records


def _start_and_span(records: pd.DataFrame, patients: int) -> tuple[Floats, Floats]:
    """Each patient's first utility, and the years from that to their last visit."""
    patient, years = records["patient"].to_numpy(), records["years"].to_numpy()
    ends = records["years"].groupby(patient, sort=False).agg(["min", "max"]).to_numpy()
    first = years == ends[patient, 0]
    baseline = np.full(patients, np.nan)
    baseline[patient[first]] = records["utility"].to_numpy()[first]
    return baseline, ends[:, 1] - ends[:, 0]


def _differences(means: dict[str, Any], base: int, confidence: float) -> dict[str, Floats]:
    """Each arm less the reference, with Welch's interval."""
    variance, n = means["se"] ** 2, means["n"]
    part = variance**2 / positive(n - 1)
    total = variance + variance[base]
    difference = means["mean"] - means["mean"][base]
    low, high = interval(
        difference, np.sqrt(total), total**2 / positive(part + part[base]), confidence
    )
    return {"difference": difference, "difference_low": low, "difference_high": high}


def _adjusted(
    qalys: Floats, baseline: Floats, arms: Groups, base: int, confidence: float
) -> dict[str, Floats]:
    """The arms' coefficients in the least-squares fit of QALYs on arm and baseline utility."""
    both = ~np.isnan(qalys + baseline)
    y, x, cell = qalys[both], baseline[both], arms.cell[both]
    n = np.bincount(cell, minlength=arms.size)
    mean_y, mean_x = (np.bincount(cell, v, arms.size) / positive(n) for v in (y, x))
    y, x = y - mean_y[cell], x - mean_x[cell]
    # Rounding leaves a trace of spread in a constant baseline, which has no slope to estimate.
    spread = x @ x if x @ x > 1e-20 * len(x) else np.nan
    slope, df = x @ y / spread, np.asarray(len(y) - np.count_nonzero(n) - 1)
    variance = np.sum((y - slope * x) ** 2) / positive(df)
    imbalance = mean_x - mean_x[base]
    difference = mean_y - mean_y[base] - slope * imbalance
    se = np.sqrt(variance * (1 / positive(n) + 1 / positive(n)[base] + imbalance**2 / spread))
    low, high = interval(difference, se, df, confidence)
    return {"adjusted": difference, "adjusted_low": low, "adjusted_high": high}


def qalys_by_arm(
    frame: pd.DataFrame,
    *,
    id: Hashable,
    time: Hashable,
    group: Hashable | None = None,
    utility: Hashable = "utility",
    reference: Any = None,
    visit: Hashable | None = None,
    discount: float = 0.0,
    method: Literal["trapezoid", "step"] = "trapezoid",
    death: Hashable | None = None,
    missing: Literal["nan", "interpolate", "locf"] = "nan",
    confidence: float = 0.95,
) -> pd.DataFrame:
    """Mean QALYs in each arm, and each arm's difference from ``reference``, by default the first.

    ``time`` is in years. ``difference`` has Welch's interval, and ``adjusted`` controls for
    baseline utility by least squares. ``years`` is the mean time from first to last visit.

    A visit that a patient lacks is a missing utility, not a shorter follow-up. Where patients
    have times of their own, name the ``visit`` column so that it is noticed. The other options
    are those of ``qaly_by_patient``.
    """
    patient, _ = labels_of(frame, id, "patient")
    if not len(patient):
        raise DataError("there are no rows to take QALYs from")
    arms = _arms(frame, group, patient)
    known = arms.keys[group].tolist() if arms.keys else []
    if (base := 0 if reference is None else find_label(known, reference)) is None:
        raise UsageError(f"there is no arm {reference!r}; the arms are {known}")

    died = np.full(patient.max() + 1, np.nan)
    if death is not None:
        died = deaths_by_patient(column_of(frame, death), patient, len(died))
    names = {"id": id, "time": time, "utility": utility, "visit": visit}
    records = _records(frame, names, patient, died)
    if not np.isnan(died).any():  # nobody survives, as it seems when 0 stands for alive
        later = (numbers_of(frame, time) > 0) & (np.abs(numbers_of(frame, utility)) > 0)
        if (alive := later & (died[patient] == 0)).any():
            cause = (
                "means death at baseline, yet the patient has a later utility: give the time of "
                "death in years, and leave it blank for the living"
            )
            raise cell_error(column_of(frame, death), alive, cause)
    areas = qaly_by_patient(
        records if death is None else records.assign(death=died[records["patient"]]),
        id="patient",
        time="years",
        death=None if death is None else "death",
        discount=discount,
        method=method,
        missing=missing,
    ).to_numpy()
    baseline, span = _start_and_span(records, len(areas))
    # One visit spans no time, which is not the same as no health.
    qalys = np.where((span > 0) | ~np.isnan(died), areas, np.nan).astype(np.float64)
    result = Sample.of(qalys, arms).estimate(confidence)
    result["years"] = Sample.of(np.where(np.isnan(qalys), np.nan, span), arms).mean()
    if arms.keys:
        contrasts = _differences(result, base, confidence)
        contrasts |= _adjusted(qalys, baseline, arms, base, confidence)
        others = np.arange(arms.size) != base
        result |= {name: np.where(others, values, np.nan) for name, values in contrasts.items()}
    return arms.table(result)
