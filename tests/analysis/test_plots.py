"""Each plot draws the numbers of its table."""

import io

import numpy as np
import pandas as pd
import pytest

import qolfast as qf
from qolfast import analysis
from qolfast.exceptions import UsageError
from tests.analysis.simulate import EXAMPLE

PAIRED = {"id": "patient", "time": "visit", "by": "arm"}


@pytest.fixture
def trial():
    frame = pd.read_csv(EXAMPLE)
    return frame.assign(utility=qf.score(frame, "eq5d5l-dk"))


def key(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def widths(axes):
    return np.array([[bar.get_width() for bar in bars] for bars in axes.containers]).T


def test_levels(trial):
    figure = analysis.plot_levels(analysis.level_frequencies(trial, "eq5d5l", by="arm"))
    assert [axes.get_title() for axes in figure.axes] == ["mo", "sc", "ua", "pd", "ad"]
    expected = 100 * pd.crosstab(trial["arm"], trial["pd"], normalize="index").to_numpy()
    assert widths(figure.axes[3]) == pytest.approx(expected)


def test_means(trial):
    figure = analysis.plot_means(analysis.summarize(trial, by=["arm", "visit"]))
    assert key(figure) == ["control", "treatment"]
    expected = trial[trial["arm"] == "treatment"].groupby("years")["utility"].mean()
    assert list(figure.axes[0].containers[1].lines[0].get_ydata()) == pytest.approx(list(expected))


def test_pareto_and_superiority(trial):
    table = analysis.pareto_change(trial, "eq5d5l", **PAIRED)
    figure = analysis.plot_pareto(table)
    drawn = widths(figure.axes[0])
    assert drawn.sum(axis=1) == pytest.approx([100] * 4)
    worsened = table.loc[table["change"] == "worsened", "percent"]
    assert drawn[:, key(figure).index("worsened")] == pytest.approx(list(worsened))
    assert figure.axes[0].get_yticklabels()[0].get_text() == "control, baseline to month 6"
    table = analysis.probability_of_superiority(trial, "eq5d5l", **PAIRED)
    drawn = np.vstack([widths(axes) for axes in analysis.plot_superiority(table).axes])
    assert drawn @ [0.01, 0.005, 0] == pytest.approx(list(table["superiority"]))


def test_profile_grid_puts_the_improved_above_the_diagonal(trial):
    figure = analysis.plot_profile_grid(analysis.health_profile_grid(trial, "eq5d5l-dk", **PAIRED))
    assert (len(figure.axes), key(figure)[0]) == (4, "improved")
    x, y = figure.axes[0].lines[1].get_data()
    assert len(x) > 10
    assert (y > x).all()


def test_density_curve_encloses_half_the_index(trial):
    x, y = (
        analysis.plot_density_curve(analysis.density_curve(trial, "eq5d5l"))
        .axes[0]
        .lines[1]
        .get_data()
    )
    assert 2 * np.trapezoid(y, x) == pytest.approx(
        analysis.density_index(trial, "eq5d5l")["hsdi"][0]
    )


@pytest.mark.parametrize("score", ["level_sum", "level_frequency"])
def test_severity(trial, score):
    table = analysis.severity_summary(trial, "eq5d5l-dk", score=score)
    assert list(analysis.plot_severity(table).axes[0].lines[0].get_ydata()) == list(table["median"])


def test_histogram_and_scatter(trial):
    shares, edges, _ = analysis.plot_histogram(trial, "vas", by="arm").axes[0].patches[0].get_data()
    counts, _ = np.histogram(trial.loc[trial["arm"] == "control", "vas"].dropna(), edges)
    assert shares == pytest.approx(100 * counts / counts.sum())
    points = analysis.plot_scatter(trial).axes[0].lines[0].get_xydata()
    assert set(map(tuple, points)) == set(map(tuple, trial[["vas", "utility"]].dropna().to_numpy()))


def test_densities_have_unit_area_and_the_sets_means():
    names = ["eq5d5l-dk", "sf6d-es", "15d-dk"]
    figure = analysis.plot_value_densities(names)
    assert key(figure) == names
    for name, line in zip(names, figure.axes[0].lines, strict=False):
        x, y = line.get_data()
        assert np.trapezoid(y, x) == pytest.approx(1, abs=1e-3)
        assert np.trapezoid(x * y, x) == pytest.approx(
            qf.value_set(name).distribution().mean, abs=2e-3
        )


def test_bland_altman():
    figure = analysis.plot_bland_altman("eq5d5l-dk", "eq5d5l-nz", states=["11111", "55555"])
    points, _, mean, _ = figure.axes[0].lines
    assert points.get_xydata() == pytest.approx(np.array([[1, 0], [-0.794, 0.072]]))
    assert mean.get_ydata()[0] == pytest.approx(0.036)


def test_labels_are_not_read_as_formulas_nor_hidden(trial):
    trial["arm"] = trial["arm"].map({"control": r"$\nope$", "treatment": "_b"})
    figure = analysis.plot_means(analysis.summarize(trial, by=["arm", "visit"]))
    figure.savefig(io.BytesIO(), format="png")
    assert key(figure) == ["_b", r"\$\nope\$"]


def test_the_wrong_table_or_too_many_groups(trial):
    with pytest.raises(UsageError, match="table that pareto_change returns"):
        analysis.plot_pareto(trial)
    with pytest.raises(UsageError, match="at most 60 groups, not 200"):
        analysis.plot_histogram(trial, by="patient")
