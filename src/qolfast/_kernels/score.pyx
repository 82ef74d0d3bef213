"""States to utilities, or to validated levels.

Each function works on rows `start` to `stop`, so that threads can share one call, and returns
(the number of invalid rows, the first of them).
"""

from cpython.ref cimport PyObject
from libc.math cimport NAN, isnan
from libc.stdint cimport int8_t, int32_t, uint8_t, uint64_t, uintptr_t

from qolfast._kernels.cells cimport INVALID, VALID, Status
from qolfast._kernels.headers cimport (
    BLOCK,
    MAX_DIMENSIONS,
    borrow_item,
    qf_fence,
    qf_score,
    qolfast_lookup,
)
from qolfast._kernels.source cimport BAD_CELL, BAD_ZERO, byte_at, mark, next_suspect, note_invalid
from qolfast._kernels.tables cimport vectorised

# What `levels` writes for an invalid cell: one that holds a 0, and any other.
ZERO, INVALID_CELL = <int8_t>BAD_ZERO, <int8_t>BAD_CELL


cdef inline double from_block(const Block* block, int i, const Scorer* scorer) noexcept nogil:
    cdef uint64_t key = 0
    cdef int j
    for j in range(scorer.dimensions):
        key += scorer.key[j][byte_at(block, i, j)]
    return qolfast_lookup(scorer, key)


cdef void load_block(
    Source source, Py_ssize_t start, Py_ssize_t stop, bint as_bytes, Block* block
) noexcept nogil:
    """The next rows before `stop`: whole vector steps, or else the few left, as bytes."""
    cdef int size = min(BLOCK, stop - start)
    if size < 32 or not vectorised():
        source.load(start, size, True, block)
    else:
        source.load(start, size & ~31, as_bytes, block)


cdef void score_block(Block* block, Tables tables, double* out, bint stream) noexcept nogil:
    """The utility of each row. Marks as suspect those that are not states, and writes anything."""
    cdef int i
    if tables.planned and block.size % 32 == 0 and vectorised():
        block.any_suspect |= qf_score(
            &tables.plan, &tables.scorer, &block.view, block.size, out,
            stream and <uintptr_t>out % 32 == 0, block.suspect,
        )
        return
    for i in range(block.size):
        out[i] = from_block(block, i, &tables.scorer)
        if isnan(out[i]):
            mark(block, i)


cdef double score_row(
    Source source, Py_ssize_t row, const Scorer* scorer, Invalid* invalid
) noexcept nogil:
    """The careful way, for a suspect row."""
    cdef uint8_t levels[MAX_DIMENSIONS]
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
    cdef Py_ssize_t few
    cdef int i
    cdef bint as_bytes
    check_range(source, out.shape[1] if out.shape[0] == count > 0 else -1, start, stop)
    if out.shape[1] > 1 and out.strides[1] != sizeof(double):
        raise ValueError("each set's output must be contiguous")
    for k in range(count):
        check_match(source, sets[k])
    as_bytes = count > 1 or not (<Tables>sets[0]).planned
    with nogil:
        while start < stop:
            # A few rows first bring the rest of the output to whole cache lines.
            few = -<uintptr_t>&out[0, start] % 64 // 8
            load_block(source, start, min(stop, start + few) if few else stop, as_bytes, &block)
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


def score_chosen(
    Source source not None,
    tuple sets not None,  # IN: Tables
    const int32_t[::1] choice not None,  # IN: each row's set; any other number for none
    double[::1] out not None,  # OUT
    Py_ssize_t start,
    Py_ssize_t stop,
):
    """Scores each row under its own set."""
    cdef Block block
    cdef Invalid invalid = Invalid(0, 0)
    cdef Py_ssize_t row, k, count = len(sets)
    cdef const Scorer* scorer
    cdef int i
    check_range(source, out.shape[0] if out.shape[0] == choice.shape[0] else -1, start, stop)
    for k in range(count):
        check_match(source, sets[k])
    with nogil:
        while start < stop:
            source.load(start, min(BLOCK, stop - start), True, &block)
            for i in range(block.size):
                row = start + i
                k = choice[row]
                if not 0 <= k < count:
                    out[row] = NAN
                    continue
                scorer = &(<Tables>borrow_item(<PyObject*>sets, k)).scorer
                out[row] = from_block(&block, i, scorer)
                if isnan(out[row]) or block.suspect[i >> 5] >> (i & 31) & 1:
                    out[row] = score_row(source, row, scorer, &invalid)
            start += block.size
    return invalid.count, invalid.first


def levels(
    Source source not None,
    int8_t[:, ::1] out not None,  # OUT: 0 for a missing cell, ZERO or INVALID_CELL for a bad one
    Py_ssize_t start,
    Py_ssize_t stop,
):
    """Validates the states and writes their levels."""
    cdef Block block
    cdef Invalid invalid = Invalid(0, 0)
    cdef int i, j, step, d = source.dimensions
    cdef uint8_t level, limit
    cdef uint8_t* rows
    cdef const uint8_t* column
    check_range(source, out.shape[0] if out.shape[1] == d else -1, start, stop)
    with nogil:
        while start < stop:
            source.load(start, min(BLOCK, stop - start), True, &block)
            rows = <uint8_t*>&out[start, 0]
            for j in range(d):
                column = <const uint8_t*>block.view.cells[j]
                step, limit = block.step, source.levels[j]
                for i in range(block.size):
                    rows[i * d + j] = level = column[i * step]
                    if <uint8_t>(level - 1) >= limit:
                        mark(&block, i)
            i = next_suspect(&block, -1)
            while i >= 0:
                if source.read_row(start + i, source.levels, rows + i * d) == INVALID:
                    note_invalid(&invalid, start + i)
                i = next_suspect(&block, i)
            start += block.size
    return invalid.count, invalid.first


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
    cdef uint8_t levels[MAX_DIMENSIONS]
    cdef const uint8_t* goal = enough
    cdef uint8_t* top = seen
    cdef const uint8_t* column
    cdef uint8_t level, low, high
    cdef int i, j, step, size = 32, d = source.dimensions
    cdef Py_ssize_t answered = 0
    cdef bint reached = False, plain
    check_range(source, source.size if chosen is None else chosen.shape[0], start, stop)
    if len(enough) != d or len(seen) != d:
        raise ValueError("expected a level for each dimension")
    with nogil:
        while True:
            for j in range(d):
                reached |= top[j] >= goal[j]
            if reached or start == stop:
                break
            # Most tables settle it in their first few rows.
            source.load(start, min(size, stop - start), True, &block)
            size, step = min(2 * size, BLOCK), block.step
            plain = chosen is None and not block.any_suspect
            for j in range(d if plain else 0):
                column, low, high = <const uint8_t*>block.view.cells[j], 255, 0
                for i in range(block.size):
                    level = column[i * step]
                    low, high = min(low, level), max(high, level)
                levels[j] = high
                plain &= 1 <= low and high <= source.levels[j]
            for i in range(1 if plain else block.size):
                if not plain:
                    if chosen is not None and not chosen[start + i]:
                        continue
                    source.read_row(start + i, source.levels, levels)
                if 0 < <int8_t>levels[0]:
                    answered += block.size if plain else 1
                for j in range(d):
                    if top[j] < <int8_t>levels[j]:
                        top[j] = levels[j]
            start += block.size
    return -1 if reached else answered
