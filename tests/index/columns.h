/* Columns of keys, and what plain loops make of them. */
#ifndef WS_TESTS_INDEX_COLUMNS_H
#define WS_TESTS_INDEX_COLUMNS_H

#include "support/support.h"

typedef enum shape { ALL_EQUAL, ALL_DISTINCT, ZIPFIAN, EXTREMES, IN_RUNS, SHAPES } shape;

/* Columns of one shape share keys, whatever `random` is. The caller frees it. */
uint64_t *draw_column(shape kind, size_t rows, random_source *random);

/* By first appearance, through a sort. The caller frees it. */
uint64_t *plain_numbers(const uint64_t *keys, size_t rows, uint64_t *distinct);

/* A copy of `words`, or zeros, in the table's memory or else the host's. */
typedef struct array {
    ws_table *home;
    uint64_t *words;
} array;

array array_of(ws_table *table, bool is_beside_table, const uint64_t *words, size_t count);
void expect_words(array actual, const uint64_t *expected, size_t count);
void array_free(array a);

#endif
