"""What an estimator hands to a `Fit`."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qolfast.exceptions import FitError

MODEL_BASED = "model-based"
CLUSTERED = "clustered by respondent"


@dataclass(frozen=True)
class Estimate:
    """Named parameters, with their covariance and log-likelihood where those exist.

    `notes` are about that covariance, so a bootstrap, which replaces it, drops them.
    """

    names: list[str]
    params: NDArray[np.float64]
    covariance: NDArray[np.float64] | None
    llf: float | None = None
    cov_type: str = MODEL_BASED
    notes: tuple[str, ...] = ()


def clustered(covariance: NDArray[np.float64], scores: NDArray[np.float64]) -> NDArray[np.float64]:
    """The sandwich m/(m - 1) C S'S C, from the m respondents' summed scores S."""
    respondents, parameters = scores.shape
    if respondents <= parameters:
        raise FitError(
            f"clustered errors for {parameters} parameters need more respondents than that, "
            f"and there are {respondents}"
        )
    influence = scores @ covariance
    sandwich: NDArray[np.float64] = influence.T @ influence * (respondents / (respondents - 1))
    return sandwich
