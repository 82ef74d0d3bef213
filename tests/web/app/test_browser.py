"""The app in real Chromium, against the real server."""

import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import qolfast as qf
from tests.web.app.running import files_in, running
from tests.web.chromium import PHONE, assert_accessible

pytestmark = pytest.mark.slow
expect.set_options(timeout=120_000)

MESSY = "id,visit,mo,sc,ua,pd,ad\n<b>1,baseline,1,3,2,2,4\n<b>1,month 6,1,1,9,2,1\n"


@pytest.fixture(scope="module")
def temporary(tmp_path_factory):
    return tmp_path_factory.mktemp("temporary")


@pytest.fixture(scope="module")
def app(temporary):
    with running(temporary) as app:
        yield app


@pytest.fixture
def open_tab(browser, app):
    contexts, faults = [], []

    def start(**options):
        contexts.append(browser.new_context(reduced_motion="reduce", **options))
        page = contexts[-1].new_page()
        page.set_default_timeout(120_000)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda r: r.url.startswith((app.url, "data:")) or faults.append(r.url))
        page.goto(app.url)
        return page

    yield start
    for context in contexts:
        context.close()
    assert faults == []


def drop(page, text, name="data.csv"):
    data = page.evaluate_handle(
        "([text, name]) => { const d = new DataTransfer();"
        "d.items.add(new File([text], name)); return d; }",
        [text, name],
    )
    page.dispatch_event(".drop", "drop", {"dataTransfer": data})


def choose_denmark(page):
    page.get_by_role("combobox", name="Country").select_option("Denmark")
    page.locator("[value=eq5d5l-dk]:visible").check()


def download(page, button):
    with page.expect_download() as started:
        page.get_by_role("button", name=button).click()
    return started.value


def assert_usable(page):
    expect(page.locator("#busy")).to_be_hidden()
    assert_accessible(page)
    assert page.evaluate("document.documentElement.scrollWidth") == page.viewport_size["width"]


@pytest.mark.parametrize("device", [{}, {**PHONE, "color_scheme": "dark"}], ids=["laptop", "phone"])
def test_from_a_dropped_file_to_the_downloads(open_tab, temporary, device):
    page, earlier = open_tab(**device), files_in(temporary)
    assert_usable(page)
    drop(page, MESSY)
    choose_denmark(page)
    expect(page.locator("mark")).to_have_text("9")
    expect(page.get_by_role("cell", name="<b>1")).to_be_visible()
    expect(page.get_by_role("button", name="Download scored file")).to_be_disabled()
    assert_usable(page)
    codes = page.get_by_role("textbox", name="Missing codes", exact=True)
    codes.press_sequentially("9")
    expect(page.locator("[data-part=check] dd")).to_have_text(["1", "1", "0"])
    expect(codes).to_be_focused()
    scored = download(page, "Download scored file")
    assert scored.suggested_filename == "data-scored.csv"
    assert Path(scored.path()).read_text().splitlines()[1].endswith(",0.439")
    if not device:
        assert "eq5d5l-dk" in Path(download(page, "Download report").path()).read_text("utf-8")
    page.locator("details").evaluate_all("all => all.forEach(one => one.open = true)")
    assert_usable(page)
    page.goto("about:blank")
    deadline = time.monotonic() + 60
    while files_in(temporary) != earlier:
        assert time.monotonic() < deadline, "the upload outlived its page"
        page.wait_for_timeout(50)


def test_the_calculators(open_tab):
    page = open_tab(**PHONE)
    page.get_by_role("link", name="One state").click()
    choose_denmark(page)
    expect(page.locator("[data-part=utility] dd")).to_have_text("1.0000")
    page.locator("#state-pd-1").focus()
    page.keyboard.press("ArrowRight")
    expect(page.locator("[data-part=utility] dd")).to_have_text("0.9520")
    expect(page.locator("#state-pd-2")).to_be_focused()
    assert_usable(page)

    page.get_by_role("link", name="Compare sets").click()
    page.get_by_label("Set 1").select_option("eq5d5l-dk")
    page.get_by_label("Set 2").select_option("eq5d5l-england")
    expect(page.get_by_role("heading", name="Against eq5d5l-dk")).to_be_visible()
    assert page.locator("img").evaluate("img => img.decode().then(() => img.naturalWidth)") > 0
    assert_usable(page)

    page.get_by_role("link", name="Shortfall").click()
    for label, typed in (("Mean age", "60"), ("Share of women", "0.5"), ("QALYs under", "1.5")):
        page.get_by_label(label).fill(typed)
    page.get_by_label("Population norms").select_option("england-3l")
    expect(page.locator("[data-part=shortfall] dd").first).to_have_text(
        "\N{MULTIPLICATION SIGN}1.2"
    )
    assert_usable(page)


def test_a_million_rows_with_progress(open_tab, tmp_path):
    levels = np.random.default_rng(1).integers(1, 6, (1_000_000, 5), np.uint8)
    text = np.full((len(levels), 10), ord(","), np.uint8)
    text[:, ::2], text[:, -1] = levels + ord("0"), ord("\n")
    (tmp_path / "large.csv").write_bytes(b"mo,sc,ua,pd,ad\n" + text.tobytes())
    page = open_tab()
    page.evaluate(
        "window.shares = new Set(); const bar = document.querySelector('progress');"
        "new MutationObserver(() => shares.add(bar.position)).observe(bar, {attributes: true})"
    )
    page.locator("#chooser").set_input_files(tmp_path / "large.csv")
    choose_denmark(page)
    expect(page.locator("[data-part=check] dd").first).to_have_text("1,000,000")
    utilities = pd.read_csv(download(page, "Download scored file").path())["utility"]
    np.testing.assert_allclose(utilities, qf.score(levels, "eq5d5l-dk"), rtol=0, atol=1e-15)
    assert any(0 < share < 1 for share in page.evaluate("[...shares]"))


def test_a_file_that_is_too_large_is_not_sent(open_tab, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(600_000_000)
    page, methods = open_tab(), []
    page.on("request", lambda request: methods.append(request.method))
    page.locator("#chooser").set_input_files(tmp_path / "huge.csv")
    expect(page.get_by_role("alert")).to_contain_text("600 MB, and the app takes up to 500 MB")
    assert methods == ["POST"]
