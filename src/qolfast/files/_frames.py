"""Reads a whole file into a DataFrame."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from qolfast._core.selection import Compiled, Listed
from qolfast._input.cells import MISSING_WORDS
from qolfast._input.coding import Coding
from qolfast._input.columns import find_by_questions, matches, names_an_id
from qolfast._input.containers import QUESTIONS
from qolfast._input.guards import keep_doubtful_labels
from qolfast._input.instruments import INSTRUMENTS
from qolfast._input.legend import UNDECLARED, Variable
from qolfast._input.shape import LONG, Shape
from qolfast.files._answers import Answers, header_rank, read_extra_header
from qolfast.files._cells import is_text, merged_spellings, to_numbers
from qolfast.files._methods import Direct, Method
from qolfast.files._open import open_source
from qolfast.files._source import (
    Batch,
    Rank,
    Reading,
    Source,
    distinct_names,
    notify,
    warn_if_short,
)

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Loaded:
    frame: pd.DataFrame
    _unit: str
    _numbers: NDArray[np.int64]

    def place(self, row: int) -> str:
        """Where the row at position ``row`` stands in the file, such as ``"line 7"``."""
        return f"{self._unit} {self._numbers[row]}"


@dataclass(frozen=True)
class Responses(Loaded):
    levels: NDArray[np.int8]  # a missing level is 0, and so is all of an invalid row
    columns: dict[str, str]  # those that the levels were read from
    invalid: dict[str, int]  # rows by cause
    invalid_rows: NDArray[np.bool_]
    utilities: list[NDArray[np.float64]]  # by each value set
    visits: dict[str, dict[str, Any]]  # in a wide file, the columns of each
    id: Hashable  # the patient's column, if the table was reshaped; the visit's is "visit"


def _as_numbers(text: pa.Array, name: str, decimal: str, is_id: bool) -> pa.Array:
    """``to_numbers``, unless that would make one id of ``1.1`` and ``1.10``."""
    numbers = to_numbers(text, decimal, MISSING_WORDS)
    if twins := merged_spellings(text, numbers):
        if is_id:
            return text
        notify(f"column {name!r} is read as numbers, so {' and '.join(twins)} are the same")
    return numbers


def _typed(column: pa.Array, source: Source, at: int, labelled: bool, is_id: bool) -> pa.Array:
    variable: Variable = source.variables.get(at, UNDECLARED)
    if variable.missing_ranges:
        absent = [v for v in column.unique().drop_null().to_pylist() if variable.is_missing(v)]
        column = pc.if_else(pc.is_in(column, pa.array(absent, column.type)), None, column)
    if is_text(column.type):
        column = column.cast(pa.string())
        if source.may_hide_numbers or variable.missing_ranges:
            column = _as_numbers(column, source.names[at], source.decimal, is_id)
    if is_text(column.type):
        column = pc.utf8_trim_whitespace(column) if source.may_hide_numbers else column
        column = pc.if_else(pc.equal(column, ""), None, column)
    if labelled and variable.value_labels:
        codes = sorted(column.unique().drop_null().to_pylist())
        labels = [variable.value_labels.get(code) for code in codes]
        if None not in labels and len(set(labels)) == len(labels):
            at = pc.index_in(column, pa.array(codes, column.type))
            return pa.DictionaryArray.from_arrays(at, pa.array(labels, pa.string()))
    return column.cast(pa.float64()) if pa.types.is_null(column.type) else column


def _gather(
    source: Source, batches: list[Batch], labelled: Iterable[int] = (), ids: Sequence[str] = ()
) -> Loaded:
    """The table. Columns at ``labelled`` get their labels, and ``ids`` names further ids."""
    columns, names, variables, with_labels = [], [], [], set(labelled)
    id_columns = {at for name in ids for at in matches(source.names, name)}
    for i, name in enumerate(source.names):
        column = pa.concat_arrays([batch.columns[i] for batch in batches])
        column = _typed(column, source, i, i in with_labels, i in id_columns or names_an_id(name))
        if name.strip() or column.null_count < len(column):
            variables.append(source.variables.get(i, UNDECLARED))
            columns.append(column)
            names.append(name.strip())
    table = pa.Table.from_arrays(columns, names=distinct_names(names))
    frame = table.to_pandas()
    for name, column in zip(table.column_names, columns, strict=True):
        if (
            column.null_count
            and pa.types.is_integer(column.type)
            and frame[name].abs().max() > 1e15
        ):
            frame[name] = column.to_pandas(integer_object_nulls=True)  # a float would round it
    keep_doubtful_labels(frame, variables)
    # pandas copies ``attrs`` at every step, so only the questions that name dimensions are kept.
    questions = [variable.label for variable in variables]
    for instrument in INSTRUMENTS.values() if any(questions) else ():
        found = find_by_questions(questions, instrument, None)
        for at in found.states if found else ():
            frame.attrs.setdefault(QUESTIONS, {})[frame.columns[at]] = questions[at]
    return Loaded(frame, source.unit, np.concatenate([batch.numbers for batch in batches]))


def load(
    path: str | os.PathLike[str] | Source,
    rank: Rank | None = None,
    ids: Sequence[str] = (),
    **reading: Any,
) -> Loaded:
    """``read_table``, and where each row stands. ``ids`` is as in ``load_responses``."""
    with open_source(path, Reading(**reading), rank) as source:
        batches = list(read_extra_header(source)[0] or source.batches())
        warn_if_short(source, next((batch for batch in batches if batch.widths is not None), None))
        labelled = [at for name in ids for at in matches(source.names, name)]
        return _gather(source, batches, labelled, ids)


def load_responses(
    path: str | os.PathLike[str] | Source,
    method: Compiled | Method,
    coding: Coding,
    ids: Sequence[str] = (),
    shape: Shape = LONG,
    **reading: Any,
) -> Responses:
    """A file with a row for each patient and visit, read and checked as ``score_file`` does.

    ``method`` may be one value set. ``ids`` names the columns that label rows, such as the arm.
    """
    method = method if isinstance(method, Method) else Direct(Listed((method,)))
    with open_source(path, Reading(**reading), header_rank(method.instruments, coding)) as source:
        answers = Answers(source, method, coding, shape)
        batches, parts = [], []
        for batch, table in answers.batches(every_column=True):
            batches.append(batch)
            parts.append(_read_batch(answers, method, batch, table))
        answers.check()
        answers.warn_of_invalid()
        source, visits = answers.source, answers.columns_by_visit
        id = source.names[0] if shape.kind == "items" else shape.id
        named = [*ids, *([] if id is None else [str(id)])]
        loaded = _gather(source, batches, set(source.variables) - set(answers.reads), named)
    frame, numbers = loaded.frame, loaded._numbers
    columns = next(iter(answers.columns.values()), {})
    if visits:
        from qolfast._input.reshape import stack_visits  # it loads pandas

        sets = {label: [name.strip() for name in names] for label, names in answers.visits.items()}
        frame = stack_visits(frame, sets, list(columns), id)
        numbers, id = np.repeat(numbers, len(visits)), frame.columns[0]
    levels, flags, *utilities = map(np.concatenate, zip(*parts, strict=True))
    causes = dict(answers.causes)
    return Responses(
        frame, loaded._unit, numbers, levels, columns, causes, flags, utilities, visits, id
    )


def _read_batch(answers: Answers, method: Method, batch: Batch, table: Any) -> list[NDArray[Any]]:
    """The levels, which rows are invalid, and each set's utilities; a row's visits together."""
    found, audit = [], answers.audit
    for coding in answers.codings:
        earlier, invalid = len(audit.rejections), np.zeros(len(batch), bool)
        levels, utilities = method.read(table, coding, audit)
        for rejection in audit.rejections[earlier:]:
            invalid[rejection.faults()[0]] = True
        found.append([levels, invalid, *utilities])
    rows = answers.settle(batch)
    if not answers.visits:
        levels, invalid, *utilities = found[0]
        levels[rows], invalid[rows] = 0, True
        for column in utilities:
            column[rows] = np.nan
    return [
        np.stack(each, axis=1).reshape(-1, *each[0].shape[1:]) for each in zip(*found, strict=True)
    ]


def read_table(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
) -> pd.DataFrame:
    """Read a CSV, Parquet, Excel, SPSS, Stata or SAS file; ``"-"`` is standard input.

    A text column becomes numbers only if all its cells are numbers or missing, so ``007`` and
    20-digit ids stay text. Declared missing values become NaN, and labelled values keep their
    codes. Qualtrics' extra header rows are left out. ``attrs`` notes the labels that scoring
    needs: those that contradict their codes, and questions that name dimensions.

    Parameters
    ----------
    path
        The file. Its format is told from its content.
    sheet
        A workbook's sheet, by name or by position from 1.
    encoding, delimiter, decimal, header_row
        Detected unless given. The header's row counts from 1.

    Returns
    -------
    pandas.DataFrame

    Examples
    --------
    >>> with open("ids.csv", "w") as file:
    ...     print("id;utility", "007;0,5", sep="\\n", file=file)
    >>> qf.files.read_table("ids.csv")
        id  utility
    0  007      0.5
    """
    return load(
        path,
        sheet=sheet,
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        header_row=header_row,
    ).frame
