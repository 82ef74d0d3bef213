"""QALY kernels against a plain walk along each curve."""

import itertools
import math
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qolfast as qf
from tests.core.reference import VALUE_SETS, random_levels

METHODS = st.sampled_from(["trapezoid", "step"])
NAN = math.nan


def walk(utilities, times, discount, method, death, missing, horizon):
    points = [(t, u) for t, u in zip(times, utilities, strict=True) if not t >= death]
    if death <= horizon:
        points.append((death, 0.0))
    known = [(t, u) for t, u in points if not math.isnan(u)]
    for i, (t, u) in enumerate(points):
        before, after = [p for p in known if p[0] < t], [p for p in known if p[0] > t]
        if math.isnan(u) and before and missing == "locf":
            points[i] = (t, before[-1][1])
        elif math.isnan(u) and before and after and missing == "interpolate":
            points[i] = (t, np.interp(t, *zip(before[-1], after[0], strict=True)))
    points = [(t, u / (1 + discount) ** t) for t, u in points]
    if len(points) == 1:
        return 0 * points[0][1]
    return sum(
        (t1 - t0) * (u0 if method == "step" else (u0 + u1) / 2)
        for (t0, u0), (t1, u1) in itertools.pairwise(points)
    )


def cohort(people, visits, seed):
    rng = np.random.default_rng(seed)
    times = np.cumsum(rng.uniform(0.1, 1, visits)) - 0.1
    death = rng.choice([NAN, math.inf, 0, *times[-3:], *rng.uniform(0, times[-1] + 1, 5)], people)
    return rng, times, death


@given(
    st.integers(1, 19),
    st.sampled_from([0, 0.035]),
    METHODS,
    st.sampled_from(["nan", "interpolate", "locf"]),
    st.integers(0, 999),
)
@pytest.mark.filterwarnings("ignore::qolfast.exceptions.DataWarning")
def test_each_layout_of_utilities_equals_the_walk(visits, discount, method, missing, seed):
    rng, times, death = cohort(20, visits, seed)
    utilities = rng.uniform(-0.5, 1, (20, visits))
    utilities[rng.random(utilities.shape) < 0.1] = NAN
    options = {"discount": discount, "method": method, "missing": missing}
    found = qf.qaly(utilities, times, death=death, **options)
    expected = [
        walk(u, times, discount, method, died, missing, times[-1])
        for u, died in zip(utilities, death, strict=True)
    ]
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-13)
    own_times = np.broadcast_to(times, utilities.shape)
    np.testing.assert_array_equal(qf.qaly(utilities, own_times, death=death, **options), found)
    long = pd.DataFrame(
        {
            "who": np.repeat(np.arange(20), visits),
            "t": own_times.ravel(),
            "utility": utilities.ravel(),
            "died": np.repeat(death, visits),
        }
    ).sample(frac=1, random_state=seed)
    by_patient = qf.qaly_by_patient(long, id="who", time="t", death="died", **options)
    np.testing.assert_array_equal(by_patient.sort_index(), found)


def test_worked_examples():
    assert qf.qaly([1, 0.5, 0.5], [0, 1, 3]) == 1.75
    assert qf.qaly([1, 0.5, NAN], [0, 1, 3], method="step") == 2
    assert qf.qaly([1, 1], [0, 1], discount=0.035) == pytest.approx((1 + 1 / 1.035) / 2)
    assert qf.qaly([0.8, 0.8, None], [0, 1, 2], death=1.5) == 1.0
    assert qf.qaly([[1, NAN, 0], [1, 1, 1]], [[0, NAN, 2], [0, 1, 4]]).tolist() == [1, 4]
    assert qf.qaly(pd.DataFrame([[1, 0]], ["a"]), [0, 1]).to_dict() == {"a": 0.5}


def test_a_death_after_the_last_row_counts_within_the_horizon():
    frame = pd.DataFrame({"id": ["a", "a"], "t": [0, 1], "utility": 1, "died": [None, 1.5]})
    options = {"id": "id", "time": "t", "death": "died"}
    assert qf.qaly_by_patient(frame, **options)["a"] == 1
    assert qf.qaly_by_patient(frame, horizon=2, **options)["a"] == 1.25


