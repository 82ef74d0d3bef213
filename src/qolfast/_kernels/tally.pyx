"""QALYs from levels, a cycle at a time."""

cimport cython
from cpython.buffer cimport (
    PyBUF_STRIDED_RO,
    PyBuffer_IsContiguous,
    PyBuffer_Release,
    PyObject_GetBuffer,
)
from libc.math cimport INFINITY, NAN, isnan
from libc.stdint cimport uint8_t, uint16_t, uint32_t
from libc.string cimport memcpy, memmove

from qolfast._kernels.curve cimport Schedule, area, new_schedule, require, set_times
from qolfast._kernels.headers cimport BLOCK, MAX_COLUMNS, Plan, Scorer
from qolfast._kernels.score cimport check_match, load_block, score_block, score_row
from qolfast._kernels.source cimport Block, Invalid, Source, next_suspect
from qolfast._kernels.tables cimport Tables, vectorised

import numpy as np


cdef extern from "tally.h" nogil:
    void qf_advance(Py_ssize_t, double, double, const uint8_t*, const double*, double*, double*)
    void qf_advance_wide(
        Py_ssize_t, double, double, const uint8_t*, const double*, double*, double*
    )
    bint QF_BY_POSITION
    bint qf_locate(
        const Plan*, const Scorer*, Py_ssize_t n, const uint8_t* rows, const uint8_t* read,
        const uint8_t* living, uint16_t* positions,
    )
    void qf_catch_up(
        Py_ssize_t n, int cycles, const double* weights, const double* table,
        const uint16_t* positions, Py_ssize_t pitch, double* total, double* last,
    )
    bint qf_exceeds(Py_ssize_t, const uint8_t*, uint8_t, const uint8_t*)
    bint qf_exceeds_wide(Py_ssize_t, const uint8_t*, uint8_t, const uint8_t*)
    uint32_t qf_bits_of(const uint8_t*)


cdef enum:
    MOST_WAITING = 8  # cycles in a Backlog


cdef inline bint exceeds(
    Py_ssize_t n, const uint8_t* cells, uint8_t least, const uint8_t* limits
) noexcept nogil:
    if vectorised():
        return qf_exceeds_wide(n, cells, least, limits)
    return qf_exceeds(n, cells, least, limits)


def is_within(const uint8_t[::1] alive not None, const uint8_t[::1] before not None):
    """Whether nobody is alive who was not before."""
    require(alive.shape[0] == before.shape[0])
    return alive.shape[0] == 0 or not exceeds(alive.shape[0], &alive[0], 0, &before[0])


