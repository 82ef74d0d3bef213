"""Panels, screening, quotas, blocks, interviewers, languages, and `survey status`."""

import re
import threading
import tomllib
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

from qolfast._web.survey import flow
from qolfast._web.survey.status import status
from qolfast._web.survey.store import Store
from qolfast._web.survey.study import load, parse, untranslated
from qolfast.exceptions import StudyFileError
from tests.web.survey.stored import query
from tests.web.survey.valuers import PANEL, small, valuer
from tests.web.survey.visitors import Person

SHORT = {"design": {"budget": 1, "repeats": 0}}
AGE = {"name": "age", "question": "Age?", "type": "number", "min": 0, "max": 120}
SEX = {"name": "sex", "question": "Sex?", "type": "choice", "options": ["Female", "Male"]}
SCREENED = {
    "screening": [{**AGE, "accept": {"min": 18}}, SEX],
    "quotas": [
        {"name": "young women", "where": {"age": {"max": 34}, "sex": "Female"}, "limit": 1},
        {"name": "all", "limit": 3},
    ],
}
DANISH = {
    "wording": {"title": "Hvad betyder mest?", "language_name": "Dansk", "failed": "Fejl."},
    "dimensions": {"mo": {"label": "Gang", "levels": list("abcde")}},
    "questions": {"sex": {"question": "Køn?", "options": ["Kvinde", "Mand"]}},
}


def screened(site, age, sex=1, path="/", person=None):
    visitor = site.visit(person or Person(1, dead=-1), path).go_to("screening")
    visitor.answer({"q-age": age, "q-sex": sex})
    return visitor


def test_screening_and_quotas_come_first_and_each_ending_returns_to_the_panel(
    open_site, survey, exported
):
    site = open_site({**SHORT, **SCREENED, **PANEL})
    people = [(17, 1), (18, 1), (34, 1), (35, 1), (20, 2), (50, 2)]
    visitors = [screened(site, *who, f"/?pid={n}") for n, who in enumerate(people)]
    stages = [visitor.screen.stage for visitor in visitors]
    assert stages == ["screened_out", "health", "over_quota", "health", "health", "over_quota"]
    assert [visitor.post({"back": 1})[0] for visitor in visitors[:2]] == [400, 400]
    visitors[1].go_to("finished")
    assert [visitor.returned_to for visitor in visitors[:4]] == [
        "http://127.0.0.1:9/screened_out?pid=0",
        "http://127.0.0.1:9/complete?pid=1",
        "http://127.0.0.1:9/over_quota?pid=2",
        None,
    ]
    assert 'href="http://127.0.0.1:9/complete?pid=1"' in visitors[1].screen.html
    survey("export")
    rows = exported("respondents.csv")
    assert [(row["panel_id"], row["age"]) for row in rows[:2]] == [("0", "17"), ("1", "18")]
    assert [row["respondent"] for row in exported("quality.csv")] == ["2", "4", "5"]


def test_a_panel_id_takes_part_once(open_site):
    site = open_site({**SHORT, **PANEL})
    first, second = site.visit(path="/?pid=a"), site.visit(path="/?pid=a")
    assert query(site.database, "SELECT * FROM fieldwork") == []
    first.answer()
    refused = [second.post({"answer": "agree"}), site.send("GET", "/?pid=+a")]
    assert all(code == 403 and "used already" in html for code, _, html in refused)
    assert not any(first.path[3:39] in html for _, _, html in refused)
    assert site.visit(path=first.path).screen.stage == "health"
    for path in ("/", "/?pid=", "/?PID=b", "/?pid=a%0Ab", "/?pid=" + "b" * 257):
        assert "lacks your panel id" in site.send("GET", path)[2]
    assert query(site.database, "SELECT panel_id FROM fieldwork") == [("a",)]


def test_a_study_may_let_an_id_resume_and_others_in(open_site):
    site = open_site({**SHORT, "panel": {**PANEL["panel"], "resume": True, "required": False}})
    site.visit(path="/?pid=a").go_to("vas")
    assert site.visit(path="/?pid=a").screen.stage == "vas"
    assert site.visit(Person(1, dead=-1)).go_to("finished").returned_to is None


