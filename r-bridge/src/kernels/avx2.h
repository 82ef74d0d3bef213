/* The steps of steps.h for AVX2, compiled for that instruction set alone and chosen at run time.
 *
 * Scoring is one pass of 32 rows a step: check the range, multiply-add the levels to table
 * positions, look up. Separate passes take twice as long, as memory then waits for arithmetic.
 */
#include <immintrin.h>

#define QF_AVX2 static inline __attribute__((target("avx2")))
#define QF_PART QF_AVX2 __attribute__((always_inline))
#define QF_APART static __attribute__((target("avx2"), noinline, unused))
#define QF_LOAD(p) _mm256_loadu_si256((const __m256i *)(p))
#define QF_STORE(p, v) _mm256_storeu_si256((__m256i *)(p), v)
#define QF_TWICE(p) _mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)(p)))

static inline int qf_has_vectors(void) { return __builtin_cpu_supports("avx2") != 0; }
static inline void qf_fence(void) { _mm_sfence(); }

/* 32 bytes as integers of the same width; 0 where a float is not a whole number. */
QF_PART __m256i qf_whole(const char *p, int kind) {
    if (kind == QF_FLOAT32) {
        __m256 x = _mm256_loadu_ps((const float *)p);
        __m256i i = _mm256_cvttps_epi32(x);
        __m256 same = _mm256_cmp_ps(x, _mm256_cvtepi32_ps(i), _CMP_EQ_OQ);
        return _mm256_and_si256(i, _mm256_castps_si256(same));
    }
    if (kind == QF_FLOAT64) { /* adding 2^52 leaves a small whole number in the low bits */
        __m256d x = _mm256_loadu_pd((const double *)p), big = _mm256_set1_pd(0x1p52);
        __m256d y = _mm256_add_pd(x, big);
        __m256d same = _mm256_cmp_pd(_mm256_sub_pd(y, big), x, _CMP_EQ_OQ);
        return _mm256_castpd_si256(_mm256_and_pd(_mm256_xor_pd(y, big), same));
    }
    return QF_LOAD(p);
}

QF_PART __m256i qf_equal(__m256i v, uint64_t code, int kind) {
    const __m256i c = _mm256_set1_epi64x((int64_t)code);
    if (kind == QF_FLOAT32) return (__m256i)_mm256_cmp_ps((__m256)v, (__m256)c, _CMP_EQ_UQ);
    if (kind == QF_FLOAT64) return (__m256i)_mm256_cmp_pd((__m256d)v, (__m256d)c, _CMP_EQ_UQ);
    if (kind == QF_INT8) return _mm256_cmpeq_epi8(v, c);
    if (kind == QF_INT16) return _mm256_cmpeq_epi16(v, c);
    return kind == QF_INT32 ? _mm256_cmpeq_epi32(v, c) : _mm256_cmpeq_epi64(v, c);
}

/* 16 integers of 4 or 8 bytes as signed 16-bit ones, out of order. The packs saturate, and packing
 * the halves of 64-bit values as if they were 32-bit ones keeps that true. */
QF_PART __m256i qf_words(const __m256i *v, int size) {
    const __m256i a = _mm256_packs_epi32(v[0], v[1]);
    return size == 4 ? a : _mm256_packs_epi32(a, _mm256_packs_epi32(v[2], v[3]));
}

/* Undoes the order in which packs leave 32 cells of `size` bytes as bytes. */
QF_PART __m256i qf_bytes_in_order(__m256i v, int size) {
    const __m128i by_two = _mm_setr_epi8(0, 1, 8, 9, 2, 3, 10, 11, 4, 5, 12, 13, 6, 7, 14, 15);
    if (size == 4) return _mm256_permutevar8x32_epi32(v, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7));
    v = _mm256_permute4x64_epi64(v, 0xD8);
    return size == 2 ? v : _mm256_shuffle_epi8(v, _mm256_broadcastsi128_si256(by_two));
}

