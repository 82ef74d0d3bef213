"""A simulated study with EQ-VT's design."""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qolfast._core.value_set import value_set as find_value_set
from qolfast._input.codes import to_codes
from qolfast._input.instruments import Instrument
from qolfast._input.numbering import require_levels_from_best
from qolfast.exceptions import UsageError
from qolfast.valuation._table import STUDY

if TYPE_CHECKING:
    from qolfast._core.value_set import ValueSet

_TTO_BLOCKS, _MODERATE, _DCE_BLOCKS, _PAIRS = 10, 8, 28, 7
_FLAGGED_SHARE = 712 / 10_140  # as in the Danish study
_INTERVIEWERS = 13


class Simulated(NamedTuple):
    """A simulated study's three tables."""

    tto: pd.DataFrame
    dce: pd.DataFrame
    interviews: pd.DataFrame


def simulate_eqvt(
    respondents: int = 1014,
    *,
    seed: int | None = None,
    value_set: str | ValueSet = "eq5d5l-dk",
    sigma: tuple[float, float] = (0.15, 0.6),
    sigma_u: float = 0.0,
    theta: float = 0.25,
    recorded: bool = True,
) -> Simulated:
    """Simulate ten cTTO tasks and seven choices a respondent, and return `(tto, dce, interviews)`.

    The blocks have the shape of EQ-VT's but are not EuroQol's: 86 states in ten blocks of one
    mild state, eight moderate ones and the worst, and 196 pairs in 28 blocks.

    Parameters
    ----------
    respondents : int
        How many were interviewed.
    seed : int, optional
        The same seed gives the same answers. The blocks are the same for every seed.
    value_set : str or ValueSet
        The true values.
    sigma : pair of float
        The cTTO errors' standard deviation at full health and in the worst state. In between, its
        log is linear in the state's value.
    sigma_u : float
        The standard deviation of a respondent's own shift in all cTTO values.
    theta : float
        The scale of the choices' logistic errors.
    recorded : bool
        Whether to round values to 0.05 and cap them at 1, as the task does. Without it they follow
        the fitted models exactly. Either way they stop at -1.

    Returns
    -------
    tuple of DataFrame
        The cTTO, DCE and interview tables.

    Examples
    --------
    >>> tto, dce, interviews = qf.valuation.simulate_eqvt(200, seed=1)
    >>> len(tto), len(dce), len(interviews)
    (2000, 1400, 200)
    """

    if not isinstance(respondents, int | np.integer) or respondents < 1:
        raise UsageError(f"respondents must be a whole number above 0, not {respondents!r}")
    if not (min(sigma) > 0 and theta > 0 and sigma_u >= 0):
        raise UsageError("sigma and theta must be above 0, and sigma_u at least 0")
    truth = find_value_set(value_set)
    blocks, pairs = _design(require_levels_from_best(truth.instrument, STUDY))
    random = np.random.default_rng(seed)
    respondent = np.arange(1, respondents + 1)

    def dealt(design: NDArray[np.int64]) -> Any:
        """A random block for each respondent, with its tasks in random order."""
        block = random.permutation(np.arange(respondents) % len(design))
        order = random.permuted(np.tile(np.arange(design.shape[1]), (respondents, 1)), axis=1)
        return design[block[:, None], order]

    def utility(codes: NDArray[np.int64]) -> Any:
        return np.reshape(truth.score(codes.ravel()), codes.shape)

    states = dealt(blocks)
    value = utility(states)
    severity = (1 - value) / (1 - utility(blocks[0, -1:]))
    value = value + random.normal(size=value.shape) * sigma[0] * (sigma[1] / sigma[0]) ** severity
    value = np.maximum(value + sigma_u * random.normal(size=(respondents, 1)), -1)
    if recorded:
        value = np.minimum(np.round(value * 20) / 20, 1) + 0.0
    tto = {
        "respondent": respondent.repeat(states.shape[1]),
        "state": states.ravel(),
        "value": value.ravel(),
        "flagged": random.random(states.size) < _FLAGGED_SHARE,
    }

    left, right = random.permuted(dealt(pairs).reshape(-1, 2), axis=1).T
    prefers_left = utility(left) - utility(right) > random.logistic(0, theta, len(left))
    dce = {
        "respondent": respondent.repeat(_PAIRS),
        "state_a": left,
        "state_b": right,
        "choice": np.where(prefers_left, "A", "B"),
    }
    interviews = {
        "respondent": respondent,
        "interviewer": random.integers(1, _INTERVIEWERS + 1, respondents),
        "wtd_explained": random.random(respondents) > 0.02,
        "example_seconds": random.lognormal(np.log(360), 0.35, respondents).astype(int),
        "task_seconds": random.lognormal(np.log(620), 0.35, respondents).astype(int),
    }
    return Simulated(pd.DataFrame(tto), pd.DataFrame(dce), pd.DataFrame(interviews))


@lru_cache(maxsize=4)
def _design(instrument: Instrument) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """State codes: the cTTO blocks (block, task) and the DCE blocks (block, task, side)."""
    if instrument.count < 3**5:
        raise UsageError(f"{instrument.name} has too few states for EQ-VT's design")
    random = np.random.default_rng(0)
    worst = np.array(instrument.levels)

    def drawn() -> NDArray[np.int64]:
        return random.integers(1, worst + 1, (20_000, len(worst)))

    mild = to_codes((1 + np.eye(len(worst))).astype(np.int8))
    bottom = to_codes(worst[None].astype(np.int8))
    pool = drawn()
    pool = pd.unique(to_codes(pool[pool.sum(axis=1) > len(worst) + 1].astype(np.int8)))
    moderate = pool[pool != bottom[0]][: _TTO_BLOCKS * _MODERATE].reshape(_TTO_BLOCKS, -1)
    blocks = np.column_stack([np.resize(mild, _TTO_BLOCKS), moderate, bottom.repeat(_TTO_BLOCKS)])

    # Neither state of a pair dominates the other, and their level sums are close.
    a, b = drawn(), drawn()
    fair = (a < b).any(axis=1) & (a > b).any(axis=1) & (np.abs((a - b).sum(axis=1)) <= 3)
    codes = np.sort([to_codes(side[fair].astype(np.int8)) for side in (a, b)], axis=0).T
    pairs = pd.DataFrame(codes).drop_duplicates().to_numpy()[: _DCE_BLOCKS * _PAIRS]
    return blocks, pairs.reshape(_DCE_BLOCKS, _PAIRS, 2)
