"""The closure and polytope kernels against plain, slow twins."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qolfast._kernels import polytope
from qolfast._kernels.closure import Closure


def reachable(edges, start):
    seen, todo = {start}, [start]
    while todo:
        new = edges[todo.pop()] - seen
        seen |= new
        todo += new
    return seen


def slow_sign(edges, a, b):
    down, up = b in reachable(edges, a), a in reachable(edges, b)
    return down - up if down or up else None


@settings(deadline=None, derandomize=True, max_examples=150)
@given(st.sampled_from([1, 2, 7, 63, 64, 65, 128, 150]), st.data())
def test_closure_equals_graph_search(size, data):
    # A few items spread over all the words, so that long chains and cycles do arise.
    items = [size - 1, *data.draw(st.lists(st.integers(0, size - 1), min_size=1, max_size=9))]
    item = st.sampled_from(items)
    closure, edges = Closure(size), [set() for _ in range(size)]
    for a, b, sign in data.draw(st.lists(st.tuples(item, item, st.integers(-1, 1)), max_size=30)):
        possible = slow_sign(edges, a, b) in (None, sign)
        assert closure.add(a, b, sign) == possible
        if possible and sign >= 0:
            edges[a].add(b)
        if possible and sign <= 0:
            edges[b].add(a)
    pairs = [(a, b) for a in items for b in range(size)]
    expected = [slow_sign(edges, a, b) for a, b in pairs]
    assert [closure.sign(a, b) for a, b in pairs] == expected
    unrelated = closure.unrelated(np.array(pairs, dtype=np.int64))
    assert unrelated.tolist() == [i for i, sign in enumerate(expected) if sign is None]


def test_a_copy_is_independent():
    closure = Closure(3)
    closure.add(0, 1, 1)
    other = closure.copy()
    other.add(1, 2, 0)
    assert (other.sign(0, 2), closure.sign(0, 2)) == (1, None)


def ints(*rows):
    return np.array(rows, dtype=np.int64)


@pytest.mark.parametrize(
    "call",
    [
        lambda: Closure(0),
        lambda: Closure(3).add(0, 3, 1),
        lambda: Closure(3).sign(-1, 0),
        lambda: Closure(3).unrelated(ints((0, 64))),
        lambda: Closure(3).unrelated(ints((0,))),
        lambda: Closure(3).unrelated(None),
        lambda: polytope.sample(None, 1, 5, 0),
        lambda: polytope.sample(np.eye(3), 4, 5, 0),
        lambda: polytope.sample(np.eye(3), 3, 0, 0),
        lambda: polytope.sample(np.ones((2, 5)), 2, 5, 0),
        lambda: polytope.imbalance(np.ones((2, 3)), ints((0, 3)), ints((0, 0))),
        lambda: polytope.imbalance(np.ones((2, 3)), ints((0, 2)), ints((0, 1))),
        lambda: polytope.imbalance(np.ones((2, 0)), ints((0, 2)), ints((0, 0))),
    ],
)
def test_bad_arguments_are_refused(call):
    with pytest.raises((ValueError, IndexError, TypeError)):
        call()


@settings(deadline=None, derandomize=True, max_examples=25)
@given(st.integers(2, 7), st.integers(0, 4), st.integers(0, 2**32))
def test_draws_match_rejection_sampling(steps, cuts, seed):
    random = np.random.default_rng(seed)
    prior = random.dirichlet(np.full(steps, 2), 200_000)
    rows = random.integers(-1, 2, (cuts, steps)).astype(float)
    rows = rows[rows.any(axis=1)]
    rows *= np.sign(rows @ prior[0])[:, None]
    expected = prior[(prior @ rows.T > 0).all(axis=1)]

    draws = polytope.sample(np.vstack([np.eye(steps), rows]), steps, 40_000, seed)

    assert (draws > 0).all() and (rows @ draws > 0).all()
    np.testing.assert_allclose(draws.sum(axis=0), 1, atol=1e-9)
    np.testing.assert_allclose(draws.mean(axis=1), expected.mean(axis=0), atol=0.008)
    np.testing.assert_allclose(draws.std(axis=1), expected.std(axis=0), atol=0.008)


def test_draws_on_a_tie():
    # x0 = x1 = a and x2 = 1 - 2a have density a^2 (1 - 2a), so 2a is Beta(3, 2).
    draws = polytope.sample(np.array([[1.0, 0], [1, 0], [0, 1]]), 3, 40_000, 1)
    np.testing.assert_allclose(draws.mean(axis=1), [0.3, 0.3, 0.4], atol=0.005)


def test_draws_keep_to_ties_when_an_axis_points_at_the_centre():
    rows = np.array([[0.0, 1], [0, 1], [0, 2], [0, 1], [-1, 3], [1, 0], [0, 2], [0, 1], [0, 2]])
    for scale in np.linspace(0.3, 3, 50):
        draws = polytope.sample(rows * [scale, 1], len(rows), 200, 1)
        np.testing.assert_allclose(draws.sum(axis=0), 1, rtol=0, atol=1e-12)
        np.testing.assert_allclose(draws[4] + draws[5], 3 * draws[0], rtol=0, atol=1e-12)
        assert draws[4].std() > 0.01


@pytest.mark.parametrize("cuts", [[[1, -1], [-1, 1]], [[-1, -1]], [[np.nan, 1]], [[np.inf, 1]]])
def test_no_draws_without_a_region(cuts):
    assert polytope.sample(np.vstack([np.eye(2), cuts]), 2, 5, 0) is None


@settings(deadline=None, derandomize=True)
@given(st.integers(1, 9), st.integers(0, 2**32))
def test_imbalance_equals_its_definition(count, seed):
    draws = np.random.default_rng(seed).random((4, count))
    spans = [(a, b) for a in range(4) for b in range(a + 1, 5)]
    pairs = [(i, j) for i in range(len(spans)) for j in range(len(spans))]
    gaps = [draws[slice(*spans[i])].sum(0) - draws[slice(*spans[j])].sum(0) for i, j in pairs]
    expected = [g.mean() ** 2 / g.var() if g.min() < 0 < g.max() else np.inf for g in gaps]
    found = polytope.imbalance(draws, ints(*spans), ints(*pairs))
    np.testing.assert_allclose(found, expected, rtol=1e-9)
