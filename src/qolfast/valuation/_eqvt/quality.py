"""EQ-VT's quality control, and the exclusions made before modelling (Jensen et al. 2021)."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qolfast._input.instruments import Instrument
from qolfast._input.instruments import instrument as find_instrument
from qolfast.exceptions import DataError
from qolfast.valuation._eqvt.answers import Valuations, dce_table, tto_table
from qolfast.valuation._sample import Sample
from qolfast.valuation._table import Table

_EXAMPLE_SECONDS, _TASK_SECONDS = 3 * 60, 5 * 60
_INCONSISTENT_GAP = 0.5
_ROUND, _FLAGGED_IN_ROUND = 10, 4
CRITERIA = ["wtd_not_explained", "short_example", "inconsistent", "short_tasks"]


def flag_interviews(
    interviews: pd.DataFrame, tto: pd.DataFrame, instrument: str | Instrument = "eq5d5l"
) -> pd.DataFrame:
    """Apply EQ-VT's four quality criteria to each interview.

    Parameters
    ----------
    interviews : DataFrame
        One row a respondent, with the columns respondent, interviewer, wtd_explained (the example
        covered worse than dead), example_seconds and task_seconds (for all cTTO tasks). The rows
        are in the order of the interviews, or a numeric column `order` is.
    tto : DataFrame
        The cTTO table, before any exclusion.
    instrument : str or Instrument
        The instrument whose states were valued.

    Returns
    -------
    DataFrame
        The interviews in order: respondent, interviewer, a true-or-false column for each criterion,
        and `flagged` where any of them holds.

    Examples
    --------
    >>> tto, dce, interviews = qf.valuation.simulate_eqvt(200, seed=1)
    >>> qf.valuation.flag_interviews(interviews, tto).shape
    (200, 7)
    """
    needed = ["respondent", "interviewer", "wtd_explained", "example_seconds", "task_seconds"]
    table, answers = Table(interviews, "interview table", needed), tto_table(tto)
    answers = answers.where(~answers.unanswered(["value" if "value" in answers else "years"]))
    described = find_instrument(instrument)
    valuations = Valuations(answers, described)
    sample = Sample(table, answers)
    (interviewed, valuer), count = sample.respondent, len(sample)
    table.refuse(pd.Index(interviewed).duplicated(), "respondent", "has an earlier row")
    table.groups("interviewer")
    if not np.isin(interviewed, valuer).any():
        raise DataError("no respondent of the interview table is in the cTTO table")

    of_worst = (valuations.states == described.levels).all(axis=1)[valuations.group]
    lowest, worst = np.full(count, np.inf), np.full(count, -np.inf)
    np.minimum.at(lowest, valuer, valuations.value)
    np.maximum.at(worst, valuer[of_worst], valuations.value[of_worst])
    flags = pd.DataFrame(
        {
            "respondent": table.column("respondent").array,
            "interviewer": table.column("interviewer").array,
            "wtd_not_explained": ~table.flags("wtd_explained"),
            "short_example": table.numbers("example_seconds", 0) < _EXAMPLE_SECONDS,
            # In binary, 0.7 - 0.2 falls short of 0.5.
            "inconsistent": (worst - lowest).round(6)[interviewed] >= _INCONSISTENT_GAP,
            "short_tasks": table.numbers("task_seconds", 0) < _TASK_SECONDS,
        }
    )
    flags["flagged"] = flags[CRITERIA].any(axis=1)
    if "order" in table:
        flags = flags.iloc[np.argsort(table.numbers("order"), kind="stable")]
    return flags.reset_index(drop=True)


def flag_interviewers(flags: pd.DataFrame) -> pd.DataFrame:
    """Judge each interviewer by the result of `flag_interviews`.

    `flagged` means that at least four of their first ten interviews were flagged: they are
    retrained and those ten are dropped. `dismissed` means that the same held of the next ten:
    all their interviews are dropped.

    Parameters
    ----------
    flags : DataFrame
        The result of `flag_interviews`.

    Returns
    -------
    DataFrame
        A row for each interviewer, with their counts and verdicts.

    Examples
    --------
    >>> tto, dce, interviews = qf.valuation.simulate_eqvt(200, seed=1)
    >>> flags = qf.valuation.flag_interviews(interviews, tto)
    >>> len(qf.valuation.flag_interviewers(flags))
    13
    """
    return _judge(Table(flags, "flag table", ["interviewer", "flagged"]))[0]


def _judge(table: Table) -> tuple[pd.DataFrame, Any]:
    """The interviewers' verdicts, and which interviews those drop."""
    interviewer, names = table.groups("interviewer")
    flagged = table.flags("flagged")
    stage = pd.Series(interviewer).groupby(interviewer).cumcount().to_numpy() // _ROUND
    first, second, total = (
        np.bincount(interviewer[flagged & rows], minlength=len(names))
        for rows in (stage == 0, stage == 1, True)
    )
    retrained = first >= _FLAGGED_IN_ROUND
    dismissed = retrained & (second >= _FLAGGED_IN_ROUND)
    verdicts = pd.DataFrame(
        {
            "interviewer": names,
            "interviews": np.bincount(interviewer),
            "flagged_interviews": total,
            "in_first_ten": first,
            "in_second_ten": second,
            "flagged": retrained,
            "dismissed": dismissed,
        }
    )
    return verdicts, dismissed[interviewer] | (retrained[interviewer] & (stage == 0))


