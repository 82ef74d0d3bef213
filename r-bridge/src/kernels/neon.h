/* The steps of steps.h for NEON, which every 64-bit ARM processor has.
 *
 * Scoring takes 16 rows at a time. Whatever the layout, they first become a vector of narrowed
 * cells for each dimension.
 */
#include <arm_neon.h>

#define QF_NEON static inline
#define QF_PART QOLFAST_INLINE
#define QF_LOAD(p) vld1q_u8((const uint8_t *)(p))

static inline int qf_has_vectors(void) { return 1; }
static inline void qf_fence(void) {} /* nothing is written past the cache */

static const uint8_t qf_own_bit[16] = {1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128};

/* 16 bytes as unsigned integers of the same width; 0 where a float is not such a number. */
QF_PART uint8x16_t qf_whole(const char *p, int kind) {
    if (kind == QF_FLOAT32) {
        const float32x4_t x = (float32x4_t)QF_LOAD(p);
        const uint32x4_t i = vcvtq_u32_f32(x);
        return (uint8x16_t)vandq_u32(i, vceqq_f32(x, vcvtq_f32_u32(i)));
    }
    if (kind == QF_FLOAT64) {
        const float64x2_t x = (float64x2_t)QF_LOAD(p);
        const uint64x2_t i = vcvtq_u64_f64(x);
        return (uint8x16_t)vandq_u64(i, vceqq_f64(x, vcvtq_f64_u64(i)));
    }
    return QF_LOAD(p);
}

QF_PART uint8x16_t qf_equal(uint8x16_t a, uint8x16_t b, int kind) {
    if (kind == QF_FLOAT32) return (uint8x16_t)vceqq_f32((float32x4_t)a, (float32x4_t)b);
    if (kind == QF_FLOAT64) return (uint8x16_t)vceqq_f64((float64x2_t)a, (float64x2_t)b);
    if (kind == QF_INT8) return vceqq_u8(a, b);
    if (kind == QF_INT16) return (uint8x16_t)vceqq_u16((uint16x8_t)a, (uint16x8_t)b);
    if (kind == QF_INT32) return (uint8x16_t)vceqq_u32((uint32x4_t)a, (uint32x4_t)b);
    return (uint8x16_t)vceqq_u64((uint64x2_t)a, (uint64x2_t)b);
}

/* Packs 16 unsigned integers of `size` bytes, in place, to `target` bytes each. They saturate. */
QF_PART void qf_pack(uint8x16_t *v, int size, int target) {
    for (int k = 0; k < 4 && size >= 8; k++)
        v[k] = (uint8x16_t)vqmovn_high_u64(vqmovn_u64((uint64x2_t)v[2 * k]), (uint64x2_t)v[2 * k + 1]);
    for (int k = 0; k < 2 && size >= 4; k++)
        v[k] = (uint8x16_t)vqmovn_high_u32(vqmovn_u32((uint32x4_t)v[2 * k]), (uint32x4_t)v[2 * k + 1]);
    if (size >= 2 && target == 1)
        v[0] = vqmovn_high_u16(vqmovn_u16((uint16x8_t)v[0]), (uint16x8_t)v[1]);
}

/* A byte of ones for each of 16 cells that is a gap. */
QF_PART uint8x16_t qf_gap_bytes(const char *p, int kind, const qf_gaps *gaps) {
    uint8x16_t v[8];
    for (int k = 0; k < QF_SIZE(kind); k++) {
        const uint8x16_t x = QF_LOAD(p + 16 * k);
        v[k] = kind >= QF_FLOAT32 ? vmvnq_u8(qf_equal(x, x, kind)) : vdupq_n_u8(0);
    }
    for (int i = 0; i < gaps->count; i++) {
        const uint8x16_t code = (uint8x16_t)vdupq_n_u64(gaps->codes[i]);
        for (int k = 0; k < QF_SIZE(kind); k++)
            v[k] = vorrq_u8(v[k], qf_equal(QF_LOAD(p + 16 * k), code, kind));
    }
    qf_pack(v, QF_SIZE(kind), 1);
    return v[0];
}

