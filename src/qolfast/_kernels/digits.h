/* Numeric cells as integers, and state codes as a column of digits for each dimension. This is
 * plain C that compilers vectorise; on x86-64 it is compiled a second time, for AVX2. */
#ifndef QOLFAST_DIGITS_H
#define QOLFAST_DIGITS_H

#include "steps.h"

/* Codes below `bound` as groups of four digits, the last group first. */
QOLFAST_INLINE void qf_split(const char *cells, ptrdiff_t stride, int kind, int n, int d,
                             uint64_t bound, uint16_t (*groups)[QF_BLOCK]) {
    if (d <= 8) {
        for (ptrdiff_t i = 0; i < n; i++) {
            uint64_t code = qf_integer(cells + i * stride, kind);
            uint32_t low = (uint32_t)code, high = (uint32_t)(code >> 32);
            low = (high == 0) & (low < (uint32_t)bound) ? low : 0;
            groups[1][i] = (uint16_t)(low / 10000);
            groups[0][i] = (uint16_t)(low - low / 10000 * 10000);
        }
        return;
    }
    for (ptrdiff_t i = 0; i < n; i++) {
        uint64_t code = qf_integer(cells + i * stride, kind);
        code = code < bound ? code : 0;
        for (int g = 0; g < 4; g++, code /= 10000) groups[g][i] = (uint16_t)(code % 10000);
        groups[4][i] = (uint16_t)code;
    }
}

QOLFAST_INLINE void qf_digits_as(const char *cells, ptrdiff_t stride, int kind, int n, int d,
                                 uint8_t *columns) {
    uint16_t groups[5][QF_BLOCK];
    uint64_t bound = 1;
    for (int j = 0; j < d; j++) bound *= 10;
    if (kind == QF_INT32 && stride == 4) qf_split(cells, 4, QF_INT32, n, d, bound, groups);
    else if (kind == QF_INT64 && stride == 8) qf_split(cells, 8, QF_INT64, n, d, bound, groups);
    else if (kind == QF_FLOAT64) qf_split(cells, stride, QF_FLOAT64, n, d, bound, groups);
    else qf_split(cells, stride, kind, n, d, bound, groups);
    for (int place = 0; place < d; place++) {
        uint16_t *rest = groups[place / 4];
        uint8_t *column = columns + (d - 1 - place) * QF_BLOCK;
        for (ptrdiff_t i = 0; i < n; i++) {
            uint16_t tens = (uint16_t)((uint32_t)rest[i] * 6554 >> 16); /* exact below 16,389 */
            column[i] = (uint8_t)(rest[i] - 10 * tens);
            rest[i] = tens;
        }
    }
}

#ifdef QF_AVX2
QF_AVX2 void qf_digits_avx2(const char *cells, ptrdiff_t stride, int kind, int n, int d,
                            uint8_t *columns) {
    qf_digits_as(cells, stride, kind, n, d, columns);
}
#else
#define qf_digits_avx2 qf_digits_as
#endif

/* Writes digit j of code i to columns[j * QF_BLOCK + i]; all zeros for a code that is too long. */
static inline void qf_digits(const char *cells, ptrdiff_t stride, int kind, int n, int d,
                             uint8_t *columns, int vectorised) {
    if (vectorised) qf_digits_avx2(cells, stride, kind, n, d, columns);
    else qf_digits_as(cells, stride, kind, n, d, columns);
}

#endif
