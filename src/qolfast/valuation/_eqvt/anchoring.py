"""Put a conditional logit's latent coefficients on the scale where dead is 0."""

from __future__ import annotations

import dataclasses
import math
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from qolfast.exceptions import FitError, UsageError
from qolfast.valuation._design import Design
from qolfast.valuation._eqvt.answers import Floats, Indices
from qolfast.valuation._estimate import Estimate
from qolfast.valuation._fit import Fit

if TYPE_CHECKING:
    from qolfast._core.value_set import ValueSet

_LATENT = (
    "Choices alone do not place dead: the coefficients are on a latent scale, and the value set "
    "puts the worst state at 0. For QALYs, anchor the fit with theta or worst."
)
_REVERSED = (
    "the choices rank the worst state above full health; `choice` must name the better state"
)


class LatentFit(Fit):
    """A conditional logit that was given no anchor."""

    def value_set(self, id: str | None = None, **details: Any) -> ValueSet:
        """The fitted value set, scaled from 1 for full health to 0 for the worst state."""
        warnings.warn(_LATENT, stacklevel=2)
        return super().value_set(id, **details)


class Anchor:
    """Multiplies the coefficients by theta, or by what gives the worst state its utility."""

    def __init__(self, design: Design, theta: float | Fit | None, worst: float | None) -> None:
        if theta is not None and worst is not None:
            raise UsageError("give theta or worst, not both")
        if isinstance(theta, Fit):
            if "log_theta" not in theta.params:
                raise UsageError(f"theta must come from a hybrid fit, not from {theta!r}")
            theta = math.exp(theta.params["log_theta"])
        if theta is not None and not 0 < theta < math.inf:
            raise UsageError(f"theta must be above 0, not {theta!r}")
        if worst is not None and not -math.inf < worst < 1:
            raise UsageError(f"worst must be a utility below 1, not {worst!r}")
        self.latent = theta is None and worst is None
        self._design, self._theta, self._worst = design, theta, worst
        self._shared = slice(len(design.names))
        self._worst_row = design.matrix(np.array([design.instrument.levels]))[0]

    def _loss(self, params: Floats) -> float:
        """The worst state's disutility."""
        loss = float(self._worst_row @ params[self._shared])
        if loss <= 0:
            raise FitError(_REVERSED)
        return loss

    def _factor(self, params: Floats) -> float:
        if self._worst is None:
            return self._theta or 1.0
        return (1 - self._worst) / self._loss(params)

    def _scaled(self, params: Floats) -> Floats:
        scaled = params.copy()
        scaled[self._shared] *= self._factor(params)
        return scaled

    def refit(self, latent: Callable[[Indices], Floats], counts: Indices) -> Floats:
        return self._scaled(latent(counts))

    def estimate(self, latent: Estimate) -> Estimate:
        params, shared = latent.params, self._shared
        jacobian = np.eye(len(params))
        if self._worst is not None:
            jacobian[shared, shared] -= np.outer(params[shared], self._worst_row) / self._loss(
                params
            )
        jacobian[shared] *= self._factor(params)
        covariance = jacobian @ np.asarray(latent.covariance) @ jacobian.T
        influence = np.asarray(latent.influence) @ jacobian.T
        return dataclasses.replace(
            latent, params=self._scaled(params), covariance=covariance, influence=influence
        )

    def model(self, params: Floats) -> dict[str, Any]:
        return self._design.model(params / self._loss(params) if self.latent else params)

    def predict(self, levels: NDArray[np.int8], params: Floats) -> Floats:
        """Latent coefficients are scaled as in `model`, whichever way they rank the states."""
        span = abs(self._worst_row @ params[self._shared]) if self.latent else 1.0
        return self._design.predict(levels, params / span)

    def notes(self, params: Floats) -> list[str]:
        if self._theta is not None:
            notes = [f"Anchored by theta = {self._theta:.4f}, which is taken as known."]
        elif self._worst is not None:
            notes = [f"Anchored by the worst state = {self._worst:g}, which is taken as known."]
        else:
            notes = [_LATENT]
        if self._worst_row @ params[self._shared] <= 0:
            notes.append(f"Check the data: {_REVERSED}.")
        return notes
