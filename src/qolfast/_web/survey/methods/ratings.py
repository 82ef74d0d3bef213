"""A page on which several things are placed on one scale from 0 to 100."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from qolfast._web.survey.fields import Field
from qolfast._web.survey.methods.method import View


@dataclass(frozen=True)
class Item:
    """Something to rate: the `lines` of a state, a `text`, or both."""

    name: str
    lines: list[dict[str, Any]] = field(default_factory=list)
    text: str = ""
    min: int = 0
    max: int = 100

    @property
    def spoken(self) -> str:
        parts = [f"{line['label']}: {line['text']}" for line in self.lines]
        return ". ".join(filter(None, [*parts, self.text]))


def rating_view(items: Sequence[Item], low: str, high: str, more: Mapping[str, Any] = {}) -> View:
    """`low` and `high` name the ends of the scale."""
    fields = tuple(
        Field(item.name, item.spoken, "number", required=True, min=item.min, max=item.max)
        for item in items
    )
    return View("rating.html", {"items": items, "low": low, "high": high, **more}, fields)
