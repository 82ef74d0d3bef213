import json
from functools import reduce
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import qolfast as qf
from qolfast.exceptions import UsageError
from qolfast.paprika import NEW_ZEALAND_SUPPRESSED, Answer, Interview, Question, SimulatedRespondent
from tests.paprika.respondents import EQ5D, TEMPERS, chooser, finish

THREE = (1, 3, 5)
STATES = np.array(list(product(range(1, 6), repeat=5)))


def interviewed(seed, dead=None, **settings):
    person = SimulatedRespondent("eq5d5l", levels=THREE, seed=seed, dead=dead)
    return finish(Interview("eq5d5l", levels=THREE, seed=seed, **settings), person.choose)


def of_kind(interview, kind):
    return [answer for answer in interview.answers if answer.question.kind == kind]


def code(answer):
    return "".join(map(str, answer.question.left.values()))


def valuer(interview):
    weight = {(d, level): w for d, level, w in interview.weights().itertuples(index=False)}
    return lambda state: sum(weight[item] for item in state.items())


def all_values(interview):
    return reduce(np.add.outer, interview.weights()["weight"].to_numpy().reshape(5, 5)).ravel()


def with_dead_at(position, seed, **settings):
    """An interview whose answers about dead follow the weights that it found."""
    interview = interviewed(seed, dead=0, **settings)
    interview.undo()
    value = valuer(interview)
    return finish(interview, lambda q: "worse" if value(q.left) < position else "better")


@pytest.mark.parametrize("seed", range(5))
def test_the_two_easiest_questions_are_repeated_with_sides_swapped(seed):
    interview = interviewed(seed)
    value = valuer(interview)
    asked = [answer.question for answer in of_kind(interview, "tradeoff")]
    repeats = [answer.question for answer in interview.answers[len(asked) : len(asked) + 2]]
    assert [a.question for a in of_kind(interview, "repeat")] == repeats
    assert len(set(repeats)) == 2
    assert all(Question("tradeoff", q.right, q.left) in asked for q in repeats)
    gaps = [abs(value(q.left) - value(q.right)) for q in (*asked, *repeats)]
    assert gaps[-2:] == pytest.approx(sorted(gaps[:-2], reverse=True)[:2])


@pytest.mark.parametrize(
    ("budget", "repeats", "asked"), [(9, 0, 0), (9, 4, 4), (1, 2, 1), (0, 2, 0)]
)
def test_the_number_of_repeats(budget, repeats, asked):
    interview = interviewed(1, budget=budget, repeats=repeats)
    assert (len(of_kind(interview, "tradeoff")), len(of_kind(interview, "repeat"))) == (
        budget,
        asked,
    )


def test_repeats_do_not_move_the_weights():
    interview = interviewed(2)
    record = [a for a in interview.answers if a.question.kind != "dead"]
    record[-1] = Answer(record[-1].question, "equal")
    assert Interview("eq5d5l", levels=THREE, answers=record).weights().equals(interview.weights())


def test_nothing_worse_than_dead_takes_one_question():
    interview = interviewed(1, dead=0)
    assert [code(answer) for answer in of_kind(interview, "dead")] == ["55555"]
    assert interview.dead == 0


def test_everything_worse_than_dead():
    interview = with_dead_at(2, seed=1)
    codes = [code(answer) for answer in of_kind(interview, "dead")]
    assert codes[:3] == ["55555", "33333", "22222"] and codes[-1] == "11111"
    assert interview.dead == 1
    with pytest.raises(qf.DataError, match="full health was judged worse than dead"):
        interview.value_set()


@pytest.mark.parametrize("seed", range(60))
def test_the_search_for_dead_follows_the_paper(seed):
    position = np.random.default_rng(seed).uniform(0.001, 0.999)
    interview = with_dead_at(position, seed)
    answers, value = of_kind(interview, "dead"), valuer(interview)
    third = "22222" if answers[1].choice == "worse" else "44444"
    assert [code(answer) for answer in answers[:3]] == ["55555", "33333", third]
    assert len({code(answer) for answer in answers}) == len(answers) <= 9

    values = all_values(interview).round(12)
    groups, spread = np.rint(values * 100), STATES.std(axis=1)
    for answer in answers:
        own = np.rint(np.round(value(answer.question.left), 12) * 100)
        least = spread[groups == own].min()
        assert np.std(list(answer.question.left.values())) == pytest.approx(least)

    low = max(value(a.question.left) for a in answers if a.choice == "worse")
    high = min(value(a.question.left) for a in answers if a.choice == "better")
    assert interview.dead == pytest.approx((low + high) / 2)
    # No two-decimal group lies wholly between the last two states.
    assert not set(groups) - set(groups[(values <= low + 1e-9) | (values >= high - 1e-9)])


def test_suppressed_combinations_are_not_shown_against_dead():
    hidden = [*NEW_ZEALAND_SUPPRESSED, {"mo": 3, "sc": 3}, {"pd": 4, "ad": 3}]
    for seed in range(20):
        interview = with_dead_at(0.3 + seed / 50, seed, suppress=hidden)
        shown = [side for a in interview.answers for side in (a.question.left, a.question.right)]
        assert not any(pair.items() <= side.items() for pair in hidden for side in shown)
        assert interview.dead == pytest.approx(0.3 + seed / 50, abs=0.02)


