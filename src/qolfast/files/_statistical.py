"""Reads SPSS, Stata and SAS files through ReadStat."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from qolfast._input.legend import Variable
from qolfast._system.extras import require
from qolfast.exceptions import DataError
from qolfast.files import _xport
from qolfast.files._cells import to_text
from qolfast.files._clock import CLOCKS
from qolfast.files._source import Batch, Reading, Source, check_width, damaged, notify

PACKAGES = {"sav": "SPSS", "por": "SPSS", "dta": "Stata", "sas7bdat": "SAS", "xport": "SAS"}
# How SPSS, SAS and Stata say that a whole number is shown with leading zeros.
_ZERO_PADDED = re.compile(r"(?:N|Z|%0)(\d{1,2})(?:\.0?[fg]?)?")


def read_stored(path: Path, kind: str, encoding: str | None = None) -> tuple[dict[str, Any], Any]:
    """Each column as it is stored, and ReadStat's metadata.

    Dates are numbers, declared missing values are there, and tagged ones are letters.
    """
    reader = getattr(require("pyreadstat", "files"), f"read_{kind}")
    options: dict[str, Any] = {} if kind == "por" else {"encoding": encoding}
    if kind not in ("por", "xport"):
        options["user_missing"] = True
    with damaged(PACKAGES[kind]):
        data, about = reader(
            str(path), output_format="dict", disable_datetime_conversion=True, **options
        )
        if kind == "xport":
            _xport.restore_tags(path, data, about)
    return data, about


def split_tags(values: Sequence[Any]) -> tuple[np.ndarray, list[str | None]]:
    """Numbers, with NaN where there is a tag; and the tags' letters."""
    numbers = np.array([None if isinstance(v, str) else v for v in values], float)
    return numbers, [v if isinstance(v, str) else None for v in values]


class StatisticalSource(Source):
    row_count: int

    def __init__(self, path: Path, kind: str, reading: Reading) -> None:
        super().__init__()
        self.kind, self._clock = kind, CLOCKS[PACKAGES[kind]]
        self.data, self.metadata = read_stored(path, kind, reading.encoding)
        self.version = _xport.version(path) if kind == "xport" else None
        self.names = list(self.metadata.column_names)
        check_width(len(self.names))
        if not self.names or None in self.names:
            raise DataError(f"this is not a readable {PACKAGES[kind]} file: names are missing")
        self.row_count = len(self.data[self.names[0]])
        for i, name in enumerate(self.names):
            spans = [(s["lo"], s["hi"]) for s in self.metadata.missing_ranges.get(name, ())]
            if spans and self._time_kind(name):  # such a code is seldom a possible date
                self.blanked.add(i)
                spans = []
            letters = self.metadata.missing_user_values.get(name, ())
            self.variables[i] = Variable(
                self.metadata.column_names_to_labels.get(name),
                self.metadata.variable_value_labels.get(name, {}),
                (*spans, *((f".{letter}", f".{letter}") for letter in letters)),
            )

    def _time_kind(self, name: str) -> str | None:
        if self.metadata.readstat_variable_types[name] == "string":
            return None
        return self._clock.kind_of(self.metadata.original_variable_types.get(name))

    def _numbers(self, name: str, numbers: np.ndarray) -> pa.Array:
        if kind := self._time_kind(name):
            for span in self.metadata.missing_ranges.get(name, ()):
                numbers[(numbers >= span["lo"]) & (numbers <= span["hi"])] = np.nan
            if (times := self._clock.read(numbers, kind)) is not None:
                return times
            notify(f"column {name!r} has a value that is no date or time, and is read as numbers")
        column = pa.array(numbers, from_pandas=True)
        whole = self.metadata.readstat_variable_types[name].startswith("int")
        return column.cast(pa.int64()) if whole else column

    def _column(self, at: int) -> pa.Array:
        values = self.data[name := self.names[at]]
        if self.metadata.readstat_variable_types[name] == "string":
            return pa.array(values, pa.string(), from_pandas=True)
        if name not in self.metadata.missing_user_values:
            return self._numbers(name, np.array(values, float))
        numbers, letters = split_tags(values)
        tags = pa.array([letter and f".{letter}" for letter in letters], pa.string())
        return pc.coalesce(tags, to_text(self.for_others(at, self._numbers(name, numbers))))

    def for_others(self, at: int, column: pa.Array) -> pa.Array:
        """A Stata float is 70.3, not 70.30000305; an id keeps the zeros that it is shown with."""
        name, variable = self.names[at], self.variables[at]
        if column.type not in (pa.float64(), pa.int64()):
            return column
        padded = _ZERO_PADDED.fullmatch(self.metadata.original_variable_types.get(name) or "")
        if padded and not variable.value_labels and not variable.missing_ranges:
            text, width = to_text(column), int(padded[1])
            short = pc.any(pc.less(pc.utf8_length(text), width)).as_py()
            if short and pc.all(pc.utf8_is_digit(text)).as_py():
                return pc.utf8_lpad(text, width, "0")
        single = self.metadata.readstat_variable_types[name] == "float"
        return column.cast(pa.float32()) if single else column

    def batches(
        self, only: Sequence[int] | None = None, *, keep_empty: bool = False
    ) -> Iterator[Batch]:
        wanted = range(len(self.names)) if only is None else only
        yield Batch({i: self._column(i) for i in wanted}, np.arange(1, self.row_count + 1))
