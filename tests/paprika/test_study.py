import statistics
from dataclasses import replace

import numpy as np
import pytest

import qolfast as qf
from qolfast.exceptions import UsageError
from qolfast.paprika import Answer, Interview, SimulatedRespondent, Study
from tests.paprika.respondents import finish

THREE = (1, 3, 5)


def respondent(id, seed=0, seconds=10, choose=None, **record):
    choose = choose or SimulatedRespondent("eq5d5l", levels=THREE, seed=seed).choose
    interview = finish(Interview("eq5d5l", levels=THREE, seed=seed), choose, seconds)
    return interview.respondent(id, **record)


def pressing(button, about_dead="better"):
    return lambda question: about_dead if question.kind == "dead" else button


@pytest.fixture(scope="module")
def mixed():
    good = respondent("good", seconds=6, ranking_expected=True)
    answers = list(good.answers)
    last = max(i for i, answer in enumerate(answers) if answer.question.kind == "repeat")
    answers[last] = Answer(answers[last].question, "equal", 6)
    return [
        good,
        replace(good, id="wavering", answers=answers),
        respondent("fast", seconds=5.9),
        respondent("untimed", seconds=None),
        respondent("joking", invalid=True),
        respondent("surprised", ranking_expected=False),
        respondent("indifferent", choose=pressing("equal")),
        respondent("clicking", seconds=1, choose=pressing("left")),
        respondent("despairing", choose=pressing("equal", "worse")),
        Interview("eq5d5l").respondent("gone"),
    ]


@pytest.fixture(scope="module")
def sample():
    groups = [["a"], ["b"], ["a", "b"], []]
    return [
        respondent(i, seed=i, attributes={"age": [70, 8, None][i % 3], "origin": groups[i % 4]})
        for i in range(60)
    ]


def test_who_is_excluded_and_why(mixed):
    table = Study(mixed).quality().set_index("respondent")
    assert table["reasons"].to_dict() == {
        "good": "",
        "wavering": "inconsistent",
        "fast": "too_fast",
        "untimed": "",
        "joking": "invalid",
        "surprised": "",
        "indifferent": "",
        "clicking": "inconsistent, too_fast",
        "despairing": "dead_at_one",
        "gone": "unfinished",
    }
    assert table["excluded"].equals(table["reasons"] != "")
    assert table.index[table["same_button"]].tolist() == ["indifferent", "clicking", "despairing"]
    assert table.index[table["unexpected_ranking"]].tolist() == ["surprised"]
    clicking = table.loc["clicking"]
    assert clicking[["left", "right", "equal"]].tolist() == [clicking["questions"] + 2, 0, 0]
    assert Study(mixed).social().n == 4


def test_counts_by_criterion(mixed):
    assert Study(mixed).exclusions().to_numpy().tolist() == [
        ["unfinished", True, 1, 1, 0],
        ["invalid", True, 1, 1, 0],
        ["dead_at_one", True, 1, 1, 0],
        ["inconsistent", True, 2, 1, 0],
        ["too_fast", True, 2, 1, 0],
        ["same_button", False, 3, 0, 1],
        ["unexpected_ranking", False, 1, 0, 1],
    ]


def test_other_rules(mixed):
    assert Study(mixed, min_seconds=8).social().n == 3
    assert Study(mixed, exclude=[]).social().n == 8
    assert Study(mixed, exclude=["same_button", "unexpected_ranking"]).social().n == 5


def test_speed_is_the_median_over_tradeoffs_alone(mixed):
    answers = [
        replace(a, seconds=900 if a.question.kind == "dead" or i < 12 else 2)
        for i, a in enumerate(mixed[0].answers)
    ]
    row = Study([replace(mixed[0], answers=answers)]).quality().iloc[0]
    assert row["median_seconds"] == 2 and row["too_fast"]


def test_personal_table(mixed):
    table = Study(mixed).personal().set_index(["respondent", "dimension", "level"]).sort_index()
    assert len(table) == 9 * 25 and table.loc["despairing", "decrement"].isna().all()
    assert 1 - table.loc[("good", "pd", 4), "decrement"] == pytest.approx(
        qf.score("11141", mixed[0].value_set())
    )