@pytest.mark.usefixtures("either_path")
@settings(max_examples=150)
@given(
    VALUE_SETS,
    st.sampled_from([0, 1, 31, 33, 70, 300]),
    st.sampled_from([1, 2, 5, 40, 65, 600]),
    st.sampled_from(["i1", "i4", "f8"]),
    st.sampled_from(
        [np.ascontiguousarray, np.asfortranarray, lambda x: x.swapaxes(0, 1).copy().swapaxes(0, 1)]
    ),
    METHODS,
    st.integers(0, 999),
)
@pytest.mark.filterwarnings("ignore::qolfast.exceptions.DataWarning")
def test_fused_kernel_equals_scoring_first(vs, people, cycles, dtype, layout, method, seed):
    rng, times, death = cohort(people, cycles, seed)
    levels = random_levels(vs, people * cycles, seed).reshape(
        people, cycles, len(vs.instrument.levels)
    )
    levels[rng.random(levels.shape) < 0.0005] = 99
    options = {"discount": 0.035, "method": method, "death": death}
    expected = qf.qaly(vs.score(levels, missing=99), times, **options)
    levels[times >= death[:, None]] = 0
    found = vs.qaly(layout(levels.astype(dtype)), times, missing=99, **options)
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("order", "CF")
def test_fused_kernel_needs_memory_for_the_result_alone_and_names_a_fault(order):
    vs, levels = qf.value_set("eq5d5l-dk"), np.ones((100_000, 40, 5), np.int8, order)
    vs.qaly(levels[:1], range(40))
    tracemalloc.start()
    found = vs.qaly(levels, range(40), threads=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (found == 39).all() and peak < found.nbytes + 400_000
    levels[[90_001, 90_000], [2, 7], 3] = 6
    with pytest.raises(qf.InvalidStateError, match=r"\(90000, 7\).*'pd': 6.*2 rows"):
        vs.qaly(levels, range(40), threads=2)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (([1, 1], [0, 1, 2]), {}, "2 visits"),
        (([1, 1, 1], [0, 2, 2]), {}, "row 2: 2 does not come after"),
        (([1, 1], [0, NAN]), {}, "row 1: the cell is missing"),
        (([[1, 1]], [[1, 0]]), {}, r"position \(0, 1\)"),
        (([[1, 1]], [[0, NAN]]), {}, "is missing, but has a utility"),
        (([1, "high"], [0, 1]), {}, "row 1: 'high' is not a finite number"),
        (([1, math.inf], [0, 1]), {}, "inf is not a finite"),
        (([1], np.array(["2020"], "M8[Y]")), {}, "in years"),
        (([1, 1], [0, 1]), {"discount": 3.5}, "0.035"),
        (([1, 1], [0, 1]), {"method": "spline"}, "trapezoid"),
        (([1, 1], [0, 1]), {"missing": "mean"}, "locf"),
        (([[1, 1]], [0, 1]), {"death": [1, 2]}, "death has the shape"),
    ],
)
def test_bad_input(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        qf.qaly(*arguments, **options)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"t": [1, 1]}, "row 1, column 't': 1 is the time of a second visit of patient a"),
        ({"id": ["a", None]}, "row 1, column 'id'"),
        ({"died": [3, 4]}, "differs"),
        ({"died": [None, True]}, "true or false, not a time"),
    ],
)
def test_bad_long_format(change, message):
    frame = pd.DataFrame({"id": "a", "t": [0, 1], "utility": 1, "died": None} | change)
    with pytest.raises(qf.DataError, match=message):
        qf.qaly_by_patient(frame, id="id", time="t", death="died")


def test_an_index_in_another_order_is_refused():
    utilities = pd.DataFrame([[1.0, 1.0], [0.5, 0.5]], index=["a", "b"])
    death = pd.Series({"b": 1.0, "a": np.nan})
    with pytest.raises(qf.DataError, match="death has the data's index in another order"):
        qf.qaly(utilities, [0, 2], death=death)
    with pytest.raises(qf.DataError, match="times has the data's index in another order"):
        qf.qaly(utilities, pd.DataFrame([[0, 1], [0, 2]], index=["b", "a"]))
    assert qf.qaly(utilities, [0, 2], death=death.sort_index()).tolist() == [2.0, 0.25]