QF_PART uint8x16_t qf_bytes_as(const char *p, int kind, const qf_gaps *gaps) {
    uint8x16_t v[8];
    for (int k = 0; k < QF_SIZE(kind); k++) v[k] = qf_whole(p + 16 * k, kind);
    qf_pack(v, QF_SIZE(kind), 1);
    return vorrq_u8(vminq_u8(v[0], vdupq_n_u8(127)), qf_gap_bytes(p, kind, gaps));
}

/* 16 cells, narrowed. */
QF_PART uint8x16_t qf_bytes(const char *p, int kind, const qf_gaps *gaps) {
    if (kind == QF_INT8) return qf_bytes_as(p, QF_INT8, gaps);
    if (kind == QF_FLOAT64) return qf_bytes_as(p, QF_FLOAT64, gaps);
    if (kind == QF_INT64) return qf_bytes_as(p, QF_INT64, gaps);
    if (kind == QF_INT32) return qf_bytes_as(p, QF_INT32, gaps);
    return kind == QF_INT16 ? qf_bytes_as(p, QF_INT16, gaps) : qf_bytes_as(p, QF_FLOAT32, gaps);
}

QF_NEON void qf_narrow(const char *p, ptrdiff_t n, uint8_t *out, int kind, const qf_gaps *gaps) {
    for (ptrdiff_t i = 0; i < n; i += 16)
        vst1q_u8(out + i, qf_bytes(p + i * QF_SIZE(kind), kind, gaps));
}

/* A byte of ones for each row that a mask hides, in one half of the 32 rows from `row`. */
QF_PART uint8x16_t qf_hidden(const qf_mask *mask, ptrdiff_t row, int half) {
    const uint32_t bits = mask->bits ? qf_cleared_bits(mask, row) >> 16 * half : 0;
    const uint8x16_t spread = vcombine_u8(vdup_n_u8((uint8_t)bits), vdup_n_u8((uint8_t)(bits >> 8)));
    const uint8x16_t bytes = mask->bytes ? QF_LOAD(mask->bytes + row + 16 * half) : vdupq_n_u8(0);
    return vorrq_u8(vtstq_u8(spread, QF_LOAD(qf_own_bit)), vtstq_u8(bytes, bytes));
}

/* The five digits of 16 codes. One that saturates starts with 6, which is no level here. */
QF_PART void qf_code_digits(const char *p, int kind, const qf_gaps *gaps, uint8x16_t *digits) {
    const uint8x16_t gap = qf_gap_bytes(p, kind, gaps);
    uint8x16_t v[8];
    for (int k = 0; k < QF_SIZE(kind); k++) v[k] = qf_whole(p + 16 * k, kind);
    qf_pack(v, QF_SIZE(kind), 2);
    uint16x8_t low = (uint16x8_t)v[0], high = (uint16x8_t)v[1];
    for (int j = 4; j >= 0; j--, low /= 10, high /= 10)
        digits[j] = vorrq_u8(vmovn_high_u16(vmovn_u16(low % 10), high % 10), gap);
}

