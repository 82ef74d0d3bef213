"""Simulated ratings that stay on their scale, agree within a respondent and keep their mean."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaincinv, ndtr

from qolfast.exceptions import UsageError


def check_respondents(respondents: int, least: int = 1) -> None:
    if not isinstance(respondents, int | np.integer) or respondents < least:
        raise UsageError(f"respondents must be a whole number from {least}, not {respondents!r}")


def correlated_ranks(
    generator: np.random.Generator, respondent: NDArray[np.intp], correlation: float
) -> NDArray[np.float64]:
    """A uniform number for each row, from normals that correlate within a respondent."""
    shared = generator.standard_normal(respondent.max(initial=0) + 1)[respondent]
    own = generator.standard_normal(len(respondent))
    return np.asarray(ndtr(np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * own))


def beta_ratings(
    mean: NDArray[np.float64], ranks: NDArray[np.float64], precision: float
) -> NDArray[np.float64]:
    """Ratings from 0 to 1 with the variance mean (1 - mean)/(1 + precision).

    Clipped normal errors would move the mean near either end, and so hide a biased estimator.
    """
    inside = mean.clip(1e-9, 1 - 1e-9)
    return np.asarray(betaincinv(precision * inside, precision * (1 - inside), ranks))
