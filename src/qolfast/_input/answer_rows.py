"""Tables with a row for each answer, such as CDISC's SDTM QS: which row holds what."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from qolfast._input.cells import label_key, read_number
from qolfast._input.columns import find_named, find_states, vas_columns
from qolfast._input.containers import as_series, cell, column_at, index_label, require_headers
from qolfast._input.declarations import other_form_named
from qolfast._input.guesses import usual_columns
from qolfast._input.headers import squash
from qolfast._input.instruments import Instrument
from qolfast._input.labels import Ints, factorize
from qolfast._input.numbers import parse_numbers
from qolfast._input.wording import option, shown
from qolfast.exceptions import CellError, ColumnsNotFoundError, DataError

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from qolfast._input.shape import Shape

_WHOLE_FORM = "QSALL"  # CDISC's test code for a questionnaire that was not done


class Taken(NamedTuple):
    """A column of the reshaped table: these ``rows`` of the column ``at``, or none for -1."""

    name: Hashable
    at: int
    rows: Ints


class Plan(NamedTuple):
    """The reshaped table: the id, the visit, the dimensions, and then the others."""

    columns: list[Taken]
    items: list[Any]  # each dimension's label among the items


class _Table:
    def __init__(self, table: Any, shape: Shape) -> None:
        self.table, self.headers, self._shape = table, require_headers(table), shape

    def places(self, role: str) -> list[int]:
        """The column that the user named for ``role``, or else those with its usual names."""
        if (name := getattr(self._shape, role)) is not None:
            return [find_named(self.headers, name)]
        if not (found := usual_columns(self.headers, role)):
            what = {"id": "patient", "time": "visit"}.get(role, role)
            raise ColumnsNotFoundError(
                f"name the column of each row's {what} with {option(role)}; the columns are "
                f"{shown(self.headers)}"
            )
        return found

    def column(self, at: int, rows: Ints | None = None) -> pd.Series[Any]:
        whole = as_series(column_at(self.table, self.headers, at))
        return (
            whole if rows is None or len(rows) == len(whole) else pd.Series(whole.array.take(rows))
        )

    def error(self, at: int, row: int, cause: str, count: int) -> CellError:
        value = cell(column_at(self.table, self.headers, at), int(row))
        label = index_label(self.table, int(row))
        return CellError(int(row), self.headers[at], value, cause, count, label)


def _of_questionnaire(table: _Table, instrument: Instrument) -> NDArray[np.bool_] | None:
    """The rows whose category is the instrument or blank, if any is the instrument."""
    for at in usual_columns(table.headers, "questionnaire"):
        codes, labels = factorize(table.column(at))
        if any(own := [squash(instrument.name) in squash(str(label)) for label in labels]):
            return np.asarray(np.array([*own, True])[codes])
        for label in labels:
            if named := other_form_named(label, instrument.name):
                raise DataError(f"the questionnaire {named}")
    return None


def _find_items(
    table: _Table, instrument: Instrument, columns: Mapping[Any, Any] | list[Any] | None
) -> tuple[Ints, list[Any], bool]:
    """(each row's slot, the dimensions' labels, whether there is a VAS).

    The slots are the dimensions, then the VAS, then a form not done; -1 is another question.
    """
    own, errors, count = _of_questionnaire(table, instrument), [], len(instrument.dimensions)
    for at in table.places("item"):
        codes, index = factorize(table.column(at))
        codes = codes if own is None else np.where(own, codes, -1)
        used = np.flatnonzero(np.bincount(codes + 1, minlength=len(index) + 1)[1:])
        labels = [label_key(label) for label in index[used]]
        wanted = columns
        if isinstance(columns, list):
            wanted = [label_key(name) for name in columns]
        try:
            found = list(find_states(labels, instrument, wanted).states)
            if len(found) != count:
                found = list(map(labels.index, instrument.find_columns(labels)))
        except ColumnsNotFoundError as error:
            errors.append(f"among the items in column {table.headers[at]!r}: {error}")
            continue
        if named := columns is None and other_form_named(labels[found[0]], instrument.name):
            raise DataError(f"item {named}")
        slots = np.full(len(index) + 1, -1)
        vas = [name for name in vas_columns(labels) if not other_form_named(name, instrument.name)]
        if len(vas) == 1:
            slots[used[labels.index(vas[0])]] = count
        if own is not None and _WHOLE_FORM in labels:
            slots[used[labels.index(_WHOLE_FORM)]] = count + 1
        slots[used[found]] = range(count)
        return slots[codes], [labels[i] for i in found], len(vas) == 1
    raise ColumnsNotFoundError(errors[0])


def _number_visits(table: _Table, rows: Ints, id_at: int, time_at: int) -> tuple[Ints, Ints]:
    """(each row's visit, each visit's first row), with a patient's visits together and in order."""
    keys = []
    for at, what in ((id_at, "patient"), (time_at, "visit")):
        codes, labels = factorize(table.column(at, rows))
        if len(blank := rows[codes < 0]):
            raise table.error(
                at, blank[0], f"is blank, but every answer needs its {what}", len(blank)
            )
        keys.append(codes)
    visit, pairs = pd.factorize(keys[0] * len(labels) + keys[1])
    first = _first(visit, np.arange(len(rows)), len(pairs))
    by: list[NDArray[Any]] = [keys[0][first]]
    for at in usual_columns(table.headers, "order")[:1]:
        by.insert(0, parse_numbers(table.column(at).array.take(rows[first]))[0])
    order = np.lexsort(by)
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order))
    return rank[visit], rows[first[order]]


