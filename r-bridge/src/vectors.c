#define _DEFAULT_SOURCE /* for madvise under a strict C standard */

#include <limits.h>
#include <string.h>
#ifdef __linux__
#include <sys/mman.h>
#endif

#include "vectors.h"

static const char *const attribute_names[ATTRIBUTE_COUNT] = {
    "names", "dim",       "dimnames", "row.names", "levels",             "tzone",
    "units", "na_values", "na_range", "labels",    "qolfast_instrument", "class"};

/* R keeps one copy of each string, so its address identifies it: a table from address to code
   finds the distinct strings without reading any. */
typedef struct {
    SEXP *strings; /* by code - 1 */
    int *slots;    /* codes, 0 where free; at most a quarter are taken */
    int bits;
    int count;
} dictionary;

static inline int *find_slot(const dictionary *known, SEXP string)
{
    size_t last = ((size_t)1 << known->bits) - 1;
    size_t at = ((uint64_t)(uintptr_t)string * 0x9E3779B97F4A7C15u) >> (64 - known->bits);
    while (known->slots[at] && known->strings[known->slots[at] - 1] != string)
        at = (at + 1) & last;
    return known->slots + at;
}

static void grow(dictionary *known)
{
    const SEXP *strings = known->strings;
    known->bits += 2;
    size_t size = (size_t)1 << known->bits;
    known->slots = (int *)S_alloc(size, sizeof(int));
    known->strings = (SEXP *)R_alloc(size / 4, sizeof(SEXP));
    for (int i = 0; i < known->count; i++) {
        known->strings[i] = strings[i];
        *find_slot(known, strings[i]) = i + 1;
    }
}

static const char *as_utf8(SEXP string)
{
    return Rf_getCharCE(string) == CE_BYTES ? R_CHAR(string) : Rf_translateCharUTF8(string);
}

/* The first write to each 4 KiB page of a new buffer costs more than scoring its rows, so ask for
   huge pages, as NumPy does. */
void *with_huge_pages(void *buffer, size_t size)
{
#ifdef MADV_HUGEPAGE
    const uintptr_t huge = 2 << 20;
    uintptr_t start = ((uintptr_t)buffer + huge - 1) & ~(huge - 1);
    uintptr_t end = ((uintptr_t)buffer + size) & ~(huge - 1);
    if (end > start)
        madvise((void *)start, end - start, MADV_HUGEPAGE);
#else
    (void)size;
#endif
    return buffer;
}

static void read_text(vector *view)
{
    if (view->length > INT_MAX / 4)
        Rf_error("a character vector can have at most %d elements", INT_MAX / 4);
    const SEXP *strings = STRING_PTR_RO(view->object);
    const int n = (int)view->length;
    int *codes = with_huge_pages(R_alloc(n, sizeof(int)), n * sizeof(int));
    dictionary known = {NULL, NULL, 2, 0};
    grow(&known);
    for (int i = 0; i < n; i++) {
        if (strings[i] == NA_STRING) {
            codes[i] = NA_INTEGER;
            continue;
        }
        int *slot = find_slot(&known, strings[i]);
        codes[i] = *slot;
        if (!*slot) {
            known.strings[known.count] = strings[i];
            codes[i] = *slot = ++known.count;
            if ((size_t)known.count == (size_t)1 << (known.bits - 2))
                grow(&known);
        }
    }

    const char **words = (const char **)R_alloc(known.count, sizeof(char *));
    size_t size = 0;
    for (int i = 0; i < known.count; i++) {
        words[i] = as_utf8(known.strings[i]);
        size += strlen(words[i]) + 1;
    }
    char *end = R_alloc(size, 1);
    view->data = codes;
    view->words = end;
    view->words_size = size;
    for (int i = 0; i < known.count; i++) {
        size_t length = strlen(words[i]) + 1;
        memcpy(end, words[i], length);
        end += length;
    }
}

void read_vector(void *pointer)
{
    vector *view = pointer;
    SEXP x = view->object;
    view->type = TYPEOF(x);
    if (!Rf_isVector(x))
        return;
    view->length = XLENGTH(x);
    for (int i = 0; i < ATTRIBUTE_COUNT; i++) {
        SEXP symbol = Rf_install(attribute_names[i]);
        SEXP value = Rf_getAttrib(x, symbol);
        /* Automatic row names are made on request, so nothing would protect them. */
        int absent = value == R_NilValue || (symbol == R_RowNamesSymbol && !Rf_isString(value));
        view->attributes[i] = absent ? NULL : value;
    }
    if (view->type == LGLSXP || view->type == INTSXP || view->type == REALSXP ||
        view->type == RAWSXP) {
        view->data = DATAPTR_RO(x);
    } else if (view->type == STRSXP) {
        read_text(view);
    } else if (view->type == VECSXP) {
        SEXP *elements = (SEXP *)R_alloc(view->length, sizeof(SEXP));
        for (R_xlen_t i = 0; i < view->length; i++)
            elements[i] = VECTOR_ELT(x, i);
        view->data = elements;
    }
}

static void fill_text(SEXP x, const vector *view)
{
    R_xlen_t count = 0;
    for (int64_t i = 0; i < view->words_size; i++)
        count += view->words[i] == '\0';
    SEXP words = PROTECT(Rf_allocVector(STRSXP, count));
    const char *word = view->words;
    for (R_xlen_t i = 0; i < count; i++, word += strlen(word) + 1)
        SET_STRING_ELT(words, i, Rf_mkCharCE(word, CE_UTF8));
    const int *codes = view->data;
    for (R_xlen_t i = 0; i < view->length; i++)
        SET_STRING_ELT(x, i, codes[i] == NA_INTEGER ? NA_STRING : STRING_ELT(words, codes[i] - 1));
    UNPROTECT(1);
}

void make_vector(void *pointer)
{
    vector *view = pointer;
    SEXP x = PROTECT(Rf_allocVector(view->type, view->length));
    if (view->type == STRSXP) {
        fill_text(x, view);
    } else if (view->type == VECSXP) {
        const SEXP *elements = view->data;
        for (R_xlen_t i = 0; i < view->length; i++)
            SET_VECTOR_ELT(x, i, elements[i]);
    } else if (view->type != NILSXP && view->length) {
        int real = view->type == REALSXP;
        size_t size = view->length * (real ? sizeof(double) : sizeof(int));
        void *buffer = with_huge_pages(real ? (void *)REAL(x) : (void *)INTEGER(x), size);
        if (view->data)
            memcpy(buffer, view->data, size);
        view->data = buffer;
    }
    for (int i = 0; i < ATTRIBUTE_COUNT; i++)
        if (view->attributes[i])
            Rf_setAttrib(x, Rf_install(attribute_names[i]), view->attributes[i]);
    view->object = x;
    UNPROTECT(1);
}
