"""Writes SPSS, Stata and SAS transport files through ReadStat, which takes a whole table."""

from __future__ import annotations

import errno
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from qolfast._system.extras import require
from qolfast.exceptions import DataError
from qolfast.files._cells import to_numbers, to_text
from qolfast.files._layout import Layout
from qolfast.files._source import Reading, Scored, Source, distinct_names, notify
from qolfast.files._statistical import PACKAGES, StatisticalSource

_LONGEST_NAME = {"sav": 64, "dta": 32, "xport": 32, "por": 8}
_RESERVED = {
    "SPSS": "all and by eq ge gt le lt ne not or to with",
    "Stata": "byte double float if in int long strl using with",
    "SAS": "",
}
_EXACT = 2**53


def _legal_names(names: Sequence[str], kind: str, trusted: int) -> list[str]:
    """The first ``trusted`` names come from a file of this kind, and so are legal already."""
    legal = list(names[:trusted])
    for name in names[trusted:]:
        name = re.sub(r"[^A-Za-z0-9_]+", "_", name).strip("_")
        if name[:1].isdigit() or name.lower() in _RESERVED[PACKAGES[kind]].split():
            name = f"v_{name}"
        legal.append(name.upper() if kind == "por" else name)
    return legal[:trusted] + distinct_names(legal, longest=_LONGEST_NAME[kind])[trusted:]


def _storable(column: pa.Array, source: Source) -> Any:
    """``column`` as doubles, dates or text: the types that all three packages have."""
    if not source.typed:
        column = to_numbers(column, source.decimal, frozenset([""]))
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    kind = column.type
    if pa.types.is_integer(kind):
        ends = pc.min_max(column).as_py().values()
        if all(abs(end or 0) <= _EXACT for end in ends):
            return column.cast(pa.float64()).to_numpy(zero_copy_only=False)
    elif pa.types.is_floating(kind) or pa.types.is_boolean(kind) or pa.types.is_null(kind):
        return column.cast(pa.float64()).to_numpy(zero_copy_only=False)
    elif pa.types.is_date(kind) or pa.types.is_time(kind):
        return pd.Series(column.to_pylist(), dtype=object)
    elif pa.types.is_timestamp(kind) and kind.tz is None:
        return column.to_pandas()
    return pd.Series(to_text(column).fill_null("").to_pylist(), dtype=object)


def _same_kind(source: StatisticalSource) -> tuple[list[Any], dict[str, Any]]:
    """The columns as they are stored, dates as numbers, and all that is declared about them."""
    data, about = source.read(disable_datetime_conversion=True)
    types: dict[str, Any] = {"int8": "Int32", "int16": "Int32", "int32": "Int32", "string": object}
    columns = [
        pd.Series(
            data[name],
            dtype=object
            if name in about.missing_user_values
            else types.get(about.readstat_variable_types[name], float),
        )
        for name in source.names
    ]
    formats = {name: code for name, code in about.original_variable_types.items() if code}
    options = {"file_label": about.file_label or "", "variable_format": formats}
    if source.kind == "sav":
        options |= {
            "note": about.notes or None,
            "missing_ranges": about.missing_ranges,
            "variable_display_width": about.variable_display_width,
            "variable_measure": about.variable_measure,
        }
    elif source.kind == "dta":
        options["missing_user_values"] = about.missing_user_values
    elif source.kind == "xport":
        options["table_name"] = about.table_name
    return columns, options


def _other_kind(source: Source, parts: list[Scored], names: list[str]) -> list[Any]:
    columns, undeclared = [], []
    for i, name in enumerate(names):
        column = pa.concat_arrays([batch.columns[i] for batch, _ in parts])
        declared = source.variables[i].missing_ranges if i in source.variables else ()
        if declared and isinstance(source, StatisticalSource):
            if source.names[i] in source.metadata.missing_user_values:
                column = to_numbers(column, ".", frozenset(letter for letter, _ in declared))
                undeclared.append(f"{name} (now plain missing)")
            else:
                undeclared.append(name)
        columns.append(_storable(column, source))
    if undeclared:
        notify(f"declared missing values do not carry over to this format: {', '.join(undeclared)}")
    return columns


