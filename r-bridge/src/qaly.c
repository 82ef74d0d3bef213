/* QALYs from R's matrices and arrays, which R/plain-qaly.R has checked.
 * `death` is NULL or a time for each person. */
#include "cells.h"
#include "kernels/curve.h"
#include "routines.h"

/* The entries of `rule`. */
enum { RATE, START, EXACT, YEARLY, STEP, FILLING, HORIZON };

static qf_schedule new_schedule(SEXP rule, R_xlen_t visits)
{
    const double *given = REAL_RO(rule);
    double *room = (double *)R_alloc(2 * visits, sizeof(double));
    return (qf_schedule){
        .discount = {given[RATE], given[START], given[EXACT] != 0, given[YEARLY] != 0},
        .step = given[STEP] != 0,
        .horizon = given[HORIZON],
        .weights = room,
        .closing = room + visits,
    };
}

static const double *deaths_of(SEXP death, R_xlen_t people)
{
    if (death != R_NilValue && XLENGTH(death) != people)
        Rf_error("expected a time of death for each person");
    return death == R_NilValue ? NULL : REAL_RO(death);
}

static double or_na(double x) { return isnan(x) ? NA_REAL : x; }

/* `times` has one for each visit, or is a matrix like `utilities`, with NA for no visit. */
SEXP areas_of_utilities(SEXP utilities, SEXP count, SEXP times, SEXP death, SEXP rule)
{
    const R_xlen_t people = (R_xlen_t)Rf_asReal(count);
    const int shared = !Rf_isMatrix(times);
    const qf_filling filling = (qf_filling)REAL_RO(rule)[FILLING];
    const R_xlen_t visits = shared ? XLENGTH(times) : Rf_ncols(times);
    if (XLENGTH(utilities) != people * visits || (!shared && XLENGTH(times) != people * visits))
        Rf_error("expected one utility for each person and time");
    const double *all = REAL_RO(utilities), *t = REAL_RO(times), *died = deaths_of(death, people);
    double *own = (double *)R_alloc(3 * visits, sizeof(double));
    double *own_times = own + visits, *filled = own + 2 * visits;
    qf_schedule schedule = new_schedule(rule, visits);
    if (shared)
        qf_set_times(&schedule, t, visits);
    SEXP areas = PROTECT(new_doubles(people));
    double *out = REAL(areas);
    for (R_xlen_t person = 0; person < people; person++) {
        R_xlen_t held = 0;
        for (R_xlen_t k = 0, at = person; k < visits; k++, at += people) {
            own[held] = all[at];
            own_times[held] = shared ? 0 : t[at];
            held += !isnan(own_times[held]);
        }
        if (!shared)
            qf_set_times(&schedule, own_times, held);
        const double end = died ? died[person] : NAN;
        if (filling != QF_LEAVE)
            qf_fill_gaps(schedule.times, own, held, end <= schedule.end ? end : NAN, filling, filled);
        out[person] = or_na(qf_area(&schedule, filling == QF_LEAVE ? own : filled, 1, end));
    }
    UNPROTECT(1);
    return areas;
}

/* The states are a row for each person, cycle after cycle. They are scored a block of people at a
 * time, so no utilities are kept. Gives list(QALYs, the number of invalid states among the living,
 * the first one's person and cycle from 1). */
SEXP areas_of_states(SEXP pointer, SEXP described, SEXP times, SEXP death, SEXP rule)
{
    states from;
    open_states(&from, set_of(pointer), described);
    const R_xlen_t cycles = XLENGTH(times), people = from.rows / cycles, pitch = BLOCK + 8;
    const double *t = REAL_RO(times), *died = deaths_of(death, people);
    double *u = (double *)R_alloc(pitch * cycles, sizeof(double)), invalid = 0;
    qf_schedule schedule = new_schedule(rule, cycles);
    qf_set_times(&schedule, t, cycles);
    SEXP found = PROTECT(Rf_allocVector(VECSXP, 3));
    double *out = REAL(SET_VECTOR_ELT(found, 0, new_doubles(people)));
    double *first = REAL(SET_VECTOR_ELT(found, 2, Rf_allocVector(REALSXP, 2)));
    first[0] = first[1] = R_PosInf;
    for (R_xlen_t start = 0; start < people; start += BLOCK) {
        const int size = people - start < BLOCK ? (int)(people - start) : BLOCK;
        for (R_xlen_t cycle = 0; cycle < cycles; cycle++) {
            const R_xlen_t row = cycle * people + start;
            double *scored = u + cycle * pitch;
            const int any = score_block(&from, row, size, scored);
            for (int i = 0, levels[MAX_COLUMNS]; any && i < size; i++) {
                if (!isnan(scored[i]) || (died && died[start + i] <= t[cycle]) ||
                    read_row(&from, row + i, levels) != INVALID)
                    continue;
                invalid++;
                if (start + i + 1 < first[0]) {
                    first[0] = (double)(start + i + 1);
                    first[1] = (double)(cycle + 1);
                }
            }
        }
        for (int i = 0; i < size; i++)
            out[start + i] = or_na(qf_area(&schedule, u + i, pitch, died ? died[start + i] : NAN));
        if (start % (BLOCK * 64) == 0)
            R_CheckUserInterrupt();
    }
    SET_VECTOR_ELT(found, 1, Rf_ScalarReal(invalid));
    UNPROTECT(1);
    return found;
}
