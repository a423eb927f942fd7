/* A search that stopped at each cache miss would hold up the rest of its batch. These searches take
 * no lock, and never read a line before it was prefetched. A search that needs another line
 * prefetches it and waits in a small ring, until newer searches push it out. */
#ifndef WS_CORE_CPU_SEARCH_H
#define WS_CORE_CPU_SEARCH_H

#include "core/operations.h"

enum { WS_WAITING_SEARCHES = 8 };

typedef enum ws_outcome {
    WS_WAITS,
    WS_SEEN, /* the key was in `slot`, or at least its tag was */
    WS_ABSENT
} ws_outcome;

typedef struct ws_search {
    ws_probe probe;
    ws_walk walk;
    size_t index;     /* in the batch */
    uint32_t version; /* of the home, before anything that can change was read */
    bool reads_strays;
    bool is_waiting;
} ws_search;

/* Of many prefetches in a burst some processors drop a few, so a search that starts with three
 * lines asks for them again when it is half due. */
WS_FN void ws_prefetch_again(const ws_store *t, ws_probe p)
{
    if (WS_GROUPED || (WS_MARKS && (WS_SLOTS > 16 || t->is_writer)))
        ws_search_prefetch(t, p.home, p);
}

WS_FN ws_search ws_search_for(ws_probe p, size_t index)
{
    ws_search search = {p, {p.home, 0}, index, 0, false, true};
    return search;
}

WS_FN void ws_clear_searches(ws_search *ring)
{
    for (unsigned i = 0; i < WS_WAITING_SEARCHES; i++)
        ring[i].is_waiting = false;
}

WS_FN bool ws_any_search_waits(const ws_search *ring)
{
    for (unsigned i = 0; i < WS_WAITING_SEARCHES; i++)
        if (ring[i].is_waiting)
            return true;
    return false;
}

WS_FN ws_search *ws_oldest_search(ws_search *ring, size_t *served)
{
    return &ring[(*served)++ % WS_WAITING_SEARCHES];
}

WS_FN ws_slot ws_look_in_bucket(const ws_store *t, const ws_search *search)
{
    uint64_t bucket = search->walk.bucket;
    ws_probe p = search->probe;
    if (WS_TAGS) {
        uint32_t matches = ws_match_tags(t, ws_header(t, bucket), ws_tag(p));
        return matches ? ws_slot_at(bucket, (int)ws_first_bit(matches)) : ws_no_slot();
    }
    if ((WS_COUNTS_STRAYS || WS_MARKS) && !search->reads_strays)
        return ws_find_near(t, bucket, p);
    if (WS_MARKS)
        return ws_find_in_slots(t, bucket, ws_marked_strays(t, bucket, WS_NEAR_SLOTS, p), p);
    return ws_bucket_find(t, bucket, p);
}

/* Returns false if the key cannot be a stray in this bucket. */
WS_FN bool ws_prefetch_strays(const ws_store *t, uint64_t bucket, ws_probe p)
{
    if (WS_COUNTS_STRAYS && ws_may_be_stray(t, bucket, p)) {
        ws_bucket_prefetch(t, bucket);
        return true;
    }
    uint32_t strays = WS_MARKS ? ws_marked_strays(t, bucket, WS_NEAR_SLOTS, p) : 0;
    if (strays)
        ws_prefetch(t, ws_pairs(t, bucket) + ws_first_bit(strays));
    return strays != 0;
}

/* One step of ws_find(), on a bucket that ws_search_prefetch() was called for. */
WS_FN ws_outcome ws_search_step(const ws_store *t, ws_search *search, ws_slot *slot)
{
    ws_probe p = search->probe;
    bool is_at_home = search->walk.step == 0;
    if (!WS_HOME_IS_SETTLED && is_at_home && !search->reads_strays)
        search->version = (uint32_t)ws_version_of(t, p.home);
    *slot = ws_look_in_bucket(t, search);
    if (ws_is_slot(*slot))
        return WS_SEEN;
    search->reads_strays = !search->reads_strays && ws_prefetch_strays(t, search->walk.bucket, p);
    if (search->reads_strays)
        return WS_WAITS;
    bool needs_version = WS_RESHAPES && !(WS_HOME_IS_SETTLED && is_at_home);
    if (WS_RESHAPES && !needs_version)
        search->version = (uint32_t)ws_version_of(t, p.home);
    if (!design_next(t, p, &search->walk)) {
        if (!needs_version || ws_version_of(t, p.home) == search->version)
            return WS_ABSENT;
        *search = ws_search_for(p, search->index);
    }
    ws_search_prefetch(t, search->walk.bucket, p);
    return WS_WAITS;
}

#endif
