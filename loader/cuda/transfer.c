/* A blocking call borrows a staging area: two channels, each a stream with a pinned buffer and its
 * twin on the device. Chunks take the channels in turn, so one is copied while the other runs. The
 * streams are blocking ones, so a call comes after the caller's work on the default stream. */
#include "loader/cuda/transfer.h"

#include <stdlib.h>
#include <string.h>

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

/* Which of a batch's arrays are in host memory. */
typedef struct host_arrays {
    bool ops, keys, values, answers, results, status;
} host_arrays;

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

void cuda_free_staging(cuda_table *cuda)
{
    for (staging *area; (area = cuda->idle_staging);) {
        cuda->idle_staging = area->next;
        destroy_staging(area);
    }
}

static ws_status create_channel(channel *c)
{
    CUstream stream;
    void *pinned;
    CUdeviceptr device;
    ws_status status = DRIVER(cuStreamCreate, &stream, CU_STREAM_DEFAULT);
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

static ws_status borrow_staging(cuda_table *cuda, staging **area)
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
        status = create_channel(&(*area)->channels[i]);
    if (status != WS_OK)
        destroy_staging(*area);
    return status;
}

/* After a failure its streams may still be busy, so it is not kept. Passes `status` on. */
static ws_status return_staging(cuda_table *cuda, staging *area, ws_status status)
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

static ws_status launch(const cuda_table *cuda, int kernel, uint64_t items, void **arguments,
                        CUstream stream)
{
    uint64_t blocks = (items + BLOCK_THREADS - 1) / BLOCK_THREADS;
    unsigned grid = blocks < cuda->most_blocks ? (unsigned)blocks : cuda->most_blocks;
    unsigned threads = blocks > 1 ? BLOCK_THREADS : ((unsigned)items + 31) / 32 * 32;
    return DRIVER(cuLaunchKernel, cuda->kernels[kernel], grid, 1, 1, threads, 1, 1, 0, stream,
                  arguments, NULL);
}

static ws_status launch_batch(const cuda_table *cuda, ws_view view, ws_batch batch, CUstream stream)
{
    void *arguments[] = {&view, &batch};
    return launch(cuda, batch.ops ? KERNEL_MIXED : (int)batch.op, batch.count, arguments, stream);
}

static ws_status classify(const attachment *at, const void *pointer, bool *on_host)
{
    CUpointer_attribute asked[] = {CU_POINTER_ATTRIBUTE_MEMORY_TYPE,
                                   CU_POINTER_ATTRIBUTE_IS_MANAGED,
                                   CU_POINTER_ATTRIBUTE_DEVICE_ORDINAL};
    unsigned type = 0, managed = 0;
    int device = 0;
    void *answers[] = {&type, &managed, &device};
    *on_host = false;
    if (!pointer)
        return WS_OK;
    ws_status status = DRIVER(cuPointerGetAttributes, 3, asked, answers, device_address(pointer));
    *on_host = type != CU_MEMORYTYPE_DEVICE && !managed;
    if (status == WS_OK && !*on_host && !managed && device != at->config->device)
        return fail(WS_ERR_INVALID, "an array is on device %d, and the table on device %d", device,
                    at->config->device);
    return status;
}

static ws_status classify_batch(const attachment *at, const ws_batch *batch, host_arrays *host,
                                bool *any)
{
    const void *pointers[] = {batch->ops,     batch->keys,    batch->values,
                              batch->answers, batch->results, batch->status};
    bool *places[] = {&host->ops,     &host->keys,    &host->values,
                      &host->answers, &host->results, &host->status};
    ws_status status = WS_OK;
    *any = false;
    for (size_t i = 0; status == WS_OK && i < sizeof places / sizeof *places; i++) {
        status = classify(at, pointers[i], places[i]);
        *any |= *places[i];
    }
    return status;
}

static ws_status copy_on(const channel *c, void *to, const void *from, size_t bytes)
{
    return DRIVER(cuMemcpyAsync, device_address(to), device_address(from), bytes, c->stream);
}

/* Does nothing if `from` is NULL. */
static ws_status upload(const channel *c, size_t field, const void *from, size_t bytes)
{
    if (!from)
        return WS_OK;
    memcpy((char *)c->pinned + field, from, bytes);
    return copy_on(c, (char *)c->device + field, (char *)c->pinned + field, bytes);
}

static ws_status download(const channel *c, size_t field, size_t bytes)
{
    return copy_on(c, (char *)c->pinned + field, (char *)c->device + field, bytes);
}

#define FIELD(name) offsetof(chunk_buffer, name)

/* Moves the slice's host arrays to the device, and points it at them there. */
static ws_status upload_slice(const channel *c, ws_batch *slice, host_arrays host)
{
    const int32_t no_error = WS_OK;
    size_t words = slice->count * sizeof(uint64_t);
    ws_status status = upload(c, FIELD(worst), &no_error, sizeof no_error);
    if (status == WS_OK)
        status = upload(c, FIELD(ops), host.ops ? slice->ops : NULL, slice->count);
    if (status == WS_OK)
        status = upload(c, FIELD(keys), host.keys ? slice->keys : NULL, words);
    if (status == WS_OK)
        status = upload(c, FIELD(values), host.values ? slice->values : NULL, words);
    /* In a mixed batch only the queries' answers may change. */
    if (status == WS_OK && slice->ops)
        status = upload(c, FIELD(answers), host.answers ? slice->answers : NULL, words);
    slice->ops = host.ops ? c->device->ops : slice->ops;
    slice->keys = host.keys ? c->device->keys : slice->keys;
    slice->values = host.values ? c->device->values : slice->values;
    slice->answers = host.answers ? c->device->answers : slice->answers;
    slice->results = host.results ? c->device->results : slice->results;
    slice->status = &c->device->worst;
    return status;
}

