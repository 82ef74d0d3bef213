"""The tables and plots of a trial report, and comparisons of value sets.

A table function takes a DataFrame with a row for each response and returns a flat DataFrame.
``by`` names the columns to split by, and they come first in the result. ``columns``, ``missing``
and ``errors`` are those of ``qolfast.score``.
"""

from qolfast.analysis._change import (
    health_profile_grid,
    level_transitions,
    pareto_change,
    probability_of_superiority,
)
from qolfast.analysis._comparison import compare_value_sets, describe_value_sets, dimension_ranking
from qolfast.analysis._diversity import density_curve, density_index, shannon
from qolfast.analysis._plots.comparison import plot_bland_altman, plot_value_densities
from qolfast.analysis._plots.trial import (
    plot_density_curve,
    plot_histogram,
    plot_levels,
    plot_means,
    plot_pareto,
    plot_profile_grid,
    plot_scatter,
    plot_severity,
    plot_superiority,
)
from qolfast.analysis._profiles import ceiling_floor, level_frequencies, state_frequencies
from qolfast.analysis._qalys import qalys_by_arm
from qolfast.analysis._report.entry import report
from qolfast.analysis._severity import severity_scores, severity_summary
from qolfast.analysis._states import utility_by_state
from qolfast.analysis._summaries import mean_change, summarize, vas_distribution, vas_summary

__all__ = [
    "ceiling_floor",
    "compare_value_sets",
    "density_curve",
    "density_index",
    "describe_value_sets",
    "dimension_ranking",
    "health_profile_grid",
    "level_frequencies",
    "level_transitions",
    "mean_change",
    "pareto_change",
    "plot_bland_altman",
    "plot_density_curve",
    "plot_histogram",
    "plot_levels",
    "plot_means",
    "plot_pareto",
    "plot_profile_grid",
    "plot_scatter",
    "plot_severity",
    "plot_superiority",
    "plot_value_densities",
    "probability_of_superiority",
    "qalys_by_arm",
    "report",
    "severity_scores",
    "severity_summary",
    "shannon",
    "state_frequencies",
    "summarize",
    "utility_by_state",
    "vas_distribution",
    "vas_summary",
]
