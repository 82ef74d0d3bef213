"""The protocols of the methods other than PAPRIKA, and the tables that they export."""

import re
import shlex
import tomllib
from collections import Counter
from itertools import groupby

import pytest
from hypothesis import given
from hypothesis import strategies as st

import qolfast as qf
from qolfast._web.survey.methods import METHODS, time_search
from qolfast._web.survey.study import cautions, load, parse
from qolfast.exceptions import StudyFileError
from tests.web.survey.stored import query
from tests.web.survey.valuers import SMALL, Anchorer, small, valuer
from tests.web.survey.visitors import Screen

ANSWERS = {"A": "left", "B": "right", "=": "equal"}


def trade(answer):
    """The offers made to `answer(value of life A)`, as values, and the value found."""
    search, asked = time_search.search("tto", {}, 0, time_search.OPENING), []
    try:
        page = next(search)
        while True:
            assert 0 <= page.shown["years"] <= 10 and len(asked) < 90
            asked.append(page.shown["years"] - 10 * page.shown["lead_time"])
            page = search.send(ANSWERS[answer(asked[-1])])
    except StopIteration as end:
        years, lead_time = end.value
        return asked, years - 10 * lead_time


def interview(visitor):
    screens = [visitor.screen]
    while screens[-1].stage != "finished":
        screens.append(visitor.answer())
    return screens


@pytest.mark.parametrize(
    ("answers", "offers"),
    [
        ("ABBBA=", [10, 0, 5, 6, 7, 6.5]),
        ("ABAA=", [10, 0, 5, 4, 3]),
        ("AAAAB=", [10, 0, 0, -5, -6, -5.5]),
        ("AAB=", [10, 0, 0, 0.5]),
        ("AAAAAAAAA", [10, 0, 0, -5, -6, -7, -8, -9, -10]),
        ("B", [10]),
    ],
)
def test_the_time_trade_off_steps_by_years_and_then_half_years(answers, offers):
    script = iter(answers)
    assert trade(lambda _: next(script)) == (offers, offers[-1])


@pytest.mark.parametrize("halves", range(-20, 21))
def test_every_half_year_can_be_reached(halves):
    truth = halves / 2
    assert trade(lambda a: "=" if a == truth else "AB"[a < truth])[1] == truth


@given(st.floats(-10, 10))
def test_somebody_who_never_says_equal_ends_within_half_a_year(truth):
    assert abs(trade(lambda a: "AB"[a < truth])[1] - truth) <= 0.5


@given(st.randoms(use_true_random=False))
def test_any_answers_end_the_search_on_an_offer_that_was_made(random):
    asked, found = trade(lambda _: random.choice("AB"))
    assert found == asked[-1]


@pytest.mark.parametrize(
    ("method", "stages"),
    [
        (
            "tto-dce",
            "health vas demographics instructions example lead_time_instructions example "
            "practice_instructions practice tto_instructions tto review dce_instructions dce",
        ),
        ("lottery", "instructions rating gamble_instructions gamble demographics health vas"),
        ("vas-sg", "health vas instructions anchor rating gamble_instructions gamble demographics"),
        ("vas15d", "demographics instructions top bottom level worst vas health"),
    ],
)
def test_an_interview_follows_the_papers_order(open_site, method, stages):
    screens = interview(open_site(small(method)).visit(valuer(method)))
    found = [stage for stage, _ in groupby(screen.stage for screen in screens)]
    assert found == ["consent", *stages.split(), "feedback", "finished"]
    progress = [screen.progress for screen in screens]
    assert progress == sorted(progress)
    assert not any(re.search(r"EQ-?VT|\{n\}|None", screen.html) for screen in screens)


@pytest.mark.slow
@pytest.mark.parametrize("method", SMALL)
def test_back_undoes_every_task_and_leaves_the_same_rows(open_site, survey, exported, method):
    site = open_site(small(method))
    visitor = site.visit(valuer(method, noise=0))
    forward = []
    while visitor.screen.stage != "feedback":
        forward.append(visitor.screen)
        visitor.answer()
    name = {"tto-dce": "tto.csv", "lottery": "lottery.csv"}.get(method, "ratings.csv")
    survey("export")
    before = exported(name)
    for earlier in forward[:0:-1]:
        screen = visitor.go_back()
        assert (screen.stage, screen.sides, screen.amounts) == (
            earlier.stage,
            earlier.sides,
            earlier.amounts,
        )
    assert "Nothing to fit" in survey("export").stderr
    visitor.go_to("finished")
    survey("export")
    assert exported(name) == before


