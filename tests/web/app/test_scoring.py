"""From a file and its pickers to the scored file.

Expected utilities are sums of the Danish decrements in Jensen et al. 2021: 11121 loses 0.048,
and 13224 loses 0.561.
"""

import gzip
import io
import re
import threading

import pandas as pd
import pytest

import qolfast as qf
from qolfast._web.app.scoring import output_names
from tests.web.app.running import DANISH, OWN_PAGE, File, text_of

HEAD = "id,mo,sc,ua,pd,ad\n"
PLAIN = HEAD + "007,1,1,1,2,1\nb,1,3,2,2,4\n"
BOTH = [0.952, 0.439]
ITEMS = "USUBJID,VISIT,QSTESTCD,QSSTRESN\n" + "".join(
    f"s,{visit},EQ5D020{j},{level}\n"
    for visit, state in (("BASELINE", "11121"), ("MONTH 6", "13224"))
    for j, level in enumerate(state, 1)
)


def scored(file, form):
    return pd.read_csv(io.BytesIO(file.download("score", form)[1]), dtype={"id": str})


@pytest.mark.parametrize(
    ("content", "pickers"),
    [
        (PLAIN, {}),
        (HEAD + "a,0,0,0,1,0\nb,0,2,1,1,3\n", {"first_level": "0"}),
        ("id,state\na,11121\nb,13224\n", {}),
        ("id,x,y\na,55555,11121\nb,55555,13224\n", {"codes": "y"}),
        (
            "a,b,c,d,e\n1,2,1,1,1\n4,2,2,3,1\n",
            {
                f"column.{k}": c
                for k, c in zip(("mo", "sc", "ua", "pd", "ad"), "edcba", strict=True)
            },
        ),
        (
            HEAD + "a,top,top,top,good,top\nb,top,fair,good,good,poor\n",
            {"level.top": "1", "level.good": "2", "level.fair": "3", "level.poor": "4"},
        ),
        (
            HEAD + "a,5,5,5,4,5\nb,5,3,4,4,2\n",
            {"first_level": "own"} | {f"level.{n}": str(6 - n) for n in range(2, 6)},
        ),
        (ITEMS, {}),
        (HEAD + "a,None,None,None,Slight,None\nb,None,Moderate,Slight,Slight,Severe\n", {}),
    ],
)
def test_pickers_give_the_published_utilities(client, content, pickers):
    table = scored(File(client, content), DANISH | pickers)
    assert table["utility"].tolist() == pytest.approx(BOTH)


def test_a_wide_file_shows_its_visits_and_gets_a_column_for_each(client):
    file = File(client, "id,state_0,state_6\na,11121,13224\n")
    assert "State code state_0 state_6" in file.text(DANISH)
    assert scored(file, DANISH).iloc[0, -2:].tolist() == pytest.approx(BOTH)


def test_an_answer_that_was_read_by_its_word_can_be_corrected(client):
    file = File(client, HEAD + "a,No problems,No problems,No problems,Severe pain,No problems\n")
    offered = re.findall(r'name="(level\..*?)"', file.page(DANISH))
    assert offered == ["level.No problems", "level.Severe pain"]
    assert scored(file, DANISH | {offered[1]: "2"})["utility"].tolist() == pytest.approx(BOTH[:1])


def test_visits_are_shown_in_order(client):
    file = File(client, "id,visit,state\n1,month 12,11111\n1,baseline,11111\n1,month 6,11111\n")
    assert "3 visits: baseline, month 6, month 12" in file.text(DANISH)


def test_answers_that_fit_several_questionnaires_are_left_to_the_user(client):
    said = File(client, HEAD + "a,1,1,1,2,1\n").text({"country": "Denmark"})
    assert "EQ-5D-5L, EQ-5D-3L and EQ-5D-Y-3L alike" in said
    assert "Rows scored" not in said


def test_a_set_of_another_questionnaire_or_a_path_is_not_taken(client, tmp_path):
    file = File(client, PLAIN)
    for name in ("eq5d3l-dk", str(tmp_path)):
        assert "Choose a value set" in file.text(DANISH | {"value_set": name})


def test_range_and_cautions_are_in_view_before_a_set_is_chosen(client):
    said = File(client, PLAIN).text({"country": "England"})
    assert "\N{MINUS SIGN}0.285 to 1.000" in said
    assert qf.value_set("eq5d5l-england").cautions[0] in said


def test_bad_cells_are_marked_in_their_rows_and_stop_the_download(client):
    file = File(client, PLAIN + "c,9,1,x,1,1\nd,1,,1,1,1\ne,1,1\n")
    page = file.page(DANISH)
    assert re.findall("<mark>(.*?)</mark>", page) == ["9", "x"]
    assert "Rows scored 2 Incomplete 1 Invalid 2" in text_of(page)
    assert "4 c 9 1 x 1 1 none" in text_of(page)
    assert "use “Missing codes” set to 9" in text_of(page)
    assert "cannot be scored yet" in file.text(DANISH, "/score")
    table = scored(file, DANISH | {"errors": "on"})
    assert table["utility"].isna().tolist() == [False, False, True, True, True]


def test_leaving_out_invalid_rows_does_not_get_past_a_guard(client):
    file = File(client, HEAD + "a,0,0,0,1,0\nb,1,2,1,1,3\n" * 5)
    form = DANISH | {"errors": "on"}
    assert "use “Numbering” set to “From 0”" in file.text(form)
    assert "cannot be scored yet" in file.text(form, "/score")


