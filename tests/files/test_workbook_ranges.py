"""In Excel the new column joins the filter or table, or a warning says that it does not."""

import zipfile

import openpyxl
import pytest
import xlsxwriter

from tests.files.support import score

ROWS = [["id", "state"], [2, 13224], [1, 11111]]


def scored(tmp_path, ranged, *options):
    path = tmp_path / "in.xlsx"
    with xlsxwriter.Workbook(path) as book:
        book.add_worksheet("Other").autofilter("B3:C5")
        sheet = book.add_worksheet("Trial's & co")
        for number, row in enumerate(ROWS, 2):
            sheet.write_row(number, 1, row)
        ranged(sheet)
    result = score(path, "-o", path, *options)
    assert result.exit_code == 0, result.stderr
    return openpyxl.load_workbook(path), result.stderr


def as_table(sheet, **options):
    sheet.add_table("B3:C5", {"columns": [{"header": name} for name in ROWS[0]], **options})


def test_a_filter_and_its_hidden_name(tmp_path):
    book, said = scored(tmp_path, lambda sheet: sheet.autofilter("B3:C5"))
    assert [sheet.auto_filter.ref for sheet in book] == ["B3:C5", "B3:D5"] and "warning" not in said
    with zipfile.ZipFile(tmp_path / "in.xlsx") as archive:
        names = archive.read("xl/workbook.xml")
    assert b"Other!$B$3:$C$5" in names and b"co'!$B$3:$D$5" in names


@pytest.mark.parametrize("filtered", [True, False])
def test_a_table(tmp_path, filtered):
    options = ["--name", "<u>", "--value-set", "eq5d5l-england"]
    book, said = scored(tmp_path, lambda sheet: as_table(sheet, autofilter=filtered), *options)
    sheet = book.worksheets[1]
    table = sheet.tables["Table1"]
    assert table.ref == "B3:E5" and "warning" not in said
    assert (table.autoFilter and table.autoFilter.ref) == ("B3:E5" if filtered else None)
    columns = [(column.id, column.name) for column in table.tableColumns]
    assert columns == [*enumerate((cell.value for cell in sheet[3][1:]), 1)]


@pytest.mark.parametrize("ranged", [as_table, lambda sheet: sheet.autofilter("B3:C5")])
def test_a_range_that_other_cells_cut_off(tmp_path, ranged):
    _, said = scored(tmp_path, lambda sheet: (ranged(sheet), sheet.write("D3", "notes")))
    assert "'utility' is outside the filter or table B3:C5" in said
