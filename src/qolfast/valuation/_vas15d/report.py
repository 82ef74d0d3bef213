"""Every check that a 15D study's table allows, for the command line."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Callable
from typing import Any

import pandas as pd

from qolfast.exceptions import DataError, FitError
from qolfast.valuation._vas15d.checks import anova_tukey, level_consistency, reliability
from qolfast.valuation._vas15d.models import fit_15d
from qolfast.valuation._vas15d.ratings import Ratings, importance_weights, level_values
from qolfast.valuation._vas15d.validity import convergent_validity

_NEEDS = {
    1: ["top"],
    2: ["top", "bottom"],
    3: ["worst", "dead"],
    4: ["worst", "dead"],
    5: [],
    6: [],
}


def report(data: Any) -> dict[str, pd.DataFrame]:
    ratings, tables = Ratings(data), {}

    def attempt(name: str, check: Callable[..., pd.DataFrame], **options: Any) -> None:
        """A check that the ratings are too few for does not cost the others."""
        try:
            table = check(data, **options)
        except DataError as error:
            warnings.warn(f"no table {name!r}: {error}", stacklevel=3)
        else:
            tables[name] = table.reset_index(drop=table.index.names == [None])

    def varies(task: str, column: str) -> bool:
        return column in ratings.table and ratings.part(task).column(column).nunique() > 1

    for task in filter(ratings.has, ("top", "bottom", "level")):
        if task == "level":
            tables["Level values"] = level_values(data).reset_index()
            attempt("Consistency", level_consistency)
        else:
            tables[f"Weights at the {task}"] = importance_weights(data, task=task).reset_index()
            if varies(task, "sample"):
                attempt(f"Reliability at the {task}", _reliability, task=task)
                attempt(f"ANOVA of {task} by sample", anova_tukey, task=task, by="sample")
        if varies(task, "duration"):
            attempt(f"ANOVA of {task} by duration", anova_tukey, task=task)
    if ratings.has_own_states():
        tables |= _validity(data, ratings)
    if not tables:
        raise DataError("the rating table has no weights, level values or own states to check")
    return tables


def _reliability(data: Any, task: str) -> pd.DataFrame:
    weights = importance_weights(data, task=task, by="sample")
    pairs = itertools.combinations(weights.columns, 2)
    found = {f"sample {a} on {b}": reliability(weights[a], weights[b]) for a, b in pairs}
    return pd.DataFrame(found).rename_axis("statistic")


def _validity(data: Any, ratings: Ratings) -> dict[str, pd.DataFrame]:
    """By the study's own models, as many as its tasks allow."""
    models = [
        number for number, tasks in _NEEDS.items() if all(map(ratings.has, ["level", *tasks]))
    ]
    if 2 not in models:
        warnings.warn(
            "without the tasks level, top and bottom, own health is scored by the Danish models",
            stacklevel=2,
        )
        value_sets = None
    else:
        value_sets = {}
        for number in models:
            try:
                value_sets[number] = fit_15d(data, model=number).value_set()
            except FitError as error:
                if number == 2:
                    raise
                warnings.warn(f"model {number} is left out: {error}", stacklevel=2)
    names = ("Own health", "Correlations", "Correlation p-values", "Conversions to model 2")
    found = convergent_validity(data, value_sets)
    return {
        name: table.reset_index(names="score") for name, table in zip(names, found, strict=True)
    }
