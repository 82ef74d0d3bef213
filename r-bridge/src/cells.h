/* Plain cells, read in place: numbers, digits in text, and factors by their labels.
 * R/plain-states.R decides which vectors come here, and what becomes of other text. */
#ifndef QOLFAST_CELLS_H
#define QOLFAST_CELLS_H

#include "kernels/nested.h"
#include "kernels/plan.h"
#include "qolfast_r.h"

#define BLOCK 1024
#define MAX_COLUMNS QF_NESTED_DIMENSIONS

/* A scorer's pointer is to `flat`, whose keys go by the instrument's own numbers. A nested set
 * has no dimensions there. */
typedef struct {
    qolfast_scorer flat;
    qf_nested nested;
    qf_plan plan;
    int planned; /* whether the vector steps can score it */
    int dimensions;
    int lowest; /* of the numbers in each dimension: 0 or 1 */
    int levels[MAX_COLUMNS];
} value_set;

/* What read_row gives for a cell that is no level. R/plain-states.R has the same numbers. */
enum { NO_ANSWER = 0, BAD_CELL = -1, BAD_ZERO = -2 };
typedef enum { VALID, INCOMPLETE, INVALID } status;

typedef struct {
    SEXP text;
    int64_t number;
} known_text;

typedef struct {
    enum { INTEGERS, DOUBLES, BYTES, LONGS, LOGICALS, TEXT, FACTOR } kind;
    const void *cells;
    int64_t *by_code; /* a factor's labels as numbers */
    int labels;
    known_text *known; /* of long text: what was last read, by address */
} column;

typedef struct {
    const value_set *set;
    column columns[MAX_COLUMNS];
    int width; /* a column for each dimension, or 1 of codes */
    R_xlen_t rows;
    const double *missing;
    int missing_count;
} states;

/* The `rows` cells of `x` from `start` on. 0 if it is no vector of cells, or is too short. */
int open_column(column *into, SEXP x, R_xlen_t start, R_xlen_t rows);
/* From the list that plain_states() makes in R. */
void open_states(states *into, const value_set *set, SEXP described);
status read_row(const states *from, R_xlen_t row, int *levels);
/* Scores up to BLOCK rows, and returns how many are invalid. Those and the missing get NA. */
int score_block(const states *from, R_xlen_t start, int size, double *out);

int has_steps(void);
/* Scores a multiple of 32 rows, and sets the bit in `suspect` of each that needs read_row. */
void score_in_steps(const states *from, const void *const *cells, const int *are_doubles, int size,
                    double *out, uint32_t *suspect);

SEXP new_doubles(R_xlen_t size);
const value_set *set_of(SEXP pointer);

#endif
