"""Value-set files: what they can say, and how a faulty one is refused."""

import contextlib
import math
import pickle
import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qolfast as qf
from tests.core.reference import all_states, assert_utilities, made_up_set, random_levels

FROZEN = Path(__file__).parent / "fixtures" / "format-1.toml"


def changed(path, value, sample=FROZEN):
    document = table = tomllib.loads(sample.read_text())
    *parents, key = [
        int(key) if key.isdigit() and len(key) == 1 else key for key in path.split(".")
    ]
    for parent in parents:
        table = table[parent]
    table[key] = value
    return document


def test_format_1_opens_whole(tmp_path):
    vs = qf.value_set(FROZEN)
    assert_utilities(vs, all_states(vs), vs.values())
    # 0.98 - 0.9 - constant 0.02 - several 0.03 + square 4 x 0.01 - pair 0.06
    assert vs.score({"Walking": 3, "sleep": 3, "SPIRITS": 4}) == 0.01
    vs.save(tmp_path / "again.toml")
    assert tomllib.loads((tmp_path / "again.toml").read_text()) == tomllib.loads(FROZEN.read_text())
    assert pickle.loads(pickle.dumps(vs)).instrument == vs.instrument


def test_format_2_opens_whole(tmp_path):
    path = FROZEN.with_name("format-2.toml")
    vs = qf.value_set(path)
    # Each level but 2, the best, has a disvalue: 1.1 - 0.5 x (1 - 0.8 x 0.7) - 0.4 x 2 x 0.5
    assert vs.score([[2, 2, 1], [1, 0, 0]]).tolist() == [1.0, 0.48]
    assert vs.cautions == ("Example: made-up numbers.",)
    vs.save(tmp_path / "again.toml")
    assert tomllib.loads((tmp_path / "again.toml").read_text()) == tomllib.loads(path.read_text())
    assert pickle.loads(pickle.dumps(vs.instrument)) == vs.instrument


@pytest.mark.parametrize(
    ("id", "version"),
    [
        ("eq5d3l-uk", 1),
        ("eq5d5l-dk", 1),
        ("eq5d5l-de-crosswalk", 1),
        ("eq5d5l-uk-crosswalk", 2),
        ("eq5d5l-fr", 2),
        ("eq5d5l-be", 2),
        ("chu9d-au", 2),
    ],
)
def test_a_set_has_the_earliest_format_that_can_hold_it(id, version):
    assert qf.value_set(id).to_dict()["format"] == version


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_saved_on_windows(encoding, tmp_path):
    path = tmp_path / "windows.toml"
    path.write_text(FROZEN.read_text(), encoding, newline="\r\n")
    assert qf.value_set(path) == qf.value_set(FROZEN)


def test_a_listed_table():
    vs = qf.ValueSet.from_dict(
        {
            "format": 1,
            "id": "x",
            "instrument": "EQ-5D-3L",
            "model": {"type": "table", "values": np.arange(243)},
        }
    )
    assert vs.score(["11111", "11112", "21111", "33333"]).tolist() == [0, 1, 81, 242]


@pytest.mark.parametrize("kind", ["additive", "multiplicative"])
def test_exceptions_on_an_instrument_too_large_for_the_vector_steps(kind):
    document = made_up_set([4] * 9, kind, 1).to_dict()
    document["model"]["exceptions"] = {"123412341": 0.123}
    vs = qf.ValueSet.from_dict(document)
    states = np.vstack([random_levels(vs, 100), [1, 2, 3, 4, 1, 2, 3, 4, 1]])
    assert_utilities(vs, states.tolist(), vs.score(states))


