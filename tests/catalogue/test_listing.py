import io
import os
import subprocess
import sys

import pandas as pd
import pytest
from click.testing import CliRunner

import qolfast as qf
from qolfast._catalogue import catalogue
from qolfast._cli import main


def run(*arguments):
    return CliRunner().invoke(main, arguments, catch_exceptions=False)


def words(text):
    return " ".join(text.split())


def test_the_table_describes_each_set():
    table = qf.value_sets()
    assert list(table.columns[:8]) == [
        "id",
        "instrument",
        "country",
        "year",
        "method",
        "min",
        "citation",
        "doi",
    ]
    assert table["id"].tolist() == catalogue.ids()
    for row in table.itertuples():
        chosen = qf.value_set(row.id)
        assert (row.min, row.citation) == (chosen.distribution().min, chosen.citation)
        assert (row.instrument, row.method) == (chosen.instrument.name, chosen.method)
    own = table[table.kind == "own"].instrument.value_counts()
    assert own[["eq5d5l", "eq5d3l", "eq5dy3l"]].tolist() == [50, 49, 13]


def test_the_table_is_the_callers_to_change():
    table = qf.value_sets(country="dk")
    table["min"] = 9.0
    assert qf.value_sets(country="dk")["min"].max() < 1


@pytest.mark.parametrize("country", ["uk", "UK", "GB", "United Kingdom"])
def test_own_set_and_crosswalk_are_told_apart(country):
    table = qf.value_sets(instrument="EQ-5D-5L", country=country)
    assert dict(zip(table.id, table.kind, strict=True)) == {
        "eq5d5l-uk": "own",
        "eq5d5l-uk-crosswalk": "crosswalk",
        "eq5d5l-uk-vas-crosswalk": "crosswalk",
    }


def test_no_match_is_an_empty_table_with_its_columns():
    table = qf.value_sets(instrument="15d", country="ghana")
    assert table.empty
    assert list(table.columns) == list(qf.value_sets(country="ghana").columns)


def test_a_first_score_reads_only_the_files_it_needs():
    script = """
import os, sys
import qolfast as qf
from qolfast._catalogue.catalogue import DATA
def hook(event, arguments):
    if event in ("open", "os.listdir", "os.scandir") and str(arguments[0]).startswith(DATA):
        print(os.path.basename(arguments[0]))
sys.addaudithook(hook)
qf.score(11111, "eq5d5l-de"), qf.score(11111, "eq5d5l-uk-crosswalk")
"""
    opened = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert opened == ["eq5d5l-de.toml", "eq5d3l-uk.toml", "from-eq5d3l.toml"]


@pytest.mark.parametrize(
    ("given", "first"),
    [
        ("EQ-5D-5L Germany", "eq5d5l-de"),
        ("eq5d5l-gb", "eq5d5l-uk"),
        ("eq5d3l_usa", "eq5d3l-us"),
        ("sf6d-uk", "sf6d-uk-2002"),
        ("eq5d5l-uk-croswalk", "eq5d5l-uk-crosswalk"),
        ("eq5d5l-cl", "eq5d5l-cl-crosswalk"),
        ("eq5d5l-england-crosswalk", "eq5d5l-england"),
    ],
)
def test_an_unknown_id_suggests_what_was_meant(given, first):
    with pytest.raises(ValueError, match=f"the nearest are {first}[,.]"):
        qf.value_set(given)


@pytest.mark.parametrize(
    "id",
    [
        "",
        "x" * 5000,
        "eq5d5l-dk\0",
        os.path.join("crosswalks", "from-eq5d3l"),
        "eq5d3l-uk-crosswalk-reverse-crosswalk",
        "eq5d5l-us-reverse-crosswalk-2019-crosswalk",
    ],
)
def test_what_is_not_an_id(id):
    with pytest.raises(ValueError, match="no value set has the id"):
        catalogue.document(id)


