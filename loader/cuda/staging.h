/* What a blocking call borrows: two channels, each a stream with a pinned buffer and its twin on
 * the device. Chunks take the channels in turn, so one is copied while the other runs. */
#ifndef WS_LOADER_CUDA_STAGING_H
#define WS_LOADER_CUDA_STAGING_H

#include "loader/cuda/cuda_table.h"

enum { CHUNK = 1 << 17, CHANNELS = 2 };

typedef struct chunk_buffer {
    uint64_t keys[CHUNK], values[CHUNK], answers[CHUNK];
    uint8_t ops[CHUNK];
    int8_t results[CHUNK];
    uint64_t exported;
    int32_t worst;
} chunk_buffer;

typedef struct channel {
    CUstream stream;
    chunk_buffer *pinned, *device;
    ws_batch in_flight; /* the caller's slice; its count is 0 if there is none */
} channel;

typedef struct staging {
    struct staging *next;
    channel channels[CHANNELS];
} staging;

ws_status borrow_staging(cuda_table *cuda, staging **area);

/* After a failure its streams may still be busy, so it is not kept. Passes `status` on. */
ws_status return_staging(cuda_table *cuda, staging *area, ws_status status);

void free_staging(cuda_table *cuda);

#endif
