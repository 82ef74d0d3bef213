/* The inner loops of tally.pyx. */
#include "steps.h"

/* One interval for n people. u becomes 0 where it is not to be read, and a second weight
   of 0 passes over a missing u. */
static void qf_advance(ptrdiff_t n, double first, double second,
                       const uint8_t *__restrict read, const double *__restrict u,
                       double *__restrict total, double *__restrict last) {
    const uint64_t counts = -(uint64_t)(second != 0);
    for (ptrdiff_t i = 0; i < n; i++) {
        union { double value; uint64_t bits; } now;
        const double before = last[i];
        now.value = u[i];
        now.bits &= -(uint64_t)read[i];
        last[i] = now.value;
        now.bits &= counts;
        total[i] += first * before + second * now.value;
    }
}

#ifdef QF_AVX2
#define QF_BY_POSITION 1
#define QF_WIDE __attribute__((target("avx2")))

/* The bits of qf_advance by AVX2. */
QF_AVX2 void qf_advance_wide(ptrdiff_t n, double first, double second, const uint8_t *read,
                             const double *u, double *total, double *last) {
    const __m256d a = _mm256_set1_pd(first), b = _mm256_set1_pd(second);
    const __m256d counts = _mm256_cmp_pd(b, _mm256_setzero_pd(), _CMP_NEQ_UQ);
    ptrdiff_t i = 0;
    for (; i + 4 <= n; i += 4) {
        const __m256i flags = _mm256_cvtepu8_epi64(_mm_cvtsi32_si128(qf_int32(read + i)));
        const __m256d unread = (__m256d)_mm256_cmpeq_epi64(flags, _mm256_setzero_si256());
        const __m256d now = _mm256_andnot_pd(unread, _mm256_loadu_pd(u + i));
        const __m256d gain = a * _mm256_loadu_pd(last + i) + b * _mm256_and_pd(now, counts);
        _mm256_storeu_pd(total + i, _mm256_loadu_pd(total + i) + gain);
        _mm256_storeu_pd(last + i, now);
    }
    qf_advance(n - i, first, second, read + i, u + i, total + i, last + i);
}

/* qf_locate for n rows, a multiple of 32, with 16 readable bytes after them. Unless `sparing`, the
   rows that are not read must be states too, which is quicker to check. */
QF_PART int qf_locate_as(const __m256i *how, ptrdiff_t n, const uint8_t *rows, const uint8_t *read,
                         uint16_t *positions, int d, int sparing) {
    const __m256i zero = _mm256_setzero_si256();
    __m256i junk = zero, highest = zero;
#pragma GCC unroll 2
    for (ptrdiff_t i = 0; i < n; i += 16) {
        __m256i at[2], over[2];
        qf_prefetch(rows + i * d, 16 * d, QF_ROWS_AHEAD);
        for (int half = 0; half < 2; half++) {
            const uint8_t *p = rows + (i + 8 * half) * d;
            const __m256i a = qf_sorted(p, d, 1, how), b = qf_sorted(p + 2 * d, d, 1, how);
            at[half] = qf_positions(a, b, 1, how);
            highest = _mm256_max_epu8(highest, _mm256_max_epu8(a, b));
            over[half] = _mm256_packs_epi32(_mm256_subs_epu8(a, how[QF_HIGHEST]), /* 0 only for 0 */
                                            _mm256_subs_epu8(b, how[QF_HIGHEST]));
        }
        const __m256i found = _mm256_add_epi16(qf_in_order(qf_words(at, 4), 4), _mm256_set1_epi16(1));
        const __m256i flags = _mm256_cvtepu8_epi16(_mm_loadu_si128((const __m128i *)(read + i)));
        junk |= _mm256_sign_epi16(qf_in_order(qf_words(over, 4), 4), flags);
        QF_STORE(positions + i, _mm256_sign_epi16(found, flags));
    }
    if (!sparing) junk = _mm256_subs_epu8(highest, how[QF_HIGHEST]);
    return _mm256_testz_si256(junk, junk);
}

/* The position in a planned set's one table, from 1, of each of n rows of bytes; 0 for a row not
   read. Returns whether every row to be read is a state, and was `living`. */
