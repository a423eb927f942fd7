#include "tools/warpspeed/bench/line_counter.h"

#include "tools/common/cli.h"

enum { LINE_BYTES = 128, MOST_LINES = 4096 };

typedef struct touched {
    uintptr_t lines[MOST_LINES];
    size_t count;
    uint64_t atomics;
} touched;

static void note_access(void *context, const void *address, size_t bytes, ws_access access)
{
    touched *t = context;
    t->atomics += access == WS_ACCESS_ATOMIC;
    for (uintptr_t line = (uintptr_t)address / LINE_BYTES;
         line <= ((uintptr_t)address + bytes - 1) / LINE_BYTES; line++) {
        size_t i = t->count;
        while (i > 0 && t->lines[i - 1] != line)
            i--;
        if (i == 0 && t->count == MOST_LINES)
            die("an operation touched more than %d lines", MOST_LINES);
        if (i == 0)
            t->lines[t->count++] = line;
    }
}

ws_status run_counted(ws_table *table, ws_op op, uint64_t key, uint64_t *value,
                      probe_counts *counts)
{
    touched t;
    t.count = t.atomics = 0;
    must(ws_observe(table, note_access, &t));
    ws_status status = op == WS_OP_UPSERT  ? ws_upsert(table, key, *value, WS_MERGE_REPLACE)
                       : op == WS_OP_ERASE ? ws_erase(table, key)
                                           : ws_query(table, key, value);
    must(ws_observe(table, NULL, NULL));
    counts->operations++;
    counts->lines += t.count;
    counts->atomics += t.atomics;
    return status;
}