/* 32 integers of `size` bytes as signed bytes, saturated. */
QF_PART __m256i qf_pack(const __m256i *v, int size) {
    if (size == 1) return v[0];
    if (size == 2) return qf_bytes_in_order(_mm256_packs_epi16(v[0], v[1]), 2);
    return qf_bytes_in_order(_mm256_packs_epi16(qf_words(v, size), qf_words(v + size / 2, size)), size);
}

/* 32 doubles as bytes: 1 to 9 as themselves, the usual NaN as QF_GAP, and any other as 0. These
 * have no bit set below their top 16, so turned by 16 bits they pack like small integers. */
QF_PART __m256i qf_double_levels(const char *p) {
    static const int8_t turn[16] = {6, 7, 0, 1, 2, 3, 4, 5, 14, 15, 8, 9, 10, 11, 12, 13};
    /* Each level, and how far its top is above that of 1.0, in the slot (that + 2) / 4. */
    static const int8_t levels[16] = {1, 0, 0, 0, 2, 0, 3, 0, 4, 5, 6, 7, 8, 9};
    static const int8_t tops[16] = {0, 0, 0, 0, 16, 0, 24, 0, 32, 36, 40, 44, 48, 50};
    const __m256i one = _mm256_set1_epi16(0x3FF0), nan = _mm256_set1_epi16(0x7FF8);
    __m256i v[8];
    for (int k = 0; k < 8; k++) v[k] = _mm256_shuffle_epi8(QF_LOAD(p + 32 * k), QF_TWICE(turn));
    const __m256i a = qf_words(v, 8), b = qf_words(v + 4, 8);
    const __m256i top = _mm256_packs_epi16(_mm256_subs_epi16(a, one), _mm256_subs_epi16(b, one));
    const __m256i slot = _mm256_and_si256(
        _mm256_srli_epi16(_mm256_add_epi8(top, _mm256_set1_epi8(2)), 2), _mm256_set1_epi8(15));
    const __m256i exact = _mm256_cmpeq_epi8(_mm256_shuffle_epi8(QF_TWICE(tops), slot), top);
    const __m256i level = _mm256_and_si256(_mm256_shuffle_epi8(QF_TWICE(levels), slot), exact);
    const __m256i gap = _mm256_packs_epi16(_mm256_cmpeq_epi16(a, nan), _mm256_cmpeq_epi16(b, nan));
    return qf_bytes_in_order(_mm256_or_si256(level, gap), 8);
}

/* A byte of ones for each of 32 cells that equals `code` or is NaN. */
QF_PART __m256i qf_matches(const char *p, uint64_t code, int kind) {
    __m256i v[8];
    for (int k = 0; k < QF_SIZE(kind); k++) v[k] = qf_equal(QF_LOAD(p + 32 * k), code, kind);
    return qf_pack(v, QF_SIZE(kind));
}

/* A byte of ones for each of 32 cells that is a gap. */
QF_PART __m256i qf_gap_bytes(const char *p, int kind, const qf_gaps *gaps) {
    __m256i found = _mm256_setzero_si256(), v[8];
    if (gaps->count == 1) return qf_matches(p, gaps->codes[0], kind);
    if (kind >= QF_FLOAT32 && !gaps->count) {
        for (int k = 0; k < QF_SIZE(kind); k++) {
            const __m256 x = _mm256_loadu_ps((const float *)(p + 32 * k));
            v[k] = kind == QF_FLOAT32 ? (__m256i)_mm256_cmp_ps(x, x, _CMP_UNORD_Q)
                                      : (__m256i)_mm256_cmp_pd((__m256d)x, (__m256d)x, _CMP_UNORD_Q);
        }
        return qf_pack(v, QF_SIZE(kind));
    }
#pragma GCC unroll 1
    for (int k = 0; k < gaps->count; k++)
        found = _mm256_or_si256(found, qf_matches(p, gaps->codes[k], kind));
    return found;
}

