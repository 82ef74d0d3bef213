"""The pieces of a page. They hold plain text, which the template escapes."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from qolfast._system.extras import require

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NONE = "\N{EN DASH}"
_GROUPS_ACROSS = 6
Cell: TypeAlias = Callable[[Mapping[Any, Any]], str]


def text(value: Any) -> str:
    """A user's label. A whole number that was read as a float loses its ``.0``."""
    if pd.isna(value):
        return "(blank)"
    if isinstance(value, pd.Timestamp) and value == value.normalize():
        return str(value.date())
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def decimal(value: float, places: int) -> str:
    return NONE if pd.isna(value) else f"{value:z,.{places}f}".replace("-", "\N{MINUS SIGN}")


def number(name: str, places: int = 0) -> Cell:
    return lambda row: decimal(row[name], places)


def share(count: str = "n", percent: str = "percent") -> Cell:
    """A cell such as ``12 (4.0%)``."""
    return lambda row: (
        f"{row[count]:,}" + ("" if pd.isna(row[percent]) else f" ({row[percent]:.1f}%)")
    )


def span(low: str, high: str, places: int) -> Cell:
    """A cell such as ``0.61 to 0.72``."""
    return lambda row: (
        NONE
        if pd.isna(row[low])
        else f"{decimal(row[low], places)} to {decimal(row[high], places)}"
    )


@dataclass(frozen=True)
class Table:
    """Each row is its labels, then its figures. A folded table opens on a click.

    ``data`` has the figures unrounded. A narrow table may stand beside another block.
    """

    caption: str
    labels: Sequence[str]
    headers: Sequence[str]
    rows: Sequence[tuple[Sequence[str], Sequence[str]]]
    data: pd.DataFrame
    folded: bool = False
    across: int | None = None
    narrow: bool = False
    kind = "table"

    @classmethod
    def of(
        cls,
        caption: str,
        frame: pd.DataFrame,
        labels: Mapping[str, str],
        cells: Mapping[str, Cell],
        folded: bool = False,
        narrow: bool = False,
    ) -> Table:
        """``labels`` maps a column to its header, and ``cells`` a header to its maker."""
        rows = [
            ([text(row[name]) for name in labels], [cell(row) for cell in cells.values()])
            for row in frame.to_dict("records")
        ]
        return cls(caption, list(labels.values()), list(cells), rows, frame, folded, narrow=narrow)

    @classmethod
    def wide(
        cls,
        caption: str,
        frame: pd.DataFrame,
        labels: Mapping[str, str],
        across: Sequence[str],
        cell: Cell,
        *,
        folded: bool = False,
    ) -> Table:
        """A table with a column for each value of the columns ``across``."""
        grid: dict[tuple[str, ...], dict[str, str]] = {}
        headers: dict[str, None] = {}
        for row in frame.to_dict("records"):
            name = ",\n".join(text(row[key]) for key in across) or "All"
            headers[name] = None
            grid.setdefault(tuple(text(row[key]) for key in labels), {})[name] = cell(row)
        rows = [(key, [cells.get(name, NONE) for name in headers]) for key, cells in grid.items()]
        return cls(
            caption, list(labels.values()), list(headers), rows, frame, folded, _GROUPS_ACROSS
        )

    def pieces(self) -> list[Table]:
        """The table cut into as few equal pieces as fit the page, each with the labels."""
        pieces = -(-len(self.headers) // self.across) if self.across else 1
        if pieces <= 1:
            return [self]
        width = -(-len(self.headers) // pieces)
        return [
            replace(
                self,
                caption=f"{self.caption} (continued, {1 + i // width})" if i else self.caption,
                headers=self.headers[i : i + width],
                rows=[(labels, cells[i : i + width]) for labels, cells in self.rows],
            )
            for i in range(0, len(self.headers), width)
        ]

    def repeats(self, row: int) -> int:
        """How many of a row's first labels are those of the row above."""
        pairs = zip(self.rows[row][0], self.rows[row - 1][0], strict=True)
        return next((i for i, (a, b) in enumerate(pairs) if a != b), 0) if row else 0


@dataclass(frozen=True)
class Picture:
    """An SVG as a data address. As an image it can run no script and fetch nothing."""

    caption: str
    source: str
    narrow: bool
    kind = "picture"

    @classmethod
    def of(cls, caption: str, figure: Figure) -> Picture:
        svg = io.BytesIO()
        # Text stays text, so that the browser's fonts draw any script. The salt and the empty
        # metadata make the same data give the same bytes.
        settings = {"svg.fonttype": "none", "svg.hashsalt": "qolfast"}
        with require("matplotlib", "plot").rc_context(settings), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            warnings.filterwarnings("ignore", "constrained_layout not applied")
            metadata = dict.fromkeys(("Date", "Creator", "Format", "Type"))
            figure.savefig(svg, format="svg", dpi=150, metadata=metadata)
        source = "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
        return cls(caption, source, narrow=figure.get_figwidth() <= 5.5)


@dataclass(frozen=True)
class Paragraph:
    """``kind`` is "note", "quote" or "answer", which has a ``figure``: title, number, interval."""

    text: str
    kind: str = "note"
    figure: tuple[str, str, str] | None = None


Block: TypeAlias = Table | Picture | Paragraph
