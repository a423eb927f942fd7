/* The library's own streams, and putting one stream after another. */
#ifndef WS_LOADER_CUDA_STREAMS_H
#define WS_LOADER_CUDA_STREAMS_H

#include "loader/cuda/device.h"

typedef struct kept_stream {
    kept_thing kept;
    CUstream stream; /* which no default stream waits for, and which waits for none */
} kept_stream;

ws_status take_stream(cuda_device *device, kept_stream **taken);

/* The work that `follower` is given from now on comes after that which `leader` has now. */
ws_status follow_stream(cuda_device *device, CUstream follower, CUstream leader);

ws_status check_capture(CUstream stream, bool *is_capturing);

/* The legacy default stream has two handles. This gives NULL for both. */
static inline CUstream plainest_handle(CUstream stream)
{
    return stream == CU_STREAM_LEGACY ? NULL : stream;
}

#endif