def test_the_social_set_is_the_mean_of_the_personal_sets(sample, tmp_path):
    """The paper's "obvious method": average each of the 3,125 values over respondents."""
    personal = np.array([r.value_set().values() for r in sample])
    social = Study(sample).social()
    social.value_set("ours").save(tmp_path / "ours.toml")
    saved = qf.value_set(tmp_path / "ours.toml")
    np.testing.assert_allclose(saved.values(), personal.mean(axis=0), atol=1e-11, rtol=0)
    assert social.dead == pytest.approx(statistics.mean(r.dead for r in sample))

    error = personal[:, -1].std(ddof=1) / np.sqrt(len(sample))
    assert saved.draws(4000, seed=1).score(["55555"]).std() == pytest.approx(error, rel=0.05)


def test_standard_errors_and_covariance(sample):
    social = Study(sample).social()
    mo3, ad5 = ([1 - qf.score(state, r.value_set()) for r in sample] for state in (31111, 11115))
    assert social.params["mo3"] == pytest.approx(statistics.mean(mo3))
    assert social.bse["ad5"] == pytest.approx(statistics.stdev(ad5) / 60**0.5)
    covariance = social.cov_params().loc["mo3", "ad5"]
    assert covariance == pytest.approx(statistics.covariance(mo3, ad5) / 60)
    row = social.summary().set_index(["dimension", "level"]).loc["mo", 3]
    weight = statistics.mean(r.weights["mo"][2] for r in sample)
    assert row.tolist() == pytest.approx([weight, social.params["mo3"], social.bse["mo3"]])


def test_subgroups(sample):
    study = Study(sample)
    by_age = study.social_by("age")
    assert list(by_age) == [8, 70]
    assert by_age[70].summary().equals(Study(sample[::3]).social().summary())
    assert {name: s.n for name, s in study.social_by("origin").items()} == {"a": 30, "b": 30}
    with pytest.raises(UsageError, match="there are: age, origin"):
        study.social_by("income")


@pytest.mark.parametrize("count", [1, 2])
def test_tiny_groups_still_give_a_value_set(sample, count):
    social = Study(sample[:count]).social()
    assert social.bse.isna().all() == (count == 1)
    expected = np.mean([qf.score("23451", r.value_set()) for r in sample[:count]])
    assert qf.score("23451", social.value_set()) == pytest.approx(expected)


def test_a_study_recovers_its_simulated_population(sample):
    people = [SimulatedRespondent("eq5d5l", levels=THREE, seed=i) for i in range(60)]
    social = Study(sample).social()
    truth = np.mean([person.weights()["weight"] for person in people], axis=0)
    np.testing.assert_allclose(social.summary()["weight"], truth, atol=0.01)
    assert social.dead == pytest.approx(np.mean([person.dead for person in people]), abs=0.01)


def test_nobody_left(mixed):
    assert Study([]).quality().empty and Study([]).personal().empty
    with pytest.raises(qf.DataError, match=r"no respondent is left to average \(1 too_fast\)"):
        Study(mixed[2:3]).social()


def test_bad_studies(mixed):
    good = mixed[0]
    with pytest.raises(qf.DataError, match="'good' is in the study twice"):
        Study([good, good])
    with pytest.raises(qf.DataError, match="valued sf6d"):
        Study([good, Interview("sf6d").respondent(2)])
    with pytest.raises(UsageError, match="'slow' is not a criterion"):
        Study([good], exclude=["slow"])
    with pytest.raises(UsageError, match="min_seconds"):
        Study([good], min_seconds=-1)
    with pytest.raises(UsageError, match="Respondent records"):
        Study([Interview("eq5d5l")])
    for change, message in [
        ({"dead": 1.2}, "dead lies from 0 to 1"),
        ({"ranking_expected": "no"}, "True or False"),
        ({"weights": {**good.weights, "sc": (0.1, 0.2, 0.1, 0.1, 0)}}, "sc needs 5 weights"),
        ({"weights": {**good.weights, "sc": (0.9, 0.2, 0.1, 0.1, 0)}}, "best levels sum to"),
    ]:
        with pytest.raises(qf.DataError, match=f"respondent 'good': .*{message}"):
            replace(good, **change)
