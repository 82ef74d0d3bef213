"""What the study checks before and after its models: logic, exclusions, errors, methods."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qolfast._core.value_set import value_set as find_value_set
from qolfast._input.codes import to_codes
from qolfast._input.instruments import instrument as find_instrument
from qolfast.exceptions import DataError, UsageError
from qolfast.valuation._lottery.elicitation import METHODS
from qolfast.valuation._lottery.valuations import (
    NAME,
    Floats,
    Means,
    Valuations,
    read_means,
    read_valuations,
)
from qolfast.valuation._table import Table

if TYPE_CHECKING:
    from qolfast._core.value_set import ValueSet
    from qolfast._input.instruments import Instrument

BANDS = (0.01, 0.05, 0.10)
# Means of equal numbers can differ in their last bits.
_TIE = 1e-12


def _dominates(better: NDArray[np.int8], worse: NDArray[np.int8]) -> NDArray[np.bool_]:
    """No level is worse and at least one is better."""
    return np.asarray((better <= worse).all(axis=-1) & (better < worse).any(axis=-1))


def state_means(data: Any, instrument: str | Instrument, *, method: str = "ple") -> pd.DataFrame:
    """Each state's n, min, max, mean, median and sd. `fit_means` takes the result.

    Parameters
    ----------
    data : DataFrame
        A row for each valuation, as for `fit_means`.
    instrument : str or Instrument
        The instrument whose states are valued.
    method : str
        "ple" (lottery equivalent) or "sg" (standard gamble).

    Returns
    -------
    DataFrame
        A row for each state.

    Examples
    --------
    >>> rows = qf.valuation.simulate_lottery(seed=1)
    >>> len(qf.valuation.state_means(rows, "sf6d"))
    78
    """
    rows = read_valuations(Table(data, NAME), find_instrument(instrument), method)
    by_state = pd.Series(rows.value).groupby(to_codes(rows.states)[rows.state])
    table = by_state.agg(["size", "min", "max", "mean", "median", "std"])
    return table.rename(columns={"size": "n", "std": "sd"}).rename_axis("state").reset_index()


def dominance_pairs(
    data: Any, instrument: str | Instrument, *, method: str = "ple"
) -> pd.DataFrame:
    """Every pair of valued states of which one is logically better.

    `data` is as for `fit_means`. A pair is `inconsistent` if the better state has the lower mean.

    Parameters
    ----------
    data : DataFrame
        Valuations or state means, as for `fit_means`.
    instrument : str or Instrument
        The instrument whose states are valued.
    method : str
        "ple" (lottery equivalent) or "sg" (standard gamble).

    Returns
    -------
    DataFrame
        The two states, their means, and whether those are inconsistent.

    Examples
    --------
    >>> rows = qf.valuation.simulate_lottery(seed=1)
    >>> len(qf.valuation.dominance_pairs(rows, "sf6d"))
    558
    """
    means = read_means(Table(data, NAME), find_instrument(instrument), method)
    better, worse = np.nonzero(_dominates(means.levels[:, None], means.levels[None]))
    codes = to_codes(means.levels)
    return pd.DataFrame(
        {
            "better": codes[better],
            "worse": codes[worse],
            "better_mean": means.mean[better],
            "worse_mean": means.mean[worse],
            "inconsistent": means.mean[better] < means.mean[worse] - _TIE,
        }
    )


def flag_lottery(
    data: Any, instrument: str | Instrument, *, method: str = "ple", no_risk: int = 3
) -> pd.DataFrame:
    """The study's two grounds for exclusion, one row a respondent.

    Counts the respondent's `dominance_pairs`, those that the utilities (`inconsistent`) and the
    VAS (`inconsistent_vas`) put the wrong way round, and the states for which they accepted no
    risk of death (`no_risk`). One inconsistency, or `no_risk` such states, makes them `excluded`.

    Parameters
    ----------
    data : DataFrame
        A row for each valuation, as for `fit_means`.
    instrument : str or Instrument
        The instrument whose states are valued.
    method : str
        "ple" (lottery equivalent) or "sg" (standard gamble).
    no_risk : int
        How many states valued at 1 exclude a respondent.

    Returns
    -------
    DataFrame
        The counts, `excluded` and its `reason`, by respondent.

    Examples
    --------
    >>> rows = qf.valuation.simulate_lottery(seed=1)
    >>> len(qf.valuation.flag_lottery(rows, "sf6d"))
    1020
    """
    if no_risk < 1:
        raise UsageError(f"no_risk must be at least 1, not {no_risk!r}")
    rows = read_valuations(Table(data, NAME), find_instrument(instrument), method)
    return flags(rows, no_risk)


def flags(rows: Valuations, no_risk: int = 3) -> pd.DataFrame:
    numbered = pd.DataFrame({"respondent": rows.respondent, "row": np.arange(len(rows.value))})
    pairs = numbered.merge(numbered, on="respondent")
    better, worse = pairs["row_x"].to_numpy(), pairs["row_y"].to_numpy()
    ordered = _dominates(rows.states[rows.state[better]], rows.states[rows.state[worse]])
    better, worse = better[ordered], worse[ordered]
    counted = {
        "valuations": rows.respondent,
        "dominance_pairs": rows.respondent[better],
        "inconsistent": rows.respondent[better][rows.value[better] < rows.value[worse]],
        "inconsistent_vas": rows.respondent[better][rows.vas[better] < rows.vas[worse]],
        # Full health itself is worth 1 to everyone.
        "no_risk": rows.respondent[(rows.value == 1) & (rows.states[rows.state] > 1).any(axis=1)],
    }
    table = pd.DataFrame(
        {name: np.bincount(who, minlength=len(rows.respondents)) for name, who in counted.items()},
        index=rows.respondents.rename("respondent"),
    )
    grounds = [
        table["inconsistent"] + table["inconsistent_vas"] > 0,
        table["no_risk"] >= no_risk,
    ]
    table["excluded"] = grounds[0] | grounds[1]
    table["reason"] = np.select(grounds, ["inconsistent", "no risk"], "")
    return table


def error_bands(
    data: Any, value_set: str | ValueSet, *, method: str = "ple", limits: Sequence[float] = BANDS
) -> pd.Series[float]:
    """How closely a value set predicts the state means, each weighted by its valuations.

    Gives the mean absolute error, and the percentage of errors below each of `limits`.
    `data` is as for `fit_means`.

    Parameters
    ----------
    data : DataFrame
        Valuations or state means, as for `fit_means`.
    value_set : str or ValueSet
        The set to judge.
    method : str
        "ple" (lottery equivalent) or "sg" (standard gamble).
    limits : list of float
        The sizes of error to count up to.

    Returns
    -------
    Series
        The mean absolute error and the percentages.

    Examples
    --------
    >>> means = pd.read_csv("docs/examples/sf6d_es_means.csv")
    >>> round(float(qf.valuation.error_bands(means, "sf6d-es")["MAE"]), 3)
    0.081
    """
    scored = find_value_set(value_set)
    means = read_means(Table(data, NAME), find_instrument(scored.instrument), method)
    return pd.Series(bands(means, np.asarray(scored.score(means.levels)), limits))


def bands(means: Means, predicted: Floats, limits: Sequence[float] = BANDS) -> dict[str, float]:
    errors = np.abs(means.mean - predicted)
    found = {"MAE": float(np.average(errors, weights=means.n))}
    for limit in limits:
        within = np.average(errors < limit - _TIE, weights=means.n)
        found[f"% within {limit:g}"] = 100 * float(within)
    return found


def compare_methods(data: Any, instrument: str | Instrument) -> pd.DataFrame:
    """Compare two independent samples, one for each `method`, on the states that both valued.

    One row for each state's utility (`measure` is "value") and, where there is one, its VAS,
    which shows whether the samples are alike. `t` and `t_p` are Welch's test; `wilcoxon_p` is the
    rank-sum test with the corrections for ties and continuity. Both are two-sided.

    Parameters
    ----------
    data : DataFrame
        Valuations, with the column method.
    instrument : str or Instrument
        The instrument whose states are valued.

    Returns
    -------
    DataFrame
        A row for each measure and state.

    Examples
    --------
    >>> rows = qf.valuation.simulate_lottery(gamble_respondents=60, seed=1)
    >>> len(qf.valuation.compare_methods(rows, "sf6d"))
    10
    """
    from scipy import stats

    table = Table(data, NAME, ["method"])
    system = find_instrument(instrument)
    samples = [read_valuations(table, system, method) for method in METHODS]
    codes = [to_codes(rows.states)[rows.state] for rows in samples]
    found = []
    for measure in ("value", "vas"):
        for state in np.intersect1d(codes[0], codes[1]):
            ple, sg = (
                pd.Series(getattr(rows, measure)[code == state]).dropna()
                for rows, code in zip(samples, codes, strict=True)
            )
            if min(len(ple), len(sg)) < 2:
                continue
            row = {"measure": measure, "state": state, "n_ple": len(ple), "n_sg": len(sg)}
            row |= {"mean_ple": ple.mean(), "mean_sg": sg.mean()}
            row |= {"median_ple": ple.median(), "median_sg": sg.median()}
            row["t"], row["t_p"] = stats.ttest_ind(ple, sg, equal_var=False)
            row["wilcoxon_p"] = stats.mannwhitneyu(ple, sg, method="asymptotic").pvalue
            found.append(row)
    if not found:
        raise DataError("no state has at least two valuations by each method")
    return pd.DataFrame(found)
