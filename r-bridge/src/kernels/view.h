/* How cells, and the gaps among them, are shown to the steps of steps.h. Plain C.
 *
 * A cell is a level, a gap (NaN, a missing code, or hidden by a mask) or junk. A row with junk is
 * "suspect": the steps only mark it, and the caller reads it again with care.
 */
#ifndef QOLFAST_VIEW_H
#define QOLFAST_VIEW_H

#include <float.h>
#include <stddef.h>
#include <string.h>

#include "qolfast.h"

#define QF_BLOCK 1024
#define QF_LONG_BLOCK 8192 /* rows that are read in place need no room */
#define QF_MAX_COLUMNS 20 /* that can be read; a scorer has at most QOLFAST_MAX_DIMENSIONS */
#define QF_GAP_CODES 8
#define QF_GAP 255 /* a gap, among cells that have been narrowed to bytes */

enum qf_kind { QF_INT8, QF_INT16, QF_INT32, QF_INT64, QF_FLOAT32, QF_FLOAT64 };
#define QF_SIZE(kind) (1 << ((kind) < QF_FLOAT32 ? (kind) : (kind) - 2))

/* A column's missing codes, each in the column's own type and repeated to fill 8 bytes. */
typedef struct {
    int count;
    uint64_t codes[QF_GAP_CODES];
} qf_gaps;

static const qf_gaps qf_no_gaps = {0, {0}}, qf_narrowed_gaps = {1, {~(uint64_t)0}};

/* The rows of a column that are missing whatever they hold. Either pointer may be NULL. */
typedef struct {
    const uint8_t *bytes; /* one a row, set where it is missing */
    const uint8_t *bits;  /* one a row from `first_bit`, clear where it is missing */
    ptrdiff_t first_bit;
} qf_mask;

/* Dense cells: a column a dimension, each of any kind, or, from cells[0], row after row or codes.
 * Codes here are 4 or 8 bytes wide and have five digits, none above 5, as the EQ-5D's do;
 * digits.h reads the others. Rows of QF_INT8 must have 16 readable bytes after them. */
enum qf_layout { QF_COLUMNS, QF_ROWS, QF_CODES };
typedef struct {
    const char *cells[QF_MAX_COLUMNS];
    uint8_t kinds[QF_MAX_COLUMNS];
    const qf_gaps *gaps[QF_MAX_COLUMNS]; /* no code may be a level or a state */
    qf_mask masks[QF_MAX_COLUMNS];       /* read only if `masked`, which QF_ROWS cannot be */
    int layout, masked;
    double blank; /* what a row gets that is not a state */
    /* Unless `choice` is NULL, row i is looked up in chosen[choice[i]] in place of the scorer's
     * one table. */
    const uint8_t *choice;
    const double *const *chosen;
} qf_view;

/* Makes a view ready for `columns` columns, with no missing codes, masks or choice. */
static inline void qf_start_view(qf_view *view, int layout, int columns) {
    for (int j = 0; j < columns; j++) view->gaps[j] = &qf_no_gaps;
    view->layout = layout;
    view->masked = 0;
    view->blank = NAN;
    view->choice = NULL;
}

#define QF_ROWS_AHEAD 4096 /* bytes to prefetch ahead, in one array and in each of several */
#define QF_COLUMN_AHEAD 1024

/* Starts fetching the `size` bytes that are `ahead` of p. They need not exist. */
QOLFAST_INLINE void qf_prefetch(const void *p, int size, ptrdiff_t ahead) {
#if defined(__GNUC__)
    for (int k = 0; k < size; k += 64) __builtin_prefetch((const void *)((uintptr_t)p + k + ahead));
#endif
}

#define QF_READER(name, type) \
    QOLFAST_INLINE type name(const void *p) { type x; memcpy(&x, p, sizeof x); return x; }
QF_READER(qf_int16, int16_t)
QF_READER(qf_int32, int32_t)
QF_READER(qf_int64, int64_t)
QF_READER(qf_float32, float)
QF_READER(qf_float64, double)

/* A numeric cell, aligned or not, as an integer. 0, which is neither a level nor a state, for a
 * float that is not whole and positive, or is so large that it may have lost digits. */
QOLFAST_INLINE int64_t qf_integer(const char *cell, int kind) {
    if (kind == QF_FLOAT32 || kind == QF_FLOAT64) {
        double x = kind == QF_FLOAT32 ? qf_float32(cell) : qf_float64(cell);
        double exact = kind == QF_FLOAT32 ? 16777216.0 : 9007199254740992.0;
        return 0 < x && x < exact && (double)(int64_t)x == x ? (int64_t)x : 0;
    }
    if (kind == QF_INT8) return *(const int8_t *)cell;
    return kind == QF_INT16 ? qf_int16(cell) : kind == QF_INT32 ? qf_int32(cell) : qf_int64(cell);
}

