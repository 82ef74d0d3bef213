"""Fuzzing of the parsers that are ours. QOLFAST_FUZZ=50 runs fifty times as many cases."""

import contextlib
import csv
import io
import os
import re
import warnings
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qolfast as qf
from qolfast.files import _csv, read_table, score_file
from tests.files.support import DIMENSIONS, as_text, danish

fuzz = settings(max_examples=200 * int(os.environ.get("QOLFAST_FUZZ", "1")))
pytestmark = pytest.mark.filterwarnings("ignore")

states = st.text("12345", min_size=5, max_size=5)
cells = st.text(st.sampled_from('ab01 ,;\t|"\r\n\0é\ufeff'), max_size=6)
FRAGMENTS = [
    *(b",", b";", b"\t", b"|", b", ", b'"', b'""', b"\n", b"\n", b"\r", b"\r\n", b" ", b"\0"),
    *(b"state", b"mo,sc,ua,pd,ad", b"id", b"1", b"0", b"13224", b"1,1,1,1,1", b"2.5", b"1e99"),
    *(
        b"sep=",
        b"\xef\xbb\xbf",
        b"\xff\xfe",
        b"\xe9",
        b"\xc3\xa9",
        b"\x81",
        b"\x1f\x8b",
        b"PAR1\x15",
    ),
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


@fuzz
@given(
    st.lists(st.sampled_from(FRAGMENTS), max_size=25),
    st.sampled_from([b"", b"state\n", b"id;state\n", b"id, state\n"]),
    st.sampled_from(["csv", "tsv"]),
)
def test_any_bytes_are_read_or_refused(folder, fragments, start, suffix):
    (path := folder / "any.csv").write_bytes(start + b"".join(fragments))
    with contextlib.suppress(qf.DataError):
        read_table(path)
    with contextlib.suppress(qf.DataError):
        counts = score_file(
            path, "eq5d5l-dk", output=(out := folder / f"out.{suffix}"), errors="nan"
        )
        assert counts.missing >= 0
        assert (
            score_file(out, "eq5d5l-dk", output=out, errors="nan", name="u").scored == counts.scored
        )


@fuzz
@given(
    rows=st.lists(st.tuples(cells, states, cells), min_size=1, max_size=12),
    titles=st.lists(
        st.sampled_from(["", "EQ-5D", "Trial 7; wave 2", "State,Ohio", "a,b,c", "2024"]), max_size=3
    ),
    coded=st.booleans(),
    delimiter=st.sampled_from(",;\t|"),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    block=st.sampled_from([300, 2**21]),
)
def test_any_table_keeps_its_cells_and_gets_its_utilities(
    folder, rows, titles, coded, delimiter, newline, quoting, encoding, block
):
    spread = (lambda state: [state]) if coded else list
    table = [["id", *(["state"] if coded else DIMENSIONS), "note"]]
    table += [[first, *spread(state), last] for first, state, last in rows]
    lines = [
        as_text([row], delimiter=delimiter, quoting=quoting, lineterminator="\r\n")[:-2]
        for row in table
    ]
    (path := folder / "table.csv").write_bytes(newline.join([*titles, *lines]).encode(encoding))
    with (
        contextlib.redirect_stdout(io.StringIO(newline="")) as out,
        mock.patch.object(_csv, "_BLOCK_BYTES", block),
    ):
        score_file(path, "eq5d5l-dk")
    out.seek(0)
    written = list(csv.reader(out))
    assert [row[:-1] for row in written] == table
    assert [float(row[-1]) for row in written[1:]] == [danish(state) for _, state, _ in rows]


codes = st.one_of(
    states,
    st.text("0123456789", max_size=22),
    st.text("1235690 .,-+eE_\0\t\n٣\uff11²", max_size=9),
    st.builds(
        "{}{}{}".format,
        st.sampled_from(["", " ", "+", "-", "0"]),
        states,
        st.sampled_from(["", ".0", ".5", ".", "e0", "\0", "x"]),
    ),
)


def plain_digits(text):
    """The utility of the digits that a code begins with; no reading may give another."""
    digits = re.sub(r"\D", "", text).lstrip("0")[:5]
    return danish(digits)


@fuzz
@given(st.lists(codes, min_size=1, max_size=6), st.sampled_from([list, np.array, "arrow", "file"]))
def test_any_text_is_its_own_code_or_no_code(folder, texts, holder):
    import pyarrow as pa

    if holder == "file":
        (path := folder / "codes.csv").write_text(
            as_text([["id", "state"], *enumerate([*texts, "55555"])], quoting=csv.QUOTE_ALL),
            "utf-8",
        )
        score_file(path, "eq5d5l-dk", output=path, errors="nan")
        found = read_table(path).utility[:-1]
    else:
        column = (pa.array if holder == "arrow" else holder)([*texts, "55555"])
        found = qf.score({"state": column}, "eq5d5l-dk", errors="nan")[:-1]
    for text, utility in zip(texts, found, strict=True):
        if re.fullmatch(r" *[1-5]{5}(\.0)?", text) or not np.isnan(utility):
            assert utility == plain_digits(text)


VALUES = st.sampled_from(
    ["0", "1", "-1", "2", "0.5", "nan", "inf", "1e308", "-1e308", "1e-320", "9" * 30,
     "true", '""', '"x"', '"mo"', '"mo2"',
     '"table"', '"multiplicative"', '"eq5d3l"', '"15d"', "[]", "[[]]", "[1]",
     "[0, 1]", "[[1]]", '["mo"]', '["mo", "mo"]', "[{}]", "{}",
     "{a = 2}", "{11111 = 1}", "2024-01-01", "[0, 1e300, 1e300, 1e300, 1e300]", "[1, 0, 0, 0, 0]"]
)  # fmt: skip


@pytest.fixture(scope="module")
def set_files(folder):
    texts = []
    for name in ("eq5d5l-dk", "hui3-jp", "sf6d-es", "eq5d3l-uk"):
        qf.value_set(name).save(folder / "set.toml")
        texts.append(re.sub(r"(?<=[\[,])\n(?=[ \]])", "", (folder / "set.toml").read_text("utf-8")))
    return texts


@fuzz
@given(st.data())
def test_any_value_set_file_is_usable_or_refused(folder, set_files, data):
    lines = data.draw(st.sampled_from(set_files)).splitlines()
    for _ in range(data.draw(st.integers(1, 2))):
        at = data.draw(st.integers(0, len(lines) - 1))
        key, value = lines[at].partition("=")[0], data.draw(VALUES)
        other = data.draw(st.sampled_from(lines))
        lines[at] = data.draw(
            st.sampled_from(
                [f"{key}= {value}", "", other, re.sub(r"[\d.]+(?=, *\]$)", value, lines[at])]
            )
        )
    (path := folder / "set.toml").write_text("\n".join(lines), "utf-8")
    with warnings.catch_warnings(), contextlib.suppress(qf.ValueSetError):
        warnings.simplefilter("error", RuntimeWarning)
        value_set = qf.value_set(path)
        assert np.isfinite(value_set.value(*value_set.instrument.levels))
        assert qf.ValueSet.from_dict(value_set.to_dict()).to_dict() == value_set.to_dict()
