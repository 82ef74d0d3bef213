"""Multiple imputation by chained equations, with predictive mean matching.

Each visit is regressed on all the others and on the covariates, among the living of one arm. A
missing utility takes that of one of the five donors whose fitted value is nearest to its own
prediction under drawn coefficients. These are mice's defaults. All chains advance together.
With clusters, a regression also has a random intercept and the other visits' cluster means.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from qolfast._input.labels import Ints
from qolfast.analysis._covariates import independent, standardised
from qolfast.analysis._groups import Floats
from qolfast.analysis._trial.contrasts import Design

DONORS, ITERATIONS = 5, 10
_RIDGE = 1e-5
_CELLS_AT_A_TIME = 1 << 21


def _cluster_sums(values: Floats, cluster: Ints, size: int) -> Floats:
    return np.array([np.bincount(cluster, chain, size) for chain in values])


def _cluster_effects(
    residuals: Floats, cluster: Ints, size: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """By chain and cluster, the expected random intercept and a draw of it.

    The variances come from a one-way analysis of variance of the (chains, donors) residuals.
    """
    n, total = np.bincount(cluster, minlength=size), len(cluster)
    groups = np.count_nonzero(n)
    if not 1 < groups < total:
        return np.zeros((len(residuals), size)), np.zeros((len(residuals), size))
    sums = _cluster_sums(residuals, cluster, size)
    between = (sums**2 / np.maximum(n, 1)).sum(axis=1, keepdims=True)
    within = ((residuals**2).sum(axis=1, keepdims=True) - between) / (total - groups)
    usual_size = (total - n @ n / total) / (groups - 1)
    drawn_between = between / rng.chisquare(groups - 1, between.shape)
    variance = np.maximum(drawn_between - within, 0) / usual_size
    pull = variance / np.maximum(n * variance + within, 1e-12)
    spread = np.sqrt(np.maximum(variance * (1 - n * pull), 0))
    return pull * sums, pull * sums + spread * rng.standard_normal(sums.shape)


def _match(fitted: Floats, predicted: Floats, rng: np.random.Generator) -> Ints:
    """For each chain and recipient, one of the nearest donors."""
    donors = min(DONORS, fitted.shape[1])
    order = np.argsort(fitted + 1e-9 * rng.random(fitted.shape), axis=1)  # ties fall at random
    ranked = np.take_along_axis(fitted, order, axis=1)
    # The nearest are neighbours in rank, and their window moves on at each of these midpoints.
    turns = (ranked[:, donors:] + ranked[:, : ranked.shape[1] - donors]) / 2
    first = np.array([np.searchsorted(*pair) for pair in zip(turns, predicted, strict=True)])
    return np.take_along_axis(order, first + rng.integers(donors, size=first.shape), axis=1)


def _chains(
    grid: Floats,
    dead: NDArray[np.bool_],
    fixed: Floats,
    cluster: Ints | None,
    count: int,
    rng: np.random.Generator,
) -> Floats:
    """(count, patients, visits) completed utilities of one arm."""
    visits = grid.shape[1]
    data = np.tile(np.vstack([grid.T, fixed.T]), (count, 1, 1))
    gaps, steps, width = [], [], data.shape[1]
    for j in np.flatnonzero(np.isnan(grid).any(axis=0)).tolist():
        missing = np.isnan(grid[:, j])
        given, lacking = np.flatnonzero(~missing & ~dead[:, j]), np.flatnonzero(missing)
        data[:, j, lacking] = rng.choice(grid[given, j], (count, len(lacking)))
        gaps.append((j, given, lacking))

    def note_cluster_means(j: int) -> None:
        if cluster is not None:
            sums = _cluster_sums(data[:, j], cluster, cluster.max() + 1)
            data[:, width + j] = sums[:, cluster] / np.bincount(cluster)[cluster]

    if cluster is not None:
        data = np.concatenate([data, data[:, :visits]], axis=1)
    for j in range(visits):
        note_cluster_means(j)
    for j, given, lacking in gaps:
        # The constant comes first, so that what merely repeats it is what is dropped.
        order = [*range(visits, width), *range(visits), *range(width, data.shape[1])]
        columns = np.array([k for k in order if k not in (j, width + j)])
        x = data[0][np.ix_(columns, given)]
        steps.append((j, given, lacking, columns[independent(x @ x.T)][: max(len(given) - 2, 1)]))
    for _ in range(ITERATIONS if len(steps) > 1 else 1):
        for j, given, lacking, columns in steps:
            x, y, size = (
                data.take(given, axis=2).take(columns, axis=1),
                grid[given, j],
                len(columns),
            )
            gram = x @ x.swapaxes(1, 2)
            gram[:, range(size), range(size)] *= 1 + _RIDGE
            gram[:, range(size), range(size)] += 1e-12
            root = np.linalg.inv(np.linalg.cholesky(gram))
            best = (x @ y)[:, None] @ root.swapaxes(1, 2) @ root
            fitted = (best @ x)[:, 0]
            squares = ((y - fitted) ** 2).sum(axis=1)
            sigma = np.sqrt(squares / rng.chisquare(max(len(y) - size, 1), count))
            drawn = best + sigma[:, None, None] * rng.standard_normal(best.shape) @ root
            predicted = (drawn @ data.take(lacking, axis=2).take(columns, axis=1))[:, 0]
            if cluster is not None:
                effects = _cluster_effects(y - fitted, cluster[given], cluster.max() + 1, rng)
                fitted += effects[0][:, cluster[given]]
                predicted += effects[1][:, cluster[lacking]]
            data[:, j, lacking] = y[_match(fitted, predicted, rng)]
            note_cluster_means(j)
    return data[:, :visits].swapaxes(1, 2)


def impute(
    grid: Floats, dead: NDArray[np.bool_], design: Design, count: int, rng: np.random.Generator
) -> Iterator[Floats]:
    """``count`` completions of the (patients, visits) ``grid``, which is 0 where ``dead``."""
    arms = []
    for arm in range(design.arms.size):
        rows = np.flatnonzero(design.arms.cell == arm)
        fixed = [design.covariates[rows], dead[rows][:, dead[rows].any(axis=0)]]
        arms.append((rows, np.column_stack([np.ones(len(rows)), standardised(np.hstack(fixed))])))
    batch = max(1, _CELLS_AT_A_TIME // (grid.size + len(grid) * arms[0][1].shape[1]))
    for start in range(0, count, batch):
        completed = np.empty((min(batch, count - start), *grid.shape))
        for rows, columns in arms:
            cluster = None if design.cluster is None else design.cluster[rows]
            completed[:, rows] = _chains(
                grid[rows], dead[rows], columns, cluster, len(completed), rng
            )
        yield from completed
