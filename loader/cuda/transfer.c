#include "loader/cuda/transfer.h"

#include <string.h>

#include "loader/cuda/memory.h"
#include "loader/cuda/places.h"
#include "loader/cuda/staging.h"

/* Up to here a kernel's reads of host memory cost less than the calls that would copy it. */
enum { MOST_READ_IN_PLACE = 256 };

typedef struct places {
    place ops, keys, values, answers, results, status;
    unsigned of_arrays,
        all; /* a bit for each place that is among them, without the status and with */
} places;

static ws_status launch_batch(const cuda_table *cuda, ws_view view, ws_batch batch, CUstream stream)
{
    view.flags |= __atomic_load_n(&cuda->view_flags, __ATOMIC_RELAXED);
    void *arguments[] = {&view, &batch};
    int kernel = batch.reserved == WS_BATCH_FETCHES ? KERNEL_FETCH
                 : batch.ops                        ? KERNEL_MIXED
                                                    : (int)batch.op;
    return cuda_launch(cuda, cuda->kernels[kernel], batch.count, arguments, stream);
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
        in->of_arrays = arrays[i].where == &in->status ? in->of_arrays : in->all;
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
    CUstream stream = cuda_work_stream(cuda);
    return stream ? stream : CU_STREAM_PER_THREAD;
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

/* One of the staging area's channels, as a call uses it. */
typedef struct channel {
    CUstream stream;
    chunk_buffer *pinned, *device;
    ws_batch in_flight; /* the caller's slice; its count is 0 if there is none */
} channel;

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
    if (slice.answers && in.answers == PAGEABLE)
        memcpy(slice.answers, c->pinned->answers, slice.count * sizeof(uint64_t));
    if (slice.results && in.results == PAGEABLE)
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

static ws_status run_on_channels(const cuda_table *cuda, const ws_view *view, const ws_batch *batch,
                                 places in, channel *channels, ws_status *worst)
{
    ws_status status = DRIVER(cuStreamSynchronize, callers_stream(cuda));
    unsigned turn = 0;
    for (uint64_t first = 0; status == WS_OK && first < batch->count; first += CHUNK) {
        channel *c = &channels[turn++ % CHANNELS];
        status = finish_chunk(c, in, worst);
        if (status == WS_OK)
            status = start_chunk(cuda, view, c, batch_slice(batch, first, CHUNK), in);
    }
    for (int i = 0; status == WS_OK && i < CHANNELS; i++)
        status = finish_chunk(&channels[turn++ % CHANNELS], in, worst);
    return status;
}

static ws_status run_in_chunks(const cuda_table *cuda, const ws_view *view, const ws_batch *batch,
                               places in, staging *area, ws_status *worst)
{
    void *twins;
    unsigned used = batch->count > CHUNK ? CHANNELS : 1;
    /* Zeroing a byte gives the stream work. Waiting for an idle one need not wait for the legacy
     * stream too. */
    ws_status status =
        take_scratch_on(cuda, callers_stream(cuda), used * sizeof(chunk_buffer), 1, &twins);
    if (status != WS_OK)
        return status;
    channel channels[CHANNELS] = {0};
    for (unsigned i = 0; i < used; i++)
        channels[i] = (channel){area->streams[i], &area->pinned[i], (chunk_buffer *)twins + i, {0}};
    status = run_on_channels(cuda, view, batch, in, channels, worst);
    for (unsigned i = 0; status != WS_OK && i < used; i++)
        drain(channels[i].stream);
    release_on(cuda, callers_stream(cuda), twins);
    return status;
}

/* For arrays that are all on the device: one launch, and one wait for its status. */
static ws_status run_on_device(const cuda_table *cuda, const ws_view *view, ws_batch batch,
                               staging *area, ws_status *worst)
{
    void *word;
    CUstream stream = callers_stream(cuda);
    ws_status status = take_scratch_on(cuda, stream, sizeof(int32_t), sizeof(int32_t), &word);
    if (status != WS_OK)
        return status;
    int32_t lowest = WS_OK;
    batch.status = word;
    if ((status = launch_batch(cuda, *view, batch, stream)) == WS_OK)
        status = read_through(area, stream, &lowest, word, sizeof lowest);
    *worst = (ws_status)lowest;
    release_on(cuda, stream, word);
    return status;
}

static ws_status wait_for_submitter(const cuda_table *cuda, CUstream stream, places in)
{
    bool is_capturing;
    ws_status status = check_capture(stream, &is_capturing);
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
    ws_status status = take_staging(cuda->shared, &area);
    if (status != WS_OK)
        return status;
    if (are_all(in, PAGEABLE) && batch->count <= MOST_READ_IN_PLACE) {
        status = run_in_place(cuda, view, batch, area->pinned, worst);
    } else {
        status = in.of_arrays == 1U << ON_DEVICE
                     ? run_on_device(cuda, view, *batch, area, worst)
                     : run_in_chunks(cuda, view, batch, in, area, worst);
        if (status == WS_OK && batch->status && *worst < 0)
            status =
                lower_status(&(channel){.stream = callers_stream(cuda), .pinned = area->pinned},
                             batch->status, *worst);
    }
    if (status != WS_OK) /* so that the area's next user has it to itself */
        drain(callers_stream(cuda));
    kept_give_back(cuda->shared, &area->kept);
    return status;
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
    VISIT visit = mode == RUN_SUBMITTED ? cuda_enter(cuda) : cuda_enter_to_work(cuda);
    ws_status status = visit.status;
    if (status != WS_OK || (status = locate_arrays(at, &used, mode, &in)) != WS_OK)
        return status;
    if (mode == RUN_SUBMITTED && are_all(in, ON_DEVICE))
        return cuda_adopt_work(cuda, used.stream, launch_batch(cuda, *view, used, used.stream));
    if (mode == RUN_IN_ORDER && are_all(in, ON_DEVICE))
        return launch_batch(cuda, *view, used, cuda_work_stream(cuda));
    if (mode == RUN_SUBMITTED && (status = wait_for_submitter(cuda, used.stream, in)) == WS_OK)
        status = cuda_ready_work_stream(cuda);
    return status == WS_OK ? run_blocking(cuda, view, &used, in, &outcome->worst) : status;
}
