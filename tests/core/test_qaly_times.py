"""Units, dates, the horizon and discounting, against sums by hand and numerical integration."""

import datetime
import itertools
import math
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

import qolfast as qf
from qolfast._input.times import years_in_name, years_in_names
from qolfast._kernels.areas import all_within
from qolfast.exceptions import DataWarning, DeathWarning, DiscountWarning, TimeWarning, UsageError

NAN = math.nan
DATES = ["2021-01-01", "2021-07-02", "2022-01-01"]
pytestmark = pytest.mark.filterwarnings("error::qolfast.exceptions.DataWarning")


def integral(u, t, rate, step, death, horizon, start, yearly):
    alive = t < death
    points, values = t[alive], u[alive]
    if death <= t[-1]:
        points, values = np.append(points, death), np.append(values, 0)

    def discounted(x):
        held = values[np.searchsorted(points, x, "right") - 1]
        since = x if start is None else max(x - start, 0)
        factor = (1 + rate) ** -(math.floor(since) if yearly else since)
        return factor * (held if step else np.interp(x, points, values))

    edges = np.unique(np.clip([*points, *((start or 0) + np.arange(20))], 0, min(horizon, death)))
    return sum(quad(discounted, a, b)[0] for a, b in itertools.pairwise(edges))


@settings(max_examples=150)
@given(
    st.sampled_from([0, 1e-9, 0.004, 0.035, 0.5, -0.02]),
    st.booleans(),
    st.sampled_from([None, 0, 1, 1.3]),
    st.booleans(),
    st.booleans(),
    st.integers(0, 9999),
)
def test_exact_areas_equal_the_integral(rate, step, start, yearly, cut, seed):
    warnings.simplefilter("ignore", DataWarning)
    rng = np.random.default_rng(seed)
    t = np.append(0, np.cumsum(rng.uniform(0.01, 2, rng.integers(1, 8))))
    u, horizon = rng.uniform(-0.5, 1, len(t)), rng.uniform(0, t[-1]) if cut else t[-1]
    death = rng.choice([math.inf, rng.uniform(0, horizon)])
    options = {"exact": True, "discount_from": start, "spare_first_year": yearly}
    method = "step" if step else "trapezoid"
    found = qf.qaly(
        u, t, rate, method=method, death=death, horizon=horizon if cut else None, **options
    )
    assert found == pytest.approx(
        integral(u, t, rate, step, death, horizon, start, yearly), abs=1e-11
    )


def test_released_discounting_is_kept_with_a_warning():
    exact = (1 - 1.035**-10) / math.log(1.035)
    with pytest.warns(DiscountWarning, match="exact=True"):
        assert qf.qaly([1, 1], [0, 10], 0.035, method="step") == 10
    assert qf.qaly([1, 1], [0, 10], 0.035, method="step", exact=False) == 10
    assert qf.qaly([1, 1], [0, 10], 0.035, method="step", exact=True) == pytest.approx(exact)
    with pytest.warns(DiscountWarning, match="discount_from="):
        assert qf.qaly([1, 1], [2020, 2021], 0.035) < 1e-20
    assert qf.qaly([1, 1], [60, 70], 0.035, discount_from=60, exact=True) == pytest.approx(exact)
    assert qf.qaly([1, 1], [0, 2], 0.035, spare_first_year=True) == pytest.approx(1 + 1 / 1.035)


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, pa.table])
@pytest.mark.parametrize(
    ("times", "death", "unit"),
    [
        ([0, 182, 365], 273, "days"),
        ([0.0, 26.0, 365 / 7], 39, "weeks"),
        (DATES, "2021-10-01", None),
        (DATES, 273, "days"),
        ([datetime.date.fromisoformat(d) for d in DATES], datetime.date(2021, 10, 1), None),
        ([datetime.datetime.fromisoformat(d + "T00:00+02:00") for d in DATES], 39, "weeks"),
        ([datetime.timedelta(d) for d in (0, 182, 365)], datetime.timedelta(273), "months"),
        (["baseline_arm_1", "week_26_arm_1", "1 year"], 273, "days"),
    ],
)
def test_every_way_to_give_a_time(kind, times, death, unit):
    table = kind({"id": ["a"] * 3, "t": times, "utility": [0.5, 1, None], "d": [None, None, death]})
    found = qf.qaly_by_patient(table, id="id", time="t", death="d", unit=unit)
    assert found["a"] == pytest.approx((182 * 0.75 + 91 / 2) / 365.25)
    assert qf.qaly([0.5, 1, None], times, death=death, unit=unit) == pytest.approx(found["a"])


