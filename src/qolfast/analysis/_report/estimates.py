"""The trial's QALYs by each way of treating missing utilities, all from ``qalys_by_arm``."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from qolfast._input.coding import listed
from qolfast._input.columns import column_of, matches
from qolfast._input.complaints import refuse
from qolfast._input.labels import factorize
from qolfast._input.numbers import parse_numbers
from qolfast._input.times import in_a_year, read_times, years_in_names
from qolfast._input.visits import for_all_rows
from qolfast._input.wording import option, warn
from qolfast.analysis._qalys import QalyDetails, check_imputations, qalys_by_arm
from qolfast.analysis._report.blocks import text
from qolfast.analysis._report.trial import Trial
from qolfast.analysis._report.utilities import placed
from qolfast.analysis._statistics import generator
from qolfast.exceptions import (
    CellError,
    DataWarning,
    DeathWarning,
    FitError,
    TimeWarning,
    UsageError,
)

COMPLETE, IMPUTED, MIXED = "Complete cases", "Multiple imputation", "Mixed model"
SHIFTED = "Imputation, shifted"
FILLED = {"locf": "Last utility carried", "interpolate": "Interpolation"}
_WAYS: dict[str, dict[str, Any]] = {
    COMPLETE: {},
    IMPUTED: {"impute": "multiple"},
    MIXED: {"model": "mixed"},
}
_LONGEST_IN_YEARS = 3  # listed times that end by then are more likely years than months or days
_MOST_PATIENTS_UNASKED = 20_000  # beyond this, imputation would hold the report up


@dataclass
class Estimates:
    """``found`` has each analysis by name, and ``failed`` why any other could not be made."""

    main: str
    times_from: str
    own_times: bool
    found: dict[str, QalyDetails] = field(default_factory=dict)
    failed: dict[str, str] = field(default_factory=dict)

    @property
    def details(self) -> QalyDetails:
        """Those of the main analysis."""
        return self.found[self.main]


def _check_unit(last: float, unit: str | None, named: Any) -> None:
    """Warns of listed times that seem to be in another unit. ``named`` are the visits' own."""
    if named is None:
        odd = in_a_year(unit) > 1 and last <= _LONGEST_IN_YEARS
    else:
        odd = not 2 / 3 < last / in_a_year(unit) / named[-1] < 3 / 2
    if odd:
        but = "" if named is None else f", but the last visit's name says {named[-1]:.3g} years"
        warn(
            TimeWarning(
                f"{option('years')} ends at {last:g} {unit or 'years'}{but}. {option('unit')} "
                "gives the one unit of these times, of deaths and of the horizon"
            )
        )


def _times(trial: Trial) -> tuple[pd.Series[Any], str, bool] | None:
    """(each row's time, still unread; words for its column; whether it is the row's own)."""
    years, table, unit = trial.options.years, trial.responses.frame, trial.options.curve["unit"]
    visit, header = trial.rows["visit"], trial.by["visit"]
    names = visit.cat.categories
    named = years_in_names(names, header)
    if isinstance(years, str) and ("," not in years or matches(list(table.columns), years)):
        column = column_of(table, years)
        return column, f" (column {column.name})", True
    if years is not None:
        typed = years.split(",") if isinstance(years, str) else listed(years)
        numbers, _ = parse_numbers(pd.Series(typed))
        if len(numbers) != len(names) or not np.all(np.diff(numbers) > 0):
            raise UsageError(
                f"{option('years')} needs a column, or a rising number for each visit: "
                + ", ".join(names)
            )
        _check_unit(numbers[-1], unit, named)
        return pd.Series(numbers[visit.cat.codes], name="time"), "", False
    if named is not None:
        # As names again, they keep their meaning whatever the unit of deaths and the horizon.
        spelt = np.array(
            [f"{np.format_float_positional(t, trim='-')} years" for t in named], object
        )
        return pd.Series(spelt[visit.cat.codes], name="time"), "", False
    try:
        read = read_times(pd.Series(names, dtype=object), unit)
    except CellError:
        return None
    if read.kind == "numbers":
        counts = np.allclose(np.diff(read.values) * in_a_year(unit), 1)
        if unit is None or (counts and read.values[0] != 0):
            return None  # visits 1, 2 and 3 are no times
    return column_of(table, header), f" (column {header})", True