class Kept(NamedTuple):
    """The rows to fit, and how many each step removed."""

    tto: pd.DataFrame
    dce: pd.DataFrame | None
    exclusions: pd.DataFrame


def exclude_eqvt(
    tto: pd.DataFrame,
    dce: pd.DataFrame | None = None,
    *,
    flags: pd.DataFrame | None = None,
    keep_incomplete: bool = False,
    keep_flagged: bool = False,
) -> Kept:
    """Make the Danish study's exclusions, and return `(tto, dce, exclusions)`.

    In order, these go: the interviews that `flag_interviewers` drops, if `flags` (the result of
    `flag_interviews`) is given; respondents without both cTTO and DCE answers, unless
    `keep_incomplete`; and the cTTO rows that respondents marked in the feedback module (the
    column `flagged`), unless `keep_flagged`. A flagged interview alone is no ground.

    Parameters
    ----------
    tto : DataFrame
        The columns respondent, state and value (a utility).
    dce : DataFrame
        The columns respondent, state_a, state_b and choice ("A" or "B", the better state).
    flags : DataFrame, optional
        The result of `flag_interviews`.
    keep_incomplete : bool
        Keep respondents who are in only one of the tables.
    keep_flagged : bool
        Keep the rows marked in the feedback module.

    Returns
    -------
    tuple of DataFrame
        The rows kept of each table, and the counts at each step.

    Examples
    --------
    >>> tto, dce, interviews = qf.valuation.simulate_eqvt(200, seed=1)
    >>> bool(qf.valuation.exclude_eqvt(tto, dce).tto.flagged.any())
    False
    """
    tables = [tto_table(tto)] + ([] if dce is None else [dce_table(dce)])
    judged = [] if flags is None else [Table(flags, "flag table", ["interviewer", "flagged"])]
    numbers = Sample(*tables, *judged).respondent
    interviewed = numbers.pop() if judged else None
    kept = [np.ones(len(table), dtype=bool) for table in tables]
    counts = []

    def record(step: str) -> None:
        left = [respondent[rows] for respondent, rows in zip(numbers, kept, strict=True)]
        sizes = [len(rows) for rows in left] + [0] * (dce is None)
        counts.append([step, len(np.unique(np.concatenate(left))), *sizes])
        if not all(map(len, left)):
            raise DataError(f"no answers are left after excluding {step}")

    def drop(respondents: Any, step: str) -> None:
        for respondent, rows in zip(numbers, kept, strict=True):
            rows &= ~np.isin(respondent, respondents)
        record(step)

    record("collected")
    if interviewed is not None:
        drop(interviewed[_judge(judged[0])[1]], "flagged interviewers' interviews")
    if dce is not None and not keep_incomplete:
        drop(np.setxor1d(numbers[0], numbers[1]), "respondents without both cTTO and DCE")
    if "flagged" in tables[0] and not keep_flagged:
        kept[0] &= ~tables[0].flags("flagged", blank=False)
        record("rows flagged in the feedback module")
    left = pd.DataFrame(counts, columns=["step", "respondents", "tto_rows", "dce_rows"])
    left = left.set_index("step")
    exclusions = pd.concat([left[:1], left.shift(fill_value=0)[1:] - left[1:], left[-1:]])
    exclusions.index = pd.Index(["collected", *"less " + left.index[1:], "kept"], name="step")
    frames = [table.frame[rows] for table, rows in zip(tables, kept, strict=True)]
    return Kept(frames[0], None if dce is None else frames[1], exclusions.reset_index())
