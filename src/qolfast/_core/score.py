"""``qolfast.score``, and asking which columns it reads."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from qolfast._core.engines import is_lazy, score_lazy
from qolfast._core.selection import ByRow, Listed, Selection
from qolfast._core.value_set import ValueSet, by_id
from qolfast._core.value_set import value_set as find_value_set
from qolfast._input.cells import label_key
from qolfast._input.coding import Coding
from qolfast._input.columns import describe_columns, find_states
from qolfast._input.containers import headers_of
from qolfast._input.headers import squash
from qolfast._input.instruments import INSTRUMENTS, Instrument
from qolfast._input.wording import option, wording
from qolfast.exceptions import UsageError

if TYPE_CHECKING:
    from numpy.typing import NDArray

    SetLike = str | os.PathLike[str] | ValueSet


def select(value_set: Any, column: Any) -> Selection:
    """What the arguments ``value_set`` and ``value_set_column`` ask for."""
    single = isinstance(value_set, str | ValueSet | os.PathLike)
    if column is not None:
        if not isinstance(value_set, Mapping) and (single or value_set):
            raise UsageError(
                f"with {option('value_set_column')}, give no value set, or a key for each that "
                f"the column uses, as in {option('value_set', {'DK': 'eq5d5l-dk'})}"
            )
        keyed = {key: find_value_set(item) for key, item in dict(value_set or {}).items()}
        if len(set(map(label_key, keyed))) < len(keyed):
            raise UsageError(f"a key is given twice among {', '.join(map(repr, keyed))}")
        return ByRow(column, keyed, by_id)
    if single:
        return Listed([find_value_set(value_set)])
    if isinstance(value_set, Mapping):
        raise UsageError(f"value sets with keys need {option('value_set_column')}")
    several = isinstance(value_set, Iterable) and not isinstance(value_set, bytes)
    if not (sets := [find_value_set(item) for item in value_set] if several else []):
        raise UsageError(
            f"give a value set with {option('value_set')}; {wording().list_value_sets} shows them"
        )
    return Listed(sets, [item.id for item in sets])


def score(
    x: Any,
    value_set: SetLike | Sequence[SetLike] | Mapping[Any, SetLike] | None = None,
    *,
    columns: Any = None,
    missing: Any = None,
    errors: str = "raise",
    levels: Mapping[Any, Any] | None = None,
    first_level: int | None = None,
    out: NDArray[np.float64] | None = None,
    threads: int | None = None,
    value_set_column: Any = None,
) -> Any:
    """The utility of each state in ``x``.

    Parameters
    ----------
    x
        One state (a code, its levels or a mapping), codes, a matrix of levels, or a table.
    value_set
        An id, a path or a ValueSet. A list of them gives a column for each.
    columns
        The column of each dimension, in code order or as a mapping, or the one column of codes.
        By default they are found by name.
    missing
        Codes that mean no answer. These, NaN, None and blanks give NaN. A mapping gives each
        dimension its own, as in ``{"speech": [6]}``, and may stand in a list of shared ones.
    errors
        "raise" for `InvalidStateError`, or "nan" for NaN and one counted warning.
    levels
        The level of each word or code, as in ``{"none": 1, "some": 2}``, or such a mapping for
        each dimension. English answers with the usual severity words need none.
    first_level
        0 if the best level is coded 0.
    out
        A float64 array to fill and return.
    threads
        At most this many; by default QOLFAST_THREADS, or else every core.
    value_set_column
        The column that picks each row's set. It holds ids, or keys of ``value_set`` when that is
        a mapping such as ``{"DK": "eq5d5l-dk"}``.

    Returns
    -------
    float, array, column or table
        One state gives a float, arrays and lists an array, and a pandas, Arrow or Polars object
        one of its own kind. A lazy frame gives a lazy result.

    Examples
    --------
    >>> qf.score("13224", "eq5d5l-dk")
    0.439
    >>> trial = pd.read_csv("docs/examples/trial.csv")
    >>> qf.score(trial, "eq5d5l-dk").head(2).tolist()
    [0.793, 1.0]
    """
    if value_set_column is None and isinstance(value_set, str | ValueSet | os.PathLike):
        return find_value_set(value_set).score(
            x,
            columns=columns,
            missing=missing,
            errors=errors,
            levels=levels,
            first_level=first_level,
            out=out,
            threads=threads,
        )
    selection, coding = (
        select(value_set, value_set_column),
        Coding(columns, missing, errors, levels, first_level),
    )
    if is_lazy(x):
        return score_lazy(x, selection, coding, out)
    return selection.score(x, coding, out, threads)


def find_columns(
    table: Any, instrument: str | Instrument | ValueSet, *, columns: Any = None
) -> dict[str, Any]:
    """Which columns are read as the states, here and at every other door.

    Parameters
    ----------
    table
        A table of any kind, or a list of its column names.
    instrument
        An instrument, or a value set for it.
    columns
        As in `score`.

    Returns
    -------
    dict
        The column of each dimension, or under ``"state"`` the one column of codes.

    Examples
    --------
    >>> qf.find_columns(["id", "EQ5D_profile"], "eq5d5l")
    {'state': 'EQ5D_profile'}
    """
    if not isinstance(instrument, Instrument):
        known = INSTRUMENTS.get(squash(instrument)) if isinstance(instrument, str) else None
        instrument = known or find_value_set(instrument).instrument
    headers = headers_of(table) or list(getattr(table, "columns", table))
    found = find_states(headers, instrument, Coding(columns).columns)
    return describe_columns([headers[at] for at in found.states], instrument)
