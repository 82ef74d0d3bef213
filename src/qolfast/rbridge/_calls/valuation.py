"""The fits of ``qolfast.valuation`` in R."""

from __future__ import annotations

import warnings
from typing import Any

import qolfast.valuation as valuation
from qolfast.exceptions import DataError, UsageError
from qolfast.rbridge._calls.public import run
from qolfast.rbridge._from_r import option
from qolfast.rbridge._vectors import NULL, Vector


def fit(
    name: Vector, arguments: Vector, bootstrap: Vector, seed: Vector, id: Vector
) -> dict[str, Any]:
    """A fit as plain data, which saveRDS() can keep."""
    found = run(getattr(valuation, option(name)), arguments)
    if bootstrap.type != NULL:
        found = found.bootstrap(option(bootstrap), seed=option(seed), progress=False)
    try:
        value_set = found.value_set(option(id))
    except (DataError, UsageError) as error:  # as for choices that nothing anchors
        warnings.warn(f"the fit has no value set: {error}", stacklevel=1)
        value_set = None
    return {
        "coefficients": found.coefficients(),
        "covariance": found.cov_params().to_numpy(),
        "log_likelihood": found.llf,
        "nobs": found.nobs,
        "predictions": found.predictions(),
        "summary": found.summary(),
        "value_set": value_set,
    }


def figures(name: Vector, arguments: Vector) -> dict[str, float]:
    """A function's Series with its labels, which a plain vector would lose."""
    return dict(run(getattr(valuation, option(name)), arguments))
