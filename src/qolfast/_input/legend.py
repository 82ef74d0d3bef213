"""All that decides what the cells of one column of states mean."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from qolfast._input.cells import Meaning, plain_text, read_level, read_number
from qolfast._input.coding import Coding, Missing
from qolfast._input.instruments import Instrument
from qolfast._input.words import levels_of_words, severity_word


class Variable(NamedTuple):
    """What an SPSS, Stata or SAS file, or a labelled R vector, declares about a column."""

    label: str | None = None
    value_labels: dict[Any, str] = {}  # noqa: RUF012 (never changed)
    missing_ranges: tuple[tuple[Any, Any], ...] = ()
    changed: Callable[[], bool] = bool  # whether the cells are other than the labels came with

    def is_missing(self, value: Any) -> bool:
        """Whether the file declares this cell to be no answer."""
        return value is not None and any(
            isinstance(value, str) == isinstance(low, str) and low <= value <= high
            for low, high in self.missing_ranges
        )


UNDECLARED = Variable()


class Legend:
    """Reads the cells of dimension ``j``, or with None whole state codes."""

    __slots__ = (
        "_among_numbers",
        "_levels",
        "_shift",
        "_words",
        "code",
        "foreign",
        "heard",
        "heard_none",
        "missing",
        "unread",
        "variable",
    )

    def __init__(
        self,
        instrument: Instrument,
        j: int | None,
        coding: Coding,
        name: object = None,
        variable: Variable = UNDECLARED,
    ) -> None:
        self.code, self.variable = j is None, variable
        self.missing: Missing = coding.missing
        self._levels: Mapping[Meaning, int] = {}
        self._shift = 0
        if j is not None and coding.recodes:
            self.missing, self._levels = coding.of_dimension(instrument, j, name)
            self._shift = 0 if coding.first_level is None else 1 - coding.first_level
        self._words = {} if j is None else levels_of_words(instrument)
        self.heard: dict[str, int] = {}  # the severity words that were read, and their levels
        self.unread: dict[str, None] = {}  # the text that was not
        self.foreign = ""  # a numbered answer whose severity word is another form's
        # "None" alone is the first level among words, and among numbers more likely no answer.
        self.heard_none, self._among_numbers = False, coding.among_numbers

    @property
    def renumbers(self) -> bool:
        """Whether the user gave the level of each number that occurs."""
        return not all(isinstance(key, str) for key in self._levels)

    def read(self, value: Any) -> Meaning:
        """The cell's level or code, None if it is no answer, or else what makes it invalid."""
        meaning = read_level(value, code=self.code)
        if self._levels and (text := plain_text(value)) in self._levels:
            return self._levels[text]
        if self.missing.holds(value, meaning) or self.variable.is_missing(value):
            return None
        if self.renumbers:
            return self._levels.get(meaning, plain_text(value))
        if self.code or not isinstance(value, str | bytes):
            return meaning + self._shift if isinstance(meaning, int) else meaning
        text = plain_text(value)
        word = severity_word(text) if self._words else None
        stated = self._words.get(word or "")
        if isinstance(meaning, int):  # "1 - slight" is from 0, or a mistake
            if word and stated is None:
                self.foreign = text
            return meaning + self._shift if stated in (None, meaning + self._shift) else text
        alone = text in ("no", "none")
        if word and stated and not re.search("[0-9]", text) and not (alone and self._among_numbers):
            self.heard[word] = stated
            self.heard_none |= alone
            return stated
        if isinstance(meaning, str):
            self.unread[text] = None
        return meaning

    def contradictions(self) -> list[tuple[Any, int, str]]:
        """(code, its level, label) where the label names another level, best first."""
        found = []
        for code, label in () if self.renumbers else self.variable.value_labels.items():
            level, number, text = self.read(code), read_level(label), plain_text(label)
            if isinstance(number, int):
                stated = {number, number + self._shift}
            elif re.search(r"\bno problems?\b", text):
                stated = {1}
            elif named := self._levels.get(text) or self._words.get(severity_word(text) or ""):
                stated = {named}
            else:
                continue
            if isinstance(level, int) and level not in stated:
                found.append((min(stated), (code, level, label)))
        return [each for _, each in sorted(found, key=lambda pair: pair[0])]


def may_contradict(code: Any, label: str) -> bool:
    """Whether a value label could contradict its code, under some instrument and coding."""
    number = read_level(label)
    if isinstance(number, int):
        return number != read_number(code)
    return severity_word(plain_text(label)) is not None
