/* Value sets as scorers, and states to utilities or to levels. */
#include "cells.h"
#include "generated.h"
#include "routines.h"
#include "vectors.h"

/* What a scorer's pointer keeps alive. The last three are the layout that it last scored. */
enum { STRUCT, TABLES, SHORTER, HEADERS, COLUMNS, POSITIONS, KEPT };

const value_set *set_of(SEXP pointer)
{
    const value_set *set = (const value_set *)qolfast_scorer_from(pointer);
    if (!set)
        Rf_error("this is no scorer of this session: make it again with scorer()");
    return set;
}

SEXP new_doubles(R_xlen_t size)
{
    SEXP x = Rf_allocVector(REALSXP, size);
    with_huge_pages(REAL(x), size * sizeof(double));
    return x;
}

static void fill_flat(value_set *set, SEXP tables, SEXP keys, const double *constants)
{
    qolfast_scorer *flat = &set->flat;
    flat->dimensions = set->dimensions;
    flat->tables = LENGTH(tables);
    if (flat->dimensions > QOLFAST_MAX_DIMENSIONS || flat->tables > 4)
        Rf_error("the value set has too many dimensions or tables");
    for (int j = 0; j < flat->dimensions; j++) {
        flat->levels[j] = (uint8_t)set->levels[j];
        for (int number = 0; number < QOLFAST_KEYED_LEVELS; number++)
            flat->key[j][number] = QOLFAST_INVALID;
        for (int k = 0; k < set->levels[j]; k++)
            flat->key[j][set->lowest + k] = (uint64_t)REAL_RO(VECTOR_ELT(keys, j))[k];
    }
    for (int t = 0; t < flat->tables; t++)
        flat->table[t] = REAL_RO(VECTOR_ELT(tables, t));
    flat->listed = flat->tables == 1 ? flat->count : 0;
    flat->product = constants[0] != 0;
    flat->top = constants[1];
    flat->scale = constants[2];
    flat->tiny = constants[3];
    /* The steps take a number for its level, which it is only where 1 is best. */
    set->planned = has_steps() && flat->dimensions == 5 && flat->tables == 1 &&
                   flat->key[0][1] == 0 && qf_make_plan(&set->plan, flat);
}

static void fill_nested(value_set *set, SEXP tables, const double *constants)
{
    qf_nested *nested = &set->nested;
    nested->dimensions = set->dimensions;
    nested->groups = LENGTH(tables);
    for (int g = 0, j = 0; g < nested->groups; g++) {
        nested->table[g] = REAL_RO(VECTOR_ELT(tables, g));
        for (R_xlen_t size = 1; size < XLENGTH(VECTOR_ELT(tables, g)) && j < set->dimensions; j++)
            size *= nested->levels[j] = (uint8_t)set->levels[j];
        nested->stop[g] = j;
    }
    nested->ceiling = constants[1];
    nested->scale = constants[2];
    qf_nested_keys(nested);
}

/* `keys` and `constants` are as in src/qolfast/rbridge/_compiled.py. `shorter` has the levels of a
 * shorter form that a guard looks for, or is NULL. */
SEXP new_scorer(SEXP tables, SEXP keys, SEXP constants, SEXP shorter)
{
    if (LENGTH(keys) > MAX_COLUMNS || LENGTH(tables) > MAX_COLUMNS || LENGTH(constants) != 5)
        Rf_error("the value set has too many dimensions or tables");
    SEXP kept = PROTECT(Rf_allocVector(VECSXP, KEPT));
    SET_VECTOR_ELT(kept, STRUCT, Rf_allocVector(RAWSXP, sizeof(value_set)));
    SET_VECTOR_ELT(kept, TABLES, tables);
    SET_VECTOR_ELT(kept, SHORTER, shorter);
    value_set *set = memset(RAW(VECTOR_ELT(kept, STRUCT)), 0, sizeof *set);
    const double *given = REAL_RO(constants);
    uint64_t entries = set->flat.count = 1;
    set->dimensions = LENGTH(keys);
    set->lowest = given[4] != 0;
    for (int j = 0; j < set->dimensions; j++)
        set->flat.count *= set->levels[j] = LENGTH(VECTOR_ELT(keys, j));
    for (int t = 0; t < LENGTH(tables); t++)
        entries *= XLENGTH(VECTOR_ELT(tables, t));
    if (entries != set->flat.count)
        Rf_error("the value set's tables are damaged: install qolfast again");
    if (given[0] == 2)
        fill_nested(set, tables, given);
    else
        fill_flat(set, tables, keys, given);
    SEXP pointer = R_MakeExternalPtr(set, Rf_install(QOLFAST_CAPSULE), kept);
    UNPROTECT(1);
    return pointer;
}

