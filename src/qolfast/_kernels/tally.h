/* The inner loops of a tally, for qaly.pyx. */
#include <stddef.h>
#include <stdint.h>
#include <string.h>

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

#if defined(__GNUC__) && defined(__x86_64__) && !defined(QOLFAST_PORTABLE)
#include <immintrin.h>
#define QF_WIDE __attribute__((target("avx2")))
/* Four people. `now` is 0 for those who are not read. */
QF_WIDE static inline void qf_advance_four(__m256d a, __m256d b, __m256d now, double *total,
                                           double *last) {
    const __m256d counts = _mm256_cmp_pd(b, _mm256_setzero_pd(), _CMP_NEQ_UQ);
    const __m256d gain = a * _mm256_loadu_pd(last) + b * _mm256_and_pd(now, counts);
    _mm256_storeu_pd(total, _mm256_loadu_pd(total) + gain);
    _mm256_storeu_pd(last, now);
}

QF_WIDE static inline __m256d qf_if_read(__m256d u, const uint8_t *read) {
    uint32_t four;
    memcpy(&four, read, 4);
    const __m256i flags = _mm256_cvtepu8_epi64(_mm_cvtsi32_si128((int)four));
    const __m256i unread = _mm256_cmpeq_epi64(flags, _mm256_setzero_si256());
    return _mm256_andnot_pd(_mm256_castsi256_pd(unread), u);
}

/* The bits of qf_advance by AVX2. */
QF_WIDE static void qf_advance_wide(ptrdiff_t n, double first, double second,
                                    const uint8_t *read, const double *u, double *total,
                                    double *last) {
    const __m256d a = _mm256_set1_pd(first), b = _mm256_set1_pd(second);
    ptrdiff_t i = 0;
    for (; i + 4 <= n; i += 4)
        qf_advance_four(a, b, qf_if_read(_mm256_loadu_pd(u + i), read + i), total + i, last + i);
    qf_advance(n - i, first, second, read + i, u + i, total + i, last + i);
}

/* The position among all states, from 1, of each of n rows of d bytes; 0 for a row not read.
   Gives 0 if a row to be read is no state. For d up to 8, and fewer than 2^15 states. */
QF_WIDE static int qf_find_positions(ptrdiff_t n, int d, const uint8_t *levels,
                                     const uint8_t *cells, const uint8_t *read,
                                     uint16_t *positions) {
    /* Two rows fill a lane, at 8 bytes each. Cells combine in pairs, and the pairs in pairs. */
    uint8_t spread[16], limits[16], in_pair[16];
    int16_t of_pair[8];
    for (int j = 7, stride = 1; j >= 0; j--) {
        spread[j] = j < d ? j : 0;
        spread[j + 8] = spread[j] + d;
        limits[j] = limits[j + 8] = j < d ? levels[j] - 1 : 255;
        in_pair[j] = in_pair[j + 8] = j >= d ? 0 : j % 2 || j + 1 == d ? 1 : levels[j + 1];
        if (j % 2) of_pair[j / 2] = of_pair[j / 2 + 4] = stride;
        if (j < d) stride *= levels[j];
    }
#define QF_LANES(p) _mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)(p)))
    const __m256i order = QF_LANES(spread), most = QF_LANES(limits);
    const __m256i near = QF_LANES(in_pair), far = QF_LANES(of_pair);
    __m256i junk = _mm256_setzero_si256();
    ptrdiff_t i = 0;
    for (; i + 32 <= n; i += 16) { /* the last load passes its rows by under 16 bytes */
        __m256i at[2], over[2];
        for (int half = 0; half < 2; half++) {
            __m256i sums[2], excess[2];
            for (int k = 0; k < 2; k++) {
                const uint8_t *low = cells + (i + 4 * half + 2 * k) * d;
                __m256i x = _mm256_inserti128_si256(
                    QF_LANES(low), _mm_loadu_si128((const __m128i *)(low + 8 * d)), 1);
                x = _mm256_sub_epi8(_mm256_shuffle_epi8(x, order), _mm256_set1_epi8(1));
                excess[k] = _mm256_subs_epu8(x, most);
                sums[k] = _mm256_madd_epi16(_mm256_maddubs_epi16(x, near), far);
            }
            at[half] = _mm256_madd_epi16(_mm256_packs_epi32(sums[0], sums[1]),
                                         _mm256_set1_epi16(1));
            over[half] = _mm256_packs_epi32(excess[0], excess[1]); /* saturates: 0 only for 0 */
        }
        const __m256i flags = _mm256_cvtepu8_epi16(_mm_loadu_si128((const __m128i *)(read + i)));
        const __m256i unread = _mm256_cmpeq_epi16(flags, _mm256_setzero_si256());
        junk |= _mm256_andnot_si256(unread, _mm256_packs_epi32(over[0], over[1]));
        const __m256i found =
            _mm256_add_epi16(_mm256_packs_epi32(at[0], at[1]), _mm256_set1_epi16(1));
        _mm256_storeu_si256((__m256i *)(positions + i), _mm256_andnot_si256(unread, found));
    }
#undef QF_LANES
    for (; i < n; i++) {
        int position = 0;
        for (int j = 0; read[i] && j < d; j++) {
            const uint8_t level = cells[i * d + j] - 1;
            if (level >= levels[j]) return 0;
            position = position * levels[j] + level;
        }
        positions[i] = read[i] ? (uint16_t)(position + 1) : 0;
    }
    return _mm256_testz_si256(junk, junk);
}

/* qf_advance with u looked up on the way, in a table that starts with the 0 of the unread. */
QF_WIDE static void qf_advance_at(ptrdiff_t n, double first, double second, const uint8_t *read,
                                  const double *table, const uint16_t *at, double *total,
                                  double *last) {
    const __m256d a = _mm256_set1_pd(first), b = _mm256_set1_pd(second);
    ptrdiff_t i = 0;
#pragma GCC unroll 4
    for (; i + 4 <= n; i += 4) {
        const __m256d u =
            _mm256_setr_pd(table[at[i]], table[at[i + 1]], table[at[i + 2]], table[at[i + 3]]);
        qf_advance_four(a, b, u, total + i, last + i);
    }
    for (; i < n; i++) qf_advance(1, first, second, read + i, table + at[i], total + i, last + i);
}
#define QF_BY_POSITION 1
#else
#define QF_WIDE
#define qf_advance_wide qf_advance
#define QF_BY_POSITION 0
#define qf_find_positions(...) 0
#define qf_advance_at(...) ((void)0)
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
