/* Chaining. A key lives in some node of the chain that starts at its home. The other nodes come
 * from a pool, the buckets after the homes, with a bit each that says it is taken. A node goes back
 * as soon as it is empty; a query may still be in it, so the home's version is bumped between
 * unlinking it and reusing it. Keys never move. Writers hold the home's lock. */
#define WS_SUMMARY "chaining, with 128-byte nodes from a pool"
#define WS_LINKED 1
#include "core/kit.h"

/* Under endless churn at 90% load, a little over half of the chains have a second node. */
#define POOL_PERCENT 65
#define POOL_WORD_BITS 64

static inline ws_shape design_shape(uint64_t slots)
{
    uint64_t homes = slots / WS_SLOTS + 1;
    uint64_t pool_words = homes * POOL_PERCENT / 100 / POOL_WORD_BITS + 2;
    ws_shape shape = {homes + pool_words * POOL_WORD_BITS, homes, homes * WS_SLOTS, pool_words};
    return shape;
}

/* Returns 0 if the pool is empty. Its acquire pairs with the release in give_back(). */
WS_FN uint64_t take_node(const ws_store *t, ws_probe p)
{
    uint64_t words = (t->buckets - t->homes) / POOL_WORD_BITS;
    uint64_t word = ws_choice(p, 0, words);
    for (unsigned tried = 0; tried < words && tried < WS_MAX_PROBES;) {
        uint64_t spare = ~ws_word_load(t, t->extra + word);
        if (!spare) {
            word = word + 1 == words ? 0 : word + 1;
            tried++;
        } else if (ws_word_set_acquire(t, t->extra + word, ws_first_bit(spare))) {
            return t->homes + word * POOL_WORD_BITS + ws_first_bit(spare);
        }
    }
    return 0;
}

WS_FN void give_back(const ws_store *t, uint64_t node)
{
    uint64_t bit = node - t->homes;
    ws_word_store(t, ws_link_word(t, node), 0);
    ws_word_clear_release(t, t->extra + bit / POOL_WORD_BITS, UINT64_C(1) << bit % POOL_WORD_BITS);
}

WS_FN bool design_next(const ws_store *t, ws_probe p, ws_walk *walk)
{
    (void)p;
    uint64_t next = ws_link_of(t, walk->bucket);
    return next != 0 && ws_walk_to(walk, next);
}

WS_FN ws_slot design_claim(const ws_store *t, ws_probe p)
{
    for (uint64_t node = p.home;;) {
        ws_slot slot = ws_bucket_claim(t, node, p);
        if (ws_is_slot(slot))
            return slot;
        uint64_t next = ws_link_of(t, node);
        if (next == 0) {
            next = take_node(t, p);
            if (next == 0)
                return slot;
            ws_word_store(t, ws_link_word(t, node), next);
        }
        node = next;
    }
}

WS_FN void design_release(const ws_store *t, ws_probe p, ws_slot slot)
{
    ws_slot_free(t, slot);
    if (slot.bucket == p.home || ws_bucket_fill(t, slot.bucket) != 0)
        return;
    uint64_t before = p.home;
    for (uint64_t next; (next = ws_link_of(t, before)) != slot.bucket;)
        before = next;
    ws_word_store(t, ws_link_word(t, before), ws_link_of(t, slot.bucket));
    ws_bump_version(t, p.home);
    give_back(t, slot.bucket);
}

WS_FN void design_prefetch_claim(const ws_store *t, ws_probe p)
{
    if (ws_free_slots(t, p.home) || ws_link_of(t, p.home) != 0)
        return;
    uint64_t word = ws_choice(p, 0, (t->buckets - t->homes) / POOL_WORD_BITS);
    uint64_t spare = ~ws_word_load(t, t->extra + word);
    if (spare)
        ws_bucket_prefetch(t, t->homes + word * POOL_WORD_BITS + ws_first_bit(spare));
}
