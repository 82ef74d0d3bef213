"""Writes SPSS, Stata and SAS transport files through ReadStat, which takes a whole table."""

from __future__ import annotations

import errno
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from qolfast._input.columns import names_an_id
from qolfast._input.legend import Variable
from qolfast._system.extras import require
from qolfast.exceptions import DataError
from qolfast.files import _xport
from qolfast.files._carry import carried, warn_of
from qolfast.files._cells import merged_spellings, to_numbers, to_text
from qolfast.files._clock import CLOCKS, Clock
from qolfast.files._layout import Layout
from qolfast.files._source import Scored, Scoring, Source, distinct_names, notify
from qolfast.files._statistical import PACKAGES, StatisticalSource, read_stored, split_tags

_LONGEST_NAME = {"sav": 64, "dta": 32, "xport": 32, "por": 8}
# In bytes, for a variable and for a value.
_LONGEST_LABEL = {"sav": (255, 120), "dta": (80, 32_000), "xport": (256, 0), "por": (255, 0)}
_XPORT_5_NAME, _XPORT_5_LABEL = 8, 40
_RESERVED = {
    "SPSS": "all and by eq ge gt le lt ne not or to with",
    "Stata": "byte double float if in int long strl using with",
    "SAS": "",
}
_EXACT = 2**53
# Programs write 1e+05 or 1.2E4; 12E3 is a well on a plate, or an id. No double has 18 digits.
_NO_MEASUREMENT = r"^\s*\d+[eE]\d|[1-9]([.,]?\d){17}"


def _legal_names(names: Sequence[str], kind: str, trusted: int, longest: int) -> list[str]:
    """The first ``trusted`` names come from a file of this kind, and so are legal already."""
    legal = list(names[:trusted])
    for name in names[trusted:]:
        name = re.sub(r"[^A-Za-z0-9_]+", "_", name).strip("_")
        if name[:1].isdigit() or name.lower() in _RESERVED[PACKAGES[kind]].split():
            name = f"v_{name}"
        legal.append(name.upper() if kind == "por" else name)
    return legal[:trusted] + distinct_names(legal, longest=longest)[trusted:]


def _from_text(text: pa.Array, name: str, decimal: str) -> pa.Array:
    """Numbers, unless that would spoil an id or make one value of two."""
    numbers = to_numbers(text, decimal, frozenset([""]))
    if not pa.types.is_floating(numbers.type):
        return numbers
    if names_an_id(name) or pc.any(pc.match_substring_regex(text, _NO_MEASUREMENT)).as_py():
        return text
    if twins := merged_spellings(text, numbers):
        notify(f"column {name!r} is written as text, so that {' and '.join(twins)} stay apart")
        return text
    return numbers


def _storable(column: pa.Array, clock: Clock) -> tuple[Any, str | None]:
    """``column`` as doubles or text, which all three packages have, and its display format."""
    kind = column.type
    if pa.types.is_integer(kind):
        ends = pc.min_max(column).as_py().values()
        if all(abs(end or 0) <= _EXACT for end in ends):
            return column.cast(pa.float64()).to_numpy(zero_copy_only=False), None
    elif pa.types.is_floating(kind) or pa.types.is_boolean(kind) or pa.types.is_null(kind):
        column = to_text(column) if kind == pa.float32() else column  # 0.1, not 0.10000000149
        return column.cast(pa.float64()).to_numpy(zero_copy_only=False), None
    elif (stored := clock.write(column)) and clock.holds(column, stored[0]):
        return stored
    return pd.Series(to_text(column).fill_null("").to_pylist(), dtype=object), None


def _same_kind(source: StatisticalSource) -> tuple[list[Any], dict[str, Any]]:
    """The columns as they are stored, dates as numbers, and all that is declared about them."""
    data, about = source.data, source.metadata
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
    elif source.kind in ("dta", "xport"):
        options["missing_user_values"] = about.missing_user_values
    if source.kind == "xport":
        options |= {"table_name": about.table_name, "file_format_version": source.version}
    return columns, options


def _other_kind(
    source: Source, parts: list[Scored], names: list[str], layout: Layout, kind: str
) -> tuple[list[Any], dict[str, Any]]:
    columns: list[Any] = []
    formats: dict[str, str] = {}
    for i, name in enumerate(source.names):
        column = pa.concat_arrays([batch.columns[i] for batch, _ in parts])
        if pa.types.is_dictionary(column.type):
            column = column.dictionary_decode()
        if not source.typed and i not in layout.replaced:
            column = _from_text(column, name, source.decimal)
        stored, display = _storable(column, CLOCKS[PACKAGES[kind]])
        columns.append(stored)
        formats |= {names[i]: display} if display else {}
    return columns, {"variable_format": formats}


def _cut(label: str, size: int) -> str:
    return label.encode()[:size].decode(errors="ignore")


def _value_labels(variable: Variable, kind: str, same: bool) -> dict[Any, str]:
    """Between packages, only those of whole numbers: both SPSS and Stata can hold them."""
    if not (longest := _LONGEST_LABEL[kind][1]):
        return {}
    return {
        code if same else int(code): label if same else _cut(label, longest)
        for code, label in variable.value_labels.items()
        if same or (not isinstance(code, str) and float(code).is_integer() and abs(code) < 2**31)
    }


