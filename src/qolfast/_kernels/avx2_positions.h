/* For avx2.h: 32 rows as positions in a set's tables, and which of them are not states. */
#include "avx2_cells.h"

/* Not zero in those of 32 bytes that are out of range. */
QF_PART __m256i qf_over(const void *p, __m256i limits) {
    return _mm256_subs_epu8(_mm256_sub_epi8(QF_LOAD(p), _mm256_set1_epi8(1)), limits);
}

QF_PART uint32_t qf_set_bytes(__m256i v) {
    return ~(uint32_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(v, _mm256_setzero_si256()));
}

/* A bit for each of the 32 rows from `row` that a mask hides. */
QF_PART uint32_t qf_hidden(const qf_mask *mask, ptrdiff_t row) {
    uint32_t hidden = mask->bits ? qf_cleared_bits(mask, row) : 0;
    if (!mask->bytes) return hidden;
    qf_prefetch(mask->bytes + row, 32, QF_COLUMN_AHEAD);
    return hidden | qf_set_bytes(QF_LOAD(mask->bytes + row));
}

/* What a step knows of its 32 rows before it looks them up. */
typedef struct {
    __attribute__((aligned(64))) uint16_t positions[4 * 32];
    uint32_t blanks; /* a bit for each row that is not a state, if there is any */
    int any_blank;
} qf_step;

enum { QF_SHUFFLE, QF_HIGHEST, QF_PAIRS, QF_QUADS, QF_HALVES, QF_LAST };

/* The plan, as the vectors that qf_index_rows takes. */
QF_PART void qf_plan_rows(const qf_plan *plan, int d, int tables, __m256i *how) {
    how[QF_SHUFFLE] = QF_TWICE(plan->shuffle);
    if (d == 5 && tables == 1) { /* see qf_sorted; an unused slot stays negative */
        const __m256i moved = _mm256_setr_epi64x(0, 0, 0x0404040404040404, 0x0404040404040404);
        how[QF_SHUFFLE] = _mm256_adds_epu8(how[QF_SHUFFLE], moved);
    }
    how[QF_HIGHEST] = QF_TWICE(plan->highest);
    how[QF_PAIRS] = QF_TWICE(plan->pair_weight);
    how[QF_QUADS] = _mm256_set1_epi64x(qf_int64(plan->quad_weight));
    how[QF_HALVES] = _mm256_set1_epi32(1 << 16 | plan->half_weight);
    how[QF_LAST] = tables == 1 ? _mm256_set1_epi32(plan->last[0]) : _mm256_set1_epi64x(qf_int64(plan->last));
}

/* Levels from 0, sorted into quads: of the rows at `p` in the low half, and of those twice as many
 * rows further in the high half. For the EQ-5D one load has both. */
QF_PART __m256i qf_sorted(const uint8_t *p, int d, int tables, const __m256i *how) {
    const __m128i *far = (const __m128i *)(p + (tables == 4 ? 2 : 4) * d);
    const __m256i low = _mm256_castsi128_si256(_mm_loadu_si128((const __m128i *)p));
    const __m256i v =
        d == 5 && tables == 1 ? QF_LOAD(p) : _mm256_inserti128_si256(low, _mm_loadu_si128(far), 1);
    const __m256i levels = _mm256_sub_epi8(v, _mm256_set1_epi8(1));
    return d == 8 && tables < 4 ? levels : _mm256_shuffle_epi8(levels, how[QF_SHUFFLE]);
}

/* The positions of the rows in two such vectors, in order: of 32 bits in a single table, and else
 * of 16. They are clamped, so no input leads outside a table. */
QF_PART __m256i qf_positions(__m256i a, __m256i b, int tables, const __m256i *how) {
    const __m256i pairs = _mm256_packus_epi16(_mm256_maddubs_epi16(a, how[QF_PAIRS]),
                                              _mm256_maddubs_epi16(b, how[QF_PAIRS]));
    const __m256i quads = _mm256_maddubs_epi16(pairs, how[QF_QUADS]);
    return _mm256_min_epu16(tables == 1 ? _mm256_madd_epi16(quads, how[QF_HALVES]) : quads, how[QF_LAST]);
}

/* 32 rows of d bytes to their positions, row after row; returns whether all are states. Reads up
 * to 16 bytes past the rows. */
