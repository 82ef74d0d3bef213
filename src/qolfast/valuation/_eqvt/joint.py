"""One likelihood over cTTO answers, choices or both, which share their coefficients."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag

from qolfast.exceptions import ConvergenceError, IdentificationError, SeparationError
from qolfast.valuation._design import check_identified
from qolfast.valuation._eqvt.likelihoods import CensoredNormal, Floats, Likelihood, Logistic
from qolfast.valuation._eqvt.newton import NoMaximumError, Point, maximise
from qolfast.valuation._eqvt.proportional import Proportional
from qolfast.valuation._eqvt.separation import CENSORED, UNANIMOUS, check_separation
from qolfast.valuation._estimate import Estimate, from_scores
from qolfast.valuation._sample import Sample


class Joint:
    """The parameters are the shared coefficients, then those of log sigma, then of log theta.

    `units` turns the parameters that the search works with into those that are reported. With
    a `shape`, the search and the report have its parameters in place of the shared coefficients.
    """

    def __init__(
        self,
        ctto: CensoredNormal | None,
        dce: Logistic | None,
        names: Sequence[str],
        units: Floats,
        sample: Sample,
        shape: Proportional | None = None,
    ) -> None:
        self._ctto, self._dce = ctto, dce
        self._names, self._units, self._shape = list(names), units, shape
        self._respondents, self._weights = len(sample), sample.weights
        self._parts: list[tuple[Likelihood, slice]] = []
        for part in filter(None, (ctto, dce)):
            self._shared = slice(part.matrix.shape[1])
            start = self._parts[-1][1].stop if self._parts else self._shared.stop
            self._parts.append((part, slice(start, start + part.scale_matrix.shape[1])))
        totals = [part.totals(self._weights) for part, _ in self._parts]
        start, self._reported = self._start(totals), self._names
        if shape:
            rest = slice(self._shared.stop, None)
            start = np.append(shape.start(start[self._shared]), start[rest])
            self._reported = shape.parameters + self._names[rest]
            self._units = np.append(np.ones(len(shape.parameters)), units[rest])
        self._top = self._maximise(totals, start)

    def estimate(self, *, cluster: bool) -> Estimate:
        top = self._top
        params = self._expanded(top.params)
        scores = np.zeros((self._respondents, len(params)))
        for part, own in self._parts:
            shared, scores[:, own] = part.scores(params[self._shared], params[own], len(scores))
            scores[:, self._shared] += shared
        return from_scores(
            self._reported,
            top.params * self._units,
            top.llf,
            top.covariance(),
            scores @ self._jacobian(self._shape, top.params) if self._shape else scores,
            weights=self._weights,
            cluster=cluster,
            units=self._units,
        )

    def refit(self, counts: NDArray[np.intp]) -> Floats:
        weights = counts.astype(np.float64)
        if self._weights is not None:
            weights *= self._weights
        totals = [part.totals(weights) for part, _ in self._parts]
        return self._maximise(totals, self._top.params).params * self._units

    def _expanded(self, params: Floats) -> Floats:
        if not self._shape:
            return params
        return np.append(self._shape.slopes(params), params[len(self._shape.parameters) :])

    @staticmethod
    def _jacobian(shape: Proportional, params: Floats) -> Floats:
        rest = np.eye(len(params) - len(shape.parameters))
        return np.asarray(block_diag(shape.jacobian(params), rest))

    def _evaluate(self, totals: list[Floats], params: Floats) -> Point:
        point = self._linear(totals, self._expanded(params))
        if not self._shape:
            return point
        jacobian, size = self._jacobian(self._shape, params), len(self._shape.parameters)
        information = jacobian.T @ point.information @ jacobian
        information[:size, :size] -= self._shape.curvature(point.gradient)
        return Point(params, point.llf, point.gradient @ jacobian, information)

    def indices(self, which: Likelihood) -> tuple[Floats, Floats]:
        """The fitted mean and scale of each group of one part."""
        own, params = dict(self._parts)[which], self._expanded(self._top.params)
        return which.matrix @ params[self._shared], np.exp(which.scale_matrix @ params[own])

    def _start(self, totals: list[Floats]) -> Floats:
        start = np.zeros(len(self._names))
        if self._ctto:
            start[self._shared], start[self._shared.stop] = self._ctto.start(totals[0])
            if self._dce:
                # A logistic scale is of the order of the cTTO errors' in published studies.
                start[self._parts[1][1].start] = -1.0
        return start

    def _linear(self, totals: list[Floats], params: Floats) -> Point:
        shared, llf = self._shared, 0.0
        gradient, hessian = np.zeros(len(params)), np.zeros((len(params), len(params)))
        for (part, own), total in zip(self._parts, totals, strict=True):
            x, z = part.matrix, part.scale_matrix
            value, m, s, mm, ms, ss = part.terms(x @ params[shared], z @ params[own], total)
            llf += value.sum()
            gradient[shared] += m @ x
            gradient[own] = s @ z
            hessian[shared, shared] += (x.T * mm) @ x
            hessian[own, shared] = (z.T * ms) @ x
            hessian[shared, own] = hessian[own, shared].T
            hessian[own, own] = (z.T * ss) @ z
        return Point(params, float(llf), gradient, -hessian)

    def _maximise(self, totals: list[Floats], start: Floats) -> Point:
        try:
            return maximise(partial(self._evaluate, totals), start)
        except NoMaximumError as failure:
            self._check_design(totals)
            self._check_scales(totals, self._expanded(failure.point.params))
            raise failure.in_general(self._reported) from None

    def _check_design(self, totals: list[Floats]) -> None:
        """Raise if the states and answers leave a coefficient unidentified or infinite."""
        names = self._names[self._shared]
        pulls, scales = [], []
        for (part, own), total in zip(self._parts, totals, strict=True):
            up, down = part.pulls(total)
            pulls += [part.matrix[up], -part.matrix[down]]
            scales.append((part.scale_matrix[up | down], self._names[own], _rows(part)))
        rows = " and ".join(_rows(part) for part, _ in self._parts)
        check_identified(np.vstack(pulls), names, rows)
        for matrix, scale_names, rows in scales:
            if scale_names:
                check_identified(matrix, scale_names, rows)
        causes = [CENSORED] * bool(self._ctto) + [UNANIMOUS] * bool(self._dce)
        check_separation(np.vstack(pulls), names, " and ".join(causes))

    def _check_scales(self, totals: list[Floats], params: Floats) -> None:
        """Raise if the search was taking sigma or theta to 0 or to infinity."""
        log_scales = [part.scale_matrix @ params[own] for part, own in self._parts]
        if self._ctto and log_scales[0].min() < -7:
            row = self._ctto.matrix[log_scales[0].argmin()]
            levels = [n for n, x in zip(self._names, row, strict=False) if x and n != "constant"]
            raise ConvergenceError(
                "did not converge: sigma tends to 0, because the cTTO values do not vary about "
                f"the model (as in the state with {', '.join(levels) or 'no problems'})"
            )
        if not (self._ctto and self._dce):
            return
        ranks = [np.linalg.matrix_rank(part.matrix) for part, _ in self._parts]
        if sum(ranks) == self._shared.stop:
            raise IdentificationError(
                "not identified: theta, because the cTTO states and the DCE pairs share no level"
            )
        lead = (totals[1][0] - totals[1][1]) * (self._dce.matrix @ params[self._shared])
        if log_scales[1].max() < -4:
            raise SeparationError(
                "separation: theta tends to 0, because the coefficients predict every choice"
            )
        if log_scales[1].min() > 4 and lead.sum() <= 0:
            raise ConvergenceError(
                "did not converge: theta tends to infinity, because the choices do not favour the "
                "states with the higher cTTO values; `choice` must name the better state"
            )


def _rows(part: Likelihood) -> str:
    return "cTTO states" if isinstance(part, CensoredNormal) else "DCE pairs"
