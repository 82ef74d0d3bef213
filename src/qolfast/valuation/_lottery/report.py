"""Every check that a lottery study's table allows, for the command line."""

from __future__ import annotations

import warnings
from typing import Any

import pandas as pd

from qolfast.exceptions import DataError, UsageError
from qolfast.valuation._lottery import checks
from qolfast.valuation._lottery.models import trimming_sensitivity
from qolfast.valuation._lottery.valuations import NAME, holds_means
from qolfast.valuation._table import Table


def report(data: Any, instrument: str, method: str, exclude: bool) -> dict[str, pd.DataFrame]:
    table, tables = Table(data, NAME), {}
    if holds_means(table):
        if exclude:
            raise UsageError("a table of state means has no respondents to exclude")
        return _dominance(data, instrument, method)
    flags = checks.flag_lottery(data, instrument, method=method)
    reasons = flags["reason"].replace("", "none").value_counts()
    tables["Grounds for exclusion"] = reasons.rename("respondents").reset_index()
    tables["Flagged respondents"] = flags[flags["excluded"]].reset_index()
    made = pd.Series(method, index=table.frame.index)
    if "method" in table:
        made = table.column("method").astype(str).str.strip().str.casefold()
    if exclude:
        flagged = table.column("respondent").isin(flags.index[flags["excluded"]])
        data = table.frame[~(flagged & (made == method))]
    tables["State means"] = checks.state_means(data, instrument, method=method)
    tables |= _dominance(data, instrument, method)
    # A pilot with too few states for a model still gets the other checks.
    try:
        trimmed = trimming_sensitivity(data, instrument, method=method, cluster=False)
        tables["Trimming"] = trimmed.rename_axis(index="trim", columns=None).reset_index()
    except DataError as error:
        warnings.warn(f"no trimming table: {error}", stacklevel=2)
    if made.nunique() > 1:
        tables["PLE against SG"] = checks.compare_methods(data, instrument)
    return tables


def _dominance(data: Any, instrument: str, method: str) -> dict[str, pd.DataFrame]:
    pairs = checks.dominance_pairs(data, instrument, method=method)
    wrong = pairs[pairs["inconsistent"]].drop(columns="inconsistent")
    return {
        "Dominance": pd.DataFrame({"pairs": [len(pairs)], "inconsistent": [len(wrong)]}),
        "Inconsistent pairs": wrong,
    }
