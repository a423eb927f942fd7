/* Three-way cuckoo hashing. A key lives in one of three buckets. When all are full, a path of keys
 * that ends at a free slot is found first, with no lock, and then moved from its end, so that no
 * key is ever out of the table. A move is a write of the moved key: it holds that key's home lock,
 * and bumps that home's version so that a query it overtook looks again. */
#define WS_SUMMARY "three-way bucketed cuckoo hashing"
#define WS_MOVES_KEYS 1
#include "core/kit.h"

#define WAYS 3
/* A hop is a slot of a bucket and one of the two other buckets of the key in it. */
#define HOPS (WS_SLOTS * (WAYS - 1))
/* Paths of two hops reach some 800 buckets, which fills a table past 99%. */
#define LONGEST_PATH 2

typedef struct hop {
    ws_slot from;
    uint64_t key; /* 0: the slot is empty */
    uint64_t to;
} hop;

/* The bucket count is a prime of at least 3, so the three differ. */
WS_FN uint64_t nth_bucket(const ws_store *t, ws_probe p, unsigned way)
{
    uint64_t bucket = p.home;
    for (; way > 0; way--)
        bucket = ws_stride_from(t, p, bucket);
    return bucket;
}

WS_FN void count_if_away(const ws_store *t, ws_probe p, uint64_t bucket, int change)
{
    if (bucket != p.home)
        ws_count_overflow(t, p.home, ws_counter_of(p), change);
}

WS_FN ws_slot claim_in(const ws_store *t, ws_probe p, uint64_t bucket)
{
    ws_slot slot = ws_bucket_claim(t, bucket, p);
    if (ws_is_slot(slot))
        count_if_away(t, p, bucket, 1);
    return slot;
}

static inline ws_shape design_shape(uint64_t slots)
{
    return ws_prime_shape(slots);
}

WS_FN bool design_next(const ws_store *t, ws_probe p, ws_walk *walk)
{
    if (walk->step == WAYS - 1 ||
        (walk->step == 0 && !ws_has_overflow(t, p.home, ws_counter_of(p))))
        return false;
    return ws_walk_to(walk, ws_stride_from(t, p, walk->bucket));
}

WS_FN ws_slot design_claim(const ws_store *t, ws_probe p)
{
    uint64_t bucket = p.home;
    for (unsigned way = 1;; way++) {
        ws_slot slot = claim_in(t, p, bucket);
        if (ws_is_slot(slot) || way == WAYS)
            return slot;
        bucket = ws_stride_from(t, p, bucket);
    }
}

WS_FN void design_release(const ws_store *t, ws_probe p, ws_slot slot)
{
    ws_slot_free(t, slot);
    count_if_away(t, p, slot.bucket, -1);
}

WS_FN void design_prefetch_claim(const ws_store *t, ws_probe p)
{
    if (ws_free_slots(t, p.home))
        return;
    ws_claim_prefetch(t, nth_bucket(t, p, 1), p);
    ws_claim_prefetch(t, nth_bucket(t, p, 2), p);
}

/* A path is a number: its starting way, then a digit for each hop. So the search needs no queue,
 * which on a GPU would be a stack. Returns the path's hop number `length`, counting from 1. */
WS_FN hop follow(const ws_store *t, ws_probe p, unsigned path, unsigned length)
{
    hop last = {ws_no_slot(), p.key, nth_bucket(t, ws_probe_again(t, p), path % WAYS)};
    for (path /= WAYS; length > 0 && last.key != 0; length--, path /= HOPS) {
        last.from = ws_slot_at(last.to, (int)(path % WS_SLOTS));
        last.key = ws_pair_load(t, ws_slot_pair(t, last.from)).key;
        if (last.key == 0)
            break;
        ws_probe victim = ws_probe_of(t, last.key);
        last.to = nth_bucket(t, victim, path % HOPS / WS_SLOTS);
        if (last.to == last.from.bucket)
            last.to = nth_bucket(t, victim, WAYS - 1);
    }
    return last;
}

/* Does nothing if the key has left its slot or the room has gone. */
WS_FN void move(const ws_store *t, hop step)
{
    ws_probe p = ws_probe_of(t, step.key);
    ws_lock(t, p.home);
    ws_pair pair = ws_pair_load(t, ws_slot_pair(t, step.from));
    ws_slot target = pair.key == step.key ? claim_in(t, p, step.to) : ws_no_slot();
    if (ws_is_slot(target)) {
        ws_pair_store(t, ws_slot_pair(t, target), pair.key, pair.value);
        ws_bump_version(t, p.home);
        ws_pair_store(t, ws_slot_pair(t, step.from), 0, 0);
        design_release(t, p, step.from);
    }
    ws_unlock(t, p.home);
}

WS_FN bool design_make_room(const ws_store *t, ws_probe p)
{
    unsigned paths = WAYS;
    for (unsigned length = 1; length <= LONGEST_PATH; length++) {
        paths *= HOPS;
        for (unsigned path = 0; path < paths; path++) {
            hop last = follow(t, p, path, length);
            if (!ws_free_slots(t, last.to))
                continue;
            for (; length > 0; length--) {
                last = follow(t, p, path, length);
                if (last.key != 0)
                    move(t, last);
            }
            return true;
        }
    }
    return false;
}
