"""Simulated respondents in the design of the Spanish SF-6D study."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from qolfast._core.value_set import value_set as find_value_set
from qolfast._input.instruments import instrument as find_instrument
from qolfast.exceptions import UsageError
from qolfast.valuation._lottery.elicitation import lottery_utility
from qolfast.valuation._noise import beta_ratings, check_respondents, correlated_ranks

if TYPE_CHECKING:
    from qolfast._core.value_set import ValueSet

# The paper's Table II; the seven that two groups valued; and the five of its Table IV.
_STATES = """
    111115 111131 111411 112451 113131 115111 115533 121525 121622 122255 124123 132144 132612
    133322 135242 141314 144411 211213 213615 222222 222332 223534 224152 224635 231424 234243
    235121 242541 243543 245354 311112 314345 322134 325412 325554 331551 333221 333433 333633
    335244 342623 343333 344425 411111 411142 412422 422211 423433 423514 431353 434545 434631
    444245 444544 445125 445354 512522 514224 521641 524345 525311 531435 532113 532454 543152
    543233 545654 612321 615654 621121 623443 632115 634512 641111 641232 643233 644342 645655
"""
_TWICE = (111115, 111131, 111411, 115111, 411111, 641111, 645655)
_COMPARED = (132612, 141314, 222332, 311112, 412422)
_BLOCKS = 17


def _blocks() -> np.ndarray[tuple[int, ...], np.dtype[np.int64]]:
    """Five states for each group, spread over severity: the paper does not list its own."""
    states = sorted([*map(int, _STATES.split()), *_TWICE], key=lambda code: (_severity(code), code))
    return np.array(states).reshape(-1, _BLOCKS).T


def _severity(code: int) -> int:
    return sum(map(int, str(code)))


def simulate_lottery(
    value_set: str | ValueSet = "sf6d-es",
    *,
    respondents: int = 1020,
    gamble_respondents: int = 0,
    no_risk: float = 0.0,
    seed: int | None = None,
) -> pd.DataFrame:
    """Simulate a lottery-equivalent survey in which each state's expected utility is `value_set`'s.

    The `respondents` fall into 17 groups that value five of the study's 78 states each, in steps
    of 0.01 of probability. The share `no_risk` of them accept no risk at all. A further
    `gamble_respondents` value five states by standard gamble, and understate the loss by 40%.
    Columns: respondent, method, state, probability, value, vas.

    Parameters
    ----------
    value_set : str or ValueSet
        The true values.
    respondents : int
        How many to simulate.
    gamble_respondents : int
        The size of the standard-gamble sample.
    no_risk : float
        The share who accept no risk.
    seed : int, optional
        The same seed gives the same result.

    Returns
    -------
    DataFrame
        A row for each valuation.

    Examples
    --------
    >>> len(qf.valuation.simulate_lottery(seed=1))
    5100
    """
    truth = find_value_set(value_set)
    if find_instrument(truth.instrument).name != "sf6d":
        raise UsageError(f"this design values SF-6D states, and {truth.id} is not an SF-6D set")
    check_respondents(respondents)
    check_respondents(gamble_respondents, 0)
    if not 0 <= no_risk <= 1:
        raise UsageError(f"no_risk must be a share from 0 to 1, not {no_risk!r}")
    generator = np.random.default_rng(seed)
    state = np.append(
        _blocks()[np.arange(respondents) % _BLOCKS], np.tile(_COMPARED, gamble_respondents)
    )
    respondent = np.arange(len(state)) // len(_COMPARED)
    ple = respondent < respondents
    utility = np.asarray(truth.score(state))
    if np.abs(utility).max() > 1:
        raise UsageError(f"{truth.id} has utilities outside -1 to 1, which the task cannot give")
    # Precision 18 gives Table II's spread: an sd near 0.2 at a utility of 0.5, and 0.1 at 0.9.
    expected = np.where(ple, (1 + utility) / 2, 1 - 0.6 * (1 - utility))
    chance = beta_ratings(expected, correlated_ranks(generator, respondent, 0.5), 18).round(2)
    chance[ple & (generator.random(respondent[-1] + 1) < no_risk)[respondent]] = 1.0
    vas = beta_ratings((0.4 + utility) / 1.6, correlated_ranks(generator, respondent, 0.8), 12)
    return pd.DataFrame(
        {
            "respondent": respondent + 1,
            "method": np.where(ple, "ple", "sg"),
            "state": state,
            "probability": chance,
            "value": np.where(ple, lottery_utility(chance), chance),
            "vas": np.rint(100 * vas).astype(np.int64),
        }
    )
