"""What qolfast.score takes, what it gives back, and how it words a mistake."""

import pickle
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import qolfast as qf
from tests.core.reference import random_levels

DK = "eq5d5l-dk"
TABLE = {"id": [7, 8], "AD": [4, 5], "Mobility": [1, 5], "sc": [3, 5], "ua": [2, 5], "pd": [2, 5]}
EXPECTED = [0.439, -0.758]


@pytest.mark.parametrize(
    "state",
    [
        "13224",
        " 13224 ",
        b"13224",
        "１３２２４",  # noqa: RUF001
        13224,
        13224.0,
        Decimal("13224"),
        np.int32(13224),
        np.array(13224),
        [1, 3, 2, 2, 4],
        ("1", "3", "2", "2", "4"),
        np.array([1.0, 3, 2, 2, 4]),
        {"MO": 1, "Self-care": 3, "ua": 2, "Pain/Discomfort": 2, "ad": 4},
        pd.DataFrame(TABLE).iloc[0],
    ],
    ids=repr,
)
def test_one_state_gives_a_float(state):
    found = qf.score(state, DK)
    assert type(found) is float and found == 0.439


@pytest.mark.parametrize(
    "states",
    [
        [13224, "55555"],
        iter([13224, 55555]),
        [[1, 3, 2, 2, 4], (5, 5, 5, 5, 5)],
        np.array([[13224], [55555]]),
        np.array([list("13224"), list("55555")]),
        TABLE,
        pd.DataFrame(TABLE).to_dict("records"),
        pd.DataFrame(TABLE).to_records(),
    ],
)
def test_several_give_an_array(states):
    assert qf.score(states, DK).tolist() == EXPECTED


def test_five_codes_are_not_one_state():
    assert qf.score([13224] * 5, DK).tolist() == [0.439] * 5
    assert np.isnan(qf.score([9] * 5, DK, missing=9)).tolist() == [True] * 5


def test_more_axes_keep_their_shape():
    assert qf.score(np.ones((2, 3, 5), np.int8), DK).tolist() == [[1] * 3] * 2


def test_tables_come_back_in_kind():
    frame = pd.DataFrame(TABLE, index=["a", "b"])
    pd.testing.assert_series_equal(
        qf.score(frame, DK), pd.Series(EXPECTED, ["a", "b"], name="utility")
    )
    assert qf.score(pd.Series([13224], [5]), DK).to_dict() == {5: 0.439}
    assert qf.score(pa.table(TABLE), DK).equals(pa.chunked_array([EXPECTED]))
    assert qf.score(pa.array(["13224", None]), DK).to_pylist() == [0.439, None]
    assert qf.score(pl.DataFrame(TABLE), DK).equals(pl.Series("utility", EXPECTED))
    assert qf.score(pl.Series(["13224", None], dtype=pl.Categorical), DK).to_list() == [0.439, None]
    assert qf.score(frame[:0], DK).empty and not len(qf.score([], DK))


def test_categories_are_read_by_label():
    frame = pd.DataFrame(TABLE).astype(pd.CategoricalDtype([5, 4, 3, 2, 1, 7, 8]))
    assert qf.score(frame, DK).tolist() == EXPECTED


@pytest.mark.parametrize(
    "absent", [None, np.nan, pd.NA, "", "  ", "NA", 9, "9", -1.0, ".", 99999, 19111]
)
def test_missing_gives_nan(absent):
    options = {"missing": [9, -1, ".", "99999"]}
    assert np.isnan(qf.score(absent, DK, **options))
    with pytest.warns(qf.exceptions.NothingScoredWarning):
        assert np.isnan(qf.score(pd.Series([absent, absent]), DK, **options)).all()
    if absent != 19111 if isinstance(absent, int) else True:
        assert np.isnan(qf.score([1, absent, 1, 1, 1], DK, **options))


def test_a_missing_code_may_be_a_level_or_a_state():
    assert np.isnan(qf.score(np.full((99, 5), 5), DK, missing=[5])).all()
    assert np.isnan(qf.score(np.full(99, 55555), DK, missing=[55555])).all()


