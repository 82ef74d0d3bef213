/* For avx2.h: cells of any kind as bytes. */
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

QF_PART int qf_pick_as(const char *p, ptrdiff_t n, int kind, const uint64_t *keys, int count, uint8_t *out) {
    const int size = QF_SIZE(kind);
    __m256i any = _mm256_setzero_si256();
    for (ptrdiff_t i = 0; i < n; i += 32, p += 32 * size) {
        __m256i places = _mm256_set1_epi8(-1);
        qf_prefetch(p, 32 * size, QF_ROWS_AHEAD);
        for (int key = 0; key < count; key++)
            places = _mm256_blendv_epi8(places, _mm256_set1_epi8((char)key), qf_matches(p, keys[key], kind));
        any = _mm256_or_si256(any, _mm256_cmpeq_epi8(places, _mm256_set1_epi8(-1)));
        QF_STORE(out + i, places);
    }
    return _mm256_testz_si256(any, any);
}

QF_AVX2 int qf_pick(const char *p, ptrdiff_t n, int size, const uint64_t *keys, int count, uint8_t *out) {
    if (size == 2) return qf_pick_as(p, n, QF_INT16, keys, count, out);
    if (size == 4) return qf_pick_as(p, n, QF_INT32, keys, count, out);
    return qf_pick_as(p, n, QF_INT64, keys, count, out);
}
