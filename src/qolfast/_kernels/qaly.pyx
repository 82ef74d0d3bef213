"""QALYs straight from the levels of whole histories.

The arithmetic of a curve is in curve.h.
"""

cimport cython
from cpython.ref cimport PyObject
from libc.math cimport NAN, isnan
from libc.stdint cimport int64_t

from qolfast._kernels.curve cimport (
    LEAVE,
    Gaps,
    Schedule,
    area,
    area_to_horizon,
    fill_gaps,
    new_schedule,
    require,
    set_times,
)
from qolfast._kernels.headers cimport BLOCK, borrow_item
from qolfast._kernels.score cimport check_match, load_block, score_block, score_row
from qolfast._kernels.source cimport Block, Invalid, Source, next_suspect, note_invalid
from qolfast._kernels.tables cimport Tables

import numpy as np


cdef extern from "curve.h" nogil:
    Py_ssize_t qf_count_before(const double* times, Py_ssize_t size, double limit)


cdef enum:
    FIELD = 13  # the bits that each group of dimensions has in a key

FIELD_BITS = FIELD


@cython.final
@cython.auto_pickle(False)
cdef class Histories:
    """One thread's walk through a cohort, scoring a few people at a time into a cached buffer."""

    cdef tuple sources
    cdef Tables tables
    cdef const double[:, ::1] scored, times
    cdef const double[::1] death
    cdef const double[:, :] multiplier, disutility
    cdef double[:, ::1] space
    cdef double[::1] batch
    cdef Py_ssize_t people, cycles, room, across, along
    cdef bint own_times, cut, adjusted, whole
    cdef Gaps gaps
    cdef Schedule s
    cdef Invalid invalid
    # The person in hand: visits, and at each the time, score, multiplier and disutility.
    cdef Py_ssize_t size
    cdef const double* t
    cdef double* u
    cdef double* m
    cdef double* d

    def __cinit__(
        self,
        tuple sources not None,  # one with a row a person and cycle, or one for each cycle
        Tables tables,
        const double[:, ::1] scored,  # (people, cycles), in place of those two
        Py_ssize_t people,
        const double[:, ::1] times not None,  # rising; one row, or one a person with NaN for none
        const double[::1] death,  # NaN while alive
        const double[:, :] multiplier not None,  # (people, cycles)
        const double[:, :] disutility not None,  # likewise
        bint adjusted,  # False if those are 1 and 0 throughout
        bint own_times,
        discount,  # a Discount
        double end,  # of the follow-up
        bint cut,  # whether `end` is a horizon
        bint step,
        Gaps gaps,
    ):
        cdef Py_ssize_t cycles = times.shape[1]
        cdef Source source
        self.whole = scored is not None or len(sources) == 1
        require(cycles > 0 and times.shape[0] == (people if own_times else 1))
        require(death is None or death.shape[0] == people)
        require(multiplier.shape[0] == disutility.shape[0] == people)
        require(multiplier.shape[1] == disutility.shape[1] == cycles)
        require(self.whole or len(sources) == cycles)
        require(scored is None or (scored.shape[0] == people and scored.shape[1] == cycles))
        for source in sources:
            require(source is not None and source.size == people * (cycles if self.whole else 1))
            check_match(source, tables)
        self.sources, self.tables, self.scored, self.times = sources, tables, scored, times
        self.death, self.multiplier, self.disutility = death, multiplier, disutility
        self.people, self.cycles, self.adjusted = people, cycles, adjusted
        self.own_times, self.cut, self.gaps = own_times, cut, gaps
        # Multiples of 32 suit the vector steps.
        self.room = 32 * max(1, 64 // cycles) if self.whole else 256
        if cycles > 512:
            self.room = 1 if self.whole else 32
        # The 8 keeps one person's cycles in different cache sets.
        self.across = cycles if self.whole else 1
        self.along = 1 if self.whole else self.room + 8
        self.batch = np.empty((self.room + 8) * cycles)
        self.space = np.zeros((10, cycles + 1))
        self.s = new_schedule(&self.space[0, 0], &self.space[1, 0], tuple(discount), end, step)
        self.u, self.m, self.d = &self.space[4, 0], &self.space[5, 0], &self.space[6, 0]
        if not own_times:
            set_times(&self.s, &times[0, 0], cycles)

    cdef inline double died(self, Py_ssize_t person) noexcept nogil:
        return NAN if self.death is None else self.death[person]

    cdef void score_rows(
        self,
        Source source,
        Py_ssize_t cycle,  # that the source holds, a row a person; -1 for a row a person and cycle
        Py_ssize_t start,
        Py_ssize_t stop,
        double* out,
    ) noexcept nogil:
        """What follows a death or has no time is not validated, and is never used."""
        cdef Block block
        cdef Py_ssize_t row, person, at
        cdef Invalid found
        cdef double time
        cdef int i
        while start < stop:
            load_block(source, start, stop, not self.tables.planned, &block)
            score_block(&block, self.tables, out, False)
            i = next_suspect(&block, -1)
            while i >= 0:
                row = start + i
                person = row // self.cycles if cycle < 0 else row
                at = row - person * self.cycles if cycle < 0 else cycle
                time = self.times[person if self.own_times else 0, at]
                if self.died(person) <= time:
                    if cycle < 0:
                        i += min(self.cycles - 1 - at, BLOCK)
                elif not isnan(time):
                    found.count = 0
                    out[i] = score_row(source, row, &self.tables.scorer, &found)
                    if found.count:
                        note_invalid(&self.invalid, person * self.cycles + at)
                i = next_suspect(&block, i)
            start += block.size
            out += block.size

    cdef const double* score(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        """These people's scores: `across` apart for people, and `along` for cycles."""
        cdef PyObject* sources = <PyObject*>self.sources
        cdef Py_ssize_t cycle, cycles = self.cycles
        if self.scored is not None:
            return &self.scored[start, 0]
        if self.whole:
            self.score_rows(
                <Source>borrow_item(sources, 0), -1, start * cycles, stop * cycles, &self.batch[0]
            )
        for cycle in range(0 if self.whole else cycles):
            self.score_rows(
                <Source>borrow_item(sources, cycle), cycle, start, stop,
                &self.batch[cycle * self.along],
            )
        return &self.batch[0]

    cdef void take(self, Py_ssize_t person, const double* scores) noexcept nogil:
        """Puts a person's visits in hand."""
        cdef const double* times = &self.times[person if self.own_times else 0, 0]
        cdef double* t = &self.space[7, 0]
        cdef Py_ssize_t k, size = 0
        for k in range(self.cycles):
            t[size], self.u[size] = times[k], scores[k * self.along]
            self.m[size], self.d[size] = self.multiplier[person, k], self.disutility[person, k]
            size += not isnan(times[k])
        self.t, self.size = t, size
        if self.own_times and not self.cut:
            set_times(&self.s, t, size)

    cdef double area_of(self, const double* u, double death) noexcept nogil:
        """Under utilities at the times of the person in hand."""
        cdef double* space = &self.space[2, 0]
        if self.cut:
            return area_to_horizon(&self.s, self.t, u, self.size, death, self.gaps, False, space)
        if self.gaps != LEAVE:
            fill_gaps(
                self.t, u, self.size, death if death <= self.s.end else NAN, self.gaps, space
            )
            u = space
        return area(&self.s, u, 1, death)

    cdef inline bint is_plain(self) noexcept nogil:
        return not (self.own_times or self.adjusted or self.cut or self.gaps != LEAVE)

    def qalys(self, double[::1] out not None, Py_ssize_t start, Py_ssize_t stop):
        """Fills out[start:stop].

        Returns (the number of invalid states, the first one's person * cycles + cycle).
        """
        cdef Py_ssize_t person, size, k
        cdef const double* scores
        cdef bint plain = self.is_plain()
        require(0 <= start <= stop <= self.people == out.shape[0])
        with nogil:
            while start < stop:
                size = min(self.room, stop - start)
                scores = self.score(start, start + size)
                for person in range(start, start + size):
                    if plain:
                        out[person] = area(&self.s, scores, self.along, self.died(person))
                    else:
                        self.take(person, scores)
                        for k in range(self.size):
                            self.u[k] = self.u[k] * self.m[k] - self.d[k]
                        out[person] = self.area_of(self.u, self.died(person))
                    scores += self.across
                start += size
        return self.invalid.count, self.invalid.first

    cdef inline Py_ssize_t visits_alive(self, double death) noexcept nogil:
        if death <= self.s.end:
            return qf_count_before(self.s.times, self.s.size, death)
        return self.s.size

    cdef double last_weight(self, Py_ssize_t alive, double death) noexcept nogil:
        """That of the last of `alive` visits. Those before it have the schedule's own."""
        cdef double* zeros = &self.space[8, 0]
        zeros[alive - 1] = 1
        cdef double weight = area(&self.s, zeros, 1, death)
        zeros[alive - 1] = 0
        return weight

    cdef Py_ssize_t weigh(self, double death, double* weights) noexcept nogil:
        """The weight of each visit in hand, and how many have one; -1 if the QALYs are missing.

        An area is linear in the utilities, so a visit's weight is the area under a 1 there and
        a 0 at the others, whatever is filled or cut.
        """
        cdef double* probe = &self.space[8, 0]
        cdef Py_ssize_t k, alive = -1
        cdef bint any_gap = False
        for k in range(self.size):
            probe[k] = 0 * (self.u[k] + self.m[k] + self.d[k])
            any_gap |= isnan(probe[k]) and not death <= self.t[k]
        if isnan(self.area_of(probe, death)):
            pass
        elif any_gap or self.cut:
            alive = self.size
            for k in range(alive):
                weights[k] = 0
                if not isnan(probe[k]) and not death <= self.t[k]:
                    probe[k] = 1
                    weights[k] = self.area_of(probe, death)
                    probe[k] = 0
        else:
            alive = self.visits_alive(death)
            for k in range(alive - 1):
                weights[k] = self.s.weights[k]
            if alive:
                weights[alive - 1] = self.last_weight(alive, death)
        for k in range(self.size):
            probe[k] = 0
        return alive

    def count(
        self,
        const double[:] shares not None,  # IN: each person's weight
        double[:, ::1] counts not None,  # OUT: added to
        bint fields,
        Py_ssize_t start,
        Py_ssize_t stop,
    ):
        """Adds up the discounted years spent in each state, for scores that are states' keys.

        A key is a column of `counts`, whose rows are to be summed; or with `fields`, a column for
        each row, in FIELD bits. People whose QALYs are missing add nothing. Returns as `qalys`
        does, and then how many those are, the others' weight, and their QALYs lost to events.
        """
        cdef Py_ssize_t person, size, alive, k, along = self.along, left_out = 0
        cdef int groups = counts.shape[0] if fields else 0
        cdef const double* keys
        cdef double* weights = &self.space[9, 0]
        cdef const double* usual = self.s.weights
        cdef double death, share, weight, total = 0, lost = 0, survivor = 0
        cdef bint plain = self.is_plain()
        require(0 <= start <= stop <= self.people == shares.shape[0] and counts.shape[0] > 0)
        require(counts.shape[1] >= (1 << FIELD if fields else 1) and groups <= 4)
        if not fields:
            parts = self.tables.arrays if self.scored is None else [self.scored[start:stop]]
            if self.scored is None and len(parts) > 1:  # which must simply add up
                require(not self.tables.product and self.tables.constants[:2] == (0, 1))
            require(min([np.fmin.reduce(part, None, initial=0) for part in parts]) >= 0)
            highest = sum([np.fmax.reduce(part, None, initial=0) for part in parts])
            require(highest < counts.shape[1])
        # People stay in a state: with two rows, an addition need not wait for the one before.
        cdef double* even = &counts[0, 0]
        cdef double* odd = even if fields else &counts[counts.shape[0] - 1, 0]
        cdef Py_ssize_t pitch = counts.shape[1]
        with nogil:
            if plain:
                survivor = self.last_weight(self.cycles, NAN)
            while start < stop:
                size = min(self.room, stop - start)
                keys = self.score(start, start + size)
                for person in range(start, start + size):
                    death, share = self.died(person), shares[person]
                    if not plain:
                        self.take(person, keys)
                        alive = self.weigh(death, weights)
                        for k in range(alive):
                            weight = share * weights[k]
                            if weight:
                                add(even, pitch, groups, self.u[k], weight * self.m[k])
                                lost += weight * self.d[k]
                    elif isnan(area(&self.s, keys, along, death)):
                        alive = -1
                    else:
                        alive = self.visits_alive(death)
                        if groups == 4:  # spelled out, so that the loop over them is unrolled
                            for k in range(alive - 1):
                                add(even, pitch, 4, keys[k * along], share * usual[k])
                        elif groups:
                            for k in range(alive - 1):
                                add(even, pitch, groups, keys[k * along], share * usual[k])
                        elif alive:
                            for k in range((alive - 1) >> 1):
                                even[<int64_t>keys[2 * k * along]] += share * usual[2 * k]
                                odd[<int64_t>keys[(2 * k + 1) * along]] += share * usual[2 * k + 1]
                            if alive % 2 == 0:
                                k = alive - 2
                                even[<int64_t>keys[k * along]] += share * usual[k]
                        if alive and not isnan(keys[(alive - 1) * along]):
                            weight = survivor
                            if death <= self.s.end:
                                weight = self.last_weight(alive, death)
                            add(odd, pitch, groups, keys[(alive - 1) * along], share * weight)
                    if alive < 0:
                        left_out += 1
                    else:
                        total += share
                    keys += self.across
                start += size
        return self.invalid.count, self.invalid.first, left_out, total, lost


cdef inline void add(
    double* counts, Py_ssize_t pitch, int groups, double key, double weight
) noexcept nogil:
    cdef int64_t bits = <int64_t>key
    cdef int g
    if groups == 0:
        counts[bits] += weight
    for g in range(groups):
        counts[g * pitch + (bits >> (FIELD * g) & ((1 << FIELD) - 1))] += weight
