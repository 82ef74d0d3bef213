"""Choose between models as the Danish study did: by logical consistency first."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from qolfast.exceptions import UsageError
from qolfast.valuation._eqvt.predictions import SHARE_CHOSEN
from qolfast.valuation._fit import Fit
from qolfast.valuation._uncertainty import uncertainty


def logical_consistency(fit: Fit, *, alpha: float = 0.05) -> pd.DataFrame:
    """Test each level of an additive fit against the level before it.

    Returns one row a level: its `decrement`, the `increment` from the level before with its `se`
    and `p`, whether it is `consistent` (no smaller a loss than the level before), and whether
    the increment is `significant` at `alpha`.

    Parameters
    ----------
    fit : Fit
        An additive fit.
    alpha : float
        The level of significance.

    Returns
    -------
    DataFrame
        A row for each level above 1.

    Examples
    --------
    >>> tto, dce, interviews = qf.valuation.simulate_eqvt(200, seed=1)
    >>> fit = qf.valuation.fit_hybrid(tto, dce, censor=-1, cluster=True, monotone=True)
    >>> bool(qf.valuation.logical_consistency(fit).consistent.all())
    True
    """
    if not 0 < alpha < 1:
        raise UsageError(f"alpha must lie between 0 and 1, not {alpha!r}")
    params = fit._estimate.params
    model = fit._model(params)
    if model["type"] != "additive":
        raise UsageError(f"logical consistency needs an additive model, and {fit!r} is not one")
    table = pd.DataFrame(
        [
            (dimension, level + 1, values[level], values[level] - values[level - 1])
            for dimension, values in model["decrements"].items()
            for level in range(1, len(values))
        ],
        columns=["dimension", "level", "decrement", "increment"],
    )
    names = table.dimension + table.level.astype(str)
    carried = uncertainty(fit._model, params, fit.cov_params().to_numpy())
    covariance = pd.DataFrame(carried["covariance"], carried["parameters"], carried["parameters"])
    covariance = covariance.reindex(index=names, columns=names, fill_value=0.0)
    steps = np.eye(len(table)) - np.eye(len(table), k=-1) * (table.level.to_numpy() > 2)[:, None]
    table["se"] = np.sqrt(np.maximum(np.diag(steps @ covariance.to_numpy() @ steps.T), 0))
    table["p"] = 2 * ndtr(-(table.increment / table.se).abs())
    table["consistent"] = table.increment >= 0
    table["significant"] = table.p < alpha
    return table.set_index(names.rename("parameter"))


def compare_models(fits: Mapping[str, Fit] | Iterable[Fit], *, alpha: float = 0.05) -> pd.DataFrame:
    """Tabulate additive fits, one row a model, named by the mapping's keys or by their methods.

    The log-likelihood, AIC and BIC compare only models of the same answers: a hybrid's cannot be
    set against a cTTO model's.

    Parameters
    ----------
    fits : mapping or list of Fit
        The fits to compare.
    alpha : float
        The level of significance.

    Returns
    -------
    DataFrame
        Each model's fit, consistency and decrements.

    Examples
    --------
    >>> tto, dce, interviews = qf.valuation.simulate_eqvt(200, seed=1)
    >>> fit = qf.valuation.fit_hybrid(tto, dce, censor=-1, cluster=True, monotone=True)
    >>> qf.valuation.compare_models({"hybrid": fit}).inconsistent.tolist()
    [0]
    """
    named = list(fits.items()) if isinstance(fits, Mapping) else [(f.method, f) for f in fits]
    if not named:
        raise UsageError("there are no fits to compare")
    index = pd.Index([name for name, _ in named], name="model")
    return pd.DataFrame([_row(fit, alpha) for _, fit in named], index=index)


def _row(fit: Fit, alpha: float) -> dict[str, Any]:
    levels = logical_consistency(fit, alpha=alpha)
    model, size = fit._model(fit._estimate.params), len(fit.params)
    llf = np.nan if fit.llf is None else fit.llf
    terms = {term["name"]: term["decrement"] for term in model.get("terms", ())}
    last = levels.groupby("dimension", sort=False).decrement.last()
    predictions = fit.predictions()
    if "kind" in predictions:
        predictions = predictions[predictions.kind != SHARE_CHOSEN]
    return {
        "observations": fit.nobs,
        "parameters": size,
        "llf": llf,
        "aic": 2 * size - 2 * llf,
        "bic": np.log(fit.nobs) * size - 2 * llf,
        "mae": (predictions.observed - predictions.predicted).abs().mean(),
        "inconsistent": int((~levels.consistent).sum()),
        "significantly_inconsistent": int((~levels.consistent & levels.significant).sum()),
        "not_significant": int((~levels.significant).sum()),
        "inconsistent_levels": " ".join(levels.index[~levels.consistent]),
        "ranking": " ".join(last.sort_values(ascending=False).index),
        "worst": model["top"] - last.sum() - sum(terms.values()),
        **{str(name): value for name, value in levels.decrement.items()},
        **terms,
    }
