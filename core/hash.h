/* One hash a key. Its high bits choose the home bucket, and its low bits everything else.
 *
 * For designs: ws_probe, ws_probe_of, ws_probe_afresh, ws_probe_again, ws_choice and
 * ws_stride_from. The rest is internal. */
#ifndef WS_CORE_HASH_H
#define WS_CORE_HASH_H

#include "core/primitives.h"

typedef struct ws_probe {
    uint64_t key; /* as stored: never 0 */
    uint64_t hash;
    uint64_t home;
} ws_probe;

/* The two halves of a 128-bit product, laid over each other. */
WS_FN uint64_t ws_folded_product(uint64_t a, uint64_t b)
{
#if WS_ON_CPU && defined(__x86_64__)
    uint64_t high; /* in a busy loop gcc passes a 128-bit integer through the stack */
    __asm__("mulq %2" : "+a"(a), "=d"(high) : "r"(b) : "cc");
    return a ^ high;
#elif WS_ON_CPU
    __extension__ unsigned __int128 product = (unsigned __int128)a * b;
    return (uint64_t)product ^ (uint64_t)(product >> 64);
#else
    return a * b ^ ws_scale(a, b);
#endif
}

/* After two products, every bit of the key reaches every bit of the hash. */
WS_FN uint64_t ws_hash(uint64_t key, uint64_t seed)
{
    uint64_t half_mixed = ws_folded_product(key ^ seed, UINT64_C(0xbf58476d1ce4e5b9));
    return ws_folded_product(half_mixed, UINT64_C(0x94d049bb133111eb));
}

WS_FN ws_probe ws_probe_of_nonzero(const ws_store *t, uint64_t key)
{
    ws_probe p;
    p.key = key;
    p.hash = ws_hash(key, t->seed);
    p.home = ws_scale(p.hash, t->homes);
    return p;
}

WS_FN ws_probe ws_probe_of(const ws_store *t, uint64_t key)
{
    ws_probe p = ws_probe_of_nonzero(t, key);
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

/* Of a key other than 0. A rare and long step keeps only the key, and makes its probe again. */
WS_FN ws_probe ws_probe_again(const ws_store *t, ws_probe p)
{
    return WS_ON_CPU ? p : ws_probe_of_nonzero(t, ws_afresh(p.key));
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

#define WS_MARK_VALUES (WS_SLOTS == 15 ? 15U : 60U)

/* The key's tag or mark. Never 0, which stands for a free slot. */
WS_FN uint16_t ws_tag(ws_probe p)
{
    uint16_t tag = (uint16_t)p.hash;
    if (WS_MARKS)
        return (uint16_t)(1 + (tag * WS_MARK_VALUES >> 16));
    return WS_ON_CPU ? (uint16_t)(tag + (tag == 0)) : tag ? tag : 1;
}

/* The first of the four slots, one CPU cache line, that the key prefers in any bucket. */
WS_FN unsigned ws_preferred_slot(ws_probe p)
{
    unsigned lines = WS_BUCKET_STRIDE / 4;
    /* Keys of one mark prefer one line, so those that match elsewhere are the few strays. */
    if (WS_MARKS)
        return ((uint16_t)p.hash * (unsigned)WS_SLOTS >> 16) & ~3U;
    if (WS_TAGS)
        return WS_ON_CPU ? (unsigned)((uint32_t)p.hash * (uint64_t)lines >> 32) * 4
                         : ((unsigned)p.hash >> 24) * lines >> 8 << 2;
    return (unsigned)p.hash / (UINT32_MAX / lines + 1) * 4;
}

WS_FN unsigned ws_first_near_slot(ws_probe p)
{
    return ws_preferred_slot(p) & ~(WS_NEAR_SLOTS - 1);
}

#endif
