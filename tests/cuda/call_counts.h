/* What a whole call on device arrays asks of the simulator, once the library is warm. */
#ifndef WS_TESTS_CUDA_CALL_COUNTS_H
#define WS_TESTS_CUDA_CALL_COUNTS_H

#include "tools/warpspeed/check/support.h"

typedef struct call_counts {
    uint64_t launches, waits, device_waits, atomics;
    uint64_t module_loads, pinnings;
} call_counts;

/* The table has room for all the keys. Row i has the key i % keys. */
typedef struct workload {
    const char *design;
    uint32_t flags;
    size_t rows, keys;
} workload;

call_counts count_numbering(workload w);
call_counts count_grouping(workload w, ws_type type, ws_aggregate aggregate);
call_counts count_index_build(workload w);
call_counts count_join(workload w);   /* of the keys, with an index of the rows, in one page */
call_counts count_export(workload w); /* of every pair, into exactly as many places */
call_counts count_rehash(workload w); /* to twice the capacity */

#endif
