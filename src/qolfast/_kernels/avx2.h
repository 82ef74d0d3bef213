/* The steps of steps.h for AVX2, compiled for that instruction set alone and chosen at run time.
 *
 * Scoring is one pass of 32 rows a step: check the range, multiply-add the levels to table
 * positions, look up. Separate passes take twice as long, as memory then waits for arithmetic.
 */
#include "avx2_positions.h"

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
    if (!by_row) return qf_short_position(ready->positions, 32 * t + i);
    if (tables > 1) return qf_short_position(ready->positions, i * tables + t);
    uint64_t pair = (uint64_t)qf_int64(ready->positions + 2 * (i & ~1));
    __asm__("" : "+r"(pair));
    return i & 1 ? pair >> 32 : (uint32_t)pair;
}

QF_PART __m256d qf_combine(int product, __m256d a, __m256d b) {
    return product ? _mm256_mul_pd(a, b) : _mm256_add_pd(a, b);
}

/* Puts `blank` in those of the four rows from i that have a bit in each word of `blanks`. */
QF_PART __m256d qf_blank_out(__m256d u, __m256i blanks, int i, __m256d blank) {
    const __m256i to_sign = _mm256_setr_epi64x(31 - i, 30 - i, 29 - i, 28 - i);
    return _mm256_blendv_pd(u, blank, (__m256d)_mm256_sllv_epi64(blanks, to_sign));
}

/* What the lookups need of a scorer and a view: a copy, which no store to `out` can change. */
typedef struct {
    __m256d top, scale, tiny, blank;
    const double *table[4], *const *chosen;
} qf_terms;

QF_PART qf_terms qf_terms_of(const qolfast_scorer *s, const qf_view *view) {
    return (qf_terms){_mm256_set1_pd(s->top), _mm256_set1_pd(s->scale), _mm256_set1_pd(s->tiny),
                      _mm256_set1_pd(view->blank), {s->table[0], s->table[1], s->table[2], s->table[3]},
                      view->choice ? view->chosen : NULL};
}

/* qolfast_lookup for 32 rows, four at a time. */
QF_PART void qf_lookup(const qf_terms *terms, const qf_step *ready, const uint8_t *choice, double *out,
                       int stream, int tables, int product, int by_row, int any_blank) {
#define QF_ENTRY(k) \
    (choice ? terms->chosen[choice[k]] : terms->table[t]) + qf_position(ready, k, t, tables, by_row)
    const __m256d top = terms->top, scale = terms->scale, tiny = terms->tiny, sign = _mm256_set1_pd(-0.0);
    const __m256i blanks = _mm256_set1_epi32((int)ready->blanks);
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
        if (any_blank) u = qf_blank_out(u, blanks, i, terms->blank);
        if (stream) _mm256_stream_pd(out + i, u);
        else _mm256_storeu_pd(out + i, u);
    }
#undef QF_ENTRY
}

/* The loop of qf_score_as, cut down to what clean bytes under one set need, which makes it a
 * tenth faster. It runs from `row`, with the rows before it `ready`, while they are clean.
 * Returns where it stopped. */
QF_PART ptrdiff_t qf_score_clean(const qf_plan *plan, const qolfast_scorer *s, const qf_view *view,
                                 const __m256i *how, ptrdiff_t row, ptrdiff_t n, double *out,
                                 int stream, int d, int tables, int product, int by_row,
                                 qf_step *ready, qf_step *next) {
    const uint8_t *rows = (const uint8_t *)view->cells[0];
    const qf_terms terms = qf_terms_of(s, view);
    for (; row < n; row += 32) {
        qf_step *done = ready;
        if (by_row) {
            qf_prefetch(rows + row * d, 32 * d, QF_ROWS_AHEAD);
            if (!qf_index_rows(how, rows + row * d, d, tables, next)) break;
        } else {
            const __m256i over = qf_index_columns(plan, how, view, row, NULL, d, tables, next);
            if (!_mm256_testz_si256(over, over)) break;
        }
#define QF_ENTRY(k) terms.table[0] + qf_position(ready, k, 0, 1, by_row)
        if (stream && tables == 1) /* halves need no joining */
#pragma GCC unroll 16
            for (int k = 0; k < 32; k += 2)
                _mm_stream_pd(out + row - 32 + k, qf_gather(QF_ENTRY(k), QF_ENTRY(k + 1)));
        else if (stream)
            qf_lookup(&terms, ready, NULL, out + row - 32, 1, tables, product, by_row, 0);
        else
            qf_lookup(&terms, ready, NULL, out + row - 32, 0, tables, product, by_row, 0);
#undef QF_ENTRY
        ready = next, next = done;
    }
    return row;
}

