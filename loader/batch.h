/* Looking at a ws_batch, and cutting it into parts. */
#ifndef WS_LOADER_BATCH_H
#define WS_LOADER_BATCH_H

#include <warpspeed/plugin.h>

/* How many keys of a batch a CPU thread takes at a time. A share is long enough to fill the
 * prefetch pipeline, and short enough that the threads finish together. Those of a short
 * batch for many threads are shorter. */
enum { SHARE = 4096, SHORTEST_SHARE = 1024, FEWEST_SHARED_KEYS = 4 * SHARE };

static inline void lower_to(int32_t *worst, ws_status status)
{
    int32_t seen = __atomic_load_n(worst, __ATOMIC_RELAXED);
    while (status < seen && !__atomic_compare_exchange_n(worst, &seen, status, true,
                                                         __ATOMIC_RELAXED, __ATOMIC_RELAXED))
        continue;
}

static inline bool is_only(const ws_batch *batch, ws_op op)
{
    return !batch->ops && batch->op == op;
}

static inline bool has_answers(const ws_batch *batch)
{
    return batch->ops || batch->op == WS_OP_QUERY || batch->reserved == WS_BATCH_FETCHES;
}

/* At most `most` operations of the batch, from `first`. */
static inline ws_batch batch_slice(const ws_batch *batch, uint64_t first, uint64_t most)
{
    ws_batch slice = *batch;
    slice.count = batch->count - first < most ? batch->count - first : most;
    slice.keys += first;
    slice.ops = batch->ops ? batch->ops + first : NULL;
    slice.values = batch->values ? batch->values + first : NULL;
    slice.answers = batch->answers ? batch->answers + first : NULL;
    slice.results = batch->results ? batch->results + first : NULL;
    return slice;
}

#endif
