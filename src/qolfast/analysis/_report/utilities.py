"""Where a report's utilities come from: a value set, a mapping, or the data themselves."""

from __future__ import annotations

import copy
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from qolfast._catalogue import catalogue
from qolfast._core.qaly.slips import check_utilities
from qolfast._core.value_set import ValueSet, published
from qolfast._core.value_set import value_set as find_value_set
from qolfast._input.coding import Coding
from qolfast._input.columns import column_of
from qolfast._input.instruments import Instrument
from qolfast._input.numbers import parse_numbers, read_numbers
from qolfast._input.reshape import stack_visits
from qolfast._input.wide import label_visits
from qolfast._input.wording import option, worded, wording
from qolfast.analysis._comparison import shared_instrument
from qolfast.analysis._report.options import Options
from qolfast.exceptions import CellError, UsageError
from qolfast.files._answers import header_rank
from qolfast.files._frames import Responses, load, load_responses
from qolfast.files._table import TableSource
from qolfast.mapping._dsu_sets import dsu_value_sets


@dataclass(frozen=True)
class Origin:
    """``value_set`` is the one that the utilities are on, if that is known.

    ``instrument`` is that of the levels; ready-made utilities have none. ``mapped`` names the sets
    that a DSU table maps from and to.
    """

    instrument: Instrument | None
    value_set: ValueSet | None
    others: tuple[ValueSet, ...] = ()
    mapped: tuple[str, str] | None = None

    @property
    def scores_levels(self) -> bool:
        """Whether each utility is the value set's for that row's levels."""
        return self.instrument is not None and self.mapped is None

    @property
    def name(self) -> str | None:
        """That of the set that the utilities are on."""
        if self.mapped:
            return self.mapped[1]
        return None if self.value_set is None else self.value_set.id

    @property
    def value_sets(self) -> list[ValueSet]:
        return [] if self.value_set is None else [self.value_set, *self.others]


@contextmanager
def placed(place: Callable[[int], str], headers: Mapping[Any, str] | None = None) -> Iterator[None]:
    """Errors and warnings in this block name a row by ``place``, and a column by its header."""
    spelling = copy.copy(wording())
    vars(spelling)["place"] = place
    try:
        with worded(spelling):
            yield
    except CellError as error:
        error.column = (headers or {}).get(error.column, error.column)
        error.place, error.label = error.place or place(error.row), None
        raise


def _ready_made(source: Any, options: Options, labels: list[str]) -> Responses:
    coding, names, shape = options.coding, list(options.utility), options.shape
    if coding.columns or coding.recodes or options.choices.form or options.choices.dsu:
        raise UsageError(f"{option('utility')} reads utilities, so no option for answers applies")
    if shape.kind == "items" or (shape.kind == "wide" and len(names) < 2):
        raise UsageError(f"give {option('utility')} one column, or in a wide table each visit's")
    loaded = load(source, header_rank((), Coding(names)), labels, **options.reading)
    frame, numbers = loaded.frame, loaded._numbers
    columns = [column_of(frame, name) for name in names]
    if len({column.name for column in columns}) < len(columns):
        raise UsageError(f"{option('utility')} names a column twice")
    values, invalid = [], []
    with placed(loaded.place):
        for column in columns:
            values.append(read_numbers(column, None, coding.missing, coding.errors))
            invalid.append(parse_numbers(column, coding.missing)[1])
            check_utilities(column, values[-1])
    visits, id = {}, shape.id
    if len(columns) > 1:
        sets = label_visits([[column.name] for column in columns])
        frame, numbers = stack_visits(frame, sets, ["utility"], id), numbers.repeat(len(sets))
        visits, id = {label: {"utility": name} for label, (name,) in sets.items()}, frame.columns[0]
    utilities, flags = np.stack(values, axis=1).ravel(), np.stack(invalid, axis=1).ravel()
    levels, read = np.empty((len(frame), 0), np.int8), {"utility": str(columns[0].name)}
    return Responses(frame, loaded._unit, numbers, levels, read, {}, flags, [utilities], visits, id)


def read_utilities(data: Any, options: Options) -> tuple[Responses, Origin]:
    """A file or a table, with a row for each patient and visit."""
    choices = options.choices
    is_file = isinstance(data, str | os.PathLike)
    for name, value in () if is_file else options.reading.items():
        if value is not None:
            raise UsageError(f"{option(name)} is for a file, and this is a table")
    if choices.value_set is None and choices.dsu is None and not options.utility:
        raise UsageError(
            f"give a value set with {option('value_set')} ({wording().list_value_sets} shows "
            f"them), or the column of ready-made utilities with {option('utility')}"
        )
    if options.compare and (options.utility or choices.dsu):
        raise UsageError(f"{option('compare')} needs answers that a value set scores")
    source = data if is_file else TableSource(data)
    named = (options.id, options.visit, options.group, options.cluster)
    labels = [str(name) for name in named if name is not None]
    used = None if choices.value_set is None else find_value_set(choices.value_set)
    if options.utility:
        return _ready_made(source, options, labels), Origin(None, used)
    method, others = choices.method(), tuple(map(find_value_set, options.compare))
    system = method.instruments[0] if used is None else shared_instrument([used, *others])
    how = (options.coding, labels, options.shape)
    responses = load_responses(source, method, *how, **options.reading)
    if used is not None:
        return responses, Origin(system, used, others)
    sets = dsu_value_sets(system.name, table=choices.dsu_table, country=choices.country or "uk")
    target = published(sets[1]) if sets[1] in catalogue.ids() else None
    return responses, Origin(system, target, mapped=sets)
