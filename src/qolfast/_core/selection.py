"""Scores states under the value sets that were asked for: one, several, or each row's own."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from qolfast._core.output import deliver, rows_for
from qolfast._input.audit import Audit, Rejection, settle
from qolfast._input.cells import MISSING_WORDS, label_key
from qolfast._input.coding import Coding
from qolfast._input.columns import find_named, find_states
from qolfast._input.complaints import UNKNOWN_SET
from qolfast._input.containers import (
    column_at,
    distinct,
    headers_of,
    in_kind,
    index_label,
    variable_at,
)
from qolfast._input.instruments import INSTRUMENTS, Instrument
from qolfast._input.reading import read_states
from qolfast._input.states import States
from qolfast._input.wording import option, shown
from qolfast._kernels import score as kernel
from qolfast.exceptions import (
    DataError,
    InstrumentWarning,
    InvalidStateError,
    UnknownValueSetError,
    UsageError,
)

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from qolfast._kernels.tables import Tables

# An output too large for a core's own cache is written past the cache, which saves fetching what
# it overwrites. Fresh memory gains nothing: the system has just fetched each page to clear it.
_STREAMING_BYTES = 4 << 20
_NO_SET, _UNKNOWN_SET = -1, -2  # in place of a row's set


class Compiled(Protocol):
    """As much of a ValueSet as scoring needs."""

    id: str
    instrument: Instrument

    @property
    def _tables(self) -> Tables: ...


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


def _run(
    states: States, sets: Sequence[Compiled], rows: NDArray[np.float64], threads: int | None
) -> tuple[int, int]:
    tables = tuple([item._tables for item in sets])
    stream = rows.base is not None and rows.nbytes >= _STREAMING_BYTES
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
        instruments = list(dict.fromkeys(item.instrument for item in sets))
        read = [read_states(x, instrument, coding) for instrument in instruments]
        if any(states.shape != choice.shape for states in read):
            raise DataError(f"column {self.column!r} and the states differ in length")
        if not read:
            result = np.empty(len(choice)) if out is None else out
            result[:] = np.nan
            result = in_kind(x, result, None) if out is None else out
        else:
            rows = rows_for(read[0], None, out)
            rows = rows if len(read) == 1 else np.empty(rows.shape)
            for states in read:
                self._score_rows(states, sets, choice, rows[0], states is read[0], threads, own)
            result = deliver(read[0], rows, None, out)
        if audit is None:
            own.close()
        return result

    @staticmethod
    def _score_rows(
        states: States,
        sets: list[Compiled],
        choice: NDArray[np.int32],
        out: NDArray[np.float64],
        first: bool,
        threads: int | None,
        audit: Audit,
    ) -> None:
        """Score the rows of one instrument. The ``first`` also gives all others NaN."""
        mine = [k for k, item in enumerate(sets) if item.instrument == states.instrument]
        if len(mine) < len(sets):
            renumbered = np.full(len(sets) - _UNKNOWN_SET, _NO_SET, np.int32)
            renumbered[mine] = range(len(mine))
            choice = renumbered[choice]
        tables = tuple([sets[k]._tables for k in mine])
        target = out if first else np.empty(len(out))
        count, row = states.run(
            lambda source, part: partial(
                kernel.score_chosen, source, tables, choice[part], target[part]
            ),
            threads,
        )
        chosen = None if choice.min(initial=0) >= 0 else choice >= 0
        if not first:
            np.copyto(out, target, where=True if chosen is None else chosen)
        audit.note(states, count, row, chosen)

    def _choose(self, table: Any, audit: Audit) -> tuple[list[Compiled], NDArray[np.int32]]:
        """(the sets that are named, each row's place among them)."""
        if (headers := headers_of(table)) is None:
            raise UsageError(f"{option('value_set_column')} needs a table")
        at = find_named(headers, self.column)
        labels, positions = distinct(column_at(table, headers, at))
        variable = variable_at(table, headers, at)
        places: dict[Compiled, int] = {}
        picks = []
        for label in labels:
            stated = variable.value_labels.get(label) if variable.value_labels else None
            if found := self._find(label) or self._find(stated):
                picks.append(places.setdefault(found, len(places)))
            else:
                blank = label_key(label).lower() in MISSING_WORDS or variable.is_missing(label)
                picks.append(_NO_SET if blank else _UNKNOWN_SET)
        choice = np.array([*picks, _NO_SET], np.int32).take(positions)
        if _UNKNOWN_SET in picks and len(rows := np.flatnonzero(choice == _UNKNOWN_SET)):
            row, value = int(rows[0]), labels[positions[rows[0]]]
            cause, label = self._why_unknown(value), index_label(table, row)
            error = InvalidStateError(row, headers[at], value, cause, len(rows), label)
            faults = np.full(len(rows), UNKNOWN_SET, np.int8)
            audit.rejections.append(Rejection(error, lambda: (rows, faults)))
        return list(places), choice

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


Selection = Listed | ByRow
