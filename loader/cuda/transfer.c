#include "loader/cuda/transfer.h"

#include <string.h>

#include "loader/cuda/module.h"
#include "loader/cuda/staging.h"
#include "loader/system/cancellation.h"

/* Up to here a kernel's reads of host memory cost less than the calls that would copy it. */
enum { MOST_READ_IN_PLACE = 256 };

typedef enum place { NOWHERE, ON_DEVICE, PINNED, PAGEABLE } place;

typedef struct places {
    place ops, keys, values, answers, results, status;
    unsigned all; /* a bit for each place that is among them */
} places;

static ws_status launch(const cuda_table *cuda, CUfunction kernel, uint64_t items, void **arguments,
                        CUstream stream)
{
    uint64_t blocks = (items + BLOCK_THREADS - 1) / BLOCK_THREADS;
    unsigned grid = blocks < cuda->most_blocks ? (unsigned)blocks : cuda->most_blocks;
    unsigned threads = blocks > 1 ? BLOCK_THREADS : ((unsigned)items + 31) / 32 * 32;
    return DRIVER(cuLaunchKernel, kernel, grid, 1, 1, threads, 1, 1, 0, stream, arguments, NULL);
}

static ws_status launch_batch(const cuda_table *cuda, ws_view view, ws_batch batch, CUstream stream)
{
    view.flags |= __atomic_load_n(&cuda->view_flags, __ATOMIC_RELAXED);
    void *arguments[] = {&view, &batch};
    int kernel = batch.reserved == WS_BATCH_FETCHES ? KERNEL_FETCH
                 : batch.ops                        ? KERNEL_MIXED
                                                    : (int)batch.op;
    return launch(cuda, cuda->kernels[kernel], batch.count, arguments, stream);
}

typedef struct whereabouts {
    place where;
    int device;
    bool is_managed;
} whereabouts;

static ws_status ask_where(const void *pointer, uint64_t bytes, whereabouts *found)
{
    CUpointer_attribute asked[] = {
        CU_POINTER_ATTRIBUTE_MEMORY_TYPE, CU_POINTER_ATTRIBUTE_IS_MANAGED,
        CU_POINTER_ATTRIBUTE_DEVICE_ORDINAL, CU_POINTER_ATTRIBUTE_RANGE_START_ADDR,
        CU_POINTER_ATTRIBUTE_RANGE_SIZE};
    unsigned type = 0, managed = 0;
    int device = 0;
    CUdeviceptr start = 0, address = device_address(pointer);
    size_t length = 0;
    void *answers[] = {&type, &managed, &device, &start, &length};
    ws_status status =
        DRIVER(cuPointerGetAttributes, sizeof asked / sizeof *asked, asked, answers, address);
    bool is_pinned =
        type == CU_MEMORYTYPE_HOST && address >= start && address + bytes <= start + length;
    place where = type == CU_MEMORYTYPE_DEVICE || managed ? ON_DEVICE
                  : is_pinned                             ? PINNED
                                                          : PAGEABLE;
    *found = (whereabouts){where, device, managed != 0};
    return status;
}

static ws_status locate(const attachment *at, const void *pointer, uint64_t bytes, place *where)
{
    whereabouts found;
    ws_status status = ask_where(pointer, bytes, &found);
    *where = found.where;
    if (status == WS_OK && *where == ON_DEVICE && !found.is_managed &&
        found.device != at->config->device)
        return fail(WS_ERR_INVALID, "an array is on device %d, and the table on device %d",
                    found.device, at->config->device);
    return status;
}

int ws_device_of(const void *pointer)
{
    UNCANCELLABLE;
    int devices;
    whereabouts found;
    ws_status status = driver_start(&devices);
    if (status != WS_OK || (status = ask_where(pointer, 1, &found)) != WS_OK)
        return status;
    if (found.where != ON_DEVICE)
        return fail(WS_ERR_INVALID, "%p is not in any CUDA device's memory", pointer);
    return found.device < 0 ? 0 : found.device; /* managed memory may belong to none */
}