QF_PART int qf_index_rows(const __m256i *how, const uint8_t *rows, int d, int tables, qf_step *next) {
    const int in_half = tables == 4 ? 1 : 2;
    __m256i highest = _mm256_setzero_si256();
    for (int k = 0; k < 8 / in_half; k++, rows += 4 * in_half * d) {
        const __m256i a = qf_sorted(rows, d, tables, how), b = qf_sorted(rows + in_half * d, d, tables, how);
        highest = _mm256_max_epu8(highest, _mm256_max_epu8(a, b));
        QF_STORE(next->positions + 16 * k, qf_positions(a, b, tables, how));
    }
    const __m256i over = _mm256_subs_epu8(highest, how[QF_HIGHEST]);
    return _mm256_testz_si256(over, over);
}

/* A bit for each row of two sorted vectors that has no byte set. */
QF_PART uint32_t qf_clear_rows(__m256i a, __m256i b, int tables) {
    const __m256i rows = _mm256_packs_epi32(a, b), zero = _mm256_setzero_si256(); /* 0 only for 0 */
    if (tables == 4) return (uint32_t)_mm256_movemask_pd((__m256d)_mm256_cmpeq_epi64(rows, zero));
    return (uint32_t)_mm256_movemask_ps((__m256)_mm256_cmpeq_epi32(rows, zero));
}

/* Notes the blanks among such rows, which have `count` missing codes. Returns whether any row is
 * suspect, or with `which` a bit for each. */
QF_PART uint32_t qf_sort_rows(const __m256i *how, const uint8_t *rows, const uint64_t *codes, int count,
                              int d, int tables, int which, qf_step *next) {
    const int in_half = tables == 4 ? 1 : 2;
    __m256i any = _mm256_setzero_si256();
    uint32_t states = 0, sound = 0;
    for (int i = 0; i < 32; i += 4 * in_half) {
        __m256i over[2], junk[2];
        for (int h = 0; h < 2; h++) {
            const __m256i v = qf_sorted(rows + (i + h * in_half) * d, d, tables, how);
            junk[h] = over[h] = _mm256_subs_epu8(v, how[QF_HIGHEST]);
#pragma GCC unroll 1
            for (int k = 0; k < count; k++) {
                const __m256i code =
                    _mm256_sub_epi8(_mm256_set1_epi64x((int64_t)codes[k]), _mm256_set1_epi8(1));
                junk[h] = _mm256_andnot_si256(_mm256_cmpeq_epi8(v, code), junk[h]);
            }
            any = _mm256_or_si256(any, junk[h]);
        }
        states |= qf_clear_rows(over[0], over[1], tables) << i;
        sound |= qf_clear_rows(junk[0], junk[1], tables) << i;
    }
    next->blanks = ~states;
    return which ? ~sound : !_mm256_testz_si256(any, any);
}

/* A column of bytes is the view's, or else has been `narrowed`. */
#define QF_CELLS(j) (narrowed ? (const char *)narrowed + 32 * (j) : view->cells[j] + row)

/* 32 rows of such columns to positions[32 * table + row]; returns bytes that are 0 for a state. */
QF_PART __m256i qf_index_columns(const qf_plan *plan, const __m256i *how, const qf_view *view,
                                 ptrdiff_t row, const uint8_t *narrowed, int d, int tables,
                                 qf_step *next) {
    const __m256i zero = _mm256_setzero_si256();
    __m256i over = zero;
    for (int t = 0, j = 0; t < tables; t++) {
        const __m256i last = _mm256_set1_epi16(plan->last[t]);
        __m256i low = zero, high = zero;
        for (const int stop = qf_run_start(d, tables, t + 1); j < stop; j++) {
            const __m256i v = _mm256_sub_epi8(QF_LOAD(QF_CELLS(j)), _mm256_set1_epi8(1));
            if (!narrowed) qf_prefetch(QF_CELLS(j), 32, QF_COLUMN_AHEAD);
            over = _mm256_or_si256(over, _mm256_subs_epu8(v, how[2 * j + 1]));
            low = _mm256_add_epi16(_mm256_mullo_epi16(low, how[2 * j]), _mm256_unpacklo_epi8(v, zero));
            high = _mm256_add_epi16(_mm256_mullo_epi16(high, how[2 * j]), _mm256_unpackhi_epi8(v, zero));
        }
        low = _mm256_min_epu16(low, last), high = _mm256_min_epu16(high, last);
        QF_STORE(next->positions + 32 * t, _mm256_permute2x128_si256(low, high, 0x20));
        QF_STORE(next->positions + 32 * t + 16, _mm256_permute2x128_si256(low, high, 0x31));
    }
    return over;
}

