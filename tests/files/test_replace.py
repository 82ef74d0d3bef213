"""A utility column is written over where it stands, in every format."""

import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

from qolfast.exceptions import DataError
from qolfast.files import read_table
from qolfast.files._open import open_source
from qolfast.files._output import Target, write_table
from qolfast.files._source import Reading
from tests.files.support import save

pytestmark = pytest.mark.filterwarnings("error::qolfast.exceptions.FileWarning")


def rewrite(path, out, new, **reading):
    def scoring(every_column):
        for batch in source.batches(None if every_column else [0]):
            yield batch, [np.array(values) for values in new.values()]

    with open_source(path, Reading(**reading)) as source:
        write_table(Target.of(out, path), source, scoring, list(new), replace=True)


@pytest.mark.parametrize("to", ["csv", "tsv", "parquet", "xlsx", "sav", "dta", "xpt"])
@pytest.mark.parametrize("suffix", ["csv", "parquet", "xlsx", "sav", "dta", "xpt"])
def test_every_pair_of_formats(tmp_path, suffix, to):
    path, out = tmp_path / f"in.{suffix}", tmp_path / f"out.{to}"
    first = save(tmp_path, "id,Utility,note\na,old,x\nb,older,y\n", "first.csv")
    rewrite(first, path, {"extra": [1.5, 2.5]})
    rewrite(path, out, {"more": [0.25, 0.75], "utility": [0.439, np.nan]})
    expected = {
        "id": ["a", "b"],
        "Utility": [0.439, np.nan],
        "note": ["x", "y"],
        "extra": [1.5, 2.5],
        "more": [0.25, 0.75],
    }
    found = read_table(out).astype({"extra": float})
    pd.testing.assert_frame_equal(found, pd.DataFrame(expected))


CELLS = st.sampled_from(
    ["", "x", '"a,b"', '"say ""hi"", go"', '5" tall', '"two\nlines"', '""', "é "]
)


@given(
    rows=st.lists(st.lists(CELLS, min_size=3, max_size=3), min_size=1, max_size=4),
    replaced=st.sets(st.sampled_from("abc"), min_size=1),
    newline=st.sampled_from(["\n", "\r\n"]),
)
def test_text_around_a_replaced_cell_stands(tmp_path_factory, rows, replaced, newline):
    def text(rows):
        lines = ["a,b,id,c", *(f"{a},{b},7,{c}" for a, b, c in rows)]
        return (newline.join(lines) + newline).encode()

    path = save(tmp_path_factory.mktemp("replace"), text(rows))
    new = {name: [0.5 + ord(name) + i for i in range(len(rows))] for name in sorted(replaced)[::-1]}
    rewrite(path, path, new, header_row=1, delimiter=",")
    assert path.read_bytes() == text(
        [new[name][i] if name in new else cell for name, cell in zip("abc", row, strict=True)]
        for i, row in enumerate(rows)
    )


def test_two_columns_of_the_name_are_refused(tmp_path):
    path = save(tmp_path, "id,utility,Utility\na,1,2\n")
    with pytest.raises(DataError, match="several columns are called 'utility'"):
        rewrite(path, path, {"utility": [0.5]})


def test_what_spss_declared_of_the_old_column_goes(tmp_path):
    pyreadstat.write_sav(
        pd.DataFrame({"id": ["a"], "utility": [9.0]}),
        path := tmp_path / "in.sav",
        column_labels={"id": "Patient", "utility": "UK tariff"},
        missing_ranges={"utility": [{"lo": -1, "hi": 0}]},
    )
    rewrite(path, path, {"utility": [-0.5]})
    frame, about = pyreadstat.read_sav(path)
    assert (frame["utility"][0], about.column_labels) == (-0.5, ["Patient", None])


def test_formulas_become_values_and_keep_their_format(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "in.xlsx") as book:
        shown = book.add_format({"num_format": "0.000"})
        columns = [{"header": "id"}, {"header": "utility", "formula": "=1-1", "format": shown}]
        book.add_worksheet().add_table("B2:C4", {"columns": columns, "data": [["a"], ["b"]]})
    rewrite(path, path, {"utility": [0.439, np.nan]})
    sheet = openpyxl.load_workbook(path).active
    assert [cell.value for cell in sheet["C"]] == [None, "utility", 0.439, None]
    assert sheet["C3"].number_format == "0.000"
    with zipfile.ZipFile(path) as archive:
        assert b"calculatedColumnFormula" not in archive.read("xl/tables/table1.xml")