def test_list_puts_a_countrys_own_set_first_and_explains_the_kinds():
    text = run("list", "--instrument", "eq5d5l", "--country", "Germany").stdout
    lines = [words(line) for line in text.splitlines()]
    assert lines[1].startswith("eq5d5l-de Germany own 2018 -0.661")
    assert lines[2].startswith("eq5d5l-de-crosswalk Germany crosswalk 2012 -0.205")
    assert "not the country's own 5L set" in text
    assert "reverse" not in text


def test_list_marks_what_is_unsettled():
    lines = run("list", "--country", "se", "--kind", "own").stdout.splitlines()
    assert [line.split()[0] for line in lines if line.endswith("*")] == ["eq5d3l-se"]


def test_list_names_each_caution():
    lines = {line.split(" ")[0]: line for line in run("list", "--kind", "own").stdout.splitlines()}
    assert " NICE " in lines["eq5d5l-england"]
    assert " experience-based " in lines["eq5d5l-se"]
    assert " worse scores higher " in lines["eq5d3l-pt"]
    assert "NICE" not in lines["eq5d5l-uk"]


def test_list_as_csv():
    listed = pd.read_csv(io.BytesIO(run("list", "--csv", "--country", "es").stdout_bytes))
    expected = qf.value_sets(country="es").set_index("id").citation
    assert listed.set_index("id").citation.to_dict() == expected.to_dict()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("list", "--country", "Germny"), "the nearest are Germany"),
        (("list", "--instrument", "eq5d4l"), "there are eq5d5l"),
        (("show", "eq5d5l-ukk"), "the nearest are eq5d5l-uk"),
    ],
)
def test_bad_usage_exits_with_2(arguments, message):
    result = run(*arguments)
    assert result.exit_code == 2
    assert message in result.stderr


@pytest.mark.parametrize(
    ("id", "text"),
    [
        ("eq5d3l-se", "Caution Unsettled: Full health is 0.9694"),
        ("eq5d5l-se-crosswalk", "Unsettled: In eq5d3l-se: Full health"),
        ("eq5d5l-de", "Settled: eq5dsuite has 0.224"),
        ("eq5d5l-de", "ad 0 0.03 0.082 0.244 0.356"),
        ("eq5d5l-uk-crosswalk", "crosswalk to eq5d3l-uk; not an eq5d5l valuation"),
        ("eq5d5l-uk-crosswalk", "Dolan P."),
        ("eq5d5l-uk-crosswalk", "See also eq5d5l-uk,"),
        ("eq5d3l-uk", "N3 0.269 once, for any of: dimensions at level 3"),
        ("eq5d3l-uk", "Uncertainty covariance matrix; the covariance is a refit"),
        ("eq5d5l-uk-crosswalk", "of eq5d3l-uk, through the crosswalk; the covariance is a refit"),
        ("eq5d5l-england", "Caution NICE: its position statement"),
        ("eq5d5l-tw", "Checked Paper's table"),
        ("mhqol-nl", "level 3 2 1 0 self_image 0 0.007"),
        ("aqol6d-au", "pain 0.1288289 1 -0.962 q15 0.631833"),
        ("eq5d3l-au", "33333 -0.217"),
        ("eq5d5l-sg", "times (pd - 1) x (ad - 1)"),
        ("eq5dy3l-id", "(sum of decrements)^1.9013"),
        ("hui2-ca", "utility = 1 - 1.06 x (1 - product of factors)"),
    ],
)
def test_show(id, text):
    assert text in words(run("show", id).stdout)


def test_show_works_for_every_set():
    for id in catalogue.ids():
        assert words(run("show", id).stdout).startswith(f"Id {id} Instrument")


def test_show_prints_a_files_text_as_text(tmp_path):
    document = {
        "format": 1,
        "id": "mine\x1b[2J",
        "instrument": {"name": "tiny", "dimensions": {"a": 2, "b": 3}},
        "model": {"type": "additive", "decrements": {"a": [0, 0.1], "b": [0, 0.2, 0.3]}},
    }
    qf.ValueSet.from_dict(document).save(tmp_path / "mine.toml")
    text = CliRunner().invoke(main, ["show", str(tmp_path / "mine.toml")], color=True).stdout
    assert "\x1b" not in text
    assert "Range 0.6000 to 1.0000" in words(text)
