/* A query in a large table spends its time waiting for memory, and may need any number of cache
 * lines. This is the general path for a batch, which overlaps the waits of many queries.
 *
 * One short loop hashes and prefetches for a key far ahead, and takes a first look for the current
 * key. The loop must be short: a prefetch cannot retire before its TLB miss is served, so two
 * misses overlap only if few instructions lie between their prefetches. */
#ifndef WS_CORE_CPU_QUERY_SEARCH_H
#define WS_CORE_CPU_QUERY_SEARCH_H

#include "core/cpu/search.h"
#include "core/cpu/single_query.h"

enum { WS_QUERIES_AHEAD = 32, WS_WAITING_READS = 16 };

/* Queries whose first lines are on their way. */
typedef struct ws_started {
    uint64_t hashes[WS_QUERIES_AHEAD], homes[WS_QUERIES_AHEAD];
} ws_started;

/* A query whose tag matched, waiting for that pair. */
typedef struct ws_read {
    ws_pair *pair; /* NULL: none */
    size_t index;
} ws_read;

typedef struct ws_queries {
    ws_store store;
    ws_batch batch;
    ws_search *searches;
    ws_read *reads;
    size_t searches_served, reads_served;
} ws_queries;

WS_FN void ws_answer(const ws_queries *q, size_t index, bool found, uint64_t value)
{
    if (q->batch.answers)
        q->batch.answers[index] = value;
    if (q->batch.results)
        q->batch.results[index] = found ? WS_OK : WS_NOT_FOUND;
}

/* For the key 0, and for a tag that was another key's. */
WS_FN void ws_answer_directly(const ws_queries *q, size_t index)
{
    uint64_t value;
    ws_status status = ws_host_query(q->store.view, q->batch.keys[index], &value);
    ws_answer(q, index, status == WS_OK, value);
}

WS_FN void ws_finish_read(const ws_queries *q, ws_read read)
{
    if (!read.pair)
        return;
    ws_pair pair = ws_pair_load(&q->store, read.pair);
    if (__builtin_expect(pair.key == q->batch.keys[read.index], 1))
        ws_answer(q, read.index, true, pair.value);
    else
        ws_answer_directly(q, read.index);
}

/* False if the query must wait. */
WS_FN bool ws_step_query(ws_queries *q, ws_search *search)
{
    ws_slot slot;
    ws_outcome outcome = ws_search_step(&q->store, search, &slot);
    if (outcome == WS_WAITS)
        return false;
    if (WS_TAGS && outcome == WS_SEEN) {
        ws_read read = {ws_slot_pair(&q->store, slot), search->index};
        ws_read *oldest = &q->reads[q->reads_served++ % WS_WAITING_READS];
        ws_prefetch(&q->store, read.pair);
        ws_finish_read(q, *oldest);
        *oldest = read;
    } else {
        ws_answer(q, search->index, outcome == WS_SEEN, outcome == WS_SEEN ? slot.value : 0);
    }
    return true;
}

/* Moves the oldest searches on until one ends, and returns its place. */
WS_FN ws_search *ws_make_room_for_query(ws_queries *q)
{
    for (;;) {
        ws_search *oldest = ws_oldest_search(q->searches, &q->searches_served);
        if (!oldest->is_waiting || ws_step_query(q, oldest))
            return oldest;
    }
}

WS_FN void ws_start_query(const ws_queries *q, size_t index, ws_started *started, size_t at)
{
    ws_probe p = ws_probe_of_nonzero(&q->store, q->batch.keys[index]);
    started->hashes[at] = p.hash;
    started->homes[at] = p.home;
    ws_search_prefetch(&q->store, p.home, p);
}

WS_FN void ws_first_look(ws_queries *q, size_t index, ws_probe p)
{
    if (__builtin_expect(p.key == 0, 0)) {
        ws_answer_directly(q, index);
        return;
    }
    ws_search search = ws_search_for(p, index);
    if (__builtin_expect(!ws_step_query(q, &search), 0))
        *ws_make_room_for_query(q) = search;
}

/* Runs the batch's queries from `first` on. */
static __attribute__((noinline)) void ws_query_by_search(const ws_view *view, const ws_batch *batch,
                                                         size_t first)
{
    ws_started started;
    ws_search searches[WS_WAITING_SEARCHES];
    ws_read reads[WS_WAITING_READS] = {{NULL, 0}};
    /* It never escapes, so that its fields stay in registers across atomic loads. */
    ws_queries q = {ws_store_of(view, 1), *batch, searches, reads, 0, 0};
    /* The three lines of a search among marks would push each other out. */
    q.store.spares_caches = !WS_MARKS && ws_should_spare_caches(&q.store);
    ws_clear_searches(searches);

    for (size_t i = first; i < q.batch.count && i < first + WS_QUERIES_AHEAD; i++)
        ws_start_query(&q, i, &started, i % WS_QUERIES_AHEAD);
    for (size_t i = first; i < q.batch.count; i++) {
        size_t ahead = i + WS_QUERIES_AHEAD, at = i % WS_QUERIES_AHEAD;
        size_t half_due = (i + WS_QUERIES_AHEAD / 2) % WS_QUERIES_AHEAD;
        ws_probe p = {q.batch.keys[i], started.hashes[at], started.homes[at]};
        if (__builtin_expect(ahead < q.batch.count, 1)) {
            ws_start_query(&q, ahead, &started, at);
            ws_prefetch_again(&q.store,
                              (ws_probe){0, started.hashes[half_due], started.homes[half_due]});
        }
        ws_prefetch_keys(q.batch.keys + i);
        ws_first_look(&q, i, p);
    }
    while (ws_any_search_waits(searches))
        ws_make_room_for_query(&q)->is_waiting = false;
    for (size_t i = 0; WS_TAGS && i < WS_WAITING_READS; i++)
        ws_finish_read(&q, reads[i]);
}

#endif
