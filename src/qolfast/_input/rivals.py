"""Compares the columns that are read with others in the table that could have been meant."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from qolfast._input.cells import cell_text
from qolfast._input.coding import Coding
from qolfast._input.columns import code_columns
from qolfast._input.containers import cell
from qolfast._input.numbering import state_texts
from qolfast._input.states import Origin, States
from qolfast._input.wording import counted, option, shown
from qolfast.exceptions import ColumnsWarning, DataError, DataWarning, UsageError

if TYPE_CHECKING:
    from numpy.typing import NDArray

_FIRST_LOOK = 1000


class Rivals:
    """Watches one set of columns, as one table or as the batches of a file."""

    def __init__(self) -> None:
        self._compared = self._differing = 0
        self._difference = ""
        self._doubles: list[str] | None = None
        self._passed_over = ""

    def compare(self, states: States, origin: Origin, chosen: NDArray[np.bool_] | None) -> None:
        """Take in the ``chosen`` rows."""
        if self._doubles is None:
            self._doubles = []
            if names := [name for name, cells in origin.rivals if _has_states(states, name, cells)]:
                self._passed_over = (
                    f"the states were read from column {states.names[0]!r}, and not from "
                    f"{shown(names)}. Say"
                )
            for j, name, cells in origin.doubles:
                with suppress(TypeError, UsageError, DataError):
                    if _could_be(states, j, cells):
                        dimension = states.instrument.dimensions[j]
                        self._doubles.append(
                            f"{dimension} was read from column {states.names[j]!r}, and {name!r} "
                            "could hold it too"
                        )
        if origin.codes_beside is not None:
            self._compare_codes(states, *origin.codes_beside, chosen)

    def _compare_codes(
        self, states: States, name: object, codes: Any, chosen: NDArray[np.bool_] | None
    ) -> None:
        """Count the rows in which the column of codes gives another state than the dimensions."""
        coding = Coding(missing=states.coding.missing, first_level=states.coding.first_level)
        try:
            # "state" may be where someone lives, and is then not worth reading to the end.
            sample, invalid, _ = States(
                states.instrument, [codes[:_FIRST_LOOK]], coding
            ).raw_levels()
            if 2 * invalid > len(sample):
                return
            theirs = States(states.instrument, [codes], coding).raw_levels()[0]
        except (TypeError, UsageError):
            return
        ours = states.raw_levels()[0]
        if theirs.shape != ours.shape:
            return
        both = (np.minimum(ours, theirs) > 0).all(axis=1) & (True if chosen is None else chosen)
        differ = both & (ours != theirs).any(axis=1)
        self._compared += int(np.count_nonzero(both))
        self._differing += int(np.count_nonzero(differ))
        if differ.any() and not self._difference:
            row = int(differ.argmax())
            self._difference = (
                f"column {name!r} has {cell_text(cell(codes, row))} where the dimensions have "
                + state_texts(ours[[row]], states.instrument)[0]
            )

    def verdict(self) -> list[DataWarning]:
        """The warnings for what has gone by."""
        found = ["; ".join(self._doubles[:3]) + ". Say"] if self._doubles else []
        if self._passed_over:
            found.append(self._passed_over)
        if self._differing:
            found.append(
                f"{self._difference}; they differ in {self._differing:,} of "
                f"{counted(self._compared, 'row')}. The dimensions were read: say"
            )
        return [ColumnsWarning(f"{text} which to use with {option('columns')}") for text in found]


def _has_states(states: States, name: object, cells: Any) -> bool:
    """False for a column such as "marital_state", which is only named like one of codes."""
    if not code_columns([name], states.instrument):
        return True
    try:
        levels = States(states.instrument, [cells[:_FIRST_LOOK]], Coding()).raw_levels()[0]
    except (TypeError, UsageError):
        return False
    return bool((levels > 0).all(axis=1).any())


def _could_be(states: States, j: int, cells: Any) -> bool:
    """Whether the first ``cells`` are all levels of dimension ``j``, and not those read for it."""

    def levels(column: Any) -> NDArray[np.int8]:
        data = [column[:_FIRST_LOOK]] * len(states.names)
        return States(states.instrument, data, states.coding, states.names).raw_levels()[0][:, j]

    ours, theirs = levels(states.data[j]), levels(cells)
    return bool((theirs >= 0).all() and ((theirs > 0) & (theirs != ours)).any())
