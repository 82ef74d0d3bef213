"""What reading found wrong with some states: invalid rows, and what the guards saw."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from qolfast._input.complaints import complain
from qolfast._input.guards import Guards
from qolfast._input.instruments import Instrument
from qolfast._input.states import States
from qolfast._input.wording import warn
from qolfast.exceptions import DataWarning, InvalidStateError

if TYPE_CHECKING:
    from numpy.typing import NDArray


class Rejection(NamedTuple):
    """Some invalid rows. Finding them all takes another pass, so that is left until it is asked."""

    first: InvalidStateError
    faults: Callable[[], tuple[NDArray[np.intp], NDArray[np.int8]]]  # the rows, and their CAUSES


def earliest(rejections: Iterable[Rejection]) -> InvalidStateError:
    """The error for the first of all their rows."""
    return min((found.first for found in rejections), key=lambda error: error.row)


class Audit:
    """Gathers the findings of one call, or of all the batches of a file."""

    def __init__(self, errors: str, *, batched: bool = False) -> None:
        self.errors = errors
        self.rejections: list[Rejection] = []
        self.columns: dict[Instrument, list[object]] = {}  # those that were read
        self.read: set[object] = set()  # all those, at every visit
        self._batched = batched
        self._doubts: dict[str, DataWarning] = {}
        self._guards: dict[Instrument, Guards] = {}

    def note(
        self, states: States, count: int, first: int, chosen: NDArray[np.bool_] | None = None
    ) -> None:
        """Take in states that a kernel has run over, and the invalid rows that it found."""
        if states.origin is not None:
            if (guards := self._guards.get(states.instrument)) is None:
                guards = self._guards[states.instrument] = Guards(states.instrument, self._batched)
                self.columns[states.instrument] = list(states.names)
            self.read.update(states.names)
            guards.watch(states, states.origin, count, chosen)
        if count:
            faults = partial(states.faults, chosen)
            self.rejections.append(Rejection(states.error(first, count), faults))

    def doubt(self, warning: DataWarning) -> None:
        """Give ``warning`` at the end, once."""
        self._doubts[str(warning)] = warning

    def verdict(self) -> list[DataWarning]:
        """The guards' warnings. They raise for what cannot be right."""
        found = [doubt for guards in self._guards.values() for doubt in guards.verdict()]
        return [*self._doubts.values(), *found]

    def close(self) -> None:
        """Raise or warn of everything found."""
        first = None
        if self.rejections:
            first = earliest(self.rejections)
            if len(self.rejections) > 1:
                rows = np.concatenate([found.faults()[0] for found in self.rejections])
                first.count = len(np.unique(rows))
            if self.errors == "raise":
                raise first
        for doubt in self.verdict():
            warn(doubt)
        if first is not None:
            complain(first, self.errors)


def settle(states: States, count: int, first: int, audit: Audit | None = None) -> None:
    """Raise or warn of what is wrong with states that a kernel has run over, or tell ``audit``."""
    if audit is not None:
        audit.note(states, count, first)
    elif count or states.origin is not None:
        audit = Audit(states.coding.errors)
        audit.note(states, count, first)
        audit.close()


def valid_levels(states: States, audit: Audit | None = None) -> NDArray[np.int8]:
    """(rows, dimensions): 0 for a missing level, and throughout an invalid row."""
    levels, count, first = states.raw_levels()
    settle(states, count, first, audit)
    if count:
        levels[(levels < 0).any(axis=1)] = 0
    return levels