static ws_status locate_arrays(const attachment *at, const ws_batch *batch, run_mode mode,
                               places *in)
{
    uint64_t n = batch->count, words = n * sizeof(uint64_t);
    const struct {
        const void *pointer;
        uint64_t bytes;
        place *where;
        bool is_on_stack;
    } arrays[] = {{batch->ops, n, &in->ops, false},
                  {batch->keys, words, &in->keys, mode == RUN_SINGLE},
                  {batch->values, words, &in->values, false},
                  {batch->answers, words, &in->answers, false},
                  {batch->results, n, &in->results, mode == RUN_SINGLE},
                  {batch->status, sizeof *batch->status, &in->status, false}};
    ws_status status = WS_OK;
    *in = (places){0};
    for (size_t i = 0; status == WS_OK && i < sizeof arrays / sizeof *arrays; i++) {
        if (!arrays[i].pointer)
            continue;
        *arrays[i].where = PAGEABLE;
        if (!arrays[i].is_on_stack)
            status = locate(at, arrays[i].pointer, arrays[i].bytes, arrays[i].where);
        in->all |= 1U << *arrays[i].where;
    }
    return status;
}

static bool are_all(places in, place where)
{
    return in.all == 1U << where;
}

/* What a blocking call comes after. A thread's own default stream follows the legacy one, so that
 * serves programs of either kind. */
static CUstream callers_stream(const cuda_table *cuda)
{
    return cuda->has_own_work ? cuda->own_stream : CU_STREAM_PER_THREAD;
}

static void *copied(void *to, const void *from, size_t bytes)
{
    return from ? memcpy(to, from, bytes) : NULL;
}

static ws_status run_in_place(const cuda_table *cuda, const ws_view *view, const ws_batch *batch,
                              chunk_buffer *pinned, ws_status *worst)
{
    size_t words = batch->count * sizeof(uint64_t);
    ws_batch staged = *batch;
    staged.ops = copied(pinned->ops, batch->ops, batch->count);
    staged.keys = copied(pinned->keys, batch->keys, words);
    staged.values = copied(pinned->values, batch->values, words);
    staged.answers = copied(pinned->answers, batch->answers, words);
    staged.results = pinned->results;
    staged.status = NULL;
    ws_status status = launch_batch(cuda, *view, staged, callers_stream(cuda));
    if (status != WS_OK || (status = DRIVER(cuStreamSynchronize, callers_stream(cuda))) != WS_OK)
        return status;
    if (batch->answers)
        memcpy(batch->answers, pinned->answers, words);
    if (batch->results)
        memcpy(batch->results, pinned->results, batch->count);
    for (size_t i = 0; i < batch->count; i++)
        *worst = pinned->results[i] < *worst ? (ws_status)pinned->results[i] : *worst;
    if (batch->status)
        lower_to(batch->status, *worst);
    return WS_OK;
}

static ws_status copy_on(const channel *c, void *to, const void *from, size_t bytes)
{
    return DRIVER(cuMemcpyAsync, device_address(to), device_address(from), bytes, c->stream);
}

/* These two do nothing for an array that is not on the host. */
static ws_status upload(const channel *c, size_t field, const void *from, place where, size_t bytes)
{
    if (where == PAGEABLE)
        from = memcpy((char *)c->pinned + field, from, bytes);
    return where >= PINNED ? copy_on(c, (char *)c->device + field, from, bytes) : WS_OK;
}

static ws_status download(const channel *c, size_t field, void *to, place where, size_t bytes)
{
    if (where == PAGEABLE)
        to = (char *)c->pinned + field;
    return where >= PINNED ? copy_on(c, to, (char *)c->device + field, bytes) : WS_OK;
}

#define FIELD(name) offsetof(chunk_buffer, name)

