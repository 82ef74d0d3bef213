import csv
import random

import pytest
from click.testing import CliRunner

from qolfast._cli import main
from tests.web.survey.in_process import Site


@pytest.fixture(autouse=True)
def same_allocation():
    """What a respondent is shown can matter: Japan's HUI3 puts cognition 3 above cognition 2."""
    random.seed(1)


@pytest.fixture
def database(tmp_path):
    return tmp_path / "survey.sqlite"


@pytest.fixture
def open_site(database):
    """Serve a study, or with `stored=True` the one already in the database."""
    sites = []

    def start(study=None, *, stored=False, **options):
        sites.append(Site(database, None if stored else study or {}, **options))
        return sites[-1]

    yield start
    for site in sites:
        site.store.close()


@pytest.fixture
def site(open_site):
    return open_site({"design": {"budget": 6}})


@pytest.fixture
def survey(tmp_path, monkeypatch):
    """Run `qolfast survey ...` in the folder of the database."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, exit_code=0):
        result = CliRunner().invoke(main, ["survey", *map(str, arguments)], catch_exceptions=False)
        assert result.exit_code == exit_code, result.output
        return result

    return run


@pytest.fixture
def exported(tmp_path):
    def rows(name):
        with open(tmp_path / "survey-export" / name, encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    return rows
