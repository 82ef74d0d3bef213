"""A survey's thermometer and standard-gamble ratings, reduced to each group's person-means."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qolfast._core.scrutiny import announce
from qolfast._input.codes import to_codes
from qolfast._input.instruments import Instrument
from qolfast._input.instruments import instrument as find_instrument
from qolfast.exceptions import UsageError
from qolfast.valuation._cells import CellMeans
from qolfast.valuation._columns import read_vas
from qolfast.valuation._mauf.groups import ANCHORS, DEAD, GROUPS, PITS, Floats, PersonMeans
from qolfast.valuation._sample import Sample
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
            levels[coded] = table.where(coded).levels("state", instrument)
        others = levels[np.unique(to_codes(levels), return_index=True)[1]]
        listed = np.vstack([pits, *([] if wanted is None else [wanted]), others])
        self.levels = np.vstack([pits, listed[~pd.Index(to_codes(listed)).duplicated()]])
        codes = pd.Index(to_codes(self.levels[1:]))
        self.row = np.where(dead, DEAD, 1 + codes.get_indexer(pd.Index(to_codes(levels))))
        self.labels = np.array([*ANCHORS, *map(str, codes[1:])])
        self.impaired = (self.levels > 1).sum(axis=1)
        self.impaired[[DEAD, PITS]] = -1


def _anchors(sample: Sample, states: States, vas: Floats) -> tuple[Floats, Floats, Floats]:
    """Each respondent's VAS of dead, of pits and of full health, which is 1 unless rated."""

    def rating(rows: NDArray[np.bool_], otherwise: float) -> Floats:
        rows = rows & np.isfinite(vas)
        found = np.full(len(sample), otherwise)
        found[sample.respondent[0][rows]] = vas[rows]
        return found

    dead, pits = (rating(states.row == anchor, np.nan) for anchor in (DEAD, PITS))
    return dead, pits, rating(states.impaired[states.row] == 0, 1.0)


def read_sample(data: Any, name: str, instrument: Instrument) -> Sample:
    """The respondents whose anchors give them a group and a scale."""
    table = Table(data, name, ["respondent", "state", "vas", "sg"])
    sample = Sample(table)
    dead, pits, top = _anchors(sample, States(table, instrument), read_vas(table))
    incomplete = np.isnan(dead + pits)
    sample = sample.without(
        incomplete, f"who are incomplete in the {name}, with no vas for dead or pits"
    )
    flat = (np.minimum(dead, pits) >= top)[~incomplete]
    return sample.without(
        flat, f"who rate both dead and pits no lower than full health in the {name}"
    )


class Survey:
    """The ratings of `read_sample`: a row for each respondent and state, with `vas` and `sg`."""

    def __init__(
        self,
        sample: Sample,
        instrument: Instrument,
        trim: float,
        wanted: NDArray[np.int8] | None = None,
    ) -> None:
        if not 0 <= trim < 0.5:
            raise UsageError(f"trim is the share cut from each end, 0 up to 0.5, not {trim!r}")
        table, respondent = sample.tables[0], sample.respondent[0]
        self.states = States(table, instrument, wanted)
        self._weights = np.ones(len(sample)) if sample.weights is None else sample.weights
        ratings = np.stack([read_vas(table), table.numbers("sg", 0, 1, optional=True)])
        given = np.isfinite(ratings)
        state, count = self.states.row, len(self.states.labels)
        for rated, column in zip(given, ("vas", "sg"), strict=True):
            again = pd.Index(np.where(rated, respondent * count + state, -1)).duplicated() & rated
            table.refuse(again, "state", f"already has a {column} from this respondent")
        dead, pits, high = _anchors(sample, self.states, ratings[0])
        self.group, low = (dead < pits).astype(np.intp), np.minimum(dead, pits)
        ratings[0] = (ratings[0] - low[respondent]) / (high - low)[respondent]
        self.shape = (len(GROUPS), 2, count)
        measure, row = np.nonzero(given)
        cell = np.ravel_multi_index((self.group[respondent[row]], measure, state[row]), self.shape)
        self.nobs = len(row)
        self._ratings = pd.Series(ratings[given], index=cell)
        self.cells = CellMeans(
            cell, respondent[row], ratings[given], 4 * count, trim, sample.weights
        )

    def summaries(self, counts: NDArray[np.intp] | None = None) -> Floats:
        """Every person-mean, then the share of respondents in group B."""
        weights = self._weights if counts is None else self._weights * counts
        return np.append(self.cells.means(counts), np.average(self.group, weights=weights))

    def influence(self) -> Floats:
        """Each respondent's influence on `summaries`."""
        share = self._weights * (self.group - self.summaries()[-1]) / len(self.group)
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

    Parameters
    ----------
    data : DataFrame
        The ratings, as for `fit_mauf`.
    instrument : str or Instrument
        The instrument whose states are valued.
    trim : float
        The share of each state's ratings that is cut from each end.

    Returns
    -------
    DataFrame
        A row for each group, measure and state.

    Examples
    --------
    >>> list(qf.valuation.person_means(qf.valuation.simulate_mauf(seed=1), "hui3"))
    ['group', 'measure', 'state', 'n', 'mean', 'sd', 'min', 'max']
    """
    system = find_instrument(instrument)
    sample = read_sample(data, "rating table", system)
    announce(sample.findings)
    return Survey(sample, system, trim).describe()
