"""The mixed model for repeated measures: an unstructured covariance, fitted by REML.

Patient i has the means z_i B at the visits, and B is linear in the coefficients. Patients with
the same visits share a covariance, so the fit needs only each such pattern's cross-products.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qolfast._system.memory import check_fits
from qolfast.analysis._covariates import independent, standardised
from qolfast.analysis._groups import Floats
from qolfast.analysis._trial.contrasts import Comparison, Design, Estimate
from qolfast.analysis._trial.follow_up import FollowUp
from qolfast.exceptions import ConvergenceError, UsageError

_MOST_VISITS, _MOST_STEPS = 30, 500


class _Point(NamedTuple):
    """The fit at one covariance between visits."""

    likelihood: float
    precision: Floats  # (patterns, visits, visits), 0 at the visits that a pattern lacks
    coefficients: Floats
    covariance: Floats  # of the coefficients
    residuals: Floats  # cross-products, by pattern


@dataclass(frozen=True)
class _Patterns:
    """``terms`` is (visits, columns of z, coefficients), and makes B of the coefficients."""

    pairs: NDArray[np.bool_]
    counts: Floats
    zz: Floats
    yz: Floats
    yy: Floats
    terms: Floats

    def information(self, precision: Floats) -> Floats:
        whole = np.tensordot(precision, self.zz, (0, 0)).swapaxes(1, 2)
        flat = self.terms.reshape(-1, self.terms.shape[2])
        return np.asarray(flat.T @ whole.reshape(len(flat), -1) @ flat)

    def at(self, sigma: Floats) -> _Point:
        blocks = np.where(self.pairs, sigma, np.eye(len(sigma)))
        logs = 2 * np.log(np.linalg.cholesky(blocks).diagonal(axis1=1, axis2=2)).sum(axis=1)
        precision = np.linalg.inv(blocks) * self.pairs
        information = self.information(precision)
        covariance = np.asarray(np.linalg.inv(information), np.float64)
        beta = covariance @ np.tensordot((precision @ self.yz).sum(axis=0), self.terms)
        b = self.terms @ beta
        cross = self.yz @ b.T
        residuals = self.yy - cross - cross.swapaxes(1, 2) + b @ self.zz @ b.T
        deviance = self.counts @ logs + np.linalg.slogdet(information)[1]
        return _Point(
            -(deviance + (precision * residuals).sum()) / 2, precision, beta, covariance, residuals
        )

    def direction(self, point: _Point) -> Floats:
        """Fisher's scoring step for the covariance between visits."""
        p, visits = point.precision, len(self.terms)
        spread = np.tensordot(self.terms @ point.covariance, self.terms, (2, 2))
        leverage = np.tensordot(self.zz, spread, ((1, 2), (1, 3)))
        weighted = self.counts[:, None, None] * p
        score = (p @ (point.residuals + leverage) @ p - weighted).sum(axis=0)
        fisher = np.tensordot(weighted, p, (0, 0)).swapaxes(1, 2).reshape(visits**2, -1)
        fisher[np.diag_indices(visits**2)] += fisher.diagonal() == 0  # visits never seen together
        step = np.linalg.solve(fisher, score.ravel()).reshape(visits, visits)
        return np.asarray((step + step.T) / 2)

    def fit(self, sigma: Floats) -> tuple[Floats, _Point]:
        point = self.at(sigma)
        for _ in range(_MOST_STEPS):
            step = self.direction(point)
            scale = np.sqrt(sigma.diagonal())
            if np.abs(step / np.outer(scale, scale)).max() < 1e-7:
                return sigma, point
            for _ in range(30):
                if np.linalg.eigvalsh(sigma + step)[0] > 1e-10 * sigma.max():
                    trial = self.at(sigma + step)
                    if trial.likelihood >= point.likelihood - 1e-12 * abs(point.likelihood):
                        break
                step /= 2
            else:
                break
            sigma, point = sigma + step, trial
        raise np.linalg.LinAlgError


