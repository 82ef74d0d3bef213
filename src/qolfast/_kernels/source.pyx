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
    AHEAD,
    GAP,
    LONG_BLOCK,
    QF_CODES,
    QF_COLUMNS,
    QF_FLOAT32,
    QF_FLOAT64,
    QF_INT8,
    QF_INT16,
    QF_INT32,
    QF_INT64,
    QF_ROWS,
    Gaps,
    qf_byte,
    qf_digits,
    qf_hide,
    qf_int32,
    qf_int64,
    qf_narrow,
    qf_narrowed_gaps,
    qf_no_gaps,
    qf_prefetch,
    qf_set_gaps,
    qf_start_view,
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
    const char* cells, Py_ssize_t stride, Py_ssize_t n, uint8_t* out, int kind, const Gaps* gaps
) noexcept nogil:
    cdef Py_ssize_t i
    cdef Gaps few  # a copy, which no store can change, with a count that the compiler knows
    if gaps.count > 1:
        for i in range(n):
            out[i] = qf_byte(cells + i * stride, kind, gaps)
    elif gaps.count:
        few = gaps[0]
        few.count = 1
        for i in range(n):
            out[i] = qf_byte(cells + i * stride, kind, &few)
    else:
        for i in range(n):
            out[i] = qf_byte(cells + i * stride, kind, &qf_no_gaps)


cdef void narrow(
    const char* cells,
    Py_ssize_t stride,
    bint dense,
    Py_ssize_t n,
    uint8_t* out,
    int kind,
    const Gaps* gaps,
) noexcept nogil:
    """Numbers to bytes. Each kind is spelled out so that its loop is compiled on its own."""
    cdef Py_ssize_t done = n & ~31 if dense and vectorised() else 0
    if done:
        qf_narrow(cells, done, out, kind, gaps)
    if done == n:
        return
    cells += done * stride
    if kind == QF_INT8:
        narrow_as(cells, stride, n - done, out + done, QF_INT8, gaps)
    elif kind == QF_INT32:
        narrow_as(cells, stride, n - done, out + done, QF_INT32, gaps)
    elif kind == QF_INT64:
        narrow_as(cells, stride, n - done, out + done, QF_INT64, gaps)
    elif kind == QF_FLOAT64:
        narrow_as(cells, stride, n - done, out + done, QF_FLOAT64, gaps)
    else:
        narrow_as(cells, stride, n - done, out + done, kind, gaps)


cdef void narrow_column(const Column* column, Py_ssize_t start, int n, uint8_t* out) noexcept nogil:
    if column.kind >= BYTES:
        load_text(column, start, n, 1, out)
        return
    narrow(
        column.cells + start * column.stride, column.stride, column.stride == column.itemsize, n,
        out, column.kind, &column.gaps,
    )
    qf_hide(&column.mask, start, n, out)


cdef void load_digits(
    const Column* column, Py_ssize_t start, int n, int d, uint8_t* out
) noexcept nogil:
    """Numeric codes to a column of BLOCK bytes for each digit."""
    cdef uint8_t whole[BLOCK]
    cdef int i, j
    qf_digits(
        column.cells + start * column.stride, column.stride, column.kind, n, d, out, vectorised()
    )
    if column.gaps.count or column.kind >= QF_FLOAT32 or is_masking(column):
        narrow_column(column, start, n, whole)
        for j in range(d):
            for i in range(n):
                out[j * BLOCK + i] |= -(whole[i] == GAP)


cdef inline bint is_masking(const Column* column) noexcept nogil:
    return column.mask.bytes != NULL or column.mask.bits != NULL


cdef bint evenly_spaced(const Column* column, Py_ssize_t start, int n, int width) noexcept nogil:
    """Whether each of these Arrow strings is `width` bytes long."""
    cdef const char* p = column.cells + start * column.stride
    cdef uint64_t differ = 0
    cdef Py_ssize_t i, first
    for first in range(0, n, 64):
        qf_prefetch(p + first * column.stride, 64 * column.stride, AHEAD)
        if column.kind == ARROW32:
            for i in range(4 * first, 4 * min(first + 64, n), 4):
                differ |= (<uint32_t>qf_int32(p + i + 4) - <uint32_t>qf_int32(p + i)) ^ width
        else:
            for i in range(8 * first, 8 * min(first + 64, n), 8):
                differ |= (<uint64_t>qf_int64(p + i + 8) - <uint64_t>qf_int64(p + i)) ^ width
    return differ == 0


