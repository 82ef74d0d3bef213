"""Simulated respondents in the design of the Japanese HUI3 study."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qolfast._core.value_set import value_set as find_value_set
from qolfast._input.codes import to_codes
from qolfast._input.instruments import instrument as find_instrument
from qolfast.exceptions import UsageError
from qolfast.valuation._mauf.function import Function
from qolfast.valuation._mauf.groups import ANCHORS, DEAD, PITS, Floats
from qolfast.valuation._noise import check_respondents, correlated_ranks

if TYPE_CHECKING:
    from qolfast._core.value_set import ValueSet

_HUI3 = find_instrument("hui3")
# From the paper: the markers, the groups' exponents, and Table 2's anchors as dead on pits' scale.
_MARKERS = ((2, 1, 1, 1, 1, 1, 1, 3), (2, 1, 1, 3, 1, 2, 1, 3), (2, 1, 1, 1, 1, 2, 3, 5))
_EXPONENTS = np.array([0.7467, 0.8437])
_DEAD_A, _DEAD_B = 0.315, -0.113 / (1 - 0.113)
_OTHER_STATES = 50


def _other_states() -> NDArray[np.int8]:
    """Mostly mild states of two to four problems: the paper does not list its own 50."""
    states: list[tuple[int, ...]] = []
    for i in range(_OTHER_STATES):
        state = [1] * len(_HUI3.levels)
        for problem in range(2 + i % 3):
            state[(i + problem * (1, 3, 5, 7)[i // 8 % 4]) % 8] = 2 + (i // 5 + problem) % (
                1 + i % 4
            )
        states.append(tuple(state))
    return np.array(states, dtype=np.int8)


def _scatter(centre: Floats, ranks: Floats, reach: float) -> Floats:
    """Ratings between 0 and 1 that are symmetric, so that their trimmed mean is `centre`."""
    room = np.minimum(0.9 * np.minimum(centre, 1 - centre), reach)
    return np.asarray(centre + room * (2 * ranks - 1))


def simulate_mauf(
    value_set: str | ValueSet = "hui3-jp",
    *,
    respondents: int | None = None,
    direct: bool = False,
    seed: int | None = None,
) -> pd.DataFrame:
    """Simulate an HUI3 preference survey whose population has the function `value_set`.

    Everyone rates dead, pits and the three markers by VAS and standard gamble. In the modelling
    survey (774 respondents by default) each also rates every level of two dimensions, and four of
    50 other states, by VAS. In the `direct` survey (263) each values ten of those 50 both ways.
    Columns: respondent, state, vas, sg.

    Parameters
    ----------
    value_set : str or ValueSet
        The true values.
    respondents : int
        How many to simulate.
    direct : bool
        Whether to simulate the direct survey.
    seed : int, optional
        The same seed gives the same result.

    Returns
    -------
    DataFrame
        A row for each respondent and state.

    Examples
    --------
    >>> qf.valuation.simulate_mauf(seed=1).respondent.nunique()
    774
    """
    truth = find_value_set(value_set)
    if find_instrument(truth.instrument).name != _HUI3.name:
        raise UsageError(f"this design values HUI3 states, and {truth.id} is not an HUI3 set")
    respondents = (263 if direct else 774) if respondents is None else respondents
    check_respondents(respondents)
    generator = np.random.default_rng(seed)
    singles = Function(_HUI3).single_states()
    levels = np.vstack([_HUI3.levels, _HUI3.levels, _MARKERS, _other_states(), singles])
    scores = np.asarray(truth.score(levels))
    utility = (scores - scores[PITS]) / (1 - scores[PITS])
    dead = utility[DEAD] = -scores[PITS] / (1 - scores[PITS])
    if not -1 < dead < 0.8 or utility[2:].min() < 0:
        raise UsageError(f"{truth.id} puts dead or another state outside this design's scales")
    # The groups' own places for dead, mixed in the share that gives the population's.
    dead_a, dead_b = max(_DEAD_A, dead + 0.12), min(_DEAD_B, dead - 0.12)
    group = (generator.random(respondents) > (dead - dead_b) / (dead_a - dead_b)).astype(np.intp)
    by_group = np.stack([utility, (utility - dead_b) / (1 - dead_b)])
    by_group[:, DEAD] = dead_a, 0.0

    def choose(count: int, among: int) -> NDArray[np.bool_]:
        return np.asarray(generator.random((respondents, among)).argsort(axis=1) < count)

    common = 2 + len(_MARKERS)
    asked = np.hstack(
        [
            choose(common, common),
            choose(10 if direct else 4, _OTHER_STATES),
            choose(0 if direct else 2, len(_HUI3.levels))[:, singles.argmax(axis=1)],
        ]
    )
    respondent, state = np.nonzero(asked)
    centre = by_group[group[respondent], state]
    values = centre ** (1 / _EXPONENTS[group[respondent]])
    vas = np.rint(100 * _scatter(values, correlated_ranks(generator, respondent, 0.5), 0.25))
    sg = _scatter(centre, correlated_ranks(generator, respondent, 0.5), 0.3).round(2)
    lower_anchor = state == np.where(group[respondent], DEAD, PITS)
    return pd.DataFrame(
        {
            "respondent": respondent + 1,
            "state": np.array([*ANCHORS, *map(str, to_codes(levels[2:].astype(np.int8)))])[state],
            "vas": np.where(lower_anchor, 0, vas.clip(1)).astype(np.int64),
            "sg": np.where(~lower_anchor & (direct | (state < common)), sg, np.nan),
        }
    )
