/* What either protocol does with no lock: reading, and merging into a value in place.
 *
 * Internal to the kit. */
#ifndef WS_CORE_LOCK_FREE_H
#define WS_CORE_LOCK_FREE_H

#include "core/primitives.h"

WS_FN ws_store ws_without_lock(const ws_store *t)
{
    ws_store reader = *t;
    reader.is_lone_query = true;
    /* A thread's acquires wait for one another, where a tile's are one request. */
    reader.acquires_hit = t->is_device_call;
    reader.acquires = reader.acquires_hit && t->lanes > 1;
    return reader;
}

WS_FN ws_store ws_for_queries(const ws_store *t)
{
    ws_store reader = ws_without_lock(t);
    /* Most of a linked design's searches need no version anyway, so on the CPU asking costs more.
     */
    if (WS_ON_CPU ? !WS_LINKED : true)
        reader.no_writers = ws_queries_run_apart(t);
    return reader;
}

/* In these three, `seen` is what `word` held when its key was found. The first two return the value
 * that was merged with. A merge that would change nothing takes effect when the value was read. */
WS_FN uint64_t ws_merge_by_swaps(const ws_store *t, uint64_t *word, uint64_t seen, uint64_t value,
                                 ws_merge merge)
{
    for (;;) {
        uint64_t old = seen, merged = ws_merged(merge, old, value);
        if ((merged == old && !t->is_device_call) ||
            (seen = ws_word_exchange_if(t, word, old, merged)) == old)
            return old;
    }
}

WS_FN uint64_t ws_fetch_and_merge(const ws_store *t, uint64_t *word, uint64_t seen, uint64_t value,
                                  ws_merge merge)
{
    return merge == WS_MERGE_ADD ? ws_word_fetch_add(t, word, value)
                                 : ws_merge_by_swaps(t, word, seen, value, merge);
}

WS_FN void ws_merge_in_place(const ws_store *t, uint64_t *word, uint64_t seen, uint64_t value,
                             ws_merge merge)
{
    bool is_idle = merge != WS_MERGE_ADD && ws_merged(merge, seen, value) == seen;
    if ((!is_idle || t->is_device_call) && !ws_word_reduce(t, word, value, merge))
        ws_merge_by_swaps(t, word, seen, value, merge);
}

#endif
