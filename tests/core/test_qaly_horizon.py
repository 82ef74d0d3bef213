"""Slips that would make a QALY cover another time than was meant."""

import warnings

import numpy as np
import pandas as pd
import pytest

import qolfast as qf
from qolfast.exceptions import TimeWarning


def qalys(times, **options):
    rows = [(id, t, np.nan if t is None else 1.0) for id, own in enumerate(times) for t in own]
    frame = pd.DataFrame(rows, columns=["id", "t", "utility"])
    return qf.qaly_by_patient(frame, id="id", time="t", **options).tolist()


@pytest.mark.parametrize(
    ("times", "options", "expected", "says"),
    [
        ([["baseline", "month 12"]], {"horizon": 12, "impute": "locf"}, [12], "horizon is 12 y"),
        ([[0, 6, 12]], {"horizon": 1, "unit": "months"}, [1 / 12], "horizon is 0.0833"),
        ([[0, 0.5, 1], [0.5, 1]], {"horizon": 1}, [1, 0.5], "first visit of 1 patient"),
        ([[0, 0.5, 1], [0, 0.5, None]], {}, [1, 0.5], "no time for 1 patient"),
        ([[0, 0.5, 1], [None, 0.5, 1]], {}, [1, 0.5], "no time for 1 patient"),
    ],
)
def test_a_likely_slip_warns(times, options, expected, says):
    with pytest.warns(TimeWarning, match=says):
        assert qalys(times, **options) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("times", "options", "expected"),
    [
        ([[0, 6, 12]], {"horizon": 3, "unit": "months"}, [0.25]),
        ([[0, 1]], {"horizon": 2, "impute": "locf"}, [2]),
        ([[0, 1], [0, 1], [0.02, 1]], {"horizon": 1}, [1, 1, 0.98]),
        ([[60, 70], [65, 70]], {"horizon": 70}, [10, 5]),
        ([[0, 0.5, 1], [0, None, 1]], {}, [1, 1]),
    ],
)
def test_ordinary_times_do_not(times, options, expected):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert qalys(times, **options) == pytest.approx(expected)
