"""Cautions: those that a file states, and worse states that score higher."""

import itertools
import pickle
import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qolfast as qf
from qolfast._catalogue.reversals import reversals


def own(kind, rows, **more):
    names = [f"d{'x' * j}" for j in range(len(rows))]
    key = "decrements" if kind == "additive" else "factors"
    return qf.ValueSet.from_dict(
        {
            "format": 1,
            "id": "mine",
            "instrument": {"name": "mine", "dimensions": dict(zip(names, map(len, rows)))},  # noqa: B905
            "model": {"type": kind, key: dict(zip(names, rows, strict=True))} | more,
        }
    )


def found(vs):
    steps = reversals(vs._compiled, vs.instrument.levels)
    for step in steps:
        assert vs.value(*step.worse) - vs.value(*step.state) == pytest.approx(step.gain)
    return {(step.dimension, step.state[step.dimension]): step.gain for step in steps}


def by_comparing_every_pair(vs):
    grid, gains = vs.values().reshape(vs.instrument.levels), {}
    for j, count in enumerate(grid.shape):
        for level in range(1, count):
            gain = (grid.take(level, j) - grid.take(level - 1, j)).max()
            if gain > 1e-9:
                gains[j, level] = gain
    return gains


@given(st.sampled_from(["additive", "multiplicative"]), st.sampled_from([1, 3, 10]), st.randoms())
def test_every_step_that_raises_a_utility_is_found(kind, size, random):
    """Ten dimensions are too many for one table, and take four."""
    first = int(kind != "additive")
    rows = [[first, *(random.randint(-3, 12) / 10 for _ in "23")] for _ in range(size)]
    vs = own(kind, rows, **({"scale": random.choice([1.2, -0.5])} if first else {}))
    assert found(vs) == pytest.approx(by_comparing_every_pair(vs))


@pytest.mark.parametrize(
    "id", ["eq5d3l-pt", "eq5d3l-ar", "eq5d3l-ar-vas", "eq5d3l-lk", "hui3-ca", "15d-dk-m6"]
)
def test_published_sets_in_which_worse_states_score_higher(id):
    assert qf.value_set(id).cautions[-1].startswith("Worse states score higher: ")


def test_portugals_example_is_its_largest_rise():
    vs = qf.value_set("eq5d3l-pt")
    assert vs.score(["11311", "11312"]).round(3).tolist() == [0.241, 0.444]
    rises = [
        vs.value(*state[:j], state[j] + 1, *state[j + 1 :]) - vs.value(*state)
        for state in itertools.product([1, 2, 3], repeat=5)
        for j in np.flatnonzero(np.array(state) < 3)
    ]
    assert max(found(vs).values()) == pytest.approx(max(rises))


@pytest.mark.parametrize("id", ["eq5d3l-uk", "eq5d5l-uk", "eq5d5l-uk-crosswalk", "hui3-jp"])
def test_a_set_with_nothing_to_say(id):
    assert qf.value_set(id).cautions == ()


@pytest.mark.parametrize(
    ("id", "text"),
    [
        ("eq5d5l-england", "NICE: "),
        ("eq5d3l-england-reverse-crosswalk", "NICE: "),
        ("eq5d3l-england-reverse-crosswalk-2019", "NICE: "),
        ("eq5d5l-se", "Experience-based: "),
        ("eq5d5l-se-crosswalk", "Experience-based: "),
        ("eq5d3l-se-reverse-crosswalk", "Experience-based: "),
        ("eq5d5l-mx", "Unsettled: "),
    ],
)
def test_stated_cautions_reach_the_crosswalks(id, text):
    assert qf.value_set(id).cautions[0].startswith(text)


def test_a_saved_set_keeps_its_cautions_and_only_then_needs_format_2(tmp_path):
    document = qf.value_set("eq5d5l-dk").to_dict()
    for cautions, version in ((["Not converged."], 2), ([], 1)):
        vs = qf.ValueSet.from_dict(document | {"format": 3 - version, "cautions": cautions})
        vs.save(tmp_path / "fit.toml")
        saved = tomllib.loads((tmp_path / "fit.toml").read_text("utf-8"))
        assert (saved["format"], "cautions" in saved) == (version, bool(cautions))
        for copy in (qf.value_set(tmp_path / "fit.toml"), pickle.loads(pickle.dumps(vs))):
            assert list(copy.cautions) == cautions
