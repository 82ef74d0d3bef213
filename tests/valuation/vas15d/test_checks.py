import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from qolfast import DataError
from qolfast.valuation import (
    anova_tukey,
    convergent_validity,
    convert_15d,
    fit_15d,
    importance_weights,
    level_consistency,
    level_values,
    reliability,
)


def test_table_3_gives_the_papers_reliability(means):
    top = reliability(means.top_sample1, means.top_sample2)
    names = ["pearson", "spearman", "intercept", "slope"]
    assert top[names].round(3).tolist() == [0.962, 0.953, 0.004, 0.939]
    assert top[["r_squared", "intercept_t", "slope_t"]].round(2).tolist() == [0.93, 0.82, 12.78]
    bottom = reliability(means.bottom_sample3, means.bottom_sample4)
    assert bottom[["pearson", "spearman", "slope"]].round(3).tolist() == [0.959, 0.945, 1.188]
    assert round(bottom.intercept, 4) == -0.0125
    assert bottom[["r_squared", "intercept_t", "slope_t"]].round(2).tolist() == [0.92, -1.91, 12.18]
    # The paper's t for the slope is against 0. Against 1, its conclusion still holds.
    assert bottom.unit_slope_t == pytest.approx(12.18 * 0.188 / 1.188, abs=0.005)
    assert min(top.unit_slope_p, bottom.unit_slope_p, bottom.intercept_p) > 0.05


def test_reliability_matches_series_by_index_and_checks_its_input(means):
    expected = reliability(means.top, means.bottom)
    assert_allclose(reliability(means.top, means.bottom[::-1]), expected)
    assert reliability([1, 2, 3, None], [2, 4, 6, 1])[["n", "slope"]].tolist() == [3, 0.5]
    for pair, cause in [(([1, 2, 3], [1, 2]), "same length"), (([1, 2, 3], [1, 1, 1]), "vary")]:
        with pytest.raises(DataError, match=cause):
            reliability(*pair)


def test_weights_and_values_agree_with_r(ratings, reference):
    weights = importance_weights(ratings)
    assert_allclose(weights.weight, reference["top"], rtol=1e-8)
    assert_allclose(weights.se, reference["top_se"], rtol=1e-8)
    assert_allclose(level_values(ratings).value, reference["values"], rtol=1e-8)
    by_sample = importance_weights(ratings, task="bottom", by="sample")
    alone = importance_weights(ratings[ratings["sample"] == 4], task="bottom")
    assert_allclose(by_sample[4], alone.weight)


def test_weights_are_normalised_within_each_complete_respondent(means):
    people = {
        "flat": [10] * 15,
        "one": [100] + [0] * 14,
        "gap": [None] + [50] * 14,
        "zero": [0] * 15,
    }
    data = pd.concat(
        pd.DataFrame({"respondent": name, "task": "top", "dimension": means.dimension, "vas": vas})
        for name, vas in people.items()
    )
    weights = importance_weights(data)
    assert_allclose(weights.weight, [(1 + 1 / 15) / 2] + [1 / 30] * 14)
    assert (weights.n == 2).all()


def test_consistency_agrees_with_r(ratings, reference):
    table = level_consistency(ratings)
    assert table.inconsistent.tolist() == reference["inconsistent"]
    assert_allclose(table.percent_inconsistent, 100 * table.inconsistent / table.respondents)
    split = level_consistency(ratings, by="sample").groupby("dimension", sort=False).sum()
    assert split.inconsistent.tolist() == reference["inconsistent"]
    gap = ratings.drop(index=ratings.index[ratings.task == "level"][0])
    assert (table.respondents - level_consistency(gap).respondents).tolist() == [1] * 15
    lost = table.respondents - level_consistency(gap, complete=False).respondents
    assert lost.tolist() == [1] + [0] * 14


