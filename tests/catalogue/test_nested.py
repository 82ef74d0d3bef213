"""Nested models, against a plain twin and the AQoL's own scores."""

import math
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import qolfast as qf
from qolfast._cli import main
from qolfast.exceptions import AmbiguousColumnsError, UsageError

# Synthetic cases that the R package scorz holds as scored in Stata: one for each level that occurs.
CASES = pd.read_csv(Path(__file__).with_name("aqol6d.csv"))
SIX = qf.value_set("aqol6d-au")


def slowly(vs, state):
    model, level = vs.to_dict()["model"], dict(zip(vs.instrument.dimensions, state, strict=True))
    losses = []
    for group in model["groups"]:
        k = group.get("k", -1)
        factors = [
            1 + k * w * model["disvalues"][q][level[q] - 1] for q, w in group["items"].items()
        ]
        losses.append(group["weight"] * group.get("scale", 1) * (math.prod(factors) - 1) / k)
    if model["combine"] == "sum":
        return min(model["top"] - sum(losses), model.get("ceiling", math.inf))
    return model["top"] - model["scale"] * (1 - math.prod(1 - loss for loss in losses))


def made_up(sizes, levels, combine, seed, **more):
    random = np.random.default_rng(seed)
    names = [[f"{chr(97 + g)}{chr(97 + j)}" for j in range(n)] for g, n in enumerate(sizes)]
    every = [name for group in names for name in group]
    model = {
        "type": "nested",
        "combine": combine,
        "top": 1.1,
        "disvalues": {name: [0, *random.random(levels - 1)] for name in every},
        "groups": [
            {"name": g[0], "weight": 0.3, "k": -0.9, "items": {q: random.random() for q in g}}
            for g in names
        ],
    }
    instrument = {"name": "mine", "dimensions": dict.fromkeys(every, levels)}
    return qf.ValueSet.from_dict(
        {"format": 2, "id": f"mine{seed}", "instrument": instrument, "model": model | more}
    )


def some_states(vs, rows, seed=0):
    shape = (rows, len(vs.instrument.levels))
    return np.random.default_rng(seed).integers(1, np.add(vs.instrument.levels, 1), shape)


