"""The sample against the population, and the weights that bring them into line."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from qolfast._core.survey_weights import Floats, look_up
from qolfast._input.cells import label_key
from qolfast._input.labels import factorize
from qolfast._input.wording import counted, shown, warn
from qolfast.exceptions import ConvergenceError, DataError, FitWarning, UsageError
from qolfast.valuation._sample import Indices, Sample
from qolfast.valuation._table import Table

_ROUNDS, _TOLERANCE = 2000, 1e-10
_HEAVY = 5.0


class _Margin(NamedTuple):
    """`category` numbers each respondent's entry in `categories`, and is -1 for a blank."""

    variable: str
    categories: list[str]
    shares: Floats
    category: Indices

    def totals(self, weights: Floats) -> Floats:
        known = self.category >= 0
        return np.bincount(self.category[known], weights[known], len(self.shares)).astype(float)

    def sample(self, weights: Floats) -> Floats:
        totals = self.totals(weights)
        return np.asarray(totals / totals.sum())


def _population(given: Any) -> dict[str, dict[str, float]]:
    """Each variable's shares by category, which sum to 1."""
    if isinstance(given, Mapping) and all(hasattr(each, "items") for each in given.values()):
        rows = [(name, *item) for name, each in given.items() for item in each.items()]
        given = pd.DataFrame(rows, columns=["variable", "category", "share"], dtype=object)
    table = Table(given, "population", ["variable", "category", "share"])
    (variable, names), (category, labels) = table.groups("variable"), table.groups("category")
    again = pd.Index(variable * len(labels) + category).duplicated()
    table.refuse(again, "category", "occurs twice for its variable")
    shares = table.numbers("share")
    table.refuse(shares <= 0, "share", "is not above 0")
    totals = np.bincount(variable, shares)
    whole = np.isclose(totals, 1, rtol=0.02) | np.isclose(totals, 100, rtol=0.02)
    counts = totals.min() > 102 and totals.max() < 1.1 * totals.min()
    if not (whole.all() or counts):
        odd = int(whole.argmin())
        raise DataError(
            f"the population's shares of {names[odd]!r} sum to {totals[odd]:g}: give shares that "
            "sum to 1 or 100, or counts of the same population for every variable"
        )
    found: dict[str, dict[str, float]] = {str(name): {} for name in names}
    for i, j, share in zip(variable, category, shares, strict=True):
        found[str(names[i])][label_key(labels[j])] = share / totals[i]
    return found


def _margins(respondents: Any, population: Any) -> tuple[pd.Index[Any], list[_Margin]]:
    targets = _population(population)
    table = Table(respondents, "respondent table", ["respondent", *targets])
    sample, margins = Sample(table), []
    respondent = sample.respondent[0]
    first = np.unique(respondent, return_index=True)[1]
    for variable, shares in targets.items():
        codes, labels = factorize(table.column(variable))
        categories = list(shares)
        category = np.append(pd.Index(categories).get_indexer(labels.map(label_key)), -1)[codes]
        blank = table.blank(variable) & (category < 0)
        cause = f"is not among the population's {shown(categories)}"
        table.refuse((category < 0) & ~blank, variable, cause)
        table.refuse(np.full(len(table), blank.all()), variable, "is missing")
        differs = category != category[first][respondent]
        table.refuse(differs, variable, "differs from this respondent's earlier row")
        margins.append(_Margin(variable, categories, np.array([*shares.values()]), category[first]))
    return sample.ids.rename("respondent"), margins


