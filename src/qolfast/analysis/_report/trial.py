"""A data file made ready for the report: checked, scored, and with its visits in order."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from qolfast._input.coding import Coding
from qolfast._input.columns import column_of, vas_columns
from qolfast._input.complaints import cell_error
from qolfast._input.labels import Ints, factorize, find_label, labels_of
from qolfast._input.numbering import numbered
from qolfast._input.numbers import VAS_LIMITS, number_cause, numbers_of, parse_numbers
from qolfast._input.order import encode
from qolfast._input.times import years_in_names
from qolfast._input.visits import order_visits, rows_by_visit
from qolfast._input.wording import warn
from qolfast.analysis._groups import Groups
from qolfast.analysis._plots.canvas import MAX_GROUPS
from qolfast.analysis._report.blocks import text
from qolfast.exceptions import DataError, DataWarning, UsageError

if TYPE_CHECKING:
    from qolfast._core.value_set import ValueSet
    from qolfast.files._frames import Responses


@dataclass(frozen=True)
class Options:
    """The command line's choices, as typed."""

    id: str | None
    time: str | None
    group: str | None
    visits: Sequence[str]
    reference: str | None
    vas: str | None
    vas_missing: Sequence[str]
    years: str | None
    death: str | None
    discount: float
    impute: Literal["nan", "interpolate", "locf"]
    coding: Coding


@dataclass
class Trial:
    """``frame`` has names of our own, which none of the user's can clash with.

    They are ``dimensions``, utility and invalid, and as far as given: patient, group, visit, vas,
    vas_invalid, years and death. ``headers`` maps those that the file has to its names.
    """

    frame: pd.DataFrame
    value_set: ValueSet
    options: Options
    dimensions: list[str]
    read_from: dict[str, str]
    headers: dict[str, str] = field(default_factory=dict)
    left_out: int = 0
    years_from: str = ""

    @property
    def by(self) -> dict[str, str]:
        """The columns that tables are split by, and their headers."""
        return {role: self.headers[role] for role in ("group", "visit") if role in self.headers}

    @property
    def paired(self) -> bool:
        """Whether patients can be followed from one visit to another."""
        return {"patient", "visit"} <= set(self.frame) and self.frame["visit"].nunique() > 1


def _label(labels: pd.Index[Any], typed: str, what: str) -> Any:
    """The label that was typed, whatever its type in the file."""
    for names in (labels, [text(label) for label in labels]):
        if (at := find_label(names, typed)) is not None:
            return labels[at]
    raise UsageError(f"there is no {what} {typed!r}; there are {', '.join(map(text, labels[:20]))}")


def _categories(codes: Ints, labels: pd.Index[Any]) -> pd.Categorical:
    merged, names = factorize(pd.Series([text(label) for label in labels]))
    return pd.Categorical.from_codes(np.append(merged, -1)[codes], names, ordered=True)


def _add_design(trial: Trial, table: pd.DataFrame) -> None:
    options, frame = trial.options, trial.frame
    given = {"patient": options.id, "visit": options.time, "group": options.group}
    names = {role: column_of(table, name).name for role, name in given.items() if name is not None}
    trial.headers |= {role: str(name) for role, name in names.items()}
    labels = pd.DataFrame({name: table[name] for name in names.values()})
    patient = np.arange(len(table))
    if "patient" in names:
        frame["patient"] = patient = labels_of(labels, names["patient"], "patient")[0]
    if "group" in names:
        frame["group"] = _categories(*encode(labels[names["group"]]))
    if "visit" in names:
        values = labels[names["visit"]]
        wanted = [_label(factorize(values)[1], typed, "visit") for typed in options.visits]
        if "patient" in names:
            visit, order = order_visits(labels, values.name, patient, wanted)
            rows_by_visit(labels[names["patient"]], patient, visit, len(order))
        else:
            visit, order = order_visits(labels, values.name, patient, wanted or _as_met(values))
        frame["visit"] = _categories(visit, order)
    cells = Groups.of(frame, list(trial.by)).size
    if cells > MAX_GROUPS:
        raise UsageError(
            f"{' and '.join(trial.by.values())} split the rows into {cells:,} parts; "
            f"a report shows at most {MAX_GROUPS}"
        )


