"""States to utilities, or to validated levels.

Each function works on rows `start` to `stop`, so that threads can share one call, and returns
(the number of invalid rows, the first of them).
"""

from cpython.ref cimport PyObject
from libc.math cimport NAN
from libc.stdint cimport int8_t, uint8_t, uint16_t, uint64_t, uintptr_t
from libc.string cimport memcmp, memcpy, memset

from qolfast._kernels.cells cimport INVALID, VALID, Status
from qolfast._kernels.headers cimport (
    BLOCK,
    GAP,
    LONG_BLOCK,
    MAX_COLUMNS,
    QOLFAST_INVALID,
    borrow_item,
    qf_fence,
    qf_int64,
    qf_is_junk,
    qf_score,
    qolfast_lookup,
)
from qolfast._kernels.source cimport (
    BAD_CELL,
    BAD_ZERO,
    byte_at,
    has_junk,
    mark,
    next_suspect,
    note_invalid,
)
from qolfast._kernels.tables cimport vectorised

import numpy as np

# What `levels` writes for an invalid cell: one that holds a 0, and any other.
ZERO, INVALID_CELL = <int8_t>BAD_ZERO, <int8_t>BAD_CELL


cdef inline double from_bytes(Block* block, int i, const Scorer* scorer) noexcept nogil:
    """The utility of a narrowed row, which junk makes suspect."""
    cdef uint64_t key = 0
    cdef int j
    for j in range(scorer.dimensions):
        key += scorer.key[j][byte_at(block, i, j)]
    if key >= QOLFAST_INVALID and has_junk(block, i, scorer.levels, scorer.dimensions):
        mark(block, i)
    return qolfast_lookup(scorer, key)


cdef void load_block(
    Source source, Py_ssize_t start, Py_ssize_t stop, bint as_bytes, Block* block
) noexcept nogil:
    """The next rows before `stop`: whole vector steps, or else the few left, as bytes."""
    cdef int size = min(LONG_BLOCK, stop - start)
    if size < 32 or not vectorised():
        source.load(start, size, True, block)
    else:
        source.load(start, size & ~31, as_bytes, block)


cdef void score_block(Block* block, Tables tables, double* out, bint stream) noexcept nogil:
    """The utility of each row. A gap gives NaN, and junk makes the row suspect."""
    cdef int i
    if tables.planned and block.size % 32 == 0 and vectorised():
        block.any_suspect |= qf_score(
            &tables.plan, &tables.scorer, &block.view, block.size, out,
            stream and <uintptr_t>out % 32 == 0, block.suspect,
        )
        return
    for i in range(block.size):
        out[i] = from_bytes(block, i, &tables.scorer)


cdef double score_row(
    Source source, Py_ssize_t row, const Scorer* scorer, Invalid* invalid
) noexcept nogil:
    """The careful way, for a suspect row."""
    cdef uint8_t levels[MAX_COLUMNS]
    cdef Status status = source.read_row(row, scorer.levels, levels)
    cdef uint64_t key = 0
    cdef int j
    if status == INVALID:
        note_invalid(invalid, row)
    if status != VALID:
        return NAN
    for j in range(scorer.dimensions):
        key += scorer.key[j][levels[j]]
    return qolfast_lookup(scorer, key)


