/* Counts the distinct 128-byte lines, and the atomics, of single operations on an observed table.
 */
#ifndef WS_BENCH_LINE_COUNTER_H
#define WS_BENCH_LINE_COUNTER_H

#include <warpspeed/warpspeed.h>

typedef struct probe_counts {
    uint64_t operations, lines, atomics;
} probe_counts;

/* Runs one operation and adds it to `counts`. An upsert stores `*value`, and a query sets it. */
ws_status run_counted(ws_table *table, ws_op op, uint64_t key, uint64_t *value,
                      probe_counts *counts);

#endif
