/* What R calls. init.c registers them. */
#ifndef QOLFAST_ROUTINES_H
#define QOLFAST_ROUTINES_H

#include "qolfast_r.h"

SEXP exchange(SEXP address, SEXP request);
SEXP new_scorer(SEXP tables, SEXP keys, SEXP constants, SEXP shorter);
SEXP score_states(SEXP pointer, SEXP described);
SEXP read_levels(SEXP pointer, SEXP described);
SEXP remember_layout(SEXP pointer, SEXP headers, SEXP columns, SEXP positions);
SEXP score_again(SEXP x, SEXP wanted, SEXP columns, SEXP missing, SEXP loaded);
SEXP areas_of_utilities(SEXP utilities, SEXP people, SEXP times, SEXP death, SEXP rule);
SEXP areas_of_states(SEXP pointer, SEXP described, SEXP times, SEXP death, SEXP rule);

#endif
