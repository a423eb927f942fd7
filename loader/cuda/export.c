/* A kernel gives pairs in no order, so a cursor can pass only a range whose pairs all fitted. The
 * first launch takes as long a range as is likely to fit, which is the whole table if there is room
 * for its size. If that has no pair, the second takes all the rest. A launch that runs out of room
 * stops early, and tells of a range that does fit. So a page takes at most three launches. */
#include "loader/cuda/export.h"

#include "loader/cuda/memory.h"
#include "loader/cuda/places.h"
#include "loader/cuda/staging.h"
#include "loader/cuda/transfer.h"

enum { FEWEST_BUFFERED_PAIRS = 256, POSITIONS_A_THREAD = 4 };

/* Where a kernel writes. */
typedef struct pair_buffer {
    uint64_t *keys, *values;
    uint64_t room;
} pair_buffer;

/* A plugin from an earlier kit lacks it. */
static bool has_bounded_kernel(const attachment *at)
{
    return ((const cuda_table *)at->state)->kernels[KERNEL_EXPORT_WITHIN] != NULL;
}

/* Scratch memory for so many pairs, or for fewer if it is short. */
static ws_status take_buffer(attachment *at, uint64_t pairs, pair_buffer *buffer)
{
    const uint64_t pair_bytes = 2 * sizeof(uint64_t);
    void *memory;
    ws_status status;
    pairs = cuda_spare_bytes(at, larger_of(pairs, 1) * pair_bytes) / pair_bytes;
    while ((status = cuda_take_scratch(at, pairs * pair_bytes, 0, &memory)) == WS_ERR_MEMORY &&
           pairs > FEWEST_BUFFERED_PAIRS)
        pairs /= 2;
    if (status == WS_OK)
        *buffer = (pair_buffer){memory, (uint64_t *)memory + pairs, pairs};
    return status;
}

/* Of a range that falls short of `room` pairs by some three standard deviations. */
static uint64_t likely_length(const export_page *page, uint64_t size, uint64_t room)
{
    if (size <= room)
        return page->end - page->at;
    uint64_t margin = UINT64_C(4) << (63 - __builtin_clzll(room)) / 2;
    double share = (double)(room - smaller_of(margin, room / 2)) / (double)size;
    return larger_of((uint64_t)(share * (double)(page->end - page->first)), room);
}

static ws_status launch_range(attachment *at, ws_view view, uint64_t first, uint64_t end,
                              pair_buffer to, ws_export_tally *tally)
{
    const cuda_table *cuda = at->state;
    void *on_device;
    ws_status status = cuda_take_scratch(at, sizeof *tally, sizeof *tally, &on_device);
    if (status != WS_OK)
        return status;
    /* The older kernel takes the tally as its count, and is given room for every position. */
    CUfunction kernel =
        cuda->kernels[has_bounded_kernel(at) ? KERNEL_EXPORT_WITHIN : KERNEL_EXPORT];
    void *arguments[] = {&view, &first, &end, &to.keys, &to.values, &on_device, &to.room};
    status = cuda_launch(cuda, kernel, (end - first - 1) / POSITIONS_A_THREAD + 1, arguments,
                         cuda_work_stream(cuda));
    if (status == WS_OK)
        status = cuda_read(at, tally, on_device, sizeof *tally);
    cuda_release_in_order(at, on_device);
    return status;
}

/* Fills `to` with at most `room` pairs, which must be no more than it has room for. */
static ws_status fill(attachment *at, const ws_view *view, uint64_t size, export_page *page,
                      pair_buffer to, uint64_t room)
{
    uint64_t longest = has_bounded_kernel(at) ? UINT64_MAX : to.room;
    to.room = room;
    for (uint64_t length = likely_length(page, size, room); page->at < page->end;) {
        uint64_t stop = page->at + smaller_of(smaller_of(length, longest), page->end - page->at);
        ws_export_tally tally;
        ws_status status = launch_range(at, *view, page->at, stop, to, &tally);
        if (status != WS_OK)
            return status;
        if (tally.count <= room) {
            page->at = stop;
            if ((page->count = tally.count) > 0)
                break;
            length = UINT64_MAX;
        } else if (has_bounded_kernel(at)) {
            page->at = stop - tally.first_pair_from_end;
            length = larger_of(tally.first_pair_from_end - tally.first_left_from_end, room);
        } else {
            length = larger_of((stop - page->at) / 2, room);
        }
    }
    return WS_OK;
}