QF_PART void qf_narrow_as(const char *p, ptrdiff_t n, uint8_t *out, int kind, const qf_gaps *gaps,
                          int ahead) {
    for (ptrdiff_t i = 0; i < n; i += 32, p += 32 * QF_SIZE(kind)) {
        const __m256i zero = _mm256_setzero_si256();
        __m256i v[8], bytes;
        qf_prefetch(p, 32 * QF_SIZE(kind), ahead);
        if (kind == QF_FLOAT64) {
            bytes = qf_double_levels(p);
        } else {
            for (int k = 0; k < QF_SIZE(kind); k++) v[k] = qf_whole(p + 32 * k, kind);
            bytes = _mm256_max_epi8(qf_pack(v, QF_SIZE(kind)), zero);
        }
        if (kind != QF_FLOAT64 || gaps->count || _mm256_movemask_epi8(_mm256_cmpeq_epi8(bytes, zero)))
            bytes = _mm256_or_si256(bytes, qf_gap_bytes(p, kind, gaps));
        QF_STORE(out + i, bytes);
    }
}

QF_PART void qf_narrow_any(const char *p, ptrdiff_t n, uint8_t *out, int kind, const qf_gaps *gaps,
                           int ahead) {
    if (kind == QF_FLOAT64) qf_narrow_as(p, n, out, QF_FLOAT64, gaps, ahead);
    else if (kind == QF_INT64) qf_narrow_as(p, n, out, QF_INT64, gaps, ahead);
    else if (kind == QF_INT32) qf_narrow_as(p, n, out, QF_INT32, gaps, ahead);
    else if (kind == QF_FLOAT32) qf_narrow_as(p, n, out, QF_FLOAT32, gaps, ahead);
    else if (kind == QF_INT16) qf_narrow_as(p, n, out, QF_INT16, gaps, ahead);
    else qf_narrow_as(p, n, out, QF_INT8, gaps, ahead);
}

QF_APART void qf_narrow(const char *p, ptrdiff_t n, uint8_t *out, int kind, const qf_gaps *gaps) {
    qf_narrow_any(p, n, out, kind, gaps, QF_ROWS_AHEAD);
}

/* 32 rows of each column to out[32 * column + row]. */
QF_APART void qf_narrow_columns(const qf_view *view, ptrdiff_t row, int d, uint8_t *out) {
    for (int j = 0; j < d; j++)
        qf_narrow_any(view->cells[j] + row * QF_SIZE(view->kinds[j]), 32, out + 32 * j,
                      view->kinds[j], view->gaps[j], QF_COLUMN_AHEAD);
}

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
    uint32_t blanks[16 + 2]; /* the rows that are not states: a bit a row, or in QF_ROWS a cell */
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

/* Notes the blanks among such rows; returns a bit for each suspect row. */
QF_PART uint32_t qf_sort_rows(const qf_plan *plan, const uint8_t *rows, const qf_gaps *gaps, int d,
                              qf_step *next) {
    __m256i over, junk = _mm256_setzero_si256();
    uint32_t suspect = 0;
    __asm__("" : "+r"(rows), "+r"(plan)); /* read again, or clean rows would keep every vector */
    for (int j = 0; j < d; j++) {
        over = qf_over(rows + 32 * j, QF_LOAD(plan->limits + 32 * j));
        next->blanks[j] = qf_set_bytes(over);
        over = _mm256_andnot_si256(qf_gap_bytes((const char *)rows + 32 * j, QF_INT8, gaps), over);
        junk = _mm256_or_si256(junk, over);
    }
    if (!QOLFAST_UNLIKELY(!_mm256_testz_si256(junk, junk))) return 0;
#pragma GCC unroll 1
    for (int j = 0; j < d; j++) {
        uint32_t gap = _mm256_movemask_epi8(qf_gap_bytes((const char *)rows + 32 * j, QF_INT8, gaps));
        for (uint32_t bad = next->blanks[j] & ~gap; bad; bad &= bad - 1)
            suspect |= 1u << (32 * j + __builtin_ctz(bad)) / d;
    }
    return suspect;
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
    next->blanks[0] = blanks;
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
    next->blanks[0] = bad | hidden;
    return bad & ~hidden & ~(uint32_t)_mm256_movemask_epi8(qf_gap_bytes(p, kind, view->gaps[0]));
}

