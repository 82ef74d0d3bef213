"""The survey in real Chromium, against the real server."""

import json
import os
import shutil
from contextlib import closing
from urllib.parse import urljoin

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from tests.web.survey.stored import query
from tests.web.survey.visitors import Connection, Person, Screen, Server, Visitor

PHONE = {"viewport": {"width": 320, "height": 568}, "is_mobile": True, "has_touch": True}
STUDY = """
format = 1
[design]
budget = 3
repeats = 1
[[demographics]]
name = "languages"
question = "Which languages do you speak?"
type = "multiple"
options = ["English", "Māori"]
"""


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        yield browser
        browser.close()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("browser")
    (folder / "study.toml").write_text(STUDY, encoding="utf-8")
    with Server(folder / "survey.sqlite", folder / "study.toml") as server:
        yield server


class Tab:
    """A browser tab, and the person in front of it."""

    def __init__(self, context, server, url):
        self.page, self.server = context.new_page(), server
        self.person = Person(1, dead=-1)
        self.page.goto(url)

    @property
    def screen(self):
        return Screen(self.page.content())

    def button(self, value):
        return self.page.locator(f"button[value={value}]")

    def submit(self, act):
        """Wait until the page takes answers, act, and wait for the next page."""
        expect(self.page.locator("#answer button").first).to_be_enabled(timeout=30_000)
        with self.page.expect_navigation():
            act()

    def answer(self, press="click"):
        form = self.person.reply(self.screen)
        choice = form.pop("answer", None)
        for name, value in form.items():
            field = self.page.locator(f"[name={name}]").first
            if field.get_attribute("type") in ("radio", "checkbox"):
                getattr(field, press)()
            else:
                field.fill(value)
        button = self.button(choice) if choice else self.page.locator("#answer button")
        self.submit(getattr(button, press))

    def go_to(self, stage):
        while self.screen.stage != stage:
            self.answer()
        return self

    def stored(self, column="answer", stage="tradeoff"):
        sql = f"""SELECT a.{column} FROM answers a JOIN respondents r ON r.id = a.respondent
            WHERE token = ? AND a.stage = ? ORDER BY a.turn"""
        token = self.page.url.rpartition("/")[2].partition("?")[0]
        values = [value for (value,) in query(self.server.database, sql, token, stage)]
        return [json.loads(value) for value in values] if column == "answer" else values


@pytest.fixture
def open_tab(browser, server):
    contexts, crashes = [], []

    def start(stage=None, **options):
        """Open the survey's address, or an interview that has already reached `stage`."""
        path = "/"
        if stage:
            with closing(Connection(server.url)) as send:
                path = Visitor(send, Person(1)).go_to(stage).path
        contexts.append(browser.new_context(reduced_motion="reduce", **options))
        contexts[-1].on("weberror", crashes.append)
        contexts[-1].on("console", lambda m: "Security Policy" in m.text and crashes.append(m.text))
        return Tab(contexts[-1], server, urljoin(server.url, path))

    yield start
    for context in contexts:
        context.close()
    assert crashes == []


def assert_accessible(page):
    results = Axe().run(page)
    assert results.violations_count == 0, results.generate_report()


def test_a_small_phone_completes_the_survey_by_touch(open_tab):
    tab = open_tab(color_scheme="dark", **PHONE)
    while True:
        assert tab.page.evaluate("document.documentElement.scrollWidth") == 320
        for target in tab.page.locator("button, .option, main a").all():
            box = target.bounding_box()
            assert min(box["width"], box["height"]) >= 44
        assert_accessible(tab.page)
        if tab.screen.stage == "finished":
            break
        tab.answer("tap")
    widths = [bar.bounding_box()["width"] for bar in tab.page.locator(".chart rect").all()]
    assert len(widths) == 5 and widths == sorted(widths, reverse=True) and widths[0] > 150
    expect(tab.page.get_by_role("progressbar")).to_have_attribute("value", "100")