cdef void load_text(
    const Column* column, Py_ssize_t start, int n, int width, uint8_t* out
) noexcept nogil:
    """Text of exactly `width` characters to rows of digits; other text to junk."""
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
        narrow(cells, letter, True, n * width, out, kind, &qf_no_gaps)
    else:
        memset(out, 0, n * width)
        for i in range(n if column.itemsize >= width * letter else 0):
            padding = 0
            for k in range(width * letter, column.itemsize):
                padding |= cells[i * column.stride + k]
            if not padding:
                narrow(
                    cells + i * column.stride, letter, False, width, out + i * width, kind,
                    &qf_no_gaps,
                )
    for i in range(n * width):
        out[i] = min(<uint8_t>(out[i] - c"0"), <uint8_t>10)
    if width == 1:
        qf_hide(&column.mask, start, n, out)
    elif is_masking(column):
        for i in range(n):
            if is_masked(column, start + i):
                memset(out + i * width, GAP, width)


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
        cdef Column* column
        if not 1 <= d <= MAX_COLUMNS:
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
            if self.codes and d > 18:
                raise ValueError("a code has at most 18 digits")
            for j, (values, mask, bitmap, bit_offset, text) in enumerate(data):
                self._add(j, values, mask, bitmap, bit_offset, text)
        else:
            self._add(-1, data, None, None, 0, None)
        self.missing.count = missing.shape[0]
        if self.missing.count:
            self.missing.codes = &missing[0]
        self.dense = not self.codes or (
            d == 5 and max(levels) <= 5 and self.columns[0].itemsize >= 4
        )
        for j in range(1 if self.codes else d):
            column = self.columns + j
            self.dense &= column.kind < BYTES and column.stride == column.itemsize
            self.masked |= is_masking(column)
            if column.kind < BYTES:
                qf_set_gaps(
                    &column.gaps, column.kind, column.unsigned_, self.missing.codes,
                    self.missing.count,
                )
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
        column.gaps = qf_no_gaps
        column.mask.bytes = self._borrow_bytes(mask, size)
        column.mask.bits = self._borrow_bytes(bitmap, (bit_offset + size + 7) // 8)
        column.mask.first_bit = bit_offset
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
        """Shows up to `size` rows from `start` in `block`, and marks any that must be reread.

        Unless `as_bytes` is asked for, the view may be of the caller's own cells and masks.
        """
        cdef int i
        block.start = start
        block.size = size = min(size, LONG_BLOCK)
        if not as_bytes and (
            # Rows of bytes are read 16 bytes past their end.
            self.columns[0].itemsize > 1 or (self.size - start - size) * self.dimensions >= 16
            if self.packed
            else self.dense
        ):
            self._show(block)
        else:
            block.size = size = min(size, BLOCK)
            self._narrow(block)
        block.any_suspect = False
        memset(block.suspect, 0, (size + 31) // 32 * 4)
        for i in range(size * self.level_is_missing):
            mark(block, i)

    cdef void _show(self, Block* block) noexcept nogil:
        cdef const Column* column
        cdef View* view = &block.view
        cdef int j
        qf_start_view(view, QF_ROWS if self.packed else QF_CODES if self.codes else QF_COLUMNS, 0)
        view.masked = self.masked
        for j in range(1 if self.packed or self.codes else self.dimensions):
            column = self.columns + j
            view.cells[j] = column.cells + block.start * column.stride
            view.kinds[j] = column.kind
            view.gaps[j] = &column.gaps
            view.masks[j] = column.mask
            view.masks[j].first_bit += block.start
            if column.mask.bytes != NULL:
                view.masks[j].bytes += block.start

    cdef void _narrow(self, Block* block) noexcept nogil:
        cdef const Column* first = self.columns
        cdef int j, d = self.dimensions, size = block.size
        cdef bint by_row = self.packed or (self.codes and first.kind >= BYTES)
        if self.packed:
            narrow(
                first.cells + block.start * first.stride, first.itemsize, True, size * d,
                block.space, first.kind, &first.gaps,
            )
        elif by_row:
            load_text(first, block.start, size, d, block.space)
        elif self.codes:
            load_digits(first, block.start, size, d, block.space)
        else:
            for j in range(d):
                narrow_column(self.columns + j, block.start, size, block.space + j * BLOCK)
        qf_start_view(&block.view, QF_ROWS if by_row else QF_COLUMNS, 0)
        block.step = d if by_row else 1
        for j in range(d):
            block.view.cells[j] = <const char*>block.space + (j if by_row else j * BLOCK)
            block.view.kinds[j] = QF_INT8
            block.view.gaps[j] = &qf_narrowed_gaps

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
        cdef uint8_t found[MAX_COLUMNS]
        if not 0 <= row < self.size:
            raise IndexError(row)
        self.read_row(row, self.levels, found)
        for j in range(self.dimensions):
            if found[j] >= BAD_ZERO:
                return j
        return 0

    def has_complete_row(self, Py_ssize_t start, Py_ssize_t stop):
        """Whether any of these rows is a state."""
        cdef uint8_t found[MAX_COLUMNS]
        cdef Block block
        cdef int i, j, size = 1
        if not 0 <= start <= stop <= self.size:
            raise IndexError(start)
        with nogil:
            while start < stop:
                self.load(start, min(size, stop - start), True, &block)
                for i in range(block.size):
                    j = 0
                    while j < self.dimensions and byte_at(&block, i, j) != GAP:
                        j += 1
                    if j == self.dimensions:
                        if self.read_row(start + i, self.levels, found) == VALID:
                            with gil:
                                return True
                start += block.size
                size = min(32 * size, BLOCK)
        return False