enum { QF_MIXED, QF_CODED = 1, QF_BYTE_MASKS = 2, QF_BITMAPS = 4, QF_NARROWED = 8 };

/* The one way in which columns of bytes show their gaps: each by one code, or by masks alone. */
QF_PART int qf_kind_of_gaps(const qf_view *view, int columns) {
    int kinds = 0, coded = 0;
    for (int j = 0; j < columns; j++) {
        coded += view->gaps[j]->count == 1;
        kinds |= view->gaps[j]->count ? QF_CODED : 0;
        kinds |= view->masked && view->masks[j].bytes ? QF_BYTE_MASKS : 0;
        kinds |= view->masked && view->masks[j].bits ? QF_BITMAPS : 0;
    }
    if (kinds == QF_CODED) return coded == columns ? QF_CODED : QF_MIXED;
    return kinds == QF_BYTE_MASKS || kinds == QF_BITMAPS ? kinds : QF_MIXED;
}

/* As qf_score_clean, under one table and for one `kind` of gaps, while there is no junk. Wider
 * columns are QF_NARROWED on the way. It leaves the last step, so as to read bitmaps by 64 bits. */
QF_PART ptrdiff_t qf_score_gapped(const qf_plan *plan, const qolfast_scorer *s, const qf_view *view,
                                  const __m256i *how, ptrdiff_t row, ptrdiff_t n, double *out,
                                  int stream, int d, int kind, int by_row, qf_step *ready, qf_step *next) {
    static const uint64_t no_bytes[4] = {0}, all_bits = ~(uint64_t)0;
    const uint8_t *rows = (const uint8_t *)view->cells[0], *masks[8];
    const qf_terms terms = qf_terms_of(s, view);
    __attribute__((aligned(32))) uint8_t space[32 * 8];
    uint8_t *narrowed = kind == QF_NARROWED ? space : NULL;
    uint64_t codes[8];
    ptrdiff_t moves[8], shifts[8]; /* a column with no mask stays on one that hides nothing */
    for (int j = 0; j < (by_row ? 1 : d); j++) {
        const qf_mask *mask = view->masks + j;
        if (kind == QF_CODED || narrowed) {
            codes[j] = (narrowed ? &qf_narrowed_gaps : view->gaps[j])->codes[0];
        } else if (kind == QF_BYTE_MASKS) {
            moves[j] = -(mask->bytes != NULL);
            masks[j] = mask->bytes ? mask->bytes : (const uint8_t *)no_bytes;
        } else {
            moves[j] = -(mask->bits != NULL), shifts[j] = mask->first_bit & 7;
            masks[j] = mask->bits ? mask->bits + mask->first_bit / 8 : (const uint8_t *)&all_bits;
        }
    }
    for (; row + 32 < n; row += 32) {
        qf_step *done = ready;
        if (by_row) {
            qf_prefetch(rows + row * d, 32 * d, QF_ROWS_AHEAD);
            if (qf_sort_rows(how, rows + row * d, codes, 1, d, 1, 0, next)) break;
            qf_index_rows(how, rows + row * d, d, 1, next);
        } else {
            const __m256i zero = _mm256_setzero_si256();
            __m256i junk = zero, gaps = zero, shown = _mm256_set1_epi8(-1);
            uint32_t suspect = 0, valid = ~0u;
            if (narrowed) qf_narrow_columns(view, row, d, narrowed);
            for (int j = 0; j < d; j++) {
                const __m256i over = qf_over(QF_CELLS(j), how[2 * j + 1]);
                if (kind == QF_CODED || narrowed) {
                    const __m256i gap = qf_equal(QF_LOAD(QF_CELLS(j)), codes[j], QF_INT8);
                    junk |= _mm256_andnot_si256(gap, over), gaps |= gap;
                } else if (kind == QF_BYTE_MASKS) {
                    const uint8_t *mask = masks[j] + (row & moves[j]);
                    const __m256i own = _mm256_cmpeq_epi8(QF_LOAD(mask), zero);
                    qf_prefetch(mask, 32, QF_COLUMN_AHEAD);
                    junk |= own & over, shown &= own;
                } else {
                    const uint64_t bits = (uint64_t)qf_int64(masks[j] + (row >> 3 & moves[j]));
                    const uint32_t own = (uint32_t)(bits >> shifts[j]);
                    suspect |= own & qf_set_bytes(over), valid &= own;
                }
            }
            if (kind == QF_BITMAPS ? suspect != 0 : !_mm256_testz_si256(junk, junk)) break;
            next->blanks = kind == QF_CODED || narrowed ? (uint32_t)_mm256_movemask_epi8(gaps)
                           : ~(kind == QF_BITMAPS ? valid : (uint32_t)_mm256_movemask_epi8(shown));
            qf_index_columns(plan, how, view, row, narrowed, d, 1, next);
        }
        if (stream) qf_lookup(&terms, ready, NULL, out + row - 32, 1, 1, 0, by_row, 1);
        else qf_lookup(&terms, ready, NULL, out + row - 32, 0, 1, 0, by_row, 1);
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
    const int lean = !wide && !choice;
    const int gaps_are = tables > 1 || choice                     ? QF_MIXED
                         : !wide                                  ? qf_kind_of_gaps(view, by_row ? 1 : d)
                         : layout == QF_COLUMNS && !view->masked ? QF_NARROWED
                                                                  : QF_MIXED;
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
    both[0].blanks = both[1].blanks = 0;
    for (ptrdiff_t row = 0; row <= n; row += 32) {
        if (lean && !both[~row >> 5 & 1].any_blank) {
            both[row >> 5 & 1].any_blank = 0;
#define QF_CLEAN(product)                                                                   \
    qf_score_clean(plan, s, view, how, row, n, out, stream, d, tables, product, by_row, \
                   both + (~row >> 5 & 1), both + (row >> 5 & 1))
            row = tables > 1 && s->product ? QF_CLEAN(1) : QF_CLEAN(0);
#undef QF_CLEAN
        } else if (gaps_are != QF_MIXED && row && !suspect[(row >> 5) - 1]) {
            if (!both[~row >> 5 & 1].any_blank) both[~row >> 5 & 1].blanks = 0;
            both[0].any_blank = both[1].any_blank = 1;
#define QF_GAPPED(kind)                                                                \
    qf_score_gapped(plan, s, view, how, row, n, out, stream, d, kind, by_row, \
                    both + (~row >> 5 & 1), both + (row >> 5 & 1))
            row = wide                           ? QF_GAPPED(QF_NARROWED)
                  : by_row || gaps_are == QF_CODED ? QF_GAPPED(QF_CODED)
                  : gaps_are == QF_BYTE_MASKS    ? QF_GAPPED(QF_BYTE_MASKS)
                                                 : QF_GAPPED(QF_BITMAPS);
#undef QF_GAPPED
        }
        const ptrdiff_t step = row >> 5;
        qf_step *next = both + (step & 1), *ready = both + (~step & 1);
        if (row < n) {
            uint32_t junk = 0;
            if (by_row) {
                const char *cells = rows + row * d * size;
                const qf_gaps *gaps = wide ? &qf_narrowed_gaps : view->gaps[0];
                const uint8_t *bytes = wide ? narrowed[step & 1] : (const uint8_t *)cells;
                if (!wide) qf_prefetch(cells, 32 * d, QF_ROWS_AHEAD);
                else if (row + 32 < n)
                    qf_narrow(cells + 32 * d * size, 32 * d, narrowed[~step & 1], kind, view->gaps[0]);
                if ((next->any_blank = !qf_index_rows(how, bytes, d, tables, next)))
                    junk = qf_sort_rows(how, bytes, gaps->codes, gaps->count, d, tables, 1, next);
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
        const int product = tables > 1 && s->product;
        const qf_terms terms = qf_terms_of(s, view);
#define QF_LOOK(choice, past, product, any_blank) \
    qf_lookup(&terms, ready, choice, out + row - 32, past, tables, product, by_row, any_blank)
        if (choice && (ready->any_blank || !past)) QF_LOOK(choice + row - 32, past, 0, ready->any_blank);
        else if (choice) QF_LOOK(choice + row - 32, 1, 0, 0);
        else if (!ready->any_blank) QF_LOOK(NULL, past, product, 0);
        else if (product) QF_LOOK(NULL, past, 1, 1);
        else QF_LOOK(NULL, past, 0, 1);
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
