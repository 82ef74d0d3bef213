"""The six models, from the mean importance weights and level values."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qolfast._core.scrutiny import Finding
from qolfast._input.codes import to_codes
from qolfast.exceptions import IdentificationError, UsageError
from qolfast.valuation._bootstrap import Resampling
from qolfast.valuation._cells import CellMeans, Floats, delta_estimate
from qolfast.valuation._columns import read_dimensions
from qolfast.valuation._design import Design
from qolfast.valuation._estimate import Estimate
from qolfast.valuation._fit import Fit, checked, fit_sample
from qolfast.valuation._mauf.function import Function, MultiplicativeFit
from qolfast.valuation._sample import Sample
from qolfast.valuation._table import Table
from qolfast.valuation._vas15d.ratings import DIMENSIONS, FIFTEEN_D, Ratings, read_sample
from qolfast.valuation._vas15d.validity import own_health

_TITLES = {
    1: "additive, one weight a dimension",
    2: "additive, weights vary by level",
    3: "multiplicative utility, states worse than dead",
    4: "multiplicative value, states worse than dead",
    5: "multiplicative utility, no state worse than dead",
    6: "multiplicative value, no state worse than dead",
}
# Disutility is disvalue to this power: Torrance et al. 1982 for model 3, and 1992 for model 5.
_POWERS = {3: 1.6, 4: 1.0, 5: 2.29, 6: 1.0}
_FLOOR = 0.1
_FUNCTION, _DESIGN = Function(FIFTEEN_D), Design(FIFTEEN_D)
_SIZES = {
    "level": len(_DESIGN.names),
    "top": len(DIMENSIONS),
    "bottom": len(DIMENSIONS),
    "worst": 1,
}


@dataclass(frozen=True)
class _Model:
    """A model's parameters as a function of the means of its `tasks`, laid end to end."""

    number: int
    worst: float | None
    c: float | None

    def __post_init__(self) -> None:
        if self.number not in _TITLES:
            raise UsageError(f"model must be 1, 2, 3, 4, 5 or 6, not {self.number!r}")
        if self.additive and (self.worst is not None or self.c is not None):
            raise UsageError("worst and c belong to the multiplicative models, 3 to 6")
        if self.worst is not None and not -np.inf < self.worst < 1:
            raise UsageError(f"worst must be a number below 1, not {self.worst!r}")
        if self.c is not None and not np.isfinite(self.c):
            raise UsageError(f"c must be a finite number, not {self.c!r}")

    @property
    def additive(self) -> bool:
        return self.number not in _POWERS

    @property
    def tasks(self) -> list[str]:
        if self.additive:
            return ["level", "top", "bottom"][: 1 + self.number]
        return ["level", "worst"] if self.number < 5 and self.worst is None else ["level"]

    @property
    def names(self) -> list[str]:
        return _DESIGN.names if self.additive else _FUNCTION.names

    def __call__(self, means: Floats) -> Floats:
        parts = np.split(means, np.cumsum([_SIZES[task] for task in self.tasks]))
        values = parts[0].reshape(len(DIMENSIONS), -1)
        if self.number > 1 and values[:, -1].max() >= 1:
            raise IdentificationError(
                f"not identified: {DIMENSIONS[int(values[:, -1].argmax())]}, because its worst "
                "level is valued no lower than full health"
            )
        if self.additive:
            return self._decrements(values, *(part[:, None] / part.sum() for part in parts[1:-1]))
        power = _POWERS[self.number]
        worst = float(parts[1][0]) if "worst" in self.tasks else self.worst
        if worst is not None and worst >= 1:
            raise IdentificationError(
                "not identified: the scale, because the worst state is valued as full health"
            )
        # Model 3's worst state is a VAS value; model 5's is already a utility.
        span = (1 - (_FLOOR if worst is None else worst)) ** (power if self.number == 3 else 1)
        # The paper's k_j (1 - standardised value)^power, in which the level-5 value cancels.
        disutilities = (1 - values.ravel()).clip(0) ** power / span
        return _FUNCTION.solve(disutilities, 1 - 1 / span, self.c)

    @staticmethod
    def _decrements(values: Floats, top: Floats, bottom: Floats | None = None) -> Floats:
        weights = top
        if bottom is not None:
            # The weight moves from bottom to top in step with the level's value.
            weights = bottom + (top - bottom) * (values - values[:, -1:]) / (1 - values[:, -1:])
        return (top - weights * values).ravel()

    def predict(self, levels: NDArray[np.int8], params: Floats) -> Floats:
        if self.additive:
            return _DESIGN.predict(levels, params)
        return _FUNCTION.predict(levels, params)


