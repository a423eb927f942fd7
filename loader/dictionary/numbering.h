/* Giving keys dense numbers, and aggregating values by those numbers. */
#ifndef WS_LOADER_DICTIONARY_NUMBERING_H
#define WS_LOADER_DICTIONARY_NUMBERING_H

#include "loader/steps/workspace.h"

/* The arrays are the caller's, as in ws_group_from(). All but the keys may be NULL. */
typedef struct numbering_request {
    uint64_t rows;
    const uint64_t *keys, *values;
    uint64_t *numbers, *new_keys;
    totalling totals; /* its array is NULL unless the call aggregates */
    size_t *next_row; /* NULL, or is raised by how many rows are in the totals, even if the call
                         fails */
} numbering_request;

/* Its errors name `call`. `*new_count` gets how many keys were numbered, even if it then fails. */
ws_status number_keys(const char *call, ws_table *table, numbering_request request,
                      size_t *new_count);

#endif
