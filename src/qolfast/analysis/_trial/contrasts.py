"""The arms' mean QALYs and their differences, and Rubin's rules for pooling them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qolfast._input.labels import Ints
from qolfast.analysis._covariates import independent, standardised
from qolfast.analysis._groups import Floats, Groups
from qolfast.analysis._statistics import positive


class Estimate(NamedTuple):
    """One entry for each arm."""

    value: Floats
    variance: Floats
    df: Floats


class Comparison(NamedTuple):
    """``difference`` and ``adjusted`` are each arm less the reference."""

    mean: Estimate
    difference: Estimate
    adjusted: Estimate
    sd: Floats


# From the (patients, arms) weights that make estimates of the patients' QALYs, what each patient
# adds to the error of those estimates by way of a model that predicted some utilities.
ModelError = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Design:
    """By patient: the arm, the covariates and the cluster. ``base`` is the reference arm."""

    arms: Groups
    base: int
    covariates: Floats
    cluster: Ints | None

    def with_covariates_filled(self) -> Design:
        """A blank takes the mean of all arms, which randomisation keeps from biasing a contrast."""
        return replace(self, covariates=standardised(self.covariates))

    def robust(self, errors: Floats, used: Floats, fitted: int) -> tuple[Floats, Floats]:
        """Variances and degrees of freedom from the (patients, arms) parts of each error.

        ``used`` marks each estimate's patients. The small-sample factor is Stata's.
        """
        n = groups = used.sum(axis=0)
        if self.cluster is not None:
            errors, used = (  # type: ignore[assignment]
                np.column_stack([np.bincount(self.cluster, column) for column in part.T])
                for part in (errors, used)
            )
            groups = np.count_nonzero(used, axis=0)
        factor = groups / positive(groups - 1) * (n - 1) / positive(n - fitted)
        return factor * (errors**2).sum(axis=0), groups - (
            1.0 if self.cluster is not None else fitted
        )

    def compare(
        self, qalys: Floats, baseline: Floats, model_error: ModelError | None = None
    ) -> Comparison:
        """Of the patients whose QALYs are not NaN."""
        cell, size, base, seen = self.arms.cell, self.arms.size, self.base, ~np.isnan(qalys)
        n = np.bincount(cell, seen, size)
        # Taken about one of the values, so that a constant has exactly no spread.
        about = np.zeros(size)
        about[cell[seen]] = qalys[seen]
        mean = about + np.bincount(cell, np.where(seen, qalys - about[cell], 0), size) / positive(n)
        residual = np.where(seen, qalys - mean[cell], 0)
        spread = np.bincount(cell, residual**2, size) / positive(n - 1)
        if self.cluster is None and model_error is None:
            means = Estimate(mean, spread / positive(n), positive(n - 1))
            part, total = means.variance**2 / positive(n - 1), means.variance + means.variance[base]
            welch = total**2 / positive(part + part[base])
            difference = Estimate(mean - mean[base], total, welch)
        else:
            member = ((cell[:, None] == np.arange(size)) & seen[:, None]).astype(np.float64)
            weights = member / np.maximum(n, 1)
            errors = weights * residual[:, None] + (model_error(weights) if model_error else 0)
            means = Estimate(mean, *self.robust(errors, member, 1))
            both = np.maximum(member, member[:, [base]])
            difference = Estimate(
                mean - mean[base], *self.robust(errors - errors[:, [base]], both, 2)
            )
        adjusted = self._adjusted(qalys, baseline, model_error)
        return Comparison(means, difference, adjusted, np.sqrt(spread))

    def _adjusted(
        self, qalys: Floats, baseline: Floats, model_error: ModelError | None
    ) -> Estimate:
        """The arms' coefficients in the least-squares fit on arm, baseline and the covariates."""
        size, base = self.arms.size, self.base
        x = np.column_stack([baseline, self.covariates])
        used = ~np.isnan(qalys + x.sum(axis=1))
        y, x, cell = qalys[used], standardised(x[used]), self.arms.cell[used]
        n = np.bincount(cell, minlength=size)
        mean_y, *others = (np.bincount(cell, v, size) / positive(n) for v in (y, *x.T))
        mean_x, varies = np.column_stack(others), independent(x.T @ x)
        y, x = y - mean_y[cell], x - mean_x[cell]
        gram = x.T @ x
        kept = independent(np.where(np.abs(gram) > 1e-14 * len(y), gram, 0))
        # A constant baseline has no slope, and a covariate that repeats the arm leaves it none.
        if 0 not in kept or len(kept) < len(varies):
            return Estimate(*np.full((3, size), np.nan))
        x, imbalance = x[:, kept], (mean_x - mean_x[base])[:, kept]
        inverse = np.linalg.inv(gram[np.ix_(kept, kept)])
        slopes, fitted = inverse @ (x.T @ y), int(np.count_nonzero(n)) + len(kept)
        residual, difference = y - x @ slopes, mean_y - mean_y[base] - imbalance @ slopes
        if self.cluster is None and model_error is None:
            df = np.full(size, float(len(y) - fitted))
            share = (
                1 / positive(n) + 1 / positive(n)[base] + (imbalance @ inverse * imbalance).sum(1)
            )
            return Estimate(difference, residual @ residual / positive(df) * share, df)
        member = (cell[:, None] == np.arange(size)) / positive(n)
        weights, errors = np.zeros((2, len(used), size))
        weights[used] = member - member[:, [base]] - x @ inverse @ imbalance.T
        errors[used] = weights[used] * residual[:, None]
        errors += model_error(weights) if model_error else 0
        counted = np.repeat(used[:, None].astype(np.float64), size, axis=1)
        variance, df = self.robust(errors, counted, fitted)
        # An arm of one patient has no residual to show its error.
        return Estimate(difference, np.where(np.minimum(n, n[base]) > 1, variance, np.nan), df)


def _pool(estimates: Sequence[Estimate]) -> Estimate:
    """Rubin's rules, with the degrees of freedom of Barnard and Rubin."""
    values, variances, dfs = np.array(estimates).swapaxes(0, 1)
    count, df = len(values), dfs.mean(axis=0)
    between = (1 + 1 / count) * values.var(axis=0, ddof=1)
    total = variances.mean(axis=0) + between
    lost = between / positive(total)
    observed = (df + 1) / (df + 3) * df * (1 - lost)
    return Estimate(
        values.mean(axis=0), total, 1 / (lost**2 / (count - 1) + 1 / positive(observed))
    )


def pool(comparisons: Sequence[Comparison]) -> Comparison:
    """One comparison from those of the imputed data sets."""
    mean, difference, adjusted, sd = zip(*comparisons, strict=True)
    spread = np.sqrt(np.mean(np.square(sd), axis=0))
    return Comparison(_pool(mean), _pool(difference), _pool(adjusted), spread)
