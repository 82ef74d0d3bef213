"""The study file."""

import tomllib
from pathlib import Path

import pytest

from qolfast._web.survey.study import load, parse
from qolfast.exceptions import StudyFileError
from tests.web.survey.stored import query
from tests.web.survey.visitors import SURVEYED

QUESTION = "[[feedback]]\nquestion = 'Why?'\n"


@pytest.mark.parametrize("name", SURVEYED)
def test_the_starter_file_spells_out_the_defaults(survey, tmp_path, name):
    survey("init", "--instrument", name)
    written = load(tmp_path / "study.toml")
    assert written.document == parse({"format": 1, "instrument": name}).document
    assert "not the official text" in written.words["notice"]


@pytest.mark.parametrize(
    ("name", "form", "asked"),
    [("study-file", "demographics", ["age"]), ("fieldwork", "screening", ["age", "sex"])],
)
def test_the_example_in_the_docs_is_a_study(name, form, asked):
    page = (Path(__file__).parents[3] / f"docs/survey-{name}.md").read_text(encoding="utf-8")
    study = parse(tomllib.loads(page.partition("```toml")[2].partition("```")[0]))
    assert [field.name for field in study.forms[form]] == asked


def test_the_starter_file_overwrites_nothing(survey, tmp_path):
    (tmp_path / "study.toml").write_text("mine")
    assert "exists already" in survey("init", exit_code=2).output
    assert (tmp_path / "study.toml").read_text() == "mine"


def test_the_notice_stays_until_every_dimension_has_the_researchers_words():
    levels = {"levels": ["good", "middling", "bad"]}
    dimensions = dict.fromkeys(("mo", "sc", "ua", "pd"), levels)
    study = {"format": 1, "instrument": "EQ-5D-3L", "dimensions": dimensions}
    assert "not the official text" in parse(study).words["notice"]
    dimensions["ad"] = levels
    assert parse(study).words["notice"] == ""
    assert parse({**study, "wording": {"notice": "© Us"}}).words["notice"] == "© Us"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_from_a_windows_editor_is_read(tmp_path, encoding):
    path = tmp_path / "study.toml"
    path.write_bytes('format = 1\r\n[wording]\r\ntitle = "Santé"\r\n'.encode(encoding))
    assert load(path).words["title"] == "Santé"


def test_a_legacy_code_page_is_not_guessed(tmp_path):
    path = tmp_path / "study.toml"
    path.write_bytes('format = 1\n[wording]\ntitle = "Santé"\n'.encode("cp1252"))
    with pytest.raises(StudyFileError, match="line 3 is not UTF-8"):
        load(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "`format = 2` is missing"),
        ("format = 3\nnew = true", "format 3 and this qolfast reads up to 2"),
        ("format = 1\nmethod = 'lottery'", "method: this needs `format = 2`"),
        ("format = '1'", "format: '1' is not a whole number"),
        ("format = 1\nlanguage = English", "line 2"),
    ],
)
def test_an_unreadable_file_is_refused_before_a_database_is_made(survey, database, text, message):
    database.with_name("study.toml").write_text(text)
    output = survey("serve", "study.toml", exit_code=1).output
    assert "study.toml: " in output and message in output
    assert not database.exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("instrument = 'eq6d'", "instrument: unknown instrument 'eq6d'"),
        ("instrument = {name = 'x', dimensions = {a = 3, b = 12}}", "'b' has 12 levels"),
        ("instrument = {name = 'x', dimensions = {a = 3, vas = 3}}", "'vas' is taken"),
        ("instrument = 'icecapo'", "needs an instrument whose level 1 is best"),
        ("language = 'in English'", "not a language tag"),
        ("wording.titel = 'x'", "unknown key 'titel'; did you mean 'title'"),
        ("wording.agree = ' '", "wording.agree: the text is empty"),
        ("wording = 3", "wording: 3 is not a table"),
        ("design.levels = [1, 3, 7]", "design: .*7"),
        ("design.levels = [1, 3]", "design: "),
        ("design.levels = [1, '3', 5]", "design.levels of mo: '3' is not a whole number"),
        ("design.suppress = [{mo = 1, xx = 5}]", "design.suppress: unknown key 'xx'"),
        ("design.budget = -1", "design: .*budget"),
        ("design.repeats = true", "design.repeats: True is not a whole number"),
        ("dimensions.mo.levels = ['a', 'b']", "2 texts, but the dimension has 5 levels"),
        ("dimensions.mo.levels = ['a', 'b', 'c', 'c', 'd']", "'c' is there twice"),
        (QUESTION + "type = 'text'", "feedback question 1, name: missing"),
        (QUESTION + "type = 'slider'", "'slider' is not one of choice, multiple, number, text"),
        (QUESTION + "type = 'text'\nname = '=a'", "must be a letter"),
        (QUESTION + "type = 'text'\nname = 'Age'", "'Age' is taken"),
        (QUESTION + "type = 'text'\nname = 'mo'", "'mo' is taken"),
        (QUESTION + "type = 'choice'\nname = 'a'\noptions = []", "options: the list is empty"),
        (QUESTION + "type = 'number'\nname = 'a'\nmin = 2\nmax = 1", "min 2 is above max 1"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, message):
    path = tmp_path / "study.toml"
    path.write_text(f"format = 1\n{text}\n")
    with pytest.raises(StudyFileError, match=message):
        load(path)


def test_new_wording_reaches_new_respondents_only(open_site, survey, exported):
    early = open_site({"wording": {"title": "First"}}).visit().go_to("vas")
    extra = [{"name": "town", "question": "Town?", "type": "text"}]
    site = open_site({"wording": {"title": "Second"}, "demographics": extra})
    assert "First" in site.visit(path=early.path).screen.html
    assert "Second" in site.visit().go_to("finished").screen.html
    survey("export", "--by", "age")
    assert [(row["revision"], row["town"]) for row in exported("respondents.csv")] == [
        ("1", ""),
        ("2", "Fine."),
    ]
    assert load(site.database.parent / "survey-export/study-2.toml") == site.store.study(2)


def test_the_design_can_change_only_until_somebody_consents(open_site, survey, database):
    open_site({"design": {"budget": 5}})
    open_site()
    open_site().visit().go_to("health")
    assert query(database, "SELECT revision FROM studies") == [(1,), (2,)]
    database.with_name("study.toml").write_text("format = 1\ndesign.levels = [1, 5]")
    assert "under another design" in survey("serve", "study.toml", exit_code=1).output