def test_only_the_study_file_sets_where_a_respondent_is_sent(open_site):
    site = open_site({**SHORT, **SCREENED, **PANEL})
    visitor = screened(site, 5, path="/?pid=a%26b%3D/%23%C3%A9&screened_out=http://127.0.0.1:8/")
    assert visitor.returned_to == "http://127.0.0.1:9/screened_out?pid=a%26b%3D%2F%23%C3%A9"
    declining = re.search(r'href="\.\.(/declined[^"]*)', site.visit(path="/?pid=c").screen.html)[1]
    assert site.send("GET", declining)[1]["Location"] == "http://127.0.0.1:9/screened_out?pid=c"


@pytest.mark.parametrize(
    ("study", "paths", "admitted"),
    [
        ({"quotas": [{"limit": 2}]}, ["/"] * 6, 2),
        (PANEL, ["/?pid=same"] * 6, 1),
    ],
)
def test_of_newcomers_that_race_no_more_get_in_than_may(
    open_site, monkeypatch, study, paths, admitted
):
    site = open_site({**SHORT, **study})
    links = [site.visit(path=path).path for path in paths]
    barrier, next_page = threading.Barrier(6, timeout=60), flow.next_page

    def together(*arguments):
        barrier.wait()
        return next_page(*arguments)

    def consent(link):
        client = site.client.application.test_client()
        return client.post(link, data={"turn": 0, "answer": "agree"}).status_code

    monkeypatch.setattr(flow, "next_page", together)
    with ThreadPoolExecutor(6) as pool:
        assert set(pool.map(consent, links)) <= {303, 403}
    inside = "SELECT count(*) FROM respondents WHERE stage = 'health'"
    assert query(site.database, inside) == [(admitted,)]


def test_a_place_is_freed_by_dropping_out_or_withdrawing_but_not_by_finishing(open_site):
    site = open_site({**SHORT, **SCREENED, "idle_minutes": 30})
    screened(site, 20)
    assert screened(site, 20).screen.stage == "over_quota"
    site.now += 1800
    screened(site, 20).post({"withdraw": 1})
    screened(site, 20).go_to("feedback")
    site.now += 1800
    assert screened(site, 20).screen.stage == "over_quota"


@pytest.mark.parametrize("back", [False, True])
def test_a_drop_out_who_returns_gets_their_place_only_if_it_is_free(open_site, survey, back):
    site = open_site({**SHORT, **SCREENED, **PANEL, "idle_minutes": 30})

    def come_back(visitor):
        site.now += 1801
        return lambda: visitor.post({"back": 1}) if back else visitor.answer()

    first = screened(site, 20, path="/?pid=first").go_to("vas")
    come_back(first)()
    assert screened(site, 20, path="/?pid=late").screen.stage == "over_quota"
    returning = come_back(first := site.visit(Person(1), first.path))
    second = screened(site, 20, path="/?pid=second")
    returning()
    assert site.visit(path=first.path).screen.stage == "over_quota"
    assert back or first.returned_to == "http://127.0.0.1:9/over_quota?pid=first"
    second.go_to("finished")
    assert "1 finished" in survey("export").stdout


def test_a_quota_added_later_counts_those_already_in(open_site):
    screened(open_site({**SHORT, "screening": [AGE, SEX]}), 20)
    assert screened(open_site({**SHORT, **SCREENED}), 30).screen.stage == "over_quota"


def test_blocks_are_dealt_evenly_and_a_drop_outs_block_is_dealt_again(open_site, survey, exported):
    site = open_site({**small("tto-dce"), **SCREENED, "quotas": []})
    for n in range(12):
        screened(site, 10 + 30 * (n % 2))
    survey("export")
    rows = [row for row in exported("respondents.csv") if row["stage"] == "health"]
    assert Counter(row["states_block"] for row in rows) == {"1": 3, "2": 3}
    assert Counter(row["pairs_block"] for row in rows) == {"1": 2, "2": 2, "3": 2}

    query(site.database, """UPDATE respondents SET asked_at = 0 WHERE id IN (SELECT respondent
        FROM fieldwork WHERE json_extract(plan, '$.blocks.states') = 2)""")  # fmt: skip
    for _ in range(3):
        screened(site, 40)
    survey("export")
    assert [row["states_block"] for row in exported("respondents.csv")[-3:]] == ["2"] * 3