def _by_patient(trial: Trial, name: str, kept: Any) -> pd.Series[Any]:
    """A patient's column, whose one entry may stand in a row that is left out."""
    column, patient = column_of(trial.responses.frame, name), trial.rows["patient"].to_numpy()
    filled = for_all_rows(column, patient)
    given = factorize(filled)[0] >= 0
    lost = given & np.isin(patient, patient[kept]) & ~np.isin(patient, patient[given & kept])
    refuse(column, lost, "differs from another of this patient's rows")
    return filled


def _arguments(trial: Trial, times: pd.Series[Any], own: bool) -> tuple[Any, dict[str, Any]]:
    """The table for ``qalys_by_arm``, indexed by row of the data, and what all analyses share."""
    options, rows = trial.options, trial.rows
    table = rows[["patient", "utility", *trial.by]].copy()
    kept = rows["visit"].notna().to_numpy()
    if own and trial.unscheduled.any():  # each adds a point to its patient's curve
        kept = kept | (trial.unscheduled & np.isin(rows["patient"], rows["patient"][kept]))
        table["visit"] = table["visit"].cat.add_categories("unscheduled").fillna("unscheduled")

    def add(column: pd.Series[Any]) -> str:
        name = str(column.name)
        while matches(list(table.columns), name):
            name += " again"
        table[name], trial.headers[name] = column, str(column.name)
        return name

    named = {"death": options.death, "cluster": options.cluster}
    shared: dict[str, Any] = {
        role: add(_by_patient(trial, name, kept))
        for role, name in named.items()
        if name is not None
    }
    shared["covariates"] = [add(_by_patient(trial, name, kept)) for name in options.covariates]
    shared |= {"id": "patient", "time": add(times), "visit": "visit", **options.curve}
    shared |= {"group": "group" if trial.arms else None, "confidence": options.confidence}
    # Warnings name a patient by the user's own id.
    table["patient"] = column_of(trial.responses.frame, trial.headers["patient"])
    if shared["reference"] is not None:
        shared["reference"] = text(shared["reference"])
    return table[kept], shared | {"imputations": options.imputations, "seed": options.seed}


def _beside(table: pd.DataFrame, arguments: dict[str, Any]) -> QalyDetails:
    """A further analysis. The main one has warned of the data, and advised on methods."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        details: QalyDetails = qalys_by_arm(table, **arguments, details=True)
    for each in caught:
        if isinstance(each.message, DataWarning) and each.category is not DeathWarning:
            warn(each.message)
    return details


def estimate(trial: Trial) -> Estimates | None:
    """None if the visits have no known times."""
    options = trial.options
    if not trial.paired:
        return None
    if (times := _times(trial)) is None:
        if options.asks_for_qalys or options.curve["unit"]:
            warn(
                TimeWarning(f"there are no QALYs without each visit's time: give {option('years')}")
            )
        return None
    check_imputations(options.imputations)
    generator(options.seed)  # a slip in these is no reason to do without imputation
    table, shared = _arguments(trial, times[0], times[2])
    impute = options.analysis["impute"]
    main = MIXED if options.analysis["model"] == "mixed" else COMPLETE
    main = IMPUTED if impute == "multiple" else FILLED.get(impute, main)
    made = Estimates(main, *times[1:])
    with placed(lambda row: trial.responses.place(table.index[row]), trial.headers):
        found = {main: qalys_by_arm(table, **shared, **options.analysis, details=True)}
        for name, way in _WAYS.items():
            if name == main:
                continue
            if way and len(found[main].patients) > _MOST_PATIENTS_UNASKED:
                made.failed[name] = (
                    f"with over {_MOST_PATIENTS_UNASKED:,} patients, it is made only with "
                    + option(*next(iter(way.items())))
                )
                continue
            try:
                found[name] = _beside(table, shared | way)
            except (FitError, UsageError) as error:
                made.failed[name] = str(error)
        if options.shift is not None:
            found[SHIFTED] = _beside(table, shared | _WAYS[IMPUTED] | {"shift": options.shift})
    order = (COMPLETE, *FILLED.values(), IMPUTED, SHIFTED, MIXED)
    made.found = {name: found[name] for name in order if name in found}
    return made
