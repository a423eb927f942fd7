/* Batches of queries on one CPU thread.
 *
 * One short loop hashes and prefetches for a key far ahead, and takes a first look for its own. A
 * prefetch cannot retire before its TLB miss is served, so it must be close to the next one for
 * their misses to overlap, and only the work between them is hidden. */
#ifndef WS_CORE_CPU_QUERY_BATCH_H
#define WS_CORE_CPU_QUERY_BATCH_H

#include "core/cpu/search.h"

enum { WS_QUERIES_AHEAD = 32, WS_WAITING_READS = 16, WS_SAMPLED_QUERIES = 128 };
enum { WS_CACHED_BYTES = 256 << 10 };

/* Queries whose first line is on its way. */
typedef struct ws_started {
    uint64_t hashes[WS_QUERIES_AHEAD];
    union ws_place {
        uint64_t home;
        ws_pair *line; /* where one is tried first: the pairs that the key prefers */
    } places[WS_QUERIES_AHEAD];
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
    size_t searches_served, reads_served, misses;
    bool tries_one_line; /* before a search; a constant once inlined */
} ws_queries;

static __attribute__((noinline)) ws_status ws_host_query(const ws_view *view, uint64_t key,
                                                         uint64_t *value)
{
    ws_store t = ws_store_of(view, 1);
    ws_probe p = ws_probe_of(&t, key);
    /* Most hits would wait for these after waiting for the tags. */
    if (WS_TAGS)
        ws_claim_prefetch(&t, p.home, p);
    else if (WS_MARKS)
        ws_prefetch(&t, ws_header(&t, p.home));
    return ws_do_query(&t, p, value);
}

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
    if (WS_TAGS && outcome == WS_SIGHTED) {
        ws_read read = {ws_slot_pair(&q->store, slot), search->index};
        ws_read *oldest = &q->reads[q->reads_served++ % WS_WAITING_READS];
        ws_prefetch(&q->store, read.pair);
        ws_finish_read(q, *oldest);
        *oldest = read;
    } else {
        q->misses += outcome == WS_ABSENT;
        ws_answer(q, search->index, outcome == WS_SIGHTED, outcome == WS_SIGHTED ? slot.value : 0);
    }
    return true;
}

/* Moves the oldest searches on until one ends, and returns its place. */
WS_FN ws_search *ws_query_vacancy(ws_queries *q)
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
    if (q->tries_one_line) {
        started->places[at].line = ws_pairs(&q->store, p.home) + ws_preferred_slot(p);
        ws_prefetch(&q->store, started->places[at].line);
    } else {
        started->places[at].home = p.home;
        ws_search_prefetch(&q->store, p.home, p);
    }
}

/* Answers the query if its key is among the four pairs that it prefers, as most are. */
WS_FN bool ws_answer_from_line(const ws_queries *q, size_t index, uint64_t key, ws_pair *line)
{
    uint32_t hints = ws_hint_keys(&q->store, line, 4, key);
    if (__builtin_expect(hints == 0, 0))
        return false;
    ws_pair *likely = line + ws_first_bit(hints) / WS_HINT_STRIDE(4);
    if (WS_HEADER_INSIDE &&
        __builtin_expect((uintptr_t)likely % WS_BUCKET_BYTES >= WS_SLOTS * sizeof *likely, 0))
        return false; /* the header looked like the key */
    ws_pair pair = ws_pair_load(&q->store, likely);
    if (__builtin_expect(pair.key != key, 0))
        return false;
    ws_answer(q, index, true, pair.value);
    return true;
}

WS_FN void ws_first_look(ws_queries *q, size_t index, uint64_t hash, union ws_place place)
{
    uint64_t key = q->batch.keys[index];
    if (__builtin_expect(key == 0, 0)) {
        ws_answer_directly(q, index);
        return;
    }
    if (q->tries_one_line && ws_answer_from_line(q, index, key, place.line))
        return;
    ws_probe p = {key, hash, q->tries_one_line ? ws_scale(hash, q->store.homes) : place.home};
    if (q->tries_one_line)
        ws_search_prefetch(&q->store, p.home, p);
    ws_search search = ws_search_for(p, index);
    if (q->tries_one_line || __builtin_expect(!ws_step_query(q, &search), 0))
        *ws_query_vacancy(q) = search;
}

