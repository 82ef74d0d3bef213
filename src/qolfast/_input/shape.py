"""How a table is laid out: what the user said of it."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

from qolfast._input.wording import option
from qolfast.exceptions import UsageError

KINDS = ("long", "wide", "items")


@dataclass(frozen=True)
class Shape:
    """A row is a patient at a visit ("long"), a patient ("wide") or one answer ("items").

    The other fields name columns. None leaves it to their usual names.
    """

    kind: str = "long"
    id: Hashable = None
    time: Hashable = None
    item: Hashable = None
    answer: Hashable = None

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise UsageError(f"{option('shape')} is one of {', '.join(KINDS)}, not {self.kind!r}")
        for name in ("item", "answer") if self.kind != "items" else ():
            if getattr(self, name) is not None:
                raise UsageError(f"{option(name)} needs {option('shape', 'items')}")


LONG = Shape()
