"""Gives a byte to each distinct cell of a column that has few, such as a column of countries.

Cells are the same if their bytes are, so one label may get two bytes, but no two labels get one.
A masked cell gets GAP.
"""

from cpython.buffer cimport PyBUF_RECORDS_RO, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memcmp, memcpy, memset

from qolfast._kernels.cells cimport ARROW32, ARROW64, Column, arrow_text, is_masked
from qolfast._kernels.headers cimport (
    AHEAD,
    BLOCK,
    GAP,
    QF_INT8,
    QF_INT16,
    QF_INT32,
    QF_INT64,
    qf_hide,
    qf_int64,
    qf_integer,
    qf_pick,
    qf_prefetch,
)
from qolfast._kernels.source cimport Source, evenly_spaced
from qolfast._kernels.tables cimport vectorised

import numpy as np


cdef enum:
    SLOT_BITS = 13
    FEW_BYTES = 64  # in all labels together, up to which comparing with each beats hashing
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
    Label labels[GAP + 1]  # the last, of size -1, matches no text
    uint8_t slots[1 << SLOT_BITS]
    Py_ssize_t longest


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
    const char* cells, int n, int size, int kind, uint8_t* out
) noexcept nogil:
    cdef uint64_t cell, every = 0
    cdef Py_ssize_t i, first
    for first in range(0, n, 64):
        qf_prefetch(cells + first * size, 64 * size, AHEAD)
        for i in range(first, min(first + 64, n)):
            cell = qf_integer(cells + i * size, kind)
            every |= cell
            out[i] = cell
    return every < 128


cdef bint shorten(const Column* column, Py_ssize_t start, int n, uint8_t* out) noexcept nogil:
    """Integers as themselves. False unless all are from 0 to 127."""
    cdef const char* cells = column.cells + start * column.stride
    cdef bint fits
    if column.kind > QF_INT64 or column.stride != column.itemsize:
        return False
    if column.kind == QF_INT8:
        fits = shorten_as(cells, n, 1, QF_INT8, out)
    elif column.kind == QF_INT16:
        fits = shorten_as(cells, n, 2, QF_INT16, out)
    elif column.kind == QF_INT32:
        fits = shorten_as(cells, n, 4, QF_INT32, out)
    else:
        fits = shorten_as(cells, n, 8, QF_INT64, out)
    qf_hide(&column.mask, start, n, out)
    return fits


cdef inline size_t slot_of(uint64_t low, uint64_t high) noexcept nogil:
    return (low + 3 * high) * SPREAD >> (64 - SLOT_BITS)


cdef uint8_t find(Known* known, const Column* column, Py_ssize_t row) noexcept nogil:
    """The cell's byte, a new one if need be, or GAP if none is left or it cannot be read."""
    cdef Label cell = Label(0, 0, column.itemsize, <uint8_t*>column.cells + row * column.stride)
    cdef char head[HEAD]
    cdef const Label* label
    if column.kind >= ARROW32:
        cell.text = arrow_text(column, row, row + 1, &cell.size)
        if cell.text == NULL:
            return GAP
    memset(head, 0, HEAD)
    memcpy(head, cell.text, min(cell.size, <Py_ssize_t>HEAD))
    cell.low, cell.high = qf_int64(head), qf_int64(head + 8)
    cdef size_t slot = slot_of(cell.low, cell.high)
    while known.slots[slot] != GAP:
        label = known.labels + known.slots[slot]
        if not (label.low ^ cell.low) | (label.high ^ cell.high) | (label.size ^ cell.size):
            if cell.size <= HEAD or memcmp(label.text, cell.text, cell.size) == 0:
                return known.slots[slot]
        slot = (slot + 1) % (1 << SLOT_BITS)
    if known.count == GAP:
        return GAP
    known.labels[known.count], known.slots[slot] = cell, known.count
    known.count += 1
    known.longest = max(known.longest, cell.size)
    return known.count - 1


cdef inline Py_ssize_t match_cells(
    const Known* known, const char* cells, Py_ssize_t n, int size, uint8_t* out
) noexcept nogil:
    """The bytes of dense cells, for as long as each is in its own slot; returns how many."""
    cdef uint64_t words[2]
    cdef Py_ssize_t i = 0
    cdef size_t place
    cdef int k
    while i + 8 <= n:
        qf_prefetch(cells + i * size, 8 * size, AHEAD)
        for k in range(8):
            words[0] = words[1] = 0
            memcpy(words, cells + (i + k) * size, size)
            place = known.slots[slot_of(words[0], words[1])]
            if place == GAP or known.labels[place].low != words[0]:
                return i + k
            if size > 8 and known.labels[place].high != words[1]:
                return i + k
            out[i + k] = place
        i += 8
    return i


