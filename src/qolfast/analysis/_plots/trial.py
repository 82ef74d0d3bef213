"""Plots of a trial's responses."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qolfast._input.numbers import numbers_of
from qolfast._system.extras import require
from qolfast.analysis._groups import By, Groups
from qolfast.analysis._plots.canvas import (
    COLOURS,
    GREY,
    keys_of,
    label,
    legend,
    line_style,
    name_axes,
    panels,
    parts,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_CHANGE_STYLES = {
    "improved": (COLOURS[0], "^"),
    "no problems": (COLOURS[5], "s"),
    "no change": ("#aaaaaa", "o"),
    "mixed": (COLOURS[4], "D"),
    "worsened": (COLOURS[1], "v"),
}
# Past this many points a scatter is drawn as pixels, which keeps a vector file small.
_VECTOR_POINTS = 1500
_BINS = 20
_ROOM_FOR_LABELS = 45  # characters


def scatter(axes: Axes, x: Any, y: Any, **style: Any) -> Any:
    """A scatter of the distinct points."""
    points = pd.DataFrame({"x": np.asarray(x), "y": np.asarray(y)}).dropna().drop_duplicates()
    many = len(points) > _VECTOR_POINTS
    style = {"markersize": 2 if many else 5, "alpha": 0.7, "marker": "o", **style}
    return axes.plot(points["x"], points["y"], linestyle="", mew=0, rasterized=many, **style)[0]


def _stacked(axes: Axes, names: Sequence[str], shares: Any, colours: Sequence[Any]) -> list[Any]:
    """Bars of (groups, classes) percentages."""
    shares = np.nan_to_num(np.asarray(shares, float).reshape(len(names), len(colours)))
    left = np.cumsum(shares, axis=1) - shares
    bars = [
        axes.barh(range(len(names)), shares[:, k], left=left[:, k], color=colour, height=0.75)
        for k, colour in enumerate(colours)
    ]
    axes.set_yticks(range(len(names)), names)
    axes.set(xlim=(0, 100), ylim=(max(len(names), 1) - 0.5, -0.5), xticks=(0, 50, 100))
    return bars


def plot_levels(table: pd.DataFrame) -> Figure:
    """Stacked bars of a ``level_frequencies`` table, a panel for each dimension.

    Parameters
    ----------
    table : DataFrame
        The result to plot.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> trial = pd.read_csv("docs/examples/trial.csv")
    >>> table = qf.analysis.level_frequencies(trial, "eq5d5l")
    >>> figure = qf.analysis.plot_levels(table)
    >>> figure.savefig("plot.png")
    """
    keys = keys_of(table, "level", "level_frequencies")[:-1]
    dimensions, count = list(table["dimension"].unique()), len(parts(table, keys))
    numbers = table["level"].unique()  # best first, which in some instruments is the highest
    top = max(len(numbers), 1)
    colours = list(require("matplotlib", "plot").colormaps["viridis_r"](np.linspace(0.05, 1, top)))
    figure, grid = panels(len(dimensions), (1.9, 1.3 + 0.27 * count), across=5)
    handles: list[Any] = []
    for axes, dimension in zip(grid, dimensions, strict=False):
        groups = parts(table[table["dimension"] == dimension], keys)
        shares = [part["percent"] for _, part in groups]
        bars = _stacked(axes, [name for name, _ in groups], shares, colours[: len(shares[0])])
        handles = max(handles, bars, key=len)
        axes.set_title(label(dimension), fontsize="medium")
    legend(figure, handles, [f"Level {number}" for number in numbers[: len(handles)]])
    name_axes(figure, "Responses (%)")
    return figure


def plot_pareto(table: pd.DataFrame) -> Figure:
    """Stacked bars of a ``pareto_change`` table.

    Parameters
    ----------
    table : DataFrame
        The result to plot.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> trial = pd.read_csv("docs/examples/trial.csv")
    >>> table = qf.analysis.pareto_change(trial, "eq5d5l", id="patient", time="visit")
    >>> figure = qf.analysis.plot_pareto(table)
    >>> figure.savefig("plot.png")
    """
    groups = parts(table, keys_of(table, "change", "pareto_change"))
    changes = [change for change in _CHANGE_STYLES if change in set(table["change"])]
    figure, (axes,) = panels(size=(9.0, 1.2 + 0.35 * len(groups)))
    shares = [part.set_index("change")["percent"].reindex(changes) for _, part in groups]
    colours = [_CHANGE_STYLES[change][0] for change in changes]
    legend(figure, _stacked(axes, [name for name, _ in groups], shares, colours), changes)
    name_axes(figure, "Patients (%)")
    return figure


def plot_superiority(table: pd.DataFrame) -> Figure:
    """The shares better and worse on each dimension, of a ``probability_of_superiority`` table.

    Parameters
    ----------
    table : DataFrame
        The result to plot.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> trial = pd.read_csv("docs/examples/trial.csv")
    >>> table = qf.analysis.probability_of_superiority(trial, "eq5d5l", id="patient", time="visit")
    >>> figure = qf.analysis.plot_superiority(table)
    >>> figure.savefig("plot.png")
    """
    groups = parts(table, keys_of(table, "better", "probability_of_superiority")[:-2])
    height = 1.0 + 0.25 * table["dimension"].nunique()
    figure, grid = panels(len(groups), (4.5, height), across=2)
    moves = {"better": "improved", "same": "no change", "worse": "worsened"}
    colours = [_CHANGE_STYLES[change][0] for change in moves.values()]
    bars: list[Any] = []
    for axes, (name, part) in zip(grid, groups, strict=False):
        shares = 100 * part[list(moves)].div(part["n"], axis=0)
        bars = _stacked(axes, [label(d) for d in part["dimension"]], shares, colours)
        axes.set_title(name, fontsize="medium")
    legend(figure, bars, list(moves)[: len(bars)])
    name_axes(figure, "Patients (%)")
    return figure


def plot_means(table: pd.DataFrame, *, ylabel: str = "Mean") -> Figure:
    """Means with their intervals, of a ``summarize``, ``mean_change`` or ``qalys_by_arm`` table.

    The last grouping column runs along the axis, and the others make the lines.

    Parameters
    ----------
    table : DataFrame
        The result to plot.
    ylabel : str
        The title of the vertical axis.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> trial = pd.read_csv("docs/examples/trial.csv")
    >>> trial["utility"] = qf.score(trial, "eq5d5l-dk")
    >>> table = qf.analysis.summarize(trial, by="arm")
    >>> figure = qf.analysis.plot_means(table)
    >>> figure.savefig("plot.png")
    """
    keys_of(table, "ci_low", "summarize")
    keys = keys_of(table, "n", "summarize")
    across = Groups.of(table, keys[-1:])
    names = [name for name, _ in parts(table, keys[-1:])]
    series = parts(table.assign(n=across.cell), [key for key in keys[:-1] if key != "before"])
    figure, (axes,) = panels(size=(5.0, 3.4))
    handles = []
    for i, (_, rows) in enumerate(series):
        part = rows.sort_values("n")
        x = part["n"] + 0.16 * ((i + 0.5) / len(series) - 0.5)
        half = (part["ci_high"] - part["ci_low"]) / 2
        style: dict[str, Any] = line_style(i) | ({} if len(keys) > 1 else {"linestyle": ""})
        handles.append(axes.errorbar(x, part["mean"], half, marker="o", capsize=3, **style))
    axes.set_xticks(range(len(names)), names)
    if sum(map(len, names)) > _ROOM_FOR_LABELS:
        axes.set_xticklabels(names, rotation=40, ha="right")
    axes.set(xlim=(-0.4, max(len(names), 1) - 0.6), ylabel=label(ylabel))
    axes.grid(axis="y", alpha=0.3)
    if "after" in keys:
        axes.axhline(0, color=GREY, linewidth=0.8)
    legend(figure, handles, [name for name, _ in series])
    return figure


def plot_histogram(
    frame: pd.DataFrame, column: Hashable = "utility", *, by: By = None, missing: Any = ()
) -> Figure:
    """The distribution of a column of numbers, a panel for each group.

    Parameters
    ----------
    frame : pandas, Polars or Arrow table
        A row for each response.
    column : column name
        Holds the numbers.
    by : column names, optional
        To split by.
    missing : list, optional
        Codes that stand for no answer.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> trial = pd.read_csv("docs/examples/trial.csv")
    >>> figure = qf.analysis.plot_histogram(trial, "vas", by="arm")
    >>> figure.savefig("plot.png")
    """
    values = numbers_of(frame, column, missing)
    groups = parts(frame, by)
    cell, seen = Groups.of(frame, by).cell, ~np.isnan(values)
    edges = np.histogram_bin_edges(values[seen], _BINS)
    if np.ptp(edges) > 1 and (values[seen] % 1 == 0).all():
        # Whole scores: each bin holds as many possible ones.
        width = np.ceil(edges[1] - edges[0])
        edges = np.arange(edges[0] - 0.5, edges[-1] + width, width)
    figure, grid = panels(len(groups), (3.1, 2.1) if len(groups) > 1 else (6.0, 3.4), across=3)
    for i, (axes, (name, _)) in enumerate(zip(grid, groups, strict=False)):
        counts, _ = np.histogram(values[seen & (cell == i)], edges)
        axes.stairs(100 * counts / max(counts.sum(), 1), edges, fill=True, color=COLOURS[0])
        axes.set_title(name, fontsize="medium")
    name_axes(figure, label(column), "Responses (%)")
    return figure


def plot_scatter(
    frame: pd.DataFrame, x: Hashable = "vas", y: Hashable = "utility", *, missing: Any = ()
) -> Figure:
    """One column of numbers against another.

    Parameters
    ----------
    frame : pandas, Polars or Arrow table
        A row for each response.
    x : column name
        Along the horizontal axis.
    y : column name
        Along the vertical axis.
    missing : list, optional
        Codes that stand for no answer.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> trial = pd.read_csv("docs/examples/trial.csv")
    >>> trial["utility"] = qf.score(trial, "eq5d5l-dk")
    >>> figure = qf.analysis.plot_scatter(trial, "vas", "utility")
    >>> figure.savefig("plot.png")
    """
    figure, (axes,) = panels(size=(5.0, 3.4))
    scatter(axes, numbers_of(frame, x, missing), numbers_of(frame, y, missing), color=COLOURS[0])
    name_axes(figure, label(x), label(y))
    return figure


def plot_profile_grid(table: pd.DataFrame) -> Figure:
    """A ``health_profile_grid`` table. A patient above the diagonal moved to a better rank.

    Parameters
    ----------
    table : DataFrame
        The result to plot.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> trial = pd.read_csv("docs/examples/trial.csv")
    >>> table = qf.analysis.health_profile_grid(trial, "eq5d5l-dk", id="patient", time="visit")
    >>> figure = qf.analysis.plot_profile_grid(table)
    >>> figure.savefig("plot.png")
    """
    groups = parts(table, keys_of(table, "state_before", "health_profile_grid")[:-1])
    figure, grid = panels(len(groups), (4.5, 3.8), across=2)
    handles = {}
    for axes, (name, part) in zip(grid, groups, strict=False):
        axes.axline((1, 1), slope=1, color=GREY, linewidth=0.8)
        for change, (colour, marker) in _CHANGE_STYLES.items():
            rows = part.loc[part["change"] == change, ["rank_after", "rank_before"]]
            if len(rows):
                handles[change] = scatter(axes, *rows.to_numpy().T, color=colour, marker=marker)
        axes.set_title(name, fontsize="medium")
    worst = table[["rank_before", "rank_after"]].to_numpy().max(initial=2)
    grid[0].set(xlim=(-0.03 * worst, 1.03 * worst), ylim=(-0.03 * worst, 1.03 * worst))
    legend(figure, list(handles.values()), list(handles))
    name_axes(figure, "Rank after (1 is best)", "Rank before")
    return figure


def plot_density_curve(table: pd.DataFrame) -> Figure:
    """The curves of a ``density_curve`` table. On the diagonal all states are equally frequent.

    Parameters
    ----------
    table : DataFrame
        The result to plot.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> trial = pd.read_csv("docs/examples/trial.csv")
    >>> table = qf.analysis.density_curve(trial, "eq5d5l")
    >>> figure = qf.analysis.plot_density_curve(table)
    >>> figure.savefig("plot.png")
    """
    groups = parts(table, keys_of(table, "share_of_states", "density_curve")[:-3])
    figure, (axes,) = panels(size=(5.5, 4.2 + 0.1 * len(groups)))
    axes.plot([0, 1], [0, 1], color=GREY, linewidth=0.8)
    lines = [
        axes.plot(
            np.append(0, part["share_of_responses"]),
            np.append(0, part["share_of_states"]),
            **line_style(i),
        )[0]
        for i, (_, part) in enumerate(groups)
    ]
    axes.set(xlim=(0, 1), ylim=(0, 1))
    legend(figure, lines, [name for name, _ in groups])
    name_axes(figure, "Cumulative share of responses", "Cumulative share of states")
    return figure


def plot_severity(table: pd.DataFrame) -> Figure:
    """The least, median and greatest utility at each score of a ``severity_summary`` table.

    Parameters
    ----------
    table : DataFrame
        The result to plot.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> trial = pd.read_csv("docs/examples/trial.csv")
    >>> table = qf.analysis.severity_summary(trial, "eq5d5l-dk")
    >>> figure = qf.analysis.plot_severity(table)
    >>> figure.savefig("plot.png")
    """
    *keys, score = keys_of(table, "percent", "severity_summary")[:-1]
    groups = parts(table, keys)
    by_sum = score == "level_sum"
    scores = pd.Index(table.sort_values("median", ascending=False)[score].unique())
    figure, grid = panels(len(groups), (5.5 if by_sum else 9.0, 3.4), across=2 if by_sum else 1)
    for axes, (name, part) in zip(grid, groups, strict=False):
        x = part[score] if by_sum else scores.get_indexer(pd.Index(part[score]))
        axes.vlines(x, part["min"], part["max"], color=COLOURS[5])
        axes.plot(x, part["median"], "o", color=COLOURS[0], markersize=4)
        axes.set_title(name, fontsize="medium")
        if by_sum:
            axes.locator_params(axis="x", integer=True)
        else:
            ticks = np.arange(0, len(scores), 1 + len(scores) // 45)
            axes.set_xticks(ticks, scores[ticks], rotation=90)
    name_axes(figure, "Level sum score" if by_sum else "Level frequency score", "Utility")
    return figure
