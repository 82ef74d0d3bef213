"""The fused kernel's options, QALYs under draws and the tally, against scoring and `qf.qaly`."""

import copy
import pickle
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qolfast as qf
from qolfast._catalogue.models import parameters
from qolfast._input.numbering import numbered
from qolfast.exceptions import DataError, DataWarning, DiscountWarning, UsageError

DK = qf.value_set("eq5d5l-dk")
KINDS = ["eq5d5l-dk", "eq5d3l-us", "hui3-jp", "15d-dk", "chu9d-au", "icecapo-uk", "mhqol-nl"]
KINDS += ["eq5d5l-uk-crosswalk", "aqol4d-au", "aqol6d-au"]
RULES = st.fixed_dictionaries(
    {
        "discount": st.sampled_from([0, 0.035]),
        "method": st.sampled_from(["trapezoid", "step"]),
        "exact": st.booleans(),
        "discount_from": st.sampled_from([None, 1.5]),
        "spare_first_year": st.booleans(),
        "unit": st.sampled_from([None, "months"]),
        "impute": st.sampled_from([None, "locf", "interpolate"]),
    }
)


def uncertain(source):
    """The set with a made-up standard error on every coefficient."""
    vs = qf.value_set(source)
    if vs._definition.uncertainty:
        return vs
    names = list(parameters(vs._definition.model, vs.instrument))
    errors = {"parameters": names, "standard_errors": [0.003] * len(names)}
    return qf.ValueSet.from_dict(vs.to_dict() | {"uncertainty": errors})


def made_up(levels, kind, **more):
    dimensions = {f"d{j}x": count for j, count in enumerate(levels)}
    key, first = {"additive": ("decrements", 0), "multiplicative": ("factors", 1)}[kind]
    rows = {name: [abs(first - 0.01 * k) for k in range(n)] for name, n in dimensions.items()}
    document = {"format": 2, "id": "mine", "instrument": {"name": "mine", "dimensions": dimensions}}
    return qf.ValueSet.from_dict(document | {"model": {"type": kind, key: rows} | more})


TERMS = [
    {"name": "a", "decrement": 0.1, "form": "product", "dimensions": ["d0x", "d1x"]},
    {"name": "b", "decrement": 0.1, "form": "all", "when": {"d0x": [2], "d2x": [1, 3]}},
    {"name": "c", "decrement": 0.1, "form": "any", "levels": [3], "beyond": 1},
]
DRAWN = [uncertain(id) for id in KINDS[:-2]] + [
    uncertain(made_up([5] * 15, "multiplicative")),
    uncertain(made_up([3] * 20, "additive")),
    uncertain(made_up([3, 2, 3], "multiplicative")),
    uncertain(made_up([3] * 3, "multiplicative", exceptions={"333": -0.5})),
    uncertain(made_up([3] * 3, "additive", terms=TERMS, exceptions={"111": 0.9, "123": 0})),
]


def cohort(vs, seed):
    """(levels, times, options, the adjusted utilities). What is not to be read holds junk."""
    rng = np.random.default_rng(seed)
    people, cycles = rng.choice([1, 9, 70]), rng.choice([2, 3, 8])
    own, dies, gaps, adjusted, by_cycle = rng.random(5) < 0.5
    tops = np.array(vs.instrument.levels)
    levels = rng.integers(1, tops + 1, (people, cycles, len(tops))).astype(np.int8)
    levels = numbered(levels, vs.instrument)
    levels[gaps & (rng.random((people, cycles)) < 0.15), 0] = 99
    utilities, options = vs.score(levels, missing=99), {}
    times = rng.integers(1, 4, (people, cycles) if own else cycles).cumsum(axis=-1) / 2
    if adjusted:
        shapes = [(), (cycles,), (people, 1), (people, cycles)]
        options["multiplier"] = rng.uniform(0.7, 1, shapes[rng.integers(4)])
        options["disutility"] = rng.uniform(0, 0.1, shapes[rng.integers(4)])
        utilities = utilities * options["multiplier"] - options["disutility"]
    if dies:
        death = np.maximum(rng.integers(1, 4 * cycles, people) / 4, times[..., 0])
        options["death"] = np.where(
            (rng.random(people) < 0.5) & (death <= times[..., -1]), death, np.nan
        )
        levels[times >= options["death"][:, None]] = -7
    if own:
        absent = (rng.random(times.shape) < 0.2) & (people > 1)
        absent[:, -1] = False
        absent[~np.isnan(options.get("death", np.nan))] = False
        times[absent], utilities[absent], levels[absent] = np.nan, np.nan, -7
    if by_cycle:
        levels = np.ascontiguousarray(levels.swapaxes(0, 1)).swapaxes(0, 1)
    return levels, times, options, utilities