QF_AVX2 int qf_locate(const qf_plan *plan, const qolfast_scorer *s, ptrdiff_t n, const uint8_t *rows,
                      const uint8_t *read, const uint8_t *living, uint16_t *positions) {
    const int d = s->dimensions;
    __m256i how[QF_LAST + 1], revived = _mm256_setzero_si256();
    ptrdiff_t i = 0;
    qf_plan_rows(plan, d, 1, how);
    for (int sparing = d != 5; i + 48 <= n;) {
        const ptrdiff_t size = n - i - 16 < QF_BLOCK ? (n - i - 16) & ~31 : QF_BLOCK;
#define QF_LOCATE(d, sparing) qf_locate_as(how, size, rows + i * d, read + i, positions + i, d, sparing)
        sparing = sparing || !QF_LOCATE(5, 0);
        if (sparing && !(d == 5 ? QF_LOCATE(5, 1) : QF_LOCATE(d, 1))) return 0;
#undef QF_LOCATE
        for (const ptrdiff_t stop = i + size; i < stop; i += 32) {
            qf_prefetch(read + i, 32, 2 * QF_BLOCK);
            revived |= _mm256_subs_epu8(QF_LOAD(read + i), QF_LOAD(living + i));
        }
    }
    for (; i < n; i++) {
        uint64_t key = 0;
        for (int j = 0; j < d; j++) key += s->key[j][rows[i * d + j]];
        positions[i] = read[i] && key < s->listed ? (uint16_t)(key + 1) : 0;
        if (read[i] > living[i] || (read[i] && !positions[i])) return 0;
    }
    return _mm256_testz_si256(revived, revived);
}

/* qf_advance for each of some cycles, which have two weights each and their positions `pitch`
   apart. The table starts with the 0 of the unread, and holds no NaN. */
QF_AVX2 void qf_catch_up(ptrdiff_t n, int cycles, const double *weights, const double *table,
                         const uint16_t *positions, ptrdiff_t pitch, double *total, double *last) {
    ptrdiff_t i = 0;
    for (; i + 16 <= n; i += 16) {
        __m256d sum[4], before[4];
        for (int k = 0; k < 4; k++)
            sum[k] = _mm256_loadu_pd(total + i + 4 * k), before[k] = _mm256_loadu_pd(last + i + 4 * k);
        for (int cycle = 0; cycle < cycles; cycle++) {
            const uint16_t *at = positions + cycle * pitch + i;
            const __m256d a = _mm256_set1_pd(weights[2 * cycle]), b = _mm256_set1_pd(weights[2 * cycle + 1]);
            qf_prefetch(at, 32, 256);
#define QF_PAIR(k) qf_gather(table + qf_short_position(at, k), table + qf_short_position(at, k + 1))
            for (int k = 0; k < 4; k++) {
                const __m256d now = _mm256_set_m128d(QF_PAIR(4 * k + 2), QF_PAIR(4 * k));
                sum[k] += a * before[k] + b * now;
                before[k] = now;
            }
#undef QF_PAIR
        }
        for (int k = 0; k < 4; k++)
            _mm256_storeu_pd(total + i + 4 * k, sum[k]), _mm256_storeu_pd(last + i + 4 * k, before[k]);
    }
    for (const uint8_t read = 1; i < n; i++)
        for (int cycle = 0; cycle < cycles; cycle++)
            qf_advance(1, weights[2 * cycle], weights[2 * cycle + 1], &read,
                       table + positions[cycle * pitch + i], total + i, last + i);
}
#else
#define QF_BY_POSITION 0
#define QF_WIDE
#define qf_advance_wide qf_advance
#define qf_locate(...) 0
#define qf_catch_up(...) ((void)0)
#endif

/* Whether any of n cells, less `least`, is above its limit. */
#define QF_EXCEEDS(name) \
    static int name(ptrdiff_t n, const uint8_t *cells, uint8_t least, \
                    const uint8_t *limits) { \
        uint8_t excess = 0; \
        for (ptrdiff_t i = 0; i < n; i++) { \
            const uint8_t cell = cells[i] - least; \
            excess |= (uint8_t)((cell > limits[i] ? cell : limits[i]) ^ limits[i]); \
        } \
        return excess != 0; \
    }
QF_EXCEEDS(qf_exceeds)
QF_WIDE QF_EXCEEDS(qf_exceeds_wide)

/* A bit for each of 32 bytes that are 0 or 1. */
static inline uint32_t qf_bits_of(const uint8_t *bytes) {
    uint32_t bits = 0;
    for (int k = 0; k < 32; k += 4) {
        const uint8_t *p = bytes + k;
        const uint32_t four = p[0] | p[1] << 8 | p[2] << 16 | (uint32_t)p[3] << 24;
        bits |= (four * 0x10204080u >> 28) << k;
    }
    return bits;
}
