"""How each patient's state changed between two visits."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qolfast._core.value_set import value_set as find_value_set
from qolfast._input.coding import Coding
from qolfast._input.columns import column_of
from qolfast._input.instruments import Instrument
from qolfast._input.labels import Ints
from qolfast._input.numbering import numbered
from qolfast.analysis._comparison import LISTABLE_STATES
from qolfast.analysis._groups import By, Floats, percent
from qolfast.analysis._pairs import Against, Pairs
from qolfast.analysis._responses import Columns, Errors, Responses, text_at
from qolfast.analysis._statistics import positive
from qolfast.exceptions import UsageError

if TYPE_CHECKING:
    from qolfast._core.value_set import ValueSet

# The first four are numbered (any dimension better) + 2 (any dimension worse).
CHANGES = ("no change", "improved", "worsened", "mixed", "no problems", "incomplete")
_NO_PROBLEMS, _INCOMPLETE = 4, 5


@dataclass(frozen=True)
class _Changes:
    """The levels of each pair, as (dimensions, pairs) arrays with 0 where missing."""

    pairs: Pairs
    before: NDArray[np.int8]
    after: NDArray[np.int8]

    @classmethod
    def of(cls, responses: Responses, pairs: Pairs) -> _Changes:
        levels = np.pad(responses.levels.T, ((0, 0), (0, 1)))
        return cls(pairs, levels.take(pairs.before, axis=1), levels.take(pairs.after, axis=1))

    def classes(self, no_problems: bool = True) -> NDArray[np.int8]:
        """Each pair's Paretian class, as a position in CHANGES."""
        step = self.after - self.before
        kind = (step.min(axis=0) < 0) + np.int8(2) * (step.max(axis=0) > 0)
        if no_problems:
            kind[(kind == 0) & (self.after.max(axis=0) == 1)] = _NO_PROBLEMS
        kind[np.minimum(self.before, self.after).min(axis=0) == 0] = _INCOMPLETE
        return np.asarray(kind, np.int8)

    def transitions(self, levels: tuple[int, ...], keep: NDArray[np.bool_] | None) -> list[Ints]:
        """For each dimension, a (groups, level before, level after) table of counts."""
        groups, tables = self.pairs.groups, []
        for before, after, top in zip(self.before, self.after, levels, strict=True):
            codes = before * np.int8(top + 1) + after
            counts = groups.count(codes if keep is None else codes * keep, (top + 1) ** 2)
            tables.append(counts.reshape(groups.size, top + 1, top + 1)[:, 1:, 1:])
        return tables


def pareto_change(
    frame: pd.DataFrame,
    instrument: str | Instrument,
    *,
    id: Hashable,
    time: Hashable,
    by: By = None,
    visits: Any = None,
    against: Against = "baseline",
    no_problems: bool = True,
    columns: Columns = None,
    missing: Any = (),
    errors: Errors = "raise",
    levels: Mapping[Any, Any] | None = None,
    first_level: int | None = None,
) -> pd.DataFrame:
    """The Paretian classification of health change: before, after, change, n, percent.

    A patient has "improved" (better on a dimension and worse on none), "worsened", "mixed" or
    "no change". Full health at both visits is "no problems", unless ``no_problems`` is false.
    Without both states a patient is "incomplete", and outside the percentages.
    ``percent_with_problems`` also leaves out the "no problems" class.

    Parameters
    ----------
    frame : pandas, Polars or Arrow table
        A row for each response.
    instrument : str or Instrument
        Such as "eq5d5l".
    id : column name
        The patient.
    time : column name
        The visit.
    by : column names, optional
        To split by.
    visits : list, optional
        The visits to use, in order.
    against : {"baseline", "previous"}
        What each later visit is paired with.
    no_problems : bool
        Give full health at both visits a class of its own.
    columns, missing, errors, levels, first_level
        As for ``qolfast.score``.

    Returns
    -------
    DataFrame
        A row for each group, later visit and class.

    Examples
    --------
    >>> trial = pd.read_csv("docs/examples/trial.csv")
    >>> table = qf.analysis.pareto_change(trial, "eq5d5l", id="patient", time="visit")
    >>> table[["after", "change", "n"]].head(2)
         after     change    n
    0  month 6  no change   13
    1  month 6   improved  104
    """
    responses = Responses.read(
        frame, instrument, None, Coding(columns, missing, errors, levels, first_level)
    )
    pairs = Pairs.of(frame, id, time, by, visits, against, responses.answered)
    n = pairs.groups.count(_Changes.of(responses, pairs).classes(no_problems), len(CHANGES))
    result: dict[str, Any] = {"n": n}
    bases = {"percent": _INCOMPLETE} | (
        {"percent_with_problems": _NO_PROBLEMS} if no_problems else {}
    )
    for name, stop in bases.items():
        result[name] = percent(n, n[:, :stop].sum(axis=1, keepdims=True))
        result[name][:, stop:] = np.nan
    shown = [i for i in range(len(CHANGES)) if no_problems or i != _NO_PROBLEMS]
    return pairs.groups.crossed(
        {"change": np.take(CHANGES, shown)},
        {name: values[:, shown] for name, values in result.items()},
    )


