from libc.stdint cimport int64_t, uint8_t, uint32_t

from qolfast._kernels.cells cimport Column, MissingCodes, Status
from qolfast._kernels.headers cimport BLOCK, BLOCK_WORDS, MAX_COLUMNS, View, qf_is_junk


cdef enum:
    # What read_row gives for an invalid cell. As int8 they are -2 and -1.
    BAD_ZERO = 254
    BAD_CELL = 255


# Up to LONG_BLOCK rows in place, or BLOCK narrowed to bytes. Unless its row is marked "suspect",
# a cell that is a level or a gap is truly that. Junk says nothing. read_row reads both with care.
cdef struct Block:
    Py_ssize_t start
    int size
    View view
    int step  # for a view of bytes, the distance between a column's cells
    bint any_suspect
    uint32_t suspect[BLOCK_WORDS]
    uint8_t space[BLOCK * MAX_COLUMNS + 32]


cdef class Source:
    cdef readonly Py_ssize_t size
    cdef int dimensions
    cdef bint codes  # one column of state codes, not a column a dimension
    cdef bint packed  # a dense row-major matrix
    cdef bint dense  # numeric columns that the vector steps read in place
    cdef bint masked
    cdef Column columns[MAX_COLUMNS]
    cdef MissingCodes missing
    cdef readonly bint level_is_missing  # a missing code could pass for a level or a state
    cdef uint8_t levels[MAX_COLUMNS]
    cdef list owners

    cdef const char* _borrow(self, array, Py_buffer* view) except? NULL
    cdef const uint8_t* _borrow_bytes(self, array, Py_ssize_t least) except? NULL
    cdef void _add(self, int j, values, mask, bitmap, Py_ssize_t bit_offset, text)
    cdef void load(self, Py_ssize_t start, int size, bint as_bytes, Block* block) noexcept nogil
    cdef void _show(self, Block* block) noexcept nogil
    cdef void _narrow(self, Block* block) noexcept nogil
    cdef Status read_row(self, Py_ssize_t row, const uint8_t* limits, uint8_t* out) noexcept nogil


cdef bint evenly_spaced(const Column* column, Py_ssize_t start, int n, int width) noexcept nogil


cdef struct Invalid:
    int64_t count
    int64_t first


cdef inline void note_invalid(Invalid* invalid, Py_ssize_t row) noexcept nogil:
    if invalid.count == 0 or row < invalid.first:
        invalid.first = row
    invalid.count += 1


cdef extern from *:
    """
    #ifndef qf_lowest_bit
    #if defined(__GNUC__)
    #define qf_lowest_bit __builtin_ctz
    #else
    #define qf_lowest_bit qf_lowest_bit
    static int qf_lowest_bit(uint32_t x) { int i = 0; while (!(x >> i & 1)) i++; return i; }
    #endif
    #endif
    """
    int qf_lowest_bit(uint32_t) nogil


cdef inline uint8_t byte_at(const Block* block, int i, int j) noexcept nogil:
    return block.view.cells[j][i * block.step]


cdef inline bint has_junk(const Block* block, int i, const uint8_t* levels, int d) noexcept nogil:
    cdef uint8_t junk = 0
    cdef int j
    for j in range(d):
        junk |= qf_is_junk(byte_at(block, i, j), levels[j])
    return junk


cdef inline void mark(Block* block, int i) noexcept nogil:
    block.suspect[i >> 5] |= <uint32_t>1 << (i & 31)
    block.any_suspect = True


cdef inline int next_suspect(const Block* block, int after) noexcept nogil:
    """The first suspect row after `after` (-1 to begin), or -1."""
    cdef int i = after + 1
    cdef uint32_t bits
    while block.any_suspect and i < block.size:
        bits = block.suspect[i >> 5] >> (i & 31)
        if bits:
            return i + qf_lowest_bit(bits)
        i = (i | 31) + 1
    return -1
