"""How much a design can tell: its D-efficiency, and the standard errors to expect of it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.linalg import block_diag
from scipy.special import expit

from qolfast._input.instruments import Instrument
from qolfast.exceptions import UsageError
from qolfast.valuation._design import Design, check_cross_product
from qolfast.valuation._planning.space import Floats, Levels, Space, positive, utilities, whole
from qolfast.valuation._table import Table

if TYPE_CHECKING:
    from qolfast._core.value_set import ValueSet

THETA = 0.25


def choice_variance(gap: Floats) -> Floats:
    """p (1 - p), for a difference in utility over theta."""
    return np.asarray(expit(gap) * expit(-gap))


def dominated(first: Levels, second: Levels) -> NDArray[np.bool_]:
    """The pairs in which one state is nowhere worse than the other."""
    return np.asarray((first <= second).all(axis=1) | (first >= second).all(axis=1))


def _size(information: Floats) -> float:
    """The determinant's root; 0 if the matrix is singular."""
    values = np.linalg.eigvalsh(information)
    return float(np.exp(np.log(values).mean())) if values[0] > 1e-11 * values[-1] else 0.0


def _level_gap(space: Space, levels: Levels) -> float:
    counts = np.split(space.indicators(levels).sum(axis=0), np.cumsum(space.counts)[:-1])
    return float(max(map(np.ptp, counts)))


def factorial(space: Space) -> tuple[Floats, Floats]:
    """The mean and the covariance of the dummies over all states."""
    mean = 1 / space.counts.repeat(space.counts - 1)
    return mean, block_diag(*(np.eye(n - 1) / n - 1 / n**2 for n in space.counts))


def of_states(space: Space, levels: Levels) -> dict[str, float]:
    matrix = Design(space.instrument).matrix(levels)
    centred = matrix - matrix.mean(axis=0)
    size = _size(centred.T @ centred / len(levels))
    distinct = np.unique(levels, axis=0)
    return {
        "d_efficiency": size / _size(factorial(space)[1]),
        "d_error": 1 / (size * len(levels)) if size else np.inf,
        "level_gap": _level_gap(space, distinct),
        "states": len(distinct),
    }


def of_pairs(
    space: Space, first: Levels, second: Levels, prior: ValueSet | None, theta: float
) -> dict[str, float]:
    design = Design(space.instrument)
    matrix = design.matrix(second) - design.matrix(first)
    gap = (utilities(prior, first) - utilities(prior, second)) / theta
    size = _size((matrix.T * choice_variance(gap)) @ matrix / len(gap))
    # The bound: every choice is even, and all pairs of unlike levels are equally common.
    bound = block_diag(*((np.eye(n - 1) - 1 / n) / (2 * (n - 1)) for n in space.counts))
    return {
        "d_efficiency": size / _size(bound),
        "d_error": 1 / (size * len(gap)) if size else np.inf,
        "level_gap": _level_gap(space, np.vstack([first, second])),
        "dominated": int(dominated(first, second).sum()),
        "overlap": float((first == second).sum(axis=1).mean()),
        "majority": float(expit(np.abs(gap)).mean()),
    }


def design_efficiency(
    design: Any,
    instrument: str | Instrument = "eq5d5l",
    *,
    prior: str | ValueSet | None = None,
    theta: float = THETA,
) -> pd.Series[float]:
    """Measure a design, from here or from anywhere, for the main-effects model.

    Parameters
    ----------
    design : DataFrame
        A row for each task of each block, with the column ``state``, or ``state_a`` and
        ``state_b``.
    instrument : str or Instrument
        The instrument to be valued.
    prior, theta
        For pairs, as in `design_pairs`.

    Returns
    -------
    Series
        ``d_efficiency`` is a task's information as a share of the most that any design can have:
        0 means that some level cannot be estimated. ``d_error`` is the generalised variance of
        the coefficients from one answer to each task. ``level_gap`` is how much more often a
        dimension's commonest level occurs than its rarest. Pairs also have the number that are
        ``dominated``, the mean ``overlap`` and the mean ``majority`` expected.

    Examples
    --------
    >>> every = pd.DataFrame({"state": [a + b for a in "123" for b in "123"]})
    >>> small = qf.Instrument("small", {"pain": 3, "mood": 3})
    >>> round(float(qf.valuation.design_efficiency(every, small)["d_efficiency"]), 6)
    1.0
    """
    space, table = Space(instrument), Table(design, "design")
    if "state_a" in table or "state_b" in table:
        first, second = (table.levels(name, space.instrument) for name in ("state_a", "state_b"))
        found = of_pairs(space, first, second, space.prior(prior), positive("theta", theta))
    else:
        found = of_states(space, table.levels("state", space.instrument))
    return pd.Series(found, name="efficiency", dtype=np.float64)


