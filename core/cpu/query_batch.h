/* Batches of queries on one CPU thread, never reading a line that was not prefetched.
 *
 * Each round prefetches for the next stage of keys, and takes a first look at its own. A query that
 * needs another line prefetches it and waits for the next round. */
#ifndef WS_CORE_CPU_QUERY_BATCH_H
#define WS_CORE_CPU_QUERY_BATCH_H

#include "core/cpu/stages.h"

enum { WS_MOST_WAITING = 4 * WS_STAGE_KEYS };

typedef struct ws_pending_query {
    ws_probe probe;
    ws_walk walk;
    size_t index;
    uint64_t version; /* of the home, before it was searched */
} ws_pending_query;

/* A query whose tag matched, waiting for that pair. */
typedef struct ws_pending_pair {
    ws_pair *pair;
    size_t index;
} ws_pending_pair;

typedef struct ws_waiting {
    ws_pending_query *queries;
    ws_pending_pair *pairs;
    size_t query_count, pair_count;
} ws_waiting;

WS_FN void ws_answer(const ws_batch *batch, size_t index, bool found, uint64_t value)
{
    if (batch->answers)
        batch->answers[index] = value;
    if (batch->results)
        batch->results[index] = found ? WS_OK : WS_NOT_FOUND;
}

static __attribute__((noinline)) ws_status ws_host_query(const ws_view *view, uint64_t key,
                                                         uint64_t *value)
{
    ws_store t = ws_store_of(view, 1);
    ws_probe p = ws_probe_of(&t, key);
    /* Most hits would wait for these after waiting for the tags. */
    if (WS_TAGS)
        ws_claim_prefetch(&t, p.home, p);
    return ws_do_query(&t, p, value);
}

/* For the few queries that the pipeline cannot settle. */
WS_FN void ws_answer_directly(const ws_store *t, const ws_batch *batch, size_t index)
{
    uint64_t value;
    ws_status status = ws_host_query(t->view, batch->keys[index], &value);
    ws_answer(batch, index, status == WS_OK, value);
}

WS_FN void ws_wait_for_pair(const ws_store *t, uint64_t bucket, uint32_t matches, size_t index,
                            ws_waiting *next)
{
    ws_pending_pair candidate = {ws_pairs(t, bucket) + ws_first_bit(matches), index};
    ws_prefetch(candidate.pair);
    next->pairs[next->pair_count++] = candidate;
}

WS_FN void ws_wait_for_bucket(const ws_store *t, ws_pending_query query, ws_waiting *next)
{
    ws_bucket_prefetch(t, query.walk.bucket);
    next->queries[next->query_count++] = query;
}

/* The key was not in the query's bucket. */
WS_FN void ws_move_on(const ws_store *t, const ws_batch *batch, ws_pending_query query,
                      ws_waiting *next)
{
    if (design_next(t, query.probe, &query.walk))
        ws_wait_for_bucket(t, query, next);
    else if (!WS_RESHAPES || ws_version_of(t, query.probe.home) == query.version)
        ws_answer(batch, query.index, false, 0);
    else
        ws_answer_directly(t, batch, query.index);
}

WS_FN void ws_search_bucket(const ws_store *t, const ws_batch *batch, ws_pending_query query,
                            ws_waiting *next)
{
    if (WS_RESHAPES && query.walk.step == 0)
        query.version = ws_version_of(t, query.probe.home);
    uint32_t matches =
        WS_TAGS ? ws_match_tags(t, ws_header(t, query.walk.bucket), ws_tag(query.probe)) : 0;
    ws_slot slot = WS_TAGS ? ws_no_slot() : ws_bucket_find(t, query.walk.bucket, query.probe);
    if (matches)
        ws_wait_for_pair(t, query.walk.bucket, matches, query.index, next);
    else if (ws_is_slot(slot))
        ws_answer(batch, query.index, true, slot.value);
    else
        ws_move_on(t, batch, query, next);
}

WS_FN void ws_first_look(const ws_store *t, const ws_batch *batch, const ws_stage *stage, size_t i,
                         ws_waiting *next)
{
    ws_probe p = ws_staged_probe(stage, i);
    ws_pending_query query = {p, {p.home, 0}, stage->first + i, 0};
    void *line = ws_first_line(t, stage, i);
    if (WS_TAGS) {
        uint32_t matches = ws_match_tags(t, line, ws_tag(p));
        if (matches)
            ws_wait_for_pair(t, p.home, matches, query.index, next);
        else
            ws_move_on(t, batch, query, next);
        return;
    }
    uint64_t value;
    unsigned count = WS_LINKED && ws_preferred_slot(p) + 4 > WS_SLOTS ? 3 : 4;
    if (ws_scan(t, line, count, p.key, &value) >= 0)
        ws_answer(batch, query.index, true, value);
    else
        ws_wait_for_bucket(t, query, next);
}

WS_FN void ws_serve_waiting(const ws_store *t, const ws_batch *batch, const ws_waiting *now,
                            ws_waiting *next)
{
    for (size_t i = 0; WS_TAGS && i < now->pair_count; i++) {
        ws_pending_pair candidate = now->pairs[i];
        ws_pair pair = ws_pair_load(t, candidate.pair);
        uint64_t key = batch->keys[candidate.index];
        if (__builtin_expect(pair.key == key && key != 0, 1))
            ws_answer(batch, candidate.index, true, pair.value);
        else
            ws_answer_directly(t, batch, candidate.index);
    }
    for (size_t i = 0; i < now->query_count; i++)
        ws_search_bucket(t, batch, now->queries[i], next);
}

static __attribute__((noinline)) void ws_run_queries(const ws_view *view, const ws_batch *shared)
{
    /* Copies that never escape, so that their fields stay in registers across atomic loads. */
    const ws_store store = ws_store_of(view, 1), *t = &store;
    const ws_batch local = *shared, *batch = &local;
    ws_stage stages[2], *ready = &stages[0], *coming = &stages[1];
    ws_pending_query queries[2][WS_MOST_WAITING];
    ws_pending_pair pairs[2][WS_MOST_WAITING];
    ws_waiting now = {queries[0], pairs[0], 0, 0}, next = {queries[1], pairs[1], 0, 0};

    ready->count = 0;
    for (size_t first = 0;
         first < batch->count || ready->count + now.query_count + now.pair_count > 0;) {
        if (now.query_count + WS_STAGE_KEYS <= WS_MOST_WAITING) {
            ws_stage_keys(view, shared, first, coming);
            size_t fetched = coming->count, looked = ready->count;
            for (size_t i = 0; i < looked; i++) {
                if (i < fetched)
                    ws_prefetch(ws_first_line(t, coming, i));
                ws_first_look(t, batch, ready, i, &next);
            }
            for (size_t i = looked; i < fetched; i++)
                ws_prefetch(ws_first_line(t, coming, i));
            ws_stage *done = ready;
            ready = coming;
            coming = done;
            first += WS_STAGE_KEYS;
        }
        ws_serve_waiting(t, batch, &now, &next);
        ws_waiting emptied = {now.queries, now.pairs, 0, 0};
        now = next;
        next = emptied;
    }
}

#endif
