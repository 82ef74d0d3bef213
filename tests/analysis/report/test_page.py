"""`qolfast report`, read in Chromium."""

import os
import shutil

import pandas as pd
import pytest
from click.testing import CliRunner
from playwright.sync_api import sync_playwright

import qolfast as qf
from qolfast._cli import main
from tests.analysis.simulate import EXAMPLE, simulate_trial

DESIGN = ["--id", "patient", "--time", "visit", "--group", "arm"]
DIMENSIONS = ["mo", "sc", "ua", "pd", "ad"]
READ_TABLES = """() => Object.fromEntries([...document.querySelectorAll("table")].map(table => [
    table.caption.textContent, [...table.rows].map(row => [...row.cells].map(c => c.textContent))
]))"""

pytestmark = pytest.mark.slow


def report(folder, data, *options, value_set="eq5d5l-dk"):
    if isinstance(data, pd.DataFrame):
        data.to_csv(folder / "trial.csv", index=False)
        data = folder / "trial.csv"
    output = folder / "report.html"
    arguments = ["report", str(data), "--value-set", value_set, "-o", str(output), *options]
    return CliRunner().invoke(main, arguments, catch_exceptions=False), output


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        chromium = shutil.which("chromium") or shutil.which("chromium-browser")
        yield playwright.chromium.launch(executable_path=chromium, chromium_sandbox=False)


@pytest.fixture
def show(browser):
    """Opens a finished report, and fails if it fetches anything, errs or draws a broken picture."""
    context, events = browser.new_context(offline=True), []
    context.set_default_timeout(300_000)  # a busy machine is not a failure

    def opened(run):
        result, output = run
        assert result.exit_code == 0, result.output
        page = context.new_page()
        page.on(
            "request", lambda r: r.url.startswith(("data:", output.as_uri())) or events.append(r)
        )
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda happened: events.append(happened))
        page.goto(output.as_uri())
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        return page

    yield opened
    context.close()
    assert events == []


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    return report(tmp_path_factory.mktemp("example"), EXAMPLE, *DESIGN, "--compare", "eq5d5l-nz")


@pytest.fixture
def trial():
    return pd.read_csv(EXAMPLE, dtype=dict.fromkeys([*DIMENSIONS, "vas"], "Int64"))


def table(page, caption):
    header, *rows = page.evaluate(READ_TABLES)[caption]
    return pd.DataFrame(rows, columns=header)


def test_the_page_has_every_section_and_the_citation(example, show):
    page = show(example)
    titles = page.locator("h2").all_text_contents()
    assert titles == page.locator("nav a").all_text_contents()
    assert titles == [
        *("QALYs", "Utility", "Missing and invalid", "Levels", "States", "Change", "VAS"),
        *("Value set", "Methods"),
    ]
    assert page.locator("img").count() == 16
    page.get_by_role("link", name="Methods").click()
    assert page.evaluate("scrollY") > 0
    assert qf.value_set("eq5d5l-dk").citation in page.locator("#citation").text_content()
    assert qf.value_set("eq5d5l-dk").doi in page.locator("#citation").text_content()
    folded = page.locator("details", has_text="Level sum scores")
    assert not folded.locator("td").first.is_visible()
    folded.locator("summary").click()
    assert folded.locator("td").first.is_visible()


def test_the_figures_are_those_of_plain_pandas(example, show, trial):
    page = show(example)
    trial["utility"] = qf.score(trial, "eq5d5l-dk")
    cells = trial.groupby(["arm", "years"])
    # One mean is exactly 0.7955, which may be printed either way.
    printed = list(table(page, "Utility")["Mean"].astype(float))
    assert printed == pytest.approx(list(cells["utility"].mean()), abs=0.0005 + 1e-12)
    assert list(table(page, "VAS")["Mean"]) == [f"{m:.1f}" for m in cells["vas"].mean()]
    blanks = cells["utility"].size() - cells["utility"].count()
    assert list(table(page, "Missing and invalid rows")["Missing a level"]) == list(
        map(str, blanks)
    )
    wide = trial.pivot(index=["arm", "patient"], columns="years", values="utility")
    qalys = (wide[0] / 4 + wide[0.5] / 2 + wide[1] / 4).groupby("arm").mean()
    assert list(table(page, "QALYs per patient")["Mean"]) == [f"{mean:.3f}" for mean in qalys]
    difference = table(page, "QALYs: difference from control")["Difference"]
    assert list(difference) == [f"{qalys['treatment'] - qalys['control']:.3f}"]
    pain = trial.loc[(trial["arm"] == "control") & (trial["years"] == 1), "pd"].dropna() == 2
    levels = table(page, "Level frequencies").set_index(["Dimension", "Level"])
    assert (
        levels["control,\nmonth 12"]["Pain/discomfort", "2"] == f"{pain.sum()} ({pain.mean():.1%})"
    )


