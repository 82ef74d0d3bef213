"""The scoring kernels against the slow twin: types, strides and sizes around the vector width."""

import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qolfast as qf
from qolfast._input.buffers import Piece
from qolfast._input.cells import read_level
from qolfast._input.coding import Coding
from qolfast._input.guards import Guards
from qolfast._input.reading import read_states, to_levels
from qolfast._kernels import score as kernel
from qolfast._kernels.source import Source
from tests.core.reference import VALUE_SETS, all_states, assert_utilities, codes_of, random_levels

pytestmark = pytest.mark.usefixtures("either_path")


@pytest.fixture(autouse=True)
def no_verdict(monkeypatch):
    """A few random rows can look like anything. The guards have tests of their own."""
    monkeypatch.setattr(Guards, "verdict", lambda self: [])


SIZES = st.sampled_from([0, 1, 2, 7, 31, 32, 33, 39, 63, 64, 65, 100, 1023, 1024, 1025, 1063, 2100])
NUMERIC = st.sampled_from(["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8", ">i4", "f2"])
SEEDS = st.integers(0, 999)


def unaligned(array):
    moved = np.empty(array.nbytes + 1, np.uint8)[1:].view(array.dtype).reshape(array.shape)
    moved[...] = array
    return moved


def read_only(array):
    array.flags.writeable = False
    return array


def chunked(column, seed):
    column = pa.array(np.concatenate([column[:3], column]))[len(column[:3]) :]
    cut = seed % (len(column) + 1)
    return pa.chunked_array([column[:cut], column[cut:]])


def native(array):
    return array.astype(array.dtype.newbyteorder("="))


def named(vs, columns):
    return dict(zip(vs.instrument.dimensions, columns, strict=True))


LAYOUTS = st.sampled_from(
    [
        lambda vs, x: x,
        lambda vs, x: np.asfortranarray(x),
        lambda vs, x: np.repeat(x, 2, axis=0)[::2],
        lambda vs, x: np.repeat(x, 2, axis=1)[:, ::2],
        lambda vs, x: x[::-1, ::-1].copy()[::-1, ::-1],
        lambda vs, x: unaligned(x),
        lambda vs, x: read_only(x.copy()),
        lambda vs, x: named(vs, [column.copy() for column in x.T]),
        lambda vs, x: named(vs, [c.astype("f8") if j % 2 else c.copy() for j, c in enumerate(x.T)]),
        lambda vs, x: pd.DataFrame(named(vs, native(x).T)),
        lambda vs, x: pa.table(named(vs, [chunked(c, 40 * j) for j, c in enumerate(native(x).T)])),
    ]
)


def one_by_one(vs, levels):
    """By the scalar call, which is itself held to the twin on some of the rows."""
    found = np.array([vs.value(*row) for row in levels.tolist()], np.float64)
    assert_utilities(vs, levels[:25].tolist(), found[:25])
    return found


def same_bits(found, expected):
    found = np.asarray(found)
    np.testing.assert_array_equal(found, expected)
    assert (np.signbit(found) == np.signbit(expected))[~np.isnan(expected)].all()


@settings(max_examples=400)
@given(VALUE_SETS, SIZES, NUMERIC, LAYOUTS, st.integers(0, 7), SEEDS)
def test_levels_in_any_layout(vs, size, dtype, layout, offset, seed):
    levels = random_levels(vs, size, seed)
    x = layout(vs, levels.astype(dtype))
    buffer = np.full(size + 16, 7.0)
    vs.score(x, out=buffer[offset : offset + size])
    same_bits(buffer[offset : offset + size], one_by_one(vs, levels))
    assert (np.delete(buffer, np.s_[offset : offset + size]) == 7).all()
    np.testing.assert_array_equal(to_levels(x, vs.instrument), levels)