def write_statistical(
    path: Path, source: Source, scoring: Scoring, layout: Layout, kind: str
) -> None:
    require("pyreadstat", "files")
    compress, kind = kind == "zsav", kind.removeprefix("z")
    same = source if isinstance(source, StatisticalSource) and source.kind == kind else None
    longest_name, longest_label = _LONGEST_NAME[kind], _LONGEST_LABEL[kind][0]
    if same and same.version == 5:
        longest_name, longest_label = _XPORT_5_NAME, _XPORT_5_LABEL
    names = _legal_names(layout.names, kind, len(source.names) if same else 0, longest_name)
    if same:
        parts = list(scoring(False))
        columns, options = _same_kind(same)
    else:
        parts = list(carried(source, scoring(True), layout, text=False, labels=True))
        columns, options = _other_kind(source, parts, names, layout, kind)
    new = [np.concatenate(values) for values in zip(*(part[1] for part in parts), strict=True)]
    frame = pd.DataFrame(dict(zip(names, layout.arrange(columns.__getitem__, new), strict=True)))
    replaced = [names[at] for at in layout.replaced]  # what was said of them no longer holds
    for key, declared in options.items():
        if isinstance(declared, dict):
            options[key] = {name: said for name, said in declared.items() if name not in replaced}

    renamed = {new: old for new, old in zip(names, layout.names, strict=True) if new != old}
    if renamed:
        shown = ", ".join(f"{old!r} to {new}" for new, old in list(renamed.items())[:10])
        notify(f"renamed for {PACKAGES[kind]}, with the old name as label: {shown}")
    variables = {names[i]: v for i, v in source.variables.items() if i not in layout.replaced}
    options["column_labels"] = {
        new: _cut(old, longest_label) for new, old in renamed.items() if old
    }
    options["column_labels"] |= {
        name: v.label if same else _cut(v.label, longest_label)
        for name, v in variables.items()
        if v.label
    }
    value_labels = {
        name: labels
        for name, variable in variables.items()
        # A date is another number in each package, so the labels of its codes cannot follow.
        if (same or (frame[name].dtype == float and name not in options["variable_format"]))
        and (labels := _value_labels(variable, kind, same is not None))
    }
    options |= {"variable_value_labels": value_labels} if value_labels else {}
    options |= {"compress": True} if compress else {}
    _write(path, kind, frame, options)
    _check_written(path, kind, frame, variables)


def _write(path: Path, kind: str, frame: pd.DataFrame, options: dict[str, Any]) -> None:
    pyreadstat = require("pyreadstat", "files")
    tagged = options.pop("missing_user_values", ()) if kind == "xport" else ()
    split = {name: split_tags(frame[name].tolist()) for name in tagged}
    plain = frame.assign(**{name: numbers for name, (numbers, _) in split.items()})
    try:
        getattr(pyreadstat, f"write_{kind}")(plain, str(path), **options)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError) as error:
        if "Unable to write" in str(error):
            raise OSError(errno.ENOSPC, str(error)) from error
        raise DataError(f"{PACKAGES[kind]} cannot hold this table: {error}") from error
    if split:
        about = _read_back(path, kind, len(frame))[1]
        first = _xport.first_bytes(path, about, len(frame), "r+")
        for name, (_, letters) in split.items():
            rows = [row for row, letter in enumerate(letters) if letter]
            first[name][rows] = [ord(letter) for letter in letters if letter]


def _read_back(path: Path, kind: str, rows: int) -> tuple[list[Any], Any]:
    try:
        data, about = read_stored(path, kind)
    except DataError as error:
        raise DataError(f"{PACKAGES[kind]} cannot hold this table, or the disk is full") from error
    if len((written := list(data.values()))[-1]) != rows:
        raise OSError(errno.ENOSPC, "the file was cut short")
    return written, about


def _check_written(
    path: Path, kind: str, frame: pd.DataFrame, variables: dict[str, Variable]
) -> None:
    """ReadStat does not report every failed write, nor what it has cut or changed."""
    written, about = _read_back(path, kind, len(frame))
    changed, relabelled = [], []
    for name, stored, found in zip(frame.columns, about.column_names, written, strict=True):
        if variable := variables.get(name):
            label = (about.column_names_to_labels.get(stored) or "").rstrip()
            same = not variable.label or label == variable.label.rstrip()
            if not same or about.variable_value_labels.get(stored, {}) != variable.value_labels:
                relabelled.append(name)
        if frame[name].dtype.kind != "O":
            numbers = frame[name].to_numpy(float, na_value=np.nan)
            if not np.array_equal(numbers, split_tags(found)[0], equal_nan=True):
                changed.append(name)
            continue
        for row, (before, after) in enumerate(zip(frame[name], found, strict=True), 1):
            # These formats pad text with spaces, so they cannot keep any at its end.
            if isinstance(before, str) and before.rstrip(" ") != (after or "").rstrip(" "):
                raise DataError(
                    f"row {row}, column {name!r}: this format cannot hold {before[:60]!r}. "
                    "Write CSV or Parquet"
                )
    warn_of("some labels do not carry over to this format, or are shortened", relabelled)
    warn_of("some numbers are rounded or lost in this format", changed)
