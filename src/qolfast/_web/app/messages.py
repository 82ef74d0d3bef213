"""Calls the library for one request at a time, and words what it says in the page's terms."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

from qolfast._input.coding import listed
from qolfast._input.doors import CommandLine
from qolfast._input.wording import Wording, worded
from qolfast.exceptions import DataError, MissingExtraError, UsageError

# Each option's picker, and what its choices are called. Pages and messages both use these.
LABELS = {
    "sheet": "Sheet",
    "encoding": "Encoding",
    "delimiter": "Separator",
    "decimal": "Decimal mark",
    "header_row": "Row of column names",
    "form": "Questionnaire",
    "shape": "Layout",
    "columns": "Columns",
    "item": "Question column",
    "answer": "Answer column",
    "first_level": "Numbering",
    "scaled": "Numbering",
    "good_bit": "Third of six answers",
    "missing": "Missing codes",
    "levels": "Meaning of answers",
    "value_set": "Value set",
    "errors": "Leave invalid rows without a utility",
    "name": "New column",
    "replace": "Write over a column of that name",
    "id": "Patient",
    "time": "Visit",
    "visits": "Visits in order",
    "group": "Arm",
    "reference": "Reference arm",
    "vas": "VAS",
    "vas_missing": "VAS missing codes",
    "years": "Time of visit",
    "unit": "Unit of time",
    "death": "Time of death",
    "horizon": "Horizon",
    "discount": "Discount rate",
    "impute": "Missing utilities",
    "age": "Mean age",
    "female": "Share of women",
    "qalys": "QALYs under current care",
    "norms": "Population norms",
    "rule": "Severity rule",
}
CHOICES = {
    "shape": {
        "long": "A row for each visit",
        "wide": "Columns for each visit",
        "items": "A row for each answer",
    },
    "first_level": {"0": "From 0"},
    "scaled": {"True": "0 to 100"},
    "impute": {
        "nan": "Leave out",
        "interpolate": "Interpolate",
        "locf": "Carry forward",
        "multiple": "Multiple imputation",
    },
}


class InApp(Wording):
    """Options are pickers."""

    first_row = 1
    list_value_sets = f"“{LABELS['value_set']}”"
    classify = f"“{LABELS['form']}”"

    def reshape(self, shape: str) -> str:
        return self.option("shape", shape)

    def option(self, name: str, value: object = None) -> str:
        if name not in LABELS:
            return f"the command line's {CommandLine().option(name, value)}"
        label = f"“{LABELS[name]}”"
        if str(value) in CHOICES.get(name, ()):
            return f"{label} set to “{CHOICES[name][str(value)]}”"
        if value is None or value is True or name in ("levels", "errors"):
            return label
        if isinstance(value, Mapping):
            parts = [f"{', '.join(map(str, listed(v)))} for {key}" for key, v in value.items()]
        else:
            parts = [str(item) for item in listed(value)]
        return f"{label} set to {', '.join(parts)}"


@dataclass
class Heard:
    """What the library said during some calls."""

    error: str | None = None
    warnings: list[str] = field(default_factory=list)


_ONE_AT_A_TIME = threading.RLock()


@contextmanager
def listening() -> Iterator[Heard]:
    """Gather the block's warnings, and the user's mistake that ends it, if one does.

    Python has one list of warning filters for all threads, so two requests must take turns.
    """
    heard = Heard()
    with _ONE_AT_A_TIME, worded(InApp()), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", UserWarning)
        try:
            yield heard
        except (DataError, UsageError, MissingExtraError, OSError, MemoryError) as error:
            heard.error = getattr(error, "strerror", None) or str(error) or "out of memory"
        heard.warnings = list(dict.fromkeys(str(each.message) for each in caught))
