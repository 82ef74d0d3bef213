"""Reads SPSS, Stata and SAS files through ReadStat."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from qolfast._input.legend import Variable
from qolfast._system.extras import require
from qolfast.exceptions import DataError
from qolfast.files._cells import from_values
from qolfast.files._source import Batch, Reading, Source, check_width, damaged

PACKAGES = {"sav": "SPSS", "por": "SPSS", "dta": "Stata", "sas7bdat": "SAS", "xport": "SAS"}


class StatisticalSource(Source):
    def __init__(self, path: Path, kind: str, reading: Reading) -> None:
        super().__init__()
        self.kind, self._path, self._encoding = kind, path, reading.encoding
        self.data, self.metadata = self.read()
        self.names = list(self.metadata.column_names)
        check_width(len(self.names))
        if not self.names or None in self.names:
            raise DataError(f"this is not a readable {PACKAGES[kind]} file: names are missing")
        for i, name in enumerate(self.names):
            declared = self.metadata.missing_ranges.get(name, ())
            # Stata's and SAS's .a to .z arrive as letters among the numbers.
            letters = self.metadata.missing_user_values.get(name, ())
            self.variables[i] = Variable(
                self.metadata.column_names_to_labels.get(name),
                self.metadata.variable_value_labels.get(name, {}),
                (
                    *((span["lo"], span["hi"]) for span in declared),
                    *((f".{letter}", f".{letter}") for letter in letters),
                ),
            )

    def read(self, **options: Any) -> tuple[dict[str, Any], Any]:
        """Each column's values, declared missing ones included, and ReadStat's metadata."""
        reader = getattr(require("pyreadstat", "files"), f"read_{self.kind}")
        if self.kind not in ("por", "xport"):
            options["user_missing"] = True
        if self.kind != "por":
            options["encoding"] = self._encoding
        with damaged(PACKAGES[self.kind]):
            data, metadata = reader(str(self._path), output_format="dict", **options)
        return data, metadata

    def _column(self, name: str) -> pa.Array:
        values = self.data[name]
        values = values.tolist() if isinstance(values, np.ndarray) else values
        values = [None if isinstance(v, float) and math.isnan(v) else v for v in values]
        if name in self.metadata.missing_user_values:
            values = [f".{value}" if isinstance(value, str) else value for value in values]
        return from_values(values)

    def batches(
        self, only: Sequence[int] | None = None, *, keep_empty: bool = False
    ) -> Iterator[Batch]:
        wanted = range(len(self.names)) if only is None else only
        count = len(self.data[self.names[0]])
        yield Batch({i: self._column(self.names[i]) for i in wanted}, np.arange(1, count + 1))
