"""Looks at a file before anything is known of it, so that a page can offer choices."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from qolfast._input.answer_rows import plan_answer_rows
from qolfast._input.cells import cell_text
from qolfast._input.coding import PLAIN
from qolfast._input.columns import describe_columns
from qolfast._input.containers import distinct
from qolfast._input.guesses import has_answer_rows
from qolfast._input.instruments import INSTRUMENTS, Instrument
from qolfast._input.legend import Legend
from qolfast._input.reading import locate
from qolfast._input.shape import Shape
from qolfast._input.wide import find_visits
from qolfast.exceptions import DataError, DataWarning, MissingExtraError, UsageError
from qolfast.files._answers import header_rank
from qolfast.files._frames import load

if TYPE_CHECKING:
    import pandas as pd

_MOST_CELLS = 50


@dataclass(frozen=True)
class Candidate:
    """One way to read a file. ``sets`` has each visit's columns or items; "" if it has one set."""

    instrument: str
    shape: str
    sets: dict[str, dict[str, Any]]
    words: dict[str, int]  # the severity words that are read, and their levels
    unread: list[str]  # text that needs a level, or is a missing code
    outside: list[str]  # numbers that are no levels


@dataclass(frozen=True)
class Inspection:
    """A file's table, or the ``error`` that kept it from being read."""

    frame: pd.DataFrame | None = None
    error: str | None = None
    notices: list[str] = field(default_factory=list)
    candidates: list[Candidate] = field(default_factory=list)  # the best fit first


def _judge(
    instrument: Instrument, shape: str, sets: dict[str, list[Any]], cells: list[list[Any]]
) -> Candidate:
    words: dict[str, int] = {}
    unread: dict[str, None] = {}
    outside: dict[str, None] = {}
    for columns in (each for each in cells if len(each) == len(instrument.levels)):
        for j, column in enumerate(columns):
            legend = Legend(instrument, j, PLAIN)
            for value in distinct(column)[0][: 2 * _MOST_CELLS]:
                level = legend.read(value)
                if level not in (None, *range(1, instrument.levels[j] + 1)):
                    (unread if isinstance(level, str) else outside)[cell_text(value)] = None
            words |= legend.heard
    described = {label: describe_columns(names, instrument) for label, names in sets.items()}
    return Candidate(
        instrument.name, shape, described, words, [*unread][:_MOST_CELLS], [*outside][:_MOST_CELLS]
    )


def _candidates(frame: pd.DataFrame, instrument: Instrument) -> Iterator[Candidate]:
    headers, sets = frame.columns.tolist(), {}
    with suppress(DataError, UsageError):
        sets = {"": [headers[at] for at in locate(frame, headers, instrument, PLAIN).states]}
    with suppress(DataError, UsageError):
        sets = sets or find_visits(headers, instrument, None)
    if sets:
        cells = [[frame[name] for name in names] for names in sets.values()]
        yield _judge(instrument, "long" if len(sets) == 1 else "wide", sets, cells)
    if has_answer_rows(headers):
        with suppress(DataError, UsageError):
            plan = plan_answer_rows(frame, instrument, Shape("items"), None)
            taken = plan.columns[2 : 2 + len(plan.items)]
            answers = [frame.iloc[rows[rows >= 0], at] for _, at, rows in taken]
            yield _judge(instrument, "items", {"": plan.items}, [answers])


def inspect_file(
    path: str | os.PathLike[str], instruments: Sequence[Instrument] = (), **reading: Any
) -> Inspection:
    """What a file holds of these instruments, or of any built-in one. Bad data never raises."""
    wanted = list(instruments or INSTRUMENTS.values())
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        try:
            frame = load(path, header_rank(wanted, PLAIN), **reading).frame
        except (DataError, UsageError, MissingExtraError, OSError) as error:
            return Inspection(error=str(error))
    found = [each for instrument in wanted for each in _candidates(frame, instrument)]
    found.sort(
        key=lambda each: (
            any("state" in columns for columns in each.sets.values()),
            len(each.unread) + len(each.outside),
        )
    )
    return Inspection(frame, None, [str(each.message) for each in caught], found)