def _blocks(table: Table) -> NDArray[np.intp]:
    return table.groups("block")[0] if "block" in table else np.zeros(len(table), dtype=np.intp)


def design_precision(
    instrument: str | Instrument = "eq5d5l",
    *,
    respondents: int,
    states: Any = None,
    pairs: Any = None,
    sigma: float = 0.4,
    sigma_u: float = 0.0,
    prior: str | ValueSet | None = None,
    theta: float = THETA,
    constant: bool = False,
) -> pd.Series[float]:
    """The standard errors to expect when `respondents` each answer one block of a design.

    States alone are taken to be fitted as by `fit_gls`, pairs alone as by `fit_logit` with a known
    `theta`, and both as by `fit_hybrid`. Censoring and weights make real errors larger.

    Parameters
    ----------
    instrument : str or Instrument
        The instrument to be valued.
    respondents : int
        How many give usable answers. The errors fall with its square root.
    states, pairs : DataFrame
        Designs as from `design_states` and `design_pairs`. Give either or both.
    sigma, sigma_u : float
        The standard deviations of one value's error, and of a respondent's own shift.
    prior, theta
        As in `design_pairs`.
    constant : bool
        Whether the model has a loss common to all impaired states.

    Returns
    -------
    Series
        The standard error of each decrement, of the ``worst state``, and the root mean square
        over ``all states``.

    Examples
    --------
    >>> states = qf.valuation.design_states("eq5d3l", states=18, blocks=2, seed=1)
    >>> errors = qf.valuation.design_precision("eq5d3l", respondents=300, states=states)
    >>> bool(0.01 < errors["worst state"] < 0.03)
    True
    """
    space = Space(instrument)
    respondents = whole("respondents", respondents, 1)
    if states is None and pairs is None:
        raise UsageError("give a design: states, pairs or both")
    design = Design(space.instrument, constant=constant and states is not None)
    size = len(design.names)
    # The last row and column are those of log theta.
    information = np.zeros((size + 1, size + 1))
    if states is not None:
        within = positive("sigma", sigma) ** 2
        between = positive("sigma_u", sigma_u, or_zero=True) ** 2
        table = Table(states, "design of states")
        matrix, block = design.matrix(table.levels("state", space.instrument)), _blocks(table)
        for number in range(block.max() + 1):
            rows = matrix[block == number]
            shared = np.outer(rows.sum(axis=0), rows.sum(axis=0))
            cross = rows.T @ rows - shared * between / (within + len(rows) * between)
            information[:size, :size] += cross / (within * (block.max() + 1))
    if pairs is not None:
        table, theta = Table(pairs, "design of pairs"), positive("theta", theta)
        first, second = (table.levels(name, space.instrument) for name in ("state_a", "state_b"))
        values = space.prior(prior)
        gap = (utilities(values, first) - utilities(values, second)) / theta
        slopes = np.column_stack([(design.matrix(second) - design.matrix(first)) / theta, -gap])
        information += (slopes.T * choice_variance(gap)) @ slopes / (_blocks(table).max() + 1)
        if states is not None and values is None:
            raise UsageError("states and pairs together need a prior, to put them on one scale")
    if states is None or pairs is None:
        information = information[:size, :size]
    check_cross_product(information, [*design.names, "theta"][: len(information)], "tasks")
    covariance = np.linalg.inv(information * respondents)[:size, :size]
    mean, spread = factorial(space)
    mean = np.append(mean, [1.0] * design.constant)
    variances = dict(zip(design.names, covariance.diagonal(), strict=True))
    worst = design.matrix(space.counts[None])[0]
    variances["worst state"] = worst @ covariance @ worst
    variances["all states"] = mean @ covariance @ mean
    variances["all states"] += (spread * covariance[: len(spread), : len(spread)]).sum()
    return pd.Series(np.sqrt(list(variances.values())), index=list(variances), name="se")
