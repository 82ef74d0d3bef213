"""Delimited text as people save it."""

import bz2
import csv
import gzip
import io
import lzma

import pytest

from qolfast.files import _csv, _limits
from tests.files.support import (
    DIMENSIONS,
    HEADER,
    ROWS,
    STATES,
    UTILITIES,
    as_text,
    danish,
    refusal,
    save,
    score,
    table,
    utilities,
)

CLEAN = as_text()
LINES = CLEAN.splitlines(keepends=True)
RESAVED = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "unicode text": as_text(delimiter="\t", lineterminator="\r\n").encode("utf-16"),
    "windows-1252": CLEAN.encode("cp1252"),
    "crlf": as_text(lineterminator="\r\n"),
    "cr": as_text(lineterminator="\r"),
    "no last line end": CLEAN.rstrip(),
    "semicolons": as_text(delimiter=";"),
    "bars": as_text(delimiter="|"),
    "excel's hint": "sep=;\n" + as_text(delimiter=";"),
    "all quoted": as_text(quoting=csv.QUOTE_ALL),
    "space after commas": "".join(
        ", ".join(as_text([[c]]).strip() for c in row) + "\n" for row in [HEADER, *ROWS]
    ),
    "title": "Trial 7, EQ-5D\n\n" + CLEAN,
    "title over semicolons": "Exported, by us, today;;;;;;\n" + as_text(delimiter=";"),
    "details": "Study,Hip\nState,Ohio\nRows,5\n" + CLEAN,
    "group names": "who,EQ-5D,EQ-5D,EQ-5D,EQ-5D,EQ-5D,other\n" + CLEAN,
    "empty rows": "\n" + "".join(LINES[:3]) + "\n  \n,,,,,,\n" + "".join(LINES[3:]) + ",,,,,,\n\n",
    "commas after rows": LINES[0] + "".join(line.rstrip() + ",,\n" for line in LINES[1:]),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
}


@pytest.mark.parametrize("name", RESAVED)
@pytest.mark.parametrize("piped", [False, True])
def test_a_resaved_file_gives_the_same_table(tmp_path, name, piped):
    path = save(tmp_path, RESAVED[name])
    result = score("-", input=path.read_bytes()) if piped else score(path)
    assert [row[:-1] for row in table(result)] == [HEADER, *ROWS]
    assert utilities(result) == UTILITIES


def test_the_reference_gives_the_papers_example():
    assert danish("13224") == 0.439


@pytest.mark.parametrize(
    "names",
    [
        ["MO", "SC", "UA", "PD", "AD"],
        [" Mobility ", "Self-care", "Usual activities", "Pain/Discomfort", "Anxiety/Depression"],
        [f"eq5d_{name}" for name in DIMENSIONS],
    ],
)
def test_headers_under_common_names_in_any_order(tmp_path, names):
    rows = [names[::-1], *(state[::-1] for state in STATES)]
    assert utilities(score(save(tmp_path, as_text(rows)))) == UTILITIES


@pytest.mark.parametrize(
    "spelling",
    [" {} ", "{}.0", "{},0", "{}.000", "0{}", "{} - some text", "{}. Text", "({}) text", "{}=text",
     "{} text", "text ({})", "Level {}", "{}\xa0", "{}e0"],
)  # fmt: skip
def test_spellings_of_a_level(tmp_path, spelling):
    rows = [DIMENSIONS, *([spelling.format(level) for level in state] for state in STATES)]
    assert utilities(score(save(tmp_path, as_text(rows)))) == UTILITIES


@pytest.mark.parametrize(
    "cell",
    ["2.5", "2,5", "2 or 3", "2-3", "2/3", "1,000", "-1", "6", "inf", "TRUE", "2 - some, 3 - more"],
)
def test_what_is_not_a_level_is_not_guessed_at(tmp_path, cell):
    message = refusal(score(save(tmp_path, as_text([DIMENSIONS, "11111", [1, cell, 1, 1, 1]]))))
    assert f"line 3, column 'sc': '{cell}' is not a level of sc (1 to 5)" in message


@pytest.mark.parametrize("header", ["State", "profile", "EQ-5D-5L", "eq5d_state", "Health state"])
@pytest.mark.parametrize(
    "spelling", [str, " {} ".format, "{}.0".format, "-".join, lambda code: f"{int(code):,}"]
)
def test_one_column_of_codes(tmp_path, header, spelling):
    rows = [["id", header], *([i, spelling(state)] for i, state in enumerate([*STATES]))]
    assert utilities(score(save(tmp_path, as_text([*rows, [9, "NA"]])))) == [*UTILITIES, None]


