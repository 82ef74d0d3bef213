/* The one call from R into Python, whichever of the two hosts the other. */
#include <math.h>
#include <stdlib.h>

#include "routines.h"
#include "vectors.h"

typedef int (*vector_function)(vector *);
typedef void (*python_entry)(SEXP request, vector_function read, vector_function make, SEXP *reply);

/* A protected pairlist of all that Python has made in the call under way. */
static SEXP made;

static void make_and_keep(void *view)
{
    make_vector(view);
    SETCDR(made, Rf_cons(((vector *)view)->object, CDR(made)));
}

/* An R error must not jump over Python's frames, so these return 0 instead. */
static int try_read(vector *view) { return R_ToplevelExec(read_vector, view); }
static int try_make(vector *view) { return R_ToplevelExec(make_and_keep, view); }

/* Python's missing value is NaN; R's is one NaN in particular. */
static void nan_to_na(double *all, R_xlen_t size)
{
    const double na = NA_REAL;
    for (R_xlen_t start = 0; start < size; start += 8) {
        double *x = all + start;
        const R_xlen_t n = size - start;
        /* A sum is NaN if any term is, so one test clears eight. */
        if (n >= 8 && !isnan(((x[0] + x[1]) + (x[2] + x[3])) + ((x[4] + x[5]) + (x[6] + x[7]))))
            continue;
        for (int i = 0; i < 8 && i < n; i++)
            x[i] = isnan(x[i]) ? na : x[i];
    }
}

/* `address` is that of a python_entry, in decimal. Returns NULL if Python gave no reply. */
SEXP exchange(SEXP address, SEXP request)
{
    python_entry entry = (python_entry)(uintptr_t)strtoull(R_CHAR(Rf_asChar(address)), NULL, 10);
    if (!entry)
        Rf_error("Python is not connected");
    SEXP outer = made, reply = R_NilValue;
    made = PROTECT(Rf_cons(R_NilValue, R_NilValue));
    entry(request, try_read, try_make, &reply);
    for (SEXP cell = CDR(made); cell != R_NilValue; cell = CDR(cell))
        if (TYPEOF(CAR(cell)) == REALSXP)
            nan_to_na(REAL(CAR(cell)), XLENGTH(CAR(cell)));
    made = outer;
    UNPROTECT(1);
    return reply;
}