@settings(max_examples=40, deadline=None)
@given(
    st.lists(st.integers(1, 5), min_size=4, max_size=4),
    st.integers(3, 6),
    st.integers(1, 1200),
    st.sampled_from(["int8", "int64", "float64"]),
    st.sampled_from("CF"),
)
def test_the_kernel_agrees_with_its_twin(sizes, levels, rows, dtype, order):
    vs = made_up(sizes, levels, "sum", rows, ceiling=0.5)
    states = some_states(vs, rows)
    cells = np.array(states, dtype, order=order)
    cells[rows // 2, -1] = 99
    expected = [np.nan if i == rows // 2 else slowly(vs, states[i]) for i in range(0, rows, 7)]
    np.testing.assert_allclose(vs.score(cells, missing=99)[::7], expected, rtol=0, atol=1e-14)


@pytest.mark.parametrize("sizes", [[2, 1, 2], [3, 3, 3, 3], [4, 4], [3]])
def test_products_agree_with_the_twin(sizes):
    vs = made_up(sizes, 4, "product", 1, scale=1.2)
    states = some_states(vs, 200)
    np.testing.assert_allclose(vs.score(states), [slowly(vs, s) for s in states], atol=1e-14)


def test_the_aqol_6d_is_statas():
    """Stata keeps each step in single precision."""
    np.testing.assert_allclose(qf.score(CASES, SIX), CASES.stata, rtol=0, atol=2e-7)
    assert SIX.value(*[1] * 20) == 1


def test_the_aqol_4d_and_the_chu9d():
    assert qf.score([[1] * 12, [2] * 12], "aqol4d-au").round(6).tolist() == [1, 0.316015]
    assert qf.score(["2" * 9, "5" * 9], "chu9d-au").round(6).tolist() == [0.336349, -0.1059]


@pytest.mark.parametrize("id", ["aqol4d-au", "aqol6d-au"])
def test_every_route_gives_the_same_bits(id, tmp_path):
    vs = qf.value_set(id)
    states = some_states(vs, 600)
    expected = vs.score(states)
    frame = pd.DataFrame(states, columns=[f"{id[:6]}_q{n + 1}" for n in range(states.shape[1])])
    frame.iloc[:, ::-1].to_csv(tmp_path / "in.csv", index=False)
    qf.files.score_file(tmp_path / "in.csv", id, output=tmp_path / "out.csv")
    for found in (
        [float(x) for x in pd.read_csv(tmp_path / "out.csv", dtype=str).utility],
        qf.score(frame.astype(str), [id, id]).iloc[:, 1],
        qf.score(frame.assign(set=id), None, value_set_column="set"),
        pickle.loads(pickle.dumps(vs)).score(frame),
        [vs.value(*state) for state in states.tolist()[:5]],
    ):
        assert list(found) == expected[: len(found)].tolist()
    history, times, death = states.reshape(200, 3, -1), [0, 1, 2], np.linspace(0.1, 3, 200)
    qalys = qf.qaly(expected.reshape(200, 3), times, discount=0.03, death=death)
    history[death <= 2, 2] = 0
    np.testing.assert_allclose(vs.qaly(history, times, discount=0.03, death=death), qalys)


def test_a_bad_cell_among_twenty_is_named():
    frame = CASES.copy()
    frame.loc[3, "aqol20"] = 5
    with pytest.raises(qf.InvalidStateError, match=r"row 3.*aqol20.*\(1 to 4\)"):
        qf.score(frame, SIX)


def test_a_longer_forms_first_items_are_not_taken():
    with pytest.raises(AmbiguousColumnsError, match="'aqol13', and aqol4d has 12 items"):
        qf.score(CASES, "aqol4d-au")


def test_a_capped_distribution_is_that_of_every_state():
    vs = made_up([3, 2, 3, 2, 4], 3, "sum", 5, ceiling=0.3)
    values, found = vs.values(), vs.distribution()
    assert vs._tables is None and 0.05 < (values == 0.3).mean() < 0.95
    assert (found.min, found.max) == (values.min(), 0.3)
    assert (found.mean, found.sd) == pytest.approx((values.mean(), values.std()), rel=1e-10)
    for limit in (0.0, 0.3, 0.31, values[12345]):
        assert found.count_below(limit) == np.count_nonzero(values < limit)
    assert found.quantile(0.25) == np.quantile(values, 0.25, method="inverted_cdf")


def test_twenty_dimensions_may_simply_add():
    names = SIX.instrument.dimensions
    rows = {q: np.arange(n) / 100 for q, n in zip(names, SIX.instrument.levels, strict=True)}
    model = {"type": "additive", "decrements": rows}
    document = {"format": 2, "id": "sum", "instrument": "aqol6d", "model": model}
    states = some_states(SIX, 50)
    found = qf.score(states, [qf.ValueSet.from_dict(document), SIX])[:, 0]
    assert found.tolist() == ((120 - states.sum(axis=1)) / 100).tolist()
    model = {"type": "multiplicative", "factors": {q: 1 - row for q, row in rows.items()}}
    with pytest.raises(qf.ValueSetError, match="must be a sum"):
        qf.ValueSet.from_dict(document | {"model": model})


def test_what_cannot_work_is_refused():
    with pytest.raises(UsageError, match="more tables than the numba scorer"):
        SIX.numba  # noqa: B018
    with pytest.raises(UsageError, match="more tables than the Cython scorer"):
        SIX._scorer(b"")
    with pytest.raises(MemoryError, match="range at a time"):
        SIX.values()
    with pytest.raises(UsageError, match="no state codes"):
        SIX.score(["1" * 20])
    with pytest.raises(qf.ValueSetError, match="2 or 4 groups"):
        made_up([4, 4, 4], 5, "product", 1)
    assert CliRunner().invoke(main, ["enumerate", "aqol6d-au"]).exit_code == 2


def test_states_of_twenty_items_are_told_apart():
    table = qf.analysis.state_frequencies(CASES, "aqol6d")
    assert set(table.state) == {"".join(map(str, row)) for row in CASES.iloc[:, :20].to_numpy()}