@pytest.mark.parametrize("instrument", ["eq5d3l", "sf6d", "hui3", "15d"])
@pytest.mark.parametrize("position", [0.2, 0.7])
def test_other_instruments(instrument, position):
    person = SimulatedRespondent(instrument, seed=1, dead=0)
    interview = finish(Interview(instrument, budget=12, seed=1), person.choose)
    interview.undo()
    value = valuer(interview)
    finish(interview, lambda q: "worse" if value(q.left) < position else "better")
    assert interview.dead == pytest.approx(position, abs=0.03)
    assert len(of_kind(interview, "dead")) <= 10
    worst = interview.value_set().value(*qf.instrument(instrument).levels)
    assert worst == pytest.approx(-interview.dead / (1 - interview.dead))


def test_a_personal_set_is_an_ordinary_value_set(tmp_path):
    interview = interviewed(3, dead=0.4)
    expected = (all_values(interview) - interview.dead) / (1 - interview.dead)
    interview.value_set("mine").save(tmp_path / "mine.toml")
    saved = qf.value_set(tmp_path / "mine.toml")
    assert saved.id == "mine" and qf.score("11111", saved) == 1
    np.testing.assert_allclose(saved.values(), expected, atol=1e-11, rtol=0)
    np.testing.assert_allclose(qf.score(STATES, saved), expected, atol=1e-11, rtol=0)
    assert saved.distribution().count_below(0) == (expected < 0).sum()


def test_with_dead_at_the_worst_state_that_state_is_exactly_zero():
    for seed in range(25):
        assert qf.score("55555", interviewed(seed, dead=0).value_set()) == 0


def stored(answers):
    return json.dumps([[a.question.to_dict(), a.choice, a.seconds] for a in answers])


def loaded(rows):
    return [Answer(Question.from_dict(question), *rest) for question, *rest in rows]


@pytest.mark.parametrize("budget", [None, 10])
@pytest.mark.parametrize("temper", TEMPERS)
def test_resuming_and_undoing_at_any_point(temper, budget):
    settings = {"levels": THREE, "suppress": NEW_ZEALAND_SUPPRESSED, "budget": budget, "seed": 7}
    whole = finish(Interview("eq5d5l", **settings), chooser(temper, "eq5d5l", THREE, 7), 8.5)
    record = loaded(json.loads(stored(whole.answers)))
    resumed = Interview("eq5d5l", answers=record, **settings)
    assert resumed.finished and resumed.progress() == 1
    assert resumed.respondent(1) == whole.respondent(1)
    for done in reversed(range(len(record))):
        whole.undo()
        resumed = Interview("eq5d5l", answers=record[:done], **settings)
        assert resumed.next_question() == whole.next_question() == record[done].question
        assert 0 <= resumed.progress() == whole.progress() < 1
        assert whole.dead is None


def test_undo_then_another_answer_gives_other_weights_to_the_search():
    interview = interviewed(4, dead=0.4)
    while len(interview.answers) > 3:
        interview.undo()
    choose = chooser("extreme", "eq5d5l", THREE, 9)
    fresh = finish(Interview("eq5d5l", levels=THREE, seed=4, answers=interview.answers), choose)
    assert finish(interview, choose).respondent(1) == fresh.respondent(1)


def test_an_interview_stored_by_the_first_release_gives_the_same_result():
    frozen = json.loads((Path(__file__).parent / "interview-v1.json").read_text())
    # Another seed stands for a release that would have chosen other questions.
    interview = Interview("eq5d5l", levels=THREE, seed=999, answers=loaded(frozen["answers"]))
    assert interview.finished
    assert interview.dead == pytest.approx(frozen["dead"], abs=1e-9)
    np.testing.assert_allclose(interview.weights()["weight"], frozen["weights"], atol=1e-9)


def test_progress_tracks_the_share_done():
    gaps = []
    for seed in range(10):
        record = interviewed(seed).answers
        for done in range(0, len(record), 3):
            resumed = Interview("eq5d5l", levels=THREE, seed=seed, answers=record[:done])
            gaps.append(abs(resumed.progress() - done / len(record)))
    assert np.mean(gaps) < 0.05


def test_records_out_of_order_or_at_odds_are_refused():
    tradeoff = interviewed(1).answers[0]

    def against_dead(level, choice):
        return Answer(Question("dead", dict.fromkeys(EQ5D, level), {}), choice)

    repeat = Answer(Question("repeat", {"mo": 1, "sc": 2}, {"mo": 2, "sc": 1}), "left")
    for record, message in [
        ([against_dead(5, "worse"), tradeoff], "a tradeoff question cannot follow a dead"),
        ([tradeoff, repeat], "repeats no trade-off"),
        ([against_dead(5, "better"), against_dead(3, "worse")], "contradicts"),
        ([tradeoff, Answer(Question("dead", {"mo": 5}, {}), "worse")], "one whole state"),
    ]:
        with pytest.raises(qf.DataError, match=f"recorded answer 2: .*{message}"):
            Interview("eq5d5l", levels=THREE, answers=record)
    with pytest.raises(qf.DataError, match="is not a question"):
        Question.from_dict({"kind": "tradeoff", "left": 3})


def test_misuse():
    with pytest.raises(UsageError, match="must include 1 and 5"):
        Interview("eq5d5l", levels=(1, 2, 3))
    with pytest.raises(qf.DataError, match="not finished"):
        Interview("eq5d5l").value_set()
    with pytest.raises(UsageError, match="finished"):
        interviewed(1).answer("better")
    with pytest.raises(UsageError, match="'better', 'worse', not 'equal'"):
        Interview("eq5d5l", budget=0).answer("equal")
