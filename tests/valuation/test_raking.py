import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

from qolfast import valuation as v
from qolfast.exceptions import ConvergenceError, DataError, FitWarning

POPULATION = {"sex": {"f": 51, "m": 49}, "age": {1: 0.3, 2: 0.45, 3: 0.25}}


@pytest.fixture
def people():
    random = np.random.default_rng(1)
    return pd.DataFrame(
        {
            "respondent": np.arange(1, 201),
            "Sex": random.choice(["f", "m"], 200, p=[0.65, 0.35]),
            "age": random.choice([1, 2, 3], 200, p=[0.45, 0.4, 0.15]),
        }
    )


def test_raking_meets_the_margins_with_a_product_of_factors(people):
    weights = v.rake(people, POPULATION)
    people["w"] = people.respondent.map(weights)
    np.testing.assert_allclose(people.groupby("Sex").w.sum() / 200, [0.51, 0.49])
    np.testing.assert_allclose(people.groupby("age").w.sum() / 200, [0.3, 0.45, 0.25])
    # These two properties define the raking weights.
    assert np.linalg.matrix_rank(people.pivot_table("w", "Sex", "age"), tol=1e-8) == 1
    repeated = pl.from_pandas(people.loc[people.index.repeat(1 + people.age)])
    pd.testing.assert_series_equal(v.rake(repeated, POPULATION), weights)


def test_the_comparison(people):
    table = v.compare_sample(people, POPULATION, weights=v.rake(people, POPULATION))
    counts = people.age.value_counts().sort_index()
    ages = table[table.variable == "age"]
    assert ages.n.tolist() == counts.tolist()
    assert ages.p.iloc[0] == pytest.approx(stats.chisquare(counts, [60, 90, 50]).pvalue)
    np.testing.assert_allclose(table.weighted, table.population)


def test_blanks_and_caps(people):
    with pytest.warns(FitWarning, match="Capped weights"):
        weights = v.rake(people, POPULATION, cap=1.2)
    assert (weights.max(), weights.mean()) == pytest.approx((1.2, 1))
    people["age"] = people.age.mask(people.respondent <= 9)
    with pytest.warns(FitWarning, match="Not adjusted for age: 9 respondents"):
        people["w"] = v.rake(people, POPULATION).to_numpy()
    np.testing.assert_allclose(
        people.groupby("age").w.sum() / people.w[9:].sum(), [0.3, 0.45, 0.25]
    )


def test_what_cannot_be_raked(people):
    for population, cause in [
        ({"sex": {"female": 0.5, "m": 0.5}}, "'f' is not among the population's 'female'"),
        ({"sex": {"f": 0.5, "m": 0.4, "x": 0.1}}, "no respondent's sex is 'x'"),
        ({"sex": {"f": 0.5, "m": 0.4}}, "sum to 0.9"),
        ({"region": {"north": 1}}, "no column 'region'"),
    ]:
        with pytest.raises(DataError, match=cause):
            v.rake(people, population)
    with pytest.raises(ConvergenceError, match="lacks some combinations"):
        v.rake(people.assign(twin=people.Sex), POPULATION | {"twin": {"f": 0.2, "m": 0.8}})