@pytest.mark.parametrize("dimensions", [3, 12])
def test_a_product_worth_exactly_dead_is_zero(dimensions):
    document = made_up_set([3] * dimensions, "multiplicative", 1).to_dict()
    document["model"] |= {"top": 0.44, "scale": 1}
    document["model"]["factors"] |= {"aa": [1, 0.8, 0.8], "bb": [1, 0.7, 0.7]}
    assert 0.44 + (0.8 * 0.7 - 1) != 0
    found = qf.ValueSet.from_dict(document).score([[2, 2] + [1] * (dimensions - 2)] * 80)
    assert not found.any() and not np.signbit(found).any()


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("format", 3, "upgrade"),
        ("format", None, "format is missing"),
        ("colour", "red", "colour is not part of the format"),
        ("instrument", "eq6d", "unknown instrument 'eq6d'"),
        ("instrument.dimensions.walk", 10, "walk must be from 2 to 9"),
        ("model.type", "__import__('os')", "model.type must be one of"),
        ("model.decrements.walk", [0, 0.1], "walk must have 3 entries, not 2"),
        ("model.decrements.walk", [0.1, 0.1, 0.1], "must start with 0"),
        ("model.decrements.walk", [0, "0,1", 0.2], r"walk\[1\] must be a number, not '0,1'"),
        ("model.decrements.walk", [0, math.nan, 0.2], "must be finite"),
        ("model.decrements.run", [0, 0.1], "decrements.run is not part"),
        ("model.exceptions.115", 0.1, "115 is not a state"),
        ("model.terms.0.name", "walk2", "another parameter"),
        ("model.terms.0.levels", [], "selects no level"),
        ("model.terms.4.when", {"run": [1]}, "names 'run'"),
        ("model.terms.4.beyond", 1, "beyond is not part"),
        ("uncertainty.parameters", ["walk2", "walk9"], "'walk9'"),
        ("uncertainty.covariance", [[1, 2], [2, 1]], "semi-definite"),
        ("uncertainty.covariance", [[1, 0], [0.5, 1]], "symmetric"),
    ],
)
def test_a_fault_is_named(path, value, message):
    with pytest.raises(qf.ValueSetError, match=message):
        qf.ValueSet.from_dict(changed(path, value))


@pytest.mark.parametrize(
    ("data", "message"),
    [(b"a = ", "not valid TOML"), (b"\n\xe6 = 1", "line 2"), (b"a = " + b"[" * 9999, "nested")],
)
def test_an_unreadable_file_is_named(data, message, tmp_path):
    (tmp_path / "bad.toml").write_bytes(data)
    with pytest.raises(qf.ValueSetError, match=f"bad.toml.*{message}"):
        qf.value_set(tmp_path / "bad.toml")


def paths(table, prefix=""):
    for key, value in table.items() if isinstance(table, dict) else enumerate(table):
        yield f"{prefix}{key}"
        if isinstance(value, dict | list):
            yield from paths(value, f"{prefix}{key}.")


ANYTHING = st.recursive(
    st.integers() | st.floats() | st.booleans() | st.text(max_size=4) | st.dates(),
    lambda inner: (
        st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=3), inner, max_size=3)
    ),
    max_leaves=5,
)


@settings(max_examples=600)
@given(st.sampled_from(list(paths(tomllib.loads(FROZEN.read_text())))), ANYTHING)
def test_any_change_loads_soundly_or_is_refused(path, value):
    with contextlib.suppress(qf.ValueSetError):
        assert np.isfinite(qf.ValueSet.from_dict(changed(path, value)).values()).all()


NESTED = FROZEN.with_name("format-2.toml")


@settings(max_examples=300)
@given(st.sampled_from(list(paths(tomllib.loads(NESTED.read_text())))), ANYTHING)
def test_any_change_to_a_nested_model_loads_soundly_or_is_refused(path, value):
    with contextlib.suppress(qf.ValueSetError):
        assert np.isfinite(qf.ValueSet.from_dict(changed(path, value, NESTED)).values()).all()


def test_a_set_cannot_be_changed():
    vs = qf.value_set("eq5d5l-dk")
    with pytest.raises(AttributeError):
        vs.id = "other"
    vs.values()[:] = 0
    vs.to_dict()["model"]["decrements"]["mo"][1] = 9
    assert pickle.loads(pickle.dumps(vs)).score("21111") == vs.score("21111") == 0.959


def test_an_unknown_id_suggests_the_nearest():
    with pytest.raises(ValueError, match="eq5d5l-dk"):
        qf.value_set("eq5d-5l-dk")
    assert qf.value_set("EQ5D5L-DK") is qf.value_set("eq5d5l-dk")
