#include "cells.h"
#include "generated.h"

#ifdef __SSE2__
#include <emmintrin.h>
#endif

#define ABSENT INT64_MIN /* which is bit64's NA too */
#define NOT_WHOLE (INT64_MIN + 1)
#define NO_INTEGER INT32_MIN /* NA_INTEGER, as a constant */
#define KNOWN_BITS 14

static const char *const missing_words[] = {MISSING_WORDS, NULL};

static int is_missing_word(const char *text, size_t length)
{
    for (const char *const *word = missing_words; *word; word++) {
        size_t i = 0;
        while (i < length && (*word)[i] == text[i] + 32 * ('A' <= text[i] && text[i] <= 'Z'))
            i++;
        if (i == length && !(*word)[i])
            return 1;
    }
    return 0;
}

static int64_t read_text(SEXP string)
{
    if (string == NA_STRING)
        return ABSENT;
    const char *text = R_CHAR(string), *end = text + LENGTH(string);
    while (*text == ' ')
        text++;
    while (end > text && end[-1] == ' ')
        end--;
    const char *first = text + (*text == '-'), *at = first;
    int64_t number = 0;
    while (at < end && at - first < 18 && '0' <= *at && *at <= '9')
        number = 10 * number + (*at++ - '0');
    if (at == end && at > first)
        return first == text ? number : -number;
    return is_missing_word(text, end - text) ? ABSENT : NOT_WHOLE;
}

static inline int64_t read_cell(const column *from, R_xlen_t row)
{
    switch (from->kind) {
    case BYTES:
        return ((const Rbyte *)from->cells)[row];
    case LONGS:
        return (int64_t)qolfast_load64((const double *)from->cells + row, 0);
    case DOUBLES: {
        const double x = ((const double *)from->cells)[row];
        if (isnan(x))
            return ABSENT;
        return fabs(x) < 0x1p53 && (double)(int64_t)x == x ? (int64_t)x : NOT_WHOLE;
    }
    case TEXT: {
        SEXP text = ((const SEXP *)from->cells)[row];
        if (!from->known)
            return read_text(text);
        uint64_t hash = (uint64_t)(uintptr_t)text * 0x9E3779B97F4A7C15u;
        known_text *slot = from->known + (hash >> (64 - KNOWN_BITS));
        if (slot->text != text)
            *slot = (known_text){text, read_text(text)};
        return slot->number;
    }
    default: {
        const int x = ((const int *)from->cells)[row];
        if (x == NO_INTEGER)
            return ABSENT;
        if (from->kind == FACTOR)
            return 1 <= x && x <= from->labels ? from->by_code[x - 1] : NOT_WHOLE;
        return from->kind == INTEGERS ? x : NOT_WHOLE;
    }
    }
}

static int open_factor(column *into, SEXP x)
{
    SEXP labels = Rf_getAttrib(x, R_LevelsSymbol);
    if (TYPEOF(labels) != STRSXP)
        return 0;
    into->kind = FACTOR;
    into->labels = LENGTH(labels);
    into->by_code = (int64_t *)R_alloc(into->labels + 1, sizeof(int64_t));
    for (int i = 0; i < into->labels; i++)
        into->by_code[i] = read_text(STRING_ELT(labels, i));
    return 1;
}

int open_column(column *into, SEXP x, R_xlen_t start, R_xlen_t rows)
{
    if (!Rf_isVectorAtomic(x) || start < 0 || rows < 0 || XLENGTH(x) - start < rows)
        return 0;
    *into = (column){INTEGERS, NULL, NULL, 0, NULL};
    switch (TYPEOF(x)) {
    case INTSXP:
        into->cells = INTEGER_RO(x) + start;
        return !Rf_inherits(x, "factor") || open_factor(into, x);
    case LGLSXP:
        into->kind = LOGICALS;
        into->cells = LOGICAL_RO(x) + start;
        return 1;
    case REALSXP:
        into->kind = Rf_inherits(x, "integer64") ? LONGS : DOUBLES;
        into->cells = REAL_RO(x) + start;
        return 1;
    case RAWSXP:
        into->kind = BYTES;
        into->cells = RAW_RO(x) + start;
        return 1;
    case STRSXP:
        into->kind = TEXT;
        into->cells = STRING_PTR_RO(x) + start;
        if (rows > 1 << KNOWN_BITS)
            into->known = (known_text *)S_alloc(1 << KNOWN_BITS, sizeof(known_text));
        return 1;
    default:
        return 0;
    }
}

void open_states(states *into, const value_set *set, SEXP described)
{
    SEXP vectors = VECTOR_ELT(described, 0), missing = VECTOR_ELT(described, 3);
    const double *starts = REAL_RO(VECTOR_ELT(described, 1));
    into->set = set;
    into->width = LENGTH(vectors);
    into->rows = (R_xlen_t)Rf_asReal(VECTOR_ELT(described, 2));
    into->missing = REAL_RO(missing);
    into->missing_count = LENGTH(missing);
    if (into->width != 1 && into->width != set->dimensions)
        Rf_error("the states and the value set differ in their dimensions");
    for (int j = 0; j < into->width; j++)
        if (!open_column(into->columns + j, VECTOR_ELT(vectors, j), (R_xlen_t)starts[j], into->rows))
            Rf_error("a column of the states cannot be read");
}

