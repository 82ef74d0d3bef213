"""A value set as lookup tables, and the fast scalar call."""

cimport cython
from cpython.long cimport PyLong_AsLongAndOverflow, PyLong_CheckExact
from cpython.pycapsule cimport PyCapsule_New
from libc.stdint cimport uint64_t

from qolfast._kernels.headers cimport (
    KEYED_LEVELS,
    MAX_DIMENSIONS,
    QOLFAST_CAPSULE,
    QOLFAST_INVALID,
    qf_has_vectors,
    qf_make_plan,
    qf_run_start,
    qolfast_finish,
    qolfast_lookup,
)

import math
import os

import numpy as np

# Where each table's position starts in a key; see qolfast.h.
cdef tuple KEY_SHIFTS = (0, 16, 32, 45, 58)

cdef frozenset INTEGER_TYPES = frozenset([np.dtype(c).type for c in np.typecodes["AllInteger"]])
cdef bint use_vectors = qf_has_vectors() and os.environ.get("QOLFAST_SIMD") != "0"


cdef bint vectorised() noexcept nogil:
    return use_vectors


def set_vectorised(bint wanted):
    """Turn the vector steps on, where the CPU has them, or off. Returns the former setting."""
    global use_vectors
    before, use_vectors = use_vectors, wanted and qf_has_vectors()
    return before


def group_stops(int dimensions, int tables):
    """Where each table's run of dimensions ends. The longer runs come first."""
    return [qf_run_start(dimensions, tables, t + 1) for t in range(tables)]


@cython.final
@cython.auto_pickle(False)
cdef class Tables:
    """One table of utilities, or two or four that add or multiply."""

    def __cinit__(
        self, tuple levels, tuple arrays, bint product=False, top=0.0, scale=1.0, tiny=0.0
    ):
        cdef const double[::1] entries
        cdef int t, j, level, start = 0, d = len(levels), tables = len(arrays)
        cdef uint64_t weight
        if tables not in (1, 2, 4) or not tables <= d <= MAX_DIMENSIONS:
            raise ValueError(f"{tables} tables cannot hold {d} dimensions")
        if not all(2 <= count <= 9 for count in levels):
            raise ValueError("a dimension has 2 to 9 levels")
        stops = group_stops(d, tables)
        for t in range(tables):
            weight = 1
            for j in reversed(range(start, stops[t])):
                self.scorer.levels[j] = levels[j]
                for level in range(KEYED_LEVELS):
                    self.scorer.key[j][level] = QOLFAST_INVALID
                for level in range(levels[j]):
                    self.scorer.key[j][level + 1] = (level * weight) << <int>KEY_SHIFTS[t]
                weight *= <uint64_t>levels[j]
            entries = arrays[t]
            if <uint64_t>entries.shape[0] != weight:
                raise ValueError(f"table {t} has the wrong length")
            if tables > 1 and weight > 1 << (KEY_SHIFTS[t + 1] - KEY_SHIFTS[t]):
                raise ValueError(f"table {t} is too long")
            self.scorer.table[t] = &entries[0]
            start = stops[t]
        self.arrays = arrays
        self.scorer.dimensions = d
        self.scorer.tables = tables
        self.scorer.product = product and tables > 1
        self.scorer.count = math.prod(levels)
        self.scorer.listed = self.scorer.count if tables == 1 else 0
        self.scorer.top = top
        self.scorer.scale = scale
        self.scorer.tiny = tiny
        self.planned = qf_make_plan(&self.plan, &self.scorer)

    @property
    def product(self):
        return bool(self.scorer.product)

    @property
    def constants(self):
        """top, scale and tiny, as in qolfast_finish."""
        return self.scorer.top, self.scorer.scale, self.scorer.tiny

    @property
    def keys(self):
        """Each dimension's part of a state's key, by level."""
        return [self.scorer.key[j] for j in range(self.scorer.dimensions)]

    def finish(self, double raw):
        """The utility of a state whose table entries add or multiply to `raw`."""
        return qolfast_finish(&self.scorer, raw)

    def capsule(self, bytes layout):
        """A pointer to the scorer, good while this object lives."""
        if layout != <bytes>QOLFAST_CAPSULE:
            raise RuntimeError("this module was compiled against another qolfast: rebuild it")
        return PyCapsule_New(&self.scorer, QOLFAST_CAPSULE, NULL)


@cython.auto_pickle(False)
cdef class Scalar:
    """The base of ValueSet, so that `value` is a method call with no Python frame."""

    cdef readonly Tables _tables

    def __init__(self, Tables tables not None):
        if self._tables is not None:
            raise AttributeError("a ValueSet is immutable")
        self._tables = tables

    @cython.binding(False)
    def value(self, *levels):
        """The utility of one state, given as one level a dimension."""
        cdef uint64_t key = 0
        cdef unsigned long level
        cdef int j, overflow
        if self._tables is not None and len(levels) == self._tables.scorer.dimensions:
            for j in range(len(levels)):
                item = levels[j]
                if not PyLong_CheckExact(item):
                    if type(item) not in INTEGER_TYPES:
                        return self._value_slowly(levels)
                level = PyLong_AsLongAndOverflow(item, &overflow)
                key += self._tables.scorer.key[j][level if level < KEYED_LEVELS else 0]
            if key < QOLFAST_INVALID:
                return qolfast_lookup(&self._tables.scorer, key)
        return self._value_slowly(levels)
