"""The conformance table, loaded, and what a door made of one of its cases."""

import csv
import io
import tomllib
import warnings
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

import qolfast as qf

FOLDER = Path(__file__).with_name("conformance")
DANISH = "eq5d5l-dk"


@dataclass
class Case:
    name: str
    csv: str
    value_set: str | dict = DANISH
    repeat: int = 1
    options: dict = field(default_factory=dict)
    labels: dict = field(default_factory=dict)
    utilities: list | None = None
    warnings: list = field(default_factory=list)
    error: str | None = None
    row: int | None = None
    column: str | None = None
    says: str = ""

    def __post_init__(self):
        header, _, rows = self.csv.partition("\n")
        self.csv = f"{header}\n{rows * self.repeat}"

    @property
    def cells(self):
        """Each column's text, by its header."""
        header, *rows = csv.reader(io.StringIO(self.csv))
        return dict(zip(header, map(list, zip(*rows, strict=True)), strict=True))

    def check(self, found):
        """Assert that an Outcome is what this case asks for."""
        assert found.error == self.error, found.message
        assert self.says in found.message
        if self.error is None:
            expected = np.array(self.utilities * self.repeat)
            np.testing.assert_allclose(found.utilities, expected, rtol=0, atol=1e-12)
            assert found.warnings in (sorted(self.warnings), UNSEEN)
        elif self.row is not None:
            assert found.row in (self.row, UNSEEN)
            assert f"column {self.column!r}" in found.message


UNSEEN = object()  # what a door cannot tell, such as a warning in a worker


@dataclass
class Outcome:
    utilities: object = None
    warnings: object = UNSEEN
    error: str | None = None
    message: str = ""
    row: object = None


def public_class(condition):
    names = (kind.__name__ for kind in type(condition).__mro__)
    return next(name for name in names if name in qf.exceptions.__all__)


def outcome(call, first_row=0):
    """What ``call`` gives. ``first_row`` is the number that its errors give the first row."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", qf.exceptions.DataWarning)
        try:
            utilities = np.asarray(call(), np.float64)
        except (qf.DataError, qf.exceptions.UsageError) as error:
            row = error.row - first_row if hasattr(error, "row") else None
            return Outcome(error=public_class(error), message=str(error), row=row)
    # A FileWarning is about the file's form, not its states.
    found = sorted({public_class(warning.message) for warning in caught} - {"FileWarning"})
    return Outcome(utilities, found)


def load(name):
    return tomllib.loads((FOLDER / f"{name}.toml").read_text(encoding="utf-8"))


CASES = [
    Case(**case)
    for path in sorted(FOLDER.glob("*.toml"))
    for case in load(path.stem).get("case", ())
]
