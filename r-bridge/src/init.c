#include "routines.h"
#include <R_ext/Rdynload.h>

/* By way of void (*)(void), which any function pointer may be cast to. */
#define ROUTINE(name, arguments) {#name, (DL_FUNC)(void (*)(void))name, arguments}

void R_init_qolfast(DllInfo *library)
{
    static const R_CallMethodDef calls[] = {
        ROUTINE(exchange, 2),           ROUTINE(new_scorer, 4),      ROUTINE(score_states, 2),
        ROUTINE(read_levels, 2),        ROUTINE(remember_layout, 4), ROUTINE(score_again, 5),
        ROUTINE(areas_of_utilities, 5), ROUTINE(areas_of_states, 5), {NULL, NULL, 0}};
    R_registerRoutines(library, NULL, calls, NULL, NULL);
    R_useDynamicSymbols(library, FALSE);
}
