/* A CPU batch goes through its pipeline a stage of keys at a time.
 *
 * A stage is hashed first, in vector registers, to keep the loops that prefetch short: a prefetch
 * cannot retire before its TLB miss is served, so only those close together overlap. */
#ifndef WS_CORE_CPU_STAGES_H
#define WS_CORE_CPU_STAGES_H

#include "core/operations.h"

enum { WS_STAGE_KEYS = 32 };

typedef struct __attribute__((aligned(64))) ws_stage {
    uint64_t keys[WS_STAGE_KEYS], hashes[WS_STAGE_KEYS], homes[WS_STAGE_KEYS];
    uint64_t first_lines[WS_STAGE_KEYS]; /* from ws_store.groups */
    size_t first, count;
} ws_stage;

WS_FN ws_probe ws_staged_probe(const ws_stage *stage, size_t i)
{
    ws_probe p = {stage->keys[i], stage->hashes[i], stage->homes[i]};
    return p;
}

/* The one cache line that settles most queries: the home's tags, or the pairs that the key prefers.
 */
WS_FN uint64_t ws_first_line_of(ws_probe p)
{
    return WS_TAGS ? ws_header_offset(p.home)
                   : ws_pairs_offset(p.home) + ws_preferred_slot(p) * sizeof(ws_pair);
}

WS_FN void *ws_first_line(const ws_store *t, const ws_stage *stage, size_t i)
{
    return t->groups + stage->first_lines[i];
}

WS_FN void ws_stage_put(ws_stage *stage, size_t i, ws_probe p)
{
    stage->keys[i] = p.key;
    stage->hashes[i] = p.hash;
    stage->homes[i] = p.home;
    stage->first_lines[i] = ws_first_line_of(p);
}

/* ws_probe_of(), in steps that the compiler can vectorise. False if a key is 0. */
WS_FN bool ws_stage_by_vectors(ws_stage *restrict stage, const uint64_t *restrict keys,
                               uint64_t seed, uint32_t homes)
{
    uint64_t has_zero = 0;
    for (size_t i = 0; i < WS_STAGE_KEYS; i++) {
        uint64_t hash = ws_hash(keys[i], seed);
        ws_probe p = {keys[i], hash,
                      ((hash >> 32) * homes + ((hash & UINT32_MAX) * homes >> 32)) >> 32};
        ws_stage_put(stage, i, p);
        has_zero |= keys[i] == 0;
    }
    return !has_zero;
}

/* Takes the batch's keys from `first`, if there are any. */
static __attribute__((noinline)) void ws_stage_keys(const ws_view *view, const ws_batch *batch,
                                                    size_t first, ws_stage *stage)
{
    ws_store t = ws_store_of(view, 1);
    size_t left = first < batch->count ? batch->count - first : 0;
    stage->first = first;
    stage->count = left < WS_STAGE_KEYS ? left : WS_STAGE_KEYS;
    if (WS_HAS_VECTORS && left >= WS_STAGE_KEYS && t.homes <= UINT32_MAX &&
        ws_stage_by_vectors(stage, batch->keys + first, t.seed, (uint32_t)t.homes))
        return;
    for (size_t i = 0; i < stage->count; i++)
        ws_stage_put(stage, i, ws_probe_of(&t, batch->keys[first + i]));
}

#endif