@pytest.mark.parametrize(
    ("name", "months"),
    {
        "Baseline": 0, "enrollment_arm_2": 0, "6_months_arm_1": 6, "month_12_arm_2": 12,
        "Month-6": 6, "12-month follow-up": 12, "1.5 yrs": 18, "month -1": -1,
        "visit 2": None, "control": None, "day": None, "week 4 day 2": None, "2 m": None,
    }.items(),
)  # fmt: skip
def test_names_of_visits(name, months):
    assert years_in_name(name) == (None if months is None else months / 12)


def test_numbers_take_the_unit_of_their_header():
    assert years_in_names(["0", "6"], "Month").tolist() == [0, 0.5]
    assert years_in_names(["2020", "2021"], "year") is None
    assert years_in_names(["0", "6"], "visit") is None


@pytest.mark.parametrize(
    ("utilities", "months", "options", "expected"),
    [
        ([1, 1, 0], [0, 6, 18], {}, 0.5 + 0.5 * 0.75),  # cut
        ([0.5, 1, 1], [0, 6, 11], {}, 0.875),  # carried
        ([0.5, 1, 1, NAN], [0, 6, 11, 18], {}, 0.875),
        ([0.5, 1, 1], [0, 6, 11], {"death": 12.5}, 0.875),
        ([1, 1, NAN], [0, 6, 18], {"death": 18}, 0.5 + 0.5 * 0.75),
        ([1, 1], [0, 6], {"death": 9}, 0.625),
        ([0.8], [0], {"impute": "locf"}, 0.8),
        ([1, 1, NAN], [0, 6, 12], {}, NAN),
        ([0.5, 1, 1], [0, 6, 12], {"against": "baseline"}, 0.375),
        ([1, 1], [0, 6], {"death": 9, "against": "full health"}, -0.375),
    ],
)
def test_the_horizon(utilities, months, options, expected):
    warnings.filterwarnings("ignore", "every death")
    found = qf.qaly(utilities, months, unit="months", horizon=12, **options)
    assert found == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("method", ["trapezoid", "step"])
def test_one_who_left_early_is_not_carried(method):
    with pytest.warns(TimeWarning, match="1 patient"):
        assert math.isnan(qf.qaly([1, 1], [0, 0.5], horizon=1, method=method))


@pytest.mark.parametrize("impute", [None, "locf", "interpolate"])
def test_with_a_horizon_nobody_depends_on_another(impute):
    warnings.simplefilter("ignore", DataWarning)
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"id": np.arange(40).repeat(4), "t": rng.uniform(0, 1.5, 160)})
    table.loc[::4, "t"] = 0
    table["utility"] = np.where(rng.random(160) < 0.1, NAN, rng.random(160))
    table["d"] = np.where(np.arange(40) % 2, rng.uniform(0, 2, 40), NAN).repeat(4)
    options = {"id": "id", "time": "t", "death": "d", "horizon": 1, "impute": impute}
    alone = pd.concat(qf.qaly_by_patient(rows, **options) for _, rows in table.groupby("id"))
    pd.testing.assert_series_equal(qf.qaly_by_patient(table, **options), alone, check_exact=True)