@pytest.mark.filterwarnings("ignore::qolfast.exceptions.DataWarning")
@settings(max_examples=120, deadline=None)
@given(st.sampled_from(KINDS), st.integers(0, 10**6), RULES, st.sampled_from([None, None, 3.2]))
def test_the_fused_kernel_gives_the_bits_of_scoring_first(id, seed, rules, horizon):
    vs = qf.value_set(id)
    levels, times, options, utilities = cohort(vs, seed)
    expected = qf.qaly(utilities, times, death=options.get("death"), horizon=horizon, **rules)
    found = vs.qaly(levels, times, missing=99, horizon=horizon, **options, **rules)
    np.testing.assert_array_equal(found, expected)


@pytest.mark.filterwarnings("ignore::qolfast.exceptions.DataWarning")
@pytest.mark.parametrize("vs", DRAWN, ids=lambda vs: vs.id)
@settings(max_examples=20, deadline=None)
@given(st.integers(0, 10**6), RULES, st.sampled_from([None, None, None, 3.2]))
def test_qalys_under_draws_are_those_of_each_draws_utilities(vs, seed, rules, horizon):
    levels, times, options, _ = cohort(vs, seed)
    draws, weights = vs.draws(2, seed=1), np.random.default_rng(seed).uniform(1, 2, len(levels))
    rules = rules | {"horizon": horizon}
    found = draws.qaly(levels, times, weights=weights, missing=99, **options, **rules)
    for mean, scored in zip(
        found, np.moveaxis(draws.score(levels, missing=[99, -7]), 2, 0), strict=True
    ):
        utilities = scored * options.get("multiplier", 1) - options.get("disutility", 0)
        each = qf.qaly(utilities, times, death=options.get("death"), **rules)
        known = ~np.isnan(each)
        expected = np.average(each[known], weights=weights[known]) if known.any() else np.nan
        np.testing.assert_allclose(mean, expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize("vs", DRAWN, ids=lambda vs: vs.id)
def test_one_draw_is_a_value_set(vs):
    draws, tops = pickle.loads(pickle.dumps(vs.draws(3, seed=2))), np.array(vs.instrument.levels)
    levels = np.random.default_rng(0).integers(1, tops + 1, (6000, len(tops)))
    levels = numbered(levels, vs.instrument)
    scored = draws.score(levels)
    np.testing.assert_allclose(draws[-1].score(levels), scored[:, 2], rtol=0, atol=1e-13)
    np.testing.assert_allclose(draws.mean(levels), scored.mean(axis=0), rtol=0, atol=1e-13)


def test_draws_are_a_sequence():
    draws = DK.draws(2, seed=1)
    assert [each.id for each in draws] == ["eq5d5l-dk-draw-0", "eq5d5l-dk-draw-1"]
    assert draws[0].checked is None
    with pytest.raises(UsageError, match="one whole number"):
        draws[0.5]


def test_threads_do_not_change_the_bits_of_draws():
    levels = np.random.default_rng(0).integers(1, 6, (25_000, 40, 5), np.int8)
    draws = DK.draws(3, seed=1)
    one, two = (draws.qaly(levels, range(40), threads=n) for n in (1, 2))
    np.testing.assert_array_equal(one, two)
    assert one[1] == pytest.approx(draws[1].qaly(levels, range(40)).mean(), abs=1e-11)
    levels[20_000, 3, 1] = 6
    with pytest.raises(qf.InvalidStateError, match="20000, 3"):
        draws.qaly(levels, range(40))


def test_draws_say_whom_they_leave_out():
    with pytest.warns(DataWarning, match="leaves out 1 of 2"):
        found = DK.draws(2).qaly([[[11111], [11111]], [[11111], [9]]], [0, 2], missing=9)
    assert found.tolist() == [2, 2]
    assert np.isnan(DK.draws(2).qaly(np.ones((0, 2, 5), int), [0, 1])).all()


@pytest.mark.filterwarnings("ignore::qolfast.exceptions.DataWarning")
@settings(max_examples=120, deadline=None)
@given(st.sampled_from(KINDS), st.integers(0, 10**6), RULES, st.booleans())
def test_a_tally_agrees_with_the_whole_history(id, seed, rules, by_flags):
    vs = qf.value_set(id)
    rules["impute"] = rules["impute"] and "locf"
    levels, times, options, utilities = cohort(vs, seed)
    tally, death = vs.tally(len(levels), missing=99, **rules), options.pop("death", None)
    if by_flags and death is not None:  # a death is then at the visit that reports it
        death = np.where(times >= death[:, None], times, np.inf).min(axis=1)
        death[np.isinf(death)] = np.nan
    for k in range(levels.shape[1]):
        now = {name: np.broadcast_to(x, utilities.shape)[:, k] for name, x in options.items()}
        if death is not None:
            now |= {"alive": ~(death <= times[..., k])} if by_flags else {"death": death}
        tally.add(levels[:, k], times[..., k], **now)
    each = np.broadcast_to(times, utilities.shape)
    for person, found in enumerate(tally.qalys):
        seen = ~np.isnan(each[person])
        died = None if death is None else death[person]
        if seen.sum() > 1:
            expected = qf.qaly(utilities[person, seen], each[person, seen], death=died, **rules)
            np.testing.assert_allclose(found, expected, rtol=0, atol=1e-13)


def test_a_large_tally_keeps_no_history_and_can_be_resumed():
    levels = np.random.default_rng(0).integers(1, 6, (5001, 30, 5), np.int8)
    tally = DK.tally(5001, discount=0.035)
    tally.add(pd.DataFrame(levels[:, 0], columns=DK.instrument.dimensions), 0)
    tally = pickle.loads(pickle.dumps(tally))
    tracemalloc.start()
    for year in range(1, 30):
        tally.add(levels[:, year], year)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 5001
    np.testing.assert_allclose(tally.qalys, DK.qaly(levels, range(30), discount=0.035), atol=1e-13)


@pytest.mark.parametrize(
    ("states", "time", "options", "message"),
    [
        ([11111, 11161, 0], 2, {}, "11161"),
        ([11111] * 2, 2, {}, "of 3 people"),
        ([11111] * 3, 1, {}, "does not come after"),
        ([11111] * 3, [2, 0.5, 2], {}, "does not come after"),
        ([11111] * 3, np.nan, {}, "time is missing"),
        ([11111] * 3, "2020-01-01", {}, "as a date, or none"),
        ([11111] * 3, 2, {"alive": True}, "one who has died"),
        ([11111] * 3, 2, {"alive": [0, 2, 0]}, "neither true nor false"),
        ([11111] * 3, 2, {"alive": [True]}, "shape"),
        ([11111] * 3, 2, {"death": [0.5, None, 1]}, "counted as alive"),
        ([11111] * 3, [np.nan, 2, 2], {"death": [1.5, None, 1]}, "missing for one who dies"),
        ([11111] * 3, 2, {"disutility": -0.1}, "no minus sign"),
        ([11111] * 3, 2, {"multiplier": [60, 61, 62]}, "not a multiplier"),
    ],
)
def test_a_refused_cycle_leaves_the_tally_as_it_was(states, time, options, message):
    tally = DK.tally(3)
    tally.add([11111] * 3, 0)
    tally.add([11111, 11111, 0], 1, alive=[1, 1, 0])
    with pytest.raises(DataError, match=message):
        tally.add(states, time, **options)
    tally.add([11111] * 3, 2)
    assert tally.qalys.tolist() == [2, 2, 0.5]


@pytest.mark.parametrize("dtype", [np.int8, np.int64])
def test_the_usual_cycle_has_the_same_guards_and_results(dtype):
    rng = np.random.default_rng(0)
    levels = rng.integers(1, 6, (8, 2100, 5)).astype(dtype)
    death, ageing = rng.integers(1, 12, 2100), np.linspace(1, 0.9, 8)
    levels[np.arange(8)[:, None] >= death] = 0
    tally, survivor = DK.tally(2100, discount=0.035), np.flatnonzero(death > 8)[-40]
    for year, states in enumerate(levels):
        for junk in (0, 6, -1):
            wrong = states.copy()
            wrong[survivor, 4] = junk
            with pytest.raises(qf.InvalidStateError, match=f"row {survivor}"):
                tally.add(wrong, year, alive=death > year)
        if year > 1:
            with pytest.raises(DataError, match="one who has died"):
                tally.add(states.clip(1), year, alive=death > 0)
            with pytest.raises(DataError, match="does not come after"):
                tally.add(states, year - 1)
        tally.add(states, year, alive=death > year, multiplier=ageing[year])
    options = {"discount": 0.035, "death": death, "multiplier": ageing}
    expected = DK.qaly(levels.swapaxes(0, 1), range(8), **options)
    np.testing.assert_allclose(tally.qalys, expected, rtol=0, atol=1e-13)


@pytest.mark.parametrize("method", ["trapezoid", "step"])
@pytest.mark.parametrize("people", [1, 31, 32, 49, 301])
@pytest.mark.parametrize(
    "tops",
    [[9], [2, 9], [3, 4, 5], [9, 9, 9, 9], [5] * 5, [6, 4, 5, 6, 5, 5], [4] * 7, [2, 6] * 4],
    ids=str,
)
def test_a_matrix_of_bytes_gives_a_tally_the_bits_of_wider_levels(tops, people, method):
    vs, rng = made_up(tops, "additive"), np.random.default_rng(people)
    death, rules = rng.integers(1, 20, people), {"discount": 0.035, "method": method}
    death[0] = 20
    rules |= {"missing": 99, "impute": "locf", "exact": False}
    narrow, wide = vs.tally(people, **rules), vs.tally(people, **rules)
    for year in range(8):
        alive = death > year
        states = rng.integers(1, np.add(tops, 1), (people, len(tops)), np.int8)
        states[~alive] = rng.integers(-128, 128, states[~alive].shape)
        for junk in (0, None, -128, 127):
            wrong, row, j = states.copy(), rng.choice(alive.nonzero()[0]), rng.integers(len(tops))
            wrong[row, j] = tops[j] + 1 if junk is None else junk
            with pytest.raises(qf.InvalidStateError, match=f"row {row}"):
                narrow.add(wrong, year, alive=alive)
        if year == 4:
            states[0, -1] = 99
        narrow.add(states, year, alive=alive)
        wide.add(states.astype(np.int64), year, alive=alive)
        np.testing.assert_array_equal(narrow.qalys, wide.qalys)


@pytest.mark.parametrize("method", ["trapezoid", "step"])
def test_cycles_that_wait_are_all_counted_once(method):
    rng = np.random.default_rng(0)
    levels, death = rng.integers(1, 6, (45, 101, 5), np.int8), rng.integers(1, 90, 101)
    narrow, wide = (DK.tally(101, discount=0.035, method=method, exact=False) for _ in "ab")
    for year, states in enumerate(levels):
        options = {"alive": death > year, "disutility": 0.1 if year == 14 else None}
        narrow.add(states, year, **options)
        wide.add(states.astype(np.int64), year, **options)
        if year == 20:
            narrow = pickle.loads(pickle.dumps(narrow))
        if year == 25:
            branch, narrow = narrow, copy.copy(narrow)
            branch.add(states, year + 1, alive=np.zeros(101, bool))
            assert (branch.qalys != wide.qalys).any()
    np.testing.assert_array_equal(narrow.qalys, wide.qalys)
    np.testing.assert_array_equal(narrow.qalys, wide.qalys)


@pytest.mark.parametrize(
    "times",
    [[0, 1, 2, 2], [0, 0.1, 0.2, 40], [65, 66], [2020, 2021], [0, 100, 200], [20240101], [np.inf]],
    ids=str,
)
@pytest.mark.filterwarnings("error")
def test_times_are_refused_alike_with_bytes_and_with_codes(times):
    outcomes = []
    for states in (np.full((60, 5), 2, np.int8), [22222] * 60):
        tally, raised = DK.tally(60, discount=0.035), []
        for time in times:
            try:
                tally.add(states, time, alive=np.arange(60) > len(raised))
            except (DataError, DataWarning) as error:
                raised.append(repr(error))
        outcomes.append((raised, tally.qalys.tolist()))
    assert outcomes[0] == outcomes[1]
    assert outcomes[0][0]


def test_a_missing_code_that_could_be_a_level_is_missing_in_every_cycle_of_a_tally():
    tally, states = DK.tally(64, missing=5), np.ones((64, 5), np.int8)
    for year in range(4):
        states[3, 2] = 5 if year == 3 else 1
        tally.add(states, year)
    np.testing.assert_array_equal(tally.qalys, np.where(np.arange(64) == 3, np.nan, 3))


@pytest.mark.parametrize("by_cycle", [False, True])
def test_the_hint_for_levels_from_zero_can_be_followed(by_cycle):
    levels = np.random.default_rng(0).integers(1, 6, (70, 12, 5), np.int8)
    levels, death = levels.clip(1, 4), np.where(np.arange(70) % 2, 7.5, np.nan)
    low, options = levels - 1, {"times": range(12), "death": death}
    low[1::2, 8:] = -9
    if by_cycle:
        low = np.ascontiguousarray(low.swapaxes(0, 1)).swapaxes(0, 1)
    for scorer in (DK, DK.draws(3, seed=1)):
        with pytest.raises(qf.InvalidStateError, match="first_level=0"):
            scorer.qaly(low, **options)
        found = scorer.qaly(low, first_level=0, **options)
        np.testing.assert_array_equal(found, scorer.qaly(levels, **options))
    tally = DK.tally(70, first_level=0)
    for year in range(12):
        tally.add(np.ascontiguousarray(low[:, year]), year, death=death)
    np.testing.assert_allclose(tally.qalys, DK.qaly(levels, **options), rtol=0, atol=1e-13)


def test_a_tally_recodes_every_cycle():
    ones = np.ones((40, 5), np.int8)
    from_zero, by_name = DK.tally(40, first_level=0), DK.tally(40, levels={"some": 2})
    for year in range(6):
        from_zero.add(ones, year)
        by_name.add(np.full((40, 5), "some"), year)
    for tally in (from_zero, by_name):
        np.testing.assert_allclose(tally.qalys, 5 * DK.value(2, 2, 2, 2, 2))


def test_a_tally_takes_dates():
    tally = DK.tally(2, method="step")
    tally.add([11111] * 2, ["2020-01-01", "2021-01-01"])
    tally.add([11111] * 2, "2024-01-01", death=[None, "2021-01-02"])
    np.testing.assert_allclose(tally.qalys, [4, 1 / 365.25])


def test_ages_as_times_are_warned_of_once():
    tally = DK.tally(1, discount=0.035)
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        for age in (60, 61, 62):
            tally.add([11111], age)
    assert [each.category for each in seen] == [DiscountWarning]
    with pytest.warns(DiscountWarning, match="discount_from"):
        DK.qaly(np.ones((1, 2, 5)), [60, 61], discount=0.035)
    with pytest.raises(UsageError, match="look ahead"):
        DK.tally(1, impute="interpolate")


def test_a_multiplier_is_by_cycle_or_by_person_unless_it_could_be_either():
    assert DK.qaly(np.ones((3, 2, 5)), [0, 1], multiplier=[1, 0.5, 0]).tolist() == [1, 0.5, 0]
    assert DK.qaly(np.ones((3, 2, 5)), [0, 1], multiplier=[1, 0.5]).tolist() == [0.75] * 3
    with pytest.raises(DataError, match="could be for either"):
        DK.qaly(np.ones((2, 2, 5)), [0, 1], multiplier=[1, 0.5])


def test_a_tally_warns_of_flags_given_as_deaths():
    with pytest.warns(qf.exceptions.DeathWarning, match="only 0 and 1"):
        DK.tally(3).add([11111] * 3, 0, death=[0, 1, 0])
