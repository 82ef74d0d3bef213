import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qolfast import DataError
from qolfast.valuation import PestSearch, lottery_utility


def test_utilities_follow_the_papers_formulas():
    assert lottery_utility([0, 0.25, 0.5, 0.55, 1]).tolist() == [-1, -0.5, 0, 0.1, 1]
    assert lottery_utility(0.55, method="sg") == 0.55
    assert isinstance(lottery_utility(0.5), float)


def test_a_series_keeps_its_index_and_its_missing_values():
    found = lottery_utility(pd.Series([0.75, None, "0.5"], index=list("abc"), dtype=object))
    assert found.index.tolist() == list("abc")
    np.testing.assert_array_equal(found, [0.5, np.nan, 0])


@pytest.mark.parametrize("bad", [75, -0.1, "half", np.inf])
def test_what_is_no_probability_is_refused(bad):
    with pytest.raises(DataError, match=f"row 1: '?{bad}"):
        lottery_utility([0.5, bad])


def search(choose, **options):
    found = PestSearch(**options)
    while (chance := found.next_question()) is not None:
        found.answer(choose(round(100 * chance)))
    return found


@pytest.mark.parametrize("method", ["ple", "sg"])
@pytest.mark.parametrize("step", [0.04, 0.1, 0.16, 0.25, 0.5])
@pytest.mark.parametrize("at_threshold", ["gamble", "equal"])
def test_every_threshold_is_found(method, step, at_threshold):
    for threshold in range(1, 101):

        def choose(chance, threshold=threshold):
            if chance == threshold:
                return at_threshold
            return "gamble" if chance > threshold else "state"

        found = search(choose, method=method, step=step)
        assert found.probability == threshold / 100
        assert len(found.history) <= (12 if step == 0.16 else 20)


def test_the_extremes_are_those_of_the_papers_table():
    assert search(lambda _: "state").utility == 1
    assert search(lambda _: "gamble").utility == -0.98


def asked(answers):
    found = PestSearch(method="sg")
    for letter in answers:
        found.answer({"u": "state", "d": "gamble"}[letter])
    chances = [chance for chance, _ in found.history] + [found.next_question()]
    return np.rint(100 * np.diff(chances)).tolist()


def test_steps_follow_taylor_and_creelman():
    # Halved at each reversal; then the second step repeats, and the third and fourth double.
    assert asked("ududdddd") == [16, -8, 4, -2, -2, -4, -8, -16]
    # The step before the last reversal was doubled, so this third step is not.
    assert asked("uddduuuu") == [16, -8, -8, -16, 8, 8, 8, 16]


@given(st.lists(st.sampled_from(["gamble", "state"]), min_size=40, max_size=40))
def test_any_answers_end_on_the_side_of_dead_that_the_first_chose(answers):
    remaining = iter(answers)
    found = search(lambda _: next(remaining))
    assert found.history[0] == (0.5, answers[0])
    assert (found.utility > 0) == (answers[0] == "state")
    assert all(0 < chance < 1 for chance, _ in found.history)


def test_misuse_is_refused():
    found = PestSearch()
    assert found.utility is None
    with pytest.raises(ValueError, match="not 'yes'"):
        found.answer("yes")
    found.answer("equal")
    assert found.utility == 0
    with pytest.raises(ValueError, match="has ended"):
        found.answer("state")
    with pytest.raises(ValueError, match="'ple' or 'sg'"):
        PestSearch(method="tto")
    with pytest.raises(ValueError, match="step"):
        PestSearch(step=16)
