"""Newton's method on a log-likelihood with analytic derivatives.

It stops on the size of the step, not on the gain in likelihood. Under separation the gain fades
while an estimate runs off to infinity, and a general optimiser reports that as success.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from qolfast.exceptions import ConvergenceError

Floats = NDArray[np.float64]

_MAX_STEPS = 200
_STEP_TOLERANCE = 1e-8
_LONGEST_STEP = 2.0
_FLAT = 1e-12  # the least curvature that counts, as a share of the greatest


class Point(NamedTuple):
    params: Floats
    llf: float
    gradient: Floats
    information: Floats

    def covariance(self) -> Floats:
        inverse = np.linalg.inv(self.information)
        return np.asarray((inverse + inverse.T) / 2, dtype=np.float64)


class NoMaximumError(Exception):
    """The search ended at `point`, for a cause that the model has yet to work out."""

    def __init__(self, point: Point) -> None:
        super().__init__(point)
        self.point = point

    def in_general(self, names: Sequence[str]) -> ConvergenceError:
        """The error to raise when the model knows of no more particular cause."""
        if not _finite(self.point):
            return ConvergenceError("did not converge: the likelihood is not finite")
        weights = np.abs(np.linalg.eigh(self.point.information)[1][:, 0])
        loose = [name for name, w in zip(names, weights, strict=True) if w > weights.max() / 3]
        return ConvergenceError(
            f"did not converge: the likelihood has no maximum in {', '.join(loose)}, "
            "so the data are too few for this model"
        )


def maximise(evaluate: Callable[[Floats], Point], start: Floats) -> Point:
    """The maximum, at which the information is positive definite; or NoMaximumError."""
    with np.errstate(all="ignore"):
        point = evaluate(start)
        for _ in range(_MAX_STEPS if _finite(point) else 0):
            step, concave = _direction(point)
            length, gain = np.abs(step).max(), step @ point.gradient
            if concave and length < _STEP_TOLERANCE:
                return point
            if not concave and gain < 1e-9:
                break
            step *= min(1.0, _LONGEST_STEP / length)
            # Near the top, rounding in the likelihood exceeds the gain that a step can show.
            slack = 1e-3 if concave and gain < 1e-3 else 0.0
            for _ in range(30):
                trial = evaluate(point.params + step)
                if _finite(trial) and trial.llf >= point.llf - slack:
                    break
                step /= 2
            else:
                break
            point = trial
    raise NoMaximumError(point)


def _finite(point: Point) -> bool:
    return bool(np.isfinite(point.llf + point.gradient.sum() + point.information.sum()))


def _direction(point: Point) -> tuple[Floats, bool]:
    """An uphill step, and whether the likelihood curves down in every direction."""
    information = point.information
    factor, failed = lapack.dpotrf(information)
    if not failed and lapack.dpocon(factor, np.abs(information).sum(axis=0).max())[0] > _FLAT:
        return lapack.dpotrs(factor, point.gradient)[0], True
    values, vectors = np.linalg.eigh(information)
    values = np.maximum(np.abs(values), _FLAT * max(np.abs(values).max(), 1.0))
    return vectors @ (point.gradient @ vectors / values), False
