"""Each method from `survey init` to its value set, with simulated respondents over HTTP.

The first respondent of each study uses a small phone's browser, and every kind of page that they
meet is checked there.

Errors are independent and seeded, and the samples small, so the intervals are the jackknife's. A
change of design draws the errors anew, and each check then has about one chance in twenty to miss.
"""

import re
import shlex
from contextlib import closing

import numpy as np
import pytest
from click.testing import CliRunner

import qolfast as qf
from qolfast._cli import main
from tests.web.chromium import PHONE, assert_accessible, assert_fits_a_phone
from tests.web.survey.tabs import Tab, hasten
from tests.web.survey.valuers import one_population, valuer
from tests.web.survey.visitors import EQ5D, Connection, Person, Server, Visitor

pytestmark = pytest.mark.slow

PROBES = 20
# Twenty intervals that hold together 95% of the time (Bonferroni).
SIMULTANEOUS = 3.02


def collect(browser, database, people, own_pages):
    with Server(database, database.with_name("study.toml"), seed=1) as server:
        with browser.new_context(reduced_motion="reduce", **PHONE) as context:
            crashes, seen = [], set()
            context.on("weberror", crashes.append)
            context.on("console", lambda m: m.type == "error" and crashes.append(m.text))
            tab = Tab(hasten(context), server, server.url, people[0])
            while (stage := tab.screen.stage) != "finished":
                first = stage in own_pages and stage not in seen
                if first:
                    assert_fits_a_phone(tab.page)
                    assert_accessible(tab.page)
                seen.add(stage)
                if first:
                    tab.answer("tap")
                else:
                    tab.answer_at_once()
            assert crashes == [] and seen >= own_pages
        with closing(Connection(server.url)) as send:
            for person in people[1:]:
                Visitor(send, person).go_to("finished")


def probes(instrument):
    """States from mild to severe."""
    generator, top = np.random.default_rng(0), np.array(instrument.levels)
    severity = np.linspace(0.25, 1, PROBES)[:, None]
    return 1 + generator.binomial(top - 1, severity)


def assert_recovered(path, truth, widest):
    fitted = qf.value_set(path)
    states = probes(fitted.instrument)
    errors = fitted.draws(2000, seed=1).score(states).std(axis=1)
    assert errors.max() < widest
    assert (np.abs(fitted.score(states) - truth(states)) <= SIMULTANEOUS * errors).all()


@pytest.mark.parametrize(
    ("method", "respondents", "own_pages"),
    [
        ("tto-dce", 20, {"example", "tto", "review", "dce"}),
        ("lottery", 32, {"rating", "gamble"}),
        ("vas-sg", 24, {"anchor", "rating", "gamble"}),
        ("vas15d", 20, {"level"}),
    ],
)
def test_the_named_fit_recovers_the_true_value_set(
    browser, survey, database, tmp_path, method, respondents, own_pages
):
    survey("init", "--method", method)
    study = tmp_path / "study.toml"  # No fit uses the practice states, and they take time.
    study.write_text(
        re.sub("(?m)^practice = .*", "practice = []", study.read_text("utf-8")), "utf-8"
    )
    people = one_population([valuer(method, seed) for seed in range(respondents)])
    collect(browser, database, people, own_pages)
    printed = survey("export").stdout
    assert f"{respondents} finished, {respondents} kept" in printed
    command = shlex.split(re.search("qolfast (fit .*)", printed)[1])
    fitted = CliRunner().invoke(main, [*command, "--jackknife"], catch_exceptions=False)
    assert fitted.exit_code == 0, fitted.output
    # The groups of vas-sg place dead far apart, and the share of each is itself estimated.
    widest = 0.1 if method == "vas-sg" else 0.03
    assert_recovered(tmp_path / "survey-export/value-set.toml", people[0].truth.score, widest)


def test_paprika_recovers_the_mean_of_the_population(browser, survey, database, tmp_path):
    survey("init")
    collect(browser, database, [Person(seed) for seed in range(8)], set())
    assert "needs no `qolfast fit`" in survey("export", "--min-seconds", 0).stdout
    population = [Person(seed) for seed in range(100, 400)]

    def truth(states):
        losses = [[p.loss(dict(zip(EQ5D, s, strict=True))) for s in states] for p in population]
        return 1 - np.mean(losses, axis=0) / (1 - 0.3)

    assert_recovered(tmp_path / "survey-export/value-set.toml", truth, 0.05)