cdef Py_ssize_t score_read(
    Source source,
    Tables tables,
    const uint8_t* read,
    Py_ssize_t start,
    Py_ssize_t stop,
    double* out,
    Invalid* invalid,
) noexcept nogil:
    """Scores the next rows, validating only those to be read, and returns how many."""
    cdef Block block
    cdef int i
    load_block(source, start, min(stop, start + BLOCK), not tables.planned, &block)
    score_block(&block, tables, out, False)
    for i in range(block.size // 32 if block.any_suspect else 0):
        block.suspect[i] &= qf_bits_of(read + start + 32 * i)
    i = next_suspect(&block, -1)
    while i >= 0:
        if read[start + i]:
            out[i] = score_row(source, start + i, &tables.scorer, invalid)
        i = next_suspect(&block, i)
    return block.size


def validate(
    Source source not None,
    Tables tables not None,
    const uint8_t[::1] read not None,  # IN: 1 for the rows that matter, else 0
    Py_ssize_t start,
    Py_ssize_t stop,
):
    """Returns (the number of invalid states, the first), so that `advance` need not fail."""
    cdef double[BLOCK] u
    cdef uint8_t[BLOCK * MAX_COLUMNS] limits
    cdef Invalid invalid = Invalid(0, 0)
    cdef Py_ssize_t size, d = source.dimensions, filled = d
    cdef bint as_bytes = source.packed and source.columns[0].itemsize == 1
    cdef const uint8_t* cells = <const uint8_t*>source.columns[0].cells
    check_match(source, tables)
    require(0 <= start <= stop <= source.size == read.shape[0])
    with nogil:
        for size in range(d):
            limits[size] = min(source.levels[size], tables.scorer.levels[size]) - 1
        while filled < BLOCK * d:  # BLOCK is a power of 2
            memcpy(limits + filled, limits, filled)
            filled *= 2
        while start < stop:
            size = min(BLOCK, stop - start)
            if not as_bytes or exceeds(size * d, cells + start * d, 1, limits):
                size = score_read(source, tables, &read[0], start, stop, u, &invalid)
            start += size
    return invalid.count, invalid.first


cdef (double, double) weights_of_ends(Schedule* s, const double* times) noexcept nogil:
    """What the utilities at two times count for in the area between them."""
    cdef double[3] ends = [1, 0, 1]
    set_times(s, times, 2)
    return area(s, &ends[0], 1, NAN), area(s, &ends[1], 1, NAN)


cdef const uint8_t* bytes_of(array, str types, tuple shape) except? NULL:
    """The cells of a dense array of this shape and one of these types, while it lives; or NULL."""
    cdef Py_buffer view
    if type(array) is not np.ndarray or array.dtype.char not in types or array.shape != shape:
        return NULL
    PyObject_GetBuffer(array, &view, PyBUF_STRIDED_RO)
    cdef bint dense = PyBuffer_IsContiguous(&view, b"C")
    PyBuffer_Release(&view)
    return <const uint8_t*>view.buf if dense else NULL


def can_wait(Tables tables not None):
    """Whether a Backlog can hold this set's states."""
    return QF_BY_POSITION and vectorised() and tables.planned and tables.scorer.tables == 1


@cython.final
@cython.auto_pickle(False)
cdef class Backlog:
    """Complete cycles that wait, as each state's position in the set's one table.

    Validating a cycle gives those for nothing. Several are then added in one pass over the totals,
    with the bits of `advance`.
    """

    cdef Tables tables
    cdef double[::1] table, total, last
    cdef uint8_t[::1] living
    cdef uint16_t[:, ::1] positions
    cdef Schedule s
    cdef double[2] space, closing
    cdef double[2 * MOST_WAITING] weights  # of each interval's two ends
    cdef int waiting

    def __cinit__(
        self,
        Tables tables not None,
        double[::1] total not None,  # as in `advance`
        double[::1] last not None,
        uint8_t[::1] living not None,  # IN and OUT: 1 for the living, else 0
        uint16_t[:, ::1] positions not None,  # room for a row a cycle
        discount,
        bint step,
    ):
        require(can_wait(tables) and total.shape[0] == last.shape[0] == living.shape[0] > 0)
        require(positions.shape[0] == MOST_WAITING and positions.shape[1] >= total.shape[0])
        self.tables, self.total, self.last, self.positions = tables, total, last, positions
        self.living = living
        self.table = np.append(0.0, tables.arrays[0])  # the first is for those who are not read
        self.s = new_schedule(self.space, self.closing, tuple(discount), -INFINITY, step)

    def add(self, levels, alive, double before, double now, check):
        """Takes in the interval between two times, and who is `alive` unless that is None.

        Returns False, having changed nothing, unless `levels` is a dense matrix of bytes with a
        state for each of the living, and nobody has come back to life. Any `check` is called once
        that is known, and may still raise. `before` is NaN in the first cycle.
        """
        cdef double[2] times = [before, now]
        cdef Py_ssize_t people = self.living.shape[0]
        cdef uint8_t* living = &self.living[0]
        cdef const uint8_t* rows = bytes_of(levels, "bB", (people, self.tables.scorer.dimensions))
        cdef const uint8_t* read = living
        cdef double first = 0, second = 0
        cdef bint complete
        if alive is not None:
            read = bytes_of(alive, "?", (people,))
        if rows == NULL or read == NULL:
            return False
        if self.waiting == MOST_WAITING:
            self.catch_up()
        cdef int cycle = self.waiting
        with nogil:
            complete = qf_locate(
                &self.tables.plan, &self.tables.scorer, people, rows, read, living,
                &self.positions[cycle, 0],
            )
        if not complete:
            return False
        if check is not None:
            check()
        if not isnan(before):
            first, second = weights_of_ends(&self.s, times)
        memmove(living, read, people * (read != living))
        self.weights[2 * cycle], self.weights[2 * cycle + 1] = first, second
        self.waiting = cycle + 1
        return True

    cpdef void catch_up(self):
        """Adds the waiting cycles to the totals. It keeps the GIL, so that none is added twice."""
        if self.waiting:
            qf_catch_up(
                self.total.shape[0], self.waiting, self.weights, &self.table[0],
                &self.positions[0, 0], self.positions.shape[1], &self.total[0], &self.last[0],
            )
        self.waiting = 0


def advance(
    Source source,
    Tables tables,
    const double[::1] scored,  # IN: in place of those two
    const uint8_t[::1] read not None,  # IN: 1 for the living who have a visit, else 0
    const double[::1] before not None,  # IN: the time of the last visit, or each person's
    const double[::1] now not None,  # IN: likewise; either is NaN for no visit
    const double[::1] death,  # IN
    const double[:] multiplier,  # IN
    const double[:] disutility,  # IN
    double[::1] total not None,  # IN and OUT: QALYs up to the last visit
    double[::1] last not None,  # IN and OUT: the utility there
    bint own_times,
    discount,  # IN: a Discount
    bint step,
    bint carry,  # IN: fill a missing utility from the last
    Py_ssize_t start,
    Py_ssize_t stop,
):
    """Takes a tally through one more visit. An invalid state counts as missing."""
    cdef Py_ssize_t size, person, people = read.shape[0]
    cdef double[BLOCK] u, old_total, old_last
    cdef double[2] weights, closing, times, ends
    cdef double first = 0, second = 0
    cdef bint singly = own_times or death is not None
    cdef Invalid invalid = Invalid(0, 0)
    cdef int i
    require(0 <= start <= stop <= people == total.shape[0] == last.shape[0])
    require(before.shape[0] == now.shape[0] == (people if own_times else 1))
    require(death is None or death.shape[0] == people)
    require(multiplier is None or multiplier.shape[0] == people)
    require(disutility is None or disutility.shape[0] == people)
    if scored is None:
        require(source is not None and source.size == people)
        check_match(source, tables)
    else:
        require(scored.shape[0] == people)
    cdef Schedule s = new_schedule(weights, closing, tuple(discount), -INFINITY, step)
    cdef bint alike = not (own_times or isnan(before[0]))  # one interval for everybody
    with nogil:
        if alike:
            times[0], times[1] = before[0], now[0]
            first, second = weights_of_ends(&s, times)
        while start < stop:
            size = min(BLOCK, stop - start)
            if scored is None:
                size = score_read(source, tables, &read[0], start, stop, u, &invalid)
            else:
                for i in range(size):
                    u[i] = scored[start + i]
            for i in range(0 if multiplier is None else size):
                u[i] *= multiplier[start + i]
            for i in range(0 if disutility is None else size):
                u[i] -= disutility[start + i]
            for i in range(size if carry else 0):
                if isnan(u[i]) and not isnan(before[start + i if own_times else 0]):
                    u[i] = last[start + i]
            if singly:
                memcpy(old_total, &total[start], size * sizeof(double))
                memcpy(old_last, &last[start], size * sizeof(double))
            # This is all there is to do for a shared interval, except for deaths within it.
            if vectorised():
                qf_advance_wide(size, first, second, &read[start], u, &total[start], &last[start])
            else:
                qf_advance(size, first, second, &read[start], u, &total[start], &last[start])
            for i in range(size if singly else 0):
                person = start + i
                if own_times:
                    times[0], times[1] = before[person], now[person]
                    if isnan(times[1]):
                        total[person], last[person] = old_total[i], old_last[i]
                    if not times[0] < times[1]:
                        continue
                    set_times(&s, times, 2)
                elif not (alike & (times[0] < death[person]) & (death[person] <= times[1])):
                    continue
                ends[0], ends[1] = old_last[i], last[person]
                total[person] = old_total[i] + area(
                    &s, ends, 1, NAN if death is None else death[person]
                )
            start += size