@pytest.mark.parametrize(
    ("code", "words"),
    [("1322", "5 digits"), ("132241", "5 digits"), ("13264", "pd is 6"), ("01210", "coded from 0"),
     ("1210", "coded from 0"), ("1.3224E+14", "spreadsheet"), ("abc", "5 digits")],
)  # fmt: skip
def test_bad_codes(tmp_path, code, words):
    message = refusal(score(save(tmp_path, f"state\n11111\n{code}\n")))
    assert "line 3" in message and code in message and words in message


def test_a_row_of_empty_cells_is_a_respondent_where_states_are_all_there_is(tmp_path):
    result = score(save(tmp_path, "mo,sc,ua,pd,ad\n,,,,\n\n1,3,2,2,4\n"))
    assert utilities(result) == [None, 0.439]
    assert "1 empty line left out" in result.stderr and "1 row of empty cells kept" in result.stderr


def test_missing_codes_and_words(tmp_path):
    path = save(
        tmp_path,
        "mo,sc,ua,pd,ad\n9,1,1,1,1\n1,Refused,1,1,1\n1,1,-99,1,1\n,,,,\n1,1,1,.,NA\n1,3,2,2,4\n",
    )
    assert utilities(score(path, "--missing", "9,refused", "--missing=-99")) == [None] * 5 + [0.439]
    assert "use --missing 9" in refusal(score(path))
    path = save(tmp_path, "state\n11911\n9\n99999\n13224\n")
    assert utilities(score(path, "--missing", 9)) == [None, None, None, 0.439]


def test_two_sets_of_columns_are_never_guessed_between(tmp_path):
    names = [f"{name}_{visit}" for visit in ("base", "fu") for name in DIMENSIONS]
    path = save(tmp_path, "Title\n" + as_text([names, "1111113224"]))
    message = refusal(score(path))
    assert "mo_base" in message and "mo_fu" in message and "--columns" in message
    assert utilities(score(path, "--columns", ",".join(names[5:]).upper())) == [0.439]
    assert "state_2" in refusal(score(save(tmp_path, "state_1,state_2\n11111,13224\n")))
    assert "'mo', 'mo'" in refusal(score(save(tmp_path, "mo,mo,sc,ua,pd,ad\n1,2,1,1,1,1\n")))


def test_a_missing_dimension_is_not_made_up_for_by_a_place_of_residence(tmp_path):
    message = refusal(score(save(tmp_path, "state,mo,sc,ua,pd\nOhio,1,1,1,1\n")))
    assert "no column for eq5d5l's ad" in message


@pytest.mark.parametrize("errors", ["raise", "nan"])
def test_levels_coded_from_zero_are_refused(tmp_path, errors):
    rows = [[int(level) - 1 for level in state] for state in STATES]
    for content in ([DIMENSIONS, *rows], [["state"], *(["".join(map(str, r))] for r in rows)]):
        assert "coded from 0" in refusal(
            score(save(tmp_path, as_text(content)), "--errors", errors)
        )


def test_a_stray_zero_is_only_an_invalid_row(tmp_path):
    path = save(tmp_path, as_text([DIMENSIONS, "01111", "13224"]))
    assert utilities(score(path, "--errors", "nan")) == [None, 0.439]


@pytest.mark.parametrize(
    ("states", "warned"),
    [(["12321"] * 100, True), (["12321"] * 20, False), (["12321"] * 100 + ["11114"], False)],
)
def test_five_level_set_on_three_level_answers(tmp_path, states, warned):
    result = score(save(tmp_path, as_text([DIMENSIONS, *states])))
    assert len(utilities(result)) == len(states)
    assert ("3L value set" in result.stderr) == warned


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("block", [64, 2**21])
def test_errors_give_the_files_own_line(tmp_path, monkeypatch, newline, block):
    monkeypatch.setattr(_csv, "_BLOCK_BYTES", block)
    lines = [
        "Title",
        "",
        "mo,sc,ua,pd,ad,note",
        *['1,1,1,1,1,"two', 'lines"', ""] * 30,
        "1,1,7,1,1,x",
    ]
    message = refusal(score(save(tmp_path, newline.join(lines))))
    assert f"line {len(lines)}, column 'ua': '7' is not a level of ua (1 to 5)" in message