/* These are plain loads: the gather instruction is slower on AMD, and on Intel since its Downfall
 * fix. */
QF_PART __m128d qf_gather(const double *a, const double *b) { return _mm_loadh_pd(_mm_load_sd(a), b); }

/* Entry k of 16-bit positions. Two are read in one load, since loads are the limit. */
QF_PART size_t qf_short_position(const uint16_t *positions, int k) {
    uint32_t pair = (uint32_t)qf_int32(positions + (k & ~1));
    __asm__("" : "+r"(pair));
    return k & 1 ? pair >> 16 : pair & 0xFFFF;
}

/* Row i's position in table t. */
QF_PART size_t qf_position(const qf_step *ready, int i, int t, int tables, int by_row) {
    if (!by_row || tables > 1) return qf_short_position(ready->positions, by_row ? i * tables + t : 32 * t + i);
    uint64_t pair = (uint64_t)qf_int64(ready->positions + 2 * (i & ~1));
    __asm__("" : "+r"(pair));
    return i & 1 ? pair >> 32 : (uint32_t)pair;
}

QF_PART __m256d qf_combine(int product, __m256d a, __m256d b) {
    return product ? _mm256_mul_pd(a, b) : _mm256_add_pd(a, b);
}

/* Puts `blank` in those of the four rows from i that have a bit among their `width` blanks. */
QF_PART __m256d qf_blank_out(__m256d u, const qf_step *ready, int i, int width, __m256d blank) {
    const int byte = width <= 8 ? i / 8 * width : i * width / 8;
    const uint64_t first = (((uint64_t)1 << width) - 1) << (i * width - 8 * byte);
    const __m256i own = _mm256_setr_epi64x(first, first << width, first << 2 * width, first << 3 * width);
    const __m256i bits = _mm256_set1_epi64x(qf_int64((const char *)ready->blanks + byte));
    const __m256i whole = _mm256_cmpeq_epi64(_mm256_and_si256(bits, own), _mm256_setzero_si256());
    return _mm256_blendv_pd(blank, u, _mm256_castsi256_pd(whole));
}

/* qolfast_lookup for 32 rows, four at a time. `width` is the number of blanks a row, or 0. */
QF_PART void qf_lookup(const qolfast_scorer *s, const qf_view *view, const qf_step *ready,
                       const uint8_t *choice, double *out, int stream, int tables, int product,
                       int by_row, int width) {
#define QF_ENTRY(k) \
    (choice ? chosen[choice[k]] : table[t]) + qf_position(ready, k, t, tables, by_row)
    const double *table[4] = {s->table[0], s->table[1], s->table[2], s->table[3]};
    const double *const *chosen = choice ? view->chosen : NULL;
    const __m256d top = _mm256_set1_pd(s->top), scale = _mm256_set1_pd(s->scale);
    const __m256d tiny = _mm256_set1_pd(s->tiny), sign = _mm256_set1_pd(-0.0);
    const __m256d blank = _mm256_set1_pd(view->blank);
#pragma GCC unroll 8
    for (int i = 0; i < 32; i += 4) {
        __m256d part[4];
        for (int t = 0; t < tables; t++)
            part[t] = _mm256_set_m128d(qf_gather(QF_ENTRY(i + 2), QF_ENTRY(i + 3)),
                                       qf_gather(QF_ENTRY(i), QF_ENTRY(i + 1)));
        __m256d u = tables > 1 ? qf_combine(product, part[0], part[1]) : part[0];
        if (tables > 2) u = qf_combine(product, u, qf_combine(product, part[2], part[3]));
        if (tables > 1 && !product) u = _mm256_div_pd(u, scale);
        if (product) {
            u = _mm256_add_pd(top, _mm256_mul_pd(scale, _mm256_sub_pd(u, _mm256_set1_pd(1.0))));
            u = _mm256_andnot_pd(_mm256_cmp_pd(_mm256_andnot_pd(sign, u), tiny, _CMP_LT_OQ), u);
        }
        if (width) u = qf_blank_out(u, ready, i, width, blank);
        if (stream) _mm256_stream_pd(out + i, u);
        else _mm256_storeu_pd(out + i, u);
    }
#undef QF_ENTRY
}

