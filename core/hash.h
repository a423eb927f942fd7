/* One hash a key. Its high bits choose the home bucket, and its low bits everything else. */
#ifndef WS_CORE_HASH_H
#define WS_CORE_HASH_H

#include "core/primitives.h"

typedef struct ws_probe {
    uint64_t key; /* as stored: never 0 */
    uint64_t hash;
    uint64_t home;
} ws_probe;

/* A bijection in which every bit of the key reaches every bit of the hash (SplitMix64's constants).
 */
WS_FN uint64_t ws_hash(uint64_t key, uint64_t seed)
{
    uint64_t x = key ^ seed;
    x = (x ^ (x >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    x = (x ^ (x >> 27)) * UINT64_C(0x94d049bb133111eb);
    return x ^ (x >> 31);
}

WS_FN ws_probe ws_probe_of(const ws_store *t, uint64_t key)
{
    ws_probe p;
    p.key = key;
    p.hash = ws_hash(key, t->seed);
    p.home = ws_scale(p.hash, t->homes);
    if (__builtin_expect(key == 0, 0)) {
        p.key = 1;
        p.home = t->buckets;
    }
    return p;
}

/* Begins a step of an operation: recomputing a stride or a tag is cheaper than a GPU's spill. */
WS_FN ws_probe ws_probe_afresh(ws_probe p)
{
    if (!WS_ON_CPU) {
        p.hash = ws_afresh(p.hash);
        p.home = ws_afresh(p.home);
    }
    return p;
}

/* The key's `nth` further choice in [0, range), independent of its home. */
WS_FN uint64_t ws_choice(ws_probe p, unsigned nth, uint64_t range)
{
    uint64_t odd = UINT64_C(0x9e3779b97f4a7c15) + nth * UINT64_C(0x5851f42d4c957f2e);
    return ws_scale(ws_afresh(p.hash) * odd, range); /* most operations never need it */
}

/* The bucket after `bucket` in the key's double-hashing sequence. The stride is never 0. */
WS_FN uint64_t ws_stride_from(const ws_store *t, ws_probe p, uint64_t bucket)
{
    uint64_t next = bucket + 1 + ws_choice(p, 0, t->buckets - 1);
    return next >= t->buckets ? next - t->buckets : next;
}

/* Never 0, which marks a free slot. */
WS_FN uint16_t ws_tag(ws_probe p)
{
    uint16_t tag = (uint16_t)p.hash;
    return tag ? tag : 1;
}

/* The first of the four slots, one CPU cache line, that the key prefers in any bucket. */
WS_FN unsigned ws_preferred_slot(ws_probe p)
{
    return (unsigned)(p.hash >> 26) & ((WS_SLOTS - 1) | 3) & ~3U;
}

#endif