def test_a_missing_code_for_one_dimension_spares_the_others(client):
    file = File(client, HEAD + "a,1,1,1,1,4\nb,4,1,1,1,1\n")
    assert scored(file, DANISH | {"missing.mo": "4"})["utility"].isna().tolist() == [False, True]


def test_cells_headers_and_names_stay_text(client):
    content = "<i>id,mo,sc,ua,pd,ad\n<b>x,1,1,1,1,<u>\n007,1,1,1,1,1\n"
    file = File(client, content, "../<s>.csv")
    assert not re.search("<[ibus]>(id|x|<|\\.)", file.page(DANISH))
    name, written = file.download("score", DANISH | {"errors": "on"})
    assert name == "..__s_-scored.csv"
    assert [line.rpartition(",")[0] for line in written.decode().splitlines()] == content.split()


def test_a_clash_of_names_is_settled_with_the_pickers(client):
    file = File(client, "state,utility\n13224,0\n")
    assert "write over it with “Write over a column of that name”" in file.text(DANISH, "/score")
    assert scored(file, DANISH | {"replace": "on"})["utility"].tolist() == [0.439]
    assert list(scored(file, DANISH | {"name": "u"})) == ["state", "utility", "u"]


@pytest.mark.parametrize("suffix", [".xlsx", ".sav", ".dta", ".parquet", ".tsv", ".csv.gz"])
def test_the_scored_file_has_the_format_of_the_given_one(client, tmp_path, suffix):
    (tmp_path / "plain.csv").write_text(PLAIN)
    given = tmp_path / f"given{suffix}"
    qf.files.score_file(tmp_path / "plain.csv", "eq5d5l-us", output=given, name="us")
    name, content = File(client, given.read_bytes(), given.name).download("score", DANISH)
    assert name == f"given-scored{suffix}"
    assert content[:2] == given.read_bytes()[:2]
    (tmp_path / name).write_bytes(content)
    table = qf.files.read_table(tmp_path / name)
    assert table["id"].tolist() == ["007", "b"]
    assert table["utility"].tolist() == pytest.approx(BOTH)


def test_formats_that_are_not_written_get_the_nearest():
    names = [output_names(name)["score"] for name in ("a.XLS", "a.sas7bdat", "a.sav.gz", "a.b.c")]
    assert names == ["a-scored.xlsx", "a-scored.xpt", "a-scored.sav", "a.b-scored.csv"]


@pytest.mark.parametrize(
    "content", [b"", b"%PDF-1.4", b"PK\x03\x04broken", gzip.compress(PLAIN.encode(), mtime=0)[:-12]]
)
def test_a_file_that_cannot_be_read_gets_a_reason(client, tmp_path, content):
    page = File(client, content).page()
    assert 'role="alert"' in page
    assert str(tmp_path) not in page


@pytest.mark.parametrize(
    "pickers",
    [
        {"sheet": "2"},
        {"encoding": "latin" * 3},
        {"header_row": "0"},
        {"discount": "3.5%"},
        {"shape": "items"},
        {"shape": "wide"},
        {"form": "sf36v1", "country": "United Kingdom", "value_set": "sf6d-uk-2002"},
    ],
)
def test_a_wrong_choice_gets_a_reason_that_names_no_flag(client, pickers):
    page = File(client, PLAIN).page(DANISH | pickers)
    (reason,) = re.findall(r'role="alert">(.*?)</p>', page, re.DOTALL)
    assert not re.search(r"--\w|\w=", reason)


def test_requests_at_once_each_get_their_own_warnings(client):
    def ask(rows):
        own = client.application.test_client()
        for _ in range(3):
            page = File(own, HEAD + "a,1,2,3,2,1\n" * rows).text(DANISH)
            heard[rows].append(re.findall(r"No level is above 3 in (\d+) rows", page))

    heard = {rows: [] for rows in (300, 400, 500, 600)}
    threads = [threading.Thread(target=ask, args=[rows]) for rows in heard]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert heard == {rows: [[str(rows)]] * 3 for rows in heard}


def calculated(client, name, form):
    return text_of(client.post(f"/{name}", data=form, headers=OWN_PAGE).text)


def test_one_state(client):
    levels = {"level.sc": "3", "level.ua": "2", "level.pd": "2", "level.ad": "4"}
    assert "State 13224 by eq5d5l-dk 0.4390" in calculated(client, "state", DANISH | levels)


def test_one_state_keeps_an_instruments_own_numbers(client):
    said = calculated(client, "state", {"form": "icecapo"})
    assert "State 44444 by icecapo-uk 1.0000" in said


def test_comparison(client):
    said = calculated(client, "compare", {"set.0": "eq5d5l-dk", "set.1": "eq5d5l-england"})
    assert "eq5d5l-england \N{MINUS SIGN}0.285 1.000" in said
    assert "Against eq5d5l-dk" in said


def test_shortfall(client):
    form = {"age": "60", "female": "0.5", "qalys": "1.5", "norms": "england-3l"}
    found = qf.population.shortfall(60, 0.5, 1.5, "england-3l")
    assert f"Absolute shortfall {found.absolute:.2f}" in calculated(client, "shortfall", form)
    assert "from 0 to 1, not 50" in calculated(client, "shortfall", form | {"female": "50"})
    assert "takes a discount rate" in calculated(client, "shortfall", form | {"discount": "0"})