def test_a_phone_needs_no_sideways_scrolling(example, show):
    page = show(example)
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_users_text_stays_text(tmp_path, show, trial):
    arms = {"control": "<script>alert(1)</script>", "treatment": '"><b>{{ 7*7 }} $\\x$ 治療 &amp;'}
    trial["arm"] = trial["arm"].map(arms)
    title = "</title><i>A & B</i>"
    renamed = trial.rename(columns={"arm": "<u>n</u>", "patient": "utility"})
    options = ["--id", "utility", "--time", "visit", "--group", "<u>n</u>", "--title", title]
    page = show(report(tmp_path, renamed, *options))
    assert page.locator("script, b, i, u").count() == 0
    assert page.title() == page.locator("h1").text_content() == title
    assert set(table(page, "Utility")["<u>n</u>"]) == set(arms.values())
    page.goto(page.locator("#utility img").first.get_attribute("src"))
    assert set(arms.values()) <= set(page.locator("text").all_text_contents())


def test_missing_invalid_and_absent_rows_are_counted_apart(tmp_path, show):
    trial = simulate_trial(20, blanks=0)
    trial.loc[0, "mo"] = 9
    trial.loc[[4, 7], "ad"] = 7
    trial.loc[[0, 1, 2], "vas"] = [9, 999, 140]
    run = report(tmp_path, trial.drop(index=59), *DESIGN[:4], "--missing", "9,999")
    page = show(run)
    counts = table(page, "Missing and invalid rows").set_index("visit").astype(int)
    assert counts.to_dict("list") == {
        "Rows": [20, 20, 19],
        "Complete": [19, 18, 19],
        "Missing a level": [1, 0, 0],
        "Invalid": [0, 2, 0],
        "VAS missing": [0, 1, 0],
        "VAS invalid": [0, 0, 1],
        "Patients with no row": [0, 0, 1],
    }
    for place in ("line 6, column 'ad'", "line 4, column 'vas'"):
        assert place in page.locator("header").text_content()
        assert place in run[0].stderr


def test_a_resaved_file_gives_the_same_tables(tmp_path, example, show, trial):
    trial = trial.rename(columns={"mo": "Mobility", "vas": "EQ VAS", "arm": "Arm"})
    trial.loc[::2, "visit"] += " "
    text = "Trial 7\n\n" + trial.to_csv(index=False, sep=";", decimal=",")
    (tmp_path / "saved.csv").write_text(text, encoding="utf-16")
    page = show(report(tmp_path, tmp_path / "saved.csv", *DESIGN, "--years", "years"))
    clean = show(example)
    for caption in ("Utility", "VAS", "QALYs per patient", "Level frequencies"):
        assert table(page, caption).to_numpy().tolist() == table(clean, caption).to_numpy().tolist()


@pytest.mark.parametrize("value_set", ["sf6d-es", "15d-dk"])
def test_one_visit_of_another_instrument(tmp_path, show, value_set):
    system = qf.value_set(value_set).instrument
    dimensions = dict(zip(system.dimensions, system.levels, strict=True))
    answers = simulate_trial(10, dimensions=dimensions)[list(dimensions)]
    page = show(report(tmp_path, answers, value_set=value_set))
    assert not {"QALYs", "Change", "VAS"} & set(page.locator("h2").all_text_contents())
    assert list(table(page, "Utility")["Mean"]) == [f"{qf.score(answers, value_set).mean():.3f}"]
    assert len(table(page, "Level frequencies")) == sum(system.levels)


