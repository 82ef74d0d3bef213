"""A survey's thermometer and standard-gamble ratings, reduced to each group's person-means."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qolfast._input.codes import to_codes
from qolfast._input.instruments import Instrument
from qolfast._input.instruments import instrument as find_instrument
from qolfast.exceptions import DataError, UsageError
from qolfast.valuation._cells import CellMeans
from qolfast.valuation._columns import read_vas
from qolfast.valuation._mauf.groups import ANCHORS, DEAD, GROUPS, PITS, Floats, PersonMeans
from qolfast.valuation._table import Table


class States:
    """A table's distinct states: dead, pits, then `wanted`, then the rest in order of their codes.

    `row` is each row's state. Dead has no levels; its row of `levels` is pits' and is not used.
    """

    def __init__(
        self, table: Table, instrument: Instrument, wanted: NDArray[np.int8] | None = None
    ) -> None:
        words = table.column("state").astype(str).str.strip().str.casefold()
        dead = words.isin(["dead", "death"]).to_numpy()
        coded = ~dead & ~words.isin(["pits"]).to_numpy()
        pits = np.array([instrument.levels], dtype=np.int8)
        levels = pits.repeat(len(table), axis=0)
        if coded.any():
            levels[coded] = Table(table.frame[coded], table.name).levels("state", instrument)
        others = levels[np.unique(to_codes(levels), return_index=True)[1]]
        listed = np.vstack([pits, *([] if wanted is None else [wanted]), others])
        self.levels = np.vstack([pits, listed[~pd.Index(to_codes(listed)).duplicated()]])
        codes = pd.Index(to_codes(self.levels[1:]))
        self.row = np.where(dead, DEAD, 1 + codes.get_indexer(pd.Index(to_codes(levels))))
        self.labels = np.array([*ANCHORS, *map(str, codes[1:])])
        self.impaired = (self.levels > 1).sum(axis=1)
        self.impaired[[DEAD, PITS]] = -1


class Survey:
    """One row for each respondent and state: `respondent`, `state`, `vas` and `sg`."""

    def __init__(
        self,
        table: Table,
        instrument: Instrument,
        trim: float,
        wanted: NDArray[np.int8] | None = None,
    ) -> None:
        if not 0 <= trim < 0.5:
            raise UsageError(f"trim is the share cut from each end, 0 up to 0.5, not {trim!r}")
        table.require(["respondent", "state", "vas", "sg"])
        self.states = States(table, instrument, wanted)
        respondent, self.respondents = table.groups()
        ratings = np.stack([read_vas(table), table.numbers("sg", 0, 1, optional=True)])
        given = np.isfinite(ratings)
        state, count = self.states.row, len(self.states.labels)
        for rated, column in zip(given, ("vas", "sg"), strict=True):
            again = pd.Index(np.where(rated, respondent * count + state, -1)).duplicated() & rated
            table.refuse(again, "state", f"already has a {column} from this respondent")
        self.group, low, high = self._anchors(table, respondent, ratings[0])
        ratings[0] = (ratings[0] - low[respondent]) / (high - low)[respondent]
        self.shape = (len(GROUPS), 2, count)
        measure, row = np.nonzero(given)
        cell = np.ravel_multi_index((self.group[respondent[row]], measure, state[row]), self.shape)
        self.nobs = len(row)
        self._ratings = pd.Series(ratings[given], index=cell)
        self.cells = CellMeans(cell, respondent[row], ratings[given], 4 * count, trim)

    def _anchors(
        self, table: Table, respondent: NDArray[np.intp], vas: Floats
    ) -> tuple[NDArray[np.intp], Floats, Floats]:
        """Each respondent's group, and where on the thermometer their scale begins and ends."""

        def rating(rows: NDArray[np.bool_], otherwise: float) -> Floats:
            rows = rows & np.isfinite(vas)
            found = np.full(len(self.respondents), otherwise)
            found[respondent[rows]] = vas[rows]
            return found

        def refuse(bad: NDArray[np.bool_], cause: str) -> None:
            if bad.any():
                where = f"{table.name}, {table.place(int(np.argmax(respondent == bad.argmax())))}"
                others = f" ({bad.sum():,} respondents in all)" if bad.sum() > 1 else ""
                raise DataError(
                    f"{where}: respondent {self.respondents[int(bad.argmax())]} {cause}{others}"
                )

        dead, pits = (rating(self.states.row == anchor, np.nan) for anchor in (DEAD, PITS))
        for name, ratings in zip(ANCHORS, (dead, pits), strict=True):
            refuse(np.isnan(ratings), f"has no vas for {name}, so belongs to neither group")
        low, high = (
            np.minimum(dead, pits),
            rating(self.states.impaired[self.states.row] == 0, 1.0),
        )
        refuse(low >= high, "rates both dead and pits no lower than full health")
        return (dead < pits).astype(np.intp), low, high

    def summaries(self, counts: NDArray[np.intp] | None = None) -> Floats:
        """Every person-mean, then the share of respondents in group B."""
        return np.append(self.cells.means(counts), np.average(self.group, weights=counts))

    def influence(self) -> Floats:
        """Each respondent's influence on `summaries`."""
        share = (self.group - self.group.mean()) / len(self.group)
        return np.column_stack([self.cells.influence(len(self.group)), share])

    def person_means(self, summaries: Floats) -> PersonMeans:
        share = summaries[-1]
        return PersonMeans(summaries[:-1].reshape(self.shape), np.array([1 - share, share]))

    def describe(self) -> pd.DataFrame:
        table = self._ratings.groupby(level=0).agg(["size", "std", "min", "max"])
        cells = table.index.to_numpy()
        group, measure, state = np.unravel_index(cells, self.shape)
        unit = np.array([100, 1])[measure]
        return pd.DataFrame(
            {
                "group": np.array(GROUPS)[group],
                "measure": np.array(["vas", "sg"])[measure],
                "state": self.states.labels[state],
                "n": table["size"].to_numpy(),
                "mean": unit * self.cells.means()[cells],
                "sd": unit * table["std"].to_numpy(),
                "min": unit * table["min"].to_numpy(),
                "max": unit * table["max"].to_numpy(),
            }
        )


def person_means(data: Any, instrument: str | Instrument, *, trim: float = 0.05) -> pd.DataFrame:
    """Each group's trimmed mean, n, sd, min and max, by measure ("vas" or "sg") and state.

    `data` is as for `fit_mauf`. `trim` is the share cut from each end. Each respondent's VAS is
    first stretched to run from their lower anchor (0) to full health (100).
    """
    system = find_instrument(instrument)
    return Survey(Table(data, "rating table"), system, trim).describe()