cdef Py_ssize_t aligning(const double* out, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    """`stop`, unless a few rows first would bring the rest of the output to whole cache lines."""
    cdef Py_ssize_t few = -<uintptr_t>out % 64 // 8
    return min(stop, start + few) if few else stop


cdef void check_match(Source source, Tables tables):
    if tables is None or tables.scorer.dimensions != source.dimensions:
        raise ValueError("the states and the value set differ in their dimensions")


cdef void check_range(Source source, Py_ssize_t size, Py_ssize_t start, Py_ssize_t stop):
    if not 0 <= start <= stop <= size or size != source.size:
        raise ValueError("the rows asked for, the states and the output do not fit together")


def score(
    Source source not None,
    tuple sets not None,  # IN: Tables
    double[:, :] out not None,  # OUT: (sets, rows)
    bint stream,  # write past the cache, which `out` is too large for
    Py_ssize_t start,
    Py_ssize_t stop,
):
    """Scores under every set, reading and checking the states once."""
    cdef Block block
    cdef Invalid invalid = Invalid(0, 0), repeated = Invalid(0, 0)
    cdef Py_ssize_t k, count = len(sets)
    cdef PyObject* tables
    cdef double* target
    cdef int i
    cdef bint as_bytes
    check_range(source, out.shape[1] if out.shape[0] == count > 0 else -1, start, stop)
    if out.shape[1] > 1 and out.strides[1] != sizeof(double):
        raise ValueError("each set's output must be contiguous")
    for k in range(count):
        check_match(source, sets[k])
    # Wide cells are narrowed once for all sets.
    as_bytes = count > 1 and source.columns[0].itemsize > 1
    for k in range(count):
        as_bytes |= not (<Tables>sets[k]).planned
    with nogil:
        while start < stop:
            load_block(source, start, aligning(&out[0, start], start, stop), as_bytes, &block)
            for k in range(count):
                tables = borrow_item(<PyObject*>sets, k)
                target = &out[k, start]
                score_block(&block, <Tables>tables, target, stream)
                i = next_suspect(&block, -1)
                while i >= 0:
                    target[i] = score_row(
                        source, start + i, &(<Tables>tables).scorer, &repeated if k else &invalid
                    )
                    i = next_suspect(&block, i)
            start += block.size
        qf_fence()
    return invalid.count, invalid.first


cdef enum:
    FEW_SETS = 6


cdef void keep(
    const double* utilities, const uint8_t* choice, uint8_t place, int n, double* out
) noexcept nogil:
    """Copies the utilities of the rows that chose `place`, with no branch."""
    cdef uint64_t new, old
    cdef Py_ssize_t i
    for i in range(n):
        new, old = qf_int64(utilities + i), qf_int64(out + i)
        old ^= (old ^ new) & -<uint64_t>(choice[i] == place)
        memcpy(out + i, &old, 8)


def score_chosen(
    Source source not None,
    tuple sets not None,  # IN: Tables, or None
    const uint8_t[::1] choice not None,  # IN: each row's place in `sets`
    double[::1] out not None,  # OUT
    bint stream,
    Py_ssize_t start,
    Py_ssize_t stop,
):
    """Scores each row under its own set. A row that has none gets NaN, whatever it holds."""
    cdef Block block
    cdef Invalid invalid = Invalid(0, 0)
    cdef const Scorer* scorers[256]
    cdef const double* entries[256]
    cdef const Scorer* scorer
    cdef const double[::1] nothing
    cdef Tables tables, first = None
    cdef bint alike = vectorised()  # single tables of one shape, which the vector steps can mix
    cdef bint in_turn = vectorised()  # few enough sets to score every row under each
    cdef double under[BLOCK]
    cdef PyObject* own
    cdef int i, count = 0, d = source.dimensions
    check_range(source, out.shape[0] if out.shape[0] == choice.shape[0] else -1, start, stop)
    memset(scorers, 0, sizeof(scorers))
    for i, tables in enumerate(sets[:256]):
        if tables is not None:
            check_match(source, tables)
            first = tables if first is None else first
            scorers[i] = &tables.scorer
            alike &= tables.planned and tables.scorer.tables == 1
            alike &= memcmp(tables.scorer.levels, first.scorer.levels, d) == 0
            count += 1
            in_turn &= tables.planned and count <= FEW_SETS
    check_match(source, first)
    if alike:
        nothing = np.full(first.scorer.count, NAN)
        for i in range(256):
            entries[i] = scorers[i].table[0] if scorers[i] else &nothing[0]
    with nogil:
        while start < stop:
            load_block(source, start, aligning(&out[start], start, stop), not alike, &block)
            if alike and block.size % 32 == 0:
                block.view.choice, block.view.chosen = &choice[start], entries
                score_block(&block, first, &out[start], stream)
            elif in_turn and not alike:
                for i in range(block.size):
                    out[start + i] = NAN
                for i in range(256):
                    if scorers[i]:
                        own = borrow_item(<PyObject*>sets, i)
                        score_block(&block, <Tables>own, under, False)
                        keep(under, &choice[start], i, block.size, &out[start])
            else:
                for i in range(block.size):
                    scorer = scorers[choice[start + i]]
                    out[start + i] = from_bytes(&block, i, scorer) if scorer else NAN
            i = next_suspect(&block, -1)
            while i >= 0:
                scorer = scorers[choice[start + i]]
                out[start + i] = score_row(source, start + i, scorer, &invalid) if scorer else NAN
                i = next_suspect(&block, i)
            start += block.size
        qf_fence()
    return invalid.count, invalid.first


cdef uint8_t copy_levels(
    const uint8_t* cells, const uint8_t* limits, Py_ssize_t n, uint8_t* out
) noexcept nogil:
    """Copies cells that each have a limit, with 0 for a gap. Not zero if there is junk."""
    cdef uint8_t junk = 0
    cdef Py_ssize_t i
    for i in range(n):
        junk |= qf_is_junk(cells[i], limits[i])
        out[i] = cells[i] & -(cells[i] != GAP)
    return junk


cdef inline void interleave(const uint8_t* columns, int n, int d, uint8_t* rows) noexcept nogil:
    cdef Py_ssize_t i, j
    for i in range(n):
        for j in range(d):
            rows[i * d + j] = columns[j * BLOCK + i]


def levels(
    Source source not None,
    int8_t[:, ::1] out not None,  # OUT: 0 for a missing cell, ZERO or INVALID_CELL for a bad one
    Py_ssize_t start,
    Py_ssize_t stop,
):
    """Validates the states and writes their levels."""
    cdef Block block
    cdef Invalid invalid = Invalid(0, 0)
    cdef int i, j, first, size, d = source.dimensions
    cdef uint8_t limits[32 * MAX_COLUMNS]
    cdef uint8_t turned[32 * MAX_COLUMNS]
    cdef const uint8_t* cells
    cdef uint8_t* rows
    check_range(source, out.shape[0] if out.shape[1] == d else -1, start, stop)
    with nogil:
        for i in range(32):
            for j in range(d):
                limits[i * d + j] = source.levels[j]
        while start < stop:
            source.load(start, min(BLOCK, stop - start), True, &block)
            rows = <uint8_t*>&out[start, 0]
            for first in range(0, block.size, 32):
                size, cells = min(32, block.size - first), turned
                if block.step > 1:
                    cells = block.space + first * d
                elif d == 5:  # unrolled for the commonest instrument
                    interleave(block.space + first, size, 5, turned)
                else:
                    interleave(block.space + first, size, d, turned)
                if copy_levels(cells, limits, size * d, rows + first * d):
                    for i in range(first, first + size):
                        if has_junk(&block, i, source.levels, d):
                            mark(&block, i)
            i = next_suspect(&block, -1)
            while i >= 0:
                if source.read_row(start + i, source.levels, rows + i * d) == INVALID:
                    note_invalid(&invalid, start + i)
                i = next_suspect(&block, i)
            start += block.size
    return invalid.count, invalid.first


cdef struct Extent:
    uint8_t highest
    uint8_t junk
    int answered


cdef inline Extent extent_of(
    const uint8_t* cells, Py_ssize_t step, int n, uint8_t limit, const uint8_t* chosen
) noexcept nogil:
    """What the chosen among a column's narrowed cells hold."""
    cdef uint8_t cell, high = 0, junk = 0
    cdef uint16_t answered = 0
    cdef Py_ssize_t i
    for i in range(n):
        cell = cells[i * step] | -(chosen[i] == 0)
        junk |= qf_is_junk(cell, limit)
        high = max(high, <uint8_t>(cell + 1))  # which is 0 for a gap
        answered += cell != GAP
    return Extent(high - (high > 0), junk, answered)


def highest(
    Source source not None,
    const uint8_t[::1] chosen,  # IN: the rows that count, or None for all
    bytes enough not None,  # IN: a level for each dimension
    bytearray seen not None,  # IN, OUT: the highest level so far of each dimension
    Py_ssize_t start,
    Py_ssize_t stop,
):
    """Raises `seen`, and counts the rows that have a first level; -1 once a level is `enough`."""
    cdef Block block
    cdef uint8_t levels[MAX_COLUMNS]
    cdef uint8_t every[BLOCK]
    cdef const uint8_t* goal = enough
    cdef uint8_t* top = seen
    cdef const uint8_t* column
    cdef const uint8_t* counts
    cdef Extent extent
    cdef int i, j, firsts = 0, size = 32, d = source.dimensions
    cdef Py_ssize_t answered = 0
    cdef bint reached = False, plain
    check_range(source, source.size if chosen is None else chosen.shape[0], start, stop)
    if len(enough) != d or len(seen) != d:
        raise ValueError("expected a level for each dimension")
    with nogil:
        memset(every, 1, BLOCK)
        while True:
            for j in range(d):
                reached |= top[j] >= goal[j]
            if reached or start == stop:
                break
            # Most tables settle it in their first few rows.
            source.load(start, min(size, stop - start), True, &block)
            size = min(2 * size, BLOCK)
            counts = <const uint8_t*>every if chosen is None else &chosen[start]
            plain = not block.any_suspect
            for j in reversed(range(d if plain else 0)):
                column = <const uint8_t*>block.view.cells[j]
                if block.step == 1:
                    extent = extent_of(column, 1, block.size, source.levels[j], counts)
                else:
                    extent = extent_of(column, block.step, block.size, source.levels[j], counts)
                levels[j], firsts = extent.highest, extent.answered
                plain &= not extent.junk
            for i in range(1 if plain else block.size):
                if not plain:
                    if not counts[i]:
                        continue
                    source.read_row(start + i, source.levels, levels)
                    firsts = 0 < <int8_t>levels[0]
                answered += firsts
                for j in range(d):
                    if top[j] < <int8_t>levels[j]:
                        top[j] = levels[j]
            start += block.size
    return -1 if reached else answered