static ws_status start_chunk(const cuda_table *cuda, const ws_view *view, channel *c,
                             ws_batch slice, host_arrays host)
{
    c->in_flight = slice;
    ws_status status = upload_slice(c, &slice, host);
    if (status == WS_OK)
        status = launch_batch(cuda, *view, slice, c->stream);
    if (status == WS_OK && host.answers)
        status = download(c, FIELD(answers), slice.count * sizeof(uint64_t));
    if (status == WS_OK && host.results)
        status = download(c, FIELD(results), slice.count);
    return status == WS_OK ? download(c, FIELD(worst), sizeof(int32_t)) : status;
}

static ws_status finish_chunk(channel *c, host_arrays host, ws_status *worst)
{
    ws_batch slice = c->in_flight;
    c->in_flight.count = 0;
    if (slice.count == 0)
        return WS_OK;
    ws_status status = DRIVER(cuStreamSynchronize, c->stream);
    if (status != WS_OK)
        return status;
    if (host.answers)
        memcpy(slice.answers, c->pinned->answers, slice.count * sizeof(uint64_t));
    if (host.results)
        memcpy(slice.results, c->pinned->results, slice.count);
    if (c->pinned->worst < *worst)
        *worst = (ws_status)c->pinned->worst;
    return WS_OK;
}

static ws_status lower_status(const channel *c, int32_t *place, ws_status worst)
{
    ws_status status = copy_on(c, &c->pinned->worst, place, sizeof *place);
    if (status == WS_OK)
        status = DRIVER(cuStreamSynchronize, c->stream);
    if (status != WS_OK || c->pinned->worst <= worst)
        return status;
    c->pinned->worst = worst;
    status = copy_on(c, place, &c->pinned->worst, sizeof *place);
    return status == WS_OK ? DRIVER(cuStreamSynchronize, c->stream) : status;
}

static ws_status run_blocking(cuda_table *cuda, const ws_view *view, const ws_batch *batch,
                              host_arrays host, uint64_t chunk, ws_status *worst)
{
    staging *area;
    ws_status status = batch->stream ? DRIVER(cuStreamSynchronize, batch->stream) : WS_OK;
    if (status != WS_OK || (status = borrow_staging(cuda, &area)) != WS_OK)
        return status;
    unsigned turn = 0;
    for (uint64_t first = 0; status == WS_OK && first < batch->count; first += chunk) {
        channel *c = &area->channels[turn++ % CHANNELS];
        status = finish_chunk(c, host, worst);
        if (status == WS_OK)
            status = start_chunk(cuda, view, c, batch_slice(batch, first, chunk), host);
    }
    for (int i = 0; status == WS_OK && i < CHANNELS; i++)
        status = finish_chunk(&area->channels[turn++ % CHANNELS], host, worst);
    if (status == WS_OK && batch->status && *worst < 0)
        status = lower_status(&area->channels[0], batch->status, *worst);
    return return_staging(cuda, area, status);
}

ws_status cuda_run(attachment *at, const ws_view *view, const ws_batch *batch, bool may_enqueue,
                   batch_outcome *outcome)
{
    ws_batch used = *batch;
    if (!used.ops && used.op != WS_OP_QUERY)
        used.answers = NULL;
    if (!used.ops && used.op != WS_OP_UPSERT)
        used.values = NULL;
    host_arrays host;
    bool any_on_host;
    ws_status status = cuda_enter(at->state);
    if (status != WS_OK)
        return status;
    status = classify_batch(at, &used, &host, &any_on_host);
    if (status == WS_OK && may_enqueue && !any_on_host)
        status = launch_batch(at->state, *view, used, used.stream);
    else if (status == WS_OK)
        status = run_blocking(at->state, view, &used, host, any_on_host ? CHUNK : used.count,
                              &outcome->worst);
    return cuda_leave(status);
}

static ws_status export_on(const cuda_table *cuda, ws_view view, const channel *c, uint64_t first,
                           uint64_t end, uint64_t *keys, uint64_t *values, uint64_t *count)
{
    uint64_t *staged_keys = c->device->keys, *staged_values = c->device->values;
    uint64_t *staged_count = &c->device->exported;
    void *arguments[] = {&view, &first, &end, &staged_keys, &staged_values, &staged_count};
    ws_status status =
        DRIVER(cuMemsetD8Async, device_address(staged_count), 0, sizeof *count, c->stream);
    if (status == WS_OK)
        status = launch(cuda, KERNEL_EXPORT, end - first, arguments, c->stream);
    if (status == WS_OK)
        status = download(c, FIELD(exported), sizeof *count);
    if (status == WS_OK)
        status = DRIVER(cuStreamSynchronize, c->stream);
    if (status != WS_OK || (*count = c->pinned->exported) == 0)
        return status;
    if (keys)
        status = copy_on(c, keys, staged_keys, *count * sizeof *keys);
    if (status == WS_OK && values)
        status = copy_on(c, values, staged_values, *count * sizeof *values);
    return status == WS_OK ? DRIVER(cuStreamSynchronize, c->stream) : status;
}

ws_status cuda_export_range(attachment *at, const ws_view *view, uint64_t first, uint64_t *end,
                            uint64_t *keys, uint64_t *values, uint64_t *count)
{
    staging *area;
    *end = *end - first > CHUNK ? first + CHUNK : *end;
    ws_status status = cuda_enter(at->state);
    if (status != WS_OK)
        return status;
    if ((status = borrow_staging(at->state, &area)) == WS_OK)
        status = return_staging(
            at->state, area,
            export_on(at->state, *view, &area->channels[0], first, *end, keys, values, count));
    return cuda_leave(status);
}
