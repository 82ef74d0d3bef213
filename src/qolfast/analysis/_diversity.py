"""How evenly the responses spread over levels and states."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from qolfast._input.coding import Coding
from qolfast._input.instruments import Instrument
from qolfast._input.labels import Ints
from qolfast.analysis._groups import By, Floats
from qolfast.analysis._responses import WHOLE_STATE, Columns, Errors, Responses


def _entropy(cell: Ints, n: Ints, size: int) -> tuple[Ints, Floats]:
    """Each group's total, and its H' = sum of p log2(1 / p), from the counts that are not 0."""
    total = np.bincount(cell, n, size).astype(np.int64)
    h = np.bincount(cell, n / total[cell] * np.log2(total[cell] / n), size)
    return total, np.where(total > 0, h, np.nan)


def shannon(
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
    """Shannon's index H' in bits, its greatest possible value, and their ratio, the evenness J'.

    There is a row for each dimension, and one named ``"state"`` for the states as wholes. With
    ``complete``, a dimension counts only those who answered every dimension.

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
        dimension, n, h, h_max and evenness, in each group.

    Examples
    --------
    >>> trial = pd.read_csv("docs/examples/trial.csv")
    >>> table = qf.analysis.shannon(trial, "eq5d5l")
    >>> table[["dimension", "h", "evenness"]].head(2).round(2)
      dimension     h  evenness
    0        mo  1.69      0.73
    1        sc  0.96      0.41
    """
    responses = Responses.read(
        frame, instrument, by, Coding(columns, missing, errors, levels, first_level)
    )
    system, size = responses.instrument, responses.groups.size
    parts = []
    for table in responses.level_counts(complete):
        cell, level = np.nonzero(table[:, 1:])
        parts.append(_entropy(cell, table[cell, level + 1], size))
    cell, _, n = responses.state_counts()
    parts.append(_entropy(cell, n, size))
    total, h = (np.column_stack(column) for column in zip(*parts, strict=True))
    most = np.tile([math.log2(count) for count in (*system.levels, system.count)], (size, 1))
    return responses.groups.crossed(
        {"dimension": [*system.dimensions, WHOLE_STATE]},
        {"n": total, "h": h, "h_max": most, "evenness": h / most},
    )


def density_curve(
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
    """The health state density curve: state, n, share_of_responses, share_of_states.

    Both shares are cumulative, over the states that occur, from the most frequent down.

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
        A row for each group and state.

    Examples
    --------
    >>> trial = pd.read_csv("docs/examples/trial.csv")
    >>> table = qf.analysis.density_curve(trial, "eq5d5l")
    >>> table[["state", "share_of_responses"]].head(2).round(2)
       state  share_of_responses
    0  11111                0.26
    1  11121                0.35
    """
    responses = Responses.read(
        frame, instrument, by, Coding(columns, missing, errors, levels, first_level)
    )
    cell, codes, n = responses.state_counts()
    within = pd.Series(n).groupby(cell)
    return responses.groups.table(
        {
            "state": codes.astype(str),
            "n": n,
            "share_of_responses": within.cumsum() / within.transform("sum"),
            "share_of_states": (within.cumcount() + 1) / within.transform("size"),
        },
        cell,
    )


def density_index(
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
    """The health state density index, twice the area under the density curve: n, states, hsdi.

    It is 1 when the states that occur are equally frequent, and nears 0 when a few dominate.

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
        A row for each group.

    Examples
    --------
    >>> trial = pd.read_csv("docs/examples/trial.csv")
    >>> table = qf.analysis.density_index(trial, "eq5d5l")
    >>> table[["states", "hsdi"]].head(2).round(2)
       states  hsdi
    0     161  0.35
    """
    responses = Responses.read(
        frame, instrument, by, Coding(columns, missing, errors, levels, first_level)
    )
    size = responses.groups.size
    cell, _, n = responses.state_counts()
    states = np.bincount(cell, minlength=size)
    total = np.bincount(cell, n, size).astype(np.int64)
    # The trapezium of the state ranked i of S is n / total wide and (2i - 1) / 2S high.
    rank = np.arange(1, len(n) + 1) - np.searchsorted(cell, cell)
    area = np.bincount(cell, n * (2 * rank - 1), size)
    hsdi = area / np.where(total > 0, total * states, np.nan)
    return responses.groups.table({"n": total, "states": states, "hsdi": hsdi})