/* Returns the number of invalid rows. */
static double score_all(const states *from, double *out)
{
    double invalid = 0;
    for (R_xlen_t start = 0; start < from->rows; start += BLOCK) {
        const R_xlen_t left = from->rows - start;
        invalid += score_block(from, start, left < BLOCK ? (int)left : BLOCK, out + start);
    }
    return invalid;
}

/* Whether a guard may have something to say of valid states: none has a utility, or there are
 * many and all fit the shorter form. Most tables settle both in their first few rows. */
static int is_doubtful(SEXP pointer, const states *from, const double *utilities)
{
    SEXP shorter = VECTOR_ELT(R_ExternalPtrProtected(pointer), SHORTER);
    R_xlen_t row = 0;
    while (row < from->rows && isnan(utilities[row]))
        row++;
    if (row == from->rows)
        return row > 0;
    if (shorter == R_NilValue || from->rows < LARGE_SAMPLE)
        return 0;
    const int *tops = INTEGER_RO(shorter);
    for (row = 0; row < from->rows; row++) {
        int levels[MAX_COLUMNS];
        read_row(from, row, levels);
        for (int j = 0; j < from->set->dimensions; j++)
            if (levels[j] > tops[j])
                return 0;
    }
    return 1;
}

/* Gives list(utilities, the number of invalid rows, whether the guards must look). */
SEXP score_states(SEXP pointer, SEXP described)
{
    states from;
    open_states(&from, set_of(pointer), described);
    SEXP found = PROTECT(Rf_allocVector(VECSXP, 3));
    double *out = REAL(SET_VECTOR_ELT(found, 0, new_doubles(from.rows)));
    SET_VECTOR_ELT(found, 1, Rf_ScalarReal(score_all(&from, out)));
    SET_VECTOR_ELT(found, 2, Rf_ScalarLogical(is_doubtful(pointer, &from, out)));
    UNPROTECT(1);
    return found;
}

/* A vector of levels for each dimension, as read_row gives them. */
SEXP read_levels(SEXP pointer, SEXP described)
{
    states from;
    open_states(&from, set_of(pointer), described);
    const int d = from.set->dimensions;
    int levels[MAX_COLUMNS], *out[MAX_COLUMNS];
    SEXP found = PROTECT(Rf_allocVector(VECSXP, d));
    for (int j = 0; j < d; j++)
        out[j] = INTEGER(SET_VECTOR_ELT(found, j, Rf_allocVector(INTSXP, from.rows)));
    for (R_xlen_t row = 0; row < from.rows; row++) {
        read_row(&from, row, levels);
        for (int j = 0; j < d; j++)
            out[j][row] = levels[j];
    }
    UNPROTECT(1);
    return found;
}

/* Notes that these headers and `columns` mean these positions, from 1, with nothing to warn of. */
SEXP remember_layout(SEXP pointer, SEXP headers, SEXP columns, SEXP positions)
{
    set_of(pointer);
    SEXP kept = R_ExternalPtrProtected(pointer);
    /* Copies, because data.table renames columns in place. */
    SET_VECTOR_ELT(kept, HEADERS, Rf_duplicate(headers));
    SET_VECTOR_ELT(kept, COLUMNS, Rf_duplicate(columns));
    SET_VECTOR_ELT(kept, POSITIONS, positions);
    return R_NilValue;
}

static int is_same_text(SEXP a, SEXP b)
{
    return TYPEOF(a) == STRSXP && TYPEOF(b) == STRSXP && XLENGTH(a) == XLENGTH(b) &&
           (!XLENGTH(a) || !memcmp(STRING_PTR_RO(a), STRING_PTR_RO(b), XLENGTH(a) * sizeof(SEXP)));
}

static int has(SEXP x, SEXP name) { return Rf_getAttrib(x, name) != R_NilValue; }

