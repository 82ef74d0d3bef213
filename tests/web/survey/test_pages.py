"""An interview as the respondent meets it."""

import json
import re
from itertools import groupby

import pytest

from tests.web.survey.stored import query, stored_answers
from tests.web.survey.visitors import SURVEYED, Person, Screen

QUESTIONS = [
    {"name": "age", "question": "Age?", "type": "number", "min": 18, "max": 110, "required": True},
    {"name": "pets", "question": "Pets?", "type": "multiple", "options": ["Cat", "Dog", "Fish"]},
    {"name": "turn", "question": "Turn?", "type": "choice", "options": ["Left", "Right"]},
    {"name": "job", "question": "Job?", "type": "text"},
]


def last_answer(site):
    return json.loads(query(site.database, "SELECT answer FROM answers ORDER BY turn")[-1][0])


def test_a_whole_interview_follows_the_papers_order(open_site):
    site = open_site()
    visitor = site.visit()
    screens = [visitor.screen]
    while screens[-1].stage != "finished":
        screens.append(visitor.answer())
    assert [stage for stage, _ in groupby(screen.stage for screen in screens)] == [
        *("consent", "health", "vas", "instructions", "tradeoff", "dead_instructions", "dead"),
        *("ranking", "demographics", "feedback", "finished"),
    ]
    progress = [screen.progress for screen in screens]
    assert progress == sorted(progress) and progress[-2] < progress[-1] == 100
    assert len(set(progress)) > len(progress) / 2
    assert all("not the official text" in screen.html for screen in screens)
    assert stored_answers(site.database, visitor.path) == visitor.acknowledged

    sides = [side for s in screens if s.stage == "tradeoff" for side in s.sides.values()]
    assert {level for side in sides for level in side.values()} == {1, 3, 5}
    assert not [side for side in sides if side.get("ua") == 1 and 5 in side.values()]
    assert query(site.database, "SELECT count(*) FROM answers WHERE stage = 'repeat'") == [(2,)]
    assert not any("repeat" in screen.html for screen in screens)


def test_the_chart_shows_the_respondents_own_weights(open_site):
    person = Person(0)
    person.importance = {"mo": 0.09, "sc": 0.14, "ua": 0.19, "pd": 0.33, "ad": 0.25}
    html = open_site({"design": {"suppress": []}}).visit(person).go_to("finished").screen.html
    bars = re.findall(
        r'<li data-dimension="(\w+)".*?<strong>([\d.]+)%.*?width="([\d.]+)%', html, re.S
    )
    assert [name for name, _, _ in bars] == ["pd", "ad", "ua", "sc", "mo"]
    for name, percent, length in bars:
        assert float(percent) / 100 == pytest.approx(person.importance[name], abs=0.05)
        assert float(length) == pytest.approx(100 * float(percent) / float(bars[0][1]), abs=0.06)


def test_tied_dimensions_share_a_rank(open_site):
    visitor = open_site({"design": {"suppress": []}}).visit().go_to("tradeoff")
    while visitor.screen.stage == "tradeoff":
        visitor.answer({"answer": "equal"})
    html = visitor.go_to("ranking").screen.html
    assert re.findall(r'"rank">(.*?)<', html) == ["1="] * 5


@pytest.mark.parametrize("name", [*SURVEYED, "own"])
def test_every_instrument_can_be_surveyed(open_site, name):
    own = {"name": "mine", "dimensions": {"sleep": 2, "mood": 9, "energy": 4}}
    site = open_site({"instrument": own if name == "own" else name, "design": {"budget": 3}})
    system = site.store.study(1).instrument
    visitor = site.visit(Person(1, system.dimensions, max(system.levels))).go_to("finished")
    assert visitor.screen.html.count("<rect") == len(system.dimensions)


def test_nothing_is_stored_before_consent(site):
    visitor = site.visit()
    assert visitor.post({"answer": "no"})[0] == 400
    assert "no answers were stored" in site.send("GET", "/declined")[2]
    assert query(site.database, "SELECT * FROM respondents") == []


def test_back_shows_the_same_question_and_keeps_the_undone_answer(site):
    visitor = site.visit().go_to("tradeoff")
    first = visitor.screen
    visitor.answer({"answer": "left"})
    assert visitor.post({"back": 1})[0] == visitor.post({"back": 1})[0] == 303  # a double click
    assert visitor.load().sides == first.sides
    visitor.answer({"answer": "right"})
    sql = "SELECT answer, undone FROM answers WHERE stage = 'tradeoff' ORDER BY turn"
    assert query(site.database, sql) == [('"left"', 1), ('"right"', 0)]


