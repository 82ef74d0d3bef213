"""Fit the multiplicative function to a survey's ratings, or to a paper's person-means."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qolfast._core.scrutiny import Finding
from qolfast._input.codes import to_codes
from qolfast._input.instruments import Instrument
from qolfast._input.instruments import instrument as find_instrument
from qolfast.exceptions import DataError, IdentificationError, UsageError
from qolfast.valuation._bootstrap import Resampling
from qolfast.valuation._cells import delta_estimate
from qolfast.valuation._columns import read_dimensions, read_vas
from qolfast.valuation._estimate import Estimate
from qolfast.valuation._fit import checked, fit_sample
from qolfast.valuation._mauf.agreement import icc
from qolfast.valuation._mauf.function import Function, MultiplicativeFit
from qolfast.valuation._mauf.groups import DEAD, GROUPS, SG, VAS, Floats, PersonMeans
from qolfast.valuation._mauf.survey import States, Survey, read_sample
from qolfast.valuation._sample import Sample
from qolfast.valuation._table import Table

_SINGLE, _MODELLING, _DIRECT = "single-attribute", "modelling survey", "direct survey"
_BIAS = 0.05


def fit_mauf(
    data: Any,
    instrument: str | Instrument,
    *,
    direct: Any = None,
    trim: float = 0.05,
    weights: Any = None,
    robust: bool = False,
) -> MultiplicativeFit:
    """Fit a multiplicative multi-attribute utility function to respondents' ratings.

    Parameters
    ----------
    data : DataFrame
        Columns `respondent`, `state` (a code, "dead" or "pits"), `vas` (0 to 100) and `sg` (0 to 1,
        against the respondent's lower anchor); either rating may be blank. Everyone rates dead and
        pits on the VAS. Every level is rated on the VAS with the other dimensions at their best.
        The markers are the other states that have both ratings.
    instrument : str or Instrument
        The instrument whose states are valued.
    direct : DataFrame, optional
        An independent survey in the same layout. Its standard gambles are compared with the
        function's predictions, by ICC.
    trim : float
        The share of each state's ratings that is cut from each end.
    weights : str, Series or mapping, optional
        Survey weights: a column's name, or weights by respondent as from `rake`.
    robust : bool
        Whether to leave out the respondents who alone move the value set by more than its standard
        error.

    Returns
    -------
    MultiplicativeFit
        The estimates, their errors, the cautions and the value set.

    Examples
    --------
    >>> fit = qf.valuation.fit_mauf(qf.valuation.simulate_mauf(seed=1), "hui3")
    >>> round(float(fit.params["c"]), 1)
    -1.0
    """
    function = Function(find_instrument(instrument))
    sample = read_sample(data, "rating table", function.instrument).weighted(weights)
    tests = []
    if direct is not None:
        others = read_sample(direct, "direct table", function.instrument)
        sample.findings = [*sample.findings, *others.findings]
        tests.append(_direct(Survey(others, function.instrument, trim)))
    return fit_sample(partial(_fit, function, trim, tests), sample, robust)


def _fit(
    function: Function, trim: float, tests: list[Observed], sample: Sample
) -> MultiplicativeFit:
    survey = Survey(sample, function.instrument, trim, function.single_states())
    summaries, sizes = survey.summaries(), np.bincount(survey.group, minlength=len(GROUPS))
    means = survey.person_means(summaries)
    _check_rated(function, survey, survey.cells.sizes.reshape(survey.shape)[:, VAS] >= 2, "twice")
    calculate = partial(_calculate, function, survey, means.present)
    names = [*function.names, *(f"exponent_{GROUPS[group].lower()}" for group in means.present)]
    estimate = delta_estimate(names, calculate, summaries, survey.influence())
    curves = means.curves(survey.states.impaired > 0)
    observed = [_observed(means, survey.states, curves[:, 0], _MODELLING), *tests]
    return _result(
        function,
        estimate,
        survey.nobs,
        observed,
        # Not stratified: the groups' shares are sampled too, and dead depends on them.
        Resampling(len(survey.group), partial(_refit, function, survey, means.present)),
        _describe_groups(sizes, curves),
        sample.ids,
    )


def fit_mauf_means(
    attributes: Any, instrument: str | Instrument, *, markers: Any = None, dead: float | None = None
) -> MultiplicativeFit:
    """The function that follows from a paper's figures. These carry no standard errors.

    Parameters
    ----------
    attributes : DataFrame
        Columns `dimension`, `corner` (its disutility) and `level2`, `level3`, ...: single-attribute
        utilities, 0 at the dimension's worst level and blank beyond it.
    instrument : str or Instrument
        The instrument whose states are valued.
    markers : DataFrame, optional
        Columns `group` (A or B), `n` (its size), `state`, `vas` and `sg`: person-means of the
        marker states, of "dead" in group A and of "pits" in group B.
    dead : float, optional
        In place of `markers`, dead's utility from pits (0) to full health (1).

    Returns
    -------
    MultiplicativeFit
        The function, with no standard errors.

    Examples
    --------
    >>> attributes = pd.read_csv("docs/examples/hui3_jp_attributes.csv")
    >>> fit = qf.valuation.fit_mauf_means(attributes, "hui3", dead=0.0)
    >>> round(float(fit.params["c"]), 3)
    -0.999
    """
    function = Function(find_instrument(instrument))
    if (markers is None) == (dead is None):
        raise UsageError("give either markers or dead, to place dead on the scale")
    disutilities = _read_attributes(Table(attributes, "attribute table"), function.instrument)
    observed, statistics, nobs = [], {}, len(disutilities)
    if dead is None:
        table = Table(markers, "marker table", ["group", "n", "state", "vas", "sg"])
        states = States(table, function.instrument)
        means, sizes = _read_markers(table, states)
        curves = means.curves(states.impaired > 0)
        dead = float(means.pooled(means.direct(curves[:, 0]), curves[:, 0])[DEAD])
        observed = [_observed(means, states, curves[:, 0], _MODELLING)]
        statistics, nobs = _describe_groups(sizes, curves), nobs + len(table)
    elif not -np.inf < dead < 1:
        raise UsageError(f"dead must be a number below 1, not {dead!r}")
    estimate = Estimate(function.names, function.solve(disutilities, dead), None)
    reason = "it needs respondents' ratings, not person-means"
    return checked(_result(function, estimate, nobs, observed, reason, statistics))


def _read_attributes(table: Table, instrument: Instrument) -> Floats:
    columns = [f"level{level}" for level in range(2, max(instrument.levels) + 1)]
    table.require(["dimension", "corner", *columns])
    dimension = read_dimensions(table, instrument, once=True)
    corner, worst = table.numbers("corner", 0), np.array(instrument.levels)[dimension]
    utilities = [table.numbers(column, high=1, optional=True) for column in columns]
    for level, (column, values) in enumerate(zip(columns, utilities, strict=True), start=2):
        table.refuse(np.isnan(values) & (level <= worst), column, "is missing")
        table.refuse(np.isfinite(values) & (level > worst), column, "is beyond the worst level")
        table.refuse((values != 0) & (level == worst), column, "is the worst level, so must be 0")
    disutilities = (corner[:, None] * (1 - np.column_stack(utilities)))[np.argsort(dimension)]
    return np.asarray(disutilities[np.isfinite(disutilities)])


def _read_markers(table: Table, states: States) -> tuple[PersonMeans, Floats]:
    group = table.options("group", {"a": 0, "b": 1}, "A or B")
    table.refuse(
        pd.Index(2 * states.row + group).duplicated(), "state", "occurs twice in its group"
    )
    means = np.full((len(GROUPS), 2, len(states.labels)), np.nan)
    means[group, VAS, states.row] = read_vas(table)
    means[group, SG, states.row] = table.numbers("sg", 0, 1, optional=True)
    n, sizes = table.numbers("n", 1), np.zeros(len(GROUPS))
    sizes[group[::-1]] = n[::-1]
    table.refuse(n != sizes[group], "n", "is not the size given earlier for this group")
    return PersonMeans(means, sizes / sizes.sum()), sizes


def _singles(function: Function) -> slice:
    """Where a survey keeps the single-attribute states: straight after the two anchors."""
    return slice(2, 2 + len(function.levels))


def _check_rated(function: Function, survey: Survey, rated: NDArray[np.bool_], often: str) -> None:
    if len(function.instrument.dimensions) < 2:
        raise UsageError("a multiplicative function needs at least two dimensions")
    for group in np.unique(survey.group):
        if (absent := np.flatnonzero(~rated[group, _singles(function)])).size:
            raise IdentificationError(
                f"not identified: {', '.join(function.names[level] for level in absent)}, because "
                f"group {GROUPS[group]} must rate each level {often} or more on the VAS with the "
                f"other dimensions at their best, as in state {survey.states.labels[2 + absent[0]]}"
            )


def _calculate(function: Function, survey: Survey, groups: list[int], summaries: Floats) -> Floats:
    means = survey.person_means(summaries)
    exponents = means.curves(survey.states.impaired > 0)[:, 0]
    utilities = means.pooled(means.converted(exponents), exponents)
    params = function.solve(1 - utilities[_singles(function)], utilities[DEAD])
    return np.append(params, exponents[groups])


def _refit(
    function: Function, survey: Survey, groups: list[int], counts: NDArray[np.intp]
) -> Floats:
    summaries = survey.summaries(counts)
    rated = np.isfinite(survey.person_means(summaries).means[:, VAS])
    _check_rated(function, survey, rated, "once")
    return _calculate(function, survey, groups, summaries)


Observed = tuple[str, NDArray[np.int8], Floats]


def _observed(means: PersonMeans, states: States, exponents: Floats, kind: str) -> Observed:
    """The person-mean utilities, from dead (0), of the states that test the function."""
    utilities = means.pooled(means.direct(exponents), exponents)
    # The function passes through the modelling survey's single-attribute states.
    shown = (states.impaired > (kind == _MODELLING)) & np.isfinite(utilities)
    dead = utilities[DEAD]
    return kind, states.levels[shown], (utilities[shown] - dead) / (1 - dead)


def _direct(survey: Survey) -> Observed:
    means, no_curves = survey.person_means(survey.summaries()), np.full(len(GROUPS), np.nan)
    try:
        observed = _observed(means, survey.states, no_curves, _DIRECT)
    except IdentificationError as error:
        raise IdentificationError(f"the direct table's standard gambles: {error}") from None
    if len(observed[1]) < 3:
        raise DataError("the direct table needs standard gambles for at least 3 states")
    return observed


def _describe_groups(sizes: NDArray[Any], curves: Floats) -> dict[str, float | str]:
    return {
        f"Group {name}": f"{size:,.0f} respondents, u = v^{exponent:.4f}, R2 {fit:.4f}"
        for name, size, (exponent, fit) in zip(GROUPS, sizes, curves, strict=True)
        if size
    }


def _result(
    function: Function,
    estimate: Estimate,
    nobs: int,
    observed: list[Observed],
    resampling: Resampling | str,
    statistics: dict[str, float | str],
    respondents: pd.Index[Any] | None = None,
) -> MultiplicativeFit:
    params = estimate.params
    tables, _, dead = function.split(params)
    statistics["Sum of corners"] = float(sum(table[-1] for table in tables.values()))
    statistics["Worst state"] = 1 - 1 / (1 - dead)
    singles = 1 - params[: len(function.levels)] / (1 - dead)
    frames, findings = [], []
    for kind, levels, utilities in [(_SINGLE, function.single_states(), singles), *observed]:
        pair = pd.DataFrame({"observed": utilities, "predicted": function.predict(levels, params)})
        if kind != _SINGLE and len(pair) >= 3:
            figures, found = _agreement(pair, kind)
            statistics |= figures
            findings += found
        frames.append(pd.DataFrame({"kind": kind, "state": to_codes(levels)}).join(pair))
    return MultiplicativeFit(
        estimate,
        method="Multiplicative multi-attribute utility function",
        instrument=function.instrument,
        nobs=nobs,
        model=partial(function.model, params),
        predict=function.predict,
        predictions=pd.concat(frames, ignore_index=True).copy,
        resampling=resampling,
        statistics=statistics,
        notes=function.notes(params),
        findings=findings,
        respondents=respondents,
    )


def _agreement(pair: pd.DataFrame, kind: str) -> tuple[dict[str, float | str], list[Finding]]:
    """The paper's ICC, which a constant error leaves unchanged, and the figures that show one."""
    table, errors = icc(pair), pair["predicted"] - pair["observed"]
    figures: dict[str, float | str] = {}
    for name, row in {"ICC": "ICC3", "Absolute ICC": "ICC2"}.items():
        value, lower, upper = table.loc[row].to_numpy()[:3]
        figures[f"{name}, {kind}"] = (
            f"{value:.3f} (95% interval {lower:.3f} to {upper:.3f}; {len(pair)} states)"
        )
    bias = figures[f"Mean error, {kind}"] = float(errors.mean())
    if abs(bias) <= max(_BIAS, 2 * float(errors.std()) / len(pair) ** 0.5):
        return figures, []
    text = (
        f"Biased predictions: the function lies {abs(bias):.3f} {'above' if bias > 0 else 'below'} "
        f"the {kind}'s utilities on average. The ICC of consistency, {table.icc['ICC3']:.3f}, "
        f"cannot show that; the ICC of absolute agreement is {table.icc['ICC2']:.3f}."
    )
    return figures, [Finding(text)]
