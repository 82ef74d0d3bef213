"""A lottery study's data: one row a valuation, or one row a state's mean."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qolfast._core.scrutiny import announce
from qolfast._input.codes import to_codes
from qolfast._input.instruments import Instrument
from qolfast.exceptions import DataError
from qolfast.valuation._lottery.elicitation import METHODS, check_method, lottery_utility
from qolfast.valuation._sample import Sample
from qolfast.valuation._table import Table

Floats = NDArray[np.float64]

NAME = "valuation table"


@dataclass(frozen=True)
class Means:
    """Each state's levels, mean utility and number of valuations."""

    levels: NDArray[np.int8]
    mean: Floats
    n: Floats

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame({"state": to_codes(self.levels), "n": self.n, "observed": self.mean})


@dataclass(frozen=True)
class Valuations:
    """`respondent` and `state` number each row's entry in `respondents` and `states`."""

    respondent: NDArray[np.intp]
    respondents: pd.Index[Any]
    state: NDArray[np.intp]
    states: NDArray[np.int8]
    value: Floats
    vas: Floats

    def means(self, weights: Floats | None = None) -> Means:
        """The means of the states that have any weight."""
        weights = np.ones(len(self.value)) if weights is None else weights
        n = np.bincount(self.state, weights, len(self.states)).astype(np.float64)
        total = np.bincount(self.state, weights * self.value, len(self.states))
        return Means(self.states[n > 0], total[n > 0] / n[n > 0], n[n > 0])


def holds_means(table: Table) -> bool:
    return "respondent" not in table and ("mean" in table or "n" in table)


def made_by(table: Table, method: str) -> NDArray[np.bool_]:
    """The rows of `method`: all of them, unless the table has that column."""
    method = check_method(method)
    if "method" not in table:
        return np.ones(len(table), dtype=bool)
    made = table.options("method", {name: i for i, name in enumerate(METHODS)}, "ple or sg")
    if METHODS.index(method) not in made:
        raise DataError(
            f"the {table.name} has no row whose method is {method!r}; "
            f"its rows are {METHODS[made[0]]!r}"
        )
    return np.asarray(made == METHODS.index(method))


def read_sample(table: Table, method: str) -> Sample:
    """The respondents who left none of their rows of `method` blank."""
    table.require(["respondent", "state"])
    table = table.where(made_by(table, method))
    if "value" not in table and "probability" not in table:
        table.require(["value", "probability"])
    return Sample(table).complete(["value" if "value" in table else "probability"])


def read_valuations(table: Table, instrument: Instrument, method: str) -> Valuations:
    """The valuations of `read_sample`, with a warning of those left out."""
    sample = read_sample(table, method)
    announce(sample.findings)
    return valuations_of(sample, instrument, method)


def valuations_of(sample: Sample, instrument: Instrument, method: str) -> Valuations:
    table = sample.tables[0]
    if "value" in table:
        value = table.numbers("value", -1, 1)
    else:
        value = lottery_utility(table.numbers("probability", 0, 1), method=method)
    vas = np.full(len(table), np.nan)
    if "vas" in table:
        vas = table.numbers("vas", optional=True)
    levels = table.levels("state", instrument)
    _, first, state = np.unique(to_codes(levels), return_index=True, return_inverse=True)
    return Valuations(sample.respondent[0], sample.ids, state, levels[first], value, vas)


def read_means(table: Table, instrument: Instrument, method: str) -> Means:
    """The state means of either layout."""
    if not holds_means(table):
        return read_valuations(table, instrument, method).means()
    table.require(["state", "mean", "n"])
    n = table.numbers("n")
    table.refuse(n <= 0, "n", "is not a positive number of valuations")
    return Means(table.levels("state", instrument), table.numbers("mean", high=1), n)
