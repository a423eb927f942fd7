/* Batches of queries on one CPU thread, never reading a line that was not prefetched.
 *
 * Keys go through in rounds. A round prefetches for the next round's keys while it takes a first
 * look at its own. A query that needs another line prefetches it and waits for the next round. */
#ifndef WS_CORE_CPU_QUERY_BATCH_H
#define WS_CORE_CPU_QUERY_BATCH_H

#include "core/operations.h"

enum { WS_ROUND = 32, WS_MOST_WAITING = 4 * WS_ROUND };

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
    return ws_do_query(&t, ws_probe_of(&t, key), value);
}

/* For the few queries that the pipeline cannot settle. */
WS_FN void ws_answer_directly(const ws_store *t, const ws_batch *batch, size_t index)
{
    uint64_t value;
    ws_status status = ws_host_query(t->view, batch->keys[index], &value);
    ws_answer(batch, index, status == WS_OK, value);
}

WS_FN void ws_wait_for_bucket(const ws_store *t, ws_pending_query query, ws_waiting *next)
{
    ws_bucket_prefetch(t, query.walk.bucket);
    next->queries[next->query_count++] = query;
}

/* Searches a prefetched bucket. */
WS_FN void ws_advance(const ws_store *t, const ws_batch *batch, ws_pending_query query,
                      ws_waiting *next)
{
    if (WS_TAGS) {
        uint32_t matches = ws_match_tags(t, ws_header(t, query.walk.bucket), ws_tag(query.probe));
        if (matches) {
            ws_pending_pair candidate = {ws_pairs(t, query.walk.bucket) + ws_first_bit(matches),
                                         query.index};
            ws_prefetch(candidate.pair);
            next->pairs[next->pair_count++] = candidate;
            return;
        }
    } else {
        if (WS_RESHAPES && query.walk.step == 0)
            query.version = ws_version_of(t, query.probe.home);
        ws_slot slot = ws_bucket_find(t, query.walk.bucket, query.probe);
        if (ws_is_slot(slot)) {
            ws_answer(batch, query.index, true, slot.value);
            return;
        }
    }
    if (design_next(t, query.probe, &query.walk))
        ws_wait_for_bucket(t, query, next);
    else if (!WS_RESHAPES || ws_version_of(t, query.probe.home) == query.version)
        ws_answer(batch, query.index, false, 0);
    else
        ws_answer_directly(t, batch, query.index);
}

WS_FN void ws_prefetch_first_look(const ws_store *t, ws_probe p)
{
    if (WS_TAGS)
        ws_prefetch(ws_header(t, p.home));
    else
        ws_prefetch(ws_pairs(t, p.home) + ws_preferred_slot(p));
}

/* Reads one cache line: the home's tags, or the pairs that the key prefers. */
WS_FN void ws_first_look(const ws_store *t, const ws_batch *batch, ws_probe p, size_t index,
                         ws_waiting *next)
{
    ws_pending_query query = {p, {p.home, 0}, index, 0};
    if (WS_TAGS) {
        ws_advance(t, batch, query, next);
        return;
    }
    ws_slot slot = ws_find_among(t, p.home, ws_preferred_slot(p), 4, p);
    if (ws_is_slot(slot))
        ws_answer(batch, index, true, slot.value);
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
        ws_advance(t, batch, now->queries[i], next);
}

static void ws_run_queries(const ws_view *view, const ws_batch *shared)
{
    /* Copies that never escape, so that their fields stay in registers across atomic loads. */
    const ws_store store = ws_store_of(view, 1), *t = &store;
    const ws_batch local = *shared, *batch = &local;
    ws_probe probes[WS_ROUND];
    ws_pending_query queries[2][WS_MOST_WAITING];
    ws_pending_pair pairs[2][WS_MOST_WAITING];
    ws_waiting now = {queries[0], pairs[0], 0, 0}, next = {queries[1], pairs[1], 0, 0};

    for (size_t i = 0; i < WS_ROUND && i < batch->count; i++) {
        probes[i] = ws_probe_of(t, batch->keys[i]);
        ws_prefetch_first_look(t, probes[i]);
    }
    for (size_t i = 0; i < batch->count || now.query_count + now.pair_count > 0;) {
        size_t admitted = now.query_count + WS_ROUND <= WS_MOST_WAITING ? WS_ROUND : 0;
        for (size_t end = i + admitted < batch->count ? i + admitted : batch->count; i < end; i++) {
            ws_probe p = probes[i % WS_ROUND];
            if (i + WS_ROUND < batch->count) {
                ws_probe coming = ws_probe_of(t, batch->keys[i + WS_ROUND]);
                ws_prefetch_first_look(t, coming);
                probes[i % WS_ROUND] = coming;
            }
            ws_first_look(t, batch, p, i, &next);
        }
        ws_serve_waiting(t, batch, &now, &next);
        ws_waiting emptied = {now.queries, now.pairs, 0, 0};
        now = next;
        next = emptied;
    }
}

#endif
