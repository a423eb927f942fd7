/* Where some keys hit and some miss, a branch on which it is would be mispredicted half the time.
 * In a tagged design this fast path has none. The home's tags choose one pair to read, and a key
 * that no tag matches reads the table's first pair, which stays in the cache. It leaves the keys
 * that may be elsewhere to query_leftovers.h. */
#ifndef WS_CORE_CPU_QUERY_BY_TAGS_H
#define WS_CORE_CPU_QUERY_BY_TAGS_H

#include "core/cpu/query_leftovers.h"

/* A key waits so many turns for its header, and as many for its pair. */
enum { WS_TAG_TURNS = 32 };

typedef struct ws_tag_query {
    uint64_t hash, home;
    ws_pair *pair;
    uint64_t doubt; /* 0 if the key is absent unless it is in that pair */
} ws_tag_query;

WS_FN void ws_ask_for_header(const ws_store *t, ws_tag_query *q, const uint64_t *key)
{
    ws_probe p = ws_probe_of_nonzero(t, *key);
    q->hash = p.hash;
    q->home = p.home;
    ws_prefetch(t, ws_header(t, p.home));
    ws_prefetch_keys(key);
}

WS_FN void ws_ask_for_pair(const ws_store *t, ws_tag_query *q)
{
    ws_probe p = {0, q->hash, q->home};
    const uint64_t *header = ws_header(t, p.home);
    uint32_t matches = ws_match_tags(t, header, ws_tag(p));
    uint64_t offset = ws_pairs_offset(p.home) + sizeof(ws_pair) * ws_first_bit(matches | 1U << 31);
    q->pair = (ws_pair *)(t->memory + (offset & -(uint64_t)(matches != 0)));
    q->doubt = matches | ws_count_in(ws_header_word(t, header, WS_CONTROL_INDEX), ws_counter_of(p));
    ws_prefetch(t, q->pair);
}

/* Returns how many are left over now. The key 0 has a bucket of its own, so it always is. */
WS_FN size_t ws_answer_by_pair(const ws_store *t, const ws_batch *batch, const ws_tag_query *q,
                               size_t index, ws_leftover_queries *left, size_t count)
{
    uint64_t key = batch->keys[index];
    ws_pair pair = ws_pair_load(t, q->pair);
    uint64_t differs = pair.key != key;
    if (batch->answers)
        batch->answers[index] = pair.value & (differs - 1);
    if (batch->results)
        batch->results[index] = (int8_t)(differs * WS_NOT_FOUND);
    left->keys[count] = key;
    left->places[count] = index;
    return count + ((differs & (q->doubt != 0)) | (key == 0));
}

/* Runs the queries [first, end): at least twice WS_TAG_TURNS, and at most as many as `left` has
 * room for. */
static __attribute__((noinline)) void ws_query_by_tags(const ws_view *view, const ws_batch *given,
                                                       size_t first, size_t end,
                                                       ws_leftover_queries *left)
{
    const ws_store t = ws_store_of(view, 1);
    const ws_batch batch = *given;
    const size_t lag = 2 * (size_t)WS_TAG_TURNS;
    ws_tag_query ring[WS_TAG_TURNS];
    size_t i = first, count = left->count;
    for (; i < first + lag; i++) {
        if (i >= first + WS_TAG_TURNS)
            ws_ask_for_pair(&t, &ring[i % WS_TAG_TURNS]);
        ws_ask_for_header(&t, &ring[i % WS_TAG_TURNS], batch.keys + i);
    }
    for (; i < end; i++) {
        ws_tag_query *q = &ring[i % WS_TAG_TURNS];
        count = ws_answer_by_pair(&t, &batch, q, i - lag, left, count);
        ws_ask_for_pair(&t, q);
        ws_ask_for_header(&t, q, batch.keys + i);
    }
    for (; i < end + lag; i++) {
        count = ws_answer_by_pair(&t, &batch, &ring[i % WS_TAG_TURNS], i - lag, left, count);
        if (i < end + WS_TAG_TURNS)
            ws_ask_for_pair(&t, &ring[i % WS_TAG_TURNS]);
    }
    left->count = count;
}

#endif
