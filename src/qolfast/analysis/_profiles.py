"""What people answered: frequencies of levels and of states."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from qolfast._input.coding import Coding
from qolfast._input.instruments import Instrument
from qolfast._input.numbering import numbered
from qolfast.analysis._groups import By, percent
from qolfast.analysis._responses import WHOLE_STATE, Columns, Errors, Responses
from qolfast.exceptions import UsageError


def level_frequencies(
    frame: pd.DataFrame,
    instrument: str | Instrument,
    *,
    by: By = None,
    complete: bool = False,
    columns: Columns = None,
    missing: Any = (),
    errors: Errors = "raise",
    levels: Mapping[Any, Any] | None = None,
    first_level: int | None = None,
) -> pd.DataFrame:
    """How many gave each level of each dimension: dimension, level, n, percent.

    The percentage is of those who answered that dimension. With ``complete``, only those who
    answered every dimension count.

    Parameters
    ----------
    frame : pandas, Polars or Arrow table
        A row for each response.
    instrument : str or Instrument
        Such as "eq5d5l".
    by : column names, optional
        To split by.
    complete : bool
        Count only those who answered every dimension.
    columns, missing, errors, levels, first_level
        As for ``qolfast.score``.

    Returns
    -------
    DataFrame
        A row for each group, dimension and level.

    Examples
    --------
    >>> trial = pd.read_csv("docs/examples/trial.csv")
    >>> table = qf.analysis.level_frequencies(trial, "eq5d5l")
    >>> table[["dimension", "level", "n"]].head(2)
      dimension  level    n
    0        mo      1  301
    1        mo      2  181
    """
    responses = Responses.read(
        frame, instrument, by, Coding(columns, missing, errors, levels, first_level)
    )
    system = responses.instrument
    counts = [table[:, 1:] for table in responses.level_counts(complete)]
    return responses.groups.crossed(
        {
            "dimension": np.repeat(system.dimensions, system.levels),
            "level": np.concatenate(
                [numbered(np.arange(1, top + 1), system, j) for j, top in enumerate(system.levels)]
            ),
        },
        {
            "n": np.hstack(counts),
            "percent": np.hstack([percent(n, n.sum(axis=1, keepdims=True)) for n in counts]),
        },
    )


def ceiling_floor(
    frame: pd.DataFrame,
    instrument: str | Instrument,
    *,
    by: By = None,
    columns: Columns = None,
    missing: Any = (),
    errors: Errors = "raise",
    levels: Mapping[Any, Any] | None = None,
    first_level: int | None = None,
) -> pd.DataFrame:
    """How many are at the best level (ceiling), at the worst (floor), or have any problem.

    There is a row for each dimension, and one named ``"state"`` for all of them at once.

    Parameters
    ----------
    frame : pandas, Polars or Arrow table
        A row for each response.
    instrument : str or Instrument
        Such as "eq5d5l".
    by : column names, optional
        To split by.
    columns, missing, errors, levels, first_level
        As for ``qolfast.score``.

    Returns
    -------
    DataFrame
        n, missing, and ceiling, floor and problems, each with its percentage.

    Examples
    --------
    >>> trial = pd.read_csv("docs/examples/trial.csv")
    >>> table = qf.analysis.ceiling_floor(trial, "eq5d5l")
    >>> table[["dimension", "ceiling", "floor"]].head(2)
      dimension  ceiling  floor
    0        mo      301      7
    1        sc      473      1
    """
    responses = Responses.read(
        frame, instrument, by, Coding(columns, missing, errors, levels, first_level)
    )
    system, answers = responses.instrument, responses.levels
    # The whole state as a dimension of three levels: the best state, any other, the worst.
    best = answers.max(axis=1) == 1
    worst = (answers == np.array(system.levels, np.int8)).all(axis=1)
    whole = (np.int8(2) - best + worst) * responses.complete
    counts = [*responses.level_counts(complete=False), responses.groups.count(whole, 4)]
    n = np.column_stack([table[:, 1:].sum(axis=1) for table in counts])
    absent, ceiling, floor = (np.column_stack([t[:, k] for t in counts]) for k in (0, 1, -1))
    result: dict[str, Any] = {"n": n, "missing": absent}
    for name, count in {"ceiling": ceiling, "floor": floor, "problems": n - ceiling}.items():
        result |= {name: count, f"{name}_percent": percent(count, n)}
    return responses.groups.crossed({"dimension": [*system.dimensions, WHOLE_STATE]}, result)


def state_frequencies(
    frame: pd.DataFrame,
    instrument: str | Instrument,
    *,
    by: By = None,
    top: int | None = None,
    columns: Columns = None,
    missing: Any = (),
    errors: Errors = "raise",
    levels: Mapping[Any, Any] | None = None,
    first_level: int | None = None,
) -> pd.DataFrame:
    """The states that occur, most frequent first: state, n, percent, cumulative_percent.

    ``top`` keeps that many in each group. Equally frequent states stand in order of their codes.

    Parameters
    ----------
    frame : pandas, Polars or Arrow table
        A row for each response.
    instrument : str or Instrument
        Such as "eq5d5l".
    by : column names, optional
        To split by.
    top : int, optional
        How many states to keep in each group.
    columns, missing, errors, levels, first_level
        As for ``qolfast.score``.

    Returns
    -------
    DataFrame
        A row for each group and state.

    Examples
    --------
    >>> trial = pd.read_csv("docs/examples/trial.csv")
    >>> table = qf.analysis.state_frequencies(trial, "eq5d5l")
    >>> table[["state", "n"]].head(2)
       state    n
    0  11111  154
    1  11121   49
    """
    if top is not None and not top >= 1:
        raise UsageError(f"top is at least 1, not {top!r}")
    responses = Responses.read(
        frame, instrument, by, Coding(columns, missing, errors, levels, first_level)
    )
    cell, codes, n = responses.state_counts()
    within = pd.Series(n).groupby(cell)
    total = within.transform("sum").to_numpy()
    keep = within.cumcount().to_numpy() < (np.inf if top is None else top)
    return responses.groups.table(
        {
            "state": codes[keep].astype(str),
            "n": n[keep],
            "percent": percent(n, total)[keep],
            "cumulative_percent": percent(within.cumsum().to_numpy(), total)[keep],
        },
        cell[keep],
    )
