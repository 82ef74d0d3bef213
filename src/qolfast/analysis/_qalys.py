"""QALYs by arm, and the differences between arms."""

from __future__ import annotations

import math
import numbers
from collections.abc import Hashable, Mapping
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from qolfast._core.qaly.areas import Rules
from qolfast._core.qaly.records import Records
from qolfast._core.qaly.slips import LIFETIME
from qolfast._input.coding import listed
from qolfast._input.columns import column_of
from qolfast._input.complaints import refuse
from qolfast._input.labels import Ints, find_label
from qolfast._input.wording import counted, option, warn
from qolfast.analysis._covariates import read_clusters, read_covariates
from qolfast.analysis._groups import By, Floats, Groups
from qolfast.analysis._statistics import generator, interval, positive
from qolfast.analysis._trial import imputation
from qolfast.analysis._trial.contrasts import Comparison, Design, pool
from qolfast.analysis._trial.follow_up import FollowUp
from qolfast.analysis._trial.repeated import mixed_model
from qolfast.exceptions import DataError, DataWarning, DeathWarning, FitError, UsageError

_LONGEST_USUAL_TRIAL = 11.5  # in years; 12 is far more often months


class QalyDetails(NamedTuple):
    """What ``qalys_by_arm`` gives with ``details=True``."""

    arms: pd.DataFrame
    contrasts: pd.DataFrame
    patients: pd.DataFrame
    visits: pd.DataFrame | None
    options: dict[str, Any]


def _arms(frame: pd.DataFrame, group: Hashable | None, patient: Ints) -> Groups:
    """The patients, by the arm that all of a patient's rows must share."""
    rows = Groups.of(frame, group, patient)
    cell = np.zeros(patient.max() + 1, np.int64)
    cell[patient[::-1]] = rows.cell[::-1]
    if group is not None:
        cause = "is not the arm of this patient's first row"
        refuse(column_of(frame, group), cell[patient] != rows.cell, cause)
    return Groups(cell, rows.size, rows.keys)


def _find_arm(arms: Groups, name: Any) -> int:
    known = next(iter(arms.keys.values())).tolist() if arms.keys else []
    if (found := find_label(known, name)) is None:
        raise UsageError(f"there is no arm {name!r}; the arms are {known}")
    return found


def _shifts(shift: Any, arms: Groups) -> Floats:
    """By arm, what is added to an imputed utility."""
    shifts = np.zeros(arms.size)
    for arm, value in shift.items() if isinstance(shift, Mapping) else [(None, shift)]:
        if not isinstance(value, numbers.Real) or not abs(float(value)) <= 1:
            raise UsageError(f"{option('shift')} is a utility from -1 to 1, not {value!r}")
        shifts[slice(None) if arm is None else _find_arm(arms, arm)] = value
    return shifts


def _check_modelled(follow_up: FollowUp, arms: Groups) -> None:
    """A model of the missing utilities needs visits in common, and answers at each."""
    if follow_up.schedule is None or len(follow_up.schedule.due) < 2:
        raise UsageError(
            "multiple imputation and the mixed model need two visits or more that patients share. "
            f"Where they have times of their own, name the visit column with {option('visit')}"
        )
    table = follow_up.visits(follow_up.grid(), Groups(arms.cell, arms.size, {}))
    for at in np.flatnonzero((table["missing"] > 0) & (table["observed"] < 2))[:1]:
        arm = [
            f" in arm {labels[at // len(follow_up.schedule.due)]}" for labels in arms.keys.values()
        ]
        raise FitError(
            f"visit {table['visit'][at]} has {counted(int(table['observed'][at]), 'answer')}"
            f"{''.join(arm)}, too few to estimate the {table['missing'][at]} that are missing"
        )


def check_imputations(count: Any) -> None:
    """Rubin's rules need two data sets or more."""
    if not isinstance(count, int | np.integer) or count < 2:
        raise UsageError(f"{option('imputations')} is a whole number from 2, not {count!r}")


def _imputed(
    follow_up: FollowUp, design: Design, count: int, shifts: Floats, seed: Any
) -> tuple[Comparison, Floats]:
    """The pooled comparison, and each patient's mean QALYs over the imputations."""
    check_imputations(count)
    grid, rng = follow_up.grid(), generator(seed)
    added = np.isnan(grid) * shifts[design.arms.cell, None]
    added[:, 0] = 0
    found, total = [], np.zeros(len(grid))
    for completed in imputation.impute(grid, follow_up.dead(), design, count, rng):
        qalys = follow_up.qalys(completed + added)
        found.append(design.compare(qalys, completed[:, 0]))
        total += qalys
    return pool(found) if np.isnan(grid).any() else found[0], total / count


