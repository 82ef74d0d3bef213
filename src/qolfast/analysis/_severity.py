"""Severity without a value set: the level sum score and the level frequency score."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from qolfast._core.value_set import value_set as find_value_set
from qolfast._input.coding import Coding
from qolfast._input.instruments import Instrument
from qolfast._input.labels import factorize
from qolfast._input.numbering import numbered
from qolfast._input.order import encode
from qolfast.analysis._groups import By, percent
from qolfast.analysis._responses import Columns, Errors, Responses, text_at
from qolfast.analysis._statistics import Sample
from qolfast.exceptions import UsageError

if TYPE_CHECKING:
    from qolfast._core.value_set import ValueSet


def _scores(responses: Responses) -> dict[str, Any]:
    position, codes = responses.states
    levels = responses.state_levels()
    # A count takes two digits on an instrument of ten dimensions or more, such as the 15D.
    digits = len(str(levels.shape[1]))
    frequency = np.zeros(len(codes), np.int64)
    top = max(responses.instrument.levels)
    for level in range(1, top + 1):
        frequency = frequency * 10**digits + (levels == level).sum(axis=1)
    which, found = pd.factorize(frequency)
    text = [f"{number:0{top * digits}d}" for number in found]
    if digits > 1:
        text = ["-".join(t[i : i + digits] for i in range(0, len(t), digits)) for t in text]
    sums = pd.array(numbered(levels, responses.instrument).sum(axis=1), dtype="Int64")
    return {
        "state": text_at(codes, position),
        "level_sum": sums.take(position, allow_fill=True),
        "level_frequency": text_at(text, np.append(which, -1)[position]),
    }


def severity_scores(
    frame: pd.DataFrame,
    instrument: str | Instrument,
    *,
    columns: Columns = None,
    missing: Any = (),
    errors: Errors = "raise",
    levels: Mapping[Any, Any] | None = None,
    first_level: int | None = None,
) -> pd.DataFrame:
    """Each row's state, level_sum and level_frequency, with the frame's index.

    The level frequency score counts the dimensions at level 1, at level 2 and so on: 13224 gives
    ``"12110"``. With ten dimensions or more it is written as ``"09-04-02-00-00"``.

    Parameters
    ----------
    frame : pandas, Polars or Arrow table
        A row for each response.
    instrument : str or Instrument
        Such as "eq5d5l".
    columns, missing, errors, levels, first_level
        As for ``qolfast.score``.

    Returns
    -------
    DataFrame
        A row for each of ``frame``.

    Examples
    --------
    >>> trial = pd.read_csv("docs/examples/trial.csv")
    >>> table = qf.analysis.severity_scores(trial, "eq5d5l")
    >>> table[["state", "level_sum"]].head(2)
       state  level_sum
    0  21132          9
    1  11111          5
    """
    responses = Responses.read(
        frame, instrument, None, Coding(columns, missing, errors, levels, first_level)
    )
    scores = pd.DataFrame(_scores(responses))
    return scores.set_axis(frame.index) if isinstance(frame, pd.DataFrame) else scores


def severity_summary(
    frame: pd.DataFrame,
    value_set: str | ValueSet,
    *,
    score: Literal["level_sum", "level_frequency"] = "level_sum",
    by: By = None,
    columns: Columns = None,
    missing: Any = (),
    errors: Errors = "raise",
    levels: Mapping[Any, Any] | None = None,
    first_level: int | None = None,
) -> pd.DataFrame:
    """Utility at each severity score, mildest first: n, percent, mean, sd, min, median, max.

    Parameters
    ----------
    frame : pandas, Polars or Arrow table
        A row for each response.
    value_set : str or ValueSet
        An id, a path or the set itself.
    score : {"level_sum", "level_frequency"}
        The severity score to split by.
    by : column names, optional
        To split by.
    columns, missing, errors, levels, first_level
        As for ``qolfast.score``.

    Returns
    -------
    DataFrame
        A row for each group and score.

    Examples
    --------
    >>> trial = pd.read_csv("docs/examples/trial.csv")
    >>> table = qf.analysis.severity_summary(trial, "eq5d5l-dk")
    >>> table[["level_sum", "n", "mean"]].head(2).round(2)
       level_sum    n  mean
    0          5  154  1.00
    1          6   88  0.96
    """
    if score not in ("level_sum", "level_frequency"):
        raise UsageError(f"score is 'level_sum' or 'level_frequency', not {score!r}")
    values = find_value_set(value_set)
    responses = Responses.read(
        frame, values.instrument, by, Coding(columns, missing, errors, levels, first_level)
    )
    complete = responses.complete
    scores = pd.Series(_scores(responses)[score][complete])
    if score == "level_sum":
        codes, labels = encode(scores.astype(np.int64))
    else:
        codes, labels = factorize(scores, sort=True)
        codes, labels = len(labels) - 1 - codes, labels[::-1]
    outer = responses.groups.rows(complete)
    groups = outer.split(score, codes, labels)
    utilities = values._score_levels(responses.state_levels())[responses.states[0][complete]]
    sample = Sample.of(utilities, groups)
    total = np.zeros(groups.size)
    total[groups.cell] = np.bincount(outer.cell)[outer.cell]
    return groups.table(
        {"n": sample.n, "percent": percent(sample.n, total)}
        | {"mean": sample.mean(), "sd": sample.sd()}
        | {name: sample.quantile(q) for name, q in {"min": 0, "median": 0.5, "max": 1}.items()}
    )
