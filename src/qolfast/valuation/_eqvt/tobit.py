"""The Tobit model with a normal random intercept, by adaptive Gauss-Hermite quadrature.

Write the intercept as sigma_u t, with t standard normal. Given t this is a plain Tobit model with
one more regressor, t. A respondent's gradient is the posterior mean of that model's gradient, and
their Hessian the posterior mean of its Hessian plus the posterior variance of its gradient.
The search runs over b, sigma_u and log sigma_e. The likelihood is even in sigma_u, so 0 is an
ordinary point of it and needs no bound.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qolfast.exceptions import ConvergenceError
from qolfast.valuation._design import check_identified
from qolfast.valuation._eqvt.likelihoods import (
    LOG_ROOT_2PI,
    Floats,
    Indices,
    log_tail,
    through_ratio,
)
from qolfast.valuation._eqvt.newton import NoMaximumError, Point, maximise
from qolfast.valuation._eqvt.separation import CENSORED, check_separation
from qolfast.valuation._estimate import Estimate, from_scores
from qolfast.valuation._random_intercept import RandomIntercept

_NODES = (12, 24, 48, 96, 192)
_QUADRATURE_TOLERANCE = 1e-6  # of any parameter, between one number of nodes and the next


@cache
def _rule(nodes: int) -> tuple[Floats, Floats]:
    """Nodes x and log weights w: the integral of f is about the sum of exp(w) f(x)."""
    x, weights = np.polynomial.hermite_e.hermegauss(nodes)
    return x, np.log(weights) + x * x / 2


class _Respondents:
    """Some respondents' answers, with the exact ones apart from the censored."""

    def __init__(self, x: Floats, y: Floats, side: Floats, respondent: Indices) -> None:
        self.numbers, owner = np.unique(respondent, return_inverse=True)
        members = sparse.csc_array((np.ones(len(y)), (owner, np.arange(len(y)))))
        exact = side == 0
        self._x, self._y, self._owner = x[exact], y[exact], owner[exact]
        self._members = members[:, exact].tocsr()
        self._count = np.bincount(self._owner, minlength=len(self.numbers))[:, None]
        self._x_sum = self._members @ self._x
        self._tail_x, self._limit, self._tail_owner = x[~exact], y[~exact], owner[~exact]
        self._side, self._tail_members = side[~exact, None], members[:, ~exact].tocsr()

    def _tails(self, params: Floats, t: Floats) -> Floats:
        """The six terms of each censored answer at each of its respondent's values of t."""
        rate = self._side * np.exp(-params[-1])
        gap = (self._tail_x @ params[:-2] - self._limit)[:, None]
        z = (gap + params[-2] * t[self._tail_owner]) * rate
        return through_ratio(z, rate, *log_tail(z))

    def _posterior(self, params: Floats, total: Floats) -> tuple[Floats, Floats]:
        """The mode of each respondent's t, and the spread that the curvature there implies."""
        sigma_u, precision = params[-2], np.exp(-2 * params[-1])
        base = 1 + self._count * sigma_u**2 * precision
        centre = sigma_u * total * precision / base
        mode = centre
        for _ in range(50):
            tails = self._tails(params, mode)
            curvature = base - sigma_u**2 * (self._tail_members @ tails[3])
            step = (base * (centre - mode) + sigma_u * (self._tail_members @ tails[1])) / curvature
            mode = mode + step
            if not np.abs(step).max() > 1e-4:
                break
        return mode, curvature**-0.5

    def evaluate(self, params: Floats, counts: Floats, nodes: int) -> tuple[float, Floats, Floats]:
        """The log-likelihood and Hessian, weighted by `counts`, and each respondent's gradient."""
        sigma_u, log_sigma, precision = params[-2], params[-1], np.exp(-2 * params[-1])
        count, x_sum, tail_x = self._count, self._x_sum, self._tail_x
        residual = self._y - self._x @ params[:-2]
        total, squares = (self._members @ r[:, None] for r in (residual, residual**2))
        moment = self._members @ (self._x * residual[:, None])

        # Uncensored, the posterior is normal and each integrand a quartic: 3 nodes are exact.
        abscissa, log_weight = _rule(nodes if len(tail_x) else 3)
        mode, spread = self._posterior(params, total)
        t = mode + spread * abscissa
        u = sigma_u * t
        tails = self._tails(params, t)
        value, m, s, mm, ms, ss = (self._tail_members @ term for term in tails)
        excess = (total - count * u) * precision
        misfit = squares * precision - u * (total * precision + excess)
        value += log_weight - t * t / 2 - misfit / 2
        peak = value.max(axis=1, keepdims=True)
        posterior = np.exp(value - peak)
        mass = posterior.sum(axis=1, keepdims=True)
        posterior /= mass
        llf = peak + np.log(mass * spread) - count * log_sigma - (count + 1) * LOG_ROOT_2PI

        gradients = np.empty((*t.shape, len(params)))
        gradients[..., :-2] = (moment[:, None] - u[..., None] * x_sum[:, None]) * precision
        spread_out = (tails[1][..., None] * tail_x[:, None]).reshape(
            len(tail_x), t.shape[1] * x_sum.shape[1]
        )
        gradients[..., :-2] += (self._tail_members @ spread_out).reshape(*t.shape, -1)
        gradients[..., -2] = (m + excess) * t
        gradients[..., -1] = s + misfit - count
        scores = np.einsum("iq,iqp->ip", posterior, gradients)

        weight = posterior * counts[:, None]
        tail_weight, weighted_t = weight[self._tail_owner], (weight * t).sum(axis=1)
        bend = tail_weight * tails[3]
        hessian = np.zeros((len(params), len(params)))
        hessian[:-2, :-2] = (tail_x.T * bend.sum(axis=1)) @ tail_x
        hessian[:-2, :-2] -= (self._x.T * (counts[self._owner] * precision)) @ self._x
        hessian[-2, :-2] = (bend * t[self._tail_owner]).sum(axis=1) @ tail_x
        hessian[-2, :-2] -= weighted_t @ x_sum * precision
        hessian[-1, :-2] = (tail_weight * tails[4]).sum(axis=1) @ tail_x
        hessian[-1, :-2] -= 2 * precision * (counts @ moment - sigma_u * weighted_t @ x_sum)
        hessian[-2, -2] = (weight * (mm - count * precision) * t * t).sum()
        hessian[-1, -2] = (weight * (ms - 2 * excess) * t).sum()
        hessian[-1, -1] = (weight * (ss - 2 * misfit)).sum()
        hessian = np.tril(hessian) + np.tril(hessian, -1).T
        gradients -= scores[:, None]
        gradients *= np.sqrt(weight)[..., None]
        deviations = gradients.reshape(-1, len(params))
        return float(counts @ llf[:, 0]), hessian + deviations.T @ deviations, scores