@pytest.mark.parametrize(
    ("states", "message"),
    [
        ([1, 3, 2, 2, 6], "row 0, column 'ad': 6 is not a level.*1 to 5"),
        ([[1] * 5, [1, 2.5, 1, 1, 1]], r"row 1, column 'sc': 2\.5 "),
        ([1, None, 2, 2, 6], "6 is not a level"),
        ([1, 1, 1, 1, 10], "column 'ad': 10"),
        ([0, 1, 1, 1, 1], "coded from 0"),
        ([9, 1, 1, 1, 1], "missing code"),
        ([1, True, 1, 1, 1], "True is not a level"),
        (np.ones((2, 5), bool), "True is not a level"),
        ("1322", "'1322' is not a state.*5 digits, from 11111 to 55555"),
        ("01324", "5 digits"),
        (10**30, "5 digits"),
        (-13224, "5 digits"),
        ([13224, 13264], "row 1: 13264 .* pd is 6"),
        (np.ones((3, 4)), "has 4 levels"),
        ([[1] * 5, [1] * 4], "row 1: .* not a row of 5"),
        (np.array(["2020-01-01"], "M8[ns]"), "2020-01-01"),
        (
            pd.DataFrame(TABLE | {"sc": [1, "x"]}, ["a", "b"]),
            r"row 1 \(index 'b'\), column 'sc': 'x'",
        ),
        (pa.table(TABLE | {"ua": [1, 7]}), "row 1, column 'ua': 7 "),
    ],
)
def test_invalid_is_named(states, message):
    with pytest.raises(qf.InvalidStateError, match=message) as caught:
        qf.score(states, DK)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_a_code_that_a_short_float_has_rounded_is_refused():
    assert np.float32(21111113) == 21111112  # another valid state
    for codes in (np.full(70, 21111113, np.float32), np.float32(21111113)):
        with pytest.raises(qf.InvalidStateError, match="too short"):
            qf.score(codes, "hui3-jp")


def test_errors_nan_warns_once_at_the_callers_line():
    with pytest.warns(qf.InvalidStateWarning, match="2 invalid rows.*row 1") as caught:
        found = qf.score([13224, 6, None, 7], DK, errors="nan")
    np.testing.assert_array_equal(found, [0.439, np.nan, np.nan, np.nan])
    assert [warning.filename for warning in caught] == [__file__]


def test_the_scalar_call():
    vs = qf.value_set(DK)
    assert vs.value(1, 3, 2, 2, 4) == vs.value(np.int8(1), 3.0, 2, 2, np.uint64(4)) == 0.439
    assert np.isnan(vs.value(1, 3, 2, 2, None))
    for last in [(), (4, 1), (0,), (6,), (-1,), (257,), (2**64 + 1,), (True,), (1.5,)]:
        with pytest.raises(qf.InvalidStateError):
            vs.value(1, 3, 2, 2, *last)


@pytest.mark.parametrize(
    "headers",
    [
        "MO,SC,UA,PD,AD",
        "Mobility,Self-care,Usual activities,Pain/Discomfort,Anxiety / depression",
        "eq5d_mo,eq5d_sc,eq5d_ua,eq5d_pd,eq5d_ad",
        "EQ5D5LMO,EQ5D5LSC,EQ5D5LUA,EQ5D5LPD,EQ5D5LAD",
        "mo_1,sc_1,ua_1,pd_1,ad_1",
        "q1 mobility,q2 selfCare,q3 usualActivities,q4 pain,q5 anxiety",
    ],
)
def test_columns_are_found_by_name(headers):
    names = headers.split(",")
    assert qf.instrument("eq5d5l").find_columns(["id", "pain_score", *names[::-1]]) == names


@pytest.mark.parametrize(
    ("headers", "message"),
    [
        ("mo sc ua pd", "no column for eq5d5l's ad"),
        ("mo sc ua pd ad mobility", "could each hold mo"),
        ("mo sc ua pd ad mo2 sc2 ua2 pd2 ad2", "more than one set"),
        ("mo_a sc_a ua_a pd_a typo mo_b sc_b ua_b pd_b ad_b", "more than one set"),
        ("mo_a sc_a ua_a pd_a ad_b", "no column"),
    ],
)
def test_columns_are_never_guessed(headers, message):
    with pytest.raises(qf.DataError, match=message):
        qf.score(dict.fromkeys(headers.split(), 1), DK)


def test_columns_by_hand():
    frame = pd.DataFrame([[4, 2, 2, 3, 1, 55555]], columns=list("edcbaz"))
    assert qf.score(frame, DK, columns=list("abcde"))[0] == 0.439
    assert (
        qf.score(frame, DK, columns={"ad": "e", "mo": "a", "sc": "b", "ua": "c", "pd": "d"})[0]
        == 0.439
    )
    assert qf.score(frame, DK, columns="z")[0] == -0.758
    assert qf.score(frame.to_numpy(), DK, columns=[4, 3, 2, 1, 0])[0] == 0.439
    for columns, message in [
        ("abcdy", "no column 'y'"),
        ("ab", "2 columns"),
        ("aacde", "more than one"),
    ]:
        with pytest.raises(ValueError, match=message):
            qf.score(frame, DK, columns=list(columns))


