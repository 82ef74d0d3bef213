"""Norms, life expectancy and shortfall, against their sources' figures and plain arithmetic."""

import json
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from click.testing import CliRunner

import qolfast as qf
from qolfast._cli import main
from qolfast.exceptions import PopulationWarning, UsageError
from qolfast.population import age_multiplier, norm, norm_sets, qale, shortfall

pytestmark = pytest.mark.filterwarnings("error::qolfast.exceptions.DataWarning")
# Two years to live at most: from 0, (0.9 x 0.95 + 0.9 x 0.8 x 0.5) for men.
NORMS = {"age": [0, 1], "male": [0.9, 0.8], "female": [1.0, 0.6]}
LIVES = {"age": [1, 0, 0, 1], "sex": ["M", "m", "Female", "f"], "qx": [1, 0.1, 0.2, 1]}


@pytest.mark.parametrize(
    ("norms", "age", "male", "female"),
    [
        ("england-5l", 50, 0.8992390537, 0.8838171187),
        ("england-3l", 50.9, 0.8793420472, 0.8593658008),
        ("ara-brazier", 60, 0.8370272, 0.8158146),
        ("belgium-5l", 50, 0.8482648, 0.8109942),
        ("uk-3l", 55, 0.799, 0.799),
        ("US-3L", 64.5, 0.830, 0.830),
        ("romania-5l", 99, 0.804, 0.743),
    ],
)
def test_published_norms(norms, age, male, female):
    assert norm(age, ["m", "Female"], norms) == pytest.approx([male, female], abs=1e-10)
    assert norm(age, 0.25, norms) == pytest.approx(0.75 * male + 0.25 * female)


def test_every_set_is_cited_and_falls_with_age():
    sets = norm_sets()
    assert len(sets) == 26 and sets.notna().all().all()
    for id in sets["id"]:
        young, old = norm([30, 70], 0.5, id)
        assert 0.5 < old < young < 1


def test_columns_come_back_in_kind_with_gaps():
    ages = pd.Series([50, None, 50], ["a", "b", "c"])
    found = norm(ages, pd.Series(["f", "f", "NA"], ages.index), "england-3l")
    assert found.round(4).fillna(-1).to_dict() == {"a": 0.8594, "b": -1, "c": -1}
    assert norm(pl.Series([60]), pl.Series(["m"]), "uk-3l").to_list() == [0.799]


def test_multipliers_for_each_person_and_cycle():
    start = np.array([[30], [60]])
    found = age_multiplier(start + np.array([0, 10]), [["m"], ["f"]], "uk-3l", start=start)
    np.testing.assert_allclose(found, [[1, 0.911 / 0.927], [1, 0.779 / 0.799]])


def test_expectancy_agrees_with_the_calculators():
    """McNamara et al.'s code on the 3L norms, and the figure reported for the Unit's on the 5L."""
    assert qale(60, 0.5, "england-3l", discount=0.035) == pytest.approx(12.7048, abs=5e-5)
    with pytest.warns(PopulationWarning, match="begin at 16"):
        assert qale(0, 0.5, "england-5l", discount=0.035) == pytest.approx(25.293, abs=5e-4)


def test_expectancy_by_hand(tmp_path):
    men, women = 0.9 * 0.95 + 0.9 * 0.8 * 0.5 / 1.1, 0.9 + 0.8 * 0.6 * 0.5 / 1.1
    pd.DataFrame(LIVES).to_csv(tmp_path / "lives.csv", sep=";", decimal=",", index=False)
    for table in (LIVES, pl.DataFrame(LIVES, strict=False), tmp_path / "lives.csv"):
        found = qale([0, 0.5, 1, None], 0.25, NORMS, life_table=table, discount=0.1)
        first, last = 0.75 * men + 0.25 * women, 0.75 * 0.4 + 0.25 * 0.3
        np.testing.assert_allclose(found, [first, (first + last) / 2, last, np.nan])