def _reasons(follow_up: FollowUp, qalys: Floats, baseline: Floats, design: Design) -> Any:
    """Why each patient is left out of every estimate, or of the adjusted one; else blank."""
    curves, lacking = follow_up.curves, np.isnan(qalys)
    never = np.isnan(curves.first)
    reasons = {
        "no visit has a time": lacking & never,
        "no baseline utility": lacking & np.isnan(baseline),
        "only one visit": lacking & (curves.last == curves.first),
        "visits end before the horizon": lacking
        & np.isnan(curves.qalys(np.ones(len(follow_up.utilities)), follow_up.rules)),
        "a later utility is missing": lacking,
        "not adjusted: no baseline utility": np.isnan(baseline),
        "not adjusted: a covariate is missing": np.isnan(design.covariates).any(axis=1),
    }
    codes = np.select(list(reasons.values()), list(range(len(reasons))), -1)
    return pd.Categorical.from_codes(codes, pd.Index(list(reasons)))


def _warn_of_left_out(follow_up: FollowUp, qalys: Floats, design: Design) -> None:
    lacking, deaths = np.isnan(qalys), follow_up.deaths()
    if (deaths & ~lacking).any() and (survivors := int((lacking & ~deaths).sum())):
        warn(
            DeathWarning(
                f"complete cases leave out {counted(survivors, 'survivor')} for a missing utility, "
                f"but keep {int((deaths & ~lacking).sum()):,} who died and had fewer visits to "
                f"miss, which biases QALYs. Use {option('impute', 'multiple')} or "
                f"{option('model', 'mixed')}"
            )
        )
    if count := int((np.isnan(design.covariates).any(axis=1) & ~lacking).sum()):
        warn(
            DataWarning(
                f"the adjusted difference leaves out {counted(count, 'patient')} for a missing "
                "covariate"
            )
        )


def _check_adjusted(found: Comparison, design: Design) -> None:
    arms = design.arms
    if design.covariates.size and arms.size > 1 and np.isnan(found.adjusted.value).all():
        warn(
            DataWarning(
                "there is no adjusted difference: baseline utility does not vary, or the "
                "covariates tell the arms apart. The sites of a cluster trial are "
                f"{option('cluster')}, not covariates"
            )
        )
    if design.cluster is not None:
        width = int(design.cluster.max()) + 1
        if (fewest := int(np.bincount(arms.tally(design.cluster, width)[0]).min())) < 5:
            warn(
                DataWarning(
                    f"an arm has only {counted(fewest, 'cluster')}, so the intervals that allow "
                    "for clusters are likely to be too narrow"
                )
            )


def _table(
    found: Comparison, follow_up: FollowUp, qalys: Floats, design: Design, confidence: float
) -> pd.DataFrame:
    arms, seen = design.arms, ~np.isnan(qalys)
    missing, n = arms.count(seen, 2).T
    curves, horizon = follow_up.curves, follow_up.rules.horizon
    spans = (curves.last if horizon is None else horizon) - curves.first
    se = np.sqrt(found.mean.variance)
    low, high = interval(found.mean.value, se, found.mean.df, confidence)
    result = {"n": n, "missing": missing, "mean": found.mean.value, "sd": found.sd, "se": se}
    years = np.bincount(arms.cell, np.where(seen, spans, 0), arms.size) / positive(n)
    result |= {"ci_low": low, "ci_high": high, "years": years}
    for name in ("difference", "adjusted") if arms.keys else ():
        value, variance, df = getattr(found, name)
        value = np.where(np.arange(arms.size) == design.base, np.nan, value)
        low, high = interval(value, np.sqrt(variance), df, confidence)
        result |= {name: value, f"{name}_low": low, f"{name}_high": high}
    return arms.table(result | {"deaths": arms.count(follow_up.deaths(), 2)[:, 1]})


