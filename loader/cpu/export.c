#include "loader/cpu/export.h"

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

ws_status cpu_export_page(attachment *at, const ws_view *view, export_page *page)
{
    /* Stop before the room left, and so the ranges, get short. */
    while (page->at < page->end && page->count <= page->room / 2 && page->count < page->room) {
        uint64_t length = within_rest(page, page->room - page->count);
        uint64_t count = at->host->export_range(view, page->at, page->at + length,
                                                page->keys ? page->keys + page->count : NULL,
                                                page->values ? page->values + page->count : NULL);
        page->at += length;
        page->count += count;
        if (count == 0)
            skip_empty_positions(at, view, page, length);
    }
    return WS_OK;
}