/* Moves the slice's host arrays to the device, and points it at them there. */
static ws_status upload_slice(const channel *c, ws_batch *slice, places in)
{
    const int32_t no_error = WS_OK;
    size_t words = slice->count * sizeof(uint64_t);
    ws_status status = upload(c, FIELD(worst), &no_error, PAGEABLE, sizeof no_error);
    if (status == WS_OK)
        status = upload(c, FIELD(ops), slice->ops, in.ops, slice->count);
    if (status == WS_OK)
        status = upload(c, FIELD(keys), slice->keys, in.keys, words);
    if (status == WS_OK)
        status = upload(c, FIELD(values), slice->values, in.values, words);
    /* In a mixed batch only the queries' answers may change. */
    if (status == WS_OK && slice->ops)
        status = upload(c, FIELD(answers), slice->answers, in.answers, words);
    slice->ops = in.ops >= PINNED ? c->device->ops : slice->ops;
    slice->keys = in.keys >= PINNED ? c->device->keys : slice->keys;
    slice->values = in.values >= PINNED ? c->device->values : slice->values;
    slice->answers = in.answers >= PINNED ? c->device->answers : slice->answers;
    slice->results = in.results >= PINNED ? c->device->results : slice->results;
    slice->status = &c->device->worst;
    return status;
}

static ws_status start_chunk(const cuda_table *cuda, const ws_view *view, channel *c,
                             ws_batch slice, places in)
{
    c->in_flight = slice;
    ws_status status = upload_slice(c, &slice, in);
    if (status == WS_OK)
        status = launch_batch(cuda, *view, slice, c->stream);
    if (status == WS_OK)
        status = download(c, FIELD(answers), c->in_flight.answers, in.answers,
                          slice.count * sizeof(uint64_t));
    if (status == WS_OK)
        status = download(c, FIELD(results), c->in_flight.results, in.results, slice.count);
    return status == WS_OK ? download(c, FIELD(worst), NULL, PAGEABLE, sizeof(int32_t)) : status;
}

static ws_status finish_chunk(channel *c, places in, ws_status *worst)
{
    ws_batch slice = c->in_flight;
    c->in_flight.count = 0;
    if (slice.count == 0)
        return WS_OK;
    ws_status status = DRIVER(cuStreamSynchronize, c->stream);
    if (status != WS_OK)
        return status;
    if (in.answers == PAGEABLE)
        memcpy(slice.answers, c->pinned->answers, slice.count * sizeof(uint64_t));
    if (in.results == PAGEABLE)
        memcpy(slice.results, c->pinned->results, slice.count);
    if (c->pinned->worst < *worst)
        *worst = (ws_status)c->pinned->worst;
    return WS_OK;
}

static ws_status lower_status(const channel *c, int32_t *callers, ws_status worst)
{
    ws_status status = copy_on(c, &c->pinned->worst, callers, sizeof *callers);
    if (status == WS_OK)
        status = DRIVER(cuStreamSynchronize, c->stream);
    if (status != WS_OK || c->pinned->worst <= worst)
        return status;
    c->pinned->worst = worst;
    status = copy_on(c, callers, &c->pinned->worst, sizeof *callers);
    return status == WS_OK ? DRIVER(cuStreamSynchronize, c->stream) : status;
}

static ws_status run_in_chunks(const cuda_table *cuda, const ws_view *view, const ws_batch *batch,
                               places in, staging *area, ws_status *worst)
{
    uint64_t chunk = are_all(in, ON_DEVICE) ? batch->count : CHUNK;
    ws_status status = DRIVER(cuStreamSynchronize, callers_stream(cuda));
    unsigned turn = 0;
    for (uint64_t first = 0; status == WS_OK && first < batch->count; first += chunk) {
        channel *c = &area->channels[turn++ % CHANNELS];
        status = finish_chunk(c, in, worst);
        if (status == WS_OK)
            status = start_chunk(cuda, view, c, batch_slice(batch, first, chunk), in);
    }
    for (int i = 0; status == WS_OK && i < CHANNELS; i++)
        status = finish_chunk(&area->channels[turn++ % CHANNELS], in, worst);
    if (status == WS_OK && batch->status && *worst < 0)
        status = lower_status(&area->channels[0], batch->status, *worst);
    return status;
}

static ws_status wait_for_submitter(const cuda_table *cuda, CUstream stream, places in)
{
    bool is_capturing;
    ws_status status = cuda_check_capture(stream, &is_capturing);
    if (is_capturing)
        return fail(WS_ERR_INVALID, "a batch can be captured in a graph only if all its arrays, "
                                    "and its status, are in device memory");
    bool must_wait = stream || (cuda->has_own_work && !are_all(in, PAGEABLE));
    return status == WS_OK && must_wait ? DRIVER(cuStreamSynchronize, stream) : status;
}