def test_trades_and_choices_are_exported_as_given(open_site, survey, exported):
    site = open_site({**small("tto-dce"), "interviewers": ["Ana"]})
    person = valuer("tto-dce", noise=0)
    visitor = site.visit(person, "/?interviewer=Ana").go_to("review")
    ranked = list(visitor.screen.sides.values())
    assert ranked == sorted(ranked, key=person.true, reverse=True) and len(ranked) == 3
    visitor.answer({"q-misplaced": [3]})
    sides = visitor.go_to("dce").screen.sides
    assert visitor.post({"answer": "equal"})[0] == 400
    visitor.answer({"answer": "right"})
    site.visit(person, "/?interviewer=Ana").go_to("review")
    printed = survey("export", "-o", "survey-export").stdout

    assert "2 started, 0 finished, 1 kept" in printed and "--interviews" in printed
    for row in exported("tto.csv"):
        assert float(row["value"]) == round(qf.score(row["state"], "eq5d5l-dk") * 20) / 20
        assert row["flagged"] == row["lead_time"] == str(row["state"] == "55555")
    a, b = ("".join(map(str, sides[side].values())) for side in ("left", "right"))
    assert exported("dce.csv") == [{"respondent": "1", "state_a": a, "state_b": b, "choice": "B"}]
    asked = sum(r["stage"] == "tto" for r in exported("answers.csv") if r["respondent"] == "1")
    (row,) = exported("interviews.csv")
    assert (row["interviewer"], float(row["task_seconds"])) == ("Ana", 10 * asked)


def test_time_trade_off_alone_names_a_fit_without_choices(open_site, survey):
    open_site(small("tto-dce", pairs=[], practice=[])).visit(valuer("tto-dce")).go_to("finished")
    command = shlex.split(survey("export", "-o", "my results").stdout.partition("qolfast fit")[2])
    assert command[:2] == ["tobit", "my results/tto.csv"]


@pytest.mark.parametrize("task", ["ple", "sg"])
def test_a_lottery_finds_each_states_utility(open_site, survey, exported, task):
    site = open_site(small("lottery", task=task, states=[["111131", "434545", "645655"]]))
    visitor = site.visit(valuer("lottery", noise=0)).go_to("gamble")
    other = {"full": 50, "ill": 50} if task == "ple" else {"ill": 100}
    assert visitor.screen.amounts == {"left": {"full": 50, "dead": 50}, "right": other}
    assert visitor.screen.html.count("z") >= 200  # a figure for each of 100 people, twice
    visitor.go_to("finished")
    assert f"--method {task}" in survey("export").stdout
    for row in exported("lottery.csv"):
        true = qf.score(row["state"], "sf6d-es")
        assert float(row["value"]) == pytest.approx(max(true, -(task == "ple")), abs=0.0101)
        assert int(row["vas"]) == round(50 * (1 + true))


@pytest.mark.parametrize(
    ("dead", "low", "other", "utility"),
    [(0.3, "pits", "dead", 0.3), (-0.25, "dead", "pits", 0.2), (0, "pits", "dead", 0)],
)
def test_the_lower_anchor_is_the_respondents_own(
    open_site, survey, exported, dead, low, other, utility
):
    visitor = open_site(small("vas-sg")).visit(Anchorer(1, "hui3-ca", dead, noise=0))
    assert set(visitor.go_to("gamble").screen.amounts["left"]) == {"full", low}
    visitor.go_to("finished")
    survey("export")
    rows = {row["state"]: row for row in exported("ratings.csv")}
    assert (rows[low]["vas"], rows[low]["sg"]) == ("0", "")
    assert float(rows[other]["sg"]) == utility
    assert int(rows[other]["vas"]) == round(100 * utility**1.25)
    assert {state for state, row in rows.items() if row["sg"]} == {"21111113", "21111235", other}


def test_a_direct_survey_gambles_for_every_state_and_rates_none_twice(open_site, survey, exported):
    study = small("vas-sg", direct=True, states=[["12121111", "21111113"]])
    open_site(study).visit(valuer("vas-sg")).go_to("finished")
    assert "--direct survey-export/ratings.csv" in survey("export").stdout
    gambled = [row["state"] for row in exported("ratings.csv") if row["sg"]]
    assert sorted(gambled) == ["12121111", "21111113", "21111235", "dead"]


def test_a_rating_page_says_what_is_wrong_and_keeps_the_rest(open_site):
    visitor = open_site(small("vas15d")).visit(valuer("vas15d")).go_to("top")
    halves = dict.fromkeys(visitor.screen.inputs, 50)
    for sent, message in (("60", "give 100 to the most"), ("", "Please answer"), ("101", "range")):
        status, _, html = visitor.post({**halves, "q-vision": sent})
        assert status == 422 and Screen(html).turn == visitor.screen.turn
        assert re.search(f'id="error-q-vision">[^<]*{message}', html)
        assert html.count('value="50"') == 14
    assert "lasts one year" in visitor.screen.html
    assert visitor.go_to("worst").post({"q-worst": 0, "q-dead": 100})[0] == 422


