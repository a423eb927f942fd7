#include "loader/cuda/staging.h"

#include <stdlib.h>
#include <string.h>

static void destroy_staging(staging *area)
{
    for (channel *c = area->channels; c < area->channels + CHANNELS; c++) {
        if (c->stream) {
            driver.cuStreamSynchronize(c->stream);
            driver.cuStreamDestroy(c->stream);
        }
        if (c->pinned)
            driver.cuMemFreeHost(c->pinned);
        if (c->device)
            driver.cuMemFree(device_address(c->device));
    }
    free(area);
}

void free_staging(cuda_table *cuda)
{
    for (staging *area; (area = cuda->idle_staging);) {
        cuda->idle_staging = area->next;
        destroy_staging(area);
    }
}

static ws_status create_channel(const cuda_table *cuda, channel *c)
{
    CUstream stream;
    void *pinned;
    CUdeviceptr device;
    ws_status status = DRIVER(cuStreamCreate, &stream,
                              cuda->has_own_work ? CU_STREAM_NON_BLOCKING : CU_STREAM_DEFAULT);
    if (status != WS_OK)
        return status;
    c->stream = stream;
    if ((status = DRIVER(cuMemHostAlloc, &pinned, sizeof(chunk_buffer), 0)) != WS_OK)
        return status;
    c->pinned = pinned;
    if ((status = DRIVER(cuMemAlloc, &device, sizeof(chunk_buffer))) == WS_OK)
        memcpy(&c->device, &device, sizeof device);
    return status;
}

ws_status borrow_staging(cuda_table *cuda, staging **area)
{
    pthread_mutex_lock(&cuda->mutex);
    if ((*area = cuda->idle_staging))
        cuda->idle_staging = (*area)->next;
    pthread_mutex_unlock(&cuda->mutex);
    if (*area)
        return WS_OK;
    if (!(*area = calloc(1, sizeof **area)))
        return fail_no_memory("a transfer");
    ws_status status = WS_OK;
    for (int i = 0; status == WS_OK && i < CHANNELS; i++)
        status = create_channel(cuda, &(*area)->channels[i]);
    if (status != WS_OK)
        destroy_staging(*area);
    return status;
}

ws_status return_staging(cuda_table *cuda, staging *area, ws_status status)
{
    if (status != WS_OK) {
        destroy_staging(area);
        return status;
    }
    pthread_mutex_lock(&cuda->mutex);
    area->next = cuda->idle_staging;
    cuda->idle_staging = area;
    pthread_mutex_unlock(&cuda->mutex);
    return WS_OK;
}