def test_back_leads_from_dead_to_the_first_form_and_fills_it_in(site):
    visitor = site.visit().go_to("health")
    visitor.answer({"q-pd": "4"})
    visitor.go_to("dead")
    while 'name="back"' in visitor.screen.html:
        visitor.post({"back": 1})
        visitor.load()
    assert visitor.screen.stage == "health"
    assert re.search(r'name="q-pd" value="4"\s+checked', visitor.screen.html)
    assert visitor.post({"back": 1})[0] == 400
    visitor.go_to("finished")


def test_choices_are_final_once_the_weights_were_seen(site):
    visitor = site.visit().go_to("ranking")
    assert visitor.post({"back": 1})[0] == 400
    visitor.go_to("finished")
    turns = len(visitor.acknowledged)
    for form in ({"back": 1}, {"answer": "left"}):
        site.send("POST", visitor.path, {"turn": turns, **form})
    assert visitor.load().stage == "finished"
    assert stored_answers(site.database, visitor.path) == visitor.acknowledged


def test_each_type_of_question_is_stored_as_its_value(open_site):
    site = open_site({"design": {"budget": 1}, "demographics": QUESTIONS, "feedback": []})
    visitor = site.visit().go_to("demographics")
    visitor.answer(
        {"q-age": " 41 ", "q-pets": ["3", "1"], "q-turn": "", "q-job": "a\r\nb\0 \U0001f600"}
    )
    assert last_answer(site) == {
        "age": 41,
        "pets": ["Cat", "Fish"],
        "turn": None,
        "job": "a\nb \U0001f600",
    }
    assert visitor.screen.stage == "finished"


@pytest.mark.parametrize(
    ("field", "sent", "message"),
    [
        ("age", "", "Please answer"),
        *(("age", text, "whole number") for text in ("17", "111", "4.5e-1", "old", "nan", "inf")),
        ("pets", "4", "options shown"),
        ("turn", ["1", "2"], "options shown"),
        ("job", "x" * 2001, "shorten"),
    ],
)
def test_a_rejected_form_names_the_question_and_keeps_the_rest(open_site, field, sent, message):
    site = open_site({"design": {"budget": 1}, "demographics": QUESTIONS})
    visitor = site.visit(Person(1, dead=-1)).go_to("demographics")
    form = {"q-age": "33", "q-job": "Baker", f"q-{field}": sent}
    status, _, html = visitor.post(form)
    assert status == 422 and Screen(html).turn == visitor.screen.turn
    assert re.search(rf'id="error-q-{field}">[^<]*{message}', html)
    assert 'value="33"' in html or ">Baker</textarea>" in html
    assert stored_answers(site.database, visitor.path) == visitor.acknowledged


def test_text_from_the_study_and_the_respondent_stays_text(open_site):
    markup = "</textarea><b x='1'>{{ 7*7 }}\"; --"
    study = {
        "wording": {"title": markup, "consent": markup},
        "dimensions": {"mo": {"label": markup, "levels": [f"{markup}{n}" for n in range(5)]}},
        "design": {"budget": 2},
        "demographics": [{"name": "job", "question": markup, "type": "text"}],
    }
    site = open_site(study)
    visitor = site.visit()
    pages = [visitor.screen.html]
    while visitor.screen.stage != "feedback":
        pages.append(visitor.answer({"q-job": markup}).html)
    assert last_answer(site) == {"job": markup}
    visitor.post({"back": 1})
    pages.append(visitor.load().html)
    assert all("<b x" not in html and "&lt;b x" in html and "{{ 7*7 }}" in html for html in pages)


@pytest.mark.parametrize(
    ("sent", "expected"),
    [("3.25", 3.25), ("", 10), ("99", 10), ("-1", 10), ("nan", 10), ("inf", 10), ("soon", 10)],
)
def test_the_time_is_the_browsers_unless_that_is_absent_or_impossible(site, sent, expected):
    visitor = site.visit().go_to("tradeoff")
    visitor.answer({"seconds": sent})
    reply = site.store.replies(1)[-1]
    assert (reply.seconds, reply.server_seconds) == (expected, 10)
