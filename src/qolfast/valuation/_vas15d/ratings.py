"""A 15D valuation study's table: one row for each line drawn to the thermometer."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qolfast._core.scrutiny import Finding, left_out
from qolfast._input.instruments import instrument as find_instrument
from qolfast.exceptions import DataError, UsageError
from qolfast.valuation._columns import read_dimensions, read_vas
from qolfast.valuation._sample import Sample
from qolfast.valuation._table import Table

FIFTEEN_D = find_instrument("15d")
DIMENSIONS = pd.Index(FIFTEEN_D.dimensions, name="dimension")
LEVELS = pd.MultiIndex.from_product([DIMENSIONS, range(2, 6)], names=["dimension", "level"])
TASKS = ("top", "bottom", "level", "worst", "dead", "own")
_UNUSABLE = {"top": " or all 0", "bottom": " or all 0", "worst": " or put dead at full health"}
_LEVELS = {f"{level}{end}": level for level in range(1, 6) for end in ("", ".0")}
# Some samples also rate these two on each dimension's page. No model uses them.
_LEVELS |= {"unconscious": 0, "dead": 0}


def read_sample(data: Any) -> Sample:
    return Sample(Table(data, "rating table", ["respondent", "task", "vas"]))


class Ratings:
    """Columns `respondent`, `task` and `vas`, and `dimension` and `level` where a task has them.

    `scores` gives a task as a frame with a row for each respondent who did it, by their number,
    and a column for each thing rated.
    """

    def __init__(self, data: Any) -> None:
        sample = data if isinstance(data, Sample) else read_sample(data)
        self.table, self._respondent = sample.tables[0], sample.respondent[0]
        self.respondents = sample.ids
        expected = f"a task ({', '.join(TASKS)})"
        self._task = self.table.options("task", {name: i for i, name in enumerate(TASKS)}, expected)
        self._vas = read_vas(self.table)

    def rows(self, task: str) -> NDArray[np.bool_]:
        return np.asarray(self._task == TASKS.index(task))

    def has(self, task: str) -> bool:
        return bool(np.isfinite(self._vas[self.rows(task)]).any())

    def has_own_states(self) -> bool:
        stated = "state" in self.table and not self.table.blank("state")[self.rows("own")].all()
        return stated and self.has("own")

    def part(self, task: str) -> Table:
        if not self.has(task):
            raise DataError(f"the {self.table.name} has no vas for the task {task!r}")
        return self.table.where(self.rows(task))

    def scores(self, task: str) -> pd.DataFrame:
        if task not in ("top", "bottom", "level"):
            raise UsageError(f"task must be 'top', 'bottom' or 'level', not {task!r}")
        return self._levels() if task == "level" else self._weights(task)

    def _wide(self, task: str, item: NDArray[np.intp], items: pd.Index[Any]) -> pd.DataFrame:
        """Rows whose `item` is negative are passed over."""
        respondent, vas = self._respondent[self.rows(task)], self._vas[self.rows(task)]
        used = (item >= 0) & np.isfinite(vas)
        again = pd.Index(np.where(used, respondent * len(items) + item, -1)).duplicated() & used
        self.part(task).refuse(again, "respondent", f"has already given this {task} rating")
        who, row = np.unique(respondent[used], return_inverse=True)
        wide = np.full((len(who), len(items)), np.nan)
        wide[row, item[used]] = vas[used]
        return pd.DataFrame(wide, index=who, columns=items)

    def _weights(self, task: str) -> pd.DataFrame:
        """Ratings divided by their sum, for those who rated all 15 and not all of them 0."""
        wide = self._wide(task, read_dimensions(self.part(task), FIFTEEN_D), DIMENSIONS).dropna()
        wide = wide[wide.sum(axis=1) > 0]
        if wide.empty:
            raise DataError(f"no respondent rated all 15 dimensions in the task {task!r}")
        return wide.div(wide.sum(axis=1), axis=0)

    def _levels(self) -> pd.DataFrame:
        part = self.part("level")
        level = part.options("level", _LEVELS, "a level from 1 to 5")
        below = (level == 1) & (self._vas[self.rows("level")] < 1)
        part.refuse(below, "vas", "is for level 1, which the task fixes at 100")
        item = 4 * read_dimensions(part, FIFTEEN_D) + level - 2
        return self._wide("level", np.where(level > 1, item, -1), LEVELS)

    def worst(self) -> pd.DataFrame:
        """The worst state's value from dead (0) to full health (1), for those who give it one."""
        worst, dead = (
            self._wide(task, np.zeros(self.rows(task).sum(), np.intp), pd.Index(["worst"]))
            for task in ("worst", "dead")
        )
        return ((worst - dead) / (1 - dead.where(dead < 1))).dropna()

    def left_out(self, task: str, scores: pd.DataFrame) -> list[Finding]:
        """Count those who were set a task but have no row in its `scores`."""
        rows = self.rows(task) | (self.rows("dead") & (task == "worst"))
        asked = np.unique(self._respondent[rows])
        gone = self.respondents[np.setdiff1d(asked, scores.index)].tolist()
        why = f"from the task {task} alone, whose ratings are incomplete{_UNUSABLE.get(task, '')}"
        return [left_out(gone, len(asked), why)] if gone else []

    def labels(self, task: str, by: str, scores: pd.DataFrame) -> pd.Series[Any]:
        """What column `by`, such as the sample or the duration, says of each row of `scores`."""
        part, respondent = self.part(task), self._respondent[self.rows(task)]
        codes, labels = part.groups(by)
        first = pd.Series(codes).groupby(respondent).first()
        changed = codes != first.reindex(respondent).to_numpy()
        part.refuse(changed, by, f"differs from this respondent's earlier {task} rows")
        return pd.Series(labels[first.loc[scores.index].to_numpy()], index=scores.index, name=by)