def test_the_keyboard_alone_completes_the_survey(open_tab):
    tab = open_tab()

    def keys(sequence):
        assert_accessible(tab.page)
        tab.submit(lambda: [tab.page.keyboard.press(key) for key in sequence.split()])

    keys("Tab Enter")
    keys("Tab Space " * 4 + "Tab ArrowDown ArrowDown Tab Enter")
    keys("Tab End ArrowLeft ArrowLeft Tab Enter")
    keys("Tab Enter")
    keys("1")
    keys("Tab Tab Tab Tab Enter")  # Back
    keys("Tab Tab Space")
    keys("3")
    keys("1")
    keys("2")  # the repeat
    keys("Tab Enter")
    keys("1")
    keys("Tab Space Tab Enter")
    keys("Tab Tab Space Tab Enter")
    keys("Tab Tab Tab 1 2 3 Tab Enter")
    assert tab.screen.stage == "finished"
    assert tab.stored(stage="health") == [{"mo": 1, "sc": 1, "ua": 1, "pd": 1, "ad": 3}]
    assert tab.stored(stage="vas") == [{"vas": 98}]
    assert tab.stored() == ["left", "right", "equal", "left"]
    assert tab.stored("undone") == [1, 0, 0, 0]
    assert tab.stored(stage="demographics") == [{"languages": ["Māori"]}]
    assert tab.stored(stage="feedback")[0]["comments"] == "123"


def test_the_survey_works_without_javascript(open_tab):
    tab = open_tab(java_script_enabled=False).go_to("finished")
    assert tab.stored("browser_seconds") == [None] * 3
    assert all(seconds > 0 for seconds in tab.stored("server_seconds"))


def test_a_forgotten_answer_is_pointed_out_and_the_slider_fills_the_box(open_tab):
    tab = open_tab("vas")
    tab.submit(tab.page.get_by_role("button", name="Continue").click)
    expect(tab.page.get_by_role("alert")).to_be_focused()
    assert_accessible(tab.page)
    tab.page.get_by_role("slider").click()
    expect(tab.page.get_by_role("spinbutton")).to_have_value("50")


@pytest.mark.parametrize("gap", [0, 150])
def test_a_double_click_answers_one_question(open_tab, gap):
    tab = open_tab("tradeoff")
    button = tab.button("left")
    if gap:
        # The second click lands on the next question. The page's clock is held, so that a slow
        # machine cannot stretch the gap.
        tab.page.clock.install(time=0)
        tab.page.clock.pause_at(60)
        tab.submit(button.click)
        tab.page.clock.run_for(gap)
        button.click(force=True)
        tab.page.clock.resume()
    else:
        tab.submit(lambda: button.evaluate("button => { button.click(); button.click(); }"))
    tab.submit(tab.button("equal").click)
    assert tab.stored() == ["left", "equal"]


def test_reloading_keeps_the_question_and_its_clock(open_tab):
    tab = open_tab("tradeoff")
    before = tab.screen.sides
    tab.page.wait_for_timeout(2000)
    tab.page.reload()
    assert tab.screen.sides == before
    tab.answer()
    tab.page.reload()
    tab.page.go_back()
    (seconds,) = tab.stored("browser_seconds")
    assert 2 <= seconds <= tab.stored("server_seconds")[0] + 0.05
    assert tab.screen.sides != before


def test_two_tabs_share_one_interview(open_tab, server):
    first = open_tab("tradeoff")
    second = Tab(first.page.context, server, first.page.url)
    first.submit(first.button("left").click)
    second.submit(second.button("right").click)
    expect(second.page.get_by_role("status")).to_contain_text("already answered")
    second.submit(second.button("equal").click)
    assert first.stored() == ["left", "equal"]


def test_an_answer_given_while_the_server_is_dead_is_sent_again_by_reloading(open_tab, server):
    tab = open_tab("tradeoff")
    tab.submit(tab.button("left").click)
    server.kill()
    try:
        with tab.page.expect_event("requestfailed"):
            tab.button("equal").click()
    finally:
        server.start()
    tab.page.reload()
    assert tab.stored() == ["left", "equal"]
    assert tab.screen.stage == "tradeoff"
