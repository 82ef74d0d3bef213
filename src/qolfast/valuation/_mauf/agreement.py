"""Intraclass correlations (Shrout and Fleiss 1979)."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import fdtrc, fdtri

from qolfast._input.complaints import refuse
from qolfast._input.containers import as_frame, headers_of
from qolfast._input.numbers import read_numbers
from qolfast.exceptions import DataError, UsageError


def icc(ratings: Any, *, alpha: float = 0.05) -> pd.DataFrame:
    """The intraclass correlations of a table with a row for each state and a column a method.

    ICC1 is the one-way model, ICC2 the two-way model of absolute agreement, and ICC3 the two-way
    mixed model, which the Japanese HUI3 study reports. Those ending in k are for the mean of the
    columns. Each comes with its F test and its 1 - `alpha` interval.

    Parameters
    ----------
    ratings : table or array
        A row for each state and a column for each method.
    alpha : float
        The level of significance.

    Returns
    -------
    DataFrame
        A row for each of the six coefficients.

    Examples
    --------
    >>> table = qf.valuation.icc([[1, 2], [2, 3], [3, 4]])
    >>> table.icc[["ICC2", "ICC3"]].round(2).tolist()
    [0.67, 1.0]
    """
    if not 0 < alpha < 1:
        raise UsageError(f"alpha must lie between 0 and 1, not {alpha!r}")
    table = pd.DataFrame(ratings) if headers_of(ratings) is None else as_frame(ratings)
    n, k = table.shape
    if min(n, k) < 2:
        raise DataError(f"an ICC needs at least 2 rows and 2 columns, not {n} and {k}")
    x = np.column_stack([read_numbers(column) for _, column in table.items()])
    for (_, column), absent in zip(table.items(), np.isnan(x).T, strict=True):
        refuse(column, absent, "is missing")
    x = x - x.mean()
    rows, columns = x.mean(axis=1, keepdims=True), x.mean(axis=0)
    between, methods = k * (rows**2).sum() / (n - 1), n * (columns**2).sum() / (k - 1)
    if between <= 1e-24 * (x**2).sum():
        raise DataError("every row has the same mean, so there is no ICC")
    # The floor keeps perfect agreement at an ICC of 1 rather than 0/0.
    within = max(((x - rows) ** 2).sum() / (n * (k - 1)), 1e-30 * between)
    error = max(((x - rows - columns) ** 2).sum() / ((n - 1) * (k - 1)), 1e-30 * between)

    def limits(freedom: float) -> Any:
        """What the between-rows mean square is multiplied by for the estimate and its limits."""
        tail = 1 - alpha / 2
        return between * np.array([1, 1 / fdtri(n - 1, freedom, tail), fdtri(freedom, n - 1, tail)])

    def ratio(square: Any, residual: float, bias: float = 0.0) -> Any:
        return (square - residual) / (square + (k - 1) * residual + bias)

    one_way, two_way = n * (k - 1), (n - 1) * (k - 1)
    bias = k * (methods - error) / n
    absolute = ratio(between, error, bias)
    # Satterthwaite's degrees of freedom for the mix of the columns' and the error's mean squares.
    a, b = k * absolute * methods, (n * (1 + (k - 1) * absolute) - k * absolute) * error
    mixed = (a + b) ** 2 / (a**2 / (k - 1) + b**2 / two_way)
    single = {
        "ICC1": (ratio(limits(one_way), within), between / within, one_way),
        "ICC2": (ratio(limits(mixed), error, bias), between / error, two_way),
        "ICC3": (ratio(limits(two_way), error), between / error, two_way),
    }
    # Spearman and Brown's formula steps each up to the mean of k columns.
    mean = {f"{name}k": (k * r / (1 + (k - 1) * r), f, df) for name, (r, f, df) in single.items()}
    return pd.DataFrame.from_dict(
        {
            name: [*r, f, n - 1, df, fdtrc(n - 1, df, f)]
            for name, (r, f, df) in (single | mean).items()
        },
        orient="index",
        columns=["icc", "lower", "upper", "F", "df1", "df2", "p"],
    )