def write_statistical(
    path: Path, source: Source, scored: Iterable[Scored], layout: Layout, kind: str
) -> None:
    pyreadstat = require("pyreadstat", "files")
    compress, kind = kind == "zsav", kind.removeprefix("z")
    parts = list(scored)
    width = len(source.names)
    same = source if isinstance(source, StatisticalSource) and source.kind == kind else None
    given = layout.names
    names = _legal_names(given, kind, width if same else 0)
    columns, options = _same_kind(same) if same else (_other_kind(source, parts, names[:width]), {})
    new = [np.concatenate(values) for values in zip(*(part[1] for part in parts), strict=True)]
    columns = layout.arrange(columns.__getitem__, new)
    for declared in options.values():  # what was said of a replaced column no longer holds
        for at in layout.replaced if isinstance(declared, dict) else ():
            declared.pop(names[at], None)

    renamed = {new: old for new, old in zip(names, given, strict=True) if new != old}
    if renamed:
        shown = ", ".join(f"{old!r} to {new}" for new, old in list(renamed.items())[:10])
        notify(f"renamed for {PACKAGES[kind]}, with the old name as label: {shown}")
    variables = {names[i]: v for i, v in source.variables.items() if i not in layout.replaced}
    labels = {name: variable.label for name, variable in variables.items() if variable.label}
    options["column_labels"] = {new: old[:80] for new, old in renamed.items() if old} | labels
    value_labels = {n: v.value_labels for n, v in variables.items() if v.value_labels}
    if not same or kind not in ("sav", "dta"):
        value_labels = _portable(value_labels, kind)
    if value_labels:
        options["variable_value_labels"] = value_labels
    if compress:
        options["compress"] = True
    frame = pd.DataFrame(dict(zip(names, columns, strict=True)))
    try:
        getattr(pyreadstat, f"write_{kind}")(frame, str(path), **options)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError) as error:
        if "Unable to write" in str(error):
            raise OSError(errno.ENOSPC, str(error)) from error
        raise DataError(f"{PACKAGES[kind]} cannot hold this table: {error}") from error
    _check_written(path, kind, frame)


def _check_written(path: Path, kind: str, frame: pd.DataFrame) -> None:
    """ReadStat does not report every failed write, nor text that it has cut or changed."""
    try:
        written = list(StatisticalSource(path, kind, Reading()).data.values())
    except DataError as error:
        raise DataError(f"{PACKAGES[kind]} cannot hold this table, or the disk is full") from error
    if len(written[-1]) != len(frame):
        raise OSError(errno.ENOSPC, "the file was cut short")
    for name, found in zip(frame.columns, written, strict=True):
        if frame[name].dtype.kind != "O":
            continue
        for row, (before, after) in enumerate(zip(frame[name], found, strict=True), 1):
            # These formats pad text with spaces, so they cannot keep any at its end.
            if isinstance(before, str) and before.rstrip(" ") != (after or "").rstrip(" "):
                raise DataError(
                    f"row {row}, column {name!r}: this format cannot hold {before[:60]!r}. "
                    "Write CSV or Parquet"
                )


def _portable(value_labels: dict[str, dict[Any, str]], kind: str) -> dict[str, dict[Any, str]]:
    """The labels of whole numbers, which both SPSS and Stata can hold."""
    kept = {
        name: {
            int(code): label
            for code, label in labels.items()
            if kind in ("sav", "dta") and not isinstance(code, str) and float(code).is_integer()
        }
        for name, labels in value_labels.items()
    }
    if lost := [name for name in kept if len(kept[name]) < len(value_labels[name])]:
        notify(f"some value labels do not carry over to this format: {', '.join(lost)}")
    return {name: labels for name, labels in kept.items() if labels}