def _first(groups: Ints, values: Ints, count: int) -> Ints:
    """The first of ``values`` in each of ``count`` groups, or -1."""
    first = np.full(count, -1)
    first[groups[::-1]] = values[::-1]
    return first


def _agreed(groups: Ints, codes: Ints, count: int) -> tuple[Ints, Ints]:
    """(each group's first place that is not blank, the places that say otherwise)."""
    given = np.flatnonzero(codes >= 0)
    groups = groups[given]
    first = _first(groups, given, count)
    return first, given[codes[given] != codes[first[groups]]]


def _answers(table: _Table, rows: Ints, is_dimension: NDArray[np.bool_]) -> tuple[int, Ints]:
    """The first column of answers that has any, and each row's among them or -1 for none."""
    for at in (places := table.places("answer")):
        codes, labels = factorize(table.column(at, rows))
        absent = np.array([*(read_number(label) is None for label in labels), True])[codes]
        if (is_dimension & ~absent).any():
            return at, np.where(absent, -1, codes)
    return places[0], np.full(len(rows), -1)


def plan_answer_rows(
    data: Any,
    instrument: Instrument,
    shape: Shape,
    columns: Mapping[Any, Any] | list[Any] | None,
) -> Plan:
    """Where each cell of the table with a row for each patient and visit comes from."""
    table, count = _Table(data, shape), len(instrument.dimensions)
    slots, items, has_vas = _find_items(table, instrument, columns)
    rows = np.flatnonzero(slots >= 0)
    slots, id_at, time_at = slots[rows], table.places("id")[0], table.places("time")[0]
    visit, first = _number_visits(table, rows, id_at, time_at)
    answer_at, answers = _answers(table, rows, slots < count)
    places, twice = _agreed(slots * len(first) + visit, answers, (count + 2) * len(first))
    if len(twice):
        cause = (
            "differs from an earlier answer to the same question at this visit. Keep one, or name "
            f"a column that tells the occasions apart with {option('time')}"
        )
        raise table.error(answer_at, rows[twice[0]], cause, len(twice))
    source = np.append(rows, -1)
    names: Sequence[str] = [*instrument.dimensions, *["vas"] * has_vas]
    found = source[places].reshape(count + 2, len(first))
    taken = [Taken(table.headers[id_at], id_at, first), Taken("visit", time_at, first)]
    taken += [Taken(name, answer_at, each) for name, each in zip(names, found, strict=False)]
    used = {id_at, time_at, *table.places("item"), *table.places("answer")}
    used.update(usual_columns(table.headers, "of one answer"))
    for at, name in enumerate(table.headers):
        if at not in used and all(name != each.name for each in taken):
            try:
                codes = factorize(table.column(at, rows))[0]
            except (TypeError, NotImplementedError):  # lists and the like
                continue
            places, varying = _agreed(visit, codes, len(first))
            if not len(varying):
                taken.append(Taken(name, at, source[places]))
    return Plan(taken, items)
