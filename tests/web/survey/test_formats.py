"""Stored studies open for ever. The files in format1/ and format2/ are never regenerated."""

import csv
import shutil
import tomllib
from pathlib import Path

import pytest

from qolfast._web.survey.store import Store
from qolfast._web.survey.study import load, parse
from tests.web.survey.stored import query
from tests.web.survey.valuers import SMALL, valuer

HERE = Path(__file__).parent
FIRST = [HERE / "format1/survey.sqlite", HERE.parents[2] / "docs/examples/survey.sqlite"]
TABLES = ("keys", "studies", "invitations", "respondents", "answers")


def contents(database):
    return [query(database, f"SELECT * FROM {table}") for table in TABLES]


@pytest.mark.parametrize("frozen", FIRST)
def test_format_1_is_read_untouched_and_migrates_whole(survey, database, tmp_path, frozen):
    def exported():
        survey("export")
        return {path.name: path.read_bytes() for path in tmp_path.glob("survey-export/*")}

    shutil.copy(frozen, database)
    files, shown = exported(), survey("status").stdout
    assert database.read_bytes() == frozen.read_bytes()
    rows = contents(database)
    assert query(database, "PRAGMA user_version") == [(1,)]
    Store(database, migrate=True).close()
    assert query(database, "PRAGMA user_version") == [(2,)]
    assert (contents(database), exported(), survey("status").stdout) == (rows, files, shown)
    survey("erase", 1)
    assert exported()["respondents.csv"].count(b"\n") == files["respondents.csv"].count(b"\n") - 1


def test_a_migration_that_fails_changes_nothing(survey, database):
    shutil.copy(FIRST[0], database)
    query(database, "CREATE TABLE erased (mine)")
    survey("invite", 1, exit_code=1)
    assert query(database, "PRAGMA user_version") == [(1,)]
    assert query(database, "SELECT name FROM sqlite_master WHERE name = 'fieldwork'") == []


def test_a_study_file_of_format_1_keeps_every_setting_and_its_database(database):
    path = HERE / "format1/study.toml"
    given, study = tomllib.loads(path.read_text(encoding="utf-8")), load(path)
    assert (study.document["format"], study.method.name) == (2, "paprika")
    for key in ("language", "demographics", "feedback"):
        assert study.document[key] == given[key]
    for key in ("wording", "dimensions"):
        assert study.document[key].items() >= given[key].items()
    shutil.copy(FIRST[0], database)
    with Store(database, create=True) as store:
        store.adopt(study)
        assert store.latest_revision() == 1


def test_format_1_may_use_the_names_of_newer_columns():
    asked = [{"name": name, "question": "?", "type": "text"} for name in ("language", "panel_id")]
    assert len(parse({"format": 1, "feedback": asked}).forms["feedback"]) == 2


@pytest.mark.parametrize("method", SMALL)
def test_format_2_exports_and_resumes(open_site, survey, exported, database, method):
    frozen = HERE / "format2" / method
    shutil.copy(frozen / "survey.sqlite", database)
    assert "2 started, 1 finished, 1 kept" in survey("export").stdout
    for path in frozen.glob("*.csv"):
        with path.open(encoding="utf-8-sig", newline="") as file:
            for old, new in zip(csv.DictReader(file), exported(path.name), strict=True):
                assert old.items() <= new.items()
    site = open_site(stored=True)
    assert load(frozen / "study.toml") == site.store.study(1)
    ((token,),) = query(database, "SELECT token FROM respondents WHERE id = 2")
    visitor = site.visit(valuer(method, 2), f"/r/{token}").go_to("finished")
    assert visitor.returned_to == "http://127.0.0.1:9/complete?pid=p2"
