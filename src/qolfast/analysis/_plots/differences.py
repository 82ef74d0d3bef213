"""Differences between arms by several analyses, side by side."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from qolfast.analysis._plots.canvas import GREY, label, legend, line_style, panels, parts

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_differences(table: pd.DataFrame, main: str, xlabel: str) -> Figure:
    """A row for each analysis and a colour for each group. The ``main`` one's mark is filled."""
    names, arms = list(dict.fromkeys(table["analysis"])), parts(table, "group")
    height = 0.7 + len(names) * (0.22 + 0.16 * len(arms)) + 0.3 * (len(arms) > 1)
    figure, (axes,) = panels(size=(5.0, height))
    handles = []
    for i, (_, rows) in enumerate(arms):
        colour = line_style(i)["color"]
        y = rows["analysis"].map(names.index) + 0.7 * ((i + 0.5) / len(arms) - 0.5)
        handles.append(axes.hlines(y, rows["ci_low"], rows["ci_high"], colour, linewidth=2))
        fill = [colour if name == main else "white" for name in rows["analysis"]]
        axes.scatter(rows["estimate"], y, 50, fill, edgecolors=colour, linewidths=1.8, zorder=3)
    axes.axvline(0, color=GREY, linewidth=1, linestyle="--")
    axes.set_yticks(range(len(names)), list(map(label, names)))
    axes.get_yticklabels()[names.index(main)].set_fontweight("bold")
    axes.set(ylim=(len(names) - 0.5, -0.5), xlabel=xlabel)
    axes.locator_params(axis="x", nbins=5)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    axes.grid(axis="x", alpha=0.3)
    if len(arms) > 1:
        legend(figure, handles, [name for name, _ in arms])
    return figure