def fit_15d(
    data: Any,
    *,
    model: int = 2,
    worst: float | None = None,
    c: float | None = None,
    weights: Any = None,
    robust: bool = False,
) -> Fit:
    """Fit one of the six 15D models to respondents' VAS ratings.

    Parameters
    ----------
    data : DataFrame
        Columns `respondent`, `task`, `dimension`, `level` and `vas` (0 to 100). The tasks are "top"
        and "bottom" (a dimension's importance), "level", "worst" and "dead" (the whole worst state,
        and dead) and "own" (own health, with its code in `state`).
    model : int
        1 and 2 are additive. 3 to 6 are multiplicative and give a `MultiplicativeFit`.
    worst : float, optional
        The worst state on the scale from dead (0) to full health (1). Models 3 and 4 otherwise take
        it from the tasks "worst" and "dead"; models 5 and 6 take 0.1.
    c : float, optional
        Fixes the interaction constant, which is otherwise solved for.
    weights : str, Series or mapping, optional
        Survey weights: a column's name, or weights by respondent as from `rake`.
    robust : bool
        Whether to leave out the respondents who alone move the value set by more than its standard
        error.

    Returns
    -------
    Fit
        The estimates, their errors, the cautions and the value set.

    Examples
    --------
    >>> means = pd.read_csv("docs/examples/15d_dk_means.csv")
    >>> ratings = qf.valuation.simulate_15d(means, seed=1)
    >>> round(qf.valuation.fit_15d(ratings).statistics["Worst state"], 1)
    0.2
    """
    build = partial(_fit, _Model(model, worst, c))
    return fit_sample(build, read_sample(data).weighted(weights), robust)


def _fit(calculate: _Model, sample: Sample) -> Fit:
    ratings = Ratings(sample)
    tasks = {
        task: ratings.worst() if task == "worst" else ratings.scores(task)
        for task in calculate.tasks
    }
    wide = pd.concat(
        [scores.set_axis(_cell_names(task), axis=1) for task, scores in tasks.items()], axis=1
    )
    respondent, cell = np.nonzero(wide.notna().to_numpy())
    weights = None if sample.weights is None else sample.weights[wide.index]
    values = wide.to_numpy()[respondent, cell]
    cells = CellMeans(cell, respondent, values, wide.shape[1], weights=weights)
    names = wide.columns.to_numpy()
    _check_rated(names, cells.sizes >= 2, "fewer than two respondents")
    means = cells.means()
    estimate = delta_estimate(calculate.names, calculate, means, cells.influence(len(wide)))
    # The samples were drawn separately, so those who did the same tasks are resampled together.
    done = np.column_stack([wide.index.isin(scores.index) for scores in tasks.values()])
    strata = (done @ 2 ** np.arange(len(tasks))).astype(np.intp)
    statistics: dict[str, float | str] = {
        f"Respondents, task {task}": len(scores) for task, scores in tasks.items()
    }
    return _result(
        calculate,
        estimate,
        means,
        len(cell),
        Resampling(len(wide), partial(_refit, calculate, cells, names), strata),
        statistics,
        own_health(ratings.part("own")) if ratings.has_own_states() else None,
        [found for task, scores in tasks.items() for found in ratings.left_out(task, scores)],
        sample.ids[wide.index],
    )


