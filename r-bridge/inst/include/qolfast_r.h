/* qolfast's scorer for C and C++ code in R. Declare `LinkingTo: qolfast`, and pass in the result
 * of R's scorer(). qolfast.h has the functions that use it:
 *
 *     qolfast_eq5d(scorer, mo, sc, ua, pd, ad)
 *     qolfast_utility(scorer, levels, dimensions, sizeof *levels)
 *
 * Both give NaN unless the levels are a state. Neither calls R, so any thread may use them.
 */
#ifndef QOLFAST_R_H
#define QOLFAST_R_H

#ifndef R_NO_REMAP
#define R_NO_REMAP
#endif
#include <Rinternals.h>

#include "qolfast.h"

/* Good for as long as R keeps `pointer`. NULL unless it is from scorer(), in this session, of a
 * qolfast with the layout that this code was compiled for. */
static inline const qolfast_scorer *qolfast_scorer_from(SEXP pointer)
{
    static SEXP layout = NULL;
    if (!layout)
        layout = Rf_install(QOLFAST_CAPSULE);
    if (TYPEOF(pointer) != EXTPTRSXP || R_ExternalPtrTag(pointer) != layout)
        return NULL;
    return (const qolfast_scorer *)R_ExternalPtrAddr(pointer);
}

#endif
