/* Most writes touch only the key's home bucket, and need none of the general path's machinery. This
 * fast path for tagged designs completes those writes. It leaves any other, and any that would wait
 * for a lock, to the general path.
 *
 * A block of keys takes three steps, each a short loop: prefetch the headers, choose and prefetch
 * the slots, and commit. Other blocks' steps run in between, while the memory arrives. */
#ifndef WS_CORE_CPU_WRITE_FAST_PATH_H
#define WS_CORE_CPU_WRITE_FAST_PATH_H

#include "core/cpu/write_at_slot.h"

enum {
    WS_BLOCK_WRITES = 24,
    WS_FEWEST_FAST_WRITES = 4 * WS_BLOCK_WRITES,
    WS_MOST_LEFTOVER_WRITES = 320
};

typedef enum ws_write_path { WS_NO_FAST_PATH, WS_FOR_INSERTS, WS_FOR_CHANGES } ws_write_path;

typedef struct ws_leftover_writes {
    size_t places[WS_MOST_LEFTOVER_WRITES], count;
} ws_leftover_writes;

typedef struct ws_write_block {
    uint64_t homes[WS_BLOCK_WRITES], hashes[WS_BLOCK_WRITES];
    ws_pair *pairs[WS_BLOCK_WRITES];
} ws_write_block;

WS_FN bool ws_leaves_too_many(size_t taken, size_t left)
{
    return left > WS_BLOCK_WRITES / 2 + taken / 3;
}

WS_FN void ws_start_block(const ws_store *t, ws_write_block *b, const uint64_t *keys)
{
    for (size_t i = 0; i < WS_BLOCK_WRITES; i += 64 / sizeof *keys)
        ws_prefetch_keys(keys + i);
    for (size_t i = 0; i < WS_BLOCK_WRITES; i++) {
        ws_probe p = ws_probe_of_nonzero(t, keys[i]);
        b->homes[i] = p.home;
        b->hashes[i] = p.hash;
        ws_prefetch(t, ws_header(t, p.home));
    }
}

WS_FN void ws_choose_slots(const ws_store *t, ws_write_path path, ws_write_block *b)
{
    for (size_t i = 0; i < WS_BLOCK_WRITES; i++) {
        ws_probe p = {0, b->hashes[i], b->homes[i]};
        b->pairs[i] =
            ws_pairs(t, p.home) + (path == WS_FOR_INSERTS
                                       ? ws_slot_for_insert(t, p)
                                       : ws_likeliest_slot(t, ws_header(t, p.home), ws_tag(p)));
        ws_prefetch(t, b->pairs[i]);
    }
}

/* Returns false if the write is left to the general path. */
WS_FN bool ws_commit_at_home(const ws_store *t, ws_write_path path, const ws_batch *batch,
                             size_t index, ws_probe p, ws_pair *pair)
{
    if (__builtin_expect(p.key == 0, 0))
        return false;
    uint64_t value = batch->op == WS_OP_ERASE ? 0 : ws_value_at(batch, index);
    if (path == WS_FOR_INSERTS)
        return ws_try_insert(t, p, (unsigned)(pair - ws_pairs(t, p.home)), value);
    return ws_try_change(t, batch->op, p, pair, value, batch->merge);
}

WS_FN size_t ws_write_blocks(const ws_store *t, ws_write_path path, const ws_batch *batch,
                             ws_leftover_writes *left)
{
    ws_write_block blocks[2], *due = &blocks[0], *next = &blocks[1];
    size_t first = 0, count = 0, end = batch->count - batch->count % WS_BLOCK_WRITES;
    ws_start_block(t, due, batch->keys);
    ws_choose_slots(t, path, due);
    ws_start_block(t, next, batch->keys + WS_BLOCK_WRITES);
    for (;;) {
        if (batch->results)
            memset(batch->results + first, path == WS_FOR_INSERTS ? WS_INSERTED : WS_OK,
                   WS_BLOCK_WRITES);
        for (size_t i = 0; i < WS_BLOCK_WRITES; i++) {
            ws_probe p = {batch->keys[first + i], due->hashes[i], due->homes[i]};
            if (__builtin_expect(!ws_commit_at_home(t, path, batch, first + i, p, due->pairs[i]),
                                 0))
                left->places[count++] = first + i;
        }
        first += WS_BLOCK_WRITES;
        if (first == end || count > WS_MOST_LEFTOVER_WRITES - WS_BLOCK_WRITES ||
            ws_leaves_too_many(first, count))
            break;
        ws_write_block *spare = due;
        due = next;
        next = spare;
        ws_choose_slots(t, path, due);
        if (first + WS_BLOCK_WRITES < end)
            ws_start_block(t, next, batch->keys + first + WS_BLOCK_WRITES);
    }
    left->count = count;
    return first;
}

/* The batch has at least WS_FEWEST_FAST_WRITES. Returns how many it has gone through, leftovers
 * included. Each call below is inlined, and so compiled with the constants that its branch has set.
 */
static __attribute__((noinline)) size_t ws_write_by_fast_path(const ws_view *view,
                                                              ws_write_path path,
                                                              const ws_batch *given,
                                                              ws_leftover_writes *left)
{
    ws_store t = ws_store_of(view, 1);
    ws_batch batch = *given;
    t.is_writer = true;
    if (batch.op == WS_OP_ERASE) {
        t.flags &= WS_FLAG_PHASED;
        return ws_write_blocks(&t, WS_FOR_CHANGES, &batch, left);
    }
    batch.op = WS_OP_UPSERT;
    if (path == WS_FOR_INSERTS)
        return ws_write_blocks(&t, WS_FOR_INSERTS, &batch, left);
    if (batch.merge != WS_MERGE_ADD || (t.flags & (WS_FLAG_PHASED | WS_FLAG_INSERT_ONLY)))
        return ws_write_blocks(&t, WS_FOR_CHANGES, &batch, left);
    t.flags = 0;
    batch.merge = WS_MERGE_ADD;
    return ws_write_blocks(&t, WS_FOR_CHANGES, &batch, left);
}

/* Chooses by how many of the first keys seem to be in their home buckets already. */
static __attribute__((noinline)) ws_write_path ws_choose_fast_path(const ws_view *view,
                                                                   const ws_batch *batch)
{
    ws_store t = ws_store_of(view, 1);
    t.is_writer = true;
    ws_write_block b;
    unsigned at_home = 0;
    ws_start_block(&t, &b, batch->keys);
    for (size_t i = 0; i < WS_BLOCK_WRITES; i++)
        at_home +=
            ws_hint_tag(&t, ws_header(&t, b.homes[i]), ws_tag((ws_probe){0, b.hashes[i], 0})) != 0;
    if (at_home >= WS_BLOCK_WRITES * 2 / 3)
        return WS_FOR_CHANGES;
    bool inserts = WS_HOME_TAKES_UP_TO > 0 && WS_HOME_COUNTS_ALL && batch->op == WS_OP_UPSERT;
    return inserts && at_home <= WS_BLOCK_WRITES / 6 ? WS_FOR_INSERTS : WS_NO_FAST_PATH;
}

#endif
