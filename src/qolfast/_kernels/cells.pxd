from libc.stdint cimport int64_t, uint8_t

from qolfast._kernels.headers cimport QF_INT32, QF_INT64, Gaps, Mask, qf_integer


cdef enum:
    # Kinds of cell, after the numeric ones of view.h.
    BYTES = 10   # fixed width, padded with NUL
    UCS4 = 11
    ARROW32 = 12  # offsets into a buffer of UTF-8
    ARROW64 = 13

cdef enum Status:
    # In this order: a row's status is the highest of its cells'.
    VALID
    MISSING
    INVALID

cdef struct Column:
    const char* cells
    Py_ssize_t stride
    Py_ssize_t itemsize
    int kind
    bint unsigned_
    Gaps gaps
    Mask mask
    const uint8_t* text
    Py_ssize_t text_size

cdef struct MissingCodes:
    const double* codes
    Py_ssize_t count


cdef inline bint is_masked(const Column* column, Py_ssize_t row) noexcept nogil:
    cdef Py_ssize_t bit = column.mask.first_bit + row
    if column.mask.bytes != NULL and column.mask.bytes[row]:
        return True
    return column.mask.bits != NULL and not column.mask.bits[bit >> 3] >> (bit & 7) & 1


cdef inline const uint8_t* arrow_text(
    const Column* column, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t* size
) noexcept nogil:
    """The text of a range of rows, or NULL where the offsets lead outside the buffer."""
    cdef int kind = QF_INT32 if column.kind == ARROW32 else QF_INT64
    cdef int64_t begin = qf_integer(column.cells + start * column.stride, kind)
    cdef int64_t end = qf_integer(column.cells + stop * column.stride, kind)
    if not 0 <= begin <= end <= column.text_size:
        return NULL
    size[0] = end - begin
    return column.text + begin


cdef inline bint is_listed(const MissingCodes* missing, double value) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(missing.count):
        if missing.codes[i] == value:
            return True
    return False


cdef Status read_cell(
    const Column* column, Py_ssize_t row, const MissingCodes* missing, int64_t* value
) noexcept nogil
