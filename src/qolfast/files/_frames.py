"""Reads a whole file into a DataFrame."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from qolfast._core.selection import Compiled, Listed
from qolfast._input.audit import valid_levels
from qolfast._input.cells import MISSING_WORDS
from qolfast._input.coding import Coding
from qolfast._input.columns import matches, names_an_id
from qolfast._input.guards import keep_doubtful_labels
from qolfast._input.legend import UNDECLARED, Variable
from qolfast._input.reading import read_states
from qolfast.files._answers import Answers, header_rank
from qolfast.files._cells import is_text, merged_spellings, to_numbers
from qolfast.files._open import open_source
from qolfast.files._source import Batch, Reading, Source, distinct_names, notify, warn_if_short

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
    return Loaded(frame, source.unit, np.concatenate([batch.numbers for batch in batches]))


def load(path: str | os.PathLike[str], **reading: Any) -> Loaded:
    """``read_table``, and where each row stands in the file."""
    with open_source(path, Reading(**reading)) as source:
        batches = list(source.batches())
        warn_if_short(source, next((batch for batch in batches if batch.widths is not None), None))
        return _gather(source, batches)


def load_responses(
    path: str | os.PathLike[str],
    value_set: Compiled,
    coding: Coding,
    ids: Sequence[str] = (),
    **reading: Any,
) -> Responses:
    """A file's table and its levels, found and checked as ``score_file`` does.

    ``ids`` names the columns that label rows, such as the patient and the arm.
    """
    instrument = value_set.instrument
    with open_source(path, Reading(**reading), header_rank([instrument], coding)) as source:
        answers = Answers(source, Listed((value_set,)), coding)
        batches, levels, flags = [], [], []
        for batch, table in answers.batches(every_column=True):
            batches.append(batch)
            levels.append(valid_levels(read_states(table, instrument, coding), answers.audit))
            flags.append(np.isin(np.arange(len(batch)), answers.settle(batch)))
            levels[-1][flags[-1]] = 0
        answers.check()
        answers.warn_of_invalid()
        loaded = _gather(source, batches, set(source.variables) - set(answers.reads), ids)
    return Responses(
        loaded.frame,
        loaded._unit,
        loaded._numbers,
        np.concatenate(levels),
        answers.columns[instrument.name],
        dict(answers.causes),
        np.concatenate(flags),
    )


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

    The format, encoding, delimiter, decimal mark and header row (from 1) are detected unless
    given. ``sheet`` is a name, or a position from 1. A text column becomes numbers only if all
    its cells are numbers or missing, so ``007`` and 20-digit ids stay text. Declared missing
    values become NaN, and labelled values keep their codes. Labels that contradict their codes
    are noted in ``attrs``, so that scoring can refuse them.
    """
    return load(
        path,
        sheet=sheet,
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        header_row=header_row,
    ).frame