class RandomTobit:
    """`side` marks censored answers as in `Valuations.censored`. Reports b, sigma_u, sigma_e."""

    def __init__(
        self,
        x: Floats,
        y: Floats,
        side: Floats,
        respondent: Indices,
        names: Sequence[str],
        weights: Floats | None = None,
    ) -> None:
        self._x, self._side, self._respondent = x, side, respondent
        self._names = [*names, "sigma_u", "sigma_e"]
        touched = np.bincount(respondent, side != 0) > 0
        self._blocks = [
            _Respondents(x[rows], y[rows], side[rows], respondent[rows])
            for rows in (touched[respondent], ~touched[respondent])
            if rows.any()
        ]
        self._weights = weights
        self._everyone = np.ones(len(touched)) if weights is None else weights
        if side.all():
            self._check_design(self._everyone)
        linear = RandomIntercept(x, y, respondent, names, weights=weights)
        start = linear.refit(np.ones(len(touched), dtype=np.intp))
        start[-2:] = max(start[-2], start[-1] / 4), np.log(start[-1])
        self._nodes = _NODES[0]
        self._top = self._maximise(self._everyone, start, self._nodes)
        for nodes in _NODES[1:]:
            rough, self._top = self._top, self._maximise(self._everyone, self._top.params, nodes)
            if np.abs(rough.params - self._top.params).max() < _QUADRATURE_TOLERANCE:
                return
            self._nodes = nodes
        raise ConvergenceError(
            f"did not converge: {self._nodes} quadrature nodes are too few, because respondents "
            "differ far more between them than within, and many answers are censored"
        )

    def estimate(self, *, cluster: bool) -> Estimate:
        params = self._top.params
        scores = np.empty((len(self._everyone), len(params)))
        for block in self._blocks:
            own = self._everyone[block.numbers]
            scores[block.numbers] = block.evaluate(params, own, self._nodes)[2]
        units = np.ones(len(params))
        units[-2:] = np.copysign(1, params[-2]), np.exp(params[-1])
        return from_scores(
            self._names,
            _reported(params),
            self._top.llf,
            self._top.covariance(),
            scores,
            weights=self._weights,
            cluster=cluster,
            units=units,
        )

    def refit(self, counts: NDArray[np.intp]) -> Floats:
        start = self._top.params.copy()
        # At sigma_u = 0 the gradient in it vanishes in every resample, so start away from there.
        start[-2] = max(abs(start[-2]), np.exp(start[-1]) / 4)
        return _reported(self._maximise(counts * self._everyone, start, self._nodes).params)

    def _evaluate(self, counts: Floats, nodes: int, params: Floats) -> Point:
        llf, gradient, information = 0.0, np.zeros(len(params)), np.zeros((len(params),) * 2)
        for block in self._blocks:
            own = counts[block.numbers]
            value, hessian, scores = block.evaluate(params, own, nodes)
            llf += value
            gradient += own @ scores
            information -= hessian
        return Point(params, llf, gradient, information)

    def _maximise(self, counts: Floats, start: Floats, nodes: int) -> Point:
        try:
            return maximise(partial(self._evaluate, counts, nodes), start)
        except NoMaximumError as failure:
            self._check_design(counts)
            raise failure.in_general(self._names) from None

    def _check_design(self, counts: Floats) -> None:
        x, drawn = self._x, counts[self._respondent] > 0
        pulls = np.vstack([x[drawn & (self._side >= 0)], -x[drawn & (self._side <= 0)]])
        pulls = np.unique(pulls, axis=0)
        check_identified(pulls, self._names[:-2], "cTTO states")
        check_separation(pulls, self._names[:-2], CENSORED)


def _reported(params: Floats) -> Floats:
    return np.append(params[:-2], [abs(params[-2]), np.exp(params[-1])])
