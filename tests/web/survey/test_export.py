"""`qolfast survey export`, and the formats that must open for ever."""

import csv
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qolfast as qf
from qolfast._system.spreadsheet import spreadsheet_safe
from qolfast._web.survey.study import load
from tests.web.survey.stored import query
from tests.web.survey.visitors import EQ5D, Person

FROZEN = Path(__file__).with_name("format1")
OPPOSITE = {"left": "right", "right": "left"}


def stored_decrements(database, respondents):
    """The paper's (w1 - w) / (1 - z), from what each respondent was shown."""
    sql = "SELECT shown FROM answers WHERE stage = 'ranking' AND respondent = ?"
    results = [json.loads(query(database, sql, number)[0][0]) for number in respondents]
    weights = np.array([[result["weights"][name] for name in EQ5D] for result in results])
    dead = np.array([result["dead"] for result in results])
    return (weights[:, :, :1] - weights) / (1 - dead[:, None, None])


def assert_is_mean_of(path, decrements):
    for state in ([5, 5, 5, 5, 5], [1, 3, 2, 2, 4], [4, 1, 5, 3, 2]):
        expected = 1 - decrements.mean(axis=0)[range(5), np.array(state) - 1].sum()
        assert qf.score(state, qf.value_set(path)) == pytest.approx(expected, abs=1e-9)


def test_each_quality_criterion_excludes_its_respondent(site, survey, exported):
    for seed in (1, 2, 3):
        site.visit(Person(seed)).go_to("finished")
    site.visit(Person(4, dead=2)).go_to("finished")
    fickle = site.visit(Person(5)).go_to("tradeoff")
    for _ in range(6):
        fickle.answer()
    fickle.answer({"answer": OPPOSITE[fickle.person.reply(fickle.screen)["answer"]]})
    fickle.go_to("finished")
    site.visit(Person(6)).go_to("dead")
    site.pace = 5.9
    site.visit(Person(7)).go_to("finished")

    assert "7 started, 6 finished, 2 kept" in survey("export", "--invalid", 3).stdout
    assert [row["reasons"] for row in exported("quality.csv")] == [
        *("", "", "invalid", "dead_at_one", "inconsistent", "unfinished", "too_fast")
    ]
    value_set = site.database.parent / "survey-export/value-set.toml"
    decrements = stored_decrements(site.database, [1, 2])
    assert_is_mean_of(value_set, decrements)
    errors = decrements.std(axis=0, ddof=1).ravel() / np.sqrt(2)
    assert [float(row["se"]) for row in exported("coefficients.csv")] == pytest.approx(errors)

    survey("export", "--min-seconds", 5, "--exclude", "dead_at_one,too_fast", "--id", "ours")
    assert_is_mean_of(value_set, stored_decrements(site.database, [1, 2, 3, 5, 7]))
    assert qf.value_set(value_set).id == "ours"

    assert "No value set yet" in survey("export", "--min-seconds", 60).stderr
    assert not value_set.exists()


def test_the_value_set_recovers_what_respondents_prefer(open_site, survey):
    site, people = open_site(), [Person(seed) for seed in range(6)]
    for person in people:
        site.visit(person).go_to("finished")
    survey("export")
    social = qf.value_set(site.database.parent / "survey-export/value-set.toml")
    for state in ([5, 5, 5, 5, 5], [3, 3, 3, 3, 3], [1, 3, 2, 2, 4], [5, 1, 1, 4, 1]):
        losses = [p.loss(dict(zip(EQ5D, state, strict=True))) / (1 - p.dead) for p in people]
        assert qf.score(state, social) == pytest.approx(1 - np.mean(losses), abs=0.06)


def test_answers_are_exported_as_given_and_links_are_not(site, survey, exported, tmp_path):
    visitor = site.visit().go_to("health")
    visitor.answer({"q-ad": 4})
    shown = visitor.go_to("tradeoff").screen.sides
    visitor.answer({"answer": "equal", "seconds": 7.5})
    visitor.post({"back": 1})
    visitor.load()
    visitor.go_to("finished")
    survey("export")
    undone, again, *_ = (row for row in exported("answers.csv") if row["stage"] == "tradeoff")
    assert (undone["answer"], undone["seconds"], undone["undone"]) == ("equal", "7.5", "True")
    assert (again["left"], again["undone"]) == (undone["left"], "False")
    assert {k: int(v) for k, v in re.findall(r"(\w+)=(\d)", undone["right"])} == shown["right"]
    (row,) = exported("respondents.csv")
    assert [row[key] for key in ("mo", "ad", "vas", "age")] == ["1", "4", "70", "18 to 24"]
    assert row["started_at"] == "2023-11-14T22:13:30.000+00:00"
    assert exported("quality.csv")[0]["equal"] == "0"
    assert not any(visitor.path[3:] in f.read_text("utf-8") for f in tmp_path.glob("*-export/*"))


def test_subgroups_follow_the_demographics(open_site, survey, exported):
    pets = {"name": "pets", "question": "Pets?", "type": "multiple", "options": ["Cat", "=Dog"]}
    site = open_site({"design": {"budget": 4}, "demographics": [pets]})
    for seed, picked in enumerate([["1"], ["1", "2"], ["2"], ["2"], []]):
        site.visit(Person(seed)).go_to("demographics").answer({"q-pets": picked})
    survey("export", "--by", "pets")
    rows = [row for row in exported("subgroups.csv") if row["dimension"] + row["level"] == "mo5"]
    assert [(row["group"], row["n"]) for row in rows] == [("'=Dog", "3"), ("Cat", "2")]
    for row, members in zip(rows, ([2, 3, 4], [1, 2]), strict=True):
        expected = stored_decrements(site.database, members)[:, 0, 4].mean()
        assert float(row["decrement"]) == pytest.approx(expected)
    assert {row["by"] for row in exported("subgroup-tests.csv")} == {"pets"}


