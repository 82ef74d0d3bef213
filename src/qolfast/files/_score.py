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
from qolfast._input.coding import Coding
from qolfast._input.shape import LONG, Shape
from qolfast._input.wording import option
from qolfast.exceptions import DataError, UsageError
from qolfast.files._answers import Answers, header_rank
from qolfast.files._methods import Direct, Method
from qolfast.files._open import open_source
from qolfast.files._output import Target, write_table
from qolfast.files._source import Reading, Scored, notify

if TYPE_CHECKING:
    from qolfast._core.value_set import ValueSet

    _Set = str | os.PathLike[str] | ValueSet


@dataclass(frozen=True)
class RowCounts:
    """``scored`` rows got every utility, ``invalid`` counts by cause, the rest are ``missing``.

    ``columns`` has, for each instrument, what ``qolfast.find_columns`` gives, and ``visits`` the
    same for each visit of a wide file.

    Examples
    --------
    >>> counts = qf.files.score_file("docs/examples/trial.csv", "eq5d5l-dk", output="scored.csv")
    >>> counts.columns["eq5d5l"]["mo"] in qf.files.read_table("docs/examples/trial.csv")
    True
    """

    rows: int
    scored: int
    missing: int
    invalid: dict[str, int]
    columns: dict[str, dict[str, Any]] = field(default_factory=dict, repr=False, compare=False)
    visits: dict[str, dict[str, Any]] = field(default_factory=dict, repr=False, compare=False)


class _Run:
    def __init__(self, answers: Answers, method: Method, progress: bool) -> None:
        self._answers, self._method, self._progress = answers, method, progress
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
                utilities = [
                    column
                    for coding in answers.codings
                    for column in self._method.score(table, coding, answers.audit)
                ]
                invalid = answers.settle(batch)
                for column in utilities if batch.widths is not None and not answers.visits else ():
                    column[invalid] = np.nan
                self.rows += len(batch)
                self.unscored += int(np.count_nonzero(np.isnan(utilities).any(axis=0)))
                yield batch, utilities
                bar.set_description_str(f"{self.rows:,} rows", refresh=False)
                bar.update(1 if (done := source.progress()) is None else min(done, 1.0) - bar.n)
        answers.check()


def _new_names(method: Method, name: str) -> list[str]:
    if not name.strip() or not name.isprintable():
        raise UsageError(f"{name!r} cannot be the name of a column")
    # Underscores, because SPSS, Stata, SAS and R allow no hyphen in a name.
    ids = [re.sub(r"\W+", "_", id) for id in method.names or ()]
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
    shape: Literal["long", "wide", "items"] = "long",
    id: str | None = None,
    time: str | None = None,
    item: str | None = None,
    answer: str | None = None,
    replace: bool = False,
) -> RowCounts:
    """Copy the table in ``path`` to ``output`` with a column of utilities appended.

    This is ``qolfast score``, and the arguments are its options.

    Parameters
    ----------
    path
        A CSV, Parquet, Excel, SPSS, Stata or SAS file, or ``"-"`` for standard input.
    value_set, value_set_column, columns, missing, errors, levels, first_level
        As in `qolfast.score`. Several value sets give a column each, such as
        ``utility_eq5d5l_dk``.
    output
        Its suffix chooses the format; without it, CSV goes to standard output. It is written whole
        or not at all, and may be ``path`` itself.
    name
        The new column's name.
    progress
        Show a bar, if standard error is a terminal.
    sheet, encoding, delimiter, decimal, header_row
        As in `read_table`.
    shape, id, time, item, answer
        As in `qolfast.by_visit`. A ``"wide"`` file gets a column for each visit, such as
        ``utility_month6``. One of ``"items"`` is written with a row for each patient and visit.
    replace
        Write over a column that has the new one's name, in place of refusing the file.

    Returns
    -------
    RowCounts

    Examples
    --------
    >>> pd.DataFrame({"state_0": [13224], "state_6": [11121]}).to_csv("wide.csv", index=False)
    >>> qf.files.score_file("wide.csv", "eq5d5l-dk", output="wide.csv", shape="wide")
    RowCounts(rows=1, scored=1, missing=0, invalid={})
    >>> qf.files.read_table("wide.csv")
       state_0  state_6  utility_0  utility_6
    0    13224    11121      0.439      0.952
    """
    reading = Reading(
        sheet=sheet, encoding=encoding, delimiter=delimiter, decimal=decimal, header_row=header_row
    )
    method = Direct(select(value_set, value_set_column))
    coding = Coding(columns, missing, errors, levels, first_level)
    layout = Shape(shape, id, time, item, answer)
    return score_by(
        method, path, output, coding, reading, layout, name=name, replace=replace, progress=progress
    )


def _check_new(names: Sequence[str], answers: Answers, replace: bool) -> None:
    new = {name.casefold(): name for name in names}
    for at, header in enumerate(answers.source.names):
        if (clash := new.get(header.strip().casefold())) is None:
            continue
        if at in answers.reads:
            raise DataError(
                f"the file already has a column {clash!r}, which is read for the scoring. "
                f"Name the new one with {option('name')}"
            )
        if not replace:
            raise DataError(
                f"the file already has a column {clash!r}. Name the new one with "
                f"{option('name')}, or write over it with {option('replace', True)}"
            )


def score_by(
    method: Method,
    path: str | os.PathLike[str],
    output: str | os.PathLike[str] | None,
    coding: Coding,
    reading: Reading,
    shape: Shape = LONG,
    *,
    name: str = "utility",
    replace: bool = False,
    progress: bool = False,
) -> RowCounts:
    """``score_file``, by any method."""
    target, names = Target.of(output, path), _new_names(method, name)
    if target.in_place and shape.kind == "items":
        raise UsageError("the output has other rows than the input, so it cannot take its place")
    with open_source(path, reading, header_rank(method.instruments, coding)) as source:
        answers = Answers(source, method, coding, shape, keep_extra_header=target.in_place)
        if answers.visits:
            visits = [re.sub(r"\W+", "_", label.lower()) for label in answers.visits]
            names = [f"{each}_{visit}" for visit in visits for each in names]
        _check_new(names, answers, replace)
        run = _Run(answers, method, progress)
        write_table(target, answers.source, run.batches, names, replace=replace)
    rows, unscored = (n - answers.extra_header * target.in_place for n in (run.rows, run.unscored))
    if not rows:
        notify("the file has a header but no rows")
    answers.warn_of_invalid()
    invalid = dict(answers.causes.most_common())
    unanswered = unscored - answers.causes.total()
    return RowCounts(
        rows, rows - unscored, unanswered, invalid, answers.columns, answers.columns_by_visit
    )