static inline int is_missing(const states *from, int64_t number)
{
    for (int i = 0; i < from->missing_count; i++)
        if (from->missing[i] == (double)number)
            return 1;
    return number == ABSENT;
}

static inline int is_level(const value_set *set, int j, int64_t number)
{
    return (uint64_t)number - set->lowest < (uint64_t)set->levels[j];
}

status read_row(const states *from, R_xlen_t row, int *levels)
{
    const int d = from->set->dimensions;
    int64_t numbers[MAX_COLUMNS];
    if (from->width == d) {
        for (int j = 0; j < d; j++)
            numbers[j] = read_cell(from->columns + j, row);
    } else {
        const int64_t code = read_cell(from->columns, row);
        int64_t rest = code;
        for (int j = d - 1; j >= 0; j--, rest /= 10)
            numbers[j] = rest % 10;
        if (code < 0 || rest || is_missing(from, code))
            for (int j = 0; j < d; j++)
                numbers[j] = is_missing(from, code) ? ABSENT : NOT_WHOLE;
    }
    status found = VALID;
    for (int j = 0; j < d; j++) {
        if (is_missing(from, numbers[j])) {
            levels[j] = NO_ANSWER;
            found = found == VALID ? INCOMPLETE : found;
        } else if (is_level(from->set, j, numbers[j])) {
            levels[j] = (int)numbers[j] + 1 - from->set->lowest;
        } else {
            levels[j] = numbers[j] ? BAD_CELL : BAD_ZERO;
            found = INVALID;
        }
    }
    return found;
}

/* Cells as integers, in place or in `room`: NA for no answer, and -1 for what does not fit. */
static const int *as_integers(const column *from, R_xlen_t start, int size, int *room)
{
    int i = 0;
    if (from->kind == INTEGERS)
        return (const int *)from->cells + start;
    if (from->kind == BYTES)
        for (; i < size; i++)
            room[i] = ((const Rbyte *)from->cells)[start + i];
    if (from->kind == FACTOR && from->labels <= 9) {
        /* Labels 1, 2, 3 ... are the codes themselves. A code beyond them is for read_row. */
        const int *codes = (const int *)from->cells + start;
        int same = 0;
        while (same < from->labels && from->by_code[same] == same + 1)
            same++;
        if (same == from->labels) {
            unsigned beyond = 0;
            if (size == BLOCK)
                for (int k = 0; k < BLOCK; k++)
                    beyond |= codes[k] > same;
            else
                for (int k = 0; k < size; k++)
                    beyond |= codes[k] > same;
            if (!beyond)
                return codes;
        }
    }
#ifdef __SSE2__
    /* NaN converts to NA's own bits, and is not "less or greater" than anything. */
    for (; from->kind == DOUBLES && i + 4 <= size; i += 4) {
        const double *x = (const double *)from->cells + start + i;
        const __m128d a = _mm_loadu_pd(x), b = _mm_loadu_pd(x + 2), zero = _mm_setzero_pd();
        const __m128i low = _mm_cvttpd_epi32(a), high = _mm_cvttpd_epi32(b);
        const __m128d sign = _mm_set1_pd(-0.0);
        const __m128d off_a = _mm_andnot_pd(sign, _mm_sub_pd(a, _mm_cvtepi32_pd(low)));
        const __m128d off_b = _mm_andnot_pd(sign, _mm_sub_pd(b, _mm_cvtepi32_pd(high)));
        const __m128 changed = _mm_shuffle_ps(_mm_castpd_ps(_mm_cmplt_pd(zero, off_a)),
                                              _mm_castpd_ps(_mm_cmplt_pd(zero, off_b)), 0x88);
        _mm_storeu_si128((__m128i *)(room + i),
                         _mm_or_si128(_mm_castps_si128(changed), _mm_unpacklo_epi64(low, high)));
    }
#endif
    for (; i < size; i++) {
        const int64_t number = read_cell(from, start + i);
        room[i] = number == ABSENT ? NO_INTEGER : number < 0 || number > INT32_MAX ? -1 : (int)number;
    }
    return room;
}

/* The careful way, for a row that is not plainly a state. */
static double score_row(const states *from, R_xlen_t row, int *invalid)
{
    int levels[MAX_COLUMNS];
    const status found = read_row(from, row, levels);
    *invalid += found == INVALID;
    if (found != VALID)
        return NA_REAL;
    const value_set *set = from->set;
    char numbers[MAX_COLUMNS];
    const char *cells[MAX_COLUMNS];
    for (int j = 0; j < set->dimensions; j++) {
        numbers[j] = (char)(levels[j] - 1 + set->lowest);
        cells[j] = numbers + j;
    }
    if (!set->nested.groups)
        return qolfast_utility(&set->flat, numbers, set->dimensions, 1);
    double utility;
    qf_nested_score(&set->nested, cells, 1, 1, &utility);
    return utility;
}