/* The loop of qf_score_as, cut down to what clean bytes and one table need, which makes it a
 * tenth faster. It runs from `row`, with the rows before it `ready`, while they are clean.
 * Returns where it stopped. */
QF_PART ptrdiff_t qf_score_clean(const qf_plan *plan, const qolfast_scorer *s, const qf_view *view,
                                 const __m256i *how, ptrdiff_t row, ptrdiff_t n, double *out,
                                 int stream, int d, int by_row, qf_step *ready, qf_step *next) {
    const uint8_t *rows = (const uint8_t *)view->cells[0];
    const double *table = s->table[0];
    for (; row < n; row += 32) {
        qf_step *done = ready;
        if (by_row) {
            qf_prefetch(rows + row * d, 32 * d, QF_ROWS_AHEAD);
            if (!qf_index_rows(how, rows + row * d, d, 1, next)) break;
        } else {
            const __m256i over = qf_index_columns(plan, how, view, row, NULL, d, 1, next);
            if (!_mm256_testz_si256(over, over)) break;
        }
#define QF_ENTRY(k) table + qf_position(ready, k, 0, 1, by_row)
#define QF_PAIR(k) qf_gather(QF_ENTRY(k), QF_ENTRY(k + 1))
        if (stream)
#pragma GCC unroll 16
            for (int k = 0; k < 32; k += 2) _mm_stream_pd(out + row - 32 + k, QF_PAIR(k));
        else
#pragma GCC unroll 8
            for (int k = 0; k < 32; k += 4)
                _mm256_storeu_pd(out + row - 32 + k, _mm256_set_m128d(QF_PAIR(k + 2), QF_PAIR(k)));
#undef QF_PAIR
#undef QF_ENTRY
        ready = next, next = done;
    }
    return row;
}

/* Each step works on the stores of the step before, which have reached the cache by then.
 * Cells that may be `wide` are narrowed first. */