CODE_FORMS = st.sampled_from(
    [
        lambda c: c,
        lambda c: c.astype("u8"),
        lambda c: c.astype("i4") if c.max(initial=0) < 2**31 else c,
        lambda c: c.astype("f8") if c.max(initial=0) < 2**53 else c,
        lambda c: np.repeat(c, 2)[::2],
        lambda c: c.astype(str),
        lambda c: c.astype("S"),
        lambda c: np.array([str(code) for code in c], str),
        lambda c: np.array([str(code) for code in c], "S"),
        lambda c: np.array([f" {code}.0" if code % 3 else str(code) for code in c], str),
        lambda c: c.astype(np.dtypes.StringDType()),
        lambda c: [str(code) for code in c],
        lambda c: pd.Series(c.astype(str)),
        lambda c: pd.Series(c, dtype="category"),
        lambda c: pd.Series(c, dtype="Int64"),
        lambda c: chunked(c.astype(str), 45),
        lambda c: pa.array(c.astype(str), pa.string()).cast(pa.large_string()),
        lambda c: pa.array(c.astype(str), pa.string()).dictionary_encode(),
    ]
)


@settings(max_examples=300)
@given(VALUE_SETS, SIZES, CODE_FORMS, SEEDS)
def test_codes_in_any_form(vs, size, form, seed):
    levels = random_levels(vs, size, seed)
    same_bits(vs.score(form(codes_of(levels))), one_by_one(vs, levels))


def wrong_levels(dtype, count):
    """Among them those that look like levels once their high bits or fraction are lost."""
    if dtype.kind == "f":
        near = np.nextafter(dtype.type(2), dtype.type(3))
        return [0, -0.0, -1, count + 1, 2.5, near, 257, np.inf, -np.inf, np.finfo(dtype).max, 0.5]
    wide = [2**bits + 1 for bits in (4, 7, 8, 15, 16, 31, 32, 48, 63)]
    every = [0, -1, count + 1, 127, *wide, *(2 - number for number in wide), -(2**63)]
    return [x for x in every if np.iinfo(dtype).min <= x <= np.iinfo(dtype).max]


def check_faults(vs, x, expected, invalid, missing):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        same_bits(vs.score(x, missing=missing, errors="nan"), expected)
        levels = to_levels(x, vs.instrument, Coding(None, missing, "nan"))
    np.testing.assert_array_equal(~levels.all(axis=1), np.isnan(expected))
    counted = [(warning.message.count, warning.message.first.row) for warning in caught]
    assert counted == ([(len(invalid), min(invalid))] * 2 if invalid else [])
    if invalid:
        with pytest.raises(qf.InvalidStateError) as error:
            vs.score(x, missing=missing)
        assert (error.value.row, error.value.count) == (min(invalid), len(invalid))


FAULTS = st.lists(st.tuples(st.integers(0, 2100), st.integers(0, 17), SEEDS), max_size=12)


@settings(max_examples=400)
@given(VALUE_SETS, SIZES.filter(bool), NUMERIC, LAYOUTS, FAULTS)
def test_every_faulty_level_is_found(vs, size, dtype, layout, faults):
    levels = random_levels(vs, size)
    expected, x, invalid = one_by_one(vs, levels), levels.astype(dtype), set()
    cells = {(row % size, j % levels.shape[1]): pick for row, j, pick in faults}
    for (row, j), pick in cells.items():
        expected[row] = np.nan
        if pick % 3 == 0:
            x[row, j] = np.nan if x.dtype.kind == "f" and pick % 2 else 99
        else:
            wrong = wrong_levels(x.dtype, vs.instrument.levels[j])
            x[row, j] = wrong[pick % len(wrong)]
            invalid.add(row)
    check_faults(vs, layout(vs, x), expected, invalid, [99])


