"""The result of every fit."""

from __future__ import annotations

import copy
import dataclasses
import os
import textwrap
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from qolfast._core import survey_weights
from qolfast._core.doubts import TOO_NARROW
from qolfast._core.scrutiny import (
    Finding,
    Influence,
    announce,
    check_values,
    probes,
    settle,
    stored,
)
from qolfast._core.value_set import ValueSet
from qolfast._input.instruments import Instrument
from qolfast._system.extras import require
from qolfast.exceptions import FitError, UsageError, ValueSetError
from qolfast.valuation._bootstrap import Resampling
from qolfast.valuation._estimate import Estimate, too_narrow
from qolfast.valuation._sample import Sample
from qolfast.valuation._uncertainty import Model, uncertainty

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Floats = NDArray[np.float64]
Predict = Callable[[NDArray[np.int8], Floats], Floats]

_STEP = 1e-6
_NUISANCE = ("log_sigma", "log_theta", "sigma_u", "sigma_e")


class Summary(str):
    """Text that shows as itself at a prompt or in a notebook."""

    __slots__ = ()

    def __repr__(self) -> str:
        return str(self)


class Fit:
    """A fitted model. The `fit_*` functions make these; the constructor is not public.

    Attributes
    ----------
    method
        The model's name.
    instrument
        The instrument that was valued.
    nobs
        The number of observations used.
    statistics
        Further figures that the summary shows.
    replicates
        After `bootstrap`, each resample's parameters; otherwise None.

    Examples
    --------
    >>> tto, dce, interviews = qf.valuation.simulate_eqvt(200, seed=1)
    >>> fit = qf.valuation.fit_hybrid(tto, dce, censor=-1, cluster=True, monotone=True)
    >>> fit
    <Fit: Censored hybrid, eq5d5l, 3,400 observations>
    """

    def __init__(
        self,
        estimate: Estimate,
        *,
        method: str,
        instrument: Instrument,
        nobs: int,
        model: Model,
        predict: Predict,
        predictions: Callable[[], pd.DataFrame],
        resampling: Resampling | str,
        statistics: Mapping[str, float | str] | None = None,
        notes: Sequence[str] = (),
        findings: Sequence[Finding] = (),
        respondents: pd.Index[Any] | None = None,
    ) -> None:
        # model: parameters to the `model` table of the value-set format.
        # predict: levels and parameters to utilities.
        # predictions: columns `observed` and `predicted`, and `kind` if they are of several kinds.
        # resampling: or the reason why this fit has no bootstrap.
        # respondents: their ids, in the order of the estimate's influence and of the resampling.
        self.method, self.instrument, self.nobs = method, instrument, nobs
        self.statistics = dict(statistics or {})
        self.replicates: pd.DataFrame | None = None
        self._estimate, self._model = estimate, model
        self._predictions, self._resampling = predictions, resampling
        self._notes, self._findings = tuple(notes), tuple(findings)
        self._predict = predict
        self._respondents: pd.Index[Any] = pd.Index([]) if respondents is None else respondents

    def __repr__(self) -> str:
        return f"<Fit: {self.method}, {self.instrument.name}, {self.nobs:,} observations>"

    @property
    def params(self) -> pd.Series[float]:
        """The estimates by name. Decrements are positive."""
        return pd.Series(self._estimate.params, index=self._estimate.names, name="estimate")

    @property
    def bse(self) -> pd.Series[float]:
        """The standard errors."""
        errors = np.sqrt(np.diag(self.cov_params()))
        return pd.Series(errors, index=self._estimate.names, name="se")

    @property
    def pvalues(self) -> pd.Series[float]:
        """Two-sided normal tests of each parameter against 0."""
        tails = 2 * ndtr(-(self.params / self.bse).abs().to_numpy())
        return pd.Series(tails, index=self._estimate.names, name="p")

    @property
    def llf(self) -> float | None:
        """The log-likelihood, or None for a method that has none."""
        return self._estimate.llf

    @property
    def cov_type(self) -> str:
        """Where the covariance comes from."""
        return self._estimate.cov_type

    def cov_params(self) -> pd.DataFrame:
        """The parameters' covariance; NaN if the inputs carry no sampling information.

        Returns
        -------
        DataFrame
            A row and a column for each parameter.

        Examples
        --------
        >>> tto, dce, interviews = qf.valuation.simulate_eqvt(200, seed=1)
        >>> fit = qf.valuation.fit_hybrid(tto, dce, censor=-1, cluster=True, monotone=True)
        >>> len(fit.cov_params()) == len(fit.params)
        True
        """
        names, covariance = self._estimate.names, self._estimate.covariance
        if covariance is None:
            covariance = np.full((len(names), len(names)), np.nan)
        return pd.DataFrame(covariance, index=names, columns=names, copy=True)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Normal intervals, or percentile intervals after `bootstrap`.

        Parameters
        ----------
        alpha : float
            1 less the intervals' coverage.

        Returns
        -------
        DataFrame
            The limits `lower` and `upper` of each parameter.

        Examples
        --------
        >>> tto, dce, interviews = qf.valuation.simulate_eqvt(200, seed=1)
        >>> fit = qf.valuation.fit_hybrid(tto, dce, censor=-1, cluster=True, monotone=True)
        >>> list(fit.conf_int(0.1))
        ['lower', 'upper']
        """
        if not 0 < alpha < 1:
            raise UsageError(f"alpha must lie between 0 and 1, not {alpha!r}")
        if self.replicates is None:
            reach = float(ndtri(1 - alpha / 2)) * self.bse
            lower, upper = self.params - reach, self.params + reach
        else:
            lower, upper = (self.replicates.quantile(q) for q in (alpha / 2, 1 - alpha / 2))
        return pd.DataFrame({"lower": lower, "upper": upper})

    def coefficients(self) -> pd.DataFrame:
        """Estimate, standard error, p-value and 95% interval of each parameter.

        Returns
        -------
        DataFrame
            A row for each parameter.

        Examples
        --------
        >>> tto, dce, interviews = qf.valuation.simulate_eqvt(200, seed=1)
        >>> fit = qf.valuation.fit_hybrid(tto, dce, censor=-1, cluster=True, monotone=True)
        >>> list(fit.coefficients())
        ['estimate', 'se', 'p', 'lower', 'upper']
        """
        table = pd.DataFrame({"estimate": self.params, "se": self.bse, "p": self.pvalues})
        return table.join(self.conf_int()).rename_axis("parameter")

    def predictions(self) -> pd.DataFrame:
        """What was observed and what the model predicts, as `plot` shows them.

        Returns
        -------
        DataFrame
            The columns `observed` and `predicted`, and what they are of.

        Examples
        --------
        >>> tto, dce, interviews = qf.valuation.simulate_eqvt(200, seed=1)
        >>> fit = qf.valuation.fit_hybrid(tto, dce, censor=-1, cluster=True, monotone=True)
        >>> list(fit.predictions())
        ['kind', 'state', 'against', 'n', 'sd', 'observed', 'predicted']
        """
        return self._predictions().copy()

    @property
    def cautions(self) -> tuple[str, ...]:
        """What to know before using the fit. Its value set keeps these."""
        return tuple(finding.text for finding in (*self._findings, *self._estimate.findings))

    @cached_property
    def _gradients(self) -> Floats:
        """(parameters, probes). Those of variances come last, move no utility, and are left off."""
        params, states = self._estimate.params, probes(self.instrument)
        used = sum(not name.startswith(_NUISANCE) for name in self._estimate.names)
        moved = [self._predict(states, params + h) for h in _STEP * np.eye(len(params))[:used]]
        return np.asarray((np.array(moved) - self._predict(states, params)) / _STEP)

    @cached_property
    def _influence(self) -> Influence:
        params, added = self._estimate.params, self._estimate.influence
        if added is None or isinstance(self._resampling, str):
            raise UsageError(f"this fit has no respondents: {self._resampling}")
        states, refit = probes(self.instrument), self._resampling.refit
        utilities = self._predict(states, params)
        shifts = -added[:, : len(self._gradients)] @ self._gradients

        def exact(respondent: int) -> Floats:
            counts = (np.arange(len(shifts)) != respondent).astype(np.intp)
            return self._predict(states, refit(counts))

        return Influence(self.instrument, self._respondents, utilities, shifts, exact)

    def influence(self) -> pd.DataFrame:
        """What leaving out each respondent would add to the utilities, the largest first.

        Returns
        -------
        DataFrame
            For each `respondent`, the shift of the `worst_state`, the `largest` shift and its
            `state`, and whether they are `influential`. Shifts are first-order, but an influential
            respondent's come from a refit.

        Examples
        --------
        >>> tto, dce, interviews = qf.valuation.simulate_eqvt(200, seed=1)
        >>> fit = qf.valuation.fit_hybrid(tto, dce, censor=-1, cluster=True, monotone=True)
        >>> int(fit.influence().influential.sum())
        0
        """
        return self._influence.table()

    def summary(self) -> str:
        """The model, its figures and its coefficients, as text.

        Returns
        -------
        str
            The text, which ends with the notes and cautions.

        Examples
        --------
        >>> tto, dce, interviews = qf.valuation.simulate_eqvt(200, seed=1)
        >>> fit = qf.valuation.fit_hybrid(tto, dce, censor=-1, cluster=True, monotone=True)
        >>> fit.summary().splitlines()[0]
        'Censored hybrid'
        """
        figures: dict[str, float | str] = {"Instrument": self.instrument.name}
        figures["Observations"] = self.nobs
        if isinstance(self._resampling, Resampling):
            figures["Respondents"] = self._resampling.respondents
        if self.llf is not None:
            figures["Log-likelihood"] = f"{self.llf:.3f}"
        table = self.coefficients().rename(columns={"lower": "2.5%", "upper": "97.5%"})
        if self._estimate.covariance is None:
            table = table[["estimate"]]
        else:
            figures["Standard errors"] = self.cov_type
        figures |= self.statistics
        width = max(map(len, figures))
        lines = [self.method, "=" * len(self.method)]
        lines += [f"{name:<{width}}  {_figure(value)}" for name, value in figures.items()]
        lines += ["", table.to_string(float_format="{:.4f}".format, index_names=False, col_space=8)]
        findings = map(str, (*self._findings, *self._estimate.findings))
        if notes := (*self._estimate.notes, *self._notes, *findings):
            lines += ["", *(textwrap.fill(note, 88, subsequent_indent="  ") for note in notes)]
        return Summary("\n".join(lines))

    def plot(self, path: str | os.PathLike[str] | None = None, *, ax: Axes | None = None) -> Axes:
        """Plot observed against predicted, on `ax` if given, and save it to `path` if given.

        Parameters
        ----------
        path : path, optional
            A PNG, SVG or PDF file to write.
        ax : Axes, optional
            Where to draw.

        Returns
        -------
        Axes
            Matplotlib's axes.

        Examples
        --------
        >>> tto, dce, interviews = qf.valuation.simulate_eqvt(200, seed=1)
        >>> fit = qf.valuation.fit_hybrid(tto, dce, censor=-1, cluster=True, monotone=True)
        >>> fit.plot("fit.png").get_xlabel()
        'Predicted'
        """
        if ax is None and path is None:
            ax = require("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
        elif ax is None:
            # A figure outside pyplot needs no display and is not kept alive.
            ax = require("matplotlib.figure", "plot").Figure(layout="constrained").subplots()
        table = self.predictions()
        kinds = table.groupby("kind", sort=False) if "kind" in table else [(None, table)]
        for (kind, rows), marker in zip(kinds, "o^sDv" * len(table), strict=False):
            ax.scatter(rows.predicted, rows.observed, s=16, alpha=0.7, marker=marker, label=kind)
        middle = float(table.predicted.mean())
        ax.axline((middle, middle), slope=1, color="0.4", linewidth=0.8, zorder=0)
        ax.set(xlabel="Predicted", ylabel="Observed", title=self.method)
        if "kind" in table:
            ax.legend()
        if path is not None:
            figure: Any = ax.figure
            figure.savefig(path, dpi=150)
        return ax

    def bootstrap(
        self, replicates: int = 1000, *, seed: int | None = None, progress: bool = True
    ) -> Self:
        """Refit on resampled respondents.

        Returns a copy of this fit, with the same estimates, whose errors, intervals and value-set
        draws come from the resamples. The same seed gives the same resamples.

        Parameters
        ----------
        replicates : int
            The number of resamples.
        seed : int, optional
            The same seed gives the same result.
        progress : bool
            Whether to show a progress bar.

        Returns
        -------
        Fit
            The copy.

        Examples
        --------
        >>> tto, dce, interviews = qf.valuation.simulate_eqvt(200, seed=1)
        >>> fit = qf.valuation.fit_hybrid(tto, dce, censor=-1, cluster=True, monotone=True)
        >>> len(fit.bootstrap(20, seed=1, progress=False).replicates)
        20
        """
        if isinstance(self._resampling, str):
            raise UsageError(f"this fit has no bootstrap: {self._resampling}")
        fitted = self._resampling.run(replicates, seed, progress)
        kind = f"bootstrap by respondent, {len(fitted):,} resamples"
        result = self._with_covariance(np.atleast_2d(np.cov(fitted, rowvar=False)), kind)
        result.replicates = pd.DataFrame(fitted, columns=self._estimate.names)
        return result

    def jackknife(self) -> Self:
        """Refit without each respondent in turn: the errors to use for a small sample.

        Clustered errors are too narrow with fewer than about four respondents for each coefficient.

        Returns
        -------
        Fit
            A copy with the same estimates, whose errors, intervals and draws come from the refits.

        Examples
        --------
        >>> rows = qf.valuation.simulate_lottery(seed=1)
        >>> few = rows[rows.respondent.isin(rows.respondent.unique()[::13])]
        >>> qf.valuation.fit_means(few, "sf6d", monotone=True).jackknife().cov_type
        'jackknife by respondent'
        """
        if isinstance(self._resampling, str):
            raise UsageError(f"this fit has no jackknife: {self._resampling}")
        return self._with_covariance(self._resampling.jackknife(), "jackknife by respondent")

    def _with_covariance(self, covariance: Floats, kind: str) -> Self:
        result = copy.copy(self)
        result.replicates = None
        standing = tuple(each for each in self._estimate.findings if TOO_NARROW not in each.text)
        result._estimate = dataclasses.replace(
            self._estimate, covariance=covariance, cov_type=kind, notes=(), findings=standing
        )
        return result

    def value_set(self, id: str | None = None, **details: Any) -> ValueSet:
        """The fitted value set, whose `draws` use this fit's covariance.

        `details` are further fields of the value-set format, such as `country` or `citation`.

        Parameters
        ----------
        id : str, optional
            The value set's id.
        **details
            Further fields of the value-set format.

        Returns
        -------
        ValueSet
            The set, with the fit's cautions.

        Examples
        --------
        >>> tto, dce, interviews = qf.valuation.simulate_eqvt(200, seed=1)
        >>> fit = qf.valuation.fit_hybrid(tto, dce, censor=-1, cluster=True, monotone=True)
        >>> fit.value_set("mine", country="dk").score("11111")
        1.0
        """
        estimate = self._estimate
        announce(estimate.findings)
        notes = [f"Fitted to {self.nobs:,} observations.", *self._notes]
        document: dict[str, Any] = {"notes": notes}
        if estimate.covariance is not None:
            notes += [f"Standard errors and draws: {self.cov_type}.", *estimate.notes]
            document["uncertainty"] = uncertainty(self._model, estimate.params, estimate.covariance)
        document |= details
        if cautions := stored((*self._findings, *estimate.findings)):
            given = details.get("cautions", [])
            document["cautions"] = [*cautions, *([given] if isinstance(given, str) else given)]
        return self._as_value_set(id, document)

    def _as_value_set(self, id: str | None, fields: dict[str, Any]) -> ValueSet:
        document = {
            "format": 1,
            "id": id or f"{self.instrument.name}-fit",
            "instrument": self.instrument,
            "method": self.method,
            "model": self._model(self._estimate.params),
        }
        return ValueSet.from_dict(document | fields)


AnyFit = TypeVar("AnyFit", bound=Fit)


def checked(fit: AnyFit, findings: Sequence[Finding] = (), *, monotone: bool = False) -> AnyFit:
    """Check the fit's value set, and warn of all that was found.

    `monotone` says whether the fit has that option still to offer.
    """
    remedy = "The monotone option keeps the levels in order." if monotone else ""
    try:
        values = check_values(fit._as_value_set(None, {}), remedy)
    except (FitError, ValueSetError) as error:
        values = [Finding(f"No value set: {error}.")]
    fit._findings = (*findings, *fit._findings, *values)
    announce(fit._findings)
    return fit


def fit_sample(
    build: Callable[[Sample], AnyFit], sample: Sample, robust: bool, *, monotone: bool = False
) -> AnyFit:
    """Fit a sample, check its respondents and its value set, and warn of all that was found."""
    fit, findings = settle(lambda ids: build(sample.without(sample.ids.isin(ids))), robust)
    doubts = (*fit._estimate.findings, *too_narrow(fit._estimate, fit._gradients[:, 0]))
    fit._estimate = dataclasses.replace(fit._estimate, findings=doubts)
    if sample.weights is not None:
        used = sample.weights[sample.ids.isin(fit._respondents)]
        fit._notes = (*fit._notes, survey_weights.describe(used))
    return checked(fit, [*sample.findings, *findings], monotone=monotone)


def _figure(value: float | str) -> str:
    if isinstance(value, str):
        return value
    return f"{value:,}" if isinstance(value, int | np.integer) else f"{value:.4f}"
