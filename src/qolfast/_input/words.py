"""The level that an English answer's severity word gives. Only single words are held here."""

from __future__ import annotations

import re

from qolfast._input.instruments import INSTRUMENTS, Instrument

_LEVELS = {
    "eq5d5l": {"no": 1, "slight": 2, "moderate": 3, "severe": 4, "unable": 5, "extreme": 5},
    "eq5d3l": {"no": 1, "some": 2, "moderate": 2, "unable": 3, "extreme": 3, "confined": 3},
    "eq5dy3l": {"no": 1, "some": 2, "bit": 2, "lot": 3, "very": 3},
}
_WORDS = frozenset().union(*_LEVELS.values())
_NEGATIONS = ("no", "not", "none")
# "No answer" and "not done" are no levels, so a negation counts only alone or before one of these.
_NEGATED = r"no|none|.*\bnot? (?:problem|pain|difficult|discomfort|anxi|depress|worr).*"
# Nor are "unable to answer" and "no pain score recorded".
_OF_THE_ASKING = (
    r"\bunable to (?!walk|wash|dress|do\b|perform|carry out|move|look after|care|self)\w"
    r"|\b(?:answer|assess|data|missing|question|record|respon[ds]|score)"
)
_LONGEST_ANSWER = 200


def severity_word(text: str) -> str | None:
    """The one word of severity in an answer that is in lower case, if it has exactly one."""
    if len(text) > _LONGEST_ANSWER or re.search(_OF_THE_ASKING, text):
        return None
    found = [word.removesuffix("ly") for word in re.findall(r"[^\W\d_]+", text)]
    words = {"no" if word in _NEGATIONS else word for word in found} & _WORDS
    if len(words) != 1 or (words == {"no"} and not re.fullmatch(_NEGATED, text, re.DOTALL)):
        return None
    return words.pop()


def levels_of_words(instrument: Instrument) -> dict[str, int]:
    """Each severity word's level in this instrument. Empty if its answers have no such words."""
    known = instrument.name in _LEVELS and instrument == INSTRUMENTS[instrument.name]
    return _LEVELS[instrument.name] if known else {}


def instruments_with(word: str | None) -> list[str]:
    """The names of the instruments whose answers have this word."""
    return [name for name, levels in _LEVELS.items() if word in levels]
