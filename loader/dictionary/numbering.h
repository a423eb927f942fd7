/* Giving keys dense numbers, and aggregating values by those numbers. */
#ifndef WS_LOADER_DICTIONARY_NUMBERING_H
#define WS_LOADER_DICTIONARY_NUMBERING_H

#include "loader/steps/workspace.h"

/* The arrays are the caller's, as in ws_group_from(). All but the keys may be NULL. */
typedef struct numbering_request {
    uint64_t rows;
    const uint64_t *keys, *values;
    uint64_t *numbers, *new_keys;
    totalling totals;  /* its array is NULL unless the call aggregates */
    size_t *new_count; /* gets how many keys were numbered, even if the call then fails */
    size_t *next_row;  /* NULL, or is raised by how many rows are in the totals, likewise */
} numbering_request;

/* For a checked request of at least one row. */
ws_status number_keys(ws_table *table, const numbering_request *request);

#endif