def test_order_and_sides_are_random(open_site):
    site = open_site(small("tto-dce", states=[["11112", "55555"]], pairs=[[["12345", "54321"]]]))
    for _ in range(30):
        site.visit().answer()
    for path in ("$.states[0]", "$.pairs[0][0]"):
        assert (
            len(set(query(site.database, "SELECT json_extract(plan, ?) FROM fieldwork", path))) == 2
        )


def test_the_interviewer_comes_from_the_link_or_is_asked_for(open_site, survey, exported):
    site = open_site({**SHORT, "interviewers": ["Ana", "Bjørn"]})
    site.visit(path="/?interviewer=Bj%C3%B8rn").answer()
    for path in ("/", "/?interviewer=nobody"):
        visitor = site.visit(path=path)
        assert visitor.post({"answer": "agree"})[0] == 422
        visitor.answer({"q-interviewer": 1})
    survey("export")
    assert [row["interviewer"] for row in exported("respondents.csv")] == ["Bjørn", "Ana", "Ana"]


def test_a_respondent_keeps_their_language_and_the_export_has_one(open_site, survey, exported):
    site = open_site({**SHORT, **SCREENED, **PANEL, "translations": {"da": DANISH}})
    consent = site.visit(path="/?pid=a")
    link = re.search(r'href="([^"]+)" lang="da">Dansk', consent.screen.html)[1]
    visitor = site.visit(path="/r/" + link.replace("&amp;", "&"))
    assert '<html lang="da">' in visitor.screen.html and "Hvad betyder" in visitor.screen.html
    assert "Kvinde" in visitor.answer().html
    visitor.path = visitor.path.replace("lang=da", "lang=en")
    assert "Gang" in visitor.answer({"q-age": 20}).html
    assert "Fejl." in visitor.post({"turn": 99})[2]
    assert screened(site, 20, path="/?pid=b").screen.stage == "over_quota"
    survey("export")
    found = [(row["panel_id"], row["language"], row["sex"]) for row in exported("respondents.csv")]
    assert found == [("a", "da", "Female"), ("b", "en", "Female")]
    for asked, chosen in (("da-DK,da;q=0.9,en;q=0.5", "da"), ("da,en;q=0.5", "da"), ("fr", "en")):
        sent = site.client.get("/?pid=c", headers={"Accept-Language": asked})
        assert sent.location.endswith(f"lang={chosen}")


def test_gaps_in_a_translation_are_found_and_the_starter_leaves_none(survey, tmp_path):
    gaps = untranslated(parse({"format": 2, **SCREENED, "translations": {"da": DANISH}}))["da"]
    assert {"dimensions.sc", "questions.age", "wording.agree"} <= set(gaps)
    assert not {"dimensions.mo", "questions.sex", "wording.title"} & set(gaps)
    survey("init", "--method", "vas15d", "--translate", "da,pt-BR")
    study = load(tmp_path / "study.toml")
    assert list(study.languages) == ["en", "da", "pt-BR"] and untranslated(study) == {}


def test_the_starters_commented_settings_are_valid(survey, tmp_path):
    survey("init")
    text = (tmp_path / "study.toml").read_text(encoding="utf-8")
    text = re.sub(r"(?m)^# (\[.*\]|\w+ = .*)$", r"\1", text)
    rules = parse(tomllib.loads(text)).fieldwork
    assert rules.interviewers and rules.panel and rules.accepted and rules.quotas