@pytest.mark.parametrize(
    ("rule", "years", "qalys", "weight", "threshold"),
    [
        ("nice", 20, 8.01, 1, None),
        ("nice", 20, 8, 1.2, None),
        ("nice", 20, 2, 1.7, None),
        ("nice", 10, 1.51, 1, None),
        ("nice", 10, 1.5, 1.2, None),
        ("nice", 10, 0.5, 1.7, None),
        ("netherlands", 10, 9.1, 0, 0),
        ("netherlands", 10, 9, 1, 20_000),
        ("netherlands", 10, 5.9, 2.5, 50_000),
        ("netherlands", 10, 2.9, 4, 80_000),
        ("norway", 20, 16.1, 1, 275_000),
        ("norway", 20, 12, 1.8, 495_000),
        ("norway", 20, 0, 3, 825_000),
    ],
)
def test_each_class_begins_at_its_shortfall(rule, years, qalys, weight, threshold):
    lives = {"age": range(years + 1), "qx": [0] * years + [1]}
    norms = {"age": [0, years], "utility": [1, 0]}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the rule 'nice' takes a discount rate")
        found = shortfall(0, 0.5, qalys, norms, life_table=lives, rule=rule, discount=0)
    assert (found.expected, found.weight, found.threshold) == (years, weight, threshold)
    assert (found.absolute, found.proportional) == pytest.approx((years - qalys, 1 - qalys / years))


CASE = {"age": 60, "female": 0.5, "qalys": 3, "norms": "england-3l"}


@pytest.mark.parametrize(
    ("slip", "words"),
    [
        ({"female": 50}, "share of women"),
        ({"discount": 3.5}, "such as 0.035"),
        ({"age": 720}, "from 0 to 120"),
        ({"age": 105}, "outside the ages"),
        ({"age": [50, 60]}, "one number each"),
        ({"norms": "england"}, "england-3l"),
        ({"rule": "sweden"}, "norway"),
        ({"norms": {"age": [0], "utility": [85]}}, "row 0, column 'utility': 85"),
        ({"norms": {"age": [0, 0], "utility": [1, 1]}}, "row 1, column 'age': 0 occurs twice"),
        ({"norms": {"years": [0]}}, "needs the columns"),
        ({"life_table": {"age": [0, 5], "qx": [0, 1]}}, "each whole year"),
        ({"life_table": {"age": [0, 1], "sex": ["m", "f"], "qx": [0, 1]}}, "the same ages"),
        ({"life_table": {"age": [0, 0], "sex": [1, 2], "qx": [1, 1]}}, "column 'sex': 1 is not"),
    ],
)
def test_what_cannot_be_right_is_refused(slip, words):
    with pytest.raises((qf.DataError, UsageError), match=words):
        shortfall(**CASE | slip)


@pytest.mark.parametrize(
    ("slip", "words"),
    [
        ({"norms": "denmark-3l"}, "England's life table"),
        ({"rule": "norway", "discount": 0.04}, "rate of 0,"),
        ({"qalys": 18}, "more QALYs"),
        ({"age": 97, "qalys": 1}, "outlive"),
        ({"norms": "south-korea-3l", "life_table": "england-2017-2019"}, "end at 74"),
    ],
)
def test_what_is_probably_a_slip_is_warned_of(slip, words):
    with pytest.warns(PopulationWarning, match=words):
        shortfall(**CASE | slip)


def test_sex_is_never_a_code():
    with pytest.raises(qf.DataError, match="sex, row 0: 1 is not male"):
        norm([50, 50], [1, 0], "england-3l")
    with pytest.raises(qf.DataError, match="one for each person"):
        norm([50, 50, 50], ["m", "f"], "england-3l")


def test_the_command():
    words = ["shortfall", "--age", "60", "--female", "0.5", "--qalys", "1.5", "--norms"]
    done = CliRunner().invoke(main, [*words, "england-3l"])
    assert "12.7048" in done.stdout and "Severity weight         1.2" in done.stdout
    done = CliRunner().invoke(main, [*words, "england-3l", "--rule", "netherlands", "--json"])
    assert json.loads(done.stdout)["threshold"] == 80_000
    done = CliRunner().invoke(main, [*words, "atlantis"])
    assert done.exit_code == 2 and "--norms cannot be" in done.stderr


def test_chances_of_surviving_are_not_taken_for_qx():
    alive = np.linspace(0.999, 0.6, 101)
    table = pd.DataFrame({"age": range(101), "male": alive, "female": alive})
    with pytest.raises(qf.DataError, match="chance of surviving"):
        qf.population.qale(60, 0.5, "england-3l", life_table=table)
