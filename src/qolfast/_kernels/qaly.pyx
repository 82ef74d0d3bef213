"""QALYs straight from levels. The arithmetic of a curve is in curve.h."""

from cpython.ref cimport PyObject
from libc.math cimport NAN

from qolfast._kernels.curve cimport Schedule, area, check_people, new_schedule, set_times
from qolfast._kernels.headers cimport BLOCK, borrow_item
from qolfast._kernels.score cimport check_match, load_block, score_block, score_row
from qolfast._kernels.source cimport Block, Invalid, Source, next_suspect, note_invalid
from qolfast._kernels.tables cimport Tables

import numpy as np


cdef void score_alive(
    Source source,
    Tables tables,
    const Schedule* s,
    const double* death,
    Py_ssize_t cycle,  # that the source holds, a row a person; -1 for a row a person and cycle
    Py_ssize_t start,
    Py_ssize_t stop,
    double* out,
    Invalid* invalid,
) noexcept nogil:
    """Scores rows of the source. What follows a death is not validated, and is never used."""
    cdef Block block
    cdef Py_ssize_t row, person, at
    cdef Invalid found
    cdef int i
    while start < stop:
        load_block(source, start, stop, not tables.planned, &block)
        score_block(&block, tables, out, False)
        i = next_suspect(&block, -1)
        while i >= 0:
            row = start + i
            person = row // s.size if cycle < 0 else row
            at = row - person * s.size if cycle < 0 else cycle
            if death == NULL or not death[person] <= s.times[at]:
                found.count = 0
                out[i] = score_row(source, row, &tables.scorer, &found)
                if found.count:
                    note_invalid(invalid, person * s.size + at)
            elif cycle < 0:
                i += min(s.size - 1 - at, BLOCK)
            i = next_suspect(&block, i)
        start += block.size
        out += block.size


def from_levels(
    tuple sources not None,  # IN: one with a row a person and cycle, or one for each cycle
    Tables tables not None,
    const double[::1] times not None,  # IN: rising
    const double[::1] death,  # IN: NaN while alive
    discount,  # IN: a Discount
    bint step,
    double[::1] out not None,  # OUT
    Py_ssize_t start,
    Py_ssize_t stop,
):
    """Fills out[start:stop], scoring a few people at a time into a buffer that stays in cache.

    Returns (the number of invalid states, the first one's person * cycles + cycle).
    """
    cdef Py_ssize_t person, size, cycle, cycles = times.shape[0]
    cdef bint whole = len(sources) == 1
    cdef Invalid invalid = Invalid(0, 0)
    cdef Source source
    check_people(death, out, start, stop)
    if cycles == 0 or not (whole or len(sources) == cycles):
        raise ValueError("expected one source, or one for each time")
    for source in sources:
        if source is None or source.size != out.shape[0] * (cycles if whole else 1):
            raise ValueError("expected one state for each person and time")
        check_match(source, tables)
    # Multiples of 32 suit the vector steps.
    cdef Py_ssize_t batch = 32 * max(1, 64 // cycles) if whole else 256
    if cycles > 512:
        batch = 1 if whole else 32
    cdef double[:, ::1] space = np.empty((2, cycles))
    cdef Py_ssize_t pitch = batch + 8  # keeps one person's cycles in different cache sets
    cdef double[::1] u = np.empty(pitch * cycles)
    cdef Schedule s = new_schedule(
        &space[0, 0], &space[1, 0], tuple(discount), times[cycles - 1], step
    )
    cdef const double* died = &death[0] if death is not None and death.shape[0] else NULL
    with nogil:
        set_times(&s, &times[0], cycles)
        while start < stop:
            size = min(batch, stop - start)
            if whole:
                score_alive(
                    <Source>borrow_item(<PyObject*>sources, 0), tables, &s, died, -1,
                    start * cycles, (start + size) * cycles, &u[0], &invalid,
                )
                for person in range(size):
                    out[start + person] = area(
                        &s, &u[person * cycles], 1, died[start + person] if died else NAN
                    )
            else:
                for cycle in range(cycles):
                    score_alive(
                        <Source>borrow_item(<PyObject*>sources, cycle), tables, &s, died, cycle,
                        start, start + size, &u[cycle * pitch], &invalid,
                    )
                for person in range(size):
                    out[start + person] = area(
                        &s, &u[person], pitch, died[start + person] if died else NAN
                    )
            start += size
    return invalid.count, invalid.first
