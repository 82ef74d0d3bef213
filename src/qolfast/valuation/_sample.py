"""The respondents of one fit: who they are in each table, who is left out, and their weights."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qolfast._core import survey_weights
from qolfast._core.scrutiny import Finding, left_out
from qolfast._input.cells import label_key
from qolfast.exceptions import DataError
from qolfast.valuation._table import Table

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]


class Sample:
    """`respondent` numbers each table's rows by their entry in `ids`, alike in all `tables`."""

    def __init__(self, *tables: Table) -> None:
        codes, labels = zip(*(table.groups() for table in tables), strict=True)
        if len(tables) > 1 and not all(map(pd.api.types.is_numeric_dtype, labels)):
            # One file may hold as text what another holds as numbers.
            labels = tuple(each.map(label_key) for each in labels)
        self.tables = list(tables)
        self.ids: pd.Index[Any] = labels[0].append(list(labels[1:])).unique()
        self.respondent: list[Indices] = [
            self.ids.get_indexer(each)[rows] for rows, each in zip(codes, labels, strict=True)
        ]
        self.findings: list[Finding] = []
        self._weights: Floats | None = None

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def weights(self) -> Floats | None:
        """Each respondent's weight, with a mean of 1; None if they are not weighted."""
        return None if self._weights is None else self._weights / self._weights.mean()

    def having(self, *rows: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """The respondents with any of these rows, which are marked for each table."""
        found = np.zeros(len(self), dtype=bool)
        for respondent, marked in zip(self.respondent, rows, strict=True):
            found[respondent[marked]] = True
        return found

    def without(self, gone: NDArray[np.bool_], why: str | None = None) -> Sample:
        """The sample less these respondents, who are counted in `findings` if there is a `why`."""
        if not gone.any():
            return self
        kept, number = copy.copy(self), np.cumsum(~gone) - 1
        if why:
            kept.findings = [*self.findings, left_out(self.ids[gone].tolist(), len(self), why)]
        kept.tables, kept.respondent, kept.ids = [], [], self.ids[~gone]
        for table, respondent in zip(self.tables, self.respondent, strict=True):
            rows = ~gone[respondent]
            if not rows.any():
                raise DataError(
                    f"the {table.name} has nobody left after leaving out the respondents "
                    f"{why or 'who are excluded'}"
                )
            kept.tables.append(table.where(rows))
            kept.respondent.append(number[respondent[rows]])
        kept._weights = None if self._weights is None else self._weights[~gone]
        return kept

    def complete(self, *answers: Sequence[str]) -> Sample:
        """The respondents with no blank in these columns, which are listed for each table."""
        blank = [t.unanswered(names) for t, names in zip(self.tables, answers, strict=True)]
        names = " or ".join(name for each in answers for name in each)
        return self.without(self.having(*blank), f"who are incomplete, with a blank {names}")

    def weighted(self, weights: Any) -> Sample:
        """`weights` is None, a column of any of the tables, or a mapping by respondent."""
        if weights is None:
            return self
        sample = copy.copy(self)
        if isinstance(weights, str):
            sample._weights = self.column(weights)
        elif isinstance(weights, pd.Series) and any(self._by_row(weights, t) for t in self.tables):
            raise DataError(
                "the weights are indexed by the table's rows, not respondents; give the column's "
                "name instead"
            )
        else:
            sample._weights = survey_weights.look_up(weights, self.ids)
        return sample.without(sample._weights == 0, "whose weight is 0")

    def _by_row(self, weights: pd.Series[Any], table: Table) -> bool:
        """Whether this is a table's own column, whose row numbers could pass for respondents."""
        rows = table.frame.index
        long = len(weights) >= len(rows) > len(self) and weights.index.name != "respondent"
        return long and bool(rows.isin(weights.index).all())

    def column(self, name: str) -> Floats:
        """Each respondent's weight, from the tables that have this column."""
        found = np.full(len(self), np.nan)
        if not any(name in table for table in self.tables):
            self.tables[0].require([name])
        for table, respondent in zip(self.tables, self.respondent, strict=True):
            if name in table:
                table.weights(name, respondent, found)
        if (absent := np.isnan(found)).any():
            raise DataError(
                f"respondent {self.ids[absent][0]} has no weight: they are not in the table with "
                f"the column {name!r}"
            )
        return found
