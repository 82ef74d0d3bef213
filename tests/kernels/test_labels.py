"""Each row's place among a column's labels, against the column's own cells."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qolfast._input.buffers import Piece
from qolfast._input.choices import read_choices
from qolfast._kernels.labels import places_of

# Labels that differ in one byte, on each side of the widths at which the kernel changes its way.
TEXTS = [
    [stem[: width - 1] + last for width in widths for last in "ABCDE"]
    for stem in ["abcdefghijklmnopqrstuvwxyz"]
    for widths in [[2], [3], [4], [8], [2, 3], [8, 9], [12, 13], [16, 17], [1, 26]]
] + [["", "A", "A\0", "é"], [f"{a}{b}" for a in "ABCDEFGH" for b in "ABCDE"]]
NUMBERS = [[0, 1, 127, 128], [208, 276, -1, 208 + 2**32, 208 + 2**62], list(range(200, 240))]


def in_chunks(cells, kind):
    return pa.chunked_array([pa.array(cells, kind)[1:1500], pa.array(cells[1500:], kind)])


def in_polars_chunks(cells):
    return pl.concat([pl.Series(part, dtype=pl.String) for part in (cells[:1500], cells[1500:])])


TEXT_FORMS = [
    lambda cells: pa.array(cells, pa.string()),
    lambda cells: pa.array(cells, pa.large_string()),
    lambda cells: in_chunks([cells[0], *cells], pa.string()),
    lambda cells: pl.Series(cells, dtype=pl.String),
    in_polars_chunks,
    lambda cells: pd.Series(cells, dtype=object),
]
NUMBER_FORMS = [
    lambda cells: pa.array(cells, pa.int64()),
    lambda cells: pd.Series(cells, dtype="Int64"),
    lambda cells: pl.Series(cells, dtype=pl.Int64),
]


def cells_of(labels, seed, gaps):
    """The last label first comes late, and is rare."""
    rng = np.random.default_rng(seed)
    cells = [labels[k] for k in rng.integers(0, len(labels) - 1, 4100 + seed % 70)]
    cells[rng.integers(2100, 4100)] = labels[-1]
    for row in rng.integers(0, len(cells), 20 * gaps):
        cells[row] = None
    return cells


def read(column):
    labels, places = read_choices(column)
    return [labels[place] for place in places.tolist()]


@pytest.mark.parametrize("labels", TEXTS + NUMBERS, ids=lambda labels: repr(labels[-1]))
@settings(max_examples=5, deadline=None)
@given(st.integers(0, 10**6), st.booleans())
def test_every_row_gets_its_own_label(labels, seed, gaps):
    cells = cells_of(labels, seed, gaps)
    for form in TEXT_FORMS if labels in TEXTS else NUMBER_FORMS:
        if form is not TEXT_FORMS[-1] or "A\0" not in labels:  # pandas ends a label at a NUL
            assert read(form(cells)) == cells


@pytest.mark.parametrize("dtype", ["i2", "u2", "i4", "f4", "i8", "f8", "S3", "U1", "U3", "U5"])
@pytest.mark.parametrize("step", [1, -1, 2])
def test_arrays_of_each_width(dtype, step):
    column = np.array(cells_of([208, 276, 250, 7, 840], 1, False)).astype(dtype)[::step]
    assert read(column) == column.tolist()


@pytest.mark.parametrize("kind", [np.int32, np.int64])
@pytest.mark.parametrize("wrong", [-5, 3, 2**31 - 1])
def test_offsets_that_lead_outside_the_text_are_not_followed(kind, wrong):
    offsets, text = np.arange(0, 6002, 2, kind), np.frombuffer(b"DK" * 3000, np.uint8)
    assert not places_of([Piece(offsets, text=text)]).any()
    offsets[2000] = wrong
    assert places_of([Piece(offsets, text=text)]) is None