def fit_15d_means(
    table: Any, *, model: int = 2, worst: float | None = None, c: float | None = None
) -> Fit:
    """The model that follows from a paper's mean ratings. These carry no standard errors.

    `table` has a row for each `dimension`, with the level values `level2` to `level5` (0 to 1)
    and, for the additive models, the weights `top` and `bottom`, which are scaled to sum to 1.
    The options are those of `fit_15d`; models 3 and 4 need `worst`.

    Parameters
    ----------
    table : DataFrame
        A row for each dimension.
    model : int
        The model's number, from 1 to 6.
    worst : float, optional
        The worst state's value, from dead (0) to full health (1).
    c : float, optional
        Fixes the interaction constant, which is otherwise solved for.

    Returns
    -------
    Fit
        The model, with no standard errors.

    Examples
    --------
    >>> means = pd.read_csv("docs/examples/15d_dk_means.csv")
    >>> round(qf.valuation.fit_15d_means(means).statistics["Worst state"], 2)
    0.16
    """
    calculate = _Model(model, worst, c)
    if "worst" in calculate.tasks:
        raise UsageError(
            f"model {model} needs worst, the worst state's value (dead 0, full health 1)"
        )
    means = np.concatenate([part.ravel() for part in read_means(table, calculate.tasks)])
    estimate = Estimate(calculate.names, calculate(means), None)
    reason = "it needs respondents' ratings, not their means"
    return checked(_result(calculate, estimate, means, len(means), reason, {}, None))


def read_means(data: Any, tasks: list[str]) -> list[Floats]:
    """The level values (dimension, level) and then the weights of `tasks`, in code order."""
    levels = [f"level{level}" for level in range(2, 6)]
    table = Table(data, "table of means", ["dimension", *levels, *tasks[1:]])
    order = np.argsort(read_dimensions(table, FIFTEEN_D, once=True))
    parts = [np.column_stack([table.numbers(column, 0, 1) for column in levels])]
    for task in tasks[1:]:
        parts.append(table.numbers(task, 0))
        table.refuse(np.full(len(table), not parts[-1].any()), task, "is every dimension's weight")
    return [part[order] for part in parts]


def _cell_names(task: str) -> list[str]:
    if task in ("top", "bottom"):
        return [f"the {task} weight of {dimension}" for dimension in DIMENSIONS]
    return _DESIGN.names if task == "level" else ["the worst state against dead"]


def _check_rated(names: NDArray[Any], rated: NDArray[np.bool_], who: str) -> None:
    if not rated.all():
        raise IdentificationError(f"not identified: {', '.join(names[~rated])}, rated by {who}")


def _refit(
    calculate: _Model, cells: CellMeans, names: NDArray[Any], counts: NDArray[np.intp]
) -> Floats:
    means = cells.means(counts)
    _check_rated(names, np.isfinite(means), "no respondent")
    return calculate(means)


def _result(
    calculate: _Model,
    estimate: Estimate,
    means: Floats,
    nobs: int,
    resampling: Resampling | str,
    statistics: dict[str, float | str],
    own: tuple[NDArray[np.int8], Floats] | None,
    findings: Sequence[Finding] = (),
    respondents: pd.Index[Any] | None = None,
) -> Fit:
    params = estimate.params
    shown = {"level value": (_FUNCTION.single_states(), means[: _SIZES["level"]])}
    if own is not None:
        shown["own health"] = own
    frames = [
        pd.DataFrame({"kind": kind, "state": to_codes(levels), "observed": observed}).assign(
            predicted=calculate.predict(levels, params)
        )
        for kind, (levels, observed) in shown.items()
    ]
    worst = np.array([FIFTEEN_D.levels], dtype=np.int8)
    statistics["Worst state"] = float(calculate.predict(worst, params)[0])
    if not calculate.additive:
        statistics["Scaling factor"] = 1 / (1 - _FUNCTION.split(params)[2])
    return (Fit if calculate.additive else MultiplicativeFit)(
        estimate,
        method=f"15D model {calculate.number}: {_TITLES[calculate.number]}",
        instrument=FIFTEEN_D,
        nobs=nobs,
        model=_DESIGN.model if calculate.additive else partial(_FUNCTION.model, params),
        predict=calculate.predict,
        predictions=pd.concat(frames, ignore_index=True).dropna().copy,
        resampling=resampling,
        statistics=statistics,
        notes=() if calculate.additive else _FUNCTION.notes(params),
        findings=findings,
        respondents=respondents,
    )
