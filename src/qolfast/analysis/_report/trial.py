"""The data made ready for the report: checked, scored, and with its visits in order."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qolfast._input.cells import read_number
from qolfast._input.columns import column_of, vas_columns
from qolfast._input.complaints import cell_error
from qolfast._input.exports import other_form_rows
from qolfast._input.labels import Ints, factorize, find_label, labels_of
from qolfast._input.numbering import numbered
from qolfast._input.numbers import VAS_LIMITS, number_cause, parse_numbers
from qolfast._input.order import encode
from qolfast._input.times import without_arm
from qolfast._input.visits import for_all_rows, order_visits, read_visits, rows_by_visit
from qolfast._input.wording import option, shown, warn
from qolfast.analysis._groups import Groups
from qolfast.analysis._plots.canvas import MAX_GROUPS
from qolfast.analysis._report.blocks import text
from qolfast.analysis._trial.schedule import are_unscheduled
from qolfast.exceptions import DataError, DataWarning, TimeWarning, UsageError

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from qolfast.analysis._report.options import Options
    from qolfast.analysis._report.utilities import Origin
    from qolfast.files._frames import Responses


@dataclass
class Trial:
    """``frame`` has names of our own, which none of the user's can clash with.

    They are ``dimensions``, utility and invalid, and as far as given: patient, group, visit, vas
    and vas_invalid. ``headers`` maps those that the data have to their names. ``rows`` is the same
    for all of ``responses``, with no visit in a row that the tables leave out.
    """

    rows: pd.DataFrame
    frame: pd.DataFrame
    responses: Responses
    origin: Origin
    options: Options
    dimensions: list[str]
    other_forms: NDArray[np.bool_]
    unscheduled: NDArray[np.bool_]
    headers: dict[str, str] = field(default_factory=dict)

    @property
    def by(self) -> dict[str, str]:
        """The columns that tables are split by, and their headers."""
        return {role: self.headers[role] for role in ("group", "visit") if role in self.headers}

    @property
    def arms(self) -> dict[str, str]:
        """``by``, without the visit."""
        return {role: name for role, name in self.by.items() if role == "group"}

    def named(self, role: str, label: str) -> str:
        """An arm or visit for a caption or a plot, where a bare number would not say which."""
        is_number = isinstance(read_number(label), int | float)
        return f"{self.headers[role]} {label}" if is_number else label

    def for_plot(self, table: pd.DataFrame) -> pd.DataFrame:
        """The table with its arms and visits ``named``."""
        roles = {"group": "group", "visit": "visit", "before": "visit", "after": "visit"}
        return table.assign(
            **{
                column: table[column].map(partial(self.named, role))
                for column, role in roles.items()
                if column in table
            }
        )

    @property
    def paired(self) -> bool:
        """Whether patients can be followed from one visit to another."""
        return {"patient", "visit"} <= set(self.frame) and self.frame["visit"].nunique() > 1


def _as_typed(labels: pd.Index[Any], typed: Any) -> Any:
    """The label that the page shows as ``typed``, whatever its type in the data."""
    at = find_label([text(label) for label in labels], typed)
    return typed if at is None else labels[at]


def _categories(codes: Ints, labels: Any) -> pd.Categorical:
    merged, names = factorize(pd.Series([text(label) for label in labels], dtype=object))
    return pd.Categorical.from_codes(np.append(merged, -1)[codes], names, ordered=True)


def _add_visits(trial: Trial, values: pd.Series[Any], patient: Ints, answered: Any) -> None:
    table, passed = values.to_frame(), trial.other_forms
    visit, labels = read_visits(table, values.name, passed)
    wanted = [_as_typed(labels, typed) for typed in trial.options.visits]
    if not wanted:
        trial.unscheduled = np.append(are_unscheduled(labels), False)[visit]
        passed = passed | trial.unscheduled
        codes, spelt = factorize(values)
        is_event = np.array([*(without_arm(name) != name for name in spelt), False])[codes]
        idle = is_event & ~passed & ~np.isin(visit, visit[answered])
        if idle.any() and answered.any():
            names = shown(labels[np.unique(visit[idle])].tolist())
            warn(TimeWarning(f"left out: the events {names}, at which nobody answered"))
            passed = passed | idle
        if "patient" not in trial.rows:
            wanted = list(encode(values[~passed])[1].dropna())
    visit, order = order_visits(table, values.name, patient, wanted, passed)
    trial.rows["visit"] = _categories(visit, map(without_arm, order))
    if "patient" in trial.rows:
        ids = column_of(trial.responses.frame, trial.headers["patient"])
        rows_by_visit(ids, patient, visit, len(order))


def _add_design(trial: Trial, answered: Any) -> None:
    options, rows, responses = trial.options, trial.rows, trial.responses
    given = {"patient": options.id, "visit": options.visit, "group": options.group}
    if options.shape.kind != "long":
        given |= {"patient": str(responses.id), "visit": "visit"}
    table = responses.frame
    columns = {role: column_of(table, name) for role, name in given.items() if name is not None}
    trial.headers |= {role: str(column.name) for role, column in columns.items()}
    patient = np.arange(len(table))
    if "patient" in columns:
        rows["patient"] = patient = labels_of(table, columns["patient"].name, "patient")[0]
    kept = ~trial.other_forms
    if "visit" in columns:
        _add_visits(trial, columns["visit"], patient, answered)
        kept = rows["visit"].notna().to_numpy()
    if "group" in columns:
        arms = _categories(*encode(for_all_rows(columns["group"], patient)))
        rows["group"] = arms.set_categories(arms[kept].remove_unused_categories().categories)
    cells = Groups.of(rows[kept], list(trial.by)).size
    if cells > MAX_GROUPS:
        advice = f". If patients have times of their own, name the visit with {option('visit')}"
        raise UsageError(
            f"{' and '.join(trial.by.values())} split the rows into {cells:,} parts; "
            f"a report shows at most {MAX_GROUPS}"
            + (advice if "visit" in rows and rows["visit"].nunique() > MAX_GROUPS / 4 else "")
        )


def _add_vas(trial: Trial) -> None:
    options, table = trial.options, trial.responses.frame
    found = vas_columns(list(table.columns)) if options.vas is None else [options.vas]
    if len(found) > 1:
        raise UsageError(
            f"the columns {found} could each be the VAS; choose one with {option('vas')}"
        )
    if not found:
        return
    values = column_of(table, found[0])
    # 9 may mean a missing level, but it is a real VAS score.
    missing = options.coding.missing
    outside = (missing.numbers < VAS_LIMITS[0]) | (missing.numbers > VAS_LIMITS[1])
    codes = [*missing.numbers[outside], *missing.words]
    trial.rows["vas"], invalid = parse_numbers(values, [*codes, *options.vas_missing], VAS_LIMITS)
    trial.rows["vas_invalid"] = invalid
    if invalid.any():
        error = cell_error(values, invalid, number_cause(VAS_LIMITS))
        if options.coding.errors == "raise":
            raise error
        message = f"invalid VAS left out: {error.describe(trial.responses.place(error.row))}"
        warn(DataWarning(message))


def prepare(responses: Responses, origin: Origin, options: Options) -> Trial:
    """Raises CellError with the position of the row in ``responses``."""
    levels, (utilities,) = responses.levels, responses.utilities
    if np.isnan(utilities).all():
        what = "a utility" if origin.instrument is None else "a complete, valid state"
        raise DataError(f"no row has {what}, so there is nothing to report")
    dimensions = {
        f"level_{j}": pd.arrays.IntegerArray(
            numbered(column, origin.instrument, j).copy(), column == 0
        )
        for j, column in enumerate(levels.T)
        if origin.instrument is not None
    }
    rows = pd.DataFrame({**dimensions, "utility": utilities, "invalid": responses.invalid_rows})
    answered = levels.any(axis=1) | responses.invalid_rows | ~np.isnan(utilities)
    passed, nothing = other_form_rows(responses.frame, answered), np.zeros(len(rows), bool)
    trial = Trial(rows, rows, responses, origin, options, list(dimensions), passed, nothing)
    _add_design(trial, answered)
    _add_vas(trial)
    if options.visits and "visit" not in rows:
        raise UsageError(f"{option('visits')} needs {option('time')}")
    trial.frame = rows[rows["visit"].notna() if "visit" in rows else ~passed]
    if options.asks_for_qalys and not trial.paired:
        raise UsageError(f"QALYs need {option('id')}, and {option('time')} with two visits or more")
    if trial.frame["utility"].isna().all():
        raise DataError("no row at these visits has a utility, so there is nothing to report")
    return trial
