"""Reads states from the caller's memory, in place, a block of rows at a time."""

cimport cython
from cpython.buffer cimport PyBUF_RECORDS_RO, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from qolfast._kernels.cells cimport (
    ARROW32,
    ARROW64,
    BYTES,
    INVALID,
    MISSING,
    UCS4,
    VALID,
    arrow_text,
    is_listed,
    is_masked,
    read_cell,
)
from qolfast._kernels.headers cimport (
    QF_CODES,
    QF_COLUMNS,
    QF_FLOAT32,
    QF_FLOAT64,
    QF_INT8,
    QF_INT16,
    QF_INT32,
    QF_INT64,
    QF_ROWS,
    qf_digits,
    qf_int32,
    qf_int64,
    qf_integer,
    qf_narrow,
)
from qolfast._kernels.tables cimport vectorised

cdef dict KINDS = {
    ("i", 1): QF_INT8, ("i", 2): QF_INT16, ("i", 4): QF_INT32, ("i", 8): QF_INT64,
    ("u", 1): QF_INT8, ("u", 2): QF_INT16, ("u", 4): QF_INT32, ("u", 8): QF_INT64,
    ("f", 4): QF_FLOAT32, ("f", 8): QF_FLOAT64,
}


cdef int kind_of(dtype) except -2:
    if not dtype.isnative:
        return -1
    letter = dtype.kind
    if letter == "S" or letter == "U":
        return BYTES if letter == "S" else UCS4
    return KINDS.get((letter, dtype.itemsize), -1)


def is_readable(array):
    """Whether a Source can read this array's cells in place."""
    cdef int kind = kind_of(array.dtype)
    return kind >= 0 and (kind != UCS4 or array.flags.aligned)


cdef inline void narrow_as(
    const char* cells, Py_ssize_t stride, Py_ssize_t n, uint8_t* out, int kind
) noexcept nogil:
    cdef Py_ssize_t i
    cdef uint64_t value
    for i in range(n):
        value = qf_integer(cells + i * stride, kind)
        out[i] = value if value < 256 else 0


cdef void narrow(
    const char* cells, Py_ssize_t stride, bint dense, Py_ssize_t n, uint8_t* out, int kind
) noexcept nogil:
    """Numbers to bytes. Each kind is spelled out so that its loop is compiled on its own."""
    cdef Py_ssize_t done = n & ~31 if dense and vectorised() else 0
    if done:
        qf_narrow(cells, done, out, kind)
    if done == n:
        return
    cells += done * stride
    if kind == QF_INT8:
        narrow_as(cells, stride, n - done, out + done, QF_INT8)
    elif kind == QF_INT32:
        narrow_as(cells, stride, n - done, out + done, QF_INT32)
    elif kind == QF_INT64:
        narrow_as(cells, stride, n - done, out + done, QF_INT64)
    elif kind == QF_FLOAT64:
        narrow_as(cells, stride, n - done, out + done, QF_FLOAT64)
    else:
        narrow_as(cells, stride, n - done, out + done, kind)


cdef bint evenly_spaced(const Column* column, Py_ssize_t start, int n, int width) noexcept nogil:
    """Whether each of these Arrow strings is `width` bytes long."""
    cdef const char* p = column.cells + start * column.stride
    cdef uint64_t differ = 0
    cdef int i
    if column.kind == ARROW32:
        for i in range(n):
            differ |= (<uint32_t>qf_int32(p + 4 * i + 4) - <uint32_t>qf_int32(p + 4 * i)) ^ width
    else:
        for i in range(n):
            differ |= (<uint64_t>qf_int64(p + 8 * i + 8) - <uint64_t>qf_int64(p + 8 * i)) ^ width
    return differ == 0


cdef void load_text(
    const Column* column, Py_ssize_t start, int n, int width, uint8_t* out
) noexcept nogil:
    """Text of exactly `width` characters to rows of digits; other text to zeros."""
    cdef const char* cells = column.cells + start * column.stride
    cdef const uint8_t* text = NULL
    cdef Py_ssize_t size = 0, k, letter = 4 if column.kind == UCS4 else 1
    cdef int i, kind = QF_INT32 if column.kind == UCS4 else QF_INT8
    cdef char padding
    if column.kind >= ARROW32:
        if evenly_spaced(column, start, n, width):
            text = arrow_text(column, start, start + n, &size)
        if text != NULL and size == n * width:
            memcpy(out, text, size)
        else:
            memset(out, 0, n * width)
            for i in range(n):
                text = arrow_text(column, start + i, start + i + 1, &size)
                if text != NULL and size == width:
                    memcpy(out + i * width, text, width)
    elif column.stride == column.itemsize == width * letter:
        narrow(cells, letter, True, n * width, out, kind)
    else:
        memset(out, 0, n * width)
        for i in range(n if column.itemsize >= width * letter else 0):
            padding = 0
            for k in range(width * letter, column.itemsize):
                padding |= cells[i * column.stride + k]
            if not padding:
                narrow(cells + i * column.stride, letter, False, width, out + i * width, kind)
    for i in range(n * width):
        out[i] -= c"0"