@pytest.mark.slow
def test_the_robust_set_leaves_out_whoever_alone_moves_it(open_site, survey, tmp_path):
    site = open_site({"design": {"budget": 1, "repeats": 0}})
    for seed in range(25):
        site.visit(Person(seed, dead=0.95 if seed == 24 else 0.3)).go_to("demographics")
    value_set = tmp_path / "survey-export/value-set.toml"
    assert "robust" in survey("export").stderr
    assert_is_mean_of(value_set, stored_decrements(site.database, range(1, 26)))
    survey("export", "--robust")
    assert_is_mean_of(value_set, stored_decrements(site.database, range(1, 25)))


def test_free_text_is_safe_in_a_spreadsheet_and_numbers_stay_numbers(open_site, survey, exported):
    number = {"name": "change", "question": "?", "type": "number", "min": -5, "max": 5}
    texts = {
        "=1+1": "'=1+1",
        " \t@SUM(A1)": "'@SUM(A1)",
        "-2+3": "'-2+3",
        "fine;+1\n=2": "fine;'+1\n'=2",
        'a "well-made", 1+1=2 tēst': 'a "well-made", 1+1=2 tēst',
    }
    site = open_site({"design": {"budget": 1}, "demographics": [number]})
    for text in texts:
        visitor = site.visit(Person(1, dead=-1)).go_to("demographics")
        visitor.answer({"q-change": -3})
        visitor.answer({"q-comments": text})
    survey("export")
    rows = exported("respondents.csv")
    assert [(row["comments"], row["change"]) for row in rows] == [(t, "-3") for t in texts.values()]
    answers = [row["answer"] for row in exported("answers.csv") if row["item"] == "comments"]
    assert answers == list(texts.values())


@given(st.text('=+-@;,\t\n\r "a\uff1d', max_size=8))
def test_no_choice_of_delimiter_exposes_a_formula(text):
    safe = spreadsheet_safe(text)
    assert safe.replace("'", "") == text
    for piece in re.split("[;\t\r\n]", safe):
        assert not piece.lstrip(' "').startswith(("=", "+", "-", "@", "\uff1d"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--invalid", "9"], "no respondent 9"),
        (["--invalid", "one"], "'one' is not a respondent's number"),
        (["--by", "comments"], "no question is named 'comments'"),
        (["--exclude", "slow"], "slow"),
    ],
)
def test_a_bad_option_writes_nothing(site, survey, tmp_path, arguments, message):
    site.visit().go_to("vas")
    assert message in survey("export", *arguments, exit_code=2).output
    assert not (tmp_path / "survey-export").exists()


def test_a_researchers_own_file_is_not_replaced(site, survey, tmp_path):
    site.visit().go_to("vas")
    (tmp_path / "value-set.toml").write_text("mine")
    assert "value-set.toml is not from an export" in survey("export", "-o", ".", exit_code=2).output
    assert (tmp_path / "value-set.toml").read_text() == "mine"


def test_an_absent_or_empty_database_is_explained(open_site, survey, database):
    assert "no such database" in survey("export", exit_code=1).output
    assert not database.exists()
    open_site()
    assert "nobody has consented" in survey("export", exit_code=1).output


@pytest.mark.parametrize("command", ["export", "serve"])
@pytest.mark.parametrize("kind", ["text", "foreign", "newer"])
def test_a_file_that_is_not_our_database_is_left_alone(survey, database, command, kind):
    if kind == "text":
        database.write_text("respondent,answer\n" * 50)
    elif kind == "foreign":
        query(database, "CREATE TABLE patients (name)")
    else:
        shutil.copy(FROZEN / "survey.sqlite", database)
        query(database, "PRAGMA user_version = 3")
    before = database.read_bytes()
    message = {"text": "not a database", "foreign": "not a qolfast survey", "newer": "has format 3"}
    assert message[kind] in survey(command, exit_code=1).output
    assert database.read_bytes() == before


def test_format_1_exports_and_resumes(open_site, survey, exported, database):
    """The files in format1/ were written by the first release. Never regenerate them."""
    shutil.copy(FROZEN / "survey.sqlite", database)
    assert "3 started, 2 finished, 2 kept" in survey("export").stdout
    value_set = database.parent / "survey-export/value-set.toml"
    assert_is_mean_of(value_set, stored_decrements(database, [1, 2]))
    for name in ("answers.csv", "respondents.csv"):
        with open(FROZEN / name, encoding="utf-8-sig", newline="") as file:
            for old, new in zip(csv.DictReader(file), exported(name), strict=True):
                assert old.items() <= new.items()

    site = open_site(stored=True)
    assert load(FROZEN / "study.toml").document["design"] == site.store.study(1).document["design"]
    ((token,),) = query(database, "SELECT token FROM respondents WHERE id = 3")
    visitor = site.visit(Person(3), f"/r/{token}")
    assert visitor.screen.stage == "tradeoff"
    visitor.go_to("finished")