def test_out():
    codes = np.resize([13224.0, 55555.0], 3000)
    strided = np.zeros(6000)[::2]
    assert qf.score(codes, DK, out=strided) is strided
    assert strided.tolist() == EXPECTED * 1500
    assert qf.score(codes[:-1], DK, out=codes[1:]).tolist() == (EXPECTED * 1500)[:-1]
    assert qf.score(pd.Series([55555] * 3000), DK, out=strided) is strided
    frozen = np.zeros(1)
    frozen.flags.writeable = False
    for out in (np.zeros(2), np.zeros(1, np.float32), [0.0], frozen):
        for states in ([13224], np.ones((1, 5))):
            with pytest.raises(ValueError, match="out "):
                qf.score(states, DK, out=out)


@pytest.mark.parametrize("options", [{"errors": "ignore"}, {"threads": 0}, {"missing": [[9]]}])
def test_bad_options(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        qf.score([13224], DK, **options)


def test_several_sets_in_one_pass():
    ids = [DK, "eq5d5l-nz"]
    levels = random_levels(qf.value_set(DK), 2500).astype(float)
    levels[77, 1] = np.nan
    expected = np.stack([qf.score(levels, id) for id in ids], axis=1)
    np.testing.assert_array_equal(qf.score(levels, ids), expected)
    for order in "CF":
        np.testing.assert_array_equal(
            qf.score(levels, ids, out=np.zeros((2500, 2), order=order)), expected
        )
    assert qf.score(pd.Series([55555]), ids).to_dict("list") == {DK: [-0.758], "eq5d5l-nz": [-0.83]}
    assert qf.score(55555, ids).tolist() == [-0.758, -0.83]
    with pytest.raises(qf.InvalidStateError) as caught:
        qf.score([11111, 6], ids)
    assert caught.value.count == 1
    with pytest.raises(ValueError, match="cannot be scored under both"):
        qf.score(levels, [DK, "sf6d-es"])


def test_each_row_under_its_own_set():
    frame = pd.DataFrame({"state": [55555, 55555, 55555, 33333], "site": ["DK", "NZ", None, "UK"]})
    sets = {"DK": DK, "NZ": "eq5d5l-nz", "UK": "eq5d3l-uk"}
    expected = [-0.758, -0.83, np.nan, -0.594]
    np.testing.assert_array_equal(qf.score(frame, sets, value_set_column="site"), expected)
    by_id = frame.assign(site=frame.site.map(sets))
    for table in (by_id, pa.table(by_id), pl.from_pandas(by_id)):
        np.testing.assert_array_equal(
            np.asarray(qf.score(table, value_set_column="site")), expected
        )
    with pytest.raises(qf.InvalidStateError, match=r"row 3, column 'state': 55555.*eq5d3l"):
        qf.score(by_id.assign(state=55555), value_set_column="site")
    with pytest.raises(qf.InvalidStateError, match="row 1, column 'site': 'NZ' has no value set"):
        qf.score(frame, {"DK": DK}, value_set_column="site")


def test_a_cell_never_opens_a_path(tmp_path):
    qf.value_set(DK).save(tmp_path / "mine.toml")
    with pytest.raises(qf.InvalidStateError, match="is unknown"):
        qf.score({"state": [11111], "set": [str(tmp_path / "mine.toml")]}, value_set_column="set")


def test_columns_listed_against_their_own_names_are_refused():
    frame = pd.DataFrame(TABLE)
    with pytest.raises(ValueError, match="in the order Mobility, sc, ua, pd, AD"):
        qf.score(frame, DK, columns=frame.columns[1:])
    with pytest.raises(ValueError, match="no order"):
        qf.score(frame, DK, columns=set(frame.columns[1:]))
    mislabelled = {"mo": "AD", "sc": "sc", "ua": "ua", "pd": "pd", "ad": "Mobility"}
    assert qf.score(frame, DK, columns=mislabelled)[0] == qf.score("43221", DK)


def test_named_tuples_are_read_by_name():
    frame = pd.DataFrame(TABLE)
    for rows in (frame.itertuples(), frame.drop(columns="id").itertuples(index=False)):
        rows = list(rows)
        assert [qf.score(row, DK) for row in rows] == EXPECTED
        assert qf.score(rows, DK).tolist() == EXPECTED
