/* A value set that adds one table entry for each group of adjacent dimensions, up to a ceiling.
 * Plain C: it knows nothing of Python. */
#ifndef QF_NESTED_H
#define QF_NESTED_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>

#define QF_NESTED_DIMENSIONS 20
/* A group has at most this many states, and a level out of range adds this to its position. */
#define QF_NESTED_INVALID ((uint32_t)1 << 16)

typedef struct {
    int dimensions;
    int groups;
    int stop[QF_NESTED_DIMENSIONS]; /* where each group's dimensions end */
    /* Whole numbers in units of 1 / scale, whose sums are below 2^53 and so exact in any order. */
    const double *table[QF_NESTED_DIMENSIONS];
    double scale, ceiling;
    uint8_t levels[QF_NESTED_DIMENSIONS];
    uint32_t key[QF_NESTED_DIMENSIONS][256 + 16]; /* each level's part of its group's position */
} qf_nested;

/* Fills in `key`, given `groups`, `stop` and `levels`. The last dimension changes fastest. */
static inline void qf_nested_keys(qf_nested *s) {
    for (int g = 0; g < s->groups; g++) {
        uint32_t weight = 1;
        for (int j = s->stop[g] - 1; j >= (g ? s->stop[g - 1] : 0); j--) {
            for (uint32_t level = 0; level < 256; level++)
                s->key[j][level] = level - 1 < s->levels[j] ? (level - 1) * weight : QF_NESTED_INVALID;
            weight *= s->levels[j];
        }
    }
}

static inline double qf_nested_finish(const qf_nested *s, double sum) {
    double utility = sum / s->scale;
    return utility > s->ceiling ? s->ceiling : utility;
}

/* The utilities of `n` states, the i-th having the level cells[j][i * step] in dimension j. NaN
 * for a row that is not a state. A group at a time, so that its keys stay in registers. */
static inline void qf_nested_score(const qf_nested *s, const char *const *cells, ptrdiff_t step,
                                   int n, double *out) {
    for (int i = 0; i < n; i++) out[i] = 0;
    for (int g = 0; g < s->groups; g++) {
        const int start = g ? s->stop[g - 1] : 0, size = s->stop[g] - start;
        const double *table = s->table[g];
#define QF_NESTED_GROUP(count)                                                      \
    for (int i = 0; i < n; i++) {                                                   \
        uint32_t at = 0;                                                            \
        for (int j = 0; j < (count); j++)                                           \
            at += s->key[start + j][(uint8_t)cells[start + j][i * step]];           \
        out[i] += at < QF_NESTED_INVALID ? table[at] : NAN;                         \
    }
        if (size == 3) {
            QF_NESTED_GROUP(3)
        } else if (size == 4) {
            QF_NESTED_GROUP(4)
        } else {
            QF_NESTED_GROUP(size)
        }
#undef QF_NESTED_GROUP
    }
    for (int i = 0; i < n; i++) out[i] = qf_nested_finish(s, out[i]);
}

#endif
