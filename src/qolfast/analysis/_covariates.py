"""Covariates as the columns of a regression."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from qolfast._input.cells import read_number
from qolfast._input.coding import listed
from qolfast._input.columns import column_of
from qolfast._input.complaints import refuse
from qolfast._input.labels import Ints, factorize
from qolfast._input.numbers import read_numbers
from qolfast._input.times import quiet
from qolfast._input.visits import for_all_rows, one_for_each
from qolfast.analysis._groups import Floats
from qolfast.exceptions import DataError

_MOST_CATEGORIES = 200


def _values(column: pd.Series[Any]) -> tuple[Floats, int]:
    """(numbers and 0, or categories' codes and how many there are), with NaN for a blank."""
    if column.dtype.kind in "iufmM":
        return quiet(read_numbers(column)), 0
    codes, labels = factorize(column)
    meanings = [read_number(label) for label in labels]
    numbers = sum(isinstance(meaning, int | float) for meaning in meanings)
    # An age with one "unknown" is a number gone wrong, but stages 1, 2 and 3a are categories.
    words = sum(isinstance(meaning, str) for meaning in meanings)
    if not isinstance(column.dtype, pd.CategoricalDtype) and numbers > 4 * words:
        return quiet(read_numbers(column)), 0
    if len(labels) > _MOST_CATEGORIES:
        raise DataError(
            f"column {column.name!r} has {len(labels):,} categories, too many to adjust for"
        )
    known = np.append([meaning is not None for meaning in meanings], False).astype(bool)
    return np.where(known[codes], codes, np.nan), len(labels)


def read_covariates(frame: Any, names: Any, patient: Ints, *, by_patient: bool) -> Floats:
    """A row for each patient, or each row of the table. A category gets a column of 0 and 1."""
    size = int(patient.max()) + 1 if by_patient else len(patient)
    parts = [np.empty((size, 0))]
    name: Hashable
    for name in dict.fromkeys(listed(names)):
        column = column_of(frame, name)
        values, categories = _values(column)
        if np.isnan(values).all():
            raise DataError(f"the covariate {name!r} is blank in every row")
        if by_patient:
            cause = "differs from this patient's earlier row; a covariate is a value at baseline"
            values = one_for_each(column, values, patient, size, cause)
        else:
            values = for_all_rows(pd.Series(values), patient).to_numpy()
        values = values[:, None]
        if categories:
            values = np.where(np.isnan(values), np.nan, values == np.arange(1, max(categories, 2)))
        parts.append(values)
    return np.hstack(parts)


def read_clusters(frame: Any, name: Hashable, patient: Ints) -> Ints:
    """Each patient's cluster, which any of their rows may give."""
    column = column_of(frame, name)
    codes, labels = factorize(column)
    cause = "is not the cluster of this patient's earlier row"
    found = one_for_each(
        column, np.where(codes < 0, np.nan, codes), patient, patient.max() + 1, cause
    )
    refuse(column, np.isnan(found)[patient], "is blank in all this patient's rows")
    if len(labels) < 2:
        raise DataError(f"column {name!r} has one cluster, and intervals need several")
    return found.astype(np.int64)


def standardised(columns: Floats) -> Floats:
    """About the mean and in units of the spread. A blank takes the mean, and a constant is 0."""
    seen = ~np.isnan(columns)
    count = np.maximum(seen.sum(axis=0), 1)
    mean = np.nansum(columns, axis=0) / count
    centred = np.where(seen, columns - mean, 0.0)
    spread = np.sqrt((centred**2).sum(axis=0) / count)
    # Rounding leaves a trace of spread in a constant.
    return np.asarray(centred / np.where(spread > 1e-10 * np.abs(mean), spread, np.inf))


def independent(gram: Floats) -> Ints:
    """The columns of a matrix of cross-products that are no combination of earlier ones."""
    left, kept = gram.copy(), []
    for j in range(len(gram)):
        if left[j, j] > 1e-9 * gram[j, j] > 0:
            kept.append(j)
            left -= np.outer(left[j], left[j]) / left[j, j]
    return np.array(kept, np.int64)
