"""Scores states under the value sets that were asked for: one, several, or each row's own."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from qolfast._catalogue.tables import kernel_for
from qolfast._core.output import deliver, rows_for
from qolfast._input.audit import Audit, Rejection, settle
from qolfast._input.cells import MISSING_WORDS, label_key
from qolfast._input.choices import read_choices
from qolfast._input.coding import Coding
from qolfast._input.columns import find_named, find_states
from qolfast._input.complaints import UNKNOWN_SET
from qolfast._input.containers import (
    column_at,
    headers_of,
    in_kind,
    index_label,
    variable_at,
)
from qolfast._input.instruments import INSTRUMENTS, Instrument
from qolfast._input.reading import read_states
from qolfast._input.states import States
from qolfast._input.wording import option, shown
from qolfast.exceptions import (
    DataError,
    InstrumentWarning,
    InvalidStateError,
    UnknownValueSetError,
    UsageError,
)

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from qolfast._kernels.nested import NestedTables
    from qolfast._kernels.tables import Tables

    Places = NDArray[Any]  # of each row among the labels of its column

# An output too large for a core's own cache is written past the cache, which saves fetching what
# it overwrites. Fresh memory gains nothing: the system has just fetched each page to clear it.
_STREAMING_BYTES = 4 << 20
_SETS_IN_A_PASS = 255  # a row's choice is a byte, and one value means none


class Compiled(Protocol):
    """As much of a ValueSet as scoring needs."""

    id: str
    instrument: Instrument

    @property
    def _compiled(self) -> Tables | NestedTables: ...


class Listed(NamedTuple):
    """Every row under each of ``sets``. ``names`` label the results if a list was asked for."""

    sets: Sequence[Compiled]
    names: Sequence[str] | None = None

    @property
    def instruments(self) -> list[Instrument]:
        """Those whose columns may be read."""
        return list(dict.fromkeys(item.instrument for item in self.sets))

    def reads(self, headers: Sequence[Any], coding: Coding) -> list[int]:
        """The positions of all the columns that scoring looks at."""
        found = [find_states(headers, item, coding.columns) for item in self.instruments]
        return sorted({at for each in found for at in each.looked_at})

    def score(
        self, x: Any, coding: Coding, out: Any, threads: int | None, audit: Audit | None = None
    ) -> Any:
        """See ``qolfast.score``. Given an ``audit``, what is wrong goes there and is not raised."""
        first = self.sets[0].instrument
        if self.names and any(_shape(item.instrument) != _shape(first) for item in self.sets):
            return self._score_apart(x, coding, out, threads, audit)
        states = read_states(x, first, coding)
        rows = rows_for(states, self.names and len(self.names), out)  # type: ignore[arg-type]
        settle(states, *_run(states, self.sets, rows, threads), audit)
        return deliver(states, rows, self.names, out)

    def _score_apart(
        self, x: Any, coding: Coding, out: Any, threads: int | None, given: Audit | None
    ) -> Any:
        """Sets of several instruments, each of which finds its own columns in a table."""
        audit, first = given or Audit(coding.errors), self.sets[0]
        if headers_of(x) is None:
            other = next(s for s in self.sets if _shape(s.instrument) != _shape(first.instrument))
            raise UsageError(
                f"{first.id} is for {first.instrument.name} and {other.id} for "
                f"{other.instrument.name}: the same states cannot be scored under both"
            )
        read = [read_states(x, instrument, coding) for instrument in self.instruments]
        rows_for(read[0], len(self.sets), out)  # to check it
        rows = np.empty((len(self.sets), read[0].size))
        for i, states in enumerate(read):
            if states.shape != read[0].shape:
                raise DataError("the instruments' columns differ in length")
            for twin in (other for other in read[:i] if other.names == states.names):
                message = (
                    f"the same answers ({shown(states.names)}) are scored as both "
                    f"{twin.instrument.name} and {states.instrument.name}, and can be only one"
                )
                audit.doubt(InstrumentWarning(message))
            places = [k for k, item in enumerate(self.sets) if item.instrument == states.instrument]
            part = np.empty((len(places), states.size))
            audit.note(states, *_run(states, [self.sets[k] for k in places], part, threads))
            rows[places] = part
        if given is None:
            audit.close()
        return deliver(read[0], rows, self.names, out)


def _shape(instrument: Instrument) -> tuple[object, ...]:
    return instrument.dimensions, instrument.levels


def _streams(rows: NDArray[np.float64]) -> bool:
    return rows.base is not None and rows.nbytes >= _STREAMING_BYTES


def _run(
    states: States, sets: Sequence[Compiled], rows: NDArray[np.float64], threads: int | None
) -> tuple[int, int]:
    tables = tuple([item._compiled for item in sets])
    kernel, stream = kernel_for(tables), _streams(rows)
    return states.run(
        lambda source, part: partial(kernel.score, source, tables, rows[:, part], stream), threads
    )


class ByRow(NamedTuple):
    """Each row under the set that its cell in ``column`` names.

    The cells are keys of ``keyed``, or else ids that ``published`` knows: data never names a file.
    """

    column: Any
    keyed: Mapping[Any, Compiled]
    published: Callable[[str], Compiled]
    names: None = None

    @property
    def instruments(self) -> list[Instrument]:
        """Those whose columns may be read."""
        used = [item.instrument for item in self.keyed.values()]
        return list(dict.fromkeys(used or INSTRUMENTS.values()))

    def reads(self, headers: Sequence[Any], coding: Coding) -> list[int]:
        """The positions of all the columns that scoring may look at."""
        chooser, found, faults = find_named(headers, self.column), [], []
        for instrument in self.instruments:
            try:
                found += find_states(headers, instrument, coding.columns).looked_at
            except (DataError, UsageError) as error:
                faults.append(error)  # it matters only once a row needs this instrument
        if not found:
            raise faults[0]
        return sorted({chooser, *found})

    def score(
        self, x: Any, coding: Coding, out: Any, threads: int | None, audit: Audit | None = None
    ) -> Any:
        """See ``qolfast.score``. Given an ``audit``, what is wrong goes there and is not raised."""
        own = audit or Audit(coding.errors)
        sets, choice = self._choose(x, own)
        instruments = list(dict.fromkeys(item.instrument for item in sets.values() if item))
        read = [read_states(x, instrument, coding) for instrument in instruments]
        if any(states.shape != choice.shape for states in read):
            raise DataError(f"column {self.column!r} and the states differ in length")
        if not read:
            result = np.empty(len(choice)) if out is None else out
            result[:] = np.nan
            result = in_kind(x, result, None) if out is None else out
        else:
            rows = rows_for(read[0], None, out)
            passes = [(states, part) for states in read for part in _passes(states, sets)]
            if len(passes) > 1 or np.may_share_memory(rows, choice):
                rows = np.empty(rows.shape)  # `out` could be a column that is still to be read
            for k, (states, mine) in enumerate(passes):
                target = np.empty(rows.shape) if k else rows
                found = _run_chosen(states, mine, choice, target, threads)
                chosen = None if len(mine) == len(sets) else _rows_among(choice, mine, sets)
                if k:
                    np.copyto(rows, target, where=True if chosen is None else chosen)
                own.note(states, *found, chosen)
            result = deliver(read[0], rows, None, out)
        if audit is None:
            own.close()
        return result

    def _choose(self, table: Any, audit: Audit) -> tuple[dict[int, Compiled | None], Places]:
        """(the set of each place that some row has, each row's place)."""
        if (headers := headers_of(table)) is None:
            raise UsageError(f"{option('value_set_column')} needs a table")
        at = find_named(headers, self.column)
        labels, choice = read_choices(column_at(table, headers, at))
        variable = variable_at(table, headers, at)
        sets, unknown = {}, []
        found: dict[int, Compiled | None] = {}  # for a label that has several places
        for place, label in labels.items():
            if id(label) not in found:
                stated = variable.value_labels.get(label) if variable.value_labels else None
                found[id(label)] = self._find(label) or self._find(stated)
            sets[place] = found[id(label)]
            if not sets[place] and label is not None:
                blank = label_key(label).lower() in MISSING_WORDS or variable.is_missing(label)
                unknown += [] if blank else [place]
        if unknown:
            rows = np.flatnonzero(_rows_among(choice, unknown, sets))
            row, value = int(rows[0]), labels[int(choice[rows[0]])]
            cause, label = self._why_unknown(value), index_label(table, row)
            error = InvalidStateError(row, headers[at], value, cause, len(rows), label)
            faults = np.full(len(rows), UNKNOWN_SET, np.int8)
            audit.rejections.append(Rejection(error, lambda: (rows, faults)))
        return sets, choice

    def _find(self, label: Any) -> Compiled | None:
        if not (key := label_key(label)):
            return None
        if not self.keyed:
            try:
                return self.published(key)
            except UnknownValueSetError:
                return None
        keys = list(self.keyed)
        same = [k for k in keys if k == label] or [k for k in keys if label_key(k) == key]
        same = same or [k for k in keys if label_key(k).casefold() == key.casefold()]
        return self.keyed[same[0]] if len(same) == 1 else None

    def _why_unknown(self, label: object) -> str:
        if self.keyed:
            return f"has no value set; those given are for {shown(list(self.keyed))}"
        advice = f"Or say which set it means, as in {option('value_set', {label_key(label): 'ID'})}"
        try:
            self.published(label_key(label))
        except UnknownValueSetError as error:
            return f"is unknown: {error}. {advice}"
        raise AssertionError(label)


def _passes(states: States, sets: Mapping[int, Compiled | None]) -> list[dict[int, Compiled]]:
    """The places whose sets are for these states, as many at a time as the kernel takes."""
    mine = {at: item for at, item in sets.items() if item and item.instrument == states.instrument}
    order = {item: k // _SETS_IN_A_PASS for k, item in enumerate(dict.fromkeys(mine.values()))}
    return [
        {at: item for at, item in mine.items() if order[item] == k}
        for k in range(max(order.values()) + 1)
    ]


def _rows_among(choice: Places, wanted: Collection[int], used: Iterable[int]) -> NDArray[np.bool_]:
    """Whether each row's place is ``wanted``. A few comparisons are far quicker than a lookup."""
    others = [place for place in used if place not in wanted]
    if min(len(wanted), len(others)) > 16:
        return np.isin(choice, list(wanted))
    found = np.zeros(len(choice), bool)
    for place in min(wanted, others, key=len):
        found |= choice == place
    return found if len(wanted) <= len(others) else ~found


def _run_chosen(
    states: States,
    sets: Mapping[int, Compiled],
    choice: Places,
    rows: NDArray[np.float64],
    threads: int | None,
) -> tuple[int, int]:
    """Rows whose place has none of ``sets`` get NaN."""
    if choice.dtype != np.uint8:
        order = {item: k for k, item in enumerate(dict.fromkeys(sets.values()))}
        renumbered = np.full(max(sets) + 2, _SETS_IN_A_PASS, np.uint8)
        renumbered[list(sets)] = [order[item] for item in sets.values()]
        choice, sets = renumbered.take(choice, mode="clip"), dict(enumerate(order))
    tables = tuple([sets[k]._compiled if k in sets else None for k in range(max(sets) + 1)])
    kernel, stream = kernel_for(tables), _streams(rows)
    return states.run(
        lambda source, part: partial(
            kernel.score_chosen, source, tables, choice[part], rows[0, part], stream
        ),
        threads,
    )


Selection = Listed | ByRow