/* Whole steps of 32 rows. Doubles are read as they are. */
static int score_steps(const states *from, R_xlen_t start, int size, double *out,
                       int (*room)[BLOCK])
{
    const void *cells[MAX_COLUMNS];
    int are_doubles[MAX_COLUMNS], invalid = 0;
    uint32_t suspect[BLOCK / 32] = {0};
    for (int j = 0; j < from->width; j++) {
        const column *each = from->columns + j;
        are_doubles[j] = each->kind == DOUBLES;
        if (are_doubles[j])
            cells[j] = (const double *)each->cells + start;
        else
            cells[j] = as_integers(each, start, size, room[j]);
    }
    score_in_steps(from, cells, are_doubles, size, out, suspect);
    for (int step = 0; step < size / 32; step++)
        for (int i = 0; suspect[step] && i < 32; i++)
            if (suspect[step] >> i & 1)
                out[32 * step + i] = score_row(from, start + 32 * step + i, &invalid);
    return invalid;
}

/* Any number of rows, on any processor. */
static int score_keys(const states *from, R_xlen_t start, int size, double *out, int (*room)[BLOCK])
{
    const value_set *set = from->set;
    const qolfast_scorer *scorer = &set->flat;
    const int d = set->dimensions, *cells[MAX_COLUMNS] = {NULL};
    int invalid = 0;
    for (int j = 0; j < from->width; j++)
        cells[j] = as_integers(from->columns + j, start, size, room[j]);

    /* The rows that are not plainly states are listed, and read afterwards. */
    int doubtful[BLOCK], doubts = 0;
    if (from->width < d) {
        for (int i = 0; i < size; i++) {
            const unsigned code = cells[0][i], high = code / 100, low = code - 100 * high;
            out[i] = qolfast_eq5d(scorer, high / 100, high / 10 % 10, high % 10, low / 10, low % 10);
            doubtful[doubts] = i;
            doubts += isnan(out[i]) != 0;
        }
    } else if (d == 5 && scorer->listed) {
        const int *mo = cells[0], *sc = cells[1], *ua = cells[2], *pd = cells[3], *ad = cells[4];
        const double *table = scorer->table[0];
        const uint64_t listed = scorer->listed;
        for (int i = 0; i < size; i++) {
            const unsigned a = mo[i], b = sc[i], c = ua[i], e = pd[i], f = ad[i];
            uint64_t key = listed;
            if (!QOLFAST_UNLIKELY((a | b | c | e | f) > 255))
                key = scorer->key[0][a] + scorer->key[1][b] + scorer->key[2][c] +
                      scorer->key[3][e] + scorer->key[4][f];
            if (QOLFAST_UNLIKELY(key >= listed))
                doubtful[doubts++] = i;
            else
                out[i] = table[key];
        }
    } else {
        uint64_t keys[BLOCK] = {0};
        for (int j = 0; j < d; j++)
            for (int i = 0; i < size; i++)
                keys[i] += scorer->key[j][(unsigned)cells[j][i] > 255 ? 255 : cells[j][i]];
        for (int i = 0; i < size; i++) {
            out[i] = qolfast_lookup(scorer, keys[i]);
            doubtful[doubts] = i;
            doubts += isnan(out[i]) != 0;
        }
    }
    for (int k = 0; k < doubts; k++) {
        const int i = doubtful[k];
        int only_gaps = from->width == d;
        for (int j = 0; j < from->width; j++)
            only_gaps &= is_level(set, j, cells[j][i]) | (cells[j][i] == NO_INTEGER);
        out[i] = only_gaps ? NA_REAL : score_row(from, start + i, &invalid);
    }
    return invalid;
}

int score_block(const states *from, R_xlen_t start, int size, double *out)
{
    const value_set *set = from->set;
    const int are_codes = from->width < set->dimensions;
    int room[MAX_COLUMNS][BLOCK], invalid = 0;
    int careful = set->nested.groups || (are_codes && set->dimensions != 5);
    int in_steps = set->planned;
    for (int j = 0; j < set->dimensions; j++) {
        in_steps &= !are_codes || set->levels[j] <= 5;
        /* Only read_row knows that a level or a state may be a missing code. */
        for (int i = 0; i < from->missing_count; i++)
            careful |= is_level(set, j, (int64_t)from->missing[i]) ||
                       (are_codes && from->missing[i] > 1e4);
    }
    if (careful) {
        for (int i = 0; i < size; i++)
            out[i] = score_row(from, start + i, &invalid);
        return invalid;
    }
    const int stepped = in_steps ? size & ~31 : 0;
    if (stepped)
        invalid = score_steps(from, start, stepped, out, room);
    if (stepped < size)
        invalid += score_keys(from, start + stepped, size - stepped, out + stepped, room);
    return invalid;
}
