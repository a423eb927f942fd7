#include "loader/cpu/export.h"

#include <sched.h>
#include <string.h>

#include "loader/cpu/sharing.h"

enum { SPAN_POSITIONS = 2048, POSITIONS_FOR_A_KEY = 4, SPINS_BEFORE_YIELDING = 2000 };

static uint64_t within_rest(const export_page *page, uint64_t length)
{
    return smaller_of(length, page->end - page->at);
}

/* A range may be no longer than the caller's room, but one that is only counted may. So this goes
 * to within `room` of the next pair in few ranges. */
static void skip_empty_positions(const attachment *at, const ws_view *view, export_page *page,
                                 uint64_t room)
{
    bool has_overshot = false;
    for (uint64_t length = 2 * room; length >= room && page->at < page->end;) {
        length = within_rest(page, length);
        uint64_t count = at->host->export_range(view, page->at, page->at + length, NULL, NULL);
        page->at += count == 0 ? length : 0;
        has_overshot |= count > 0;
        length = has_overshot ? length / 2 : length * 2;
    }
}

typedef struct shared_range {
    const attachment *at;
    const ws_view *view;
    export_page page; /* of just this range */
    struct {
        _Alignas(128) uint64_t spans;
        uint64_t pairs;
    } placed;
} shared_range;

/* Only the spans before this one can tell where its pairs go, so it first keeps them on its stack.
 */
static void export_span(const void *parameter, uint64_t span)
{
    shared_range *r = *(shared_range *const *)parameter;
    const export_page *page = &r->page;
    uint64_t keys[SPAN_POSITIONS], values[SPAN_POSITIONS], first = page->at + span * SPAN_POSITIONS;
    uint64_t count =
        r->at->host->export_range(r->view, first, smaller_of(first + SPAN_POSITIONS, page->end),
                                  page->keys ? keys : NULL, page->values ? values : NULL);
    /* Pairs with the release below, in the span before. */
    for (unsigned spins = 0; __atomic_load_n(&r->placed.spans, __ATOMIC_ACQUIRE) != span; spins++)
        if (spins >= SPINS_BEFORE_YIELDING)
            sched_yield();
    uint64_t start = r->placed.pairs;
    r->placed.pairs = start + count;
    __atomic_store_n(&r->placed.spans, span + 1, __ATOMIC_RELEASE);
    if (page->keys)
        memcpy(page->keys + start, keys, count * sizeof *keys);
    if (page->values)
        memcpy(page->values + start, values, count * sizeof *values);
}

/* Copies the next `length` positions' pairs to after the page's, and returns how many there are. */
static uint64_t export_range(attachment *at, const ws_view *view, export_page page, uint64_t length)
{
    page.end = page.at + length;
    page.keys = page.keys ? page.keys + page.count : NULL;
    page.values = page.values ? page.values + page.count : NULL;
    if (useful_threads(at, length / POSITIONS_FOR_A_KEY) == 1)
        return at->host->export_range(view, page.at, page.end, page.keys, page.values);
    shared_range range = {at, view, page, {0, 0}};
    span_work work = {export_span, .parameter = &(shared_range *){&range},
                      .spans = divide_up(length, SPAN_POSITIONS),
                      .effort = length / POSITIONS_FOR_A_KEY};
    (void)cpu_run_spans(at, &work);
    return range.placed.pairs;
}

ws_status cpu_export_page(attachment *at, const ws_view *view, export_page *page)
{
    /* Stop before the room left, and so the ranges, get short. */
    while (page->at < page->end && page->count <= page->room / 2 && page->count < page->room) {
        uint64_t length = within_rest(page, page->room - page->count);
        uint64_t count = export_range(at, view, *page, length);
        page->at += length;
        page->count += count;
        if (count == 0)
            skip_empty_positions(at, view, page, length);
    }
    return WS_OK;
}
