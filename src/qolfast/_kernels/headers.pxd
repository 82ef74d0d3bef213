# Declarations of the C headers.

from cpython.ref cimport PyObject
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t


cdef extern from "qolfast.h" nogil:
    const char* QOLFAST_CAPSULE
    const uint64_t QOLFAST_INVALID
    enum:
        MAX_DIMENSIONS "QOLFAST_MAX_DIMENSIONS"
        KEYED_LEVELS "QOLFAST_KEYED_LEVELS"

    ctypedef struct Scorer "qolfast_scorer":
        int dimensions
        int tables
        int product
        uint64_t count, listed
        const double* table[4]
        double top, scale, tiny
        uint8_t levels[MAX_DIMENSIONS]
        uint64_t key[MAX_DIMENSIONS][KEYED_LEVELS]

    double qolfast_finish(const Scorer*, double raw)
    double qolfast_combine(int product, double a, double b)
    double qolfast_lookup(const Scorer*, uint64_t key)


cdef extern from "steps.h" nogil:
    enum:
        BLOCK "QF_BLOCK"
        LONG_BLOCK "QF_LONG_BLOCK"
        BLOCK_WORDS "(QF_LONG_BLOCK / 32)"
        MAX_COLUMNS "QF_MAX_COLUMNS"
        GAP "QF_GAP"
        AHEAD "QF_ROWS_AHEAD"
        QF_INT8, QF_INT16, QF_INT32, QF_INT64, QF_FLOAT32, QF_FLOAT64
        QF_COLUMNS, QF_ROWS, QF_CODES

    ctypedef struct Plan "qf_plan":
        pass

    ctypedef struct Gaps "qf_gaps":
        int count

    ctypedef struct Mask "qf_mask":
        const uint8_t* bytes
        const uint8_t* bits
        Py_ssize_t first_bit

    ctypedef struct View "qf_view":
        const char* cells[MAX_COLUMNS]
        uint8_t kinds[MAX_COLUMNS]
        const Gaps* gaps[MAX_COLUMNS]
        Mask masks[MAX_COLUMNS]
        int layout
        bint masked
        const uint8_t* choice
        const double** chosen

    const Gaps qf_no_gaps, qf_narrowed_gaps

    void qf_prefetch(const void*, int size, Py_ssize_t ahead)
    int qf_int32(const void*)
    int64_t qf_int64(const void*)
    double qf_float32(const void*)
    double qf_float64(const void*)
    int64_t qf_integer(const char* cell, int kind)
    uint8_t qf_byte(const char* cell, int kind, const Gaps*)
    uint8_t qf_is_junk(uint8_t cell, uint8_t limit)
    void qf_set_gaps(Gaps*, int kind, bint is_unsigned, const double* codes, Py_ssize_t count)
    void qf_start_view(View*, int layout, int columns)
    void qf_hide(const Mask*, Py_ssize_t row, Py_ssize_t n, uint8_t* cells)
    int qf_run_start(int d, int runs, int t)
    bint qf_make_plan(Plan*, const Scorer*)

    bint qf_has_vectors()
    void qf_fence()
    void qf_narrow(const char* cells, Py_ssize_t n, uint8_t* out, int kind, const Gaps*)
    bint qf_score(
        const Plan*, const Scorer*, const View*, int n, double* out, bint stream, uint32_t* suspect
    )
    bint qf_pick(const char*, Py_ssize_t n, int size, const uint64_t* keys, int count, uint8_t* out)
    int64_t qf_count(double a, const double* b, int n, double limit, int product)


cdef extern from "digits.h" nogil:
    void qf_digits(const char*, Py_ssize_t stride, int kind, int n, int d, uint8_t*, bint vectors)


cdef extern from "Python.h":
    # A tuple cannot change, so its items may be borrowed without the GIL.
    PyObject* borrow_item "PyTuple_GET_ITEM"(PyObject*, Py_ssize_t) nogil