def _as_met(values: pd.Series[Any]) -> list[Any]:
    return list(encode(values)[1].dropna())


def _add_vas(trial: Trial, table: pd.DataFrame, responses: Responses) -> None:
    options = trial.options
    found = vas_columns(list(table.columns)) if options.vas is None else [options.vas]
    if len(found) > 1:
        raise UsageError(f"the columns {found} could each be the VAS; choose one with --vas")
    if not found:
        return
    values = column_of(table, found[0])
    # 9 may mean a missing level, but it is a real VAS score.
    missing = options.coding.missing
    outside = (missing.numbers < VAS_LIMITS[0]) | (missing.numbers > VAS_LIMITS[1])
    codes = [*missing.numbers[outside], *missing.words]
    trial.frame["vas"], invalid = parse_numbers(values, [*codes, *options.vas_missing], VAS_LIMITS)
    trial.frame["vas_invalid"] = invalid
    if invalid.any():
        error = cell_error(values, invalid, number_cause(VAS_LIMITS))
        if options.coding.errors == "raise":
            raise error
        message = f"invalid VAS left out: {error.describe(responses.place(error.row))}"
        warn(DataWarning(message))


def _add_years(trial: Trial, table: pd.DataFrame) -> None:
    """The time of each row in years, from --years or else from the visits' names."""
    options, frame = trial.options, trial.frame
    visits = frame["visit"].cat.categories
    if options.years is None:
        schedule = years_in_names(visits, trial.by["visit"])
        trial.years_from = "the visits' names"
    elif "," in options.years and options.years not in table:
        schedule, _ = parse_numbers(pd.Series(options.years.split(",")))
        if len(schedule) != len(visits) or not np.all(np.diff(schedule) > 0):
            raise UsageError(
                f"--years needs a column, or a rising number for each visit: {', '.join(visits)}"
            )
        trial.years_from = "the --years option"
    else:
        schedule, name = None, column_of(table, options.years).name
        frame["years"] = numbers_of(table, name)
        trial.headers["years"], trial.years_from = str(name), f"the column {name}"
    if schedule is not None:
        frame["years"] = schedule[frame["visit"].cat.codes]
    if options.death is not None:
        trial.headers["death"] = options.death
        frame["death"] = numbers_of(table, options.death)


def prepare(responses: Responses, value_set: ValueSet, options: Options) -> Trial:
    """Raises CellError with the position of the row in ``responses``."""
    table, levels = responses.frame, responses.levels
    dimensions = [f"level_{j}" for j in range(levels.shape[1])]
    frame = pd.DataFrame(
        {
            name: pd.arrays.IntegerArray(
                numbered(column, value_set.instrument, j).copy(), column == 0
            )
            for j, (name, column) in enumerate(zip(dimensions, levels.T, strict=True))
        }
    )
    frame["utility"] = value_set._score_levels(levels)
    frame["invalid"] = responses.invalid_rows
    trial = Trial(frame, value_set, options, dimensions, responses.columns)
    _add_design(trial, table)
    _add_vas(trial, table, responses)
    if options.visits and "visit" not in frame:
        raise UsageError("--visits needs --time")
    if trial.paired:
        _add_years(trial, table)
    elif options.years or options.death or options.discount or options.reference:
        raise UsageError("QALYs need --id, and --time with two visits or more")
    if "visit" in frame:
        trial.frame = frame[frame["visit"].notna()]
        trial.left_out = len(frame) - len(trial.frame)
    if trial.frame["utility"].isna().all():
        raise DataError("no row has a complete, valid state, so there is nothing to report")
    return trial
