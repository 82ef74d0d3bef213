/* The vector steps of the Python package's kernels, over R's vectors of EQ-5D answers. */
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC optimize("O3") /* the steps are written for it, and R builds with -O2 */
#endif
#ifdef _WIN32
#define QOLFAST_PORTABLE /* GCC for Windows does not align the stack for AVX2 */
#endif

#include "cells.h"
#include "kernels/steps.h"

int has_steps(void) { return qf_has_vectors(); }

#ifdef QF_AVX2
__attribute__((target("avx2")))
#endif
void score_in_steps(const states *from, const void *const *cells, const int *are_doubles, int size,
                    double *out, uint32_t *suspect)
{
    double codes[QF_GAP_CODES] = {INT32_MIN};
    int count = 1;
    for (; count < QF_GAP_CODES && count <= from->missing_count; count++)
        codes[count] = from->missing[count - 1];
    qf_gaps gaps[2];
    qf_set_gaps(gaps, QF_INT32, 0, codes, count);
    qf_set_gaps(gaps + 1, QF_FLOAT64, 0, codes + 1, count - 1);
    qf_view view;
    qf_start_view(&view, from->width == from->set->dimensions ? QF_COLUMNS : QF_CODES, from->width);
    view.blank = NA_REAL;
    for (int j = 0; j < from->width; j++) {
        view.cells[j] = cells[j];
        view.kinds[j] = are_doubles[j] ? QF_FLOAT64 : QF_INT32;
        view.gaps[j] = gaps + are_doubles[j];
    }
    const qf_plan *plan = &from->set->plan;
    const qolfast_scorer *scorer = &from->set->flat;
#ifdef QF_AVX2
    /* The EQ-5D's two loops alone: all of qf_score's would triple the time that an install takes. */
    if (view.layout == QF_CODES)
        qf_score_as(plan, scorer, &view, size, out, 0, suspect, 5, 1, QF_CODES, 1);
    else
        qf_score_as(plan, scorer, &view, size, out, 0, suspect, 5, 1, QF_COLUMNS, 1);
#else
    (void)qf_score(plan, scorer, &view, size, out, 0, suspect);
    (void)plan, (void)scorer; /* where there are no steps */
#endif
}
