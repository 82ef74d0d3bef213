"""Scores a file into another, a batch at a time."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from tqdm import tqdm

from qolfast._core.score import select
from qolfast._core.selection import Selection
from qolfast._input.coding import Coding
from qolfast._input.wording import option
from qolfast.exceptions import DataError, UsageError
from qolfast.files._answers import Answers, header_rank
from qolfast.files._open import open_source
from qolfast.files._output import Target, write_table
from qolfast.files._source import Reading, Scored, notify

if TYPE_CHECKING:
    from qolfast._core.value_set import ValueSet

    _Set = str | os.PathLike[str] | ValueSet


@dataclass(frozen=True)
class RowCounts:
    """``scored`` rows got every utility, ``invalid`` counts by cause, the rest are ``missing``.

    ``columns`` has, for each instrument, what ``qolfast.find_columns`` gives.
    """

    rows: int
    scored: int
    missing: int
    invalid: dict[str, int]
    columns: dict[str, dict[str, Any]] = field(default_factory=dict, repr=False, compare=False)


class _Run:
    def __init__(
        self, answers: Answers, selection: Selection, coding: Coding, progress: bool
    ) -> None:
        self._answers, self._selection, self._coding = answers, selection, coding
        self._progress = progress
        self.rows = self.unscored = 0

    def batches(self, every_column: bool) -> Iterator[Scored]:
        answers, source = self._answers, self._answers.source
        with tqdm(
            total=None if source.progress() is None else 1.0,
            bar_format="{desc}" if source.progress() is None else "{l_bar}{bar}| {remaining} left",
            disable=None if self._progress else True,
            delay=0.5,
            leave=False,
        ) as bar:
            for batch, table in answers.batches(every_column):
                found = self._selection.score(table, self._coding, None, 1, answers.audit)
                utilities = list(np.atleast_2d(found.T))
                invalid = answers.settle(batch)
                for column in utilities if batch.widths is not None else ():
                    column[invalid] = np.nan
                self.rows += len(batch)
                self.unscored += int(np.count_nonzero(np.isnan(utilities).any(axis=0)))
                yield batch, utilities
                bar.set_description_str(f"{self.rows:,} rows", refresh=False)
                bar.update(1 if (done := source.progress()) is None else min(done, 1.0) - bar.n)
        answers.check()


def _new_names(selection: Selection, name: str) -> list[str]:
    if not name.strip() or not name.isprintable():
        raise UsageError(f"{name!r} cannot be the name of a column")
    # Underscores, because SPSS, Stata, SAS and R allow no hyphen in a name.
    ids = [re.sub(r"\W+", "_", id) for id in selection.names or ()]
    if len(set(ids)) < len(ids):
        raise UsageError(f"a value set is given twice among {', '.join(ids)}")
    return [f"{name}_{id}" for id in ids] if len(ids) > 1 else [name]


def score_file(
    path: str | os.PathLike[str],
    value_set: _Set | Sequence[_Set] | Mapping[Any, _Set] | None = None,
    *,
    output: str | os.PathLike[str] | None = None,
    columns: Sequence[str] | Mapping[str, str] | None = None,
    missing: Any = (),
    errors: Literal["raise", "nan"] = "raise",
    levels: Mapping[Any, Any] | None = None,
    first_level: int | None = None,
    value_set_column: str | None = None,
    name: str = "utility",
    progress: bool = False,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
) -> RowCounts:
    """Copy the table in ``path`` to ``output`` with a column of utilities appended.

    This is ``qolfast score``, and the arguments are its options. ``output``'s suffix chooses
    the format; without one, CSV goes to standard output. It is written whole or not at all,
    and may be ``path`` itself. Several value sets give a column each, such as
    ``utility_eq5d5l_dk``. ``value_set_column`` holds each row's id, or keys of ``value_set``
    when that is a mapping such as ``{"DK": "eq5d5l-dk"}``. ``progress`` shows a bar if
    standard error is a terminal.
    """
    reading = Reading(
        sheet=sheet, encoding=encoding, delimiter=delimiter, decimal=decimal, header_row=header_row
    )
    selection, coding = (
        select(value_set, value_set_column),
        Coding(columns, missing, errors, levels, first_level),
    )
    target, names = Target.of(output, path), _new_names(selection, name)
    with open_source(path, reading, header_rank(selection.instruments, coding)) as source:
        answers = Answers(source, selection, coding)
        taken = {header.strip().casefold() for header in source.names}
        if clash := next((new for new in names if new.casefold() in taken), None):
            raise DataError(
                f"the file already has a column {clash!r}. Name the new one with {option('name')}"
            )
        run = _Run(answers, selection, coding, progress)
        write_table(target, source, run.batches, names)
    if not run.rows:
        notify("the file has a header but no rows")
    answers.warn_of_invalid()
    invalid = dict(answers.causes.most_common())
    unanswered = run.unscored - answers.causes.total()
    return RowCounts(run.rows, run.rows - run.unscored, unanswered, invalid, answers.columns)
