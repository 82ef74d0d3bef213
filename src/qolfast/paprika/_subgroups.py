"""Tests between subgroups' social sets."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np

from qolfast._system.extras import require
from qolfast.exceptions import DataError
from qolfast.paprika._social import SocialSet

if TYPE_CHECKING:
    import pandas as pd


def compare(groups: Mapping[Any, SocialSet]) -> pd.DataFrame:
    """Welch's test of each figure in each pair of groups.

    A difference's variance is the sum of squares of what each respondent adds to it. So one who
    is in both groups counts once, with the difference of their two parts.
    """
    import pandas as pd

    student = require("scipy.special", "fit").stdtr
    testable = {name: group for name, group in groups.items() if group.n > 1}
    if len(testable) < 2:
        raise DataError("a comparison needs two groups of at least two respondents each")
    tables = []
    for (a, first), (b, second) in combinations(testable.items(), 2):
        (mean_a, parts_a), (mean_b, parts_b) = first._figures(), second._figures()
        error = (parts_a.sub(parts_b, fill_value=0) ** 2).sum() ** 0.5
        # A figure on which everyone agrees has no test, whatever rounding leaves of its variance.
        ratio = (mean_a - mean_b) / error.where(error > 1e-12)
        var_a, var_b = (parts_a**2).sum(), (parts_b**2).sum()
        freedom = (var_a + var_b) ** 2 / (var_a**2 / (first.n - 1) + var_b**2 / (second.n - 1))
        columns = {
            "group_a": [a] * len(error),
            "group_b": [b] * len(error),
            "parameter": error.index,
            "a": mean_a,
            "b": mean_b,
            "difference": mean_a - mean_b,
            "se": error,
            "p": 2 * student(freedom, -np.abs(ratio)),
        }
        tables.append(pd.DataFrame(columns))
    table = pd.concat(tables, ignore_index=True)
    table["p_holm"], tested = np.nan, table["p"].notna()
    if tested.any():
        adjust = require("statsmodels.stats.multitest", "fit").multipletests
        table.loc[tested, "p_holm"] = adjust(table["p"][tested], method="holm")[1]
    return table
