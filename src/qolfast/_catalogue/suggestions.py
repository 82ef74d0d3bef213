"""The ids that someone who gave an unknown one may have meant."""

from __future__ import annotations

import difflib
import re

from qolfast._catalogue.countries import find_country
from qolfast._input.headers import squash
from qolfast._input.instruments import INSTRUMENTS

_MOST = 4


def nearest_ids(id: str, known: list[str]) -> list[str]:
    """Sets for the instrument and country named ("EQ-5D-5L Germany"), then look-alikes."""
    words = re.findall(r"[^\W_]+", id)
    named: list[str] = []
    for i in range(1, len(words)):
        if (instrument := squash("".join(words[:i]))) in INSTRUMENTS:
            for stop in range(len(words), i, -1):
                if country := find_country("".join(words[i:stop])):
                    named += [k for k in known if k.split("-")[:2] == [instrument, country]]
    named.sort(key=lambda other: -difflib.SequenceMatcher(None, id, other).ratio())
    alike = difflib.get_close_matches(id, known, n=_MOST, cutoff=0.5)
    return list(dict.fromkeys(named + alike))[:_MOST]
