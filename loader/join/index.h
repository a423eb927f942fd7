/* An index is a table from each key to its number, and the rows in order of those numbers. So a key
 * that has many rows costs the table no more than any other. */
#ifndef WS_LOADER_JOIN_INDEX_H
#define WS_LOADER_JOIN_INDEX_H

#include "loader/steps/workspace.h"

/* What a probe works in, on the table's back end. */
typedef struct probe_buffers {
    uint64_t rows;       /* that it has room for */
    window_tally *block; /* and its arrays after it */
} probe_buffers;

struct ws_index {
    ws_table *table;
    uint64_t row_count, key_count;
    uint32_t *rows, *starts; /* one block; NULL if every key has one row */
    probe_buffers *idle;     /* kept between probes on the CPU, for whichever takes it first */
};

void free_probe_buffers(ws_index *index, probe_buffers *buffers);

#endif
