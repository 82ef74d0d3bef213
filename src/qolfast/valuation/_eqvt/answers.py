"""The cTTO and DCE tables as checked arrays, with their rows grouped by state and by pair."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qolfast._input.codes import to_codes
from qolfast._input.instruments import Instrument
from qolfast.exceptions import DataError, UsageError
from qolfast.valuation._eqvt.export import is_export, split_eqvt
from qolfast.valuation._eqvt.tasks import task_values
from qolfast.valuation._sample import Sample
from qolfast.valuation._table import Table

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Censor = float | tuple[float | None, float | None] | None

_DCE = "DCE table"
_ROUNDING = 1e-6  # of a value stored in single precision


def tto_table(data: Any) -> Table:
    table = Table(data, "cTTO table")
    if is_export(table):
        table = Table(split_eqvt(table.frame)[0], table.name)
    outcome = ["years", "lead_time"] if "years" in table and "value" not in table else ["value"]
    table.require(["respondent", "state", *outcome])
    return table


def dce_table(data: Any) -> Table:
    table = Table(data, _DCE)
    if is_export(table):
        table = Table(split_eqvt(table.frame)[1], table.name)
    table.require(["respondent", "state_a", "state_b", "choice"])
    return table


def read_sample(*tables: Table) -> Sample:
    """The respondents of a cTTO table, a DCE table or both who left no answer blank."""
    return Sample(*tables).complete(*map(_answer_columns, tables))


def _answer_columns(table: Table) -> list[str]:
    return ["choice" if table.name == _DCE else "value" if "value" in table else "years"]


def _distinct(keys: NDArray[Any]) -> tuple[Indices, Indices]:
    """Each row's group, in the keys' order, and one row of each group."""
    group, found = pd.factorize(keys, sort=True)
    example = np.empty(len(found), dtype=np.intp)
    example[group] = np.arange(len(keys))
    return group, example


class Valuations:
    """cTTO answers: for each row a `value` and its `group`, which is a row of `states`."""

    def __init__(self, table: Table, instrument: Instrument) -> None:
        levels = table.levels("state", instrument)
        self.group, example = _distinct(to_codes(levels))
        self.states = levels[example]
        self.value = table.numbers("value") if "value" in table else task_values(table)
        self.notes = self._check_range(table)
        if "flagged" in table and (flagged := table.flags("flagged", blank=False).sum()):
            self.notes.append(f"The data include {flagged:,} flagged cTTO rows.")

    def _check_range(self, table: Table) -> list[str]:
        """cTTO ends at -1 and 1, but values simulated from the model do not: allow a whole tail."""
        value = self.value
        excess = np.abs(value) - 1
        outside = excess > _ROUNDING
        if not outside.any():
            return []
        wrong = excess > 4
        for side in (value > 0, value < 0):
            at_end = side & (np.abs(excess) <= _ROUNDING)
            if 10 * (side & outside).sum() < at_end.sum():
                wrong |= side & outside
        table.refuse(wrong, "value", "is not a utility from -1 to 1")
        severity = self.states.sum(axis=1)[self.group]
        if value.min() >= 0 and (severity - severity.mean()) @ value > 0:
            table.refuse(outside, "value", "is above 1, and worse states have higher values: "
                         "give utilities, not 1 - utility")  # fmt: skip
        return [f"{outside.sum():,} cTTO values lie outside -1 to 1, which the task cannot give."]

    def censored(self, censor: Censor) -> tuple[Floats, Floats]:
        """Each row's disutility, and its side: the true one is at least (1) or at most (-1) that.

        The side of an exact value is 0.
        """
        floor, ceiling = limits(censor)
        side = (self.value <= floor + _ROUNDING) * 1.0 - (self.value >= ceiling - _ROUNDING)
        return 1 - np.where(side > 0, floor, np.where(side < 0, ceiling, self.value)), side


def limits(censor: Censor) -> tuple[float, float]:
    """The utilities at and beyond which an answer is censored."""
    ends = tuple(censor) if isinstance(censor, tuple | list) else (censor, None)
    numeric = all(
        end is None or (isinstance(end, int | float | np.number) and not isinstance(end, bool))
        for end in ends
    )
    if numeric and len(ends) == 2:
        floor = -np.inf if ends[0] is None else float(ends[0])
        ceiling = np.inf if ends[1] is None else float(ends[1])
        if floor < min(ceiling, 1):
            return floor, ceiling
    raise UsageError(
        f"censor must be None, a utility below 1 such as -1, or (floor, ceiling), not {censor!r}"
    )


class Choices:
    """DCE answers: for each row `chose_first` and its `group`, a row of `first` and `second`.

    A pair is the same group whichever state stood on the left, unless its covariates differ.
    `covariates` are standardised: less their mean, over `spread`.
    """

    def __init__(
        self, table: Table, instrument: Instrument, covariates: bool | Sequence[str] = False
    ) -> None:
        left, right = table.levels("state_a", instrument), table.levels("state_b", instrument)
        left_code, right_code = to_codes(left), to_codes(right)
        swapped = left_code > right_code
        self.chose_first = (table.options("choice", {"a": 0, "b": 1}, "A or B") == 0) != swapped
        key = _distinct(np.minimum(left_code, right_code))[0] * len(table)
        key += _distinct(np.maximum(left_code, right_code))[0]

        if isinstance(covariates, bool | np.bool_):
            covariates = ["severity"] if covariates else []
        self.names = [covariates] if isinstance(covariates, str) else list(covariates)
        columns = np.empty((len(table), len(self.names)))
        for name, column in zip(self.names, columns.T, strict=True):
            if name == "severity" and name not in table:
                column[:] = (left + right).sum(axis=1) / 2
            else:
                column[:] = table.numbers(name)
            if np.ptp(column) == 0:
                raise DataError(f"{name!r} is the same in every choice, so it explains no variance")
            key = _distinct(key)[0] * len(table) + _distinct(column)[0]
        self.group, example = _distinct(key)
        self.spread = columns.std(axis=0)
        self.covariates = (columns[example] - columns.mean(axis=0)) / self.spread
        self.first = np.where(swapped[example, None], right[example], left[example])
        self.second = np.where(swapped[example, None], left[example], right[example])