def compare_sample(respondents: Any, population: Any, *, weights: Any = None) -> pd.DataFrame:
    """Set a sample's make-up beside the population's.

    Parameters
    ----------
    respondents, population
        As in `rake`.
    weights : Series or mapping, optional
        Weights by respondent, to show what they achieve.

    Returns
    -------
    DataFrame
        A row for each ``variable`` and ``category``: ``n``, the ``sample``'s and the
        ``population``'s share, their ``difference``, the variable's chi-squared ``p`` and its
        number of ``blank`` answers. With weights, also the ``weighted`` share.

    Examples
    --------
    >>> people = pd.DataFrame({"respondent": range(4), "sex": ["f", "f", "f", "m"]})
    >>> table = qf.valuation.compare_sample(people, {"sex": {"f": 0.5, "m": 0.5}})
    >>> table["difference"].tolist()
    [0.25, -0.25]
    """
    ids, margins = _margins(respondents, population)
    given = None if weights is None else look_up(weights, ids)
    tables = []
    for margin in margins:
        n = margin.totals(np.ones(len(ids)))
        expected = margin.shares * n.sum()
        columns = {
            "variable": margin.variable,
            "category": margin.categories,
            "n": n.astype(np.int64),
            "sample": n / n.sum(),
            "population": margin.shares,
            "difference": n / n.sum() - margin.shares,
            "p": chdtrc(len(n) - 1, ((n - expected) ** 2 / expected).sum()),
            "blank": int((margin.category < 0).sum()),
        }
        tables.append(
            pd.DataFrame(columns | ({} if given is None else {"weighted": margin.sample(given)}))
        )
    return pd.concat(tables, ignore_index=True)


def rake(respondents: Any, population: Any, *, cap: float | None = None) -> pd.Series[float]:
    """Weight respondents so that each of their characteristics has the population's shares.

    This is iterative proportional fitting. Rake those whom the fit will use, after exclusions.

    Parameters
    ----------
    respondents : DataFrame
        The column ``respondent`` and one for each variable. A respondent may have several rows.
        One with a blank is not adjusted for that variable.
    population : mapping or DataFrame
        ``{"sex": {"female": 0.51, "male": 0.49}, ...}``, or a table with the columns ``variable``,
        ``category`` and ``share``. Percentages and counts also do.
    cap : float, optional
        The largest weight allowed. The shares may then be missed, which gives a warning.

    Returns
    -------
    Series
        Weights by respondent, with a mean of 1, for any fit's ``weights``.

    Examples
    --------
    >>> people = pd.DataFrame({"respondent": range(4), "sex": ["f", "f", "f", "m"]})
    >>> qf.valuation.rake(people, {"sex": {"f": 0.5, "m": 0.5}}).round(3).tolist()
    [0.667, 0.667, 0.667, 2.0]
    """
    if cap is not None and not cap > 1:
        raise UsageError(f"cap is a multiple of the mean weight, above 1, not {cap!r}")
    ids, margins = _margins(respondents, population)
    weights = np.ones(len(ids))
    for margin in margins:
        if not (n := margin.totals(weights)).all():
            raise DataError(
                f"no respondent's {margin.variable} is {margin.categories[n.argmin()]!r}, so no "
                "weight can stand for that category; merge it with another"
            )
        if blank := int((margin.category < 0).sum()):
            who = counted(blank, "respondent")
            warn(FitWarning(f"Not adjusted for {margin.variable}: {who} with a blank."))
    for _ in range(_ROUNDS):
        before = weights
        for margin in margins:
            weights = (
                weights * np.append(margin.shares / margin.sample(weights), 1)[margin.category]
            )
        weights = _capped(weights, cap or np.inf)
        if np.abs(weights - before).max() < _TOLERANCE:
            break
    gap, variable = max((np.abs(m.sample(weights) - m.shares).max(), m.variable) for m in margins)
    if not gap < 1e-6:
        missed = f"the population's shares of {variable} are missed by up to {gap:.2g}"
        if cap is None:
            raise ConvergenceError(
                f"did not converge: {missed}, because the sample lacks some combinations of "
                "categories; merge categories, or rake on fewer variables"
            )
        warn(FitWarning(f"Capped weights: {missed}."))
    elif cap is None and weights.max() > _HEAVY:
        heaviest = f"respondent {ids[int(weights.argmax())]} counts as {weights.max():.1f} people"
        warn(FitWarning(f"Heavy weights: {heaviest}. Merge small categories, or set a cap."))
    return pd.Series(weights, index=ids, name="weight")


def _capped(weights: Floats, cap: float) -> Floats:
    """The weights scaled to a mean of 1, with none above `cap`."""
    weights = weights / weights.mean()
    while weights.max() > cap:
        held = weights >= cap
        scale = (len(weights) - cap * held.sum()) / weights[~held].sum()
        weights = np.where(held, cap, weights * scale)
    return weights
