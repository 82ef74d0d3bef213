"""The chart of the benchmarks says what the recorded pages say."""

import pytest

from benchmarks import chart


@pytest.mark.parametrize("work", chart.WORK, ids=lambda work: work.label)
def test_chart_has_the_targets_of_the_suites(work):
    for cell in work.cells():
        # A figure that rounds to its target may be either.
        assert work.margin(cell) <= 1 if "miss" in cell else work.margin(cell) >= 1


def test_chart_shows_the_recorded_figures():
    drawn = chart.CHART.read_text(encoding="utf-8")
    stale = [work.label for work in chart.WORK if chart.caption(work) not in drawn]
    assert stale == [], "run `python -m benchmarks.chart`"
