import itertools

import numpy as np
import pandas as pd
import pytest

import qolfast as qf
from qolfast import valuation as v
from qolfast.exceptions import UsageError

MILD = ["21111", "12111", "11211", "11121", "11112"]


def levels(states):
    return np.array([[int(digit) for digit in state] for state in states])


def dummies(states, counts):
    at = levels(states)
    return np.column_stack(
        [at[:, j] == k for j, n in enumerate(counts) for k in range(2, n + 1)]
    ).astype(float)


@pytest.fixture(scope="module")
def states():
    return v.design_states("eq5d5l", states=86, blocks=10, seed=1)


@pytest.fixture(scope="module")
def pairs():
    return v.design_pairs("eq5d5l", pairs=60, blocks=6, prior="eq5d5l-dk", seed=1)


def test_states_are_distinct_balanced_and_evenly_blocked(states):
    assert list(states) == ["block", "state"]
    assert len(states) == states.state.nunique() == 86
    assert set(states.groupby("block").size()) == {8, 9}
    assert all(np.ptp(np.bincount(column)[1:]) <= 1 for column in levels(states.state).T)
    assert np.ptp(pd.Series(levels(states.state).sum(axis=1)).groupby(states.block).mean()) < 1


def test_the_efficiency_of_states_is_relative_to_the_full_factorial(states):
    def size(codes):
        return np.linalg.det(np.cov(dummies(codes, [5] * 5).T, bias=True)) ** (1 / 20)

    expected = size(states.state) / size(["".join(s) for s in itertools.product("12345", repeat=5)])
    assert states.attrs["efficiency"]["d_efficiency"] == pytest.approx(expected)
    assert v.design_efficiency(states).d_efficiency == pytest.approx(expected)
    assert expected > 0.98


def test_required_common_and_implausible_states():
    design = v.design_states(
        states=44, blocks=5, per_block=10, required=MILD, common="55555", seed=2,
        implausible=[{"mobility": 5, "ua": [1, 2]}, "33333"],
    )  # fmt: skip
    at = levels(design.state)
    assert design.state.nunique() == 44
    assert not design.duplicated().any()
    assert design.groupby("block").size().tolist() == [10] * 5
    assert (design.state == "55555").sum() == 5
    assert set(MILD) <= set(design.state)
    assert not {"33333", "11111"} & set(design.state)
    assert not ((at[:, 0] == 5) & (at[:, 2] <= 2)).any()


@pytest.mark.parametrize("count", [7, 20, 23])
def test_a_small_instrument_from_the_fewest_states_to_all(count):
    small = qf.Instrument("small", {"a": 2, "b": 3, "c": 4})
    design = v.design_states(small, states=count, seed=0)
    assert design.state.nunique() == count
    assert np.linalg.matrix_rank(dummies(design.state, [2, 3, 4])) == 6
    pd.testing.assert_frame_equal(design, v.design_states(small, states=count, seed=0))


def test_pairs_are_distinct_undominated_and_better_than_random(pairs):
    a, b = levels(pairs.state_a), levels(pairs.state_b)
    assert ((a < b).any(axis=1) & (a > b).any(axis=1)).all()
    assert len({frozenset(pair) for pair in zip(pairs.state_a, pairs.state_b, strict=True)}) == 60
    assert pairs.groupby("block").size().tolist() == [10] * 6
    prior = qf.value_set("eq5d5l-dk")
    p = 1 / (1 + np.exp((prior.score(b) - prior.score(a)) / 0.25))
    x = dummies(pairs.state_a, [5] * 5) - dummies(pairs.state_b, [5] * 5)
    error = np.linalg.det((x.T * p * (1 - p)) @ x) ** (-1 / 20)
    assert pairs.attrs["efficiency"]["d_error"] == pytest.approx(error)
    assert (p > 0.5).sum() == 30
    shuffled = pairs.assign(state_b=np.roll(pairs.state_b, 1))
    assert v.design_efficiency(shuffled, prior=prior).d_error > 1.3 * error
    ours, others = (
        v.design_precision(respondents=100, pairs=each, prior=prior) for each in (pairs, shuffled)
    )
    assert ours["all states"] < others["all states"]


def test_overlap_keeps_levels_even():
    design = v.design_pairs("eq5d3l", pairs=45, overlap=2, implausible={"mo": 3, "ua": 1}, seed=1)
    a, b = levels(design.state_a), levels(design.state_b)
    both = np.vstack([a, b])
    assert ((a == b).sum(axis=1) >= 2).all()
    assert not ((both[:, 0] == 3) & (both[:, 2] == 1)).any()
    assert max(np.ptp(np.bincount(column)[1:]) for column in both.T) <= 4


