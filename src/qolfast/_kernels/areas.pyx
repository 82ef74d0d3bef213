"""Discounted areas under many people's utility curves. The arithmetic is in curve.h."""

from libc.math cimport NAN
from libc.stdint cimport int64_t

from qolfast._kernels.curve cimport (
    LEAVE,
    Gaps,
    Schedule,
    area,
    area_to_horizon,
    check_people,
    fill_gaps,
    new_schedule,
    set_times,
)

import numpy as np


def from_utilities(
    const double[::1] utilities not None,  # IN: person after person
    const double[::1] times not None,  # IN: rising; one a visit, or with `bounds` one a utility
    const int64_t[::1] bounds,  # IN: where each person's utilities start, and the last end
    const double[::1] death,  # IN: NaN while alive
    discount,  # IN: a Discount
    double horizon,
    int ending,  # IN: 0 ends at the last visit; 1 at the horizon; 2 too, from any last visit
    bint step,
    Gaps gaps,
    double[::1] out not None,  # OUT
    Py_ssize_t start,
    Py_ssize_t stop,
):
    """Fills out[start:stop] with each person's area."""
    cdef Py_ssize_t person, first, size, longest = times.shape[0]
    cdef bint shared = bounds is None
    cdef const double* u
    cdef const double* t
    cdef double died
    check_people(death, out, start, stop)
    if shared:
        if utilities.shape[0] != out.shape[0] * longest or longest == 0:
            raise ValueError("expected one utility for each person and time")
    else:
        edges = np.asarray(bounds[start:stop + 1])
        sizes = np.diff(edges)
        if (
            bounds.shape[0] != out.shape[0] + 1
            or times.shape[0] != utilities.shape[0]
            or sizes.min(initial=0) < 0
            or not 0 <= edges.min() <= edges.max() <= times.shape[0]
        ):
            raise ValueError("the bounds do not divide the utilities")
        longest = sizes.max(initial=1)
    cdef double[:, ::1] space = np.empty((4, longest + 1))
    cdef Schedule s = new_schedule(&space[0, 0], &space[1, 0], tuple(discount), horizon, step)
    cdef const double* all_utilities = &utilities[0] if utilities.shape[0] else NULL
    cdef const double* all_times = &times[0] if times.shape[0] else NULL
    with nogil:
        if shared:
            set_times(&s, all_times, longest)
        for person in range(start, stop):
            first = person * longest if shared else bounds[person]
            size = longest if shared else bounds[person + 1] - first
            died = NAN if death is None else death[person]
            u, t = all_utilities + first, all_times + (0 if shared else first)
            if ending:
                out[person] = area_to_horizon(&s, t, u, size, died, gaps, ending == 2, &space[2, 0])
                continue
            if not shared:
                set_times(&s, t, size)
            if gaps != LEAVE:
                fill_gaps(t, u, size, died if died <= s.end else NAN, gaps, &space[2, 0])
                u = &space[2, 0]
            out[person] = area(&s, u, 1, died)


def all_within(const double[::1] values not None, double low, double high):
    """Whether none lies outside the limits. NaN does not."""
    cdef Py_ssize_t i, k, size = values.shape[0]
    cdef double[8] outside = [0, 0, 0, 0, 0, 0, 0, 0]  # as doubles, in lanes, this is vectorised
    with nogil:
        for i in range(size >> 3):
            for k in range(8):
                outside[k] += 1.0 if (values[8 * i + k] < low) | (values[8 * i + k] > high) else 0.0
        for i in range(size & ~7, size):
            outside[0] += values[i] < low or values[i] > high
    return not any(outside)