cdef void mark_masked(const Column* column, Block* block) noexcept nogil:
    """Whatever lies under a mask may look like a level."""
    cdef int i, k
    cdef Py_ssize_t row, bit
    for i in range(0, block.size, 8):
        row = block.start + i
        bit = column.bit_offset + row
        if (
            i + 8 <= block.size
            and (column.mask == NULL or qf_int64(column.mask + row) == 0)
            and (
                column.bitmap == NULL
                or column.bitmap[bit >> 3] & column.bitmap[(bit + 7) >> 3] == 255
            )
        ):
            continue
        for k in range(min(8, block.size - i)):
            if is_masked(column, row + k):
                mark(block, i + k)


@cython.final
@cython.auto_pickle(False)
cdef class Source:
    """States of an instrument with these `levels`, as a matrix or a list of columns.

    A column is (values, mask, bitmap, bit offset, text), the last four for masked and Arrow
    data. A single column holds state codes. `missing` lists the numbers that mean no answer.
    """

    def __cinit__(self, tuple levels, data, const double[::1] missing not None):
        cdef int i, j, d = len(levels)
        cdef double code
        if not 1 <= d <= MAX_DIMENSIONS:
            raise ValueError(f"cannot read {d} dimensions")
        self.dimensions = d
        self.owners = [missing]
        self.size = -1
        for j in range(d):
            self.levels[j] = levels[j]
            if not 2 <= self.levels[j] <= 9:
                raise ValueError("a dimension has 2 to 9 levels")
        if type(data) is list:
            if len(data) != d and len(data) != 1:
                raise ValueError(f"expected 1 or {d} columns")
            self.codes = len(data) < d
            for j, (values, mask, bitmap, bit_offset, text) in enumerate(data):
                self._add(j, values, mask, bitmap, bit_offset, text)
        else:
            self._add(-1, data, None, None, 0, None)
        if self.codes:
            self.alike = d == 5 and max(levels) <= 5 and self.columns[0].itemsize >= 4
        else:
            self.alike = self.columns[0].itemsize != 2
        for j in range(1 if self.codes else d):
            self.alike &= self.columns[j].kind < BYTES and (
                self.columns[j].stride == self.columns[j].itemsize == self.columns[0].itemsize
            )
        self.missing.count = missing.shape[0]
        if self.missing.count:
            self.missing.codes = &missing[0]
        for i in range(self.missing.count):
            code = missing[i]
            self.level_is_missing |= 1 <= code <= max(levels) or (
                self.codes
                and 10.0 ** (d - 1) <= code < 10.0**d
                and all([1 <= int(c) <= top for c, top in zip(str(int(code)), levels)])
            )

    cdef const char* _borrow(self, array, Py_buffer* view) except? NULL:
        # The memoryview keeps the buffer exported, and so in place, while this object lives.
        owner = memoryview(array)
        self.owners.append(owner)
        PyObject_GetBuffer(owner, view, PyBUF_RECORDS_RO)
        PyBuffer_Release(view)
        return <const char*>view.buf

    cdef const uint8_t* _borrow_bytes(self, array, Py_ssize_t least) except? NULL:
        if array is None:
            return NULL
        cdef const uint8_t[::1] view = array
        if view.shape[0] < least:
            raise ValueError("a buffer is shorter than its column")
        self.owners.append(view)
        return &view[0] if view.shape[0] else <const uint8_t*>b""

    cdef void _add(self, int j, values, mask, bitmap, Py_ssize_t bit_offset, text):
        """Describes column `j`, or with -1 every column of a matrix."""
        cdef Py_buffer view
        cdef Column column
        cdef Py_ssize_t size
        column.cells = self._borrow(values, &view)
        if not is_readable(values) or view.ndim != 1 + (j < 0) or bit_offset < 0:
            raise ValueError("cannot read this array in place")
        column.kind = kind_of(values.dtype)
        column.unsigned_ = values.dtype.kind == "u"
        column.stride = view.strides[0]
        column.itemsize = view.itemsize
        size = view.shape[0]
        if text is not None:
            if column.kind not in (QF_INT32, QF_INT64) or column.stride != view.itemsize:
                raise ValueError("text needs dense 32-bit or 64-bit offsets")
            column.kind = ARROW32 if column.kind == QF_INT32 else ARROW64
            size -= 1
        if size < 0 or self.size not in (-1, size):
            raise ValueError("the columns differ in length")
        self.size = size
        column.mask = self._borrow_bytes(mask, size)
        column.bitmap = self._borrow_bytes(bitmap, (bit_offset + size + 7) // 8)
        column.bit_offset = bit_offset
        column.text = self._borrow_bytes(text, 0)
        column.text_size = 0 if text is None else len(text)
        if j >= 0:
            self.columns[j] = column
            return
        if view.shape[1] != self.dimensions:
            raise ValueError(f"expected {self.dimensions} columns")
        for j in range(self.dimensions):
            self.columns[j] = column
            self.columns[j].cells += j * view.strides[1]
        self.packed = (
            column.kind < BYTES
            and view.strides[1] == view.itemsize
            and view.strides[0] == view.itemsize * self.dimensions
        )

    cdef void load(self, Py_ssize_t start, int size, bint as_bytes, Block* block) noexcept nogil:
        """Shows `size` rows from `start` in `block`, and marks those suspect whatever they hold."""
        cdef int i, j, d = self.dimensions
        cdef const Column* column = self.columns
        cdef const char* cells = column.cells + start * column.stride
        cdef int kind = QF_INT8
        cdef uint8_t* space = block.space
        block.start = start
        block.size = size
        block.view.layout, block.step = QF_COLUMNS, 1
        if self.packed or (self.codes and column.kind >= BYTES):
            block.view.layout, block.step = QF_ROWS, d
            if self.packed and (
                (self.size - start - size) * d >= 16  # qf_index_rows reads that much further
                if column.kind == QF_INT8
                else not as_bytes
            ):
                kind = column.kind
            else:
                if column.kind >= BYTES:
                    load_text(column, start, size, d, space)
                else:
                    narrow(cells, column.itemsize, True, size * d, space, column.kind)
                cells = <const char*>space
            for j in range(d):
                block.view.cells[j] = cells + j
                block.view.kinds[j] = kind
        elif self.codes and self.alike and not as_bytes:
            block.view.layout = QF_CODES
            block.view.cells[0] = cells
            block.view.kinds[0] = column.kind
        elif self.codes:
            qf_digits(cells, column.stride, column.kind, size, d, space, vectorised())
            for j in range(d):
                block.view.cells[j] = <const char*>space + j * BLOCK
                block.view.kinds[j] = QF_INT8
        else:
            for j in range(d):
                column = self.columns + j
                cells = column.cells + start * column.stride
                if self.alike and (column.kind == QF_INT8 or not as_bytes):
                    block.view.cells[j] = cells
                    block.view.kinds[j] = column.kind
                    continue
                if column.kind >= BYTES:
                    load_text(column, start, size, 1, space)
                else:
                    narrow(
                        cells, column.stride, column.stride == column.itemsize, size, space,
                        column.kind,
                    )
                block.view.cells[j] = <const char*>space
                block.view.kinds[j] = QF_INT8
                space += BLOCK
        block.any_suspect = False
        memset(block.suspect, 0, sizeof(block.suspect))
        for i in range(size * self.level_is_missing):
            mark(block, i)
        for j in range(1 if self.codes else d):
            if self.columns[j].mask != NULL or self.columns[j].bitmap != NULL:
                mark_masked(self.columns + j, block)

    cdef Status read_row(self, Py_ssize_t row, const uint8_t* limits, uint8_t* out) noexcept nogil:
        """One row's levels, each at most its limit, into `out`.

        A missing cell gives 0, and an invalid one BAD_ZERO if it holds a 0 and else BAD_CELL.
        """
        cdef int j, d = self.dimensions
        cdef int64_t code = 0, value = 0
        cdef Status status, worst = VALID
        if self.codes:
            worst = read_cell(self.columns, row, &self.missing, &code)
            if worst != VALID or code < 0:
                memset(out, 0 if worst == MISSING else BAD_CELL, d)
                return MISSING if worst == MISSING else INVALID
        for j in reversed(range(d)):
            if self.codes:
                # The first digit takes all that is left: nothing if short, too much if long.
                value = code % 10 if j else code
                status = VALID
                if 0 < code and value <= 9 and is_listed(&self.missing, value):
                    status = MISSING
                code //= 10
            else:
                status = read_cell(self.columns + j, row, &self.missing, &value)
            out[j] = value if status == VALID else 0 if status == MISSING else BAD_CELL
            if status == VALID and not 1 <= value <= limits[j]:
                status, out[j] = INVALID, BAD_CELL if value else BAD_ZERO
            worst = max(worst, status)
        return worst

    def first_invalid_column(self, Py_ssize_t row):
        """The first dimension of `row` that holds neither a missing value nor a level."""
        cdef uint8_t found[MAX_DIMENSIONS]
        if not 0 <= row < self.size:
            raise IndexError(row)
        self.read_row(row, self.levels, found)
        for j in range(self.dimensions):
            if found[j] >= BAD_ZERO:
                return j
        return 0

    def has_complete_row(self, Py_ssize_t start, Py_ssize_t stop):
        """Whether any of these rows is a state."""
        cdef uint8_t found[MAX_DIMENSIONS]
        if not 0 <= start <= stop <= self.size:
            raise IndexError(start)
        with nogil:
            while start < stop and self.read_row(start, self.levels, found) != VALID:
                start += 1
        return start < stop
