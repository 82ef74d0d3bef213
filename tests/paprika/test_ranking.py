import pickle
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qolfast as qf
from qolfast.exceptions import MissingExtraError, UsageError
from qolfast.paprika import NEW_ZEALAND_SUPPRESSED, Answer, Question, Ranking, SimulatedRespondent
from qolfast.paprika._weights import interpolate
from tests.paprika.oracle import RayOracle, key, tradeoffs
from tests.paprika.respondents import EQ5D, chooser, finish

THREE = (1, 3, 5)


def person(seed, levels=THREE, **options):
    return SimulatedRespondent("eq5d5l", levels=levels, seed=seed, **options)


def test_the_documented_loop():
    ranking = qf.paprika.Ranking("eq5d5l", levels=(1, 3, 5), suppress=[], seed=1)
    while (question := ranking.next_question()) is not None:
        assert len(question.left) == 2 and question.left.keys() == question.right.keys()
        ranking.answer("left")
    weights = ranking.weights()
    assert list(weights) == ["dimension", "level", "weight"]
    assert list(zip(weights["dimension"], weights["level"], strict=True)) == [
        (name, level) for name in EQ5D for level in range(1, 6)
    ]


@pytest.mark.parametrize(
    ("levels", "suppress", "count"),
    # Each suppressed corner is a side of 2 x 2 trade-offs.
    [(THREE, (), 90), ((1, 2, 3, 4, 5), (), 1000), (THREE, NEW_ZEALAND_SUPPRESSED, 90 - 4 * 4)],
)
def test_the_tradeoffs(levels, suppress, count):
    questions = Ranking("eq5d5l", levels=levels, suppress=suppress).open_questions()
    assert len(questions) == count
    expected = tradeoffs(dict.fromkeys(EQ5D, levels), suppress)
    assert {key(q.left, q.right) for q in questions} == {key(*pair) for pair in expected}


def test_levels_by_dimension_and_alias():
    ranking = Ranking("EQ-5D-5L", levels={"Mobility": [5, 1], "pain": np.array([1, 3, 5])})
    levels = dict.fromkeys(EQ5D, range(1, 6)) | {"mo": (1, 5), "pd": (1, 3, 5)}
    assert len(ranking.open_questions()) == len(tradeoffs(levels))


def test_levels_that_leave_out_an_end_give_weights_but_no_value_set():
    ranking = finish(Ranking("eq5d5l", levels=(2, 4), seed=0), lambda _: "equal")
    weights = ranking.weights()
    assert weights["level"].tolist() == [2, 3, 4] * 5
    np.testing.assert_allclose(weights["weight"], [0.2, 0.1, 0] * 5, atol=1e-12)
    with pytest.raises(UsageError, match="levels of mo must include 1 and 5"):
        ranking.value_set()


def test_everything_suppressed():
    ranking = Ranking(qf.Instrument("two", {"a": 2, "b": 2}), suppress=[{"a": 1, "b": 2}])
    assert ranking.next_question() is None
    assert ranking.weights()["weight"].tolist() == [0.5, 0, 0.5, 0]


@pytest.mark.parametrize(("levels", "count", "most"), [(THREE, 200, 31), (None, 40, 110)])
def test_interviews_are_short(levels, count, most):
    lengths = [
        len(finish(Ranking("eq5d5l", levels=levels, seed=i), person(i, levels).choose).answers)
        for i in range(count)
    ]
    assert np.mean(lengths) <= most


def test_a_budget_buys_accuracy():
    """Against as many questions that only aim at a short interview, and against LP weights."""
    errors = []
    for seed in range(100):
        truth = person(seed)
        budgeted = finish(Ranking("eq5d5l", levels=THREE, budget=15, seed=seed), truth.choose)
        assert len(budgeted.answers) == 15 and budgeted.open_questions()
        plain = finish(Ranking("eq5d5l", levels=THREE, seed=seed), truth.choose)
        cut = Ranking("eq5d5l", levels=THREE, answers=plain.answers[:15])
        tables = budgeted.weights(), cut.weights(method="centre"), budgeted.weights(method="lp")
        gaps = [(t["weight"] - truth.weights()["weight"]).to_numpy().reshape(5, 5) for t in tables]
        errors.append([gap.var(axis=1).sum() + gap.mean(axis=1).sum() ** 2 for gap in gaps])
    budget, short, lp = np.mean(errors, axis=0)
    assert budget < short and budget < lp


