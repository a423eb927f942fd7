/* One request to the cache, on either back end.
 *
 * An item's place in the store is touched only under the item's lock, and only as the item enters
 * or leaves the table, so there is always exactly one current value. Every cached item is in the
 * ring once, or in the hands of the one thread that is about to put it there or evict it. */
#ifndef WS_CACHE_REQUEST_H
#define WS_CACHE_REQUEST_H

#include "tools/common/both_backends.h"

typedef struct cache_counts {
    uint64_t fetches; /* also the ring's head */
    uint64_t writebacks;
    uint64_t failures;
} cache_counts;

typedef struct cache_state {
    uint64_t *store;
    uint64_t *ring; /* an item plus 1, or 0 */
    uint64_t ring_size;
    cache_counts *counts;
} cache_state;

typedef struct cache_requests {
    uint64_t count;
    const uint64_t *items;
    const uint64_t *additions; /* to each item's value; NULL if all are reads */
    uint64_t *answers;         /* each value, after its addition; may be NULL */
} cache_requests;

typedef struct cache_access {
    const cache_state *state;
    uint64_t addition, answer;
} cache_access;

SHARED_FN ws_action fetch_and_add(void *context, uint64_t item, uint64_t *value, bool found)
{
    cache_access *access = (cache_access *)context;
    *value = access->answer = (found ? *value : access->state->store[item]) + access->addition;
    return WS_ACTION_STORE;
}

SHARED_FN ws_action write_back(void *context, uint64_t item, uint64_t *value, bool found)
{
    const cache_state *state = ((cache_access *)context)->state;
    if (found && state->store[item] != *value) {
        state->store[item] = *value;
        atomic_add(&state->counts->writebacks, 1);
    }
    return WS_ACTION_ERASE;
}

SHARED_FN void cache_serve_one(table_ref table, const cache_state *state,
                               const cache_requests *requests, uint64_t index)
{
    uint64_t item = requests->items[index];
    cache_access access = {state, requests->additions ? requests->additions[index] : 0, 0};
    ws_status status = access.addition ? WS_NOT_FOUND : table_query(table, item, &access.answer);
    if (status == WS_NOT_FOUND)
        status = table_upsert_with(table, item, fetch_and_add, &access);
    if (status == WS_INSERTED) {
        uint64_t place = atomic_add(&state->counts->fetches, 1) % state->ring_size;
        uint64_t oldest = atomic_swap(&state->ring[place], item + 1);
        if (oldest)
            status = table_upsert_with(table, oldest - 1, write_back, &access);
    }
    if (status < 0 || status == WS_NOT_FOUND)
        atomic_add(&state->counts->failures, 1);
    if (requests->answers)
        requests->answers[index] = access.answer;
}

#endif
