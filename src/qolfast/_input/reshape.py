"""``qolfast.by_visit``: a table of another shape, with a row for each patient and visit."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from qolfast._input.answer_rows import plan_answer_rows
from qolfast._input.coding import Coding
from qolfast._input.columns import find_named, vas_columns
from qolfast._input.containers import LABELS, RESHAPED, as_frame, checksum, variable_at
from qolfast._input.declarations import other_form_named
from qolfast._input.exports import extra_header_rows
from qolfast._input.instruments import Instrument
from qolfast._input.instruments import instrument as find_instrument
from qolfast._input.labels import Ints
from qolfast._input.shape import Shape
from qolfast._input.wide import Visits, find_visits, repeated_columns
from qolfast._input.wording import option, warn
from qolfast.exceptions import DataError, InstrumentWarning, UsageError

_PLAIN = ("int8", "int16", "int32", "int64", "float32", "float64")


def by_visit(
    table: Any,
    instrument: str | Instrument,
    *,
    id: Hashable = None,
    shape: Literal["wide", "items"] = "wide",
    columns: Any = None,
    time: Hashable = None,
    item: Hashable = None,
    answer: Hashable = None,
) -> pd.DataFrame:
    """Reshape a table to a row for each patient and visit, as scoring and the analyses take it.

    Answers are moved and not read, so say how they are coded when you score the result.

    Parameters
    ----------
    table
        A pandas, Polars or Arrow table.
    instrument
        An instrument or its name.
    id
        The patient's column. Without it, a wide table's rows are numbered from 1 in ``"row"``.
    shape
        ``"wide"`` has a set of columns for each visit, with a prefix or suffix. ``"items"`` has a
        row for each answer, as in SDTM QS; other questionnaires' rows are passed over.
    columns
        The dimensions' names, if they are not usual ones: what the visits' columns share, or
        the items' labels. A list in code order, or a mapping from dimension.
    time, item, answer
        For ``"items"``: the columns of the visit, the question and the answer. CDISC's names,
        such as USUBJID, VISIT, QSTESTCD and QSSTRESN, are found without help.

    Returns
    -------
    pandas.DataFrame
        The id, ``"visit"``, the dimensions by their short names (or ``"state"``, from columns of
        codes), and the other columns. In a wide table, those that repeat by visit become one, and
        the VAS is ``"vas"``. Of answers' rows, a column that varies within a visit is left out.

    Examples
    --------
    >>> wide = pd.DataFrame({"patient": ["a"], "state_bl": [13224], "state_m6": [11121]})
    >>> qf.by_visit(wide, "eq5d5l", id="patient", shape="wide")
      patient visit  state
    0       a    bl  13224
    1       a    m6  11121
    """
    found, layout = find_instrument(instrument), Shape(shape, id, time, item, answer)
    frame, named = as_frame(table), Coding(columns).columns
    headers = frame.columns.tolist()
    if rows := extra_header_rows(frame, headers):
        frame = frame.iloc[rows:]
    if layout.kind == "items":
        plan = plan_answer_rows(frame, found, layout, named)
        cells = {name: _take(frame.iloc[:, at], rows) for name, at, rows in plan.columns}
        sources = dict.fromkeys(found.dimensions, (plan.columns[2].at,))
        return _finish(cells, frame, sources, found.dimensions)
    if layout.kind != "wide" or time is not None:
        raise UsageError(
            f"give {option('shape', 'wide')}, or with a visit's column {option('shape', 'items')}"
        )
    visits = find_visits(headers, found, named)
    for first, *_ in visits.values():
        if doubt := other_form_named(first, found.name):
            warn(InstrumentWarning(f"column {doubt}"))
    return stack_visits(frame, visits, found.dimensions, id)


def _take(column: pd.Series[Any], rows: Ints) -> Any:
    """These rows, with a gap for -1. A float would round a long id."""
    gaps = bool((rows < 0).any())
    if gaps and isinstance(column.dtype, np.dtype) and column.dtype.kind in "iu":
        column = column.convert_dtypes()
    return column.array.take(rows, allow_fill=gaps)


def _interleave(parts: Sequence[pd.Series[Any] | None], size: int) -> Any:
    """One column from each visit's, a patient's visits together. None is a visit with none."""
    given = [part for part in parts if part is not None]
    kinds = {part.dtype for part in given}
    if len(given) == len(parts) and len(kinds) == 1 and str(given[0].dtype) in _PLAIN:
        return np.stack([part.to_numpy() for part in given], axis=1).ravel()
    there = np.array([part is not None for part in parts])
    rows = np.arange(size)[:, np.newaxis] + size * (np.cumsum(there) - 1)
    return _take(pd.concat(given, ignore_index=True), np.where(there, rows, -1).ravel())


def stack_visits(
    frame: pd.DataFrame, visits: Visits, keys: Sequence[str], id: Hashable
) -> pd.DataFrame:
    """A wide table's rows, each once for every visit. ``keys`` name the visits' columns."""
    headers, size = frame.columns.tolist(), len(frame)
    keys = keys if len(next(iter(visits.values()))) == len(keys) else ["state"]
    sources = {
        key: [headers.index(names[j]) for names in visits.values()] for j, key in enumerate(keys)
    }
    patient = np.repeat(np.arange(size), len(visits))
    id_at = None if id is None else find_named(headers, id)
    cells: dict[Hashable, Any] = (
        {"row": patient + 1}
        if id_at is None
        else {headers[id_at]: _take(frame.iloc[:, id_at], patient)}
    )
    cells["visit"] = pd.Series(list(visits)).array.take(np.tile(np.arange(len(visits)), size))
    for key, places in sources.items():
        cells[key] = _interleave([frame.iloc[:, at] for at in places], size)
    used = {id_at, *(at for places in sources.values() for at in places)}
    repeated = repeated_columns([name for at, name in enumerate(headers) if at != id_at], visits)
    vas = vas_columns(list(repeated)) if "vas" not in headers else []
    starts = {min(map(headers.index, found.values())): stem for stem, found in repeated.items()}
    for at, name in enumerate(headers):
        stem = starts.get(at)
        if stem is not None and stem not in cells:
            where = {label: headers.index(each) for label, each in repeated[stem].items()}
            used.update(where.values())
            parts = [frame.iloc[:, where[label]] if label in where else None for label in visits]
            cells["vas" if vas == [stem] else stem] = _interleave(parts, size)
        elif at not in used:
            if name in cells:
                raise DataError(f"the reshaped table would have two columns {name!r}. Rename yours")
            cells[name] = _take(frame.iloc[:, at], patient)
    return _finish(cells, frame, sources, keys)


def _finish(
    cells: dict[Hashable, Any],
    frame: pd.DataFrame,
    sources: Mapping[str, Sequence[int]],
    keys: Sequence[str],
) -> pd.DataFrame:
    """The table, which says where its dimensions are and keeps the labels that a guard must see."""
    long, headers = pd.DataFrame(cells, copy=False), frame.columns.tolist()
    long.attrs[RESHAPED] = list(keys)
    for key, places in sources.items():
        variables = [variable_at(frame, headers, at) for at in places]
        if labelled := [each for each in variables if each.value_labels]:
            labels = [list(pair) for each in labelled for pair in each.value_labels.items()]
            changed = any(each.changed() for each in labelled)
            entry = {"checksum": -1 if changed else checksum(long[key]), "labels": labels}
            long.attrs.setdefault(LABELS, {})[key] = entry
    return long