/* Runs those in [first, end). Returns about how many missed. */
WS_FN size_t ws_query_range(const ws_view *view, const ws_batch *batch, size_t first, size_t end,
                            bool tries_one_line)
{
    ws_started started;
    ws_search searches[WS_WAITING_SEARCHES];
    ws_read reads[WS_WAITING_READS] = {{NULL, 0}};
    /* It never escapes, so that its fields stay in registers across atomic loads. */
    ws_queries q = {ws_store_of(view, 1), *batch, searches, reads, 0, 0, 0, tries_one_line};
    /* The three lines of a search among marks would push each other out. */
    q.store.spares_caches = (tries_one_line || !WS_MARKS) && ws_should_spare_caches(&q.store);
    ws_clear_searches(searches);

    for (size_t i = first; i < end && i < first + WS_QUERIES_AHEAD; i++)
        ws_start_query(&q, i, &started, i % WS_QUERIES_AHEAD);
    for (size_t i = first; i < end; i++) {
        size_t ahead = i + WS_QUERIES_AHEAD, at = i % WS_QUERIES_AHEAD;
        uint64_t hash = started.hashes[at];
        union ws_place place = started.places[at];
        if (__builtin_expect(ahead < end, 1))
            ws_start_query(&q, ahead, &started, at);
        size_t half_due = (i + WS_QUERIES_AHEAD / 2) % WS_QUERIES_AHEAD;
        if (!tries_one_line && ahead < end)
            ws_prefetch_again(
                &q.store, (ws_probe){0, started.hashes[half_due], started.places[half_due].home});
        ws_prefetch_keys(q.batch.keys + i);
        ws_first_look(&q, i, hash, place);
    }
    while (ws_any_search_waits(searches))
        ws_query_vacancy(&q)->is_waiting = false;
    for (size_t i = 0; WS_TAGS && i < WS_WAITING_READS; i++)
        ws_finish_read(&q, reads[i]);
    return q.misses;
}

static __attribute__((noinline)) size_t ws_query_by_line(const ws_view *view, const ws_batch *batch,
                                                         size_t first, size_t end)
{
    return ws_query_range(view, batch, first, end, true);
}

static __attribute__((noinline)) void ws_query_by_search(const ws_view *view, const ws_batch *batch,
                                                         size_t first, size_t end)
{
    ws_query_range(view, batch, first, end, false);
}

/* For a table that fits in a core's own cache, where a pipeline has no wait to hide. Hashing apart
 * shortens each query's chain of results, so that more of them overlap. */
static __attribute__((noinline)) void ws_query_directly(const ws_view *view, const ws_batch batch)
{
    const ws_store t = ws_store_of(view, 1);
    ws_probe probes[WS_QUERIES_AHEAD];
    for (size_t first = 0, count; first < batch.count; first += count) {
        count = batch.count - first < WS_QUERIES_AHEAD ? batch.count - first : WS_QUERIES_AHEAD;
        for (size_t i = 0; i < count; i++) {
            ws_prefetch_keys(batch.keys + first + i);
            probes[i] = ws_probe_of(&t, batch.keys[first + i]);
        }
        for (size_t i = 0; i < count; i++) {
            uint64_t value;
            ws_status status = ws_do_query(&t, probes[i], &value);
            if (batch.answers)
                batch.answers[first + i] = value;
            if (batch.results)
                batch.results[first + i] = (int8_t)status;
        }
    }
}

/* Without tags, trying one line is the fastest way to a hit and a detour to a miss. */
static void ws_run_queries(const ws_view *view, const ws_batch *batch)
{
    if (view->shape[WS_SHAPE_BUCKETS] <= WS_CACHED_BYTES / WS_BUCKET_BYTES) {
        ws_query_directly(view, *batch);
        return;
    }
    size_t sampled = WS_TAGS                             ? 0
                     : batch->count < WS_SAMPLED_QUERIES ? batch->count
                                                         : WS_SAMPLED_QUERIES;
    bool mostly_hit = !WS_TAGS && ws_query_by_line(view, batch, 0, sampled) < sampled / 2;
    if (sampled == batch->count)
        return;
    if (mostly_hit)
        ws_query_by_line(view, batch, sampled, batch->count);
    else
        ws_query_by_search(view, batch, sampled, batch->count);
}

#endif
