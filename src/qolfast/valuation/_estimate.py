"""What an estimator hands to a `Fit`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qolfast._core.scrutiny import Finding
from qolfast.exceptions import FitError

MODEL_BASED = "model-based"
CLUSTERED = "clustered by respondent"


@dataclass(frozen=True)
class Estimate:
    """Named parameters, with their covariance and log-likelihood where those exist.

    `notes` and `findings` are about that covariance, so a bootstrap, which replaces it, drops them.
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


def _sandwich(influence: NDArray[np.float64]) -> NDArray[np.float64]:
    """m/(m - 1) C S'S C, from the m respondents' summed scores S times C."""
    respondents, parameters = influence.shape
    if respondents <= parameters:
        raise FitError(
            f"clustered errors for {parameters} parameters need more respondents than that, "
            f"and there are {respondents}"
        )
    sandwich: NDArray[np.float64] = influence.T @ influence * (respondents / (respondents - 1))
    return sandwich
