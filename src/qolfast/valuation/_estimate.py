"""What an estimator hands to a `Fit`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qolfast._core.doubts import TOO_NARROW
from qolfast._core.scrutiny import Finding
from qolfast.exceptions import FitError

MODEL_BASED = "model-based"
CLUSTERED = "clustered by respondent"
UNCLUSTERED = Finding(
    f"Unclustered errors: {TOO_NARROW}. Fit again with cluster=True (--cluster on the command "
    "line), or use a bootstrap or the jackknife."
)
# With fewer respondents than this for each coefficient, the sandwich's 95% band for twenty states
# misses in over 7% of simulated studies; with 1.3 for each, in 15%. The jackknife's stays near 5%.
_RESPONDENTS_A_COEFFICIENT = 4
_UNDERSTATED = 1.25


@dataclass(frozen=True)
class Estimate:
    """Named parameters, with their covariance and log-likelihood where those exist.

    `notes` and `findings` are about that covariance, and resampling, which replaces it, drops the
    notes and the findings that it is too narrow.
    `influence` has a row for each respondent: to first order, what they add to the parameters.
    """

    names: list[str]
    params: NDArray[np.float64]
    covariance: NDArray[np.float64] | None
    llf: float | None = None
    cov_type: str = MODEL_BASED
    notes: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()
    influence: NDArray[np.float64] | None = None


class Solution(NamedTuple):
    """An estimate, and its parameters when respondent i occurs `counts[i]` times."""

    estimate: Estimate
    refit: Callable[[NDArray[np.intp]], NDArray[np.float64]]


def from_scores(
    names: list[str],
    params: NDArray[np.float64],
    llf: float | None,
    covariance: NDArray[np.float64],
    scores: NDArray[np.float64],
    *,
    weights: NDArray[np.float64] | None,
    cluster: bool,
    units: NDArray[np.float64] | None = None,
) -> Estimate:
    """An estimate from its inverse information and each respondent's unweighted scores.

    `units` takes those to the scale of `params`. Weights are not counts, so they need the sandwich.
    """
    units = np.ones(len(params)) if units is None else units
    influence = (scores if weights is None else scores * weights[:, None]) @ covariance
    cluster = cluster or weights is not None
    if cluster:
        covariance = _sandwich(influence)
    kind = CLUSTERED if cluster else MODEL_BASED
    covariance = covariance * np.outer(units, units)
    return Estimate(names, params, covariance, llf, kind, influence=influence * units)


def too_narrow(estimate: Estimate, gradient: NDArray[np.float64]) -> tuple[Finding, ...]:
    """Why to doubt the errors. `gradient` is the worst state's, in the leading parameters."""
    if estimate.influence is None or estimate.covariance is None:
        return ()
    respondents, used = len(estimate.influence), len(gradient)
    if estimate.cov_type == CLUSTERED and respondents < _RESPONDENTS_A_COEFFICIENT * used:
        text = (
            f"Few respondents: with {respondents:,} for {used} coefficients, clustered "
            f"{TOO_NARROW}. Use the fit's jackknife() (--jackknife on the command line)."
        )
        return (Finding(text),)
    if estimate.cov_type == MODEL_BASED and UNCLUSTERED not in estimate.findings:
        # A random intercept allows for people who value everything lower, not for steeper ones.
        clustered = ((estimate.influence[:, :used] @ gradient) ** 2).sum()
        if clustered > _UNDERSTATED**2 * (gradient @ estimate.covariance[:used, :used] @ gradient):
            return (UNCLUSTERED,)
    return ()


def _sandwich(influence: NDArray[np.float64]) -> NDArray[np.float64]:
    """m/(m - 1) C S'S C, from the m respondents' summed scores S times C."""
    respondents, parameters = influence.shape
    if respondents <= parameters:
        raise FitError(
            f"clustered errors for {parameters} parameters need more respondents than that, "
            f"and there are {respondents}; fit without clustering, and then use the jackknife"
        )
    sandwich: NDArray[np.float64] = influence.T @ influence * (respondents / (respondents - 1))
    return sandwich
