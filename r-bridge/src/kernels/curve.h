/* The discounted area under one person's utility curve. Plain C99: it knows nothing of Python.
 *
 * An area is a weighted sum of the utilities at the visits. With f the discount factor, visit i
 * weighs f(t[i]) (t[i+1] - t[i-1]) / 2 by the trapezoid rule and f(t[i]) (t[i+1] - t[i]) by steps.
 * Exact weights integrate f against the same lines or steps. Times are years, and rise.
 */
#ifndef QOLFAST_CURVE_H
#define QOLFAST_CURVE_H

#include <math.h>
#include <stddef.h>

typedef struct {
    double rate;
    double start; /* nothing is discounted before it; NaN for (1 + rate)^-t at any t */
    int exact;    /* integrate the factor within each interval */
    int yearly;   /* the factor falls only at the end of each whole year; always exact */
} qf_discount;

typedef enum { QF_LEAVE, QF_INTERPOLATE, QF_CARRY_FORWARD } qf_filling;

/* The caller sets the first five. Both arrays need room for every visit. */
typedef struct {
    qf_discount discount;
    int step;        /* hold each utility until the next visit */
    double horizon;  /* a death after both this and the last visit is outside the follow-up */
    double *weights; /* of each visit that another follows */
    double *closing; /* for a last visit: its factor, or if exact its weight in the interval before */
    ptrdiff_t size;
    const double *times;
    double end;
} qf_schedule;

static inline int qf_is_exact(const qf_discount *d) { return d->rate != 0 && (d->exact || d->yearly); }

static inline double qf_factor(const qf_discount *d, double time) {
    if (d->rate == 0) return 1;
    if (!isnan(d->start)) time = fmax(time - d->start, 0);
    return pow(1 + d->rate, d->yearly ? -floor(fmax(time, 0)) : -time);
}

/* The integrals of f(t) and of (t - a) f(t) from a to b. */
static inline void qf_integrate(const qf_discount *d, double a, double b, double *mass, double *moment) {
    double start = isnan(d->start) ? (d->yearly ? 0 : -INFINITY) : d->start;
    double from = fmin(fmax(a, start), b), force = log1p(d->rate);
    *mass = from - a;
    *moment = *mass * *mass / 2;
    if (d->yearly) {
        /* Nobody is followed for 10,000 years: the rest of such a span is one piece. */
        double year = floor(from - start);
        for (int pieces = 0; from < b; pieces++, year++) {
            double to = pieces < 10000 ? fmin(start + year + 1, b) : b;
            double piece = pow(1 + d->rate, -year) * (to - from);
            *mass += piece;
            *moment += piece * ((from + to) / 2 - a);
            from = to;
        }
    } else if (from < b) {
        double span = b - from, x = force * span, f = qf_factor(d, from);
        double mean = x == 0 ? 1 : -expm1(-x) / x;
        /* The closed form cancels for a small x, where its series does not. */
        double lean = fabs(x) < 0.01
            ? 0.5 - x * (1. / 3 - x * (1. / 8 - x * (1. / 30 - x * (1. / 144 - x / 840))))
            : (mean - exp(-x)) / x;
        *mass += f * span * mean;
        *moment += f * span * (span * lean + (from - a) * mean);
    }
}

/* The exact weights of the utilities at the two ends of an interval. */
static inline void qf_exact_ends(const qf_schedule *s, double a, double b, double *first, double *second) {
    double mass, moment;
    qf_integrate(&s->discount, a, b, &mass, &moment);
    *second = s->step || !(a < b) ? 0 : moment / (b - a);
    *first = mass - *second;
}

static inline void qf_set_times(qf_schedule *s, const double *times, ptrdiff_t size) {
    s->times = times;
    s->size = size;
    s->end = size && times[size - 1] > s->horizon ? times[size - 1] : s->horizon;
    if (qf_is_exact(&s->discount)) {
        if (size) s->closing[0] = 0;
        for (ptrdiff_t i = 0; i + 1 < size; i++) {
            qf_exact_ends(s, times[i], times[i + 1], &s->weights[i], &s->closing[i + 1]);
            s->weights[i] += s->closing[i];
        }
        return;
    }
    for (ptrdiff_t i = 0; i < size; i++) s->closing[i] = qf_factor(&s->discount, times[i]);
    for (ptrdiff_t i = 0; i + 1 < size; i++)
        s->weights[i] = s->closing[i] *
            (s->step ? times[i + 1] - times[i] : (times[i + 1] - times[i ? i - 1 : 0]) / 2);
}

/* How many of the times come before `limit`. */
static inline ptrdiff_t qf_count_before(const double *times, ptrdiff_t size, double limit) {
    ptrdiff_t low = 0;
    if (size == 0) return 0;
    while (size > 1) {
        ptrdiff_t half = size >> 1;
        low += half * (times[low + half] < limit);
        size -= half;
    }
    return low + (times[low] < limit);
}

/* Four running sums over a multiple of four terms, in a fixed order: quick, and the same bits
 * from every caller. Left to itself, GCC vectorises this worse than not at all. */
