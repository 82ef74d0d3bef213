/* Holds this processor's vector steps to qolfast.h, on random value sets and cells whose meaning
 * is known. Prints a digest of every result, which must be the same on all processors. */
#include <stdio.h>
#include <stdlib.h>

#include "digits.h"

#define ROWS 256
#define CASES 3000
#define CHECK(x) ((x) ? (void)0 : (printf("case %d, line %d: %s\n", at, __LINE__, #x), exit(1)))

enum { GAP = -1, JUNK = -2 };
static int at;
static uint64_t seed = 1, digest;

static int below(int n) {
    seed = seed * 6364136223846793005u + 1442695040888963407u;
    return (int)((seed >> 33) % n);
}

static void take_in(uint64_t x) { digest = (digest ^ x ^ digest >> 29) * 0x100000001B3; }

/* Ends where its allocation does, for the sanitizer, and starts anywhere. */
static void *kept[128];
static int keeping;
static char *allocate(size_t size, int skew) {
    return (char *)(kept[keeping++] = calloc(size + skew, 1)) + skew;
}

static void make_set(qolfast_scorer *s, int eq5d) {
    static const int shifts[4] = {0, 16, 32, 45};
    s->tables = eq5d ? 1 : 1 << below(3);
    s->dimensions = eq5d ? 5 : s->tables + below(s->tables == 4 ? 13 : s->tables == 2 ? 7 : 8);
    s->product = s->tables > 1 && below(2);
    s->top = 1, s->scale = s->product ? 1.371 : 1000, s->tiny = 0.05, s->count = 1;
    for (int t = 0; t < s->tables; t++) {
        const int start = qf_run_start(s->dimensions, s->tables, t);
        const int stop = qf_run_start(s->dimensions, s->tables, t + 1);
        uint64_t size = 1;
        for (int j = stop - 1; j >= start; size *= s->levels[j--]) {
            s->levels[j] = 2 + below(stop - start > 6 ? 2 : stop - start > 4 ? 4 : 8);
            for (int level = 1; level <= s->levels[j]; level++)
                s->key[j][level] = (level - 1) * size << shifts[t];
        }
        double *table = (double *)allocate(8 * size, 0);
        for (uint64_t i = 0; i < size; i++) table[i] = below(1000) / (s->product ? 997.0 : 1.0);
        s->table[t] = table;
        s->count *= size;
    }
    s->listed = s->tables == 1 ? s->count : 0;
}

static void put(char *cell, int kind, double x) {
    const float narrow = (float)x;
    const int64_t whole = kind < QF_FLOAT32 ? (int64_t)x : 0;
    memcpy(cell, kind == QF_FLOAT64 ? (void *)&x : kind == QF_FLOAT32 ? (void *)&narrow : (void *)&whole,
           QF_SIZE(kind));
}

static const double CODES[] = {-9, 99, -2147483648.0};

/* Writes `good`, or now and then a gap or junk. Among the junk is what would pass for `good` or for
 * a code without its high bits or its fraction. */
static int fill(char *cell, int kind, int codes, int good, int too_high, int gaps, int junk) {
    const int code = below(3), floats = kind >= QF_FLOAT32, size = QF_SIZE(kind);
    const double high = size == 1 ? 64 : ldexp(1, 8 << below(size == 2 ? 1 : size == 4 || floats ? 2 : 3));
    const double wrong[] = {0, -1, too_high, 127, -good - 10, good + 256 * high * (size > 2) + 256 * (size == 2) + (size == 1) * 16,
                            good - high * (good > 9 ? 256 : 1), size > 1 ? 99 + high : -128,
                            good + 0.5, INFINITY, -INFINITY, -0.0, 1e30};
    if (below(100) < gaps && code < codes && (code < 2 || size >= 4)) return put(cell, kind, CODES[code]), GAP;
    if (below(100) < gaps && floats) return put(cell, kind, below(2) ? NAN : -NAN), GAP;
    if (below(1000) >= junk) return put(cell, kind, good), good;
    const int pick = below(floats ? 13 : 8);
    put(cell, kind, good > 9 && size == 4 && pick == 6 ? 0 : wrong[pick]);
    return JUNK;
}

