"""Scores a file without writing it, and keeps some of its rows for a person to look at."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from qolfast._input.audit import Audit
from qolfast._input.cells import cell_text
from qolfast._input.coding import Coding
from qolfast._input.complaints import CAUSES, SHORT_ROW
from qolfast._input.containers import Columns
from qolfast._input.reading import read_states
from qolfast._input.shape import Shape
from qolfast.exceptions import DataError
from qolfast.files._answers import Answers, header_rank
from qolfast.files._methods import Direct, Method, Utilities
from qolfast.files._open import open_source
from qolfast.files._reshaped import ItemsSource
from qolfast.files._source import Batch, Reading

FIRST_ROWS, INVALID_ROWS = 5, 50


class Row(NamedTuple):
    """``cells`` are those of ``Review.headers``, and ``faults`` the causes by header."""

    number: int
    cells: list[str]
    utilities: list[float]
    faults: dict[str, str]


@dataclass
class Review:
    """What scoring a file gives. ``refusal`` is why a guard refuses the file as a whole."""

    unit: str
    headers: list[str]
    rows: int = 0
    scored: int = 0
    causes: dict[str, int] = field(default_factory=dict)
    visits: dict[str, dict[str, Any]] = field(default_factory=dict)
    first_rows: list[Row] = field(default_factory=list)
    invalid_rows: list[Row] = field(default_factory=list)
    first_error: str | None = None
    refusal: str | None = None

    @property
    def invalid(self) -> int:
        return sum(self.causes.values())

    @property
    def missing(self) -> int:
        return self.rows - self.scored - self.invalid


def _faults(answers: Answers, method: Method, batch: Batch, row: int) -> dict[str, str]:
    source, faults = answers.source, {}
    table = Columns(source.names, lambda at: batch.columns[at][row : row + 1], source.variables.get)
    for coding in answers.codings:
        audit = Audit("nan", batched=True)
        method.score(table, coding, audit)
        # A hint that rests on one row may be wrong for the file, so only the cause is kept.
        for found in audit.rejections:
            faults[str(found.first.column)] = found.first.cause.partition(". ")[0]
        if isinstance(method, Direct):
            states = read_states(table, method.instruments[0], coding)
            for j in () if states.are_codes else np.flatnonzero(states.raw_levels()[0][0] < 0):
                faults.setdefault(str(states.names[int(j)]), "is not a level")
    return faults or {"": f"The row has {CAUSES[SHORT_ROW]}"}


def _row(
    answers: Answers,
    batch: Batch,
    shown: Sequence[int],
    row: int,
    utilities: Utilities,
    faults: dict[str, str],
) -> Row:
    values = [batch.columns[at][row].as_py() for at in shown]
    number = int(batch.numbers[row])
    if faults and isinstance(answers.source, ItemsSource):
        number = answers.source.number_of(row, next(iter(faults)))
    cells = ["" if value is None or value != value else cell_text(value) for value in values]
    return Row(number, cells, [float(column[row]) for column in utilities], faults)


def review_file(
    method: Method,
    path: str | os.PathLike[str],
    coding: Coding,
    reading: Reading,
    shape: Shape,
    tell: Callable[[int], None],
) -> Review:
    """Read as ``score_by`` does, but past invalid rows. ``tell`` gets the rows done so far.

    The rows that are kept have the answers, and the first column, which usually names the patient.
    """
    with open_source(path, reading, header_rank(method.instruments, coding)) as source:
        answers = Answers(source, method, coding, shape)
        answers.audit.errors = "nan"
        shown = sorted({*range(2 if shape.kind == "items" else 1), *answers.reads})
        review = Review(source.unit, [answers.source.names[at] for at in shown])
        for batch, table in answers.batches(every_column=True):
            utilities = [
                column
                for each in answers.codings
                for column in method.score(table, each, answers.audit)
            ]
            invalid = answers.settle(batch)
            for column in () if answers.visits else utilities:
                column[invalid] = np.nan
            review.rows += len(batch)
            review.scored += int(np.count_nonzero(~np.isnan(utilities).any(axis=0)))
            for row in range(min(len(batch), FIRST_ROWS - len(review.first_rows))):
                review.first_rows.append(_row(answers, batch, shown, row, utilities, {}))
            for row in invalid[: INVALID_ROWS - len(review.invalid_rows)].tolist():
                faults = _faults(answers, method, batch, row)
                review.invalid_rows.append(_row(answers, batch, shown, row, utilities, faults))
            tell(review.rows)
        try:
            answers.check()
        except DataError as error:
            review.refusal = str(error)
    review.causes, review.visits = dict(answers.causes.most_common()), answers.columns_by_visit
    review.first_error = None if answers._first is None else str(answers._first)
    return review