/* Cell j of each of 16 rows of d bytes, picked from 64 bytes at a time. */
QF_PART uint8x16_t qf_column_of(const uint8_t *rows, int d, int j) {
    static const uint8_t row[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    uint8x16_t at = vmlaq_u8(vdupq_n_u8(j), QF_LOAD(row), vdupq_n_u8(d)), cells = vdupq_n_u8(0);
    for (int k = 0; k < 16 * d; k += 64, at = vsubq_u8(at, vdupq_n_u8(64))) {
        const uint8_t *p = rows + k;
        const uint8x16x4_t part = {{QF_LOAD(p), QF_LOAD(p + 16), QF_LOAD(p + 32), QF_LOAD(p + 48)}};
        cells = vqtbx4q_u8(cells, part, at);
    }
    return cells;
}

/* Rows i to i + 15, narrowed, as a vector for each dimension. `space` has 256 bytes. */
QF_PART void qf_read(const qf_view *view, ptrdiff_t i, int d, uint8_t *space, uint8x16_t *cells) {
    const int kind = view->kinds[0], codes = view->layout == QF_CODES;
    if (view->layout == QF_ROWS) {
        qf_narrow(view->cells[0] + i * d * QF_SIZE(kind), 16 * d, space, kind, view->gaps[0]);
        for (int j = 0; j < d; j++) cells[j] = qf_column_of(space, d, j);
    } else if (codes) {
        const char *p = view->cells[0] + i * QF_SIZE(kind);
        if (kind == QF_INT32) qf_code_digits(p, QF_INT32, view->gaps[0], cells);
        else if (kind == QF_INT64) qf_code_digits(p, QF_INT64, view->gaps[0], cells);
        else if (kind == QF_FLOAT64) qf_code_digits(p, QF_FLOAT64, view->gaps[0], cells);
        else qf_code_digits(p, QF_FLOAT32, view->gaps[0], cells);
    } else {
        for (int j = 0; j < d; j++)
            cells[j] =
                qf_bytes(view->cells[j] + i * QF_SIZE(view->kinds[j]), view->kinds[j], view->gaps[j]);
    }
    for (int j = 0; view->masked && j < d; j++)
        cells[j] = vorrq_u8(cells[j], qf_hidden(view->masks + (codes ? 0 : j), i & ~31, i >> 4 & 1));
}

/* As qolfast_rounded. */
QF_PART float64x2_t qf_rounded(float64x2_t x) {
    __asm__("" : "+w"(x));
    return x;
}

QF_PART float64x2_t qf_combine(int product, float64x2_t a, float64x2_t b) {
    return product ? qf_rounded(vmulq_f64(a, b)) : vaddq_f64(a, b);
}

/* qolfast_lookup for rows i and i + 1 of 16. */
QF_PART float64x2_t qf_lookup(const qolfast_scorer *s, const uint16_t *positions, int i, int tables) {
    float64x2_t part[4];
    for (int t = 0; t < tables; t++)
        part[t] = vcombine_f64(vld1_f64(s->table[t] + positions[16 * t + i]),
                               vld1_f64(s->table[t] + positions[16 * t + i + 1]));
    if (tables == 1) return part[0];
    float64x2_t u = qf_combine(s->product, part[0], part[1]);
    if (tables > 2) u = qf_combine(s->product, u, qf_combine(s->product, part[2], part[3]));
    if (!s->product) return vdivq_f64(u, vdupq_n_f64(s->scale));
    u = qf_rounded(vmulq_n_f64(vsubq_f64(u, vdupq_n_f64(1.0)), s->scale));
    u = vaddq_f64(vdupq_n_f64(s->top), u);
    return (float64x2_t)vbicq_u64((uint64x2_t)u, vcltq_f64(vabsq_f64(u), vdupq_n_f64(s->tiny)));
}

QF_PART int qf_score_as(const qf_plan *plan, const qolfast_scorer *s, const qf_view *view, int n,
                        double *out, uint32_t *suspect, int d, int tables) {
    const float64x2_t blank = vdupq_n_f64(view->blank);
    uint8_t space[16 * 16] = {0};
    int any = 0;
    for (ptrdiff_t row = 0; row < n; row += 16) {
        uint8x16_t cells[16], bad = vdupq_n_u8(0), junk = bad;
        uint16_t positions[4 * 16];
        int8_t blanks[16];
        qf_read(view, row, d, space, cells);
        for (int t = 0, j = 0; t < tables; t++) {
            const uint16x8_t last = vdupq_n_u16(plan->last[t]); /* no input leads past it */
            uint16x8_t low = vdupq_n_u16(0), high = low;
            for (const int stop = qf_run_start(d, tables, t + 1); j < stop; j++) {
                const uint8x16_t v = vsubq_u8(cells[j], vdupq_n_u8(1));
                const uint8x16_t over = vcgeq_u8(v, vdupq_n_u8(s->levels[j]));
                bad = vorrq_u8(bad, over);
                junk = vorrq_u8(junk, vbicq_u8(over, vceqq_u8(cells[j], vdupq_n_u8(QF_GAP))));
                low = vaddw_u8(vmulq_n_u16(low, s->levels[j]), vget_low_u8(v));
                high = vaddw_high_u8(vmulq_n_u16(high, s->levels[j]), v);
            }
            vst1q_u16(positions + 16 * t, vminq_u16(low, last));
            vst1q_u16(positions + 16 * t + 8, vminq_u16(high, last));
        }
        if (QOLFAST_UNLIKELY(vmaxvq_u8(junk) != 0)) {
            junk = vandq_u8(junk, QF_LOAD(qf_own_bit));
            const uint32_t bits = vaddv_u8(vget_low_u8(junk)) | vaddv_u8(vget_high_u8(junk)) << 8;
            suspect[row / 32] |= bits << row % 32;
            any = 1;
        }
        vst1q_s8(blanks, (int8x16_t)bad);
        for (int i = 0; i < 16; i += 2) {
            const int64x2_t is_blank = {blanks[i], blanks[i + 1]};
            float64x2_t u;
            if (tables == 1 && view->choice)
                u = vcombine_f64(vld1_f64(view->chosen[view->choice[row + i]] + positions[i]),
                                 vld1_f64(view->chosen[view->choice[row + i + 1]] + positions[i + 1]));
            else
                u = qf_lookup(s, positions, i, tables);
            vst1q_f64(out + row + i, vbslq_f64((uint64x2_t)is_blank, blank, u));
        }
    }
    return any;
}

QF_NEON int qf_score(const qf_plan *plan, const qolfast_scorer *s, const qf_view *view, int n,
                     double *out, int stream, uint32_t *suspect) {
    const int d = s->dimensions;
    (void)stream;
    if (s->tables == 4) return qf_score_as(plan, s, view, n, out, suspect, d, 4);
    if (s->tables == 2) return qf_score_as(plan, s, view, n, out, suspect, d, 2);
    if (d == 5) return qf_score_as(plan, s, view, n, out, suspect, 5, 1);
    return qf_score_as(plan, s, view, n, out, suspect, d, 1);
}

QF_NEON int qf_pick(const char *p, ptrdiff_t n, int size, const uint64_t *keys, int count, uint8_t *out) {
    uint8x16_t highest = vdupq_n_u8(0);
    for (ptrdiff_t i = 0; i < n; i += 16, p += 16 * size) {
        uint8x16_t places = vdupq_n_u8(QF_GAP);
        for (int key = 0; key < count; key++) {
            const qf_gaps one = {1, {keys[key]}};
            const uint8x16_t same = size == 2   ? qf_gap_bytes(p, QF_INT16, &one)
                                    : size == 4 ? qf_gap_bytes(p, QF_INT32, &one)
                                                : qf_gap_bytes(p, QF_INT64, &one);
            places = vbslq_u8(same, vdupq_n_u8((uint8_t)key), places);
        }
        highest = vmaxq_u8(highest, places);
        vst1q_u8(out + i, places);
    }
    return vmaxvq_u8(highest) != QF_GAP;
}

QF_NEON int64_t qf_count(double a, const double *b, int n, double limit, int product) {
    const float64x2_t left = vdupq_n_f64(a), bound = vdupq_n_f64(limit);
    uint64x2_t total[4] = {{0}};
    for (int i = 0; i < n; i += 8)
        for (int k = 0; k < 4; k++) {
            const float64x2_t raw = qf_combine(product, left, vld1q_f64(b + i + 2 * k));
            total[k] = vsubq_u64(total[k], vcltq_f64(raw, bound));
        }
    return (int64_t)vaddvq_u64(total[0] + total[1] + total[2] + total[3]);
}