cdef inline Py_ssize_t match_text(
    const Known* known, Column column, Py_ssize_t start, Py_ssize_t n, int kind, int most,
    uint8_t* out,
) noexcept nogil:
    """The same for Arrow's text of up to `most` bytes, 8 or HEAD, with offsets of this `kind`."""
    cdef Py_ssize_t i = 0, width = 4 if kind == QF_INT32 else 8
    cdef const char* offsets = column.cells + start * width
    cdef uint64_t low, high = 0, size, begin = qf_integer(offsets, kind)
    cdef const Label* label
    cdef size_t place
    cdef int k
    while i + 8 <= n and column.text_size >= 9 * HEAD:
        if begin > <uint64_t>column.text_size - 9 * HEAD:
            break
        qf_prefetch(offsets + i * width, 1, AHEAD)
        qf_prefetch(column.text + begin, 1, AHEAD)
        for k in range(8):
            size = <uint64_t>qf_integer(offsets + (i + k + 1) * width, kind) - begin
            if size > <uint64_t>most:
                return i + k
            low = qf_int64(column.text + begin) & qf_int64(KEEP + HEAD - size)
            if most > 8:
                high = qf_int64(column.text + begin + 8) & qf_int64(KEEP + HEAD + 8 - size)
            place = known.slots[slot_of(low, high)]
            label = known.labels + place
            if label.low != low or <uint64_t>label.size != size or most > 8 and label.high != high:
                return i + k
            out[i + k] = place
            begin += size
        i += 8
    return i


cdef Py_ssize_t match(
    const Known* known, const Column* column, Py_ssize_t start, Py_ssize_t n, uint8_t* out
) noexcept nogil:
    """Each usual width is spelled out so that its loop is compiled on its own."""
    cdef const char* cells = column.cells + start * column.stride
    if column.kind == ARROW32 and known.longest <= 8:
        return match_text(known, column[0], start, n, QF_INT32, 8, out)
    if column.kind == ARROW32:
        return match_text(known, column[0], start, n, QF_INT32, HEAD, out)
    if column.kind == ARROW64 and known.longest <= 8:
        return match_text(known, column[0], start, n, QF_INT64, 8, out)
    if column.kind == ARROW64:
        return match_text(known, column[0], start, n, QF_INT64, HEAD, out)
    if column.stride != column.itemsize or column.itemsize > HEAD:
        return 0
    if column.itemsize == 2:
        return match_cells(known, cells, n, 2, out)
    if column.itemsize == 4:
        return match_cells(known, cells, n, 4, out)
    if column.itemsize == 8:
        return match_cells(known, cells, n, 8, out)
    if column.itemsize == HEAD:
        return match_cells(known, cells, n, HEAD, out)
    return match_cells(known, cells, n, column.itemsize, out)


cdef bint pick(
    const Known* known, const Column* column, Py_ssize_t start, int n, uint8_t* out
) noexcept nogil:
    """Compares a whole block with each of a few labels of one width. False if that will not do."""
    cdef uint64_t keys[FEW_BYTES]
    cdef const char* cells = column.cells + start * column.stride
    cdef Py_ssize_t size = known.longest, length = 0
    cdef int k, copy
    if not (vectorised() and n % 32 == 0 and size in (2, 4, 8) and known.count * size <= FEW_BYTES):
        return False
    for k in range(known.count):
        if known.labels[k].size != size:
            return False
        for copy in range(8 // size):
            memcpy(<char*>&keys[k] + copy * size, &known.labels[k].low, size)
    if column.kind >= ARROW32:
        cells = <const char*>arrow_text(column, start, start + n, &length)
        if cells == NULL or length != n * size or not evenly_spaced(column, start, n, size):
            return False
    elif column.stride != size:
        return False
    return qf_pick(cells, n, size, keys, known.count, out)


cdef bint number(
    Known* known, const Column* column, Py_ssize_t start, int n, uint8_t* out
) noexcept nogil:
    cdef Py_ssize_t i = n
    if not pick(known, column, start, n, out):
        i = match(known, column, start, n, out)
    while i < n:
        if not is_masked(column, start + i):
            out[i] = find(known, column, start + i)
            if out[i] == GAP:
                return False
        i += 1
        i += match(known, column, start + i, n - i, out + i)
    qf_hide(&column.mask, start, n, out)
    return True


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
                    fits = shorten(source.columns, start, n, out)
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
    known.count = known.longest = 0
    if not len(places) or fill(sources, NULL, &out[0]) or fill(sources, &known, &out[0]):
        return places
    return None
