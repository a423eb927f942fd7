/* A sieve reads one line for each query, and answers those that the line decides, as most are. It
 * takes a block of keys while it prefetches for the next, with no branch that depends on the table.
 * The few queries that it leaves are searched for afterwards. */
#ifndef WS_CORE_CPU_QUERY_SIEVE_H
#define WS_CORE_CPU_QUERY_SIEVE_H

#include "core/cpu/query_left.h"

typedef enum ws_sieve {
    WS_FOR_HITS,  /* the four pairs that a key prefers */
    WS_FOR_MISSES /* a tagged header */
} ws_sieve;

/* A block whose lines are on their way. */
typedef struct ws_aimed {
    void *lines[WS_SIEVE_KEYS];
    uint16_t tags[WS_SIEVE_KEYS];
    uint8_t counters[WS_SIEVE_KEYS];
} ws_aimed;

WS_FN void ws_aim(const ws_store *t, ws_sieve sieve, ws_aimed *block, size_t i, uint64_t key)
{
    ws_probe p = ws_probe_of_nonzero(t, key);
    if (sieve == WS_FOR_HITS) {
        block->lines[i] = ws_pairs(t, p.home) + ws_preferred_slot(p);
    } else {
        block->lines[i] = ws_header(t, p.home);
        block->tags[i] = ws_tag(p);
        block->counters[i] = (uint8_t)ws_counter_of(p);
    }
    ws_prefetch(t, block->lines[i]);
}

/* 0 if the key is in the line. `*value` is written either way. */
WS_FN uint64_t ws_doubt_of_hit(const ws_store *t, ws_pair *line, uint64_t key, uint64_t *value)
{
    ws_pair *likely = ws_likeliest_pair(t, line, key);
    ws_pair pair = ws_pair_load(t, likely);
    *value = pair.value;
    bool is_header =
        WS_HEADER_INSIDE && (uintptr_t)likely % WS_BUCKET_BYTES >= WS_SLOTS * sizeof pair;
    return (pair.key ^ key) | is_header;
}

/* Returns a bit for each query that is left, and aims the block at the next keys. */
WS_FN uint64_t ws_sift_block(const ws_store *t, ws_sieve sieve, ws_aimed *block,
                             const uint64_t *keys, const uint64_t *next_keys, uint64_t *values)
{
    uint64_t answered = 0, has_zero = 0;
    for (size_t i = 0; i < WS_SIEVE_KEYS; i++)
        has_zero |= -(uint64_t)(keys[i] == 0);
    for (size_t i = 0; i < WS_SIEVE_KEYS; i += 64 / sizeof *keys)
        ws_prefetch_keys(keys + i);
#pragma GCC unroll 2
    for (size_t i = WS_SIEVE_KEYS; i-- > 0;) {
        uint64_t doubt =
            sieve == WS_FOR_HITS
                ? ws_doubt_of_hit(t, block->lines[i], keys[i], values + i)
                : ws_doubt_of_miss(t, block->lines[i], block->tags[i], block->counters[i]);
        answered = ws_shift_in_zero_test(answered, doubt);
        ws_aim(t, sieve, block, i, next_keys[i]);
    }
    for (size_t i = 0; has_zero && i < WS_SIEVE_KEYS; i++) /* the key 0 has its own bucket */
        answered &= ~((uint64_t)(keys[i] == 0) << i);
    return ~answered;
}

/* Sifts whole blocks from `first`, until `end` or until too many are left. Returns where. */
WS_FN size_t ws_sift(const ws_view *view, ws_sieve sieve, const ws_batch *batch, size_t first,
                     size_t end, ws_left *left)
{
    const ws_store t = ws_store_of(view, 1);
    ws_aimed block;
    ws_further further;
    further.count = 0;
    uint64_t values[WS_SIEVE_KEYS] = {0}; /* apart, since the answers may replace the keys */
    for (size_t i = WS_SIEVE_KEYS; i-- > 0;)
        ws_aim(&t, sieve, &block, i, batch->keys[first + i]);
    for (; first < end && left->count + further.count <= WS_MOST_LEFT - WS_SIEVE_KEYS;
         first += WS_SIEVE_KEYS) {
        const uint64_t *keys = batch->keys + first;
        const uint64_t *next_keys = first + WS_SIEVE_KEYS < end ? keys + WS_SIEVE_KEYS : keys;
        uint64_t unanswered = ws_sift_block(&t, sieve, &block, keys, next_keys, values);
        if (sieve == WS_FOR_MISSES)
            ws_sift_further(view, keys, first, unanswered, &further, left);
        else
            ws_leave_queries(keys, first, unanswered, left);
        for (size_t i = 0; batch->answers && i < WS_SIEVE_KEYS; i += 4) /* or gcc uses `rep movs` */
            memcpy(batch->answers + first + i, values + i, 4 * sizeof *values);
        if (batch->results)
            memset(batch->results + first, sieve == WS_FOR_HITS ? WS_OK : WS_NOT_FOUND,
                   WS_SIEVE_KEYS);
    }
    if (sieve == WS_FOR_MISSES)
        ws_sift_further(view, NULL, 0, 0, &further, left);
    return first;
}

static __attribute__((noinline)) size_t ws_sift_hits(const ws_view *view, const ws_batch *batch,
                                                     size_t first, size_t end, ws_left *left)
{
    return ws_sift(view, WS_FOR_HITS, batch, first, end, left);
}

static __attribute__((noinline)) size_t ws_sift_misses(const ws_view *view, const ws_batch *batch,
                                                       size_t first, size_t end, ws_left *left)
{
    return ws_sift(view, WS_FOR_MISSES, batch, first, end, left);
}

#endif