static void check_one(void) {
    static qolfast_scorer s, others[3];
    static int meaning[ROWS][16];
    __attribute__((aligned(32))) double out[ROWS];
    const int layout = below(3), codes = below(2) ? below(2) : below(4), gaps = below(3) * 5, junk = below(3) * (1 + below(4));
    const int all_bytes = !below(2), stream = below(2), masks = 1 + below(3); /* bytes, bits or both */
    uint32_t suspect[ROWS / 32] = {0};
    uint8_t choice[ROWS], narrowed[ROWS * 16];
    const double *chosen[3];
    qf_gaps known[16];
    qf_view view;
    qf_plan plan;
    make_set(&s, layout == QF_CODES || !below(3));
    CHECK(qf_make_plan(&plan, &s));
    const int d = s.dimensions, width = layout == QF_ROWS ? d : 1;
    qf_start_view(&view, layout, d);
    view.blank = -7;
    view.masked = layout != QF_ROWS && below(2);
    for (int c = 0; c < (layout == QF_COLUMNS ? d : 1); c++) {
        const int kind = layout == QF_CODES ? QF_INT32 + below(4) : all_bytes ? QF_INT8 : below(6);
        const int beyond = layout == QF_ROWS && kind == QF_INT8 ? 16 : 0, first_bit = below(20);
        char *cells = allocate(ROWS * width * QF_SIZE(kind) + beyond, below(8));
        uint8_t *bytes = masks & 1 && below(4) ? (uint8_t *)allocate(ROWS, 0) : NULL;
        uint8_t *bits = masks & 2 && below(4) ? (uint8_t *)allocate((first_bit + ROWS + 7) / 8, 0) : NULL;
        qf_set_gaps(known + c, kind, 0, CODES, codes);
        view.cells[c] = cells, view.kinds[c] = kind, view.gaps[c] = known + c;
        view.masks[c] = (qf_mask){bytes, bits, first_bit};
        for (int i = 0; i < ROWS * width; i++) {
            int *row = meaning[i / width], j = c + i % width, good = 0;
            for (int k = j; k < (layout == QF_CODES ? 5 : j + 1); k++)
                good = 10 * good + (row[k] = 1 + below(s.levels[k]));
            const int too_high = layout == QF_CODES ? good / 10 * 10 + s.levels[4] + 1 : s.levels[j] + 1;
            const int found = fill(cells + i * QF_SIZE(kind), kind, codes, good, too_high, gaps, junk);
            if (found < 0) row[j] = found;
        }
        qf_narrow(cells, ROWS * width, narrowed, kind, known + c);
        for (int i = 0; layout != QF_CODES && i < ROWS * width; i++) {
            const int j = c + i % width, truth = meaning[i / width][j];
            const uint8_t both[2] = {narrowed[i], qf_byte(cells + i * QF_SIZE(kind), kind, known + c)};
            for (int k = 0; k < 2; k++)
                CHECK(truth == JUNK ? qf_is_junk(both[k], s.levels[j]) : both[k] == (uint8_t)truth);
        }
        for (int i = 0; view.masked && i < ROWS; i++) {
            if (bytes && !below(20)) bytes[i] = 1 + below(255), meaning[i][c] = GAP;
            if (bits && !below(20)) meaning[i][c] = GAP;
            else if (bits) bits[(first_bit + i) / 8] |= 1 << (first_bit + i) % 8;
        }
    }
    if (s.tables == 1 && !below(3)) {
        for (int k = 0; k < 3; k++) {
            double *table = (double *)allocate(8 * s.count, 0);
            for (uint64_t i = 0; i < s.count; i++) table[i] = s.table[0][i] + k + 0.5;
            others[k] = s;
            others[k].table[0] = chosen[k] = table;
        }
        for (int i = 0; i < ROWS; i++) choice[i] = below(3);
        view.choice = choice, view.chosen = chosen;
    }
    const int any = qf_score(&plan, &s, &view, ROWS, out, stream, suspect);
    int any_junk = 0, count = 0;
    qf_fence();
    for (int i = 0; i < ROWS; i++) {
        uint64_t key = 0;
        int worst = 0;
        for (int j = 0; j < d; j++)
            if (meaning[i][j] > 0) key += s.key[j][meaning[i][j]];
            else if (meaning[i][j] < worst) worst = meaning[i][j];
        const double expected = worst ? -7 : qolfast_lookup(view.choice ? others + choice[i] : &s, key);
        CHECK(memcmp(out + i, &expected, 8) == 0);
        CHECK((suspect[i / 32] >> i % 32 & 1) == (worst == JUNK));
        any_junk |= worst == JUNK;
        count += qolfast_combine(s.product, 0.3, out[i]) < qolfast_combine(s.product, 0.3, out[0]);
        take_in(qf_int64(out + i) + worst);
    }
    CHECK(any == any_junk);
    CHECK(qf_count(0.3, out, ROWS, qolfast_combine(s.product, 0.3, out[0]), s.product) == count);
    while (keeping) free(kept[--keeping]);
}

/* Cells that differ from a key in one bit must have no place. */
static void check_pick(void) {
    const int size = 2 << below(3), count = 1 + below(30), strays = below(2);
    char *cells = allocate(ROWS * size, below(8));
    uint64_t keys[30];
    uint8_t places[ROWS], out[ROWS];
    int all = 1;
    for (int k = 0; k < count; k++) {
        char *key = (char *)(keys + k);
        for (int j = 0; j < 8; j++) key[j] = (char)(j >= size ? key[j - size] : j < 2 ? 3 * k : below(256));
    }
    for (int i = 0; i < ROWS; i++) {
        memcpy(cells + i * size, keys + (places[i] = below(count)), size);
        if (!strays || below(200)) continue;
        const int byte = below(size);
        cells[i * size + byte] ^= 1 << below(8);
        places[i] = QF_GAP, all = 0;
    }
    CHECK(qf_pick(cells, ROWS, size, keys, count, out) == all);
    CHECK(memcmp(out, places, ROWS) == 0);
    while (keeping) free(kept[--keeping]);
}

int main(void) {
    if (!qf_has_vectors()) return puts("this processor has no vector steps"), 1;
    for (at = 0; at < CASES; at++) check_one(), check_pick();
    printf("%016llx\n", (unsigned long long)digest);
    return 0;
}