static inline double qf_weighted_sum(const double *w, const double *u, ptrdiff_t stride, ptrdiff_t n) {
#if defined(__GNUC__)
    typedef double pair __attribute__((vector_size(16)));
    pair a = {0, 0}, b = a;
    for (ptrdiff_t i = 0; i < n; i += 4, u += 4 * stride) {
        a += (pair){w[i], w[i + 1]} * (pair){u[0], u[stride]};
        b += (pair){w[i + 2], w[i + 3]} * (pair){u[2 * stride], u[3 * stride]};
    }
    return (a[0] + b[0]) + (a[1] + b[1]);
#else
    double sums[4] = {0, 0, 0, 0};
    for (ptrdiff_t i = 0; i < n; i++) sums[i % 4] += w[i] * u[i * stride];
    return (sums[0] + sums[2]) + (sums[1] + sums[3]);
#endif
}

/* The area under u[0], u[stride], ... at the schedule's times. `death` is NaN for one who lives. */
static inline double qf_area(const qf_schedule *s, const double *u, ptrdiff_t stride, double death) {
    int dies = death <= s->end;
    ptrdiff_t last = (dies ? qf_count_before(s->times, s->size, death) : s->size) - 1;
    if (last < 0) return dies ? 0 : NAN;
    double total = qf_weighted_sum(s->weights, u, stride, last & ~3);
    for (ptrdiff_t k = last & ~3; k < last; k++) total += s->weights[k] * u[k * stride];
    double span = dies ? death - s->times[last] : 0;
    if (s->step && span == 0 && last > 0) return total; /* the last utility may be missing */
    if (qf_is_exact(&s->discount)) {
        double first = 0, second;
        if (dies) qf_exact_ends(s, s->times[last], death, &first, &second);
        return total + (s->closing[last] + first) * u[last * stride];
    }
    if (!s->step) span = (span + (s->times[last] - s->times[last ? last - 1 : 0])) / 2;
    return total + s->closing[last] * span * u[last * stride];
}

static inline double qf_between(double t0, double u0, double t1, double u1, double time) {
    return u0 + (u1 - u0) * ((time - t0) / (t1 - t0));
}

/* Copies the utilities before `death`, which is NaN unless it is within the follow-up, and fills
 * their gaps. A gap with nothing to be filled from stays NaN. */
static inline void qf_fill_gaps(
    const double *times, const double *u, ptrdiff_t size, double death, qf_filling gaps, double *out) {
    int dies = !isnan(death);
    ptrdiff_t seen = -1, alive = dies ? qf_count_before(times, size, death) : size;
    for (ptrdiff_t i = 0; i < alive; i++)
        out[i] = i && gaps == QF_CARRY_FORWARD && isnan(u[i]) ? out[i - 1] : u[i];
    if (gaps != QF_INTERPOLATE) return;
    for (ptrdiff_t i = 0; i < alive + dies; i++) { /* death is a last visit, worth 0 */
        double value = i < alive ? u[i] : 0, time = i < alive ? times[i] : death;
        if (isnan(value)) continue;
        if (seen >= 0)
            for (ptrdiff_t k = seen + 1; k < i; k++)
                out[k] = qf_between(times[seen], u[seen], time, value, times[k]);
        seen = i;
    }
}

/* Whether the last of these times is near enough to the horizon to be a final visit that came
 * early: nearer than half the longest interval, and than a quarter of the whole span. */
static inline int qf_is_near(const double *times, ptrdiff_t size, double horizon) {
    double longest = 0, gap = horizon - times[size - 1];
    for (ptrdiff_t i = 1; i < size; i++) longest = fmax(longest, times[i] - times[i - 1]);
    return gap < 0.999 * fmin(longest / 2, (horizon - times[0]) / 4);
}

/* The area up to the schedule's horizon, where the curve is cut or to which it is carried.
 * With `whole`, the last visit is known to be the final one. `space` holds 2 (size + 1) doubles,
 * and the schedule's arrays size + 1. */
static inline double qf_area_to_horizon(
    qf_schedule *s, const double *times, const double *u, ptrdiff_t size, double death,
    qf_filling gaps, int whole, double *space) {
    double horizon = s->horizon, *t = space, *v = space + size + 1, value = NAN;
    if (!isfinite(death)) death = NAN;
    ptrdiff_t alive = isnan(death) ? size : qf_count_before(times, size, death);
    ptrdiff_t kept = qf_count_before(times, alive, horizon);
    qf_fill_gaps(times, u, size, death, gaps, v);
    if (death <= horizon) {
        qf_set_times(s, times, kept);
        return qf_area(s, v, 1, death);
    }
    if (kept == 0) return NAN;
    double before = times[kept - 1], held = v[kept - 1];
    if (kept < alive && times[kept] == horizon) value = v[kept];
    else if (kept < alive && !isnan(v[kept])) value = qf_between(before, held, times[kept], v[kept], horizon);
    else if (qf_is_near(times, kept, horizon) || (whole && kept == size)) value = held;
    else if (kept == alive && !isnan(death) && (alive < size || gaps == QF_INTERPOLATE))
        value = qf_between(before, held, death, 0, horizon);
    else if (gaps == QF_CARRY_FORWARD) value = held;
    else if (kept == size) return NAN; /* by steps too: the person left early */
    for (ptrdiff_t i = 0; i < kept; i++) t[i] = times[i];
    t[kept] = horizon;
    v[kept] = value;
    qf_set_times(s, t, kept + 1);
    return qf_area(s, v, 1, NAN);
}

#endif
