"""The record kernel against a plain twin, and against the two parsers it must agree with."""

import csv
import io
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qolfast._kernels.records import FIELDS, append, scan

texts = st.text('a,"\r\n 1', max_size=40)


def plain_scan(text, padded):
    """The records of a whole text, and whether a runaway quote ended them."""
    opening = ' *"' if padded else '"'
    records, at = [], 0
    while at < len(text):
        start, cells = at, []
        while True:
            cell = at
            if re.compile(opening).match(text, at):
                quoted = re.compile(opening + '(?:[^"]|"")*+"').match(text, at)
                if not quoted:
                    return records, True
                at = quoted.end()
                if re.search("[\r\n]", quoted[0]) and text[at : at + 1] not in (
                    "",
                    ",",
                    "\r",
                    "\n",
                ):
                    return records, True
            at = re.compile("[^,\r\n]*").match(text, at).end()
            cells.append(text[cell:at])
            if text[at : at + 1] != ",":
                break
            at += 1
        line = len(re.findall("\r\n|\r|\n", text[:start]))
        blank = all(re.fullmatch('("")? *', cell) for cell in cells)
        records.append([start, at, line, len(cells), blank])
        at = re.compile("\r\n|\r|\n|").match(text, at).end()
    return records, False


def scanned(text, padded=False, final=True, room=50):
    records = np.empty((room, FIELDS), np.int32)
    count, size, lines, runaway = scan(text.encode(), ord(","), padded, final, records)
    return records[:count].tolist(), size, lines, runaway


@settings(max_examples=1500)
@given(texts, st.booleans())
def test_scan_equals_its_twin(text, padded):
    records, _, _, runaway = scanned(text, padded)
    assert (records, runaway) == plain_scan(text, padded)


@settings(max_examples=500)
@given(texts, st.booleans())
def test_records_are_the_csv_modules(text, padded):
    records, size, _, _ = scanned(text, padded)
    rows = csv.reader(io.StringIO(text[:size], newline=""), skipinitialspace=padded)
    assert [record[3] for record in records] == [max(len(row), 1) for row in rows]


@settings(max_examples=500)
@given(texts, st.integers(0, 40), st.integers(1, 5))
def test_where_the_text_is_cut_makes_no_difference(text, cut, room):
    first, size, lines, _ = scanned(text[:cut], final=False, room=room)
    rest, _, _, runaway = scanned(text[size:])
    moved = [[a + size, b + size, line + lines, *others] for a, b, line, *others in rest]
    assert (first + moved, runaway) == plain_scan(text, False)


@given(texts, st.lists(st.binary(max_size=20), min_size=1, max_size=4), st.randoms())
def test_append_equals_its_twin(text, endings, random):
    records = scanned(text)[0]
    choices = [random.randrange(len(endings)) for _ in records]
    joined = append(
        text.encode(),
        np.array(records, np.int32).reshape(-1, FIELDS),
        np.array(choices, np.int32),
        np.cumsum([0, *map(len, endings)], dtype=np.int32),
        b"".join(endings),
    )
    pairs = zip(records, choices, strict=True)
    assert joined == b"".join(text[r[0] : r[1]].encode() + endings[k] for r, k in pairs)


@pytest.mark.parametrize(
    ("span", "choice", "offsets"),
    [((0, 4), 0, [0, 1]), ((-1, 1), 0, [0, 1]), ((2, 1), 0, [0, 1]), ((0, 1), 1, [0, 1]),
     ((0, 1), -1, [0, 1]), ((0, 1), 0, [0, 2]), ((0, 1), 0, [1, 0]), ((1, -(2**31)), 0, [0, 1])],
)  # fmt: skip
def test_append_refuses_what_lies_outside_its_buffers(span, choice, offsets):
    records = np.array([[*span, 0, 1, 0]], np.int32)
    with pytest.raises(ValueError, match=r"outside|not an ending"):
        append(b"abc", records, np.array([choice], np.int32), np.array(offsets, np.int32), b"\n")