/* Whether a vector means no more than its cells, or a factor's labels, say. */
static int is_bare(SEXP x)
{
    static SEXP labels, values, range;
    if (!labels) {
        values = Rf_install("na_values");
        range = Rf_install("na_range");
        labels = Rf_install("labels");
    }
    if (!Rf_isVectorAtomic(x) || (Rf_isObject(x) && !Rf_inherits(x, "factor")))
        return 0;
    return !(has(x, R_DimSymbol) || has(x, labels) || has(x, values) || has(x, range));
}

/* The scorer that `wanted` is, or that it names among those `loaded`. */
static SEXP find_loaded(SEXP wanted, SEXP loaded)
{
    if (TYPEOF(wanted) == EXTPTRSXP)
        return wanted;
    if (TYPEOF(wanted) != STRSXP || XLENGTH(wanted) != 1)
        return R_NilValue;
    SEXP id = STRING_ELT(wanted, 0), ids = Rf_getAttrib(loaded, R_NamesSymbol);
    for (int i = 0, count = Rf_length(ids); i < count; i++)
        if (STRING_ELT(ids, i) == id)
            return VECTOR_ELT(loaded, i);
    return R_NilValue;
}

static int takes_missing(states *from, SEXP missing)
{
    from->missing_count = 0;
    if (missing == R_NilValue)
        return 1;
    if (TYPEOF(missing) != REALSXP || Rf_isObject(missing))
        return 0;
    from->missing = REAL_RO(missing);
    from->missing_count = LENGTH(missing);
    for (int i = 0; i < from->missing_count; i++) {
        const double code = from->missing[i];
        if (!(fabs(code) < 1e15) || code != floor(code))
            return 0;
        for (int j = 0; j < from->set->dimensions; j++)
            if (0 <= code && code <= from->set->levels[j])
                return 0;
    }
    return 1;
}

static int takes_states(states *from, SEXP x, SEXP columns, SEXP kept)
{
    static SEXP instrument;
    if (!instrument)
        instrument = Rf_install("qolfast_instrument");
    const int is_table = TYPEOF(x) == VECSXP;
    if (is_table ? has(x, instrument) || has(x, R_DimSymbol) : !is_bare(x))
        return 0;
    SEXP headers = Rf_getAttrib(x, R_NamesSymbol), positions = VECTOR_ELT(kept, POSITIONS);
    if (!is_table && headers == R_NilValue) { /* codes, unless they could be one state's levels */
        from->width = 1;
        from->rows = XLENGTH(x);
        return columns == R_NilValue && from->rows != from->set->dimensions && from->set->lowest &&
               open_column(from->columns, x, 0, from->rows);
    }
    SEXP before = VECTOR_ELT(kept, COLUMNS);
    if (!is_same_text(headers, VECTOR_ELT(kept, HEADERS)) ||
        (columns != before && !R_compute_identical(columns, before, 16)))
        return 0;
    from->width = LENGTH(positions);
    if (from->width != from->set->dimensions && !(is_table && from->width == 1))
        return 0;
    const int *places = INTEGER_RO(positions);
    for (int j = 0; j < from->width; j++) {
        const R_xlen_t at = places[j] - 1;
        if (at < 0 || at >= XLENGTH(x))
            return 0;
        SEXP cells = is_table ? VECTOR_ELT(x, at) : x;
        const R_xlen_t rows = is_table ? Rf_xlength(cells) : 1;
        if ((j && rows != from->rows) || (is_table && !is_bare(cells)) ||
            !open_column(from->columns + j, cells, is_table ? 0 : at, rows))
            return 0;
        from->rows = rows;
    }
    return 1;
}

/* The utilities of codes, or of a table or record laid out as the last one was, if there is
 * nothing to say about them. Otherwise NULL, and R takes the long way. */
SEXP score_again(SEXP x, SEXP wanted, SEXP columns, SEXP missing, SEXP loaded)
{
    SEXP pointer = find_loaded(wanted, loaded);
    states from;
    from.set = (const value_set *)qolfast_scorer_from(pointer);
    if (!from.set || !takes_missing(&from, missing) ||
        !takes_states(&from, x, columns, R_ExternalPtrProtected(pointer)))
        return R_NilValue;
    SEXP utilities = PROTECT(new_doubles(from.rows));
    double *out = REAL(utilities);
    const int is_guarded = has(x, R_NamesSymbol);
    const int is_clean = !score_all(&from, out) && !(is_guarded && is_doubtful(pointer, &from, out));
    UNPROTECT(1);
    return is_clean ? utilities : R_NilValue;
}
