"""The five studies' published figures, or those that their printed coefficients give."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest

import qolfast as qf
from tests.core.reference import STUDY_SETS, all_states, assert_utilities, random_levels


def worst(id):
    vs = qf.value_set(id)
    return vs.value(*vs.instrument.levels)


@pytest.mark.parametrize("id", STUDY_SETS)
def test_each_set_follows_its_coefficients_and_survives_storage(id, tmp_path):
    vs = qf.value_set(id)
    states = all_states(vs) if vs.instrument.count < 4000 else random_levels(vs, 500).tolist()
    assert_utilities(vs, states, vs.score(states))
    assert vs.value(*[1] * len(states[0])) == 1.0
    assert vs.citation and vs.method
    vs.save(tmp_path / "copy.toml")
    for copy in (qf.value_set(tmp_path / "copy.toml"), pickle.loads(pickle.dumps(vs))):
        assert copy == vs
        assert copy.score(states).tolist() == vs.score(states).tolist()


@pytest.mark.parametrize(
    ("id", "state", "utility"),
    [
        ("eq5d5l-dk", "13224", 0.439),
        ("eq5d5l-dk", "55555", -0.758),
        ("eq5d5l-dk-tobit", "21111", 0.924),  # 1 - (-0.004 + 0.080)
        ("eq5d5l-nz", "55555", -0.830),
        ("eq5d5l-nz", "33333", 0.322),
        ("sf6d-es", "645655", -0.357),
        ("sf6d-es-re", "645655", -0.382),  # the sum of Table V's worst levels
    ],
)
def test_worked_states(id, state, utility):
    assert qf.score(state, id) == utility


@pytest.mark.parametrize(("id", "below", "zero"), [("eq5d5l-dk", 681, 4), ("eq5d5l-nz", 780, 1)])
def test_states_worse_than_dead_and_equal_to_it(id, below, zero):
    values = qf.value_set(id).values()
    assert qf.value_set(id).distribution().count_below(0.0) == below
    assert (values == 0).sum() == zero
    assert np.signbit(values).sum() == below


@pytest.mark.parametrize(
    ("id", "printed", "decimals"),
    [
        ("hui3-jp", -0.0017, 4),
        ("hui3-ca", -0.359, 3),
        ("15d-dk", 0.16, 4),
        ("15d-dk-m1", 0.1552, 4),
    ],
)
def test_worst_states(id, printed, decimals):
    assert round(worst(id), decimals) == printed
    assert qf.value_set(id).distribution().min == worst(id)


@pytest.mark.parametrize("id", ["hui3-jp", "hui3-ca"])
def test_hui3_cognition(id):
    two, three = qf.score([11111121, 11111131], id)
    assert (three > two) == (id == "hui3-ca")


def test_hui3_single_attribute_utilities():
    vs = qf.value_set("hui3-jp")
    found = vs.single_attribute([[2, 3, 4, 5, 6, 1, 2, None]])
    np.testing.assert_array_equal(found, [[0.96, 0.75, 0.33, 0.24, 0, 1, 0.89, np.nan]])
    # Factors follow from them and the corner disutilities within 0.0098.
    corners, document = [0.58, 0.46, 0.54, 0.58, 0.57, 0.61, 0.63, 0.53], vs.to_dict()
    for corner, (name, factors) in zip(corners, document["model"]["factors"].items(), strict=True):
        derived = 1 - corner * (1 - np.array(document["single_attribute"][name]))
        assert np.abs(derived - factors).max() < 0.0098 + 1e-12
    with pytest.raises(qf.ValueSetError, match="no single-attribute"):
        qf.value_set("eq5d5l-dk").single_attribute("11111")


def test_15d_additive_models_from_the_papers_weights():
    top, bottom, w, w5 = 0.0654 / 0.9999, 0.0515 / 1.0002, 0.4717, 0.0974  # mobility 3
    state = "3" + "1" * 14
    assert qf.score(state, "15d-dk-m1") == pytest.approx(1 - top + top * w, abs=1e-14)
    weight = bottom + (top - bottom) * (w - w5) / (1 - w5)
    assert qf.score(state, "15d-dk") == pytest.approx(1 - top + weight * w, abs=1e-14)


@pytest.mark.parametrize(
    ("model", "scale", "factor"),
    [(3, 2.0838, 0.5924), (4, 1.5823, 0.4294), (5, 0.9, 0.1205), (6, 0.9, -0.0032)],
)
def test_15d_multiplicative_models(model, scale, factor):
    expected = 1 - scale * (1 - factor) / 0.9999
    assert qf.score("5" + "1" * 14, f"15d-dk-m{model}") == pytest.approx(expected, abs=1e-14)


def test_15d_model_6_is_not_monotone_and_says_so():
    vs = qf.value_set("15d-dk-m6")
    assert vs.score("55" + "1" * 13) > vs.score("51" + "1" * 13) > vs.distribution().min
    assert any("not monotone" in note.lower() for note in vs.notes)


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("15d-dk-m1", 0.00575 + 0.994 * 0.5),
        ("15d-dk-m3", 0.860 + 0.178 * math.log(1.5)),
        ("15d-dk-m4", 0.891 + 0.168 * math.log(1.5)),
        ("15d-dk-m5", 0.687 + 0.304 * 0.5),
        ("15d-dk-m6", 1.009 + 0.085 * math.log(0.5)),
        ("vas", 0.658 + 0.326 * 0.5),
        ("15d-fi", 0.105 + 0.890 * 0.5),
    ],
)
def test_15d_conversions(source, expected):
    assert qf.value_set("15d-dk").convert(0.5, source) == pytest.approx(expected, abs=1e-15)


def test_a_conversion_refuses_a_vas_out_of_100():
    danish = qf.value_set("15d-dk")
    with pytest.raises(qf.DataError, match=r"row 1: .*far above full health"):
        danish.convert([0, 90], "vas")
    assert danish.convert(1.0, "15d-dk-m6") == 1.009
    assert danish.convert(pd.Series([1, None], dtype="Float64"), "vas").isna().tolist() == [0, 1]


def test_a_conversion_refuses_what_its_logarithm_cannot_take():
    with pytest.raises(qf.DataError, match=r"row 1: -1\.05"):
        qf.value_set("15d-dk").convert([0.2, -1.05], "15d-dk-m3")
    with pytest.raises(ValueError, match="it has 15d-dk-m1"):
        qf.value_set("15d-dk").convert(0.5, "other")
