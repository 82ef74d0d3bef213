"""The survey in real Chromium, against the real server."""

import threading
from contextlib import closing, contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urljoin

import pytest
import tomli_w
from playwright.sync_api import expect

from tests.web.chromium import PHONE, assert_accessible, assert_fits_a_phone
from tests.web.survey.tabs import Tab, hasten
from tests.web.survey.valuers import small, valuer
from tests.web.survey.visitors import Connection, Person, Server, Visitor

pytestmark = pytest.mark.slow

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
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("browser")
    (folder / "study.toml").write_text(STUDY, encoding="utf-8")
    with Server(folder / "survey.sqlite", folder / "study.toml") as server:
        yield server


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


def test_a_small_phone_completes_the_survey_by_touch(open_tab):
    tab = open_tab(color_scheme="dark", **PHONE)
    while True:
        assert_fits_a_phone(tab.page)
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


@contextmanager
def serving(database, study):
    path = database.with_name("study.toml")
    path.write_text(tomli_w.dumps({"format": 2, **study}), encoding="utf-8")
    with Server(database, path) as server, closing(Connection(server.url)) as send:
        yield server, send


@pytest.fixture
def panel():
    """A panel provider's site, on this machine's loopback address."""

    class Thanks(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Type", "text/plain")
            self.end_headers()
            self.wfile.write(f"Referred by {self.headers['Referer']}".encode())

    with ThreadingHTTPServer(("127.0.0.1", 0), Thanks) as mock:
        threading.Thread(target=mock.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{mock.server_port}"
        mock.shutdown()


def test_a_panelist_picks_a_language_is_sent_back_and_withdraws(browser, database, panel):
    question = {"name": "adult", "question": "Adult?", "type": "choice", "options": ["No", "Yes"]}
    study = {
        "interviewers": ["Ana"],
        "panel": {"parameter": "pid", "screened_out": panel + "/out/{id}"},
        "screening": [{**question, "accept": "Yes"}],
        "translations": {"da": {"wording": {"language_name": "Dansk"}}},
    }
    with serving(database, study) as (server, _), browser.new_context(**PHONE) as context:
        tab = Tab(hasten(context), server, f"{server.url}?pid=7")

        def check(stage):
            assert tab.screen.stage == stage
            assert_fits_a_phone(tab.page)
            assert_accessible(tab.page)

        tab.page.get_by_role("link", name="Dansk").tap()
        expect(tab.page.locator("html")).to_have_attribute("lang", "da")
        check("consent")
        tab.page.get_by_label("Ana").tap()
        tab.answer("tap")
        link = tab.page.url
        tab.answer("tap")
        assert tab.page.url == f"{panel}/out/7" and "Referred by None" in tab.page.content()
        tab.page.goto(link)
        check("screened_out")
        with tab.page.expect_navigation():
            tab.page.get_by_role("link", name="Withdraw").tap()
        check("withdraw")
        with tab.page.expect_navigation():
            tab.page.get_by_role("button").tap()
        assert tab.screen.stage == "withdrawn"


def test_time_bars_are_to_scale_and_take_the_keyboard(browser, database):
    options = {"viewport": PHONE["viewport"], "color_scheme": "dark", "reduced_motion": "reduce"}
    with (
        serving(database, small("tto-dce")) as (server, send),
        browser.new_context(**options) as context,
    ):
        path = Visitor(send, valuer("tto-dce")).go_to("tto").path
        tab = Tab(hasten(context), server, urljoin(server.url, path))
        for key in "111":
            tab.page.evaluate("scrollTo(0, 200)")
            tab.submit(lambda key=key: tab.page.keyboard.press(key))
        assert tab.screen.amounts == {"left": {"full": 5}, "right": {"full": 10, "ill": 10}}
        assert tab.page.evaluate("scrollY") == 200
        five, ten, ill = (bar.bounding_box() for bar in tab.page.locator("rect:not(.track)").all())
        assert [2 * five["width"], ill["width"]] == pytest.approx([ten["width"]] * 2, abs=0.1)
        assert ill["x"] == pytest.approx(five["x"] + ten["width"], abs=0.1)
        assert_accessible(tab.page)
        tab.submit(lambda: tab.page.keyboard.press("3"))
        assert tab.page.evaluate("scrollY") == 0
        assert tab.stored(stage="tto") == ["left", "left", "left", "equal"]


def test_the_thermometer_follows_the_keyboard_and_the_slider(browser, database):
    with serving(database, small("vas15d")) as (server, send), browser.new_context() as context:
        path = Visitor(send, valuer("vas15d")).go_to("top").path
        tab = Tab(hasten(context), server, urljoin(server.url, path))
        for key in ["Tab", "7", "9", "ArrowUp", "Tab", "0"]:
            tab.page.keyboard.press(key)
        tab.page.get_by_role("slider").nth(2).click()
        scale = tab.page.locator(".thermometer rect").bounding_box()
        boxes = [marker.bounding_box() for marker in tab.page.locator(".marker path:visible").all()]
        heights = [1 - (b["y"] + b["height"] / 2 - scale["y"]) / scale["height"] for b in boxes]
        assert heights == pytest.approx([0.8, 0, 0.5], abs=0.005)
        tab.submit(tab.page.get_by_role("button", name="Continue").click)
        expect(tab.page.get_by_role("alert").get_by_role("link")).to_have_count(12)
        assert_accessible(tab.page)
