/* Chaining. A key lives in some node of the chain that starts at its home. The other nodes come
 * from a pool, the buckets after the homes, with a bit each that says it is taken. A node goes back
 * as soon as it is empty; a query may still be in it, so the home's version is bumped between
 * unlinking it and reusing it. A key that finds the pool empty spills into another home, by double
 * hashing, which is why capacity always fits. Keys never move. Writers hold the home's lock. */
#define WS_SUMMARY "chaining, with 128-byte nodes from a pool"
#define WS_LINKED 1
#define WS_MAX_PROBES (2048 / WS_SLOTS)
#define WS_SPREADS_SPILLS 1
#include "core/kit.h"

/* Under endless churn at 90% load, a little over half of the chains have a second node. */
#define POOL_PERCENT 65
#define POOL_WORD_BITS 64
#define POOL_WORDS_TRIED 8

/* A chain ends in 0 or, while keys of its home have spilt, in this. */
#define TO_SPILLS UINT64_MAX
#define FIRST_SPILL_STEP (1U << 30)

static inline ws_shape design_shape(uint64_t slots)
{
    uint64_t homes = ws_prime_shape(slots).homes;
    uint64_t pool_words = homes * POOL_PERCENT / 100 / POOL_WORD_BITS + 2;
    ws_shape shape = {homes + pool_words * POOL_WORD_BITS, homes, homes * WS_SLOTS, pool_words};
    return shape;
}

/* The table as the keys that spill see it. */
WS_FN ws_store without_pool(const ws_store *t)
{
    ws_store homes = *t;
    homes.buckets = ws_afresh(t->view->shape[WS_SHAPE_HOMES]); /* not to be kept in a register */
    return homes;
}

/* Returns 0 if the pool is all but empty. Its acquire pairs with the release in give_back(). */
WS_FN uint64_t take_node(const ws_store *t, ws_probe p)
{
    uint64_t words = (t->buckets - t->homes) / POOL_WORD_BITS;
    uint64_t word = ws_choice(p, 0, words);
    for (unsigned tried = 0; tried < POOL_WORDS_TRIED;) {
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
    if (__builtin_expect(walk->step < FIRST_SPILL_STEP, 1)) {
        uint64_t next = ws_link_of(t, walk->bucket);
        if (next == 0)
            return false;
        if (__builtin_expect(next != TO_SPILLS, 1))
            return ws_walk_to(walk, next);
        walk->step = FIRST_SPILL_STEP;
    }
    ws_store homes = without_pool(t);
    return ws_sequence_next(&homes, ws_probe_afresh(p), WS_SPILL_COUNTER, FIRST_SPILL_STEP, walk);
}

WS_FN uint64_t node_before(const ws_store *t, ws_probe p, uint64_t link)
{
    uint64_t before = p.home;
    for (uint64_t next; (next = ws_link_of(t, before)) != link;)
        before = next;
    return before;
}

WS_FN ws_slot spill(const ws_store *t, ws_probe p, uint64_t last_node)
{
    ws_store homes = without_pool(t);
    ws_slot slot = ws_sequence_claim(&homes, p);
    if (ws_is_slot(slot) && slot.bucket != p.home) {
        ws_sequence_count(&homes, p, WS_SPILL_COUNTER, slot.bucket, 1);
        ws_word_store(t, ws_link_word(t, last_node), TO_SPILLS);
    }
    return slot;
}

WS_FN void unspill(const ws_store *t, ws_probe p, uint64_t bucket)
{
    ws_store homes = without_pool(t);
    ws_sequence_count(&homes, p, WS_SPILL_COUNTER, bucket, -1);
    if (!ws_has_overflow(t, p.home, WS_SPILL_COUNTER))
        ws_word_store(t, ws_link_word(t, node_before(t, p, TO_SPILLS)), 0);
}

WS_FN ws_slot design_claim(const ws_store *t, ws_probe p)
{
    ws_slot slot = ws_bucket_claim(t, p.home, p);
    for (uint64_t node = p.home, next; __builtin_expect(!ws_is_slot(slot), 0); node = next) {
        next = ws_link_of(t, node);
        if (next == 0 || next == TO_SPILLS) {
            uint64_t taken = take_node(t, p);
            if (__builtin_expect(taken == 0, 0))
                return spill(t, ws_probe_afresh(p), node);
            if (next == TO_SPILLS)
                ws_word_store(t, ws_link_word(t, taken), next);
            ws_word_store(t, ws_link_word(t, node), next = taken);
        }
        slot = ws_bucket_claim(t, next, p);
    }
    return slot;
}

WS_FN void design_release(const ws_store *t, ws_probe p, ws_slot slot)
{
    ws_slot_free(t, slot);
    if (slot.bucket == p.home)
        return;
    if (__builtin_expect(slot.bucket < t->homes, 0)) {
        unspill(t, ws_probe_afresh(p), slot.bucket);
        return;
    }
    if (ws_bucket_fill(t, slot.bucket) != 0)
        return;
    uint64_t before = node_before(t, p, slot.bucket);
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
