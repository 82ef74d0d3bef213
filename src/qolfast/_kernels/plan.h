/* What the vector steps work out once for a value set. Plain C. */
#ifndef QOLFAST_PLAN_H
#define QOLFAST_PLAN_H

#include "qolfast.h"

/* How the levels in 16 bytes, two rows of up to 8 or one of up to 16, become positions. */
typedef struct {
    int8_t shuffle[16];      /* sorts them into four quads, one a table or half-table */
    int8_t pair_weight[16];  /* quad to two pairs */
    int8_t quad_weight[8];   /* two pairs to a position */
    int16_t half_weight;     /* two half-positions to a position in a single table */
    uint8_t highest[16];     /* each sorted byte's highest level less 1 */
    uint16_t last[4];        /* each table's last position */
} qf_plan;

/* Where run t of d dimensions starts, if they are cut into `runs`. The longer ones come first. */
static inline int qf_run_start(int d, int runs, int t) {
    return d / runs * t + (t < d % runs ? t : d % runs);
}

/* Returns whether the vector steps can score this set. */
static inline int qf_make_plan(qf_plan *plan, const qolfast_scorer *s) {
    const int d = s->dimensions, runs = s->tables > 1 ? s->tables : 2;
    if (d > (s->tables == 4 ? 16 : 8) || (s->tables == 1 && s->count >= 1 << 15)) return 0;
    for (int quad = 0; quad < 4; quad++) { /* up to 8 dimensions, two rows of two quads each */
        const int run = quad % runs, t = quad % s->tables;
        const int start = qf_run_start(d, runs, run), stop = qf_run_start(d, runs, run + 1);
        int radix[4], size = 1;
        for (int slot = 0, j = stop - 4; slot < 4; slot++, j++) {
            radix[slot] = j >= start ? s->levels[j] : 1;
            plan->highest[4 * quad + slot] = (uint8_t)(radix[slot] - 1);
            plan->shuffle[4 * quad + slot] = (int8_t)(j >= start ? j + d * (quad != run) : -1);
        }
        for (int slot = 0; slot < 4; slot++)
            plan->pair_weight[4 * quad + slot] = (int8_t)(slot % 2 ? 1 : radix[slot + 1]);
        plan->quad_weight[2 * quad] = (int8_t)(radix[2] * radix[3]);
        plan->quad_weight[2 * quad + 1] = 1;
        if (quad == 1) plan->half_weight = (int16_t)(radix[0] * radix[1] * radix[2] * radix[3]);
        for (int j = qf_run_start(d, s->tables, t); j < qf_run_start(d, s->tables, t + 1); j++)
            size *= s->levels[j];
        plan->last[quad] = (uint16_t)(size - 1);
    }
    return 1;
}

#endif
