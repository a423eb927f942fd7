#ifndef WS_LOADER_BATCH_SLICE_H
#define WS_LOADER_BATCH_SLICE_H

#include <warpspeed/warpspeed.h>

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
