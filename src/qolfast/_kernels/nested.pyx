"""States to utilities, for sets that add more tables than a scorer holds, or have a ceiling.

`score` and `score_chosen` take and return what those of score.pyx do.
"""

cimport cython
from cpython.ref cimport PyObject
from libc.math cimport NAN, isnan
from libc.stdint cimport uint8_t

from qolfast._kernels.cells cimport INVALID, VALID, Status
from qolfast._kernels.headers cimport BLOCK, borrow_item
from qolfast._kernels.source cimport Block, Invalid, Source, note_invalid

import math


cdef extern from "nested.h" nogil:
    enum:
        MOST "QF_NESTED_DIMENSIONS"
        LARGEST_GROUP "QF_NESTED_INVALID"

    ctypedef struct Nested "qf_nested":
        int dimensions, groups
        int stop[MOST]
        const double* table[MOST]
        double scale, ceiling
        uint8_t levels[MOST]

    void qf_nested_keys(Nested*)
    double qf_nested_finish(const Nested*, double raw)
    void qf_nested_score(const Nested*, const char** cells, Py_ssize_t step, int n, double* out)


@cython.final
@cython.auto_pickle(False)
cdef class NestedTables:
    """A table of whole numbers for each run of dimensions; see nested.h."""

    cdef Nested scorer
    cdef readonly tuple arrays

    def __cinit__(self, tuple levels, tuple arrays, double scale, double ceiling):
        cdef const double[::1] entries
        cdef int g, start = 0, stop = 0, d = len(levels)
        if not 1 <= len(arrays) <= d <= MOST or not all(2 <= count <= 9 for count in levels):
            raise ValueError(f"{len(arrays)} tables cannot hold the levels {levels}")
        for g in range(len(arrays)):
            entries = arrays[g]
            while stop < d and math.prod(levels[start:stop]) < entries.shape[0]:
                stop += 1
            if not 1 < math.prod(levels[start:stop]) == entries.shape[0] <= LARGEST_GROUP:
                raise ValueError(f"table {g} has the wrong length")
            self.scorer.table[g] = &entries[0]
            self.scorer.stop[g] = start = stop
        if stop < d:
            raise ValueError("the tables leave out some dimensions")
        for g in range(d):
            self.scorer.levels[g] = levels[g]
        self.arrays = arrays
        self.scorer.dimensions, self.scorer.groups = d, len(arrays)
        self.scorer.scale, self.scorer.ceiling = scale, ceiling
        qf_nested_keys(&self.scorer)

    @property
    def product(self):
        return False

    @property
    def constants(self):
        """As those of Tables."""
        return 0.0, self.scorer.scale, 0.0

    @property
    def ceiling(self):
        return self.scorer.ceiling

    def finish(self, double raw):
        """The utility of a state whose table entries add to `raw`."""
        return qf_nested_finish(&self.scorer, raw)


cdef double with_care(
    Source source, Py_ssize_t row, const Nested* scorer, Invalid* invalid
) noexcept nogil:
    cdef uint8_t levels[MOST]
    cdef const char* cells[MOST]
    cdef double utility = NAN
    cdef Status status = source.read_row(row, scorer.levels, levels)
    cdef int j
    if status == INVALID:
        note_invalid(invalid, row)
    elif status == VALID:
        for j in range(scorer.dimensions):
            cells[j] = <const char*>levels + j
        qf_nested_score(scorer, cells, 0, 1, &utility)
    return utility


cdef void score_block(
    Source source,
    Block* block,
    const Nested* scorer,
    const uint8_t* choice,  # only the rows at which it is `k` are written; NULL for all
    Py_ssize_t k,
    double* out,
    Invalid* invalid,
) noexcept nogil:
    cdef double found[BLOCK]
    cdef int i
    qf_nested_score(scorer, block.view.cells, block.step, block.size, found)
    for i in range(block.size):
        if choice == NULL or choice[i] == k:
            out[i] = found[i]
            if isnan(found[i]) or (block.any_suspect and block.suspect[i >> 5] >> (i & 31) & 1):
                out[i] = with_care(source, block.start + i, scorer, invalid)


cdef void check(Source source, tuple sets, Py_ssize_t size, Py_ssize_t start, Py_ssize_t stop):
    cdef NestedTables tables
    if not 0 <= start <= stop <= size or size != source.size:
        raise ValueError("the rows asked for, the states and the output do not fit together")
    for tables in sets:
        if tables is not None and tables.scorer.dimensions != source.dimensions:
            raise ValueError("the states and the value set differ in their dimensions")


def score(
    Source source not None,
    tuple sets not None,  # IN: NestedTables
    double[:, :] out not None,  # OUT: (sets, rows)
    bint stream,  # unused: the lookups take longer than the writing
    Py_ssize_t start,
    Py_ssize_t stop,
):
    """Scores under every set, reading the states once."""
    cdef Block block
    cdef Invalid invalid = Invalid(0, 0), repeated = Invalid(0, 0)
    cdef Py_ssize_t k, count = len(sets)
    cdef const Nested* scorer
    check(source, sets, out.shape[1] if out.shape[0] == count else -1, start, stop)
    if None in sets or (out.shape[1] > 1 and out.strides[1] != sizeof(double)):
        raise ValueError("expected sets, each with a contiguous output")
    with nogil:
        while start < stop:
            source.load(start, min(BLOCK, stop - start), True, &block)
            for k in range(count):
                scorer = &(<NestedTables>borrow_item(<PyObject*>sets, k)).scorer
                score_block(
                    source, &block, scorer, NULL, k, &out[k, start], &repeated if k else &invalid
                )
            start += block.size
    return invalid.count, invalid.first


def score_chosen(
    Source source not None,
    tuple sets not None,  # IN: NestedTables or None
    const uint8_t[::1] choice not None,  # IN: each row's set
    double[::1] out not None,  # OUT: NaN for a row with no set
    bint stream,
    Py_ssize_t start,
    Py_ssize_t stop,
):
    """Scores each row under its own set."""
    cdef Block block
    cdef Invalid invalid = Invalid(0, 0)
    cdef Py_ssize_t k, count = len(sets)
    cdef PyObject* tables
    cdef int i
    check(source, sets, out.shape[0] if out.shape[0] == choice.shape[0] else -1, start, stop)
    with nogil:
        while start < stop:
            source.load(start, min(BLOCK, stop - start), True, &block)
            for i in range(block.size):
                out[start + i] = NAN
            for k in range(count):
                tables = borrow_item(<PyObject*>sets, k)
                if tables != <PyObject*>None:
                    score_block(
                        source, &block, &(<NestedTables>tables).scorer, &choice[start], k,
                        &out[start], &invalid,
                    )
            start += block.size
    return invalid.count, invalid.first