def probability_of_superiority(
    frame: pd.DataFrame,
    instrument: str | Instrument,
    *,
    id: Hashable,
    time: Hashable,
    by: By = None,
    visits: Any = None,
    against: Against = "baseline",
    complete: bool = False,
    among: str | None = None,
    columns: Columns = None,
    missing: Any = (),
    errors: Errors = "raise",
    levels: Mapping[Any, Any] | None = None,
    first_level: int | None = None,
) -> pd.DataFrame:
    """By dimension: n, better, same, worse, and superiority = (better + same / 2) / n.

    Above 0.5, more patients improved than worsened. With ``complete``, only those who answered
    every dimension at both visits count; with ``among``, only those of that Paretian class.

    Parameters
    ----------
    frame : pandas, Polars or Arrow table
        A row for each response.
    instrument : str or Instrument
        Such as "eq5d5l".
    id : column name
        The patient.
    time : column name
        The visit.
    by : column names, optional
        To split by.
    visits : list, optional
        The visits to use, in order.
    against : {"baseline", "previous"}
        What each later visit is paired with.
    complete : bool
        Count only those who answered every dimension.
    among : str, optional
        Count only those of this Paretian class.
    columns, missing, errors, levels, first_level
        As for ``qolfast.score``.

    Returns
    -------
    DataFrame
        A row for each group, later visit and dimension.

    Examples
    --------
    >>> trial = pd.read_csv("docs/examples/trial.csv")
    >>> table = qf.analysis.probability_of_superiority(trial, "eq5d5l", id="patient", time="visit")
    >>> table[["after", "dimension", "superiority"]].head(2).round(2)
         after dimension  superiority
    0  month 6        mo         0.63
    1  month 6        sc         0.59
    """
    if among is not None and among not in CHANGES[:_INCOMPLETE]:
        raise UsageError(f"among is one of {CHANGES[:_INCOMPLETE]}, not {among!r}")
    responses = Responses.read(
        frame, instrument, None, Coding(columns, missing, errors, levels, first_level)
    )
    pairs = Pairs.of(frame, id, time, by, visits, against, responses.answered)
    changes, keep = _Changes.of(responses, pairs), None
    if among is not None:
        keep = changes.classes() == CHANGES.index(among)
    elif complete:
        keep = changes.classes() != _INCOMPLETE
    tables = changes.transitions(responses.instrument.levels, keep)
    n = np.column_stack([table.sum(axis=(1, 2)) for table in tables])
    better = np.column_stack([np.tril(table, -1).sum(axis=(1, 2)) for table in tables])
    worse = np.column_stack([np.triu(table, 1).sum(axis=(1, 2)) for table in tables])
    same = n - better - worse
    return pairs.groups.crossed(
        {"dimension": responses.instrument.dimensions},
        {"n": n, "better": better, "same": same, "worse": worse}
        | {"superiority": (better + same / 2) / positive(n)},
    )


