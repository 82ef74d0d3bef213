"""The columns that the rating studies share: dimension names and thermometer ratings."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qolfast._input.cells import plain_text
from qolfast._input.instruments import Instrument
from qolfast.exceptions import DataError
from qolfast.valuation._table import Table


def read_dimensions(
    table: Table, instrument: Instrument, *, once: bool = False
) -> NDArray[np.intp]:
    """Each row's place among the instrument's dimensions. With `once`, each has exactly one row."""
    meanings = {
        plain_text(cell): instrument.dimensions.index(name)
        for cell in table.column("dimension").dropna().unique()
        if (name := instrument.dimension(cell))
    }
    found = table.options("dimension", meanings, f"a dimension of {instrument.name}")
    if once:
        table.refuse(pd.Index(found).duplicated(), "dimension", "occurs twice")
        if absent := [name for j, name in enumerate(instrument.dimensions) if j not in found]:
            raise DataError(f"the {table.name} has no row for {', '.join(absent)}")
    return found


def read_vas(table: Table) -> NDArray[np.float64]:
    """The column `vas`, from 0 to 100, as values from 0 to 1. A blank is NaN."""
    ratings = table.numbers("vas", 0, 100, optional=True)
    if 0 < np.nan_to_num(ratings).max() <= 1:
        raise DataError(
            f"the {table.name} has no vas above 1, but the scale is 0 to 100; multiply it by 100"
        )
    return ratings / 100
