"""Comparing value sets, as valuation studies do."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qolfast._core.value_set import value_set as find_value_set
from qolfast._input.coding import listed
from qolfast._input.numbering import numbered
from qolfast.analysis._groups import Floats
from qolfast.analysis._statistics import positive
from qolfast.exceptions import DataError, UsageError

if TYPE_CHECKING:
    from qolfast._core.value_set import ValueSet
    from qolfast._input.instruments import Instrument

# Up to here every state's utility is held in memory.
LISTABLE_STATES = 1_000_000
# Bland and Altman's limits of agreement hold 95% of normal differences.
AGREEMENT_SDS = 1.96


def resolve(value_sets: Any) -> list[ValueSet]:
    """One or several ids, paths or value sets, as value sets."""
    found = [find_value_set(item) for item in listed(value_sets)]
    if not found:
        raise UsageError("give at least one value set")
    return found


def shared_instrument(value_sets: Sequence[ValueSet]) -> Instrument:
    """The instrument that all the sets value."""
    system = value_sets[0].instrument
    for other in value_sets:
        if other.instrument != system:
            raise UsageError(
                f"{value_sets[0].id} values {system.name} and {other.id} values "
                f"{other.instrument.name}, so they have no states in common"
            )
    return system


def utilities_under(value_sets: list[ValueSet], states: Any) -> list[Floats]:
    """The utilities of the same states under each set: by default, of every state.

    An instrument with too many states to list gets a random sample, the same at each call.
    """
    system = shared_instrument(value_sets)
    if states is None and system.count <= LISTABLE_STATES:
        return [value_set.values() for value_set in value_sets]
    if states is None:
        shape = (LISTABLE_STATES, len(system.levels))
        sample = np.random.default_rng(0).integers(1, np.add(system.levels, 1), shape, np.int8)
        states = numbered(sample, system)
    scored = np.array([np.atleast_1d(value_set.score(states)) for value_set in value_sets], float)
    scored = scored[:, ~np.isnan(scored).any(axis=0)]
    if scored.shape[1] < 2:
        raise DataError(f"a comparison needs two complete states or more, not {scored.shape[1]}")
    return list(scored)


def dimension_ranking(value_sets: Any) -> pd.DataFrame:
    """Each set's dimensions, most important first: value_set, dimension, decrement, rank.

    The decrement is what the worst level of that dimension alone takes from full health,
    constant and interaction terms included.

    Parameters
    ----------
    value_sets : list of str or ValueSet
        Ids, paths or the sets themselves.

    Returns
    -------
    DataFrame
        A row for each set and dimension.

    Examples
    --------
    >>> table = qf.analysis.dimension_ranking(["eq5d5l-dk"])
    >>> table[["dimension", "rank"]].head(2)
      dimension  rank
    0        ad     1
    1        pd     2
    """
    parts = []
    for value_set in resolve(value_sets):
        system = value_set.instrument
        corners = np.vstack([np.zeros(len(system.levels), int), np.diag(system.levels)]).clip(1)
        top, *rest = value_set._score_levels(corners)
        part = pd.DataFrame({"value_set": value_set.id, "dimension": system.dimensions})
        part["decrement"] = top - np.array(rest)
        part["rank"] = part["decrement"].rank(method="min", ascending=False).astype(np.int64)
        parts.append(part.sort_values("rank", kind="stable"))
    return pd.concat(parts, ignore_index=True)


def describe_value_sets(value_sets: Any) -> pd.DataFrame:
    """A row a set, exact over all its states: range, mean, share below dead, dimension ranking.

    ``worst_state`` is the value of the worst level on every dimension, which is not ``min`` in
    every set. The sets may be for different instruments.

    Parameters
    ----------
    value_sets : list of str or ValueSet
        Ids, paths or the sets themselves.

    Returns
    -------
    DataFrame
        A row for each set.

    Examples
    --------
    >>> table = qf.analysis.describe_value_sets(["eq5d5l-dk", "eq5d5l-england"])
    >>> table[["value_set", "min", "below_dead"]].head(2).round(2)
            value_set   min  below_dead
    0       eq5d5l-dk -0.76         681
    1  eq5d5l-england -0.28         159
    """
    rows = []
    for value_set in resolve(value_sets):
        distribution, system = value_set.distribution(), value_set.instrument
        below = distribution.count_below(0.0)
        tiers = dimension_ranking(value_set).groupby("rank")["dimension"].agg(" = ".join)
        rows.append(
            {
                "value_set": value_set.id,
                "instrument": system.name,
                "states": distribution.count,
                "max": distribution.max,
                "min": distribution.min,
                "range": distribution.max - distribution.min,
                "worst_state": value_set.value(*numbered(np.array(system.levels), system)),
                "mean": distribution.mean,
                "sd": distribution.sd,
                "below_dead": below,
                "below_dead_percent": 100 * below / distribution.count,
                "ranking": " > ".join(tiers),
            }
        )
    return pd.DataFrame(rows)


def _midranks(values: Floats) -> Floats:
    position, _ = pd.factorize(values, sort=True)
    counts = np.bincount(position)
    return np.asarray((np.cumsum(counts) - (counts - 1) / 2)[position])


def _pearson(a: Floats, b: Floats) -> float:
    if np.ptp(a) == 0 or np.ptp(b) == 0:
        return np.nan
    return float(np.corrcoef(a, b)[0, 1])


def agreement(values: Floats, reference: Floats) -> dict[str, float]:
    """Correlations and Bland-Altman statistics of ``values - reference``."""
    difference = values - reference
    bias, sd = difference.mean(), difference.std(ddof=1)
    # ICC(A,1) from the two-way mean squares, which with two columns are these variances.
    rows, error = (values + reference).var(ddof=1) / 2, sd**2 / 2
    icc = (rows - error) / positive(rows + error + bias**2 - 2 * error / len(values))
    return {
        "pearson": _pearson(values, reference),
        "spearman": _pearson(_midranks(values), _midranks(reference)),
        "icc": float(icc),
        "mean_difference": bias,
        "sd_difference": sd,
        "lower_limit": bias - AGREEMENT_SDS * sd,
        "upper_limit": bias + AGREEMENT_SDS * sd,
        "mean_absolute_difference": np.abs(difference).mean(),
        "max_absolute_difference": np.abs(difference).max(),
    }


def compare_value_sets(
    value_sets: Any, *, reference: str | ValueSet | None = None, states: Any = None
) -> pd.DataFrame:
    """Each set against ``reference``, or every pair: correlations and limits of agreement.

    Differences are the set's utility less the reference's, over every state of the instrument,
    or over ``states``, which is anything that ``score`` takes. Past a million states, as on the
    15D, a fixed random sample of a million stands in, and ``sampled`` says so.

    Parameters
    ----------
    value_sets : list of str or ValueSet
        Ids, paths or the sets themselves.
    reference : str or ValueSet
        The set to compare with.
    states : optional
        The states to compare on, in any form that ``qolfast.score`` takes.

    Returns
    -------
    DataFrame
        A row for each pair of sets.

    Examples
    --------
    >>> table = qf.analysis.compare_value_sets(["eq5d5l-dk", "eq5d5l-england"])
    >>> table[["value_set", "reference", "pearson"]].head(2).round(2)
            value_set  reference  pearson
    0  eq5d5l-england  eq5d5l-dk     0.93
    """
    sets = resolve(value_sets)
    if reference is not None:
        sets = [*resolve(reference), *sets]
    if len(sets) < 2:
        raise UsageError("give two value sets or more, or one and a reference")
    utilities = utilities_under(sets, states)
    sampled = states is None and sets[0].instrument.count > LISTABLE_STATES
    return pd.DataFrame(
        {"value_set": sets[j].id, "reference": sets[i].id, "n": len(utilities[j])}
        | agreement(utilities[j], utilities[i])
        | {"sampled": sampled}
        for i in range(len(sets) if reference is None else 1)
        for j in range(i + 1, len(sets))
    )
