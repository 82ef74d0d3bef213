"""Looks for tables whose cells are valid, or can be passed over, and would yet score wrongly."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from qolfast._input.coding import Coding
from qolfast._input.containers import INSTRUMENT, LABELS, attrs_of, checksum
from qolfast._input.declarations import doubts_of_columns, doubts_of_missing_codes
from qolfast._input.hints import from_zero_hint, other_form
from qolfast._input.instruments import INSTRUMENTS, Instrument
from qolfast._input.legend import Variable, may_contradict
from qolfast._input.numbering import ShiftGuard
from qolfast._input.rivals import Rivals
from qolfast._input.states import Origin, States
from qolfast._input.wording import counted, option, shown
from qolfast._kernels import score as kernel
from qolfast.exceptions import (
    CodingError,
    CodingWarning,
    DataWarning,
    InstrumentWarning,
    NothingScoredWarning,
    WordsWarning,
)

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import NDArray

# An instrument, and a shorter form whose answers are all valid for it too.
_SHORTER = {
    "eq5d5l": ("eq5d3l", "no level is above 3", "EQ-5D-3L answers, they need a 3L value set"),
    "sf6d": (
        "sf6d12",
        "pf is never above 3, nor pain above 5,",
        "levels from the SF-12, they need an sf6d12 value set",
    ),
}
# A sample this large that fits the shorter form is rare even among healthy people.
_LARGE_SAMPLE = 100
_ROWS_AT_A_TIME = 1 << 22
# So many rows with no first level are rare even among the very ill.
_SMALL_SAMPLE = 10


def keep_doubtful_labels(frame: pd.DataFrame, variables: Iterable[Variable]) -> None:
    """Note on a frame the value labels that a guard must see, given each column's declaration.

    pandas copies ``attrs`` at every step, so all other labels are left out.
    """
    for at, variable in enumerate(variables):
        found = [pair for pair in variable.value_labels.items() if may_contradict(*pair)]
        if labels := [[code, text] for code, text in found if not variable.is_missing(code)]:
            entry = {"checksum": checksum(frame.iloc[:, at]), "labels": labels}
            frame.attrs.setdefault(LABELS, {})[frame.columns[at]] = entry


class Guards:
    """Watches one instrument's states go by, as one table or as the batches of a file."""

    def __init__(self, instrument: Instrument, batched: bool) -> None:
        self._instrument, self._batched = instrument, batched
        self._doubts: list[DataWarning] = []
        self._highest = bytearray(len(instrument.levels))
        self._zeros = [0] * len(instrument.levels)
        self._rows = self._answered = self._mixed = 0
        self._rivals: dict[tuple[object, ...], Rivals] = {}  # by the columns that are read
        self._scored = self._zero_is_missing = False
        self._lacks_first = self._foreign = False
        self._heard: dict[str, int] = {}
        self._blank: list[object] = []
        self._unread = ""
        shorter = _SHORTER.get(instrument.name)
        self._shorter = shorter if shorter and instrument == INSTRUMENTS[instrument.name] else None
        self._may_be_shorter = self._shorter is not None
        self._shift = None if instrument.worst_level is None else ShiftGuard(instrument)

    def watch(
        self, states: States, origin: Origin, invalid: int, chosen: NDArray[np.bool_] | None
    ) -> None:
        """Take in the ``chosen`` rows, of which ``invalid`` are. Clean rows cost little."""
        if (rivals := self._rivals.get(names := tuple(states.names))) is None:
            if not self._rivals:
                self._begin(states, origin)
            self._doubts += doubts_of_columns(states, origin)
            rivals = self._rivals[names] = Rivals()
        self._rows += states.size if chosen is None else int(np.count_nonzero(chosen))
        self._listen(states, invalid)
        if self._shift and not (states.are_codes and states.coding.renumbers):
            self._shift.watch(states.legends)
        if not self._scored:
            self._look_for_a_state(states)
        if self._lacks_first:
            self._lacks_first = not (states.raw_levels()[0] == 1).any()
        if self._zero_is_missing and states.reaches_top():
            self._zero_is_missing, self._highest = False, bytearray(self._instrument.levels)
        if self._zero_is_missing:
            self._count_zeros(States(self._instrument, states.data, Coding()), chosen)
        elif invalid:
            self._count_zeros(states, chosen)
        elif self._may_be_shorter or self._batched:
            self._find_highest(states, chosen)
        rivals.compare(states, origin, chosen)

    def _begin(self, states: States, origin: Origin) -> None:
        stated = attrs_of(origin.table).get(INSTRUMENT)
        if self._shorter and stated == self._shorter[0]:
            self._may_be_shorter = False
            message = f"these are {self._shorter[2]}, not one for {self._instrument.name}"
            self._doubts.append(InstrumentWarning(message))
        coding = states.coding
        self._lacks_first = coding.first_level == 0 and not self._shift
        if len(coding.missing.numbers) and not coding.renumbers:
            self._zero_is_missing = coding.first_level != 0 and 0 in coding.missing.numbers
            self._doubts += doubts_of_missing_codes(coding, self._instrument)

    def _listen(self, states: States, invalid: int) -> None:
        """Take in the answers in words. Another form's words make the shared ones unsafe."""
        for name, legend in zip(states.names, states.legends, strict=True):
            self._heard |= legend.heard
            if legend.foreign and not self._foreign:
                self._foreign = True
                other = other_form(legend.foreign, self._instrument)
                self._doubts.append(
                    InstrumentWarning(f"in the answers of column {name!r}, {other}")
                )
            if invalid and states.coding.errors == "nan" and self._heard:
                for text in legend.unread:
                    if other := other_form(text, self._instrument):
                        raise CodingError(f"column {name!r} has the answer {text!r}. {other}")

    def _look_for_a_state(self, states: States) -> None:
        self._unread = self._unread or next((t for x in states.legends for t in x.unread), "")
        for _, source in states.parts:
            for start in range(0, source.size, _ROWS_AT_A_TIME):
                if source.has_complete_row(start, min(start + _ROWS_AT_A_TIME, source.size)):
                    self._scored = True
                    return
        if states.size and not states.are_codes:
            answered = np.asarray((states.raw_levels()[0] > 0).any(axis=0))
            self._blank = [
                name for name, any_ in zip(states.names, answered, strict=True) if not any_
            ]

    def _find_highest(self, states: States, chosen: NDArray[np.bool_] | None) -> None:
        """Read on until a level shows that the answers are neither a shorter form's nor from 0."""
        enough = bytes(self._instrument.levels)
        if self._shorter and not self._batched:  # with no zeros, and none to come
            enough = bytes([top + 1 for top in INSTRUMENTS[self._shorter[0]].levels])
        elif self._shorter and self._may_be_shorter:
            shorter = INSTRUMENTS[self._shorter[0]].levels
            enough = bytes([top + (top == low) for top, low in zip(enough, shorter, strict=True)])
        for rows, source in states.parts:
            some = None if chosen is None else chosen[rows].view(np.uint8)
            for start in range(0, source.size, _ROWS_AT_A_TIME):
                stop = min(start + _ROWS_AT_A_TIME, source.size)
                answered = kernel.highest(source, some, enough, self._highest, start, stop)
                if answered < 0:
                    self._may_be_shorter = False
                    return
                self._answered += answered

    def _count_zeros(self, states: States, chosen: NDArray[np.bool_] | None) -> None:
        levels = states.raw_levels()[0]
        levels = levels if chosen is None else levels[chosen]
        if states.are_codes:
            # 21 may be 00021, but a single digit is more likely a level or a missing code.
            digit = (levels[:, :-1] == kernel.ZERO).all(axis=1) & (levels[:, -1] != kernel.ZERO)
            levels = levels[~digit & (levels != kernel.INVALID_CELL).all(axis=1)]
        columns = list(levels.T)
        self._answered += int(np.count_nonzero(columns[0] > 0))
        lowest, highest = np.minimum.reduce(columns), np.maximum.reduce(columns)
        self._mixed += int(np.count_nonzero((lowest == kernel.ZERO) & (highest > 0)))
        for j, column in enumerate(columns):
            self._zeros[j] += int(np.count_nonzero(column == kernel.ZERO))
            self._highest[j] = max(self._highest[j], int(column.max(initial=0)))

    def _judge_zeros(self) -> DataWarning | None:
        """Passing over the rows that have a 0 would leave the others scored one level too well."""
        tops, zeros = self._instrument.levels, sum(self._zeros)
        if not zeros or any(a >= b for a, b in zip(self._highest, tops, strict=True)):
            return None
        dimensions = len(tops) - self._zeros.count(0)
        if self._zero_is_missing and not (self._mixed and dimensions > 1):
            return None
        message = (
            f"{counted(zeros, 'level')} {'is' if zeros == 1 else 'are'} 0, and none is its "
            f"dimension's highest. {from_zero_hint()}"
        )
        # Whole rows of zeros may be how the unanswered or the dead are written.
        if self._mixed and 2 * dimensions > len(tops) and not self._zero_is_missing:
            raise CodingError(message)
        return CodingWarning(message)

    def verdict(self) -> list[DataWarning]:
        """Raise for what cannot be right, and return the warnings for what is probably wrong."""
        doubts = [
            *self._doubts,
            *filter(None, [self._judge_zeros(), self._shift.verdict() if self._shift else None]),
        ]
        if self._heard:
            levels = dict(sorted(self._heard.items(), key=lambda pair: pair[::-1]))
            pairs = ", ".join(f"{word!r} is {level}" for word, level in levels.items())
            doubts.append(WordsWarning(f"answers were given levels by their words: {pairs}"))
        if self._lacks_first and self._rows >= _SMALL_SAMPLE:
            doubts.append(
                CodingWarning(
                    f"no level is 0 in {counted(self._rows, 'row')}. If they count from 1, "
                    f"leave out {option('first_level')}"
                )
            )
        if self._rows and not self._scored:
            cause = "each has a missing or invalid answer"
            if self._blank:
                cause = f"there is no level in {shown(self._blank)}. Are these the right columns?"
            if self._unread:
                cause = (
                    f"answers such as {shown([self._unread])} are no levels. Give each its level "
                    f"with {option('levels')}, or name other columns with {option('columns')}"
                )
            doubts.append(NothingScoredWarning(f"no row has a utility: {cause}"))
        if self._shorter and self._may_be_shorter and self._answered >= _LARGE_SAMPLE:
            name, sign, advice = self._shorter
            if all(a <= b for a, b in zip(self._highest, INSTRUMENTS[name].levels, strict=True)):
                doubts.append(
                    InstrumentWarning(
                        f"{sign} in {counted(self._answered, 'row')}. If these are {advice}, "
                        f"not one for {self._instrument.name}"
                    )
                )
        return doubts + [doubt for rivals in self._rivals.values() for doubt in rivals.verdict()]