/* As qf_sort_rows, given what qf_index_columns returned. */
QF_PART uint32_t qf_sort_columns(__m256i over, const __m256i *how, const qf_view *view, ptrdiff_t row,
                                 const uint8_t *narrowed, int d, qf_step *next) {
    uint32_t suspect = 0, blanks = qf_set_bytes(over);
    __asm__("" : "+r"(view));
    for (int j = 0; j < d; j++) {
        const uint32_t hidden = view->masked ? qf_hidden(view->masks + j, row) : 0;
        const __m256i gap =
            qf_gap_bytes(QF_CELLS(j), QF_INT8, narrowed ? &qf_narrowed_gaps : view->gaps[j]);
        suspect |= qf_set_bytes(_mm256_andnot_si256(gap, qf_over(QF_CELLS(j), how[2 * j + 1]))) & ~hidden;
        blanks |= hidden;
    }
    next->blanks = blanks;
    return suspect;
}

/* Undoes the order of qf_words. */
QF_PART __m256i qf_in_order(__m256i v, int size) {
    if (size == 8) return _mm256_permutevar8x32_epi32(v, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7));
    return _mm256_permute4x64_epi64(v, 0xD8);
}

/* The five digits of 16 codes, in that order. Less 2^15, a code fits the signed packs; what
 * saturates comes out as 0 or 65535, which are not states. */
QF_PART void qf_code_digits(const char *p, int kind, __m256i *digits) {
    __m256i v[4], rest;
    for (int k = 0; k < QF_SIZE(kind) / 2; k++)
        v[k] = QF_SIZE(kind) == 4
                   ? _mm256_sub_epi32(qf_whole(p + 32 * k, kind), _mm256_set1_epi32(1 << 15))
                   : _mm256_sub_epi64(qf_whole(p + 32 * k, kind), _mm256_set1_epi64x(1 << 15));
    rest = _mm256_xor_si256(qf_words(v, QF_SIZE(kind)), _mm256_set1_epi16(INT16_MIN));
    for (int j = 4; j > 0; j--) { /* x / 10 = x 52429 / 2^19, or below 16,389 x 6554 / 2^16 */
        __m256i tens = _mm256_mulhi_epu16(rest, _mm256_set1_epi16((short)(j == 4 ? 52429 : 6554)));
        if (j == 4) tens = _mm256_srli_epi16(tens, 3);
        digits[j] = _mm256_sub_epi16(rest, _mm256_mullo_epi16(tens, _mm256_set1_epi16(10)));
        rest = tens;
    }
    digits[0] = rest;
}

/* Both of those, for codes. */
QF_PART uint32_t qf_index_codes(const qf_plan *plan, const __m256i *how, const qf_view *view,
                                ptrdiff_t row, int kind, qf_step *next) {
    const int size = QF_SIZE(kind);
    const char *p = view->cells[0] + row * size;
    __m256i over[2], digits[5];
    qf_prefetch(p, 32 * size, QF_ROWS_AHEAD);
    for (int h = 0; h < 2; h++) {
        __m256i at = over[h] = _mm256_setzero_si256();
        qf_code_digits(p + 16 * h * size, kind, digits);
        for (int j = 0; j < 5; j++) {
            const __m256i v = _mm256_sub_epi16(digits[j], _mm256_set1_epi16(1));
            over[h] = _mm256_or_si256(over[h], _mm256_subs_epu16(v, how[2 * j + 1]));
            at = _mm256_add_epi16(_mm256_mullo_epi16(at, how[2 * j]), v);
        }
        at = _mm256_min_epu16(at, _mm256_set1_epi16(plan->last[0]));
        QF_STORE(next->positions + 16 * h, qf_in_order(at, size));
    }
    const __m256i any = _mm256_or_si256(over[0], over[1]);
    if (!(next->any_blank = view->masked || !_mm256_testz_si256(any, any))) return 0;
    for (int h = 0; h < 2; h++) over[h] = qf_in_order(over[h], size);
    const uint32_t bad = qf_set_bytes(qf_pack(over, 2));
    const uint32_t hidden = view->masked ? qf_hidden(view->masks, row) : 0;
    next->blanks = bad | hidden;
    return bad & ~hidden & ~(uint32_t)_mm256_movemask_epi8(qf_gap_bytes(p, kind, view->gaps[0]));
}