def level_transitions(
    frame: pd.DataFrame,
    instrument: str | Instrument,
    *,
    id: Hashable,
    time: Hashable,
    by: By = None,
    visits: Any = None,
    against: Against = "baseline",
    columns: Columns = None,
    missing: Any = (),
    errors: Errors = "raise",
    levels: Mapping[Any, Any] | None = None,
    first_level: int | None = None,
) -> pd.DataFrame:
    """How many went from each level to each: dimension, level_before, level_after, n, percent.

    The percentage is of those who answered that dimension at both visits.

    Parameters
    ----------
    frame : pandas, Polars or Arrow table
        A row for each response.
    instrument : str or Instrument
        Such as "eq5d5l".
    id : column name
        The patient.
    time : column name
        The visit.
    by : column names, optional
        To split by.
    visits : list, optional
        The visits to use, in order.
    against : {"baseline", "previous"}
        What each later visit is paired with.
    columns, missing, errors, levels, first_level
        As for ``qolfast.score``.

    Returns
    -------
    DataFrame
        A row for each group, later visit, dimension and pair of levels.

    Examples
    --------
    >>> trial = pd.read_csv("docs/examples/trial.csv")
    >>> table = qf.analysis.level_transitions(trial, "eq5d5l", id="patient", time="visit")
    >>> table[["dimension", "level_before", "level_after", "n"]].head(2)
      dimension  level_before  level_after   n
    0        mo             1            1  58
    1        mo             1            2  13
    """
    responses = Responses.read(
        frame, instrument, None, Coding(columns, missing, errors, levels, first_level)
    )
    pairs = Pairs.of(frame, id, time, by, visits, against, responses.answered)
    system = responses.instrument
    tables = _Changes.of(responses, pairs).transitions(system.levels, None)
    counts = [table.reshape(len(table), -1) for table in tables]
    before, after = np.hstack(
        [
            numbered(np.indices((top, top)).reshape(2, -1) + 1, system, j)
            for j, top in enumerate(system.levels)
        ]
    )
    dimension = np.repeat(system.dimensions, np.square(system.levels))
    return pairs.groups.crossed(
        {"dimension": dimension, "level_before": before, "level_after": after},
        {
            "n": np.hstack(counts),
            "percent": np.hstack([percent(n, n.sum(axis=1, keepdims=True)) for n in counts]),
        },
    )


def _ranks(value_set: ValueSet, utilities: Floats) -> Ints:
    """One more than the number of the instrument's states that are worth more."""
    count = value_set.instrument.count
    if count <= LISTABLE_STATES:
        return count + 1 - np.searchsorted(np.sort(value_set.values()), utilities, side="right")
    distribution = value_set.distribution()
    at_most = [distribution.count_below(above) for above in np.nextafter(utilities, np.inf)]
    return count + 1 - np.array(at_most, np.int64)


def health_profile_grid(
    frame: pd.DataFrame,
    value_set: str | ValueSet,
    *,
    id: Hashable,
    time: Hashable,
    by: By = None,
    visits: Any = None,
    against: Against = "baseline",
    columns: Columns = None,
    missing: Any = (),
    errors: Errors = "raise",
    levels: Mapping[Any, Any] | None = None,
    first_level: int | None = None,
) -> pd.DataFrame:
    """Each patient with both states: state_before, state_after, rank_before, rank_after, change.

    Rank 1 is the best of all the instrument's states under the value set. States of equal
    utility share the best of their ranks. ``change`` is the Paretian class.

    Parameters
    ----------
    frame : pandas, Polars or Arrow table
        A row for each response.
    value_set : str or ValueSet
        An id, a path or the set itself.
    id : column name
        The patient.
    time : column name
        The visit.
    by : column names, optional
        To split by.
    visits : list, optional
        The visits to use, in order.
    against : {"baseline", "previous"}
        What each later visit is paired with.
    columns, missing, errors, levels, first_level
        As for ``qolfast.score``.

    Returns
    -------
    DataFrame
        A row for each patient and later visit.

    Examples
    --------
    >>> trial = pd.read_csv("docs/examples/trial.csv")
    >>> table = qf.analysis.health_profile_grid(trial, "eq5d5l-dk", id="patient", time="visit")
    >>> table[["state_before", "state_after", "change"]].head(2)
      state_before state_after    change
    0        21132       11111  improved
    1        11121       11221  worsened
    """
    values = find_value_set(value_set)
    responses = Responses.read(
        frame, values.instrument, None, Coding(columns, missing, errors, levels, first_level)
    )
    pairs = Pairs.of(frame, id, time, by, visits, against, responses.answered)
    kind = _Changes.of(responses, pairs).classes()
    keep = kind != _INCOMPLETE
    position, codes = responses.states
    before, after = position[pairs.before[keep]], position[pairs.after[keep]]
    ranks = _ranks(values, values._score_levels(responses.state_levels()))
    result = {
        "state_before": text_at(codes, before),
        "state_after": text_at(codes, after),
        "rank_before": ranks[before],
        "rank_after": ranks[after],
        "change": text_at(CHANGES, kind[keep]),
    }
    if id in result:
        raise UsageError(f"the result has a column {id!r} of its own; rename yours")
    patients = column_of(frame, id).array.take(pairs.after[keep])
    return pairs.groups.table({id: patients, **result}, pairs.groups.cell[keep])
