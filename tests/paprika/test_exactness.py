"""No implied question is asked, and no unimplied one dropped."""

import numpy as np
import pytest

from qolfast import Instrument
from qolfast._kernels import polytope
from qolfast.paprika import NEW_ZEALAND_SUPPRESSED, Answer, Question, Ranking
from tests.paprika.oracle import SIGN, ProgramOracle, RayOracle, key, tradeoffs
from tests.paprika.respondents import EQ5D, TEMPERS, check_against_rays, chooser, finish

THREE = dict.fromkeys(EQ5D, (1, 3, 5))
FIVE = dict.fromkeys(EQ5D, (1, 2, 3, 4, 5))
UNEVEN = {"a": (1, 2, 3, 4, 5), "b": (1, 2), "c": (1, 2, 4)}
DESIGNS = {
    "plain": ("eq5d5l", THREE, (), 100),
    "new zealand": ("eq5d5l", THREE, NEW_ZEALAND_SUPPRESSED, 100),
    "uneven": (Instrument("uneven", {"a": 5, "b": 2, "c": 4}), UNEVEN, [{"a": 2, "c": 4}], 100),
}

pytestmark = pytest.mark.slow


def assert_weights_fit(ranking, method):
    table = ranking.weights(method=method)
    weight = {(d, level): w for d, level, w in table.itertuples(index=False)}
    for answer in ranking.answers:
        left, right = (
            sum(weight[item] for item in side.items())
            for side in (answer.question.left, answer.question.right)
        )
        assert np.sign(round(left - right, 11)) == SIGN[answer.choice]
    assert all(weight[d, level - 1] > w for (d, level), w in weight.items() if level > 1)
    assert sum(w for (_, level), w in weight.items() if level == 1) == pytest.approx(1, abs=1e-12)
    assert all(w == 0 for (d, level), w in weight.items() if (d, level + 1) not in weight)


@pytest.mark.parametrize("temper", TEMPERS)
@pytest.mark.parametrize("name", DESIGNS)
def test_sound_and_complete(name, temper):
    """2,400 interviews in all. Listing the open questions solves programs that an ordinary
    interview does not, so most are checked without."""
    instrument, levels, suppress, count = DESIGNS[name]
    oracle = RayOracle(levels, suppress)
    for seed in range(count):
        closely = seed % 5 == 0
        ranking = check_against_rays(oracle, instrument, levels, suppress, temper, seed, closely)
        assert_weights_fit(ranking, "centre" if closely else "lp")
        if seed < 5:
            for pair in tradeoffs(levels):
                assert ranking.implied(*pair) == oracle.implied(*pair)


@pytest.mark.parametrize("temper", ["decisive", "random", "always equal"])
def test_sound_and_complete_on_all_five_levels(temper):
    oracle = ProgramOracle(FIVE)
    ranking = finish(Ranking("eq5d5l", seed=1), chooser(temper, "eq5d5l", FIVE, 1))
    for answer in ranking.answers:
        assert oracle.implied(answer.question.left, answer.question.right) is None
        oracle.add(answer.question.left, answer.question.right, answer.choice)
    assert not oracle.open()
    assert_weights_fit(ranking, "lp")


@pytest.mark.parametrize("temper", TEMPERS)
def test_exact_without_any_draws(temper, monkeypatch):
    """As when the feasible region is too thin to draw from."""
    monkeypatch.setattr(polytope, "sample", lambda *_: None)
    check_against_rays(RayOracle(THREE), "eq5d5l", THREE, (), temper, seed=3)


def test_the_two_oracles_agree():
    rays, programs = RayOracle(THREE), ProgramOracle(THREE)
    ranking = finish(Ranking("eq5d5l", levels=THREE, seed=2), chooser("random", "eq5d5l", THREE, 2))
    for number, answer in enumerate(ranking.answers):
        for oracle in (rays, programs):
            oracle.add(answer.question.left, answer.question.right, answer.choice)
        if number % 5 == 4:
            assert rays.signs(rays.rows) == programs.signs(rays.rows)


def test_additivity_implies_more_than_transitivity():
    # Each half of mobility costs more than that half of pain, so the whole does too.
    halves = [
        Question("tradeoff", {"mo": 1, "pd": 3}, {"mo": 3, "pd": 1}),
        Question("tradeoff", {"mo": 3, "pd": 5}, {"mo": 5, "pd": 3}),
    ]
    ranking = Ranking("eq5d5l", levels=(1, 3, 5), answers=[Answer(q, "left") for q in halves])
    whole = {"mo": 1, "pd": 5}, {"mo": 5, "pd": 1}
    assert ranking.implied(*whole) == "left"
    assert key(*whole) not in {key(q.left, q.right) for q in ranking.open_questions()}
    ranking.undo()
    assert ranking.implied(*whole) is None


@pytest.mark.parametrize("temper", TEMPERS)
def test_lp_weights_have_the_widest_margin(temper):
    oracle = ProgramOracle(THREE)
    ranking = Ranking("eq5d5l", levels=THREE, budget=12, seed=4)
    for answer in finish(ranking, chooser(temper, "eq5d5l", THREE, 4)).answers:
        oracle.add(answer.question.left, answer.question.right, answer.choice)
    weights = ranking.weights(method="lp")["weight"].to_numpy().reshape(5, 5)
    steps = -np.diff(weights[:, ::2]).ravel()
    margin = min(*steps, *(sign * row @ steps for row, sign in oracle.answers if sign))
    assert margin == pytest.approx(1 / oracle.solve().sum(), rel=1e-9)


def test_a_respondent_who_ranks_dimension_by_dimension():
    """On the HUI3 such weights span five orders of magnitude."""

    def choose(question):
        first = next(iter(question.left))
        return "left" if question.left[first] < question.right[first] else "right"

    fresh = Ranking("hui3", seed=0).open_questions()
    ranking = finish(Ranking("hui3", seed=0), choose)
    assert [ranking.implied(q.left, q.right) for q in fresh] == [choose(q) for q in fresh]
    assert_weights_fit(ranking, "lp")
    assert_weights_fit(ranking, "centre")
