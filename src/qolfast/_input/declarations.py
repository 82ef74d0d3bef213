"""Guards that need no cell: what names, labels and options say against the way a table is read."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache

from qolfast._input.cells import cell_text, plain_text
from qolfast._input.coding import Coding
from qolfast._input.headers import stated_levels
from qolfast._input.hints import from_zero_hint, other_form
from qolfast._input.instruments import Instrument
from qolfast._input.states import Origin, States
from qolfast._input.wording import option
from qolfast.exceptions import CodingError, CodingWarning, DataWarning, InstrumentWarning


@lru_cache(maxsize=64)
def other_form_named(name: object, instrument: str) -> str | None:
    """What to say of a column or item that is named for another form of the EQ-5D."""
    own, stated = stated_levels(instrument), stated_levels(name)
    if not own or not stated or own == stated:
        return None
    return (
        f"{name!r} is named for the EQ-5D-{stated}L, and is read as {instrument}. "
        "Each form has value sets of its own"
    )


def doubts_of_columns(states: States, origin: Origin) -> Iterator[DataWarning]:
    """The warnings that the columns' names and value labels call for. Some labels raise."""
    if named := other_form_named(states.names[0], states.instrument.name):
        yield InstrumentWarning(f"column {named}")
    doubted = False
    for j, legend in enumerate(states.legends if origin.variables and not states.are_codes else ()):
        # To renumber another form's answers would score them wrongly.
        labels = map(plain_text, legend.variable.value_labels.values())
        form = next(filter(None, (other_form(text, states.instrument) for text in labels)), None)
        for code, level, label in legend.contradictions():
            if 0 <= level <= states.instrument.levels[j]:
                advice = f"Give each code its level with {option('levels')}"
                if not level and states.instrument.worst_level is None:
                    advice = from_zero_hint()
                message = (
                    f"column {states.names[j]!r}: code {cell_text(code)} is labelled {label!r}, "
                    f"so the codes are not the levels. {form or advice}"
                )
                if not legend.variable.changed():
                    raise CodingError(message)
                yield CodingWarning(f"{message}, unless you have recoded it")
                break
        else:
            if form and not doubted:
                doubted = True
                yield InstrumentWarning(f"in the labels of column {states.names[j]!r}, {form}")


def doubts_of_missing_codes(coding: Coding, instrument: Instrument) -> Iterator[DataWarning]:
    """A code for all dimensions may be a true level of some."""
    shift = int(coding.first_level == 0)
    tops = dict(zip(instrument.dimensions, instrument.levels, strict=True))
    for code in coding.missing.numbers.tolist():
        if names := [name for name, top in tops.items() if code + shift in range(1, top + 1)]:
            others = {name: [int(code)] for name in tops if name not in names}
            advice = f". For the others alone, use {option('missing', others)}" if others else ""
            yield CodingWarning(
                f"the missing code {code:g} is a level of {', '.join(names)}, whose answers at "
                f"that level are dropped{advice}"
            )
