"""EQ-VT's own layout: one long table, in which a choice takes two rows."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from qolfast._input.labels import factorize
from qolfast.valuation._table import Table

_TTO, _A, _B = range(3)
_METHODS = {"tto": _TTO, "ctto": _TTO, "dce_a": _A, "dce_b": _B}
_COLUMNS = ("id", "profile", "method", "value")


def is_export(table: Table) -> bool:
    """Whether a table is in EQ-VT's layout, perhaps with a column missing."""
    tidy = "state" in table or "state_a" in table
    return not tidy and ("profile" in table or "method" in table)


def split_eqvt(export: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Split a table in EQ-VT's layout into the tidy cTTO and DCE tables.

    Its columns are `id`, `profile`, `method` (TTO, DCE_A or DCE_B), `value` and, optionally,
    `fb_flagged`. On a TTO row `value` is 1 - utility. On a DCE row it is 1 for the state that was
    not chosen. A respondent's two rows are paired by `dce_group`, or else by `state_id`, or else
    by their order. Other columns and the index are kept, from the DCE_A row for a pair.

    Parameters
    ----------
    export : DataFrame
        The long table.

    Returns
    -------
    tuple of DataFrame
        The cTTO table and the DCE table.

    Examples
    --------
    >>> export = pd.DataFrame({"id": 1, "profile": [21111, 12345, 54321]})
    >>> export = export.assign(method=["TTO", "DCE_A", "DCE_B"], value=[0.1, 0, 1])
    >>> tto, dce = qf.valuation.split_eqvt(export)
    >>> tto.value.tolist(), dce.choice.tolist()
    ([0.9], ['A'])
    """
    table = Table(export, "EQ-VT export", _COLUMNS)
    method = table.options("method", _METHODS, "TTO, DCE_A or DCE_B")
    # Exports hold single-precision numbers, such as 0.600000023841858.
    value = table.numbers("value", 0, 2, optional=True).round(6)
    choices = method != _TTO
    table.refuse(choices & (value > 0) & (value != 1), "value", "is not 0 or 1, on a DCE row")
    first, second = _pair_rows(table, method)
    undecided = np.zeros(len(table), dtype=bool)
    undecided[second] = value[first] == value[second]
    table.refuse(undecided, "value", "is on both rows of a pair, so neither state was chosen")

    respondent, state = table.column("id").array, table.column("profile").array
    tto: dict[str, Any] = {"respondent": respondent[~choices], "state": state[~choices]}
    tto["value"] = (1 - value[~choices]).round(6)
    if "fb_flagged" in table:
        tto["flagged"] = table.flags("fb_flagged", blank=False)[~choices]
    dce = {"respondent": respondent[first], "state_a": state[first], "state_b": state[second]}
    dce["choice"] = pd.array(np.where(value[first] == 0, "A", "B"))
    dce["choice"][np.isnan(value[first] + value[second])] = None
    used = [table.column(name).name for name in (*_COLUMNS, "fb_flagged") if name in table]
    others = table.frame.drop(columns=used)
    return _leading(others[~choices], tto), _leading(others.iloc[first], dce)


def _leading(others: pd.DataFrame, columns: dict[str, Any]) -> pd.DataFrame:
    return others.assign(**columns)[[*columns, *others.columns.difference(list(columns), False)]]


def _pair_rows(table: Table, method: Any) -> tuple[Any, Any]:
    """The positions of the DCE_A rows, and of the DCE_B row that goes with each."""
    rows = pd.DataFrame({"respondent": table.groups("id")[0], "pair": 0, "method": method})
    if key := next((name for name in ("dce_group", "state_id") if name in table), None):
        table.refuse(table.blank(key) & (method != _TTO), key, "is missing")
        rows["pair"] = factorize(table.column(key))[0]
    rows["repeat"] = rows.groupby(["respondent", "pair", "method"]).cumcount()
    rows["position"] = rows.index
    pairs = rows[method == _A].merge(rows[method == _B], on=["respondent", "pair", "repeat"])
    first, second = pairs.position_x.to_numpy(), pairs.position_y.to_numpy()
    alone = method != _TTO
    alone[first] = alone[second] = False
    table.refuse(alone, "method", "has no partner: a pair is a DCE_A row and a DCE_B row")
    return first, second