/* The pairs that a buffer needs room for, if `room` are wanted. */
static uint64_t pairs_to_buffer(const attachment *at, const export_page *page, uint64_t size,
                                uint64_t room)
{
    if (has_bounded_kernel(at))
        return smaller_of(room, larger_of(size, FEWEST_BUFFERED_PAIRS));
    return smaller_of(larger_of(likely_length(page, size, room), CHUNK), page->end - page->at);
}

static ws_status fill_through_buffer(attachment *at, const ws_view *view, uint64_t size,
                                     export_page *page)
{
    pair_buffer buffer;
    ws_status status = take_buffer(at, pairs_to_buffer(at, page, size, page->room), &buffer);
    if (status != WS_OK)
        return status;
    pair_buffer wanted = {page->keys ? buffer.keys : NULL, page->values ? buffer.values : NULL,
                          buffer.room};
    status = fill(at, view, size, page, wanted, smaller_of(page->room, buffer.room));
    size_t bytes = page->count * sizeof *page->keys;
    if (status == WS_OK && bytes > 0 && page->keys)
        status = cuda_copy(at, page->keys, buffer.keys, bytes);
    if (status == WS_OK && bytes > 0 && page->values)
        status = cuda_copy(at, page->values, buffer.values, bytes);
    cuda_release_in_order(at, buffer.keys);
    return status;
}

/* A copy can reach another device's memory, where a kernel may not. */
static ws_status is_beside_table(attachment *at, const void *array, bool *is_so)
{
    ws_status status = array ? cuda_can_reach(at, array, is_so) : WS_OK;
    *is_so = status == WS_OK && (!array || *is_so);
    return status == WS_ERR_INVALID ? WS_OK : status;
}

ws_status cuda_export_page(attachment *at, const ws_view *view, uint64_t size, export_page *page)
{
    const cuda_table *cuda = at->state;
    bool has_keys_here = false, has_values_here = false;
    VISIT visit = cuda_enter_to_work(cuda);
    ws_status status = visit.status;
    if (status != WS_OK || (status = is_beside_table(at, page->keys, &has_keys_here)) != WS_OK ||
        (status = is_beside_table(at, page->values, &has_values_here)) != WS_OK)
        return status;
    if (has_keys_here && has_values_here && has_bounded_kernel(at))
        return fill(at, view, size, page, (pair_buffer){page->keys, page->values, page->room},
                    page->room);
    return fill_through_buffer(at, view, size, page);
}

/* The pairs pass through scratch memory, and never come to the host. */
ws_status cuda_copy_pairs(attachment *at, pair_copy *copy, uint64_t first, uint64_t end)
{
    export_page page = {.first = first, .end = end, .at = first};
    pair_buffer buffer;
    VISIT visit = cuda_enter_to_work(at->state);
    ws_status status = visit.status;
    if (status != WS_OK ||
        (status = take_buffer(at, pairs_to_buffer(at, &page, copy->keys, copy->keys), &buffer)) !=
            WS_OK)
        return status;
    ws_batch pairs = {
        .size = sizeof pairs, .op = WS_OP_UPSERT, .keys = buffer.keys, .values = buffer.values};
    batch_outcome outcome = {0};
    while (status == WS_OK && outcome.worst == WS_OK && page.at < end) {
        page.count = 0;
        status = fill(at, copy->from, copy->keys, &page, buffer, buffer.room);
        if (status == WS_OK && (pairs.count = page.count) > 0)
            status = cuda_run(at, &copy->to, &pairs, RUN_BLOCKING, &outcome);
    }
    lower_to(&copy->worst, outcome.worst);
    cuda_release_in_order(at, buffer.keys);
    return status;
}
