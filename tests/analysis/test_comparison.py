"""Comparisons of value sets, against the published tables and SciPy."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import qolfast as qf
from qolfast import analysis
from qolfast.exceptions import UsageError
from tests.analysis.simulate import EXAMPLE

NZ = "eq5d5l-nz"
STATES = np.array(list(itertools.product(range(1, 6), repeat=5)))
FIGURES = ("spearman", "pearson", "worst_state", "below_dead")
# Sullivan, Hansen et al. (2020), Table 4, and the figures that today's sets do not give.
TABLE_4 = {
    "eq5d5l-ca": ((0.957, 0.962, -0.284, 131), {"spearman", "worst_state", "below_dead"}),
    "eq5d5l-cn": ((0.970, 0.973, -0.391, 315), set()),
    "eq5d5l-es": ((0.946, 0.951, -0.416, 258), set()),
    "eq5d5l-kr": ((0.941, 0.945, -0.066, 4), set()),
    "eq5d5l-jp": ((0.970, 0.972, -0.025, 1), {"pearson", "worst_state"}),
    "eq5d5l-nl": ((0.903, 0.912, -0.446, 483), set()),
    "eq5d5l-england": ((0.947, 0.951, -0.281, 153), set(FIGURES)),
    "eq5d5l-uy": ((0.949, 0.954, -0.264, 27), {"pearson"}),
}


@pytest.mark.parametrize("name", TABLE_4)
def test_new_zealand_table_4(name):
    printed, explained = TABLE_4[name]
    described = analysis.describe_value_sets(name)
    row = analysis.compare_value_sets(name, reference=NZ).merge(described).iloc[0]
    differing = {k for k, value in zip(FIGURES, printed, strict=True) if round(row[k], 3) != value}
    assert differing == explained


def test_new_zealands_own_row():
    row = analysis.describe_value_sets(NZ).iloc[0]
    assert (row["worst_state"], row["below_dead"]) == (-0.830, 780)
    assert row["ranking"].startswith("ad > pd > sc")


def test_table_4_values_canadas_worst_state_without_the_squared_term():
    # Xie et al. (2016) add 0.0085 (n - 1)^2 for n dimensions at level 4 or 5.
    severe = (STATES >= 4).sum(axis=1)
    without = qf.score(STATES, "eq5d5l-ca") - 0.0085 * np.maximum(severe - 1, 0) ** 2
    assert round(without[-1], 3) == TABLE_4["eq5d5l-ca"][0][2]


def test_japan_differs_by_the_rounding_of_its_coefficients():
    # 55555 sums six coefficients of four decimals, each off by up to 0.00005.
    assert abs(qf.score("55555", "eq5d5l-jp") - TABLE_4["eq5d5l-jp"][0][2]) < 0.0005 + 6 * 0.00005


def test_england_is_the_2018_set():
    # The abstract of Devlin et al. (2018), Health Economics 27:7.
    row = analysis.describe_value_sets("eq5d5l-england").iloc[0]
    assert (row["min"], round(row["below_dead_percent"], 1)) == (-0.285, 5.1)


def test_danish_table_3():
    # Jensen et al. (2021). It prints -0.757 and 21.7% for the 5L set, from unrounded coefficients.
    table = analysis.describe_value_sets(["eq5d3l-dk", "eq5d5l-dk-crosswalk", "eq5d5l-dk"])
    assert table["states"].tolist() == [243, 3125, 3125]
    assert table["max"].tolist() == [1, 1, 1]
    assert table["min"].tolist() == pytest.approx([-0.624, -0.624, -0.758])
    assert table["below_dead_percent"].round(2).tolist() == [19.75, 11.04, 21.79]
    # The crosswalk's 11.01% counts utilities of three decimals, where one state becomes 0.
    assert (
        round(100 * (qf.value_set("eq5d5l-dk-crosswalk").values().round(3) < 0).mean(), 2) == 11.01
    )
    assert table["ranking"].tolist() == ["mo > pd > ad > sc > ua"] * 2 + ["ad > pd > mo > sc > ua"]


def test_dimension_ranking_gives_the_danish_level_5_decrements():
    table = analysis.dimension_ranking("eq5d5l-dk").set_index("dimension")
    assert table.loc[["pd", "mo"], "decrement"].tolist() == pytest.approx([0.537, 0.220])
    assert table["rank"].tolist() == [1, 2, 3, 4, 5]


def icc_by_anova(a, b):
    """McGraw and Wong's ICC(A,1), from the sums of squares."""
    x = np.column_stack([a, b])
    n, grand = len(x), x.mean()
    rows, columns = 2 * ((x.mean(1) - grand) ** 2).sum(), n * ((x.mean(0) - grand) ** 2).sum()
    error = (((x - grand) ** 2).sum() - rows - columns) / (n - 1)
    rows /= n - 1
    return (rows - error) / (rows + error + 2 * (columns - error) / n)


@pytest.mark.parametrize("states", [None, pd.read_csv(EXAMPLE)], ids=["all", "trial"])
def test_every_pair_against_scipy(states):
    names = ["eq5d5l-dk", NZ, "eq5d5l-dk-tobit"]
    table = analysis.compare_value_sets(names, states=states)
    pairs = list(zip(table["reference"], table["value_set"], strict=True))
    assert pairs == list(itertools.combinations(names, 2))
    for line in table.itertuples():
        scored = STATES if states is None else states.dropna(subset=["mo", "sc", "ua", "pd", "ad"])
        a, b = (np.asarray(qf.score(scored, name)) for name in (line.value_set, line.reference))
        assert (line.n, line.sampled) == (len(a), False)
        assert line.pearson == pytest.approx(stats.pearsonr(a, b).statistic)
        assert line.spearman == pytest.approx(stats.spearmanr(a, b).statistic)
        assert line.icc == pytest.approx(icc_by_anova(a, b))
        assert line.upper_limit == pytest.approx(np.mean(a - b) + 1.96 * stats.tstd(a - b))
        assert line.lower_limit == pytest.approx(np.mean(a - b) - 1.96 * stats.tstd(a - b))
        assert line.max_absolute_difference == max(abs(a - b))


def test_the_15d_is_sampled_and_says_so():
    row = analysis.compare_value_sets("15d-dk-m1", reference="15d-dk").iloc[0]
    first, second = (qf.value_set(name).distribution().mean for name in ("15d-dk-m1", "15d-dk"))
    assert row["sampled"]
    error = row["sd_difference"] / row["n"] ** 0.5
    assert row["mean_difference"] == pytest.approx(first - second, abs=4 * error)


def test_sets_that_cannot_be_compared():
    with pytest.raises(UsageError, match="no states in common"):
        analysis.compare_value_sets(["sf6d-es", NZ])
    with pytest.raises(UsageError, match="two value sets"):
        analysis.compare_value_sets(NZ)
    with pytest.raises(qf.DataError, match="two complete states"):
        analysis.compare_value_sets([NZ, "eq5d5l-dk"], states=["11111", None])
