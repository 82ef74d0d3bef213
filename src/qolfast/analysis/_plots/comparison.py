"""Plots that compare value sets."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from qolfast.analysis._comparison import agreement, resolve, utilities_under
from qolfast.analysis._plots.canvas import COLOURS, GREY, label, legend, line_style, panels
from qolfast.analysis._plots.trial import scatter

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from qolfast._core.value_set import ValueSet

_BINS = 512


def plot_value_densities(value_sets: Any) -> Figure:
    """Each set's density of utilities over all its states. The instruments may differ.

    Parameters
    ----------
    value_sets : list of str or ValueSet
        Ids, paths or the sets themselves.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = qf.analysis.plot_value_densities(["eq5d5l-dk", "eq5d5l-england"])
    >>> figure.savefig("plot.png")
    """
    sets = resolve(value_sets)
    figure, (axes,) = panels()
    lines = []
    for i, value_set in enumerate(sets):
        distribution = value_set.distribution()
        # A Gaussian kernel over an exact histogram, with Silverman's bandwidth. The floor keeps
        # the curve of a very large instrument wider than the bins.
        width = max(1.06 * distribution.count**-0.2, 0.05) * distribution.sd or 0.01
        edges = np.linspace(distribution.min - 3 * width, distribution.max + 3 * width, _BINS + 1)
        middles = (edges[1:] + edges[:-1]) / 2
        if value_set._tables is None:  # an exact count at every edge would take a minute
            counts = np.histogram(utilities_under([value_set], None)[0], edges)[0]
        else:
            counts = np.asarray(distribution.histogram(edges))
        shares = counts / counts.sum()
        kernel = np.exp(-0.5 * ((middles[:, None] - middles) / width) ** 2)
        lines += axes.plot(middles, kernel @ shares / (width * np.sqrt(2 * np.pi)), **line_style(i))
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.set(xlabel="Utility (0 is dead)", ylabel="Density of states", ylim=(0, None))
    legend(figure, lines, [label(value_set.id) for value_set in sets])
    return figure


def plot_bland_altman(
    value_set: str | ValueSet, reference: str | ValueSet, *, states: Any = None
) -> Figure:
    """The difference between two sets against their mean, with the limits of agreement.

    The states are those that ``compare_value_sets`` uses.

    Parameters
    ----------
    value_set : str or ValueSet
        An id, a path or the set itself.
    reference : str or ValueSet
        The set to compare with.
    states : optional
        The states to compare on, in any form that ``qolfast.score`` takes.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = qf.analysis.plot_bland_altman("eq5d5l-dk", "eq5d5l-england")
    >>> figure.savefig("plot.png")
    """
    sets = resolve([value_set, reference])
    values, others = utilities_under(sets, states)
    result = agreement(values, others)
    figure, (axes,) = panels()
    scatter(axes, (values + others) / 2, values - others, color=COLOURS[0])
    names = {"upper_limit": "Upper limit", "mean_difference": "Mean", "lower_limit": "Lower limit"}
    lines = [
        axes.axhline(result[key], color=COLOURS[1], linestyle=dashes)
        for key, dashes in zip(names, ("--", "-", ":"), strict=True)
    ]
    legend(figure, lines, [f"{name} {result[key]:.3f}" for key, name in names.items()])
    axes.set(
        xlabel="Mean of the two utilities", ylabel=f"{label(sets[0].id)} less {label(sets[1].id)}"
    )
    return figure
