"""States and blocks of them in a study file. A state is held as the text of its code."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from qolfast._input.instruments import Instrument
from qolfast._input.reading import to_levels
from qolfast._web.survey.settings import as_type
from qolfast.exceptions import DataError, StudyFileError
from qolfast.valuation import design_efficiency
from qolfast.valuation._table import Table

_T = TypeVar("_T")


def code(levels: Iterable[int]) -> str:
    return "".join(map(str, levels))


def as_state(given: Any, where: str, instrument: Instrument) -> str:
    try:
        levels = to_levels([given], instrument)[0] if type(given) in (str, int) else np.zeros(1)
    except DataError:
        levels = np.zeros(1)
    if not levels.all():
        raise StudyFileError(
            f"{where}: {given!r} is not a state of {instrument.name}, which run from "
            f"{'1' * len(instrument.levels)} to {code(instrument.levels)}"
        )
    return code(levels)


def as_states(given: Any, where: str, instrument: Instrument) -> list[str]:
    """Different states to be valued against full health, so without that one."""
    states = [as_state(state, where, instrument) for state in as_type(given, list, where)]
    for state in states:
        if set(state) == {"1"}:
            raise StudyFileError(f"{where}: {state} is full health, whose value is 1 by definition")
        if states.count(state) > 1:
            raise StudyFileError(f"{where}: {state} is there twice")
    return states


def as_blocks(
    given: Any, where: str, instrument: Instrument, read: Callable[[Any, str, Instrument], list[_T]]
) -> list[list[_T]]:
    if given is None:
        raise StudyFileError(f"{where}: missing; `qolfast survey init --method` writes a design")
    blocks = []
    for number, block in enumerate(as_type(given, list, where), 1):
        if not isinstance(block, list) or not block:
            raise StudyFileError(f"{where}: block {number} is not a list with something in it")
        blocks.append(read(block, f"{where}, block {number}", instrument))
    if not blocks:
        raise StudyFileError(f"{where}: the list is empty")
    return blocks


def unidentified(blocks: Sequence[Sequence[str]], instrument: Instrument) -> list[str]:
    """A caution, if the values of these states cannot give every level's decrement."""
    states = pd.DataFrame({"state": [state for block in blocks for state in block]})
    if design_efficiency(states, instrument)["d_efficiency"] > 0:
        return []
    return ["design.states cannot estimate every level; `qolfast fit design-states` makes a design"]


def blocks_text(key: str, design: Any, instrument: Instrument, columns: Sequence[str]) -> str:
    """A design table as TOML, a block a line. Two columns make each task a pair."""
    table = Table(design, "design table", ["block", *columns])
    codes = [map(code, table.levels(column, instrument)) for column in columns]
    tasks = [list(task) if len(task) > 1 else task[0] for task in zip(*codes, strict=True)]
    blocks = pd.Series(tasks).groupby(table.groups("block")[0]).agg(list)
    return f"{key} = [\n" + "".join(f"    {listed(block)},\n" for block in blocks) + "]"


def listed(values: Sequence[Any]) -> str:
    """Codes or names as a TOML list."""
    return str(list(values)).replace("'", '"')


def block_shape(instrument: Instrument, states: int, per_block: int) -> tuple[int, int]:
    """States and blocks near a paper's, but enough for this instrument and no more than it has."""
    parameters = 1 + sum(instrument.levels) - len(instrument.levels)
    wanted = min(max(states, 2 * parameters), instrument.count - 1)
    return wanted, -(-wanted // per_block)
