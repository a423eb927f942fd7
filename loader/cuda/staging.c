#include "loader/cuda/staging.h"

#include <string.h>

static void free_on_device(kept_thing *thing)
{
    staging *area = (staging *)thing;
    for (int i = 0; i < CHANNELS && area->streams[i]; i++)
        driver.cuStreamDestroy(area->streams[i]);
    if (area->pinned)
        driver.cuMemFreeHost(area->pinned);
}

static ws_status make_on_device(kept_thing *thing, const void *wanted)
{
    (void)wanted;
    staging *area = (staging *)thing;
    ws_status status = WS_OK;
    for (int i = 0; status == WS_OK && i < CHANNELS; i++) {
        CUstream stream;
        if ((status = DRIVER(cuStreamCreate, &stream, CU_STREAM_NON_BLOCKING)) == WS_OK)
            area->streams[i] = stream;
    }
    void *pinned = NULL;
    if (status == WS_OK)
        status = DRIVER(cuMemHostAlloc, &pinned, CHANNELS * sizeof(chunk_buffer), 0);
    if (status == WS_OK)
        area->pinned = pinned;
    else
        free_on_device(thing);
    return status;
}

ws_status take_staging(cuda_device *device, staging **area)
{
    static const kept_kind areas = {8, make_on_device, NULL, free_on_device};
    *area = kept_take(device, &areas, sizeof **area, NULL);
    return *area ? WS_OK : ws_last_status();
}

ws_status read_through(staging *area, CUstream stream, void *to, const void *from, size_t bytes)
{
    void *pinned = area->pinned->keys;
    ws_status status =
        DRIVER(cuMemcpyAsync, device_address(pinned), device_address(from), bytes, stream);
    if (status == WS_OK && (status = DRIVER(cuStreamSynchronize, stream)) == WS_OK)
        memcpy(to, pinned, bytes);
    else
        drain(stream);
    return status;
}

void drain(CUstream stream)
{
    driver.cuStreamSynchronize(stream);
}