def test_the_15d_samples_are_the_papers(open_site, survey, exported):
    site = open_site({"method": "vas15d"})
    for seed in range(5):
        site.visit(valuer("vas15d", seed)).go_to("finished")
    survey("export")
    tasks = {}
    for row in exported("ratings.csv"):
        tasks.setdefault(row["sample"], Counter())[row["task"], row["duration"]] += 1
    own = {("own", "unspecified"): 1}
    assert tasks == {
        "1": {("top", "unspecified"): 15, ("level", "unspecified"): 90, **own},
        "2": {("top", "unspecified"): 15, ("level", "one month"): 90, **own},
        "3": {("bottom", "unspecified"): 15, ("level", "one year"): 90, **own},
        "4": {("bottom", "one year"): 15, ("level", "one year"): 90, **own},
        "5": {("worst", "unspecified"): 1, ("dead", "unspecified"): 1, **own},
    }


def test_answers_that_the_design_cannot_have_asked_are_not_exported(open_site, survey, database):
    open_site(small("lottery")).visit(valuer("lottery")).go_to("finished")
    query(database, "UPDATE answers SET shown = replace(shown, ':50}', ':51}')")
    assert "respondent 1 do not follow" in survey("export", exit_code=1).output


def test_an_export_keeps_the_fit_and_refuses_paprikas_options(
    open_site, survey, exported, tmp_path
):
    site = open_site(small("lottery"))
    for seed in (1, 2):
        site.visit(valuer("lottery", seed)).go_to("finished")
    survey("export")
    (tmp_path / "survey-export/value-set.toml").write_text("fitted")
    assert "1 kept" in survey("export", "--invalid", 1).stdout
    assert {row["respondent"] for row in exported("lottery.csv")} == {"2"}
    assert (tmp_path / "survey-export/value-set.toml").read_text() == "fitted"
    assert "is for PAPRIKA" in survey("export", "--min-seconds", 3, exit_code=2).output


@pytest.mark.slow
def test_the_starter_for_time_trade_off_has_the_papers_shape(survey, tmp_path):
    survey("init", "--method", "tto-dce")
    design = load(tmp_path / "study.toml").document["design"]
    assert [len(block) for block in design["states"]] == [10] * 10
    assert len({state for block in design["states"] for state in block}) == 86
    for block in design["states"]:
        assert "55555" in block and any(sum(map(int, state)) == 6 for state in block)
    assert [len(block) for block in design["pairs"]] == [7] * 28
    assert len(design["practice"]) == 3
    assert cautions(load(tmp_path / "study.toml")) == []


def test_the_starter_takes_a_design_from_a_table(survey, tmp_path):
    (tmp_path / "own.csv").write_text("Block,State\nb,111131\na,645655\nb,222332\n")
    survey("init", "--method", "lottery", "--states", "own.csv")
    blocks = load(tmp_path / "study.toml").document["design"]["states"]
    assert sorted(blocks) == [["111131", "222332"], ["645655"]]
    assert "no states to give" in survey("init", "b", "--states", "own.csv", exit_code=2).output
    wrong = survey("init", "c", "--method", "vas-sg", "--states", "own.csv", exit_code=1)
    assert "line 2" in wrong.output and not (tmp_path / "c").exists()


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (small("lottery"), "cannot estimate every level"),
        (small("tto-dce"), "cannot estimate every level"),
        (small("vas15d", samples=[{"top": "one year"}]), "no task level"),
        ({"method": "vas15d", "translations": {"da": {}}}, "da lacks dimensions.mobility, "),
    ],
)
def test_a_study_that_cannot_give_a_value_set_is_warned_of(study, message):
    (caution,) = cautions(parse({"format": 2, **study}))
    assert message in caution


def test_the_command_line_offers_every_method(survey):
    assert "|".join(METHODS) in survey("init", "--help").stdout


@pytest.mark.parametrize(
    ("method", "text", "message"),
    [
        ("tto", "", "'tto' is not one of 'paprika', 'tto-dce'"),
        ("lottery", "", "design.states: missing; `qolfast survey init"),
        ("lottery", "design.states = [111131]", "block 1 is not a list"),
        ("lottery", "design.states = [[11113]]", "11113 is not a state of sf6d"),
        ("lottery", "design.states = [['151131']]", "from 111111 to 645655"),
        ("lottery", "design.states = [['']]", "'' is not a state"),
        ("lottery", "design.states = [[111111]]", "is full health"),
        ("lottery", "design.states = [[111131, '111131']]", "111131 is there twice"),
        ("lottery", "design.budget = 3", "unknown key 'budget'"),
        ("tto-dce", "design = {states = [[55555]], pairs = [[[12345]]]}", "not a pair"),
        ("vas-sg", "design.markers = [66566565]", "not the worst"),
        ("vas-sg", "design = {markers = [21111113], dimensions = 9}", "hui3 has only 8"),
        ("vas15d", "instrument = 'hui3'", "values the 15d, not hui3"),
        ("vas15d", "design.samples = [{top = 'a week'}]", "'a week' is not one of"),
        ("vas15d", "design.samples = []", "it has no task"),
        ("lottery", "design.states = [[111131]]\nwording.chance_n = 'Some'", "needs {n}"),
    ],
)
def test_a_mistake_in_a_design_is_named(method, text, message):
    with pytest.raises(StudyFileError, match=re.escape(message)):
        parse(tomllib.loads(f"format = 2\nmethod = '{method}'\n{text}"))
