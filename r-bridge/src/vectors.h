/* How Python reads and makes R vectors. src/qolfast/rbridge/_vectors.py mirrors this file. */
#ifndef QOLFAST_VECTORS_H
#define QOLFAST_VECTORS_H

#include <stdint.h>

#include "qolfast_r.h"

#define ATTRIBUTE_COUNT 12

typedef struct {
    SEXP object;
    int64_t type; /* a SEXPTYPE */
    int64_t length;
    /* Numbers: R's own buffer. A list: its elements. Text: a code for each string, which counts
       words from 1 or is NA, as in a factor. */
    const void *data;
    const char *words; /* the distinct strings in UTF-8, each ended by a NUL */
    int64_t words_size;
    SEXP attributes[ATTRIBUTE_COUNT]; /* NULL where absent */
} vector;

/* Both take a `vector *` and may raise an R error. */
void read_vector(void *view); /* IN object, OUT the rest */
void make_vector(void *view); /* OUT object, unprotected; without data, OUT data too, to be filled */

void *with_huge_pages(void *buffer, size_t size);

#endif