QF_PART uint32_t qf_score_as(const qf_plan *plan, const qolfast_scorer *s, const qf_view *view,
                             int n, double *out, int stream, uint32_t *suspect, int d, int tables,
                             int layout, int wide) {
    qf_step both[2];
    __attribute__((aligned(64))) uint8_t narrowed[2][32 * 16 + 64];
    const int by_row = layout == QF_ROWS, kind = view->kinds[0], size = wide ? QF_SIZE(kind) : 1;
    const char *rows = view->cells[0];
    const uint8_t *choice = tables == 1 ? view->choice : NULL;
    const int lean = tables == 1 && !wide && !choice;
    __m256i how[2 * 16];
    uint32_t any = 0;
    if (by_row) {
        qf_plan_rows(plan, d, tables, how);
        if (wide && n) qf_narrow(rows, 32 * d, narrowed[0], kind, view->gaps[0]);
    } else {
        for (int j = 0; j < d; j++) {
            how[2 * j] = _mm256_set1_epi16(s->levels[j]);
            how[2 * j + 1] = layout == QF_CODES ? _mm256_set1_epi16(s->levels[j] - 1)
                                                : _mm256_set1_epi8(s->levels[j] - 1);
        }
    }
    both[0].any_blank = both[1].any_blank = 1;
    for (ptrdiff_t row = 0; row <= n; row += 32) {
        if (lean && !both[~row >> 5 & 1].any_blank) {
            both[row >> 5 & 1].any_blank = 0;
            row = qf_score_clean(plan, s, view, how, row, n, out, stream, d, by_row,
                                 both + (~row >> 5 & 1), both + (row >> 5 & 1));
        }
        const ptrdiff_t step = row >> 5;
        qf_step *next = both + (step & 1), *ready = both + (~step & 1);
        if (row < n) {
            uint32_t junk = 0;
            if (by_row) {
                const char *cells = rows + row * d * size;
                const uint8_t *bytes = wide ? narrowed[step & 1] : (const uint8_t *)cells;
                if (!wide) qf_prefetch(cells, 32 * d, QF_ROWS_AHEAD);
                else if (row + 32 < n)
                    qf_narrow(cells + 32 * d * size, 32 * d, narrowed[~step & 1], kind, view->gaps[0]);
                if ((next->any_blank = !qf_index_rows(how, bytes, d, tables, next)))
                    junk = qf_sort_rows(plan, bytes, wide ? &qf_narrowed_gaps : view->gaps[0], d, next);
            } else if (layout == QF_CODES) {
                junk = kind == QF_INT32     ? qf_index_codes(plan, how, view, row, QF_INT32, next)
                       : kind == QF_INT64   ? qf_index_codes(plan, how, view, row, QF_INT64, next)
                       : kind == QF_FLOAT64 ? qf_index_codes(plan, how, view, row, QF_FLOAT64, next)
                                            : qf_index_codes(plan, how, view, row, QF_FLOAT32, next);
            } else {
                const uint8_t *bytes = wide ? narrowed[0] : NULL;
                if (wide) qf_narrow_columns(view, row, d, narrowed[0]);
                const __m256i over = qf_index_columns(plan, how, view, row, bytes, d, tables, next);
                if ((next->any_blank = view->masked || !_mm256_testz_si256(over, over)))
                    junk = qf_sort_columns(over, how, view, row, bytes, d, next);
            }
            if (QOLFAST_UNLIKELY(junk != 0)) any = suspect[step] |= junk;
        }
        if (choice) qf_prefetch(choice + row, 32, QF_COLUMN_AHEAD);
        if (row == 0) continue;
        const int past = stream && !suspect[step - 1]; /* a suspect row will be written again */
        const int width = !ready->any_blank ? 0 : by_row ? d : 1;
#define QF_LOOK(choice, past, product, width) \
    qf_lookup(s, view, ready, choice, out + row - 32, past, tables, product, by_row, width)
        if (tables > 1 && (wide || width)) QF_LOOK(NULL, past, s->product, width);
        else if (tables > 1 && s->product) past ? QF_LOOK(NULL, 1, 1, 0) : QF_LOOK(NULL, 0, 1, 0);
        else if (tables > 1) past ? QF_LOOK(NULL, 1, 0, 0) : QF_LOOK(NULL, 0, 0, 0);
        else if (choice && (width || !past)) QF_LOOK(choice + row - 32, past, 0, width);
        else if (choice) QF_LOOK(choice + row - 32, 1, 0, 0);
        else if (width) QF_LOOK(NULL, past, 0, by_row ? d : 1);
        else QF_LOOK(NULL, past, 0, 0);
#undef QF_LOOK
    }
    return any;
}

/* The loop is compiled for each number of tables, and unrolled for common instruments. */
#define QF_SCORER(name, d, tables, wide)                                                        \
    QF_APART uint32_t name(const qf_plan *plan, const qolfast_scorer *s, const qf_view *view,   \
                           int n, double *out, int stream, uint32_t *suspect) {                 \
        if (view->layout == QF_ROWS)                                                            \
            return qf_score_as(plan, s, view, n, out, stream, suspect, d, tables, QF_ROWS, wide); \
        return qf_score_as(plan, s, view, n, out, stream, suspect, d, tables, QF_COLUMNS, wide); \
    }