def test_centre_weights_are_the_mean_of_those_that_fit():
    ranking = finish(Ranking("eq5d5l", levels=THREE, budget=5, seed=1), person(1).choose)
    oracle = RayOracle(dict.fromkeys(EQ5D, THREE))
    steps = np.random.default_rng(0).dirichlet(np.full(10, 2), 300_000)
    for answer in ranking.answers:
        gap = steps @ oracle.row(answer.question.left, answer.question.right)
        steps = steps[gap > 0 if answer.choice == "left" else gap < 0]
    weights = ranking.weights()["weight"].to_numpy().reshape(5, 5)
    np.testing.assert_allclose(-np.diff(weights[:, ::2]).ravel(), steps.mean(axis=0), atol=0.008)


def test_sides_are_balanced():
    asked = [
        answer.question
        for seed in range(20)
        for answer in finish(
            Ranking("eq5d5l", levels=THREE, seed=seed), person(seed).choose
        ).answers
    ]
    first_better = [next(iter(q.left.values())) < next(iter(q.right.values())) for q in asked]
    assert 0.42 < np.mean(first_better) < 0.58


def test_looking_does_not_change_the_questions():
    plain = finish(Ranking("eq5d5l", levels=THREE, seed=5), person(5).choose)
    watched = Ranking("eq5d5l", levels=THREE, seed=5)
    for answer in plain.answers:
        watched.open_questions(), watched.weights(), watched.weights(method="centre")
        watched = pickle.loads(pickle.dumps(watched))
        assert watched.next_question() == watched.next_question() == answer.question
        watched.answer(answer.choice)
    assert watched.weights().equals(plain.weights())


def test_a_drawn_seed_can_be_used_again():
    first = finish(Ranking("eq5d5l", levels=THREE), person(0).choose)
    again = finish(Ranking("eq5d5l", levels=THREE, seed=first.seed), person(0).choose)
    assert again.answers == first.answers
    assert Ranking("eq5d5l").seed != first.seed


def test_undo_forgets_what_the_answer_implied():
    choose = chooser("random", "eq5d5l", THREE, 6)
    ranking = Ranking("eq5d5l", levels=THREE, seed=6)
    history = []
    while (question := ranking.next_question()) is not None:
        history.append((question, ranking.open_questions(), ranking.weights()))
        ranking.answer(choose(question))
    for question, still_open, weights in reversed(history):
        ranking.undo()
        assert (ranking.next_question(), ranking.open_questions()) == (question, still_open)
        assert ranking.weights().equals(weights)
    with pytest.raises(UsageError, match="no answer to undo"):
        ranking.undo()


def test_a_refused_answer_changes_nothing():
    ranking = Ranking("eq5d5l", budget=1, seed=1)
    question = ranking.next_question()
    with pytest.raises(UsageError, match="'left', 'right', 'equal', not 'better'"):
        ranking.answer("better")
    with pytest.raises(UsageError, match="seconds"):
        ranking.answer("left", seconds=float("nan"))
    assert ranking.answers == () and ranking.next_question() == question
    ranking.answer("left")
    with pytest.raises(UsageError, match="finished"):
        ranking.answer("left")


def recorded(left, right, choice):
    return Answer(Question("tradeoff", left, right), choice)