def _contrasts(found: Comparison, design: Design, confidence: float) -> pd.DataFrame:
    value, variance, df = np.stack([found.difference, found.adjusted], axis=2)
    low, high = interval(value, np.sqrt(variance), df, confidence)
    table = design.arms.crossed(
        {"contrast": ["difference", "adjusted"]},
        {"estimate": value, "se": np.sqrt(variance), "df": df, "ci_low": low, "ci_high": high},
    )
    return table.drop([2 * design.base, 2 * design.base + 1]).reset_index(drop=True)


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
    unit: str | None = None,
    horizon: float | None = None,
    against: Literal["baseline", "full health"] | None = None,
    exact: bool | None = None,
    discount_from: float | None = None,
    spare_first_year: bool = False,
    covariates: By = None,
    cluster: Hashable | None = None,
    impute: Literal["nan", "interpolate", "locf", "multiple"] | None = None,
    imputations: int = 50,
    seed: int | np.random.Generator | None = None,
    shift: float | Mapping[Any, float] | None = None,
    model: Literal["linear", "mixed"] = "linear",
    details: bool = False,
) -> Any:
    """Mean QALYs in each arm, and each arm's difference from a reference arm.

    Parameters
    ----------
    frame : pandas, Polars or Arrow table
        A row for each patient and visit. A scheduled visit that a patient lacks is a missing
        utility, not a shorter follow-up.
    id, time, group, utility, death : column names
        ``group`` is the arm. It and ``death`` may be given in just one of a patient's rows.
    reference : optional
        The arm that the others are compared with. By default the first.
    visit : column name, optional
        Names the scheduled visit, where ``time`` holds each patient's own times or dates.
    discount, method, missing, unit, horizon, against, exact, discount_from, spare_first_year
        As for ``qolfast.qaly``.
    confidence : float
        Of the intervals.
    covariates : column names, optional
        Values at baseline to adjust for, besides baseline utility. Text is taken as categories.
    cluster : column name, optional
        The site or other unit within which patients are alike. Intervals allow for it.
    impute : {"interpolate", "locf", "multiple"}, optional
        How to fill missing utilities. By default a patient who has any is left out.
    imputations, seed : int
        For ``impute="multiple"``: how many data sets to impute, and the random seed.
    shift : float or mapping of arms to floats, optional
        Added to each multiply imputed utility after baseline, as a sensitivity analysis.
    model : {"linear", "mixed"}
        Least squares on patients' QALYs, or a mixed model of every observed utility.
    details : bool
        Also say who was left out and why, and what was done.

    Returns
    -------
    DataFrame
        A row for each arm: n, missing, mean, sd, se, ci_low, ci_high, years, difference and
        adjusted each with _low and _high, and deaths. With ``details``, a named tuple of that
        table as ``arms``, the tables ``contrasts``, ``patients`` and ``visits``, and ``options``.

    Examples
    --------
    >>> trial = pd.read_csv("docs/examples/trial.csv")
    >>> trial["utility"] = qf.score(trial, "eq5d5l-dk")
    >>> table = qf.analysis.qalys_by_arm(
    ...     trial, id="patient", time="visit", group="arm", model="mixed"
    ... )
    >>> table[["arm", "n", "adjusted"]].round(2)
             arm    n  adjusted
    0    control  100       NaN
    1  treatment  100      0.05
    """
    given = dict(locals())
    multiple, mixed = impute == "multiple", model == "mixed"
    if model not in ("linear", "mixed"):
        raise UsageError(f"{option('model')} is 'linear' or 'mixed', not {model!r}")
    rules = Rules.of(
        *(discount, method, missing, None if multiple else impute, unit, horizon, against),
        *(exact, discount_from, spare_first_year),
    )
    if multiple + mixed + (rules.fill != "nan") > 1:
        raise UsageError(
            "choose one way to treat missing utilities: fill them, "
            f"{option('impute', 'multiple')} or {option('model', 'mixed')}"
        )
    if shift is not None and not multiple:
        raise UsageError(f"{option('shift')} needs {option('impute', 'multiple')}")
    longest = _LONGEST_USUAL_TRIAL if unit is None else LIFETIME
    records = Records.read(frame, id, time, utility, death, unit, rules.horizon, longest)
    if not len(patient := records.patient):
        raise DataError("there are no rows to take QALYs from")
    arms = _arms(frame, group, patient)
    design = Design(
        arms,
        0 if reference is None else _find_arm(arms, reference),
        read_covariates(frame, covariates, patient, by_patient=True),
        None if cluster is None else read_clusters(frame, cluster, patient),
    )
    follow_up = FollowUp.of(frame, id, visit, records, rules)
    follow_up.curves.check(follow_up.rules)
    baseline = follow_up.curves.at_ends(follow_up.utilities)
    if multiple or mixed:
        _check_modelled(follow_up, arms)
        design = design.with_covariates_filled()
        if mixed:
            found, qalys = mixed_model(follow_up, design)
        else:
            if seed is None:  # drawn here, so that the details can name it
                given["seed"] = seed = int(np.random.default_rng().integers(2**31))
            shifts = _shifts(0 if shift is None else shift, arms)
            found, qalys = _imputed(follow_up, design, imputations, shifts, seed)
        baseline = np.zeros(len(baseline))
    else:
        qalys = follow_up.qalys()
        found = design.compare(qalys, baseline)
        _warn_of_left_out(follow_up, qalys, design)
    _check_adjusted(found, design)
    table = _table(found, follow_up, qalys, design, confidence)
    if not details:
        return table
    if id in ("qaly", "died", "left_out", "missed"):
        raise UsageError(f"the result has a column {id!r} of its own; rename yours")
    patients = {id: records.patients, "qaly": qalys, "died": follow_up.deaths()}
    patients["left_out"] = _reasons(follow_up, qalys, baseline, design)
    visits = None
    if follow_up.schedule is not None:
        patients["missed"] = np.isnan(grid := follow_up.grid()).sum(axis=1)
        visits = follow_up.visits(grid, arms)
    ends = follow_up.rules.horizon
    options = {
        name: value for name, value in given.items() if name not in ("frame", "details", "missing")
    }
    options |= {
        "impute": "multiple" if multiple else None if rules.fill == "nan" else rules.fill,
        "covariates": listed(covariates),
        "reference": next((labels[design.base] for labels in arms.keys.values()), None),
        "horizon_years": math.nan if ends is None else ends,
    }
    if multiple:
        options |= {"donors": imputation.DONORS, "iterations": imputation.ITERATIONS}
    else:
        del options["imputations"], options["seed"]
    contrasts = _contrasts(found, design, confidence)
    return QalyDetails(table, contrasts, arms.table(patients, arms.cell), visits, options)