def _averages(data: Any, task: str, by: str | None, name: str) -> pd.DataFrame:
    ratings = Ratings(data)
    scores = ratings.scores(task)
    if by is not None:
        return scores.groupby(ratings.labels(task, by, scores), sort=False).mean().T
    return pd.DataFrame({name: scores.mean(), "se": scores.sem(), "n": scores.count()})


def importance_weights(data: Any, *, task: str = "top", by: str | None = None) -> pd.DataFrame:
    """Each dimension's importance at the "top" or the "bottom" of its scale.

    A respondent's 15 ratings are scaled to sum to 1, and these are averaged over those who gave
    all 15. Gives `weight`, `se` and `n`; with `by`, a column of weights for each of its values.

    Parameters
    ----------
    data : DataFrame
        The rating table, as for `fit_15d`.
    task : str
        "top" or "bottom".
    by : str, optional
        A column, such as "sample", that splits the respondents into groups.

    Returns
    -------
    DataFrame
        A row for each dimension.

    Examples
    --------
    >>> means = pd.read_csv("docs/examples/15d_dk_means.csv")
    >>> ratings = qf.valuation.simulate_15d(means, seed=1)
    >>> round(float(qf.valuation.importance_weights(ratings).weight.sum()), 6)
    1.0
    """
    if task not in ("top", "bottom"):
        raise UsageError(f"task must be 'top' or 'bottom', not {task!r}")
    return _averages(data, task, by, "weight")


def level_values(data: Any, *, by: str | None = None) -> pd.DataFrame:
    """The mean VAS/100 of levels 2 to 5 of each dimension; level 1 is 1.

    Gives `value`, `se` and `n`; with `by`, a column of values for each of its values.

    Parameters
    ----------
    data : DataFrame
        The rating table, as for `fit_15d`.
    by : str, optional
        A column, such as "sample", that splits the respondents into groups.

    Returns
    -------
    DataFrame
        A row for each dimension and level.

    Examples
    --------
    >>> means = pd.read_csv("docs/examples/15d_dk_means.csv")
    >>> ratings = qf.valuation.simulate_15d(means, seed=1)
    >>> qf.valuation.level_values(ratings).shape
    (60, 3)
    """
    return _averages(data, "level", by, "value")