@settings(max_examples=200)
@given(VALUE_SETS, SIZES.filter(bool), CODE_FORMS, FAULTS)
def test_every_faulty_code_is_found(vs, size, form, faults):
    levels = random_levels(vs, size)
    expected, codes, invalid = one_by_one(vs, levels), codes_of(levels), set()
    for row, (j, pick) in {row % size: (j, pick) for row, j, pick in faults}.items():
        code, place = int(codes[row]), 10 ** (j % levels.shape[1])
        zeroed = code - code // place % 10 * place
        codes[row] = [zeroed, code // 10, code + 10 ** levels.shape[1], 100][pick % 4]
        expected[row] = np.nan
        if codes[row] != 100:
            invalid.add(row)
    check_faults(vs, form(codes), expected, invalid, [100])


@given(VALUE_SETS, SIZES, st.sampled_from(["masked", "pandas", "arrow"]), SEEDS)
def test_a_mask_hides_whatever_is_under_it(vs, size, kind, seed):
    levels = random_levels(vs, size, seed)
    expected = one_by_one(vs, levels)
    mask = np.random.default_rng(seed).random(levels.shape) < 0.01
    expected[mask.any(axis=1)] = np.nan
    levels[mask & (levels == 1)] = -5
    pairs = [
        (column.copy(), hidden.copy()) for column, hidden in zip(levels.T, mask.T, strict=True)
    ]
    if kind == "masked":
        x = np.ma.array(levels, mask=mask)
    elif kind == "pandas":
        x = pd.DataFrame(named(vs, [pd.arrays.IntegerArray(*pair) for pair in pairs]))
    else:
        x = pa.table(named(vs, [pa.array(column, mask=hidden) for column, hidden in pairs]))
        x, expected = x[seed % 11 :], expected[seed % 11 :]
    same_bits(vs.score(x), expected)


MISSING_CODES = st.lists(
    st.sampled_from([0, -1, -9, 2, 10, 99, 127, 128, 247, 255, 999, 65535, -(2**31), 2**32 - 1]),
    max_size=11,
    unique=True,
)


@settings(max_examples=150)
@given(VALUE_SETS, SIZES, NUMERIC, LAYOUTS, MISSING_CODES, SEEDS)
def test_a_cell_is_missing_only_if_it_equals_a_code(vs, size, dtype, layout, codes, seed):
    """Many gaps, beside cells that have a code's bits in another type, such as -9 and 247."""
    rng, levels = np.random.default_rng(seed), random_levels(vs, size, seed)
    odd = np.array([*codes, *codes, -9, 247, 255, 999, 99 + 2**32], np.int64)
    x = np.where(rng.random(levels.shape) < 0.05, rng.choice(odd, levels.shape), levels)
    with np.errstate(over="ignore"):
        x = x.astype(dtype)
    gap = np.isin(x.astype("f8"), codes)
    level = ~gap & (x >= 1) & (x <= np.array(vs.instrument.levels))
    expected = one_by_one(vs, np.where(level, x, 1).astype(int))
    expected[~level.all(axis=1)] = np.nan
    check_faults(
        vs, layout(vs, x), expected, np.flatnonzero(~(gap | level).all(axis=1)).tolist(), codes
    )


def test_every_double_that_is_near_a_level():
    """Each pattern of the top 16 bits, alone and with some lower bits."""
    vs = qf.value_set("eq5d5l-dk")
    tops = np.arange(2**16, dtype=np.uint64) << np.uint64(48)
    cells = np.concatenate([tops | np.uint64(low) for low in (0, 1954, 2**31, 2**47)]).view("f8")
    columns = [cells, *[np.ones(len(cells))] * 4]
    known = {level: vs.value(level, 1, 1, 1, 1) for level in range(1, 6)}
    expected = np.array([known.get(cell, np.nan) for cell in cells.tolist()])
    invalid = np.flatnonzero(np.isnan(expected) & ~np.isnan(cells)).tolist()
    check_faults(vs, named(vs, columns), expected, invalid, [])


def two_dictionaries(labels, nulls="mask"):
    parts = [labels[: len(labels) // 2], labels[len(labels) // 2 :]]
    return pa.chunked_array(
        [pa.array(part, pa.string()).dictionary_encode(nulls) for part in parts]
    )


NAMES = ["DK", "D", "DK ", "the Kingdom of Denmark", "the Kingdom of Denmarl"]
CHOOSERS = st.sampled_from(
    [
        *[
            (NAMES, form)
            for form in (
                list,
                lambda c: read_only(np.array(c, object)),
                lambda c: pd.Series(np.repeat(np.array(c, object), 2)[::2], dtype=object),
                lambda c: np.array([x or "" for x in c], str),
                lambda c: pd.Series(c, dtype="string[python]"),
                lambda c: pd.Series(c, dtype="string[pyarrow]"),
                lambda c: pd.Categorical(c, ["unused", *NAMES]),
                lambda c: pa.array(["x", *c], pa.string())[1:],
                lambda c: pa.array(c, pa.string_view()),
                two_dictionaries,
                lambda c: two_dictionaries(c, "encode"),
                lambda c: pl.Series(c, dtype=pl.String),
                lambda c: pl.Series(c, dtype=pl.Categorical),
                lambda c: pl.Series(c, dtype=pl.Enum(NAMES)),
            )
        ],
        (
            ["a", "b", "ab", "twelve bytes", "c"],
            lambda c: pl.Series(["x", *c], dtype=pl.String)[1:],
        ),
        *[
            (keys, form)
            for keys in ([0, 1, 2, 5, 127], [-1, 0, 1, -128, 3])
            for form in (lambda c: pd.array(c, "Int8"), lambda c: pa.array(c, pa.int8()))
        ],
        *[
            (keys, form)
            for keys in ([0, 1, 2, 3, 4], [208, 276, 840, 4095, 0], [1, 257, 4097, -1, 2**32 + 1])
            for form in (
                lambda c: pd.Series(c, dtype="Int64"),
                lambda c: pd.Series(c, dtype=float),
                lambda c: pa.chunked_array([c[:40], c[40:]], pa.int64()),
                lambda c: pl.Series(c, dtype=pl.Int64),
            )
        ],
    ]
)
ALIKE_SETS = st.sampled_from(
    [
        ["eq5d5l-dk", "eq5d5l-de", "eq5d5l-us"],
        ["eq5d3l-uk"],
        ["sf6d-es"],
        ["hui3-jp", "hui3-ca"],
        ["15d-dk"],
    ]
)


@settings(max_examples=200)
@given(ALIKE_SETS, SIZES, CHOOSERS, st.sampled_from(["i1", "i4", "f8"]), FAULTS, SEEDS)
def test_a_set_for_each_row(ids, size, chooser, dtype, faults, seed):
    (keys, form), rng = chooser, np.random.default_rng(seed)
    sets = [qf.value_set(ids[k % len(ids)]) for k in range(len(keys))]
    sets[2] = sets[0]  # "DK " is "DK"
    vs, picks = sets[0], rng.integers(-(seed % 2), len(keys), size)
    levels = random_levels(vs, size, seed)
    rows = zip(picks.tolist(), levels.tolist(), strict=True)
    expected = np.array([sets[k].value(*row) if k >= 0 else np.nan for k, row in rows])
    x = np.where(rng.random(levels.shape) < 0.03, 99, levels).astype(dtype)
    for row, j, _ in faults if size else ():
        x[row % size, j % x.shape[1]] = 10
    expected[(x >= 10).any(axis=1)] = np.nan
    invalid = np.flatnonzero((x == 10).any(axis=1) & (picks >= 0))
    table = named(vs, [column.copy() for column in x.T])
    table["country"] = form([keys[k] if k >= 0 else None for k in picks])
    keyed = {key: item for key, item in zip(keys, sets, strict=True) if key != "DK "}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        same_bits(
            qf.score(table, keyed, value_set_column="country", missing=99, errors="nan"), expected
        )
    counted = [(warning.message.count, warning.message.first.row) for warning in caught]
    assert counted == ([(len(invalid), invalid[0])] if len(invalid) else [])


@pytest.mark.parametrize("labels", [255, 256, 700])
def test_more_labels_and_sets_than_a_byte_can_number(labels, monkeypatch):
    monkeypatch.setattr("qolfast._core.selection._SETS_IN_A_PASS", 2)
    sets = [qf.value_set(f"eq5d5l-{country}") for country in ("dk", "de", "us", "fr", "jp")]
    levels, sites = random_levels(sets[0], 20_000), np.arange(20_000) % labels
    expected = [
        sets[site % 5].value(*row) for site, row in zip(sites, levels.tolist(), strict=True)
    ]
    table = {**named(sets[0], levels.T), "site": sites}
    keyed = {site: sets[site % 5] for site in range(labels)}
    same_bits(qf.score(table, keyed, value_set_column="site"), np.array(expected))


@given(SIZES, st.sampled_from(["i1", "f8"]), st.booleans(), SEEDS)
def test_twenty_dimensions_can_be_read(size, dtype, matrix, seed):
    levels = np.random.default_rng(seed).integers(0, 7, (size, 20))
    x = np.where(levels, levels, 9).astype(dtype)
    data = x if matrix else [Piece(column.copy()) for column in x.T]
    source, found = Source((6,) * 20, data, np.array([9.0])), np.empty(x.shape, np.int8)
    assert kernel.levels(source, found, 0, size)[0] == 0
    np.testing.assert_array_equal(found, levels)
    assert source.has_complete_row(0, size) == levels.all(axis=1).any()


@settings(max_examples=300)
@given(
    st.lists(st.binary(max_size=8) | st.from_regex(rb"[0-6 .\-]{4,7}", fullmatch=True), max_size=70)
)
def test_arbitrary_text_is_read_alike_by_every_route(cells):
    texts = [cell.decode("latin-1").rstrip("\0") for cell in cells]
    vs = qf.value_set("eq5d5l-dk")
    expected = []
    for text in texts:
        code = read_level(text, code=True)
        valid = isinstance(code, int) and len(str(code)) == 5 and set(str(code)) <= set("12345")
        expected.append(vs.value(*map(int, str(code))) if valid else np.nan)
    routes = [texts, np.array(texts, str), np.array([t.encode() for t in texts], "S")]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", qf.InvalidStateWarning)
        for column in [*routes, pa.array(texts, pa.string())]:
            same_bits(vs.score({"state": column}, errors="nan"), np.array(expected))


@pytest.mark.parametrize("id", ["eq5d5l-dk", "hui3-jp", "15d-dk"])
def test_large_output_and_threads_give_the_same_bits(id):
    vs = qf.value_set(id)
    pattern = random_levels(vs, 1009)
    expected = np.resize(one_by_one(vs, pattern), 2_200_003)
    x = np.resize(pattern.astype(np.int8), (len(expected), pattern.shape[1]))
    x[5::70_001, 2], expected[5::70_001] = 9, np.nan
    for threads in (1, 2, 5):
        same_bits(vs.score(x, missing=[9], out=np.zeros(len(x)), threads=threads), expected)
    x[[2_000_000, 1_500_000], 0] = 0
    with pytest.raises(qf.InvalidStateError, match=r"row 1500000.*2 rows"):
        vs.score(x, missing=[9], threads=3)


@pytest.mark.parametrize("dtype", ["i4", "u4", "i8", "u8", "f4", "f8"])
@pytest.mark.parametrize("id", ["eq5d5l-dk", "eq5d3l-uk"])
def test_every_number_that_could_pass_for_an_eq5d_code(id, dtype):
    vs = qf.value_set(id)
    known = dict(zip(codes_of(np.array(all_states(vs))).tolist(), vs.values(), strict=True))
    near = np.arange(-70_000, 140_000)
    far = [11111 + sign * 2**bits for bits in range(15, 63) for sign in (1, -1)]
    codes = np.concatenate([far, near, near + 2**32, near - 2**32, near + 2**31]).astype(dtype)
    with pytest.warns(qf.InvalidStateWarning):
        found = vs.score(codes, errors="nan")
    same_bits(found, np.array([known.get(code, np.nan) for code in codes.tolist()]))


@given(VALUE_SETS, SIZES, NUMERIC, LAYOUTS, FAULTS, st.booleans(), st.integers(2, 10))
def test_the_highest_levels(vs, size, dtype, layout, faults, choose, enough):
    levels = np.minimum(random_levels(vs, size), 1 + np.arange(size)[:, None] // 300)
    x, chosen = levels.astype(dtype), (np.arange(size) % 3 > 0) | (not choose)
    for row, j, pick in faults if size else ():
        at = row % size, j % levels.shape[1]
        x[at], levels[at] = [0, 99, 10][pick % 3], 0
    seen, answered = bytearray(levels.shape[1]), []
    for rows, source in read_states(layout(vs, x), vs.instrument, Coding(missing=99)).parts:
        some = chosen[rows].view(np.uint8) if choose else None
        goal = bytes([enough] * len(seen))
        answered.append(kernel.highest(source, some, goal, seen, 0, source.size))
    expected = levels[chosen].max(axis=0, initial=0)
    if expected.max() >= enough:
        assert answered[-1] == -1
    else:
        assert list(seen) == expected.tolist()
        assert sum(answered) == np.count_nonzero(levels[chosen, 0])
