"""What to do about an invalid cell. No hint may give a wrong number when it is followed."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, Protocol

from qolfast._input.cells import cell_text, plain_text, read_level
from qolfast._input.coding import Coding
from qolfast._input.complaints import digit_at
from qolfast._input.containers import is_instance
from qolfast._input.instruments import Instrument
from qolfast._input.legend import Legend
from qolfast._input.numbering import recoding_hint
from qolfast._input.wording import FILL_IN, option
from qolfast._input.words import instruments_with, levels_of_words, severity_word

_MOST_WORDS = 50
_OF_A_HUNDRED = (0, 20, 25, 40, 50, 60, 75, 80, 100)
_LONGER = {
    "eq5d3l": (5, "Five-level answers need an EQ-5D-5L value set"),
    "eq5dy3l": (5, "Five-level answers need an EQ-5D-5L value set"),
    "sf6d12": (6, "Levels from the SF-36 need an sf6d value set"),
}


class Evidence(Protocol):
    """The table that the cell is in."""

    instrument: Instrument
    coding: Coding
    data: Any
    origin: Any

    @property
    def legends(self) -> Sequence[Legend]: ...

    def reaches_top(self) -> bool: ...


def from_zero_hint() -> str:
    """What to do about levels that may count from 0."""
    return f"If the levels are coded from 0, use {option('first_level', 0)}"


def other_form(text: str, instrument: Instrument) -> str | None:
    """What to say of an answer whose severity word only another form of the instrument has."""
    word = severity_word(text)
    own, names = levels_of_words(instrument), instruments_with(word)
    if not own or word in own or not names:
        return None
    return f"{word!r} is a word of {' and '.join(names)}, which has value sets of its own"


def state_hint(value: Any, at: int, j: int, table: Evidence) -> str:
    """For an invalid cell in the ``at``-th column, with dimension ``j`` at fault."""
    legend, instrument, coding = table.legends[at], table.instrument, table.coding
    number = read_level(value, code=legend.code)
    if legend.code and re.search(r"\de\+\d", cell_text(value), re.IGNORECASE):
        return "A spreadsheet has rounded it: store the codes as text"
    if isinstance(number, str) and not legend.code and isinstance(value, str):
        return other_form(number, instrument) or _words_hint(table)
    if not isinstance(number, int) or legend.renumbers:
        return ""
    if legend.code and instrument.worst_level is not None and isinstance(legend.read(value), str):
        return "" if instrument.worst_level else "If it has lost zeros, store the codes as text"
    if not legend.code and isinstance(legend.read(value), str):
        word = severity_word(plain_text(value))
        from_zero = levels_of_words(instrument).get(word or "") == number + 1
        return f"Its number and the word {word!r} disagree" + f". {from_zero_hint()}" * from_zero
    if legend.code:
        digit = digit_at(number, len(instrument.levels), j, coding)
        if digit is None and "0" in cell_text(value).removesuffix(".0") and number >= 0:
            digit = 0
        if digit is None and len(str(number)) > 3:
            return ""
        number = number if digit is None else digit
    return _number_hint(number, j, table)


def _words_hint(table: Evidence) -> str:
    words = list(dict.fromkeys(word for legend in table.legends for word in legend.unread))
    blanks = dict.fromkeys(words[:_MOST_WORDS], FILL_IN)
    hint = (
        f"Give each answer its level with {option('levels', blanks or None)}, "
        f"or list those that mean no answer in {option('missing')}"
    )
    # pandas' readers of SPSS and Stata files put the value labels in place of the codes.
    in_pandas = table.origin is not None and is_instance(table.origin.table, "pandas", "DataFrame")
    if in_pandas and any(str(getattr(cells, "dtype", "")) == "category" for cells in table.data):
        hint += ". If they are a file's value labels, qolfast.files.read_table keeps its codes"
    return hint


def _is_of_other_version(level: int, instrument: Instrument, j: int) -> bool:
    """The SF forms' items with two or six answers in version 1 have five in version 2."""
    if not instrument.name.startswith("the SF-"):
        return False
    if instrument.name.endswith("version 1"):
        return instrument.levels[j] == 2 < level <= 5
    return (instrument.levels[j], level) == (5, 6)


def _number_hint(number: int, j: int, table: Evidence) -> str:
    instrument, from_zero = table.instrument, table.coding.first_level == 0
    if instrument.name.startswith("the SF-") and number in _OF_A_HUNDRED:
        scaled = f"If the answers are stored as 0 to 100, use {option('scaled', True)}"
        return scaled if number else f"{scaled}. {from_zero_hint()}"
    if instrument.worst_level is not None and 0 <= number <= instrument.levels[j] + 1:
        return recoding_hint(instrument)
    if from_zero and number == instrument.levels[j]:
        return f"If the levels count from 1, leave out {option('first_level')}"
    # As a missing code, a first level of 0 would leave the other rows scored a level too well.
    if number == 0 and not table.reaches_top():
        return from_zero_hint()
    if instrument.name in _LONGER and 0 < number <= _LONGER[instrument.name][0] - from_zero:
        return _LONGER[instrument.name][1]
    if _is_of_other_version(number + from_zero, instrument, j):
        return "The form's two versions offer different answers to some items: check which it is"
    # As a code for all dimensions, it would blank the true answers of those with more levels.
    shared = not 1 <= number + from_zero <= max(instrument.levels)
    codes = number if shared else {instrument.dimensions[j]: [number]}
    return f"If {number} is a missing code, use {option('missing', codes)}"
