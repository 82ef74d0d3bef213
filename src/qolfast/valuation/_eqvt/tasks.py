"""From the outcome of a cTTO task to a utility."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from qolfast.exceptions import UsageError
from qolfast.valuation._table import Table


def ctto_value(years: ArrayLike, lead_time: ArrayLike = False) -> Any:
    """The utility implied by indifference at `years` in full health.

    That is years/10 in the conventional task, and (years - 10)/10 in the lead-time task, which
    follows when the state is worse than dead. In both, years run from 0 to 10 in half years.
    A number gives a float, a Series gives a Series, and anything else an array.

    Parameters
    ----------
    years : array-like
        The years in full health at indifference.
    lead_time : array-like of bool
        Whether the task had lead time.

    Returns
    -------
    float, array or Series
        The utilities.

    Examples
    --------
    >>> qf.valuation.ctto_value(7.5), qf.valuation.ctto_value(3, lead_time=True)
    (0.75, -0.7)
    """
    try:
        each, lead = np.broadcast_arrays(np.asarray(years), np.asarray(lead_time))
    except ValueError:
        raise UsageError("years and lead_time differ in length") from None
    index = years.index if isinstance(years, pd.Series) else None
    frame = pd.DataFrame({"years": each.ravel(), "lead_time": lead.ravel()}, index=index)
    values = task_values(Table(frame, "cTTO outcomes")) if len(frame) else np.empty(0)
    if index is not None:
        return pd.Series(values, index=index, name="value")
    return values.reshape(each.shape) if each.ndim else float(values[0])


def task_values(table: Table) -> NDArray[np.float64]:
    """The utilities of a table with the columns `years` and `lead_time`."""
    halves = 2 * table.numbers("years", 0, 10)
    table.refuse(np.abs(halves - halves.round()) > 1e-6, "years", "is not a multiple of 0.5")
    return (halves.round() - 20 * table.flags("lead_time")) / 20
