#include "loader/cuda/staging.h"

#include <stdlib.h>
#include <string.h>

static void free_on_device(kept_thing *thing)
{
    staging *area = (staging *)thing;
    for (int i = 0; i < CHANNELS && area->streams[i]; i++)
        driver.cuStreamDestroy(area->streams[i]);
    if (area->pinned)
        driver.cuMemFreeHost(area->pinned);
}

static ws_status make_on_device(staging *area)
{
    for (int i = 0; i < CHANNELS; i++) {
        CUstream stream;
        ws_status status = DRIVER(cuStreamCreate, &stream, CU_STREAM_NON_BLOCKING);
        if (status != WS_OK)
            return status;
        area->streams[i] = stream;
    }
    void *pinned;
    ws_status status = DRIVER(cuMemHostAlloc, &pinned, CHANNELS * sizeof(chunk_buffer), 0);
    area->pinned = status == WS_OK ? pinned : NULL;
    return status;
}

ws_status take_staging(cuda_device *device, staging **area)
{
    static const kept_kind areas = {8, NULL, free_on_device};
    if ((*area = (staging *)kept_take(device, &areas, NULL)))
        return WS_OK;
    staging *made = calloc(1, sizeof *made);
    if (!made)
        return fail_no_memory("a transfer");
    ws_status status = make_on_device(made);
    if (status != WS_OK) {
        free_on_device(&made->kept);
        free(made);
        return status;
    }
    kept_add(device, &areas, &made->kept);
    *area = made;
    return WS_OK;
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
