"""Draws of coefficients, against sets rebuilt from each draw."""

import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import qolfast as qf
from tests.core.reference import random_levels

FROZEN = Path(__file__).parent.parent / "catalogue" / "fixtures" / "format-1.toml"


def uncertain(id, **uncertainty):
    return qf.ValueSet.from_dict(qf.value_set(id).to_dict() | {"uncertainty": uncertainty})


def rebuilt(vs, drawn):
    document = vs.to_dict()
    model = document["model"]
    for name, value in drawn.items():
        terms = [term for term in model.get("terms", []) if term["name"] == name]
        if terms:
            terms[0]["decrement"] = value
        elif name in model:
            model[name] = value
        else:
            (model.get("decrements") or model["factors"])[name[:-1]][int(name[-1]) - 1] = value
    return qf.ValueSet.from_dict(document)


@pytest.mark.parametrize("rows", [40, 8000])
@pytest.mark.parametrize(
    "vs",
    [
        qf.value_set("eq5d5l-dk"),
        qf.value_set(FROZEN),
        uncertain("eq5d5l-dk-tobit", parameters=["constant", "top"], standard_errors=[0.02, 0.1]),
        uncertain("hui3-jp", parameters=["scale", "pain4"], standard_errors=[0.01, 0.02]),
        uncertain("15d-dk", parameters=["vision3"], standard_errors=[0.01]),
    ],
    ids=lambda vs: vs.id,
)
def test_each_draw_scores_as_a_set_of_its_coefficients(vs, rows):
    draws, levels = vs.draws(6, seed=1), random_levels(vs, rows).astype(float)
    levels[3, 1] = np.nan
    expected = np.stack(
        [rebuilt(vs, row).score(levels) for row in draws.params.to_dict("records")], 1
    )
    np.testing.assert_allclose(draws.score(levels), expected, rtol=0, atol=1e-14)
    np.testing.assert_allclose(draws.mean(levels), np.nanmean(expected, 0), rtol=0, atol=1e-13)
    weights = np.arange(rows) % 4
    average = np.average(np.delete(expected, 3, 0), 0, np.delete(weights, 3))
    np.testing.assert_allclose(draws.mean(levels, weights), average, rtol=0, atol=1e-13)


def test_draws_have_the_stated_moments():
    draws = qf.value_set(FROZEN).draws(200_000, seed=2)
    assert draws.correlated
    np.testing.assert_allclose(draws.params.mean(), [0.1, 0.06], atol=3e-4)
    np.testing.assert_allclose(draws.params.cov(), [[4e-4, 1e-4], [1e-4, 9e-4]], atol=1e-5)


def test_standard_errors_ignore_correlation_and_say_so():
    draws = qf.value_set("eq5d5l-dk").draws(200_000, seed=3)
    assert not draws.correlated and "ignoring correlation" in repr(draws)
    assert draws.score("21112").std() == pytest.approx(np.hypot(0.007, 0.007), rel=0.01)
    assert (draws.score("11111") == 1).all()


def test_merged_levels_move_together():
    vs = uncertain("sf6d-es-re", parameters=["rl2", "rl3"], covariance=[[1e-4] * 2] * 2)
    two, three = vs.draws(50, seed=1).score([121111, 131111])
    np.testing.assert_allclose(two, three, rtol=0, atol=1e-15)
    assert two.std() > 0.005


def test_a_seed_repeats():
    vs = qf.value_set("eq5d5l-dk")
    assert vs.draws(5, seed=1).params.equals(vs.draws(5, seed=1).params)
    assert not vs.draws(5, seed=1).params.equals(vs.draws(5, seed=2).params)


def test_means_never_build_the_matrix():
    vs = uncertain("hui3-jp", parameters=["scale"], standard_errors=[0.01])
    levels, draws = random_levels(vs, 50_000), vs.draws(1000, seed=1)
    tracemalloc.start()
    draws.mean(levels)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50_000 * 1000 * 8 / 20


def test_refusals():
    with pytest.raises(qf.ValueSetError, match="neither standard errors nor a covariance"):
        qf.value_set("hui3-jp").draws(10)
    draws = qf.value_set("eq5d5l-dk").draws(100_000)
    with pytest.raises(MemoryError, match="mean"):
        draws.score(np.broadcast_to(np.int8(1), (10**9, 5)))
    with pytest.raises(qf.DataError, match="row 1"):
        draws.mean([11111, 11112], [1, -1])


def test_weights_indexed_in_another_order_are_refused():
    states, weights = pd.Series({"a": 11111, "b": 55555}), pd.Series({"b": 0, "a": 1})
    draws = qf.value_set("eq5d5l-dk").draws(2, seed=1)
    with pytest.raises(qf.DataError, match="another order"):
        draws.mean(states, weights)
    assert draws.mean(states, weights.sort_index()).tolist() == [1.0, 1.0]