@pytest.mark.slow
def test_status_counts_progress_drop_out_and_flags_by_interviewer(open_site, survey):
    study = small("tto-dce", practice=[], states=[["55555"]])
    site = open_site(
        {**study, **SCREENED, "quotas": [{"limit": 9}], "interviewers": ["Ana", "Ben"]}
    )

    def start(name, age=40):
        return screened(site, age, path=f"/?interviewer={name}", person=valuer("tto-dce", noise=0))

    start("Ana").go_to("tto")
    for name, pace in [("Ana", 70), *[("Ben", 1)] * 4]:
        site.pace = pace
        start(name).go_to("finished")
    start("Ana", age=3)
    start("Ana").post({"withdraw": 1})
    site.now += 3600
    start("Ben")
    progress, quotas, blocks, drop_out, quality = status(site.store, site.now).values()
    assert progress["respondents"].to_dict() == {
        "started": 9,
        "finished": 5,
        "in progress": 1,
        "dropped out": 1,
        "screened out": 1,
        "over quota": 0,
        "withdrawn": 1,
        "erased": 0,
    }
    assert quotas.to_numpy().tolist() == [[6, 9]]
    assert blocks.loc["states"].tolist() == [1, 6, 6]
    assert drop_out.loc["tto"].tolist() == [1, "14%"]
    rows = ["interviews", "dropped out", "short_tasks", "mean share_below_0", "verdict"]
    assert quality.loc[rows, "Ana"].tolist() == [2, 1, 0, "1.00", ""]
    assert quality.loc[rows, "Ben"].tolist() == [5, 0, 4, "1.00", "retrain"]
    printed = survey("status").stdout
    assert "retrain" in printed and "erase --withdrawn" in printed


@pytest.mark.parametrize(
    ("method", "stage", "flag"),
    [
        ("lottery", "rating", "inconsistent_vas"),
        ("vas-sg", "rating", "inconsistent_vas"),
        ("vas15d", "level", "inconsistent"),
    ],
)
def test_ratings_in_the_wrong_order_are_flagged(open_site, survey, exported, method, stage, flag):
    site = open_site(small(method))
    site.visit(valuer(method, noise=0)).go_to("finished")
    visitor = site.visit(valuer(method, noise=0)).go_to(stage)
    visitor.answer({k: 100 - v for k, v in visitor.person.reply(visitor.screen).items()})
    visitor.go_to("finished")
    survey("export")
    assert [row[flag] not in ("0", "False") for row in exported("quality.csv")] == [False, True]
    assert flag in survey("status").stdout


def test_status_of_a_study_that_nobody_has_begun(site, survey):
    assert re.search(r"started +0", survey("status").stdout)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"panel": {}}, "panel.parameter: missing"),
        ({"panel": {"parameter": "lang"}}, "own links use 'lang'"),
        ({"panel": {"parameter": "p", "complete": "panel.example/done"}}, "is not an address"),
        ({"panel": {"parameter": "p", "complete": "javascript:1"}}, "is not an address"),
        ({"panel": {"parameter": "p", "complete": "https://{id}.example/"}}, "after the host"),
        ({"panel": {"parameter": "p", "complete": "https://a.example/{pid}"}}, "only {id}"),
        ({"screening": [{**SEX, "accept": ["female"]}]}, "'female' is not an option of 'sex'"),
        ({"screening": [{**AGE, "accept": [18]}]}, "is not a range"),
        ({"screening": [{**AGE, "accept": {"min": 180}}]}, "no answer to 'age'"),
        ({"quotas": [{"where": {"age": {}}, "limit": 1}]}, "no screening question is named 'age'"),
        ({"quotas": [{"limit": -1}]}, "-1 is below 0"),
        ({"interviewers": "Ana"}, "is not a list"),
        ({"interviewers": ["A"], "feedback": [{**SEX, "name": "interviewer"}]}, "is taken"),
        ({"translations": {"EN": {}}}, "has the language 'EN' already"),
        ({"translations": {"da": {"questions": {"age": {"options": ["a"]}}}}}, "1 texts, but"),
    ],
)
def test_a_mistake_in_the_fieldwork_is_named(settings, message):
    with pytest.raises(StudyFileError, match=re.escape(message)):
        parse({"format": 2, **settings})


@pytest.mark.parametrize(("kept", "clustered"), [(50, False), (51, True)])
def test_the_named_fit_clusters_once_there_are_enough_respondents(open_site, kept, clustered):
    site = open_site(small("tto-dce"))
    site.visit(valuer("tto-dce")).answer()
    with Store(site.database) as store:
        command = store.study(1).method.fit_command({"tto": "t"}, store.everything() * kept)
    assert ("--cluster" in command) == clustered