static ws_status run_blocking(cuda_table *cuda, const ws_view *view, const ws_batch *batch,
                              places in, ws_status *worst)
{
    staging *area;
    ws_status status = borrow_staging(cuda, &area);
    if (status != WS_OK)
        return status;
    status = are_all(in, PAGEABLE) && batch->count <= MOST_READ_IN_PLACE
                 ? run_in_place(cuda, view, batch, area->channels[0].pinned, worst)
                 : run_in_chunks(cuda, view, batch, in, area, worst);
    return return_staging(cuda, area, status);
}

/* The batch with no array that its operations ignore. */
static ws_batch as_used(const ws_batch *batch)
{
    ws_batch used = *batch;
    if (used.reserved == WS_BATCH_NEW_KEYS) /* a hint for host entry points only */
        used.reserved = 0;
    if (!has_answers(&used))
        used.answers = NULL;
    if (!used.ops && used.op != WS_OP_UPSERT)
        used.values = NULL;
    return used;
}

ws_status cuda_can_enqueue(attachment *at, const ws_batch *batch, bool *is_so)
{
    ws_batch used = as_used(batch);
    places in = {0};
    VISIT visit = cuda_enter(at->state);
    ws_status status =
        visit.status == WS_OK ? locate_arrays(at, &used, RUN_SUBMITTED, &in) : visit.status;
    *is_so = are_all(in, ON_DEVICE);
    return status;
}

ws_status cuda_run(attachment *at, const ws_view *view, const ws_batch *batch, run_mode mode,
                   batch_outcome *outcome)
{
    cuda_table *cuda = at->state;
    ws_batch used = as_used(batch);
    places in;
    VISIT visit = cuda_enter(cuda);
    ws_status status = visit.status;
    if (status != WS_OK || (status = locate_arrays(at, &used, mode, &in)) != WS_OK)
        return status;
    if (mode == RUN_SUBMITTED && are_all(in, ON_DEVICE))
        return cuda_adopt_work(cuda, used.stream, launch_batch(cuda, *view, used, used.stream));
    if (mode == RUN_SUBMITTED)
        status = wait_for_submitter(cuda, used.stream, in);
    return status == WS_OK ? run_blocking(cuda, view, &used, in, &outcome->worst) : status;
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
        status = launch(cuda, cuda->kernels[KERNEL_EXPORT], end - first, arguments, c->stream);
    if (status == WS_OK)
        status = download(c, FIELD(exported), NULL, PAGEABLE, sizeof *count);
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
    VISIT visit = cuda_enter(at->state);
    ws_status status = visit.status;
    if (status != WS_OK || (status = borrow_staging(at->state, &area)) != WS_OK)
        return status;
    status = export_on(at->state, *view, &area->channels[0], first, *end, keys, values, count);
    return return_staging(at->state, area, status);
}

ws_status cuda_can_reach(attachment *at, const void *pointer, bool *is_so)
{
    place where = NOWHERE;
    VISIT visit = cuda_enter(at->state);
    ws_status status = visit.status == WS_OK ? locate(at, pointer, 1, &where) : visit.status;
    *is_so = where == ON_DEVICE;
    return status;
}

static ws_status load_own(cuda_table *cuda, const span_work *work)
{
    CUfunction function = cuda->own_function;
    ws_status status =
        cuda->own_module ? WS_OK : load_either(work->cubins, work->ptx, &cuda->own_module);
    if (status == WS_OK && !function &&
        (status = DRIVER(cuModuleGetFunction, &function, cuda->own_module, work->kernel_name)) ==
            WS_OK)
        cuda->own_function = function;
    return status;
}

ws_status cuda_run_spans(attachment *at, const span_work *work)
{
    enum { WARP = 32 };
    void *parameter = work->parameter;
    cuda_table *cuda = at->state;
    VISIT visit = cuda_enter(cuda);
    if (visit.status != WS_OK)
        return visit.status;
    pthread_mutex_lock(&cuda->mutex);
    ws_status status = load_own(cuda, work);
    pthread_mutex_unlock(&cuda->mutex);
    return status == WS_OK
               ? launch(cuda, cuda->own_function, work->spans * WARP, &parameter, cuda->own_stream)
               : status;
}