/* Keeps the first QF_GAP_CODES of the codes that a cell of this kind can hold. A cell with any
 * later one is junk to the steps, so the careful reading must know them all. */
static inline void qf_set_gaps(qf_gaps *gaps, int kind, int is_unsigned, const double *codes,
                               ptrdiff_t count) {
    const int bits = 8 * QF_SIZE(kind);
    const double half = bits == 64 ? 9007199254740992.0 : (double)((int64_t)1 << (bits - 1));
    gaps->count = 0;
    for (ptrdiff_t i = 0; i < count && gaps->count < QF_GAP_CODES; i++) {
        const double code = codes[i];
        uint64_t cell;
        if (kind == QF_FLOAT64) {
            cell = (uint64_t)qf_int64(&code);
        } else if (kind == QF_FLOAT32) {
            const float narrow = fabs(code) <= FLT_MAX ? (float)code : 0;
            if (narrow != code) continue;
            cell = (uint32_t)qf_int32(&narrow);
        } else {
            const double least = is_unsigned ? 0 : -half;
            if (!(least <= code && code < least + 2 * half) || (double)(int64_t)code != code)
                continue;
            cell = (uint64_t)(int64_t)code & ~(uint64_t)0 >> (64 - bits);
        }
        for (int filled = bits; filled < 64; filled *= 2) cell |= cell << filled;
        gaps->codes[gaps->count++] = cell;
    }
}

QOLFAST_INLINE int qf_is_gap(const char *cell, int kind, const qf_gaps *gaps) {
    const double x = kind == QF_FLOAT32 ? qf_float32(cell) : kind == QF_FLOAT64 ? qf_float64(cell) : 0;
    int gap = x != x;
    for (int k = 0; k < gaps->count; k++) {
        const char *code = (const char *)(gaps->codes + k);
        gap |= kind == QF_FLOAT32   ? x == qf_float32(code)
               : kind == QF_FLOAT64 ? x == qf_float64(code)
                                    : qf_integer(cell, kind) == qf_integer(code, kind);
    }
    return gap;
}

/* A cell as a byte: QF_GAP for a gap, itself if it is whole and from 1 to 9 (to 126 if it is
 * an integer), and otherwise neither of those. */
QOLFAST_INLINE uint8_t qf_byte(const char *cell, int kind, const qf_gaps *gaps) {
    const uint64_t value = (uint64_t)qf_integer(cell, kind);
    return (uint8_t)((value < 128 ? value : 0) | (uint64_t)-qf_is_gap(cell, kind, gaps));
}

/* Whether a narrowed cell is neither a gap nor a level up to `limit`. */
QOLFAST_INLINE uint8_t qf_is_junk(uint8_t cell, uint8_t limit) {
    return ((uint8_t)(cell - 1) >= limit) & (cell != QF_GAP);
}

/* A bit for each of the 32 rows from `row` that the mask's bitmap hides. */
QOLFAST_INLINE uint32_t qf_cleared_bits(const qf_mask *mask, ptrdiff_t row) {
    const size_t bit = (size_t)(mask->first_bit + row);
    const uint8_t *p = mask->bits + bit / 8;
    const uint32_t low = p[0] | p[1] << 8 | p[2] << 16 | (uint32_t)p[3] << 24;
    return ~(bit % 8 ? (uint32_t)((low | (uint64_t)p[4] << 32) >> bit % 8) : low);
}

/* Turns into gaps those of a column's n narrowed cells, from `row`, that the mask hides. */
static inline void qf_hide(const qf_mask *mask, ptrdiff_t row, ptrdiff_t n, uint8_t *cells) {
    static const uint8_t own_bit[8] = {1, 2, 4, 8, 16, 32, 64, 128};
    const uint64_t ones = 0x0101010101010101;
    const uint8_t *bytes = mask->bytes;
    ptrdiff_t i;
    if (bytes)
        for (i = 0; i < n; i++) cells[i] |= (uint8_t)-(bytes[row + i] != 0);
    if (!mask->bits) return;
    for (i = 0; i + 32 <= n; i += 32) {
        const uint32_t hidden = qf_cleared_bits(mask, row + i);
        for (int k = 0; k < 32; k += 8) {
            uint64_t eight = (hidden >> k & 255) * ones & (uint64_t)qf_int64(own_bit);
            eight = ((eight + 127 * ones) >> 7 & ones) * QF_GAP | (uint64_t)qf_int64(cells + i + k);
            memcpy(cells + i + k, &eight, 8);
        }
    }
    for (; i < n; i++) {
        const ptrdiff_t bit = mask->first_bit + row + i;
        if (!(mask->bits[bit / 8] >> bit % 8 & 1)) cells[i] = QF_GAP;
    }
}

#endif