QF_SCORER(qf_score_5, 5, 1, 0)
QF_SCORER(qf_score_5_wide, 5, 1, 1)
QF_SCORER(qf_score_6, 6, 1, 0)
QF_SCORER(qf_score_8, 8, 2, 0)
QF_SCORER(qf_score_15, 15, 4, 0)
QF_SCORER(qf_score_one, s->dimensions, 1, 1)
QF_SCORER(qf_score_two, s->dimensions, 2, 1)
QF_SCORER(qf_score_four, s->dimensions, 4, 1)

QF_AVX2 int qf_score(const qf_plan *plan, const qolfast_scorer *s, const qf_view *view, int n,
                     double *out, int stream, uint32_t *suspect) {
#define QF_BY(scorer) (scorer(plan, s, view, n, out, stream, suspect) != 0)
    const int d = s->dimensions;
    int wide = 0;
    if (view->layout == QF_CODES)
        return qf_score_as(plan, s, view, n, out, stream, suspect, 5, 1, QF_CODES, 1) != 0;
    for (int j = 0; j < (view->layout == QF_ROWS ? 1 : d); j++) wide |= view->kinds[j] != QF_INT8;
    if (s->tables == 4) return d == 15 && !wide ? QF_BY(qf_score_15) : QF_BY(qf_score_four);
    if (s->tables == 2) return d == 8 && !wide ? QF_BY(qf_score_8) : QF_BY(qf_score_two);
    if (d == 5) return wide ? QF_BY(qf_score_5_wide) : QF_BY(qf_score_5);
    return d == 6 && !wide ? QF_BY(qf_score_6) : QF_BY(qf_score_one);
#undef QF_BY
}

QF_PART int qf_pick_as(const char *p, ptrdiff_t n, int kind, const uint64_t *keys, int count, uint8_t *out) {
    const int size = QF_SIZE(kind);
    __m256i any = _mm256_setzero_si256();
    for (ptrdiff_t i = 0; i < n; i += 32, p += 32 * size) {
        __m256i v[8], places = _mm256_set1_epi8(-1);
        qf_prefetch(p, 32 * size, QF_ROWS_AHEAD);
        for (int k = 0; k < size; k++) v[k] = QF_LOAD(p + 32 * k);
        for (int key = 0; key < count; key++) {
            __m256i same[8];
            for (int k = 0; k < size; k++) same[k] = qf_equal(v[k], keys[key], kind);
            places = _mm256_blendv_epi8(places, _mm256_set1_epi8((char)key), qf_pack(same, size));
        }
        any = _mm256_or_si256(any, _mm256_cmpeq_epi8(places, _mm256_set1_epi8(-1)));
        QF_STORE(out + i, places);
    }
    return _mm256_testz_si256(any, any);
}

QF_AVX2 int qf_pick(const char *p, ptrdiff_t n, int size, const uint64_t *keys, int count, uint8_t *out) {
    if (size == 2) return qf_pick_as(p, n, QF_INT16, keys, count, out);
    return size == 4 ? qf_pick_as(p, n, QF_INT32, keys, count, out) : qf_pick_as(p, n, QF_INT64, keys, count, out);
}

QF_PART int64_t qf_count_as(double a, const double *b, int n, double limit, int product) {
    const __m256d left = _mm256_set1_pd(a), bound = _mm256_set1_pd(limit);
    __m256i total[4] = {{0}};
    for (int i = 0; i < n; i += 32)
        for (int k = 0; k < 8; k++) {
            __m256d raw = qf_combine(product, left, _mm256_loadu_pd(b + i + 4 * k));
            __m256i below = _mm256_castpd_si256(_mm256_cmp_pd(raw, bound, _CMP_LT_OQ));
            total[k & 3] = _mm256_sub_epi64(total[k & 3], below);
        }
    __m256i sum = total[0] + total[1] + total[2] + total[3];
    return sum[0] + sum[1] + sum[2] + sum[3];
}

QF_AVX2 int64_t qf_count(double a, const double *b, int n, double limit, int product) {
    return product ? qf_count_as(a, b, n, limit, 1) : qf_count_as(a, b, n, limit, 0);
}