def _terms(design: Design, dead: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    """z, and how each coefficient enters each visit's mean.

    The arms share a mean at baseline. Those who will die differ from the rest at baseline, at
    later visits, and again at their last.
    """
    visits, arms = dead.shape[1], design.arms
    lasts = dead[:, 1:] & ~dead[:, :-1]
    others = [arms.cell == arm for arm in range(arms.size) if arm != design.base]
    covariates = standardised(design.covariates)
    z = np.column_stack([np.ones(len(dead)), *others, covariates, lasts])
    plain = z.shape[1] - lasts.shape[1]
    single = [(j, k) for k in range(plain) for j in range(visits) if j or not 0 < k <= len(others)]
    terms = np.zeros((visits, z.shape[1], len(single) + 3))
    for at, (j, k) in enumerate(single):
        terms[j, k, at] = 1
    terms[0, plain:, -3] = terms[1:, plain:, -2] = 1
    terms[range(visits - 1), range(plain, z.shape[1]), -1] = 1
    used = z.any(axis=0)
    return z[:, used], terms[:, used]


def mixed_model(follow_up: FollowUp, design: Design) -> tuple[Comparison, Floats]:
    """The comparison, and each patient's QALYs with missing utilities at their expected values."""
    grid, dead = follow_up.grid(), follow_up.dead()
    seen, visits = ~np.isnan(grid) & ~dead, grid.shape[1]
    if visits > _MOST_VISITS:
        raise UsageError(f"the mixed model takes at most {_MOST_VISITS} visits, not {visits}")
    z, terms = _terms(design, dead)
    keys, pattern = np.unique(seen @ (1 << np.arange(visits)), return_inverse=True)
    check_fits(
        8 * (terms[..., 0].size ** 2 + len(keys) * z.shape[1] ** 2),
        "the model",
        "Use fewer covariates.",
    )
    has = (keys[:, None] >> np.arange(visits) & 1).astype(bool)
    centre = np.where(seen, grid, 0).sum(axis=0) / np.maximum(seen.sum(axis=0), 1)
    y = np.where(seen, grid - centre, 0)
    counts = np.bincount(pattern)
    members = np.split(np.argsort(pattern, kind="stable"), np.cumsum(counts)[:-1])
    zz, yz, yy = (np.array([a[m].T @ b[m] for m in members]) for a, b in ((z, z), (y, z), (y, y)))
    pairs = has[:, :, None] & has[:, None, :]
    model = _Patterns(pairs, counts.astype(np.float64), zz, yz, yy, terms)
    terms = terms[..., independent(model.information(pairs * np.eye(visits)))]
    model = _Patterns(pairs, model.counts, zz, yz, yy, terms)
    try:
        sigma, fit = model.fit(np.diag((y**2).sum(axis=0) / np.maximum(seen.sum(axis=0), 1)))
    except np.linalg.LinAlgError:
        raise ConvergenceError(
            "the mixed model has no best fit: a visit has too few utilities, or they do not vary, "
            "or they repeat those of another visit. Multiple imputation may still work"
        ) from None

    # A patient's QALYs are linear in their utilities.
    rest = follow_up.qalys(np.zeros(grid.shape))
    units = (np.broadcast_to(unit, grid.shape) for unit in np.eye(visits))
    weights = np.nan_to_num(np.column_stack([follow_up.qalys(unit) - rest for unit in units]))
    means = z @ (terms @ fit.coefficients).T
    scaled, direct = np.empty((2, *grid.shape))
    for rows, precision in zip(members, fit.precision, strict=True):
        scaled[rows] = (y[rows] - means[rows]) @ precision
        direct[rows] = weights[rows] - weights[rows] @ sigma @ precision
    completed = np.where(np.isnan(grid), centre + means + scaled @ sigma, grid)
    # How each patient moves the coefficients, and how those move each patient's QALYs.
    pull, gradient = (
        sum(v[:, [j]] * (z @ terms[j]) for j in range(visits)) for v in (scaled, direct)
    )
    influence = pull @ fit.covariance

    def model_error(shares: Floats) -> Floats:
        return np.asarray(influence @ (np.transpose(gradient) @ shares))

    qalys = follow_up.qalys(completed)
    found = design.compare(qalys, completed[:, 0], model_error)
    if dead.any() or follow_up.deaths().any() or np.isnan(found.adjusted.value).all():
        return found, qalys
    # With no deaths, the adjusted difference is a contrast of the model's own coefficients.
    size, average = design.arms.size, weights.mean(axis=0)
    contrasts = np.insert(np.tensordot(average, terms[:, 1:size], 1), design.base, 0, axis=0)
    variance = (contrasts @ fit.covariance * contrasts).sum(axis=1)
    df = np.full(size, float(seen[:, average != 0].sum(axis=0).min() - z.shape[1]))
    if design.cluster is not None:
        used = np.repeat(np.any(seen, axis=1, keepdims=True).astype(np.float64), size, axis=1)
        variance, df = design.robust(influence @ contrasts.T, used, z.shape[1] + 1)
    return found._replace(adjusted=Estimate(contrasts @ fit.coefficients, variance, df)), qalys
