"""Gives a byte to each distinct cell of a column that has few, such as a column of countries.

Cells are the same if their bytes are, so one label may get two bytes, but no two labels get one.
A masked cell gets GAP.
"""

from cpython.buffer cimport PyBUF_RECORDS_RO, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memchr, memcmp, memcpy, memset

from qolfast._kernels.cells cimport ARROW32, ARROW64, Column, arrow_text
from qolfast._kernels.headers cimport (
    BLOCK,
    GAP,
    QF_INT8,
    QF_INT16,
    QF_INT32,
    QF_INT64,
    qf_hide,
    qf_int64,
    qf_integer,
)
from qolfast._kernels.source cimport Source

import numpy as np


cdef enum:
    SLOT_BITS = 13
    SMALL = 4096  # integers below this are also looked up directly
    HEAD = 16  # the bytes of a cell that are compared as two words

# From HEAD - n on, a mask that keeps n bytes.
cdef char KEEP[2 * HEAD]
memset(KEEP, 255, HEAD)
cdef uint64_t SPREAD = 0x9E3779B97F4A7C15ULL  # 2^64 over the golden ratio


cdef struct Label:
    uint64_t low, high
    Py_ssize_t size
    const uint8_t* text


cdef struct Known:
    int count
    Label labels[GAP + 1]  # the last matches nothing
    uint8_t slots[1 << SLOT_BITS]
    uint8_t small[SMALL]


def first_rows(const uint8_t[::1] places not None):
    """The first row that has each byte, in the order of the rows."""
    cdef uint8_t seen[256]
    cdef Py_ssize_t first[256]
    cdef Py_ssize_t start = 0, stop, i, count = 0
    cdef const uint8_t* cells = &places[0] if places.shape[0] else NULL
    cdef uint8_t low, high, turned
    memset(seen, 0, sizeof(seen))
    with nogil:
        while start < places.shape[0]:
            stop, low, high = min(start + 4 * BLOCK, places.shape[0]), 255, 0
            for i in range(start, stop):
                turned = cells[i] + 1  # so that GAP is next to 0
                low, high = min(low, turned), max(high, turned)
            while low < high and seen[low]:
                low += 1
            for i in range(start, start if seen[low] else stop):
                turned = cells[i] + 1
                if not seen[turned]:
                    seen[turned], first[count] = 1, i
                    count += 1
            start = stop
    return [first[i] for i in range(count)]


def addresses(items):
    """Where each object is, which tells apart those that are not one and the same."""
    cdef Py_buffer view  # a typed view of objects would refuse a read-only array
    cdef Py_ssize_t i
    if items.dtype != object or items.ndim != 1:
        raise ValueError("expected a column of objects")
    found = np.empty(len(items), np.uintp)
    cdef size_t[::1] out = found
    PyObject_GetBuffer(items, &view, PyBUF_RECORDS_RO)
    for i in range(min(view.shape[0], out.shape[0])):
        memcpy(&out[i], <const char*>view.buf + i * view.strides[0], sizeof(size_t))
    PyBuffer_Release(&view)
    return found


cdef inline bint shorten_as(
    const char* cells, int n, int size, int kind, const uint8_t* small, uint8_t* out
) noexcept nogil:
    cdef uint64_t cell, every = 0
    cdef Py_ssize_t i
    if small == NULL:
        for i in range(n):
            cell = qf_integer(cells + i * size, kind)
            every |= cell
            out[i] = cell
        return every < 128
    for i in range(n):
        cell = qf_integer(cells + i * size, kind)
        every |= cell
        out[i] = small[cell % SMALL]
    return every < SMALL and memchr(out, GAP, n) == NULL


cdef bint shorten(
    const Column* column, Py_ssize_t start, int n, const uint8_t* small, uint8_t* out
) noexcept nogil:
    """Integers as their bytes in `small`, or without it as themselves. False if one has none."""
    cdef const char* cells = column.cells + start * column.stride
    cdef bint fits
    if column.kind > QF_INT64 or column.stride != column.itemsize:
        return False
    if column.kind == QF_INT8:
        fits = shorten_as(cells, n, 1, QF_INT8, small, out)
    elif column.kind == QF_INT16:
        fits = shorten_as(cells, n, 2, QF_INT16, small, out)
    elif column.kind == QF_INT32:
        fits = shorten_as(cells, n, 4, QF_INT32, small, out)
    else:
        fits = shorten_as(cells, n, 8, QF_INT64, small, out)
    qf_hide(&column.mask, start, n, out)
    return fits


