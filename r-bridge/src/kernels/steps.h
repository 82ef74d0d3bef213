/* The kernels' vector steps: one interface, for AVX2 and for NEON. It knows nothing of Python.
 * Row counts are multiples of 32. Unless qf_has_vectors(), the steps are empty: call none.
 *
 * void qf_narrow(const char *cells, ptrdiff_t n, uint8_t *out, int kind, const qf_gaps *gaps)
 *     Dense cells to bytes, with the meanings of qf_byte.
 *
 * int qf_score(const qf_plan *, const qolfast_scorer *, const qf_view *, int n, double *out,
 *              int stream, uint32_t *suspect)
 *     Scores n rows. One that is not a state gets the view's `blank`, and if it has junk its bit
 *     in `suspect` is set; returns whether any was. With `stream`, `out` is 32-byte aligned and
 *     may be written past the cache: call qf_fence() after.
 *
 * int qf_pick(const char *cells, ptrdiff_t n, int size, const uint64_t *keys, int count,
 *             uint8_t *out)
 *     For dense cells of 2, 4 or 8 bytes, the place of each among under 255 distinct keys, which
 *     are repeated to fill 8 bytes; QF_GAP if it has none. Returns whether all have one.
 *
 * int64_t qf_count(double a, const double *b, int n, double limit, int product)
 *     How many of the n values b give (a + b) or (a * b) below `limit`.
 */
#ifndef QOLFAST_STEPS_H
#define QOLFAST_STEPS_H

#include "plan.h"
#include "view.h"

#if defined(__GNUC__) && defined(__x86_64__) && !defined(QOLFAST_PORTABLE)
#include "avx2.h"
#elif defined(__GNUC__) && defined(__AARCH64EL__) && !defined(QOLFAST_PORTABLE)
#include "neon.h"
#else
#define qf_has_vectors() 0
#define qf_fence() ((void)0)
#define qf_narrow(...) ((void)0)
#define qf_score(...) 0
#define qf_pick(...) 0
#define qf_count(...) 0
#endif

#endif