def test_chosen_visits_times_and_reference(tmp_path, show, trial):
    trial["visit"] = trial["visit"].map({"baseline": 1, "month 6": 2, "month 12": 3})
    options = ["--visits", "1,3", "--years", "0,2", "--reference", "treatment"]
    page = show(report(tmp_path, trial, *DESIGN, *options))
    trial["utility"] = qf.score(trial, "eq5d5l-dk")
    wide = trial.pivot(index=["arm", "patient"], columns="visit", values="utility")
    qalys = (wide[1] + wide[3]).groupby("arm").mean()
    difference = table(page, "QALYs: difference from treatment")["Difference"]
    assert list(difference) == [f"\N{MINUS SIGN}{qalys['treatment'] - qalys['control']:.3f}"]
    assert "200 rows at other visits" in page.locator("#missing").text_content()


def test_a_large_trial_with_many_groups(tmp_path, show):
    trial = simulate_trial(5004, blanks=0).query("years < 1").drop(columns="vas")
    page = show(report(tmp_path, trial.assign(arm=trial["patient"] % 4), *DESIGN))
    pieces = [table(page, f"Level frequencies{more}") for more in ("", " (continued, 2)")]
    assert [piece.shape[1] for piece in pieces] == [2 + 4, 2 + 4]
    assert pieces[1].columns[-1] == "3,\nmonth 6"
    assert "5,000 patients drawn at random" in page.locator("#change").text_content()


def test_an_unsettled_value_set_is_flagged(tmp_path, show):
    listing = qf.value_sets(instrument="eq5d3l")
    name = listing.loc[listing["unsettled"].notna(), "id"].iloc[0]
    answers = simulate_trial(5, dimensions=dict.fromkeys(DIMENSIONS, 3))[DIMENSIONS]
    page = show(report(tmp_path, answers, value_set=name))
    assert f"{name}. Unsettled: " in page.locator("header .warning").text_content()


def test_times_are_not_guessed_from_visit_numbers(tmp_path, show, trial):
    trial["visit"] = trial["visit"].map({"baseline": 0, "month 6": 1, "month 12": 2})
    page = show(report(tmp_path, trial.head(30), *DESIGN))
    assert "--years" in page.locator("#qalys").text_content()
    assert page.locator("#qalys table").count() == 0


@pytest.mark.parametrize(
    ("cell", "options", "status", "message"),
    [
        ((7, "pd", 6), ["--errors", "raise"], 1, "line 9, column 'pd'"),
        ((7, "vas", 101), ["--errors", "raise"], 1, "line 9, column 'vas': 101"),
        ((7, "visit", "baseline"), [], 1, "line 9, column 'patient': 3 has an earlier row"),
        ((7, "visit", None), [], 1, "line 9, column 'visit': the cell is blank"),
        ((7, "arm", "other"), [], 1, "line 9, column 'arm': 'other'"),
        ((7, "years", 0.0), ["--years", "years"], 1, "line 9, column 'years'"),
        ((slice(None), "mo", None), [], 1, "no row has a complete"),
        (None, ["--group", "site"], 2, "no column 'site'"),
        (None, ["--group", "patient"], 2, "at most 60"),
        (None, ["--visits", "baseline,month 3"], 2, "no visit 'month 3'"),
        (None, ["--reference", "placebo"], 2, "no arm 'placebo'"),
        (None, ["--visits", "baseline", "--discount", "0.03"], 2, "two visits or more"),
        (None, ["--years", "0,1"], 2, "a rising number for each visit"),
        (None, ["--compare", "sf6d-es"], 2, "no states in common"),
    ],
)
def test_a_mistake_is_named_and_the_last_report_kept(
    tmp_path, trial, cell, options, status, message
):
    if cell:
        trial.loc[cell[0], cell[1]] = cell[2]
    (tmp_path / "report.html").write_text("earlier")
    result, output = report(tmp_path, trial, *DESIGN, *options)
    assert (result.exit_code, output.read_text()) == (status, "earlier")
    assert message in result.stderr
    assert sorted(os.listdir(tmp_path)) == ["report.html", "trial.csv"]


def test_the_report_does_not_replace_its_data(tmp_path, trial):
    result, _ = report(tmp_path, trial, "-o", str(tmp_path / "trial.csv"))
    assert result.exit_code == 2
    assert len(pd.read_csv(tmp_path / "trial.csv")) == len(trial)