def test_a_late_patient_does_not_lengthen_the_follow_up_of_others():
    table = pd.DataFrame(
        {"id": [1, 1, 2, 2, 3, 3, 4], "t": [0, 1, 0, 1, 0, 1.4, 0], "utility": 0.8}
    )
    table["d"] = table["id"].map({2: 1.3, 4: 0.5})
    with pytest.warns(DeathWarning, match="horizon="):
        found = qf.qaly_by_patient(table, id="id", time="t", death="d")
        loss = qf.qaly_by_patient(table, id="id", time="t", death="d", against="baseline")
    assert found.tolist() == pytest.approx([0.8, 0.8, 1.12, 0.2])
    assert loss.tolist() == pytest.approx([0, 0, 0, -0.6])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"utility": [0.8, 999, 0.8]}, "row 1, column 'utility': 999 is not a utility"),
        ({"utility": [0.8, -9, 0.8]}, "-9 is not a utility"),
        ({"d": -9}, "-9 is a death before entry"),
        ({"d": 2, "t": [60, 61, 62]}, "death before entry"),
        ({"d": "2020-12-31", "t": DATES}, "death before entry"),
        ({"d": 0}, "means death at baseline"),
        ({"d": "2021-01-01"}, "is a date, but the times of the visits are not"),
        ({"t": ["01/02/2021", "01/08/2021", "01/02/2022"]}, "row 0.*no other form is guessed"),
        ({"t": [20210101, 20210702, 20220101]}, "row 0.*year-month-day"),
        ({"t": [*DATES[:2], "2021-13-01"]}, "row 2.*year-month-day"),
        ({"t": [*DATES[:2], "365"]}, "row 2.*is not a date"),
        ({"t": ["baseline", "month 6", "exit"]}, "row 2.*is not a name that gives a time"),
    ],
)
def test_what_cannot_be_right_is_refused(change, message):
    table = pd.DataFrame({"id": 1, "t": [0, 0.5, 1], "utility": 0.8, "d": NAN} | change)
    with pytest.raises(qf.DataError, match=message):
        qf.qaly_by_patient(table, id="id", time="t", death="d")


@pytest.mark.parametrize(
    ("times", "death", "category", "message"),
    [
        (["2021-01-01", "2202-01-01"], None, TimeWarning, "mistyped"),
        ([0, 365], None, TimeWarning, "span 365 years"),
        ([0, 1], [4, NAN, 7], DeathWarning, "every death"),
        ([0, 1], [0, 1, 0], DeathWarning, "only 0 and 1"),
        ([0, 3], [1, 2, 2], DeathWarning, "only 1 and 2"),
        ([1, 3], [0.5, NAN, NAN], DeathWarning, "before the first visit"),
    ],
)
def test_likely_slips_warn_at_every_door(times, death, category, message):
    with pytest.warns(category, match=message):
        qf.qaly(np.ones((3, 2)), times, death=death)
    with pytest.warns(category, match=message):
        qf.value_set("eq5d5l-dk").qaly(np.ones((3, 2, 5), int), times, death=death)


@given(st.lists(st.sampled_from([0.5] * 20 + [NAN, -1, 1, -2, 2, math.inf]), max_size=30))
def test_the_range_check_equals_a_loop(values):
    assert all_within(np.array(values, float), -1, 1) == (not any(abs(x) > 1 for x in values))


def test_only_a_patients_own_intervals_can_be_too_long():
    assert qf.qaly([0.5], [0], 0.035) == 0
    assert qf.qaly(np.ones((2, 2)), [[0, 0.1], [9, 9.1]], 0.035, method="step")[0] == 0.1


def test_odd_utilities():
    with pytest.warns(DataWarning, match="1.8 is far outside"):
        qf.qaly([1, 1.8], [0, 1])
    assert qf.qaly([1, 999], [0, 1], death=0.5) == 0.25


@pytest.mark.parametrize(
    "options",
    [
        {"unit": "hours"},
        {"horizon": 0},
        {"horizon": "12"},
        {"against": "norms"},
        {"impute": "multiple"},
        {"impute": "locf", "missing": "interpolate"},
        {"axis": 1},
    ],
)
def test_bad_options(options):
    with pytest.raises(UsageError, match=next(iter(options))):
        qf.qaly([1, 1], [0, 1], **options)


def test_draws_are_not_taken_for_visits():
    history = np.ones((2, 10, 5), np.int8)
    history[:, 5:] = 4
    u, t = qf.value_set("eq5d5l-dk").draws(10, seed=1).score(history), np.arange(10)
    for drawn in (u, u[0]):
        with pytest.raises(qf.DataError, match="holds draws"):
            qf.qaly(drawn, t)
    with pytest.warns(TimeWarning, match="axis="):
        qf.qaly(u * 0.9, t)
    expected = np.trapezoid(u, t, axis=1)
    np.testing.assert_allclose(qf.qaly(u.swapaxes(1, 2), t), expected)
    expected[1] = 1.5
    with warnings.catch_warnings(action="error"):
        np.testing.assert_allclose(qf.qaly(u, t, axis=-2, death=[NAN, 2]), expected)