def test_precision_is_what_a_simulated_study_gets(states, pairs):
    random, truth, people = np.random.default_rng(1), qf.value_set("eq5d5l-dk"), np.arange(3000)
    tto = pd.DataFrame({"respondent": people, "block": people % 10 + 1}).merge(states)
    tto["value"] = truth.score(tto.state) + random.normal(0, 0.3, len(tto))
    dce = pd.DataFrame({"respondent": people, "block": people % 6 + 1}).merge(pairs)
    gap = truth.score(dce.state_a) - truth.score(dce.state_b)
    dce["choice"] = np.where(gap > random.logistic(0, 0.25, len(dce)), "A", "B")
    given = {"respondents": 3000, "states": states, "sigma": 0.3}
    expected = v.design_precision(**given, pairs=pairs, prior=truth)
    np.testing.assert_allclose(v.fit_hybrid(tto, dce).bse[:20], expected[:20], rtol=0.03)
    tto["value"] += random.normal(0, 0.2, 3000)[tto.respondent]
    fit, expected = v.fit_gls(tto), v.design_precision(**given, sigma_u=0.2, constant=True)
    np.testing.assert_allclose(fit.bse[:21], expected[:21], rtol=0.03)
    every = dummies(["".join(s) for s in itertools.product("12345", repeat=5)], [5] * 5)
    x = np.column_stack([every, np.ones(3125)])
    variances = (x @ fit.cov_params().to_numpy()[:21, :21] * x).sum(axis=1)
    assert expected["all states"] == pytest.approx(variances.mean() ** 0.5, rel=0.03)
    assert expected["worst state"] == pytest.approx(variances[-1] ** 0.5, rel=0.03)


def test_corners_and_markers():
    design = v.design_mauf("hui3", prior="hui3-ca", seed=1)
    assert design.kind.value_counts().to_dict() == {
        "level": 29,
        "corner": 8,
        "marker": 3,
        "anchor": 2,
    }
    assert design.state[design.kind == "corner"].tolist()[:3] == [
        "61111111",
        "16111111",
        "11511111",
    ]
    values = qf.value_set("hui3-ca").score(design.state[design.kind == "marker"])
    np.testing.assert_allclose(values, [0.75, 0.5, 0.25], atol=0.021)
    assert v.design_mauf(markers=["21111113"]).state[2] == "21111113"


@pytest.mark.parametrize(
    ("make", "options", "message"),
    [
        (v.design_states, {"states": 10}, "from 11 to 242"),
        (v.design_states, {"states": 20.5}, "whole number"),
        (v.design_states, {"states": 20, "blocks": 21}, "blocks"),
        (v.design_states, {"states": 20, "blocks": 2, "per_block": 9}, "per_block"),
        (v.design_states, {"states": 20, "required": ["55555"]}, "required: '55555'"),
        (v.design_states, {"states": 20, "required": ["11111"]}, "full health"),
        (v.design_states, {"states": 20, "implausible": [{"mo": 3}]}, "not identified: mo3"),
        (v.design_states, {"states": 20, "implausible": [{"legs": 3}]}, "not a dimension"),
        (v.design_pairs, {"pairs": 20, "overlap": 4}, "at most 3"),
        (v.design_pairs, {"pairs": 20, "prior": "eq5d5l-dk"}, "values eq5d5l"),
        (v.design_pairs, {"pairs": 20, "implausible": None, "seed": -1}, "seed"),
        (v.design_pairs, {"pairs": 20, "theta": 0}, "theta"),
        (v.design_mauf, {"implausible": {"mo": 3, "ua": 1}}, "31111 is needed"),
        (v.design_precision, {"respondents": 100}, "give a design"),
    ],
)
def test_impossible_requests(make, options, message):
    with pytest.raises(UsageError, match=message):
        make("eq5d3l", **options)


@pytest.mark.parametrize("name", ["icecapo", "mhqol"])
def test_instruments_numbered_from_the_worst_level_are_refused(name, methods):
    for call in (
        lambda: v.design_states(name, states=40),
        lambda: v.fit_gls(methods["gls"].tables[0], name),
        lambda: qf.paprika.Interview(name),
    ):
        with pytest.raises(UsageError, match="a valuation study"):
            call()


def test_a_search_that_runs_out_of_effort_still_gives_usable_states(monkeypatch):
    monkeypatch.setattr("qolfast.valuation._planning.space._EFFORT", 0)
    barred = [{"mo": 3, "ua": 1}]
    design = v.design_states("eq5d3l", states=120, blocks=12, implausible=barred, seed=1)
    at = levels(design.state)
    assert design.state.nunique() == 120 and "11111" not in set(design.state)
    assert not ((at[:, 0] == 3) & (at[:, 2] == 1)).any()
    assert set(design.groupby("block").size()) == {10}


@pytest.mark.slow
def test_the_largest_instrument_gets_an_efficient_design():
    design = v.design_states("15d", states=122, blocks=25, per_block=5, seed=1)
    assert design.attrs["efficiency"]["d_efficiency"] > 0.95


def test_blocks_too_large_to_deal_are_refused():
    with pytest.raises(UsageError, match="would hold 1,000,000 states"):
        v.design_states("15d", states=2000, blocks=1000, per_block=1000)