@pytest.mark.parametrize("halves", ["left", "equal"])
@pytest.mark.parametrize("later", [0, 1])
def test_a_record_that_no_weights_fit_names_its_first_fault(halves, later):
    answers = [
        recorded({"mo": 1, "pd": 3}, {"mo": 3, "pd": 1}, halves),
        recorded({"mo": 3, "pd": 5}, {"mo": 5, "pd": 3}, halves),
        recorded({"mo": 1, "pd": 5}, {"mo": 5, "pd": 1}, "right"),
        recorded({"sc": 1, "ad": 5}, {"sc": 5, "ad": 1}, "right"),
    ]
    with pytest.raises(qf.DataError, match="recorded answer 3: it contradicts"):
        Ranking("eq5d5l", levels=THREE, answers=answers[: 3 + later])


@pytest.mark.parametrize(
    "answer",
    [
        recorded({"mo": 1, "pd": 1}, {"mo": 3, "pd": 3}, "left"),
        recorded({"mo": 1, "pd": 2}, {"mo": 3, "pd": 1}, "left"),
        recorded({"mo": 1, "pd": 3}, {"mo": 3, "ad": 1}, "left"),
        recorded({"mo": 1, "xx": 3}, {"mo": 3, "xx": 1}, "left"),
        "left",
    ],
)
def test_a_record_must_hold_tradeoffs_of_the_design(answer):
    with pytest.raises(qf.DataError, match="recorded answer 1"):
        Ranking("eq5d5l", levels=THREE, answers=[answer])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"levels": (1, 6)}, "a level of mo is a whole number from 1 to 5, not 6"),
        ({"levels": (1, 2.5, 5)}, "not 2.5"),
        ({"levels": (1,)}, "two or more levels"),
        ({"levels": (1, 1, 5)}, "each once"),
        ({"levels": 3}, "two or more levels"),
        ({"levels": {"sight": (1, 5)}}, "'sight' is not a dimension"),
        ({"levels": {"mo": (1, 5), "Mobility": (1, 5)}}, "mo is given twice"),
        ({"suppress": {"ua": 1, "pd": 5}}, "suppress is a list"),
        ({"suppress": [{"ua": 1}]}, "names two dimensions"),
        ({"suppress": [("ua", 1)]}, "mapping of dimension to level"),
        ({"budget": -1}, "budget"),
        ({"budget": True}, "budget"),
        ({"seed": "a"}, "seed"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises(UsageError, match=message):
        Ranking("eq5d5l", **options)


def test_a_missing_solver_is_named_at_the_start(monkeypatch):
    monkeypatch.setitem(sys.modules, "highspy", None)
    with pytest.raises(MissingExtraError, match=r"\[fit\]"):
        Ranking("eq5d5l")


# Sullivan et al. (2020), Table 3: mean weights.
PUBLISHED = [
    (0.191, 0.159, 0.119, 0.065, 0),
    (0.202, 0.165, 0.121, 0.065, 0),
    (0.186, 0.158, 0.120, 0.066, 0),
    (0.206, 0.175, 0.133, 0.073, 0),
    (0.215, 0.174, 0.126, 0.067, 0),
]


@pytest.mark.parametrize("weights", PUBLISHED)
def test_interpolation_is_close_to_the_published_means(weights):
    np.testing.assert_allclose(interpolate(THREE, weights[::2]), weights, atol=0.0025)


@pytest.mark.parametrize("levels", [THREE, (1, 2, 6), (1, 4, 6), (1, 3, 4, 7)])
def test_interpolation_follows_a_falling_parabola(levels):
    curve = np.polyval([-0.01, -0.02, 1], np.arange(1, levels[-1] + 1))
    np.testing.assert_allclose(interpolate(levels, curve[np.array(levels) - 1]), curve)


@settings(deadline=None, derandomize=True, max_examples=300)
@given(st.dictionaries(st.integers(1, 9), st.floats(1e-6, 1), min_size=2))
def test_interpolation_always_falls(losses):
    levels = sorted(losses)
    weights = (-np.cumsum([losses[level] for level in levels])).tolist()
    filled = interpolate(levels, weights)
    assert [filled[level - levels[0]] for level in levels] == weights
    assert (np.diff(filled) < 0).all()
