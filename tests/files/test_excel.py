import datetime
import re
import zipfile
from pathlib import Path

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter

from qolfast.files import _limits, read_table
from tests.files.support import (
    DIMENSIONS,
    STATES,
    UTILITIES,
    as_text,
    refusal,
    save,
    score,
    table,
    utilities,
)

DATA = [["id", *DIMENSIONS], *([i, *map(int, state)] for i, state in enumerate(STATES))]


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(folder / "in.xlsx")
    return folder / "in.xlsx"


def parts(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def rewrite(path, change):
    content = parts(path)
    content["xl/worksheets/sheet1.xml"] = change(content["xl/worksheets/sheet1.xml"])
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in content.items():
            archive.writestr(name, part)


LAYOUTS = {
    "clean": {"Data": DATA},
    "notes first": {"Notes": [["EQ-5D"], ["State", "Ohio"]], "Data": DATA, "Empty": []},
    "title and margin": {"Data": [["Trial"], [], *([None, *row] for row in DATA)]},
    "empty rows": {"Data": [*DATA[:3], [], [" "], *DATA[3:]]},
    "mixed cells": {"Data": [DATA[0], [0, "1 - none", " 3", "2.0", 2.0, 4], *DATA[2:]]},
    "codes": {"Data": [["State"], [13224], ["11111"], [55555.0], [21345], [42131]]},
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(tmp_path, name):
    path = workbook(tmp_path, **LAYOUTS[name])
    assert utilities(score(path)) == UTILITIES
    assert utilities(score("-", input=path.read_bytes())) == UTILITIES
    assert score(path, "-o", path).exit_code == 0
    book = openpyxl.load_workbook(path)
    assert book.sheetnames == list(LAYOUTS[name])
    assert [row[-1] for row in book["Data"].values if row[-1] is not None] == [
        "utility",
        *UTILITIES,
    ]


def test_two_sheets_of_data_are_never_guessed_between(tmp_path):
    path = workbook(tmp_path, Baseline=DATA, Later=DATA[:2])
    assert "'Baseline', 'Later' could each" in refusal(score(path))
    assert (
        utilities(score(path, "--sheet", "later"))
        == utilities(score(path, "--sheet", 2))
        == [0.439]
    )
    assert "'Baseline', 'Later'" in refusal(score(path, "--sheet", "Other"), 2)
    assert len(read_table(path, sheet=1)) == 5


def test_errors_give_the_sheets_own_row(tmp_path):
    path = workbook(tmp_path, Data=[["Trial"], [], *DATA, [], [9, 1, 1, "#REF!", 1, 1]])
    assert "sheet 'Data', row 10, column 'ua': '#REF!'" in refusal(score(path))


def test_all_else_in_a_workbook_is_kept(tmp_path):
    path, out = tmp_path / "in.xlsx", tmp_path / "out.xlsx"
    with xlsxwriter.Workbook(path) as book:
        sheet, bold = book.add_worksheet(), book.add_format({"bold": True})
        sheet.write_row(0, 0, ["state", "double", "note"], bold)
        sheet.write(1, 0, 13224)
        sheet.write_formula(1, 1, "=2*A2", None, 26448)
        sheet.write_string(1, 2, "=1+1")
        for column in (3, 5):
            sheet.write_blank(1, column, None, bold)
        chart = book.add_chart({"type": "line"})
        chart.add_series({"values": "=Sheet1!$A$2:$A$2"})
        book.add_worksheet("Chart").insert_chart("A1", chart)
    assert score(path, "-o", out, "--name", "<ü>").exit_code == 0
    before, after = parts(path), parts(out)
    assert [name for name in before if before[name] != after[name]] == ["xl/worksheets/sheet1.xml"]
    sheet = openpyxl.load_workbook(out).active
    assert [cell.value for cell in sheet[2]][:4] == [13224, "=2*A2", "=1+1", 0.439]
    assert (sheet["C2"].data_type, sheet["F2"].font.bold, sheet["D1"].value) == ("s", True, "<ü>")
    assert openpyxl.load_workbook(out, data_only=True).active["B2"].value == 26448


@pytest.mark.parametrize(
    "change",
    [
        lambda xml: re.sub(rb' r="\w+"', b"", xml),
        lambda xml: xml.replace(b'ref="A1:F6"', b'ref="A1"'),
        lambda xml: re.sub(rb"<(/?)(?=\w)", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x="),
    ],
    ids=["no addresses", "wrong dimension", "prefixed"],
)
def test_sheets_as_other_programs_write_them(tmp_path, change):
    rewrite(path := workbook(tmp_path, Data=DATA), change)
    assert score(path, "-o", path).exit_code == 0
    assert [row[-1] for row in openpyxl.load_workbook(path).active.values][1:] == UTILITIES


def test_text_stays_text_in_a_new_workbook(tmp_path):
    texts = [
        "=1+1",
        "+cmd",
        "@x",
        "{=A1}",
        "#N/A",
        "http://x.invalid",
        "<r><t>x</t></r>",
        "007",
        "1234567890123456",
        "1e5",
    ]
    rows = [["=state", "note"], *([13224, text] for text in [*texts, "1.50"])]
    score(save(tmp_path, as_text(rows)), "-o", tmp_path / "out.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "out.xlsx").active
    *cells, number = sheet["B"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(text, "s") for text in texts]
    assert (number.value, number.number_format) == (1.5, "0.00")
    assert (sheet["A1"].data_type, sheet["A2"].value, sheet["C2"].value) == ("s", 13224, 0.439)


def test_typed_cells_to_a_workbook_and_back(tmp_path):
    columns = {
        "state": [13224],
        "big": [2**62],
        "day": [datetime.date(2024, 1, 2)],
        "old": [datetime.date(1899, 1, 2)],
        "moment": [datetime.datetime(2024, 1, 2, 3, 4, 5)],
        "control": ["a\x1bb\r\nc"],
        "single": pa.array([0.1], pa.float32()),
    }
    pq.write_table(pa.table(columns), tmp_path / "in.parquet")
    score(tmp_path / "in.parquet", "-o", tmp_path / "out.xlsx")
    assert table(score(tmp_path / "out.xlsx", "--name", "u"))[1][:7] == [
        "13224", str(2**62), "2024-01-02", "1899-01-02", "2024-01-02 03:04:05", "a\x1bb\r\nc", "0.1"
    ]  # fmt: skip


def test_zeros_that_only_the_format_shows(tmp_path):
    book = openpyxl.load_workbook(path := workbook(tmp_path, Data=[["id", "state"], [7, 11111]]))
    book.active["A2"].number_format = "0000"
    book.save(path)
    assert table(score(path))[1][0] == "0007"


def test_formulas_that_were_never_calculated(tmp_path):
    assert "cell B2" in score(workbook(tmp_path, Data=[["id", "state"], [1, "=11111"]])).stderr


def test_excel_97(tmp_path):
    path = Path(__file__).with_name("excel97.xls")  # a title, then id, day and the five levels
    assert table(score(path))[1] == ["007", "2024-01-02", *"13224", "0.439"]


def test_limits(tmp_path, monkeypatch):
    path = workbook(tmp_path, Data=DATA)
    rewrite(path, lambda xml: xml.replace(b"<sheetData>", b"<sheetData>" + b" " * 40 * 2**20))
    assert "unpacks to 40 MiB" in refusal(score(path))
    rewrite(
        path := workbook(tmp_path, Data=DATA),
        lambda xml: xml.replace(b'<row r="6"', b'<row r="999999999"'),
    )
    assert "more rows than Excel allows" in refusal(score(path))
    entity = b'<!DOCTYPE w [<!ENTITY a "aaaa">]><worksheet'
    rewrite(path := workbook(tmp_path, Data=DATA), lambda xml: xml.replace(b"<worksheet", entity))
    assert "not a readable Excel file" in refusal(score(path))
    long = save(tmp_path, "state,note\n11111," + "x" * 40_000)
    assert "line 2, column 'note'" in refusal(score(long, "-o", tmp_path / "out.xlsx"))
    monkeypatch.setattr(_limits, "SHEET_ROWS", 3)
    three = save(tmp_path, "state\n" + "11111\n" * 3)
    assert "a sheet holds 3 rows" in refusal(score(three, "-o", tmp_path / "out.xlsx"))


def test_damage_in_a_part_that_is_only_copied(tmp_path):
    path = workbook(tmp_path, Data=DATA)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("extra.xml", "intact")
    path.write_bytes(path.read_bytes().replace(b"intact", b"broken"))
    assert "damaged" in refusal(score(path, "-o", tmp_path / "out.xlsx"))


def test_a_style_that_is_never_defined(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["state"])
    book.active.append([13224])
    book.save(whole := tmp_path / "whole.xlsx")
    with zipfile.ZipFile(whole) as old, zipfile.ZipFile(path := tmp_path / "in.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'<c r="A2"', b'<c r="A2" s="9"'))
    assert utilities(score(path)) == [0.439]
