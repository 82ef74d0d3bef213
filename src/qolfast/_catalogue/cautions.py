"""What to know before choosing a value set: what its file states, and what its numbers show."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from qolfast._catalogue.definition import Definition
from qolfast._catalogue.reversals import Reversal, reversals
from qolfast._input.instruments import Instrument
from qolfast._input.numbering import numbered, state_texts

if TYPE_CHECKING:
    from qolfast._kernels.nested import NestedTables
    from qolfast._kernels.tables import Tables

_MOST_STEPS_NAMED = 6


class Caution(NamedTuple):
    """``topic`` is a word or two for a narrow column; ``text`` stands by itself."""

    topic: str
    text: str


def cautions(
    about: Definition, tables: Tables | NestedTables, score: Callable[[Any], Any]
) -> tuple[Caution, ...]:
    """Those stated, then any disagreement between sources, then worse states that score higher.

    ``score`` gives the utilities of rows of levels.
    """
    found = [Caution(_topic(text), text) for text in about.cautions]
    if about.unsettled:
        found.append(Caution("unsettled", f"Unsettled: {about.unsettled}"))
    if steps := reversals(tables, about.instrument.levels):
        found.append(Caution("worse scores higher", _in_words(steps, about.instrument, score)))
    return tuple(found)


def _topic(text: str) -> str:
    """What stands before a colon near the start."""
    topic, colon, _ = text[:25].partition(": ")
    if not colon:
        return "caution"
    return topic if topic[:2].isupper() else topic[:1].lower() + topic[1:]


def _in_words(steps: list[Reversal], instrument: Instrument, score: Callable[[Any], Any]) -> str:
    largest = max(steps, key=lambda step: round(step.gain, 12))
    decimals = next(d for d in range(3, 11) if largest.gain >= 2 * 10.0**-d)
    pair = np.array([largest.worse, largest.state], np.int8)
    worse, better = (
        f"{state} is {utility:.{decimals}f}"
        for state, utility in zip(state_texts(pair, instrument), score(pair), strict=True)
    )
    named = [
        "{} {} to {}".format(
            instrument.dimensions[j], *numbered(np.array([state[j], state[j] + 1]), instrument, j)
        )
        for _, j, state in steps[:_MOST_STEPS_NAMED]
    ]
    more = f", and {len(steps) - len(named)} more" if len(steps) > len(named) else ""
    return (
        f"Worse states score higher: {worse}, but {better}. That is the largest rise from one "
        f"level to the next; the utility can rise at {', '.join(named)}{more}."
    )
