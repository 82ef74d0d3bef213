"""What the plots share: figures, colours, and labels made from users' text."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qolfast._system.extras import require
from qolfast.analysis._groups import Groups
from qolfast.exceptions import UsageError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay distinct under colour blindness.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333")
GREY = "#777777"
MAX_GROUPS = 60
_MAX_LABEL = 48


def label(*values: Any) -> str:
    """Labels as one short line that Matplotlib will not read as a formula."""
    text = ", ".join("(blank)" if pd.isna(value) else _short(str(value)) for value in values)
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ufffe\uffff]", " ", text).replace("$", r"\$")


def _short(text: str) -> str:
    return text if len(text) <= _MAX_LABEL else text[: _MAX_LABEL - 1] + "…"


def line_style(i: int) -> dict[str, Any]:
    """The colour and dashes of series ``i``."""
    turn, colour = divmod(i, len(COLOURS))
    return {"color": COLOURS[colour], "linestyle": ("-", "--", ":", "-.")[turn % 4]}


def keys_of(table: pd.DataFrame, first: str, source: str) -> list[Hashable]:
    """The grouping columns of a result: those before its ``first`` column of its own."""
    if not isinstance(table, pd.DataFrame) or first not in table.columns:
        raise UsageError(f"expected the table that {source} returns")
    return list(table.columns[: list(table.columns).index(first)])


def parts(table: pd.DataFrame, by: Any) -> list[tuple[str, pd.DataFrame]]:
    """The rows of each group, with its label."""
    groups = Groups.of(table, by)
    if groups.size > MAX_GROUPS:
        raise UsageError(f"a plot shows at most {MAX_GROUPS} groups, not {groups.size:,}")
    found = []
    for cell in range(groups.size):
        keys = {name: values[cell] for name, values in groups.keys.items()}
        visits = [label(keys.pop(name)) for name in ("before", "after") if name in keys]
        names = [label(*keys.values()), " to ".join(visits)]
        found.append((", ".join(filter(None, names)), table[groups.cell == cell]))
    return found


def panels(
    count: int = 1, size: tuple[float, float] = (7.0, 4.0), across: int = 1
) -> tuple[Figure, list[Axes]]:
    """A figure of ``count`` panels with shared scales, each of ``size`` inches."""
    count = max(count, 1)
    across = min(across, count)
    down = -(-count // across)
    figure: Figure = require("matplotlib.figure", "plot").Figure(
        figsize=(size[0] * across, size[1] * down), layout="constrained"
    )
    grid = list(figure.subplots(down, across, squeeze=False, sharex=True, sharey=True).flat)
    for axes in grid[count:]:
        axes.remove()
    for axes in grid[max(count - across, 0) : count]:
        axes.tick_params(labelbottom=True)
    for axes in grid:
        axes.spines[["top", "right"]].set_visible(False)
    return figure, grid[:count]


def legend(figure: Figure, handles: Sequence[Any], names: Sequence[str]) -> None:
    """A key above the panels, unless there is nothing to tell apart."""
    if any(names):
        widest = max(map(len, names))
        across = int(np.clip(figure.get_figwidth() * 11 // (widest + 6), 1, len(names)))
        # Named afterwards: before matplotlib 3.10 a name that starts with _ is left out.
        key = figure.legend(
            handles, ["-"] * len(names), loc="outside upper center", ncols=across, frameon=False
        )
        for text, name in zip(key.get_texts(), names, strict=True):
            text.set_text(name)


def name_axes(figure: Figure, x: str, y: str = "") -> None:
    """Name the scales that the panels share."""
    if len(figure.axes) == 1:
        figure.axes[0].set(xlabel=x, ylabel=y)
    else:
        figure.supxlabel(x, fontsize="medium")
        figure.supylabel(y, fontsize="medium")
