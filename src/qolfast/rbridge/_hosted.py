"""Connects the R package to this Python, when rpy2 hosts R."""

from __future__ import annotations

import sys
from functools import cache
from typing import Any

from qolfast._system.extras import require
from qolfast.exceptions import DataError, MissingExtraError

_ASK = """function(name, ...) {
  tryCatch(list(qolfast:::ask(name, ...)), qolfast_error = conditionMessage)
}"""


@cache
def _rinterface() -> Any:
    """rpy2's low-level interface, with R started and its package qolfast connected."""
    try:
        rinterface = require("rpy2.rinterface", "r")
        # rpy2 3.6 has only initr, which in 3.5 also takes R's start-up arguments.
        getattr(rinterface, "initr_simple", rinterface.initr)()
    except MissingExtraError:
        raise
    except Exception as error:  # rpy2 has no error of its own for an absent or unsuitable R
        raise MissingExtraError(
            f"rpy2 could not start R: {error}. Put R on the PATH or set R_HOME. rpy2 3.6 does not "
            'load on R 4.2; there, run: pip install "rpy2<3.6"'
        ) from error
    from qolfast.rbridge._entry import ADDRESS, VERSION

    if not rinterface.evalr('nzchar(system.file(package = "qolfast"))')[0]:
        raise MissingExtraError(
            "the R package qolfast is not installed. In your clone of qolfast, run: "
            f'Rscript r-bridge/install.R --python "{sys.executable}"'
        )
    rinterface.evalr("qolfast:::connect")(ADDRESS, VERSION)
    return rinterface


def _robjects() -> Any:
    _rinterface()
    return require("rpy2.robjects", "r")


def _ask(name: str, value: Any, **arguments: Any) -> tuple[Any, Any]:
    """(R's result, the value in passing afterwards)."""
    from qolfast.rbridge._calls.hosting import passing

    rinterface = _rinterface()
    with require("rpy2.rinterface_lib.openrlib", "r").rlock:
        passing.append(value)
        try:
            reply = rinterface.evalr(_ASK)(name, **arguments)
        finally:
            value = passing.pop()
    if reply.typeof == rinterface.RTYPES.STRSXP:
        raise DataError(reply[0])
    return reply[0], value


def attach() -> Any:
    """Make ``score()``, ``eq5d()`` and the rest of the R package available to hosted R code.

    Returns
    -------
    rpy2 package
        The package as rpy2 presents it, so that Python can call it too.

    Examples
    --------
    >>> package = qf.rbridge.attach()
    >>> from rpy2 import robjects
    >>> robjects.r('score("13224", "eq5d5l-dk")')[0]
    0.439
    """
    _robjects().r("library(qolfast)")
    return require("rpy2.robjects.packages", "r").importr("qolfast")


def to_r(value: Any) -> Any:
    """A copy of ``value`` as an R object.

    A DataFrame becomes a data frame, a Categorical a factor, an array a vector or matrix, a dict
    a named list and a ValueSet what R's ``value_set()`` returns. NaN, None and pd.NA become NA.

    Parameters
    ----------
    value
        Python data. What has no counterpart in R raises `DataError`.

    Returns
    -------
    rpy2 object

    Examples
    --------
    >>> list(qf.rbridge.to_r(pd.DataFrame({"state": [13224]})).rclass)
    ['data.frame']
    """
    made, _ = _ask("hosting.take", value)
    # Under the caller's own rules, such as pandas2ri's, it would be converted straight back.
    with _robjects().default_converter.context() as converter:
        return converter.rpy2py(made)


def from_r(value: Any) -> Any:
    """A copy of an R object as Python data: the reverse of ``to_r``.

    A vector of one element becomes a scalar. An integer NA becomes pd.NA in a DataFrame and a
    masked element in an array.

    Parameters
    ----------
    value
        An R object from rpy2.

    Returns
    -------
    DataFrame, array, dict, list, scalar or ValueSet

    Examples
    --------
    >>> from rpy2 import robjects
    >>> qf.rbridge.from_r(robjects.r("c(0.5, NA)")).tolist()
    [0.5, nan]
    """
    if not isinstance(value, _rinterface().Sexp):
        raise TypeError(f"expected an R object from rpy2, not {type(value).__name__}")
    return _ask("hosting.give", None, x=value)[1]
