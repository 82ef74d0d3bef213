"""What one cell holds: a whole number, nothing, or something else."""

from cpython.exc cimport PyErr_CheckSignals
from cpython.long cimport PyLong_AsLongLongAndOverflow, PyLong_CheckExact
from cpython.unicode cimport PyUnicode_AsUTF8AndSize
from libc.math cimport isnan
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from qolfast._kernels.headers cimport (
    QF_FLOAT32,
    QF_FLOAT64,
    qf_float32,
    qf_float64,
    qf_int32,
    qf_integer,
)

import numpy as np


cdef extern from "Python.h":
    bint PyUnicode_IS_ASCII(object)


cdef double EXACT = 2.0**53  # every whole number up to this has its own float
cdef tuple INTEGERS = (np.int8, np.int16, np.int32, np.int64, np.uint8)

ctypedef fused letter:
    uint8_t
    uint32_t


cdef Status read_digits(
    const letter* p, Py_ssize_t size, const MissingCodes* missing, int64_t* value
) noexcept nogil:
    """Reads plain digits, or nothing. Other text is INVALID here, and for Python to interpret."""
    cdef Py_ssize_t i
    cdef int64_t number = 0
    if size == 0 or size > 18:
        return INVALID if size else MISSING
    for i in range(size):
        if not c"0" <= p[i] <= c"9":
            return INVALID
        number = 10 * number + (p[i] - c"0")
    value[0] = number
    return MISSING if is_listed(missing, number) else VALID


cdef Status read_cell(
    const Column* column, Py_ssize_t row, const MissingCodes* missing, int64_t* value
) noexcept nogil:
    """VALID means a whole number, put in `value`; its range is for the caller to check."""
    cdef const char* cell = column.cells + row * column.stride
    cdef const uint8_t* text = <const uint8_t*>cell
    cdef Py_ssize_t size = column.itemsize
    cdef double number
    if is_masked(column, row):
        return MISSING
    if column.kind == UCS4:
        size //= 4
        while size and qf_int32(cell + 4 * size - 4) == 0:
            size -= 1
        return read_digits(<const uint32_t*>cell, size, missing, value)
    if column.kind == BYTES:
        while size and text[size - 1] == 0:
            size -= 1
        return read_digits(text, size, missing, value)
    if column.kind >= ARROW32:
        text = arrow_text(column, row, row + 1, &size)
        return INVALID if text == NULL else read_digits(text, size, missing, value)
    value[0] = qf_integer(cell, column.kind)
    if column.kind == QF_FLOAT32 or column.kind == QF_FLOAT64:
        number = qf_float32(cell) if column.kind == QF_FLOAT32 else qf_float64(cell)
        if isnan(number) or is_listed(missing, number):
            return MISSING
        return VALID if value[0] or number == 0 else INVALID
    if column.unsigned_:
        value[0] &= <int64_t>(~<uint64_t>0 >> (64 - 8 * column.itemsize))
        if value[0] < 0:
            return MISSING if is_listed(missing, <double><uint64_t>value[0]) else INVALID
    return MISSING if is_listed(missing, value[0]) else VALID


cdef Status read_object(
    item, const MissingCodes* missing, interpret, dict known, int64_t* value
) except *:
    cdef Py_ssize_t size
    cdef const char* text
    cdef int overflow
    cdef double number
    cdef Status status
    if type(item) is str:
        if PyUnicode_IS_ASCII(item):
            text = PyUnicode_AsUTF8AndSize(item, &size)
            status = read_digits(<const uint8_t*>text, size, missing, value)
            if status != INVALID:
                return status
        if item not in known:
            known[item] = interpret(item)
        item = known[item]
    elif type(item) is float:
        number = item
        if isnan(number) or is_listed(missing, number):
            return MISSING
        value[0] = <int64_t>number if -EXACT <= number <= EXACT else 0
        return VALID if value[0] == number else INVALID
    elif isinstance(item, INTEGERS):
        item = int(item)
    elif item is not None and not PyLong_CheckExact(item):
        item = interpret(item)
    if not PyLong_CheckExact(item):
        return MISSING if item is None else INVALID
    value[0] = PyLong_AsLongLongAndOverflow(item, &overflow)
    if overflow:
        return INVALID
    return MISSING if is_listed(missing, value[0]) else VALID


def read_objects(list items not None, const double[::1] codes not None, interpret):
    """Python objects as (whole numbers, which are missing). The rest become negative.

    `interpret` says what any but the plainest object means: an int, None, or something else.
    """
    cdef Py_ssize_t i = 0, n = len(items)
    numbers, mask = np.zeros(n, np.int64), np.zeros(n, np.uint8)
    cdef int64_t[::1] values = numbers
    cdef uint8_t[::1] absent = mask
    cdef MissingCodes missing
    cdef int64_t value = 0, invalid = -1
    cdef Status status
    cdef dict known = {}
    missing.count = codes.shape[0]
    missing.codes = &codes[0] if missing.count else NULL
    while is_listed(&missing, invalid):
        invalid -= 1
    for item in items:
        if i == n:
            break
        status = read_object(item, &missing, interpret, known, &value)
        values[i] = value if status == VALID else invalid
        absent[i] = status == MISSING
        i += 1
        if i % 65536 == 0:
            PyErr_CheckSignals()
    return numbers, mask