def test_anova_and_tukey_agree_with_r(ratings, reference):
    table = anova_tukey(ratings)
    assert len(table) == 60 * 3
    for level, expected in enumerate(reference["tukey"], start=2):
        rows = table[(table.dimension == "speech") & (table.level == level)]
        for name, values in expected.items():
            assert_allclose(rows[name], values, rtol=1e-5)


def test_with_two_groups_tukey_is_the_anova_and_finds_a_real_difference(ratings):
    shifted = (ratings["sample"] == 4) & (ratings.dimension == "hearing")
    data = ratings.assign(vas=ratings.vas.mask(shifted, ratings.vas / 2))
    table = anova_tukey(data, task="bottom").set_index("dimension")
    assert_allclose(table.tukey_p, table.anova_p, atol=1e-8)
    assert table.difference.idxmin() == "hearing"
    assert table.anova_p["hearing"] < 1e-6


def test_groups_are_checked(ratings):
    with pytest.raises(DataError, match="one duration only"):
        anova_tukey(ratings, task="top")
    with pytest.raises(DataError, match="no column 'region'"):
        anova_tukey(ratings, by="region")
    with pytest.raises(DataError, match="differs from this respondent's earlier"):
        anova_tukey(ratings, by="dimension")


def test_convergent_validity_agrees_with_r(ratings, reference):
    sets = {model: fit_15d(ratings, model=model).value_set() for model in (2, 4)}
    found, expected = convergent_validity(ratings, sets), reference["own"]
    assert_allclose(
        found.descriptives.loc["m2", ["mean", "sd"]], [expected["mean"], expected["sd"]]
    )
    assert found.correlations.loc["m2", "vas"] == pytest.approx(expected["r"])
    assert found.pvalues.loc["m2", "vas"] == pytest.approx(expected["p"], rel=1e-6, abs=0)
    for source in ("vas", "m4"):
        line = found.conversions.loc[source, ["intercept", "slope", "r_squared"]]
        assert_allclose(line.astype(float), expected[source])


def test_the_danish_models_are_the_default_and_blanks_are_left_out():
    states = ["1" * 15, "2" + "1" * 14, "3" * 3 + "1" * 12, "2" * 15, "5" * 15, None]
    found = convergent_validity({"state": states, "vas": [100, 90, None, 60, 10, 50]})
    assert found.descriptives.n.tolist() == [5] * 6 + [4]
    # Model 3's worst state is below -1, where the study's logarithm does not exist.
    assert found.conversions.n["m3"] == 4
    assert found.descriptives.percent_below_0["m2"] == 0
    assert found.descriptives.percent_below_model2_min["vas"] == 25


def test_the_published_conversions():
    expected = {
        "m1": 0.00575 + 0.994 * 0.5,
        "m3": 0.860 + 0.178 * math.log(1.5),
        "m4": 0.891 + 0.168 * math.log(1.5),
        "m5": 0.687 + 0.304 * 0.5,
        "m6": 1.009 + 0.085 * math.log(0.5),
        "vas": 0.658 + 0.326 * 0.5,
        "finnish": 0.105 + 0.890 * 0.5,
    }
    assert {source: convert_15d(0.5, source) for source in expected} == pytest.approx(expected)
    # A regression passes through the means, which Table 4 gives.
    for source, mean in {"m1": 0.9411, "m5": 0.8371, "vas": 0.8723}.items():
        assert convert_15d(mean, source) == pytest.approx(0.9413, abs=0.0011)
    assert np.isnan(convert_15d(pd.Series({"a": np.nan}), "m6")["a"])


def test_conversions_refuse_what_they_cannot_convert():
    with pytest.raises(DataError, match=r"row 1: -1.05 is too low for the logarithm"):
        convert_15d([0.5, -1.05], "m3")
    with pytest.raises(DataError, match="divide a VAS by 100"):
        convert_15d(80, "vas")
    with pytest.raises(ValueError, match="source must be"):
        convert_15d(0.5, "m2")
