/* A compiled value set, and the one definition of a state's utility.
 *
 * Use this through `cimport qolfast`. The struct's fields are private and may change.
 */
#ifndef QOLFAST_H
#define QOLFAST_H

#include <math.h>
#include <stdint.h>
#include <string.h>

/* Names the struct's layout: code compiled against another layout is refused when it asks
 * for a scorer. Change it with any change to this file. */
#define QOLFAST_CAPSULE "qolfast.scorer.1"

#define QOLFAST_MAX_DIMENSIONS 18
/* Any byte may be looked up; the 8 more keep the dimensions in different cache sets. */
#define QOLFAST_KEYED_LEVELS (256 + 8)

#if defined(__GNUC__)
#define QOLFAST_INLINE static inline __attribute__((always_inline))
#define QOLFAST_UNLIKELY(x) __builtin_expect(x, 0)
#else
#define QOLFAST_INLINE static inline
#define QOLFAST_UNLIKELY(x) (x)
#endif

/* A state's key is the sum of one entry a dimension. With one table it is the position in
 * that table. With two or four it packs a position in each, of 16, 16, 13 and 13 bits. A
 * level out of range adds QOLFAST_INVALID, above them all. */
#define QOLFAST_INVALID ((uint64_t)1 << 58)

typedef struct {
    int dimensions;
    int tables;
    int product;    /* the entries multiply; otherwise they add */
    uint64_t count;  /* of states */
    uint64_t listed; /* the same if there is one table, and 0 otherwise */
    const double *table[4];
    double top, scale, tiny;
    uint8_t levels[QOLFAST_MAX_DIMENSIONS];
    uint64_t key[QOLFAST_MAX_DIMENSIONS][QOLFAST_KEYED_LEVELS];
} qolfast_scorer;

/* Stops the compiler from fusing a product into the next addition, whatever flags the caller
 * builds with: a fused multiply-add rounds once and would change the last bit. */
static inline double qolfast_rounded(double x) {
#if defined(__GNUC__) && defined(__x86_64__)
    __asm__("" : "+x"(x));
    return x;
#else
    volatile double stored = x;
    return stored;
#endif
}

/* From the sum or product of a state's table entries to its utility. Sums are whole numbers
 * below 2^53 in units of 1 / scale, so they are exact and the division rounds correctly. A
 * product within its own rounding error of dead is dead. */
static inline double qolfast_finish(const qolfast_scorer *s, double raw) {
    double utility;
    if (!s->product) return raw / s->scale;
    utility = s->top + qolfast_rounded(s->scale * (qolfast_rounded(raw) - 1.0));
    return fabs(utility) < s->tiny ? 0.0 : utility;
}

static inline double qolfast_combine(int product, double a, double b) {
    return product ? a * b : a + b;
}

/* The order (t0 t1) (t2 t3) is part of the definition: the exact distribution relies on it. */
QOLFAST_INLINE double qolfast_lookup(const qolfast_scorer *s, uint64_t key) {
    double raw;
    if (!QOLFAST_UNLIKELY(key >= s->listed)) return s->table[0][key];
    if (key >= QOLFAST_INVALID) return NAN;
    raw = qolfast_combine(s->product, s->table[0][key & 0xFFFF], s->table[1][key >> 16 & 0xFFFF]);
    if (s->tables == 4) {
        double rest =
            qolfast_combine(s->product, s->table[2][key >> 32 & 0x1FFF], s->table[3][key >> 45]);
        raw = qolfast_combine(s->product, raw, rest);
    }
    return qolfast_finish(s, raw);
}

static inline uint64_t qolfast_load64(const void *levels, int j) {
    uint64_t level; /* copied, since long and long long must not alias */
    memcpy(&level, (const char *)levels + 8 * j, 8);
    return level;
}

/* The utility of `n` levels of `size` bytes each; NaN unless they are a state. Both are constants
 * in most callers, so that this becomes a few loads in line. */
QOLFAST_INLINE double qolfast_utility(const qolfast_scorer *s, const void *levels, int n, int size) {
    uint64_t key = 0, all = 0;
    if (QOLFAST_UNLIKELY(n != s->dimensions)) return NAN;
#if defined(__GNUC__) && !defined(__clang__) && __GNUC__ >= 8
#pragma GCC unroll 18
#endif
    for (int j = 0; j < n; j++) {
        if (size == 1) {
            key += s->key[j][((const uint8_t *)levels)[j]];
        } else {
            uint64_t level = size == 2   ? ((const uint16_t *)levels)[j]
                             : size == 4 ? ((const uint32_t *)levels)[j]
                                         : qolfast_load64(levels, j);
            all |= level;
            key += s->key[j][(uint8_t)level];
        }
    }
    return QOLFAST_UNLIKELY(all > 255) ? NAN : qolfast_lookup(s, key);
}

QOLFAST_INLINE double qolfast_eq5d(const qolfast_scorer *s, uint64_t mo, uint64_t sc, uint64_t ua,
                                   uint64_t pd, uint64_t ad) {
    if (QOLFAST_UNLIKELY(s->dimensions != 5 || (mo | sc | ua | pd | ad) > 255)) return NAN;
    return qolfast_lookup(s, s->key[0][mo] + s->key[1][sc] + s->key[2][ua] + s->key[3][pd] +
                                 s->key[4][ad]);
}

#endif
