/* What a blocking call borrows from its device: two channels, each a stream and a pinned buffer.
 * Chunks take the channels in turn, so one is copied while the other runs. */
#ifndef WS_LOADER_CUDA_STAGING_H
#define WS_LOADER_CUDA_STAGING_H

#include "loader/cuda/device.h"

enum { CHUNK = 1 << 17, CHANNELS = 2 };

typedef struct chunk_buffer {
    uint64_t keys[CHUNK], values[CHUNK], answers[CHUNK];
    uint8_t ops[CHUNK];
    int8_t results[CHUNK];
    int32_t worst;
} chunk_buffer;

typedef struct staging {
    kept_thing kept;
    CUstream streams[CHANNELS];
    chunk_buffer *pinned; /* one for each */
} staging;

/* Give it back only when no work can be using it. */
ws_status take_staging(cuda_device *device, staging **area);

/* Brings a few bytes to the host after the stream's work. A copy straight to pageable memory would
 * be a wait of its own. */
ws_status read_through(staging *area, CUstream stream, void *to, const void *from, size_t bytes);

/* Waits for a stream after a failure, and leaves that as the last error. */
void drain(CUstream stream);

#endif
