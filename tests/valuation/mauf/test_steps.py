import math
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from qolfast import DataError
from qolfast.valuation import (
    ConvergenceError,
    FitError,
    IdentificationError,
    icc,
    interaction_constant,
    person_means,
    power_curve,
)
from qolfast.valuation._cells import CellMeans


@given(st.floats(0.01, 1), st.floats(0.01, 1))
def test_two_dimensions_have_a_closed_form(a, b):
    assert interaction_constant([a, b]) == pytest.approx((1 - a - b) / (a * b), abs=1e-9)


@given(st.lists(st.floats(1e-4, 1), min_size=2, max_size=18))
def test_the_root_is_bracketed_in_exact_arithmetic(corners):
    assume(abs(sum(corners) - 1) > 1e-6)
    c = interaction_constant(corners)

    def gap(at):
        return math.prod(1 + Fraction(at) * Fraction(x) for x in corners) - 1 - Fraction(at)

    assert (c < 0) == (sum(corners) > 1)
    assert gap(c * (1 - 1e-7)) * gap(c * (1 + 1e-7)) <= 0


def test_the_additive_limit_is_approached_smoothly():
    assert interaction_constant([0.1] * 10) == 0
    for excess in (1e-10, -1e-10):
        assert interaction_constant([0.5, 0.5 + excess]) == pytest.approx(-4 * excess, rel=1e-4)


def test_corners_above_one():
    assert interaction_constant([1.2, 0.5]) == pytest.approx((1 - 1.7) / 0.6)
    with pytest.raises(ConvergenceError, match=r"no root.*of 1.5 "):
        interaction_constant([1.5, 1.5, 1.5])


def test_unusable_corners_are_refused():
    with pytest.raises(IdentificationError, match="two dimensions"):
        interaction_constant([0.5, 0])
    for corners in ([0.5, -0.1], [0.5, np.nan], 0.5):
        with pytest.raises(DataError, match="corner disutilities"):
            interaction_constant(corners)


def test_power_curves():
    values = np.array([0.2, 0.5, 0.9])
    assert power_curve(values, values**0.7) == pytest.approx((0.7, 1))
    # Logs (-1, -2) against (-1, -1): the slope is 3/5, and R squared 9/10.
    assert power_curve(np.exp([-1, -2]), np.exp([-1, -1])) == pytest.approx((0.6, 0.9))
    with pytest.raises(FitError, match=r"value above 0 and at most 1, not 83.8"):
        power_curve([83.8], [0.7])
    with pytest.raises(FitError, match="utility above 0"):
        power_curve([0.5], [0])
    with pytest.raises(IdentificationError):
        power_curve([1, 1], [0.9, 0.8])


@given(st.integers(0, 10**6), st.sampled_from([0, 0.05, 0.25, 0.49]))
def test_resampled_trimmed_means_are_those_of_the_repeated_ratings(seed, trim):
    generator = np.random.default_rng(seed)
    respondent, cell = np.nonzero(generator.random((60, 4)) < [0.9, 0.5, 0.03, 0])
    ratings, counts = generator.integers(0, 9, len(cell)) / 8, generator.poisson(1, 60)
    repeated = [ratings[cell == j].repeat(counts[respondent[cell == j]]) for j in range(4)]
    expected = [stats.trim_mean(each, trim) if len(each) else np.nan for each in repeated]
    assert_allclose(CellMeans(cell, respondent, ratings, 4, trim).means(counts), expected)


def test_a_trimmed_means_error_is_scipys():
    ratings = np.random.default_rng(1).exponential(size=400)
    cells = CellMeans(np.zeros(400, int), np.arange(400), ratings, 1, 0.05)
    expected = stats.mstats.trimmed_stde(ratings, (0.05, 0.05))
    assert np.linalg.norm(cells.influence(400)) == pytest.approx(expected, rel=0.002)


def test_groups_and_each_respondents_own_scale():
    ratings = {
        "pits lower": [40, 20, 60, None],
        "tied": [0, 0, 70, None],
        "dead lower": [10, 30, 50, 90],
    }
    data = pd.concat(
        pd.DataFrame({"state": [" Dead", 66566565, 21111113, 11111111], "vas": vas}).assign(
            respondent=name, sg=None
        )
        for name, vas in ratings.items()
    )
    means = person_means(data, "hui3").set_index(["state", "group"])
    assert means.loc["21111113", "n"].to_dict() == {"A": 2, "B": 1}
    assert_allclose(means.loc["21111113", "mean"], [(50 + 70) / 2, 50])
    assert means.loc[("dead", "A"), "mean"] == pytest.approx(12.5)
    assert means.loc[("pits", "B"), "mean"] == pytest.approx(25)


def test_iccs_agree_with_psych(reference):
    table = pd.DataFrame({name: reference[name] for name in ("observed", "predicted")})
    assert_allclose(icc(table), reference["icc"], rtol=1e-6, atol=1e-12)
    table["third"] = 0.1 + 0.7 * table.observed**2
    assert_allclose(icc(table), reference["icc_three_columns"], rtol=1e-6, atol=1e-12)


def test_the_papers_interval_is_that_of_icc3():
    """Any 53 pairs with an ICC3 of 0.742 have the same interval; the paper's is 0.592 to 0.843."""
    angles = 2 * np.pi * np.arange(53) / 53
    table = np.column_stack([np.cos(angles), 0.1 + np.cos(angles + np.arccos(0.742))])
    assert_allclose(icc(table).loc["ICC3"][:3], [0.742, 0.592, 0.843], atol=0.001)


def test_icc_at_the_edges():
    assert_allclose(icc([[1, 1], [2, 2], [4, 4]])[["icc", "lower", "upper"]], 1)
    for table, cause in [
        ([[1, 2]], "at least 2 rows"),
        ([[1, 1], [1, 1]], "same mean"),
        ({"a": [1, 2], "b": [1, None]}, "row 1, column 'b': the cell is missing"),
        ({"a": [1, 2], "b": [1, "x"]}, "row 1, column 'b': 'x'"),
    ]:
        with pytest.raises(DataError, match=cause):
            icc(table)