def test_invalid_rows_are_counted_by_cause(tmp_path):
    rows = [DIMENSIONS, "61111", "66111", [1.5, 1, 1, 1, 1], "1111x", "11", "13224", [""] * 5]
    result = score(save(tmp_path, as_text(rows)), "--errors", "nan")
    assert utilities(result) == [None] * 5 + [0.439, None]
    assert result.stderr.endswith(
        "5 invalid rows treated as missing:\n  2 with a level out of range\n"
        "  1 with a number that is not whole\n  1 with text that is not a level\n"
        "  1 with too few cells\n"
    )


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "the file is empty"),
        ("1,1,2,2,1\n1,2,1,1,1\n", "is data, not column names"),
        ("13224\n11111\n", "is data, not column names"),
        (CLEAN + "9,1,1", "line 7, column 'ua': '' is absent: the row has 3 cells"),
        (CLEAN + "9,1,1,1,1,1,a,b\n", "line 7 has 8 cells, but the header on line 1 has 7"),
        (CLEAN + '9,1,1,1,1,1,"open\n9,1,1,1,1,1,x\n', "line 7: a cell opens with a quote"),
        (CLEAN + '9,1,1,1,1,1,"open\n9,1,1,1,1,1,"x"\n', "line 7: a cell opens with a quote"),
        (LINES[0] + "n,1-5,1-5,1-5,1-5,1-5,text\n" + LINES[1], "line 2"),
        (CLEAN.encode() + b"9,1,1,1,1,1,\xe9\n", "line 7: the file mixes UTF-8"),
        (CLEAN.replace("Zoë", "Пётр").encode("cp1251"), "line 2: the text is neither"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "compressed"),
        (b"%PDF-1.7\n", "PDF"),
        (b"<html><table>", "web page"),
    ],
)
def test_faults_are_named(tmp_path, content, words):
    assert words in refusal(score(save(tmp_path, content)))


def test_short_rows_that_reach_the_states_are_filled_out_with_a_warning(tmp_path):
    result = score(save(tmp_path, CLEAN + "9,1,3,2,2,4\n"))
    assert table(result)[-1] == ["9", *"13224", "", "0.439"]
    assert "line 7 has 6 cells" in result.stderr


def test_options_settle_what_detection_cannot(tmp_path):
    path = save(tmp_path, "a:b:c:d:e:f\nv:w:x:y:z:who\n1:3:2:2:4:Пётр\n".encode("cp1251"))
    options = [
        "--encoding",
        "cp1251",
        "--delimiter",
        ":",
        "--header-row",
        2,
        "--columns",
        "v,w,x,y,z",
    ]
    assert table(score(path, *options))[1] == [*"13224", "Пётр", "0.439"]


def test_windows_1252_is_noticed_however_late(tmp_path, monkeypatch):
    monkeypatch.setattr(_csv, "_BLOCK_BYTES", 64)
    result = score(
        save(tmp_path, ("state,who\n" + "11111,x\n" * 200 + "13224,Søren\n").encode("cp1252"))
    )
    assert table(result)[-1] == ["13224", "Søren", "0.439"]
    assert "Windows-1252" in result.stderr


@pytest.mark.parametrize(
    "options",
    [["--columns", "mo,sc"], ["--columns", "mo,mo,ua,pd,ad"], ["--encoding", "rot13"],
     ["--delimiter", "ab"], ["--sheet", "1"], ["-o", "out.docx"], ["--value-set", "eq5d5l-dk"],
     ["--value-set", "eq5d5l-xx"], ["--name", ""], ["--columns", "ad,mo,sc,ua,pd"]],
)  # fmt: skip
def test_bad_usage(tmp_path, options):
    assert "Error" in refusal(score(save(tmp_path, CLEAN), *options), 2)


def test_limits(tmp_path):
    start = "state,note\n11111,"
    for content in (
        start + "x" * _limits.LINE_BYTES,
        start + '"' + "x\n" * _limits.LINE_BYTES,
        "x" * 2 * _limits.LINE_BYTES,
    ):
        assert "16 MiB" in refusal(score(save(tmp_path, content)))
    wide = "state" + ",x" * _limits.COLUMNS + "\n"
    for content in (wide, "Title\n" + wide):
        assert "the limit is 50,000" in refusal(score(save(tmp_path, content)))
    long = score(save(tmp_path, start + "x" * 5_000_000 + "\n"))
    assert long.stdout.endswith("xx,1\n")


def test_a_pipe_that_gives_little_at_a_time(monkeypatch, capsys):
    from qolfast.files import score_file

    class Trickle(io.RawIOBase):
        content = io.BytesIO(CLEAN.encode("utf-16"))

        def readable(self):
            return True

        def readinto(self, buffer):
            return self.content.readinto(memoryview(buffer)[:3])

    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BufferedReader(Trickle())))
    assert score_file("-", "eq5d5l-dk").scored == 5
    assert "Zoë,0.439" in capsys.readouterr().out


@pytest.mark.parametrize(
    "content",
    [
        "State,Ohio\n\nid,state,note\n,13224,\n",
    ],
)
def test_headers_that_fuzzing_once_misplaced(tmp_path, content):
    assert utilities(score(save(tmp_path, content))) == [0.439]