cdef inline uint8_t find(Known* known, Label cell, int kind) noexcept nogil:
    """The cell's byte, a new one if need be, or GAP if none is left."""
    cdef size_t slot = (cell.low + cell.high * SPREAD) * SPREAD >> (64 - SLOT_BITS)
    cdef uint8_t place
    cdef const Label* label
    while True:
        place = known.slots[slot]
        label = known.labels + place
        if not (label.low ^ cell.low) | (label.high ^ cell.high) | (label.size ^ cell.size):
            if cell.size <= HEAD or memcmp(label.text, cell.text, cell.size) == 0:
                return place
        if place == GAP:
            break
        slot = (slot + 1) % (1 << SLOT_BITS)
    if known.count == GAP:
        return GAP
    known.labels[known.count], known.slots[slot] = cell, known.count
    cdef int64_t value = qf_integer(<const char*>cell.text, kind) if kind <= QF_INT64 else -1
    if <uint64_t>value < SMALL:
        known.small[value] = known.count
    known.count += 1
    return known.count - 1


cdef inline bint number_as(
    Known* known, Column column, Py_ssize_t start, int n, Py_ssize_t size, int kind, uint8_t* out
) noexcept nogil:
    """Cells of `size` bytes, or Arrow's text of this `kind`."""
    cdef Label cell
    cdef char head[HEAD]
    cdef const char* words
    cdef Py_ssize_t i, kept
    cdef int own_kind = column.kind
    column.kind = kind  # a constant, for arrow_text
    for i in range(n):
        if out[i] == GAP:
            continue
        cell.size, cell.text = size, <const uint8_t*>column.cells + (start + i) * column.stride
        if kind:
            cell.text = arrow_text(&column, start + i, start + i + 1, &cell.size)
            if cell.text == NULL:
                return False
        words, kept = <const char*>cell.text, min(cell.size, <Py_ssize_t>HEAD)
        if not kind or column.text + column.text_size - cell.text < HEAD:
            memset(head, 0, HEAD)
            words = <const char*>memcpy(head, words, kept)
        cell.low, cell.high = qf_int64(words), qf_int64(words + 8)
        if kind:
            cell.low &= qf_int64(KEEP + HEAD - kept)
            cell.high &= qf_int64(KEEP + HEAD - kept + 8)
        out[i] = find(known, cell, own_kind)
        if out[i] == GAP:
            return False
    return True


cdef bint number(
    Known* known, const Column* column, Py_ssize_t start, int n, uint8_t* out
) noexcept nogil:
    """Each usual width is spelled out so that its loop is compiled on its own."""
    if shorten(column, start, n, known.small, out):
        return True
    memset(out, 0, n)
    qf_hide(&column.mask, start, n, out)
    if column.kind == ARROW32:
        return number_as(known, column[0], start, n, 0, ARROW32, out)
    if column.kind == ARROW64:
        return number_as(known, column[0], start, n, 0, ARROW64, out)
    if column.itemsize == 2:
        return number_as(known, column[0], start, n, 2, 0, out)
    if column.itemsize == 4:
        return number_as(known, column[0], start, n, 4, 0, out)
    if column.itemsize == 8:
        return number_as(known, column[0], start, n, 8, 0, out)
    if column.itemsize == 16:
        return number_as(known, column[0], start, n, 16, 0, out)
    return number_as(known, column[0], start, n, column.itemsize, 0, out)


cdef bint fill(list sources, Known* known, uint8_t* out):
    cdef Source source
    cdef Py_ssize_t start
    cdef bint fits = True
    cdef int n
    for source in sources:
        start = 0
        with nogil:
            while fits and start < source.size:
                n = min(BLOCK, source.size - start)
                if known == NULL:
                    fits = shorten(source.columns, start, n, NULL, out)
                else:
                    fits = number(known, source.columns, start, n, out)
                start += n
                out += n
    return fits


def places_of(pieces):
    """A byte for each cell of a column in pieces; None if there are more than 255 distinct."""
    cdef Known known
    sources = [Source((2,), [piece], np.empty(0)) for piece in pieces]
    places = np.empty(sum([source.size for source in sources]), np.uint8)
    cdef uint8_t[::1] out = places
    memset(&known, GAP, sizeof(known))
    known.count = 0
    if not len(places) or fill(sources, NULL, &out[0]) or fill(sources, &known, &out[0]):
        return places
    return None
