/* Threads that upsert the same few keys would spend their time passing lines to each other. So each
 * holds the hot keys back in a small table of its own, merges there, and upserts each once at the
 * end. The operations of a batch are concurrent, so that is as if they had all run then. A batch
 * that wants each key's result cannot wait for it, and is left to core/cpu/repeats.h. */
#include "loader/table/shares.h"

#include <stdlib.h>

#include "core/merge.h"

enum {
    HELD_BITS = 15,
    HELD_PLACES = 1 << HELD_BITS,
    FEWEST_KEYS_TO_HOLD = 4 * HELD_PLACES, /* or clearing and emptying it would not pay */
    KEYS_HELD_FOR_ONE = 8,                 /* in the time that one would take in the table */
    SAMPLE_BITS = 12,
    SAMPLED_KEYS = 512,
    LEAST_SAMPLED_REPEATS = 5,
    MOST_IDLE_SHARES = 16
};

typedef struct held_pair {
    uint64_t key, value;
} held_pair;

typedef struct holder {
    held_pair pairs[HELD_PLACES];
    bool is_taken[HELD_PLACES];
    uint64_t keys[SHARE], values[SHARE]; /* on their way to the table */
    ws_batch passed;
    share_fn run;
    void *context;
} holder;

/* Keys that collide here only go straight to the table, so a weak hash will do. */
static inline size_t place_of(uint64_t key, unsigned bits)
{
    return key * UINT64_C(0x9e3779b97f4a7c15) >> (64 - bits);
}

/* One key from each stretch of the batch, at an uneven place, since keys may come in cycles. */
static bool has_hot_keys(const ws_batch *batch)
{
    uint64_t sample[SAMPLED_KEYS], stretch = batch->count / SAMPLED_KEYS;
    uint16_t recent[1 << SAMPLE_BITS] = {0};
    unsigned repeats = 0;
    for (size_t i = 0; i < SAMPLED_KEYS; i++)
        sample[i] = batch->keys[i * stretch + place_of(i * i, 32) % stretch];
    for (size_t i = 1; i < SAMPLED_KEYS; i++) {
        uint16_t *latest = &recent[place_of(sample[i], SAMPLE_BITS)];
        repeats += sample[*latest] == sample[i];
        *latest = (uint16_t)i;
    }
    return repeats >= LEAST_SAMPLED_REPEATS;
}

share_supply supply_of(const attachment *at, const ws_batch *batch)
{
    bool can_wait = is_only(batch, WS_OP_UPSERT) && !batch->results && !has_answers(batch) &&
                    ws_can_regroup(batch->merge);
    bool holds = can_wait && batch->count >= FEWEST_KEYS_TO_HOLD && has_hot_keys(batch);
    uint32_t bits = at->plugin->limits.value_bits;
    uint64_t effort = holds ? batch->count / KEYS_HELD_FOR_ONE : batch->count;
    uint64_t threads = useful_threads(at, effort);
    uint64_t half_of_each = batch->count / (2 * threads * SHORTEST_SHARE) * SHORTEST_SHARE;
    return (share_supply){
        .batch = batch,
        .share_keys =
            threads > 1 ? smaller_of(larger_of(half_of_each, SHORTEST_SHARE), SHARE) : SHARE,
        .effort = effort,
        .largest_value = bits < 64 ? (UINT64_C(1) << bits) - 1 : UINT64_MAX,
        .has_hot_keys = holds};
}

static void run_passed(holder *h)
{
    if (h->passed.count > 0)
        h->run(h->context, &h->passed);
    h->passed.count = 0;
}

static void pass_on(holder *h, uint64_t key, uint64_t value)
{
    h->keys[h->passed.count] = key;
    h->values[h->passed.count] = value;
    if (++h->passed.count == SHARE)
        run_passed(h);
}

/* Returns false if both of the key's places are taken. */
static __attribute__((noinline)) bool hold_anew(holder *h, size_t place, uint64_t key,
                                                uint64_t value)
{
    place ^= h->is_taken[place];
    if (h->is_taken[place]) {
        pass_on(h, key, value);
        return false;
    }
    h->is_taken[place] = true;
    h->pairs[place] = (held_pair){key, value};
    return true;
}

/* Returns how many found no place. */
static inline __attribute__((always_inline)) size_t hold_share(holder *h, ws_batch share,
                                                               ws_merge merge)
{
    size_t passed = 0;
    for (size_t i = 0; i < share.count; i++) {
        uint64_t key = share.keys[i], value = share.values ? share.values[i] : share.value;
        size_t place = place_of(key, HELD_BITS);
        held_pair *pair = &h->pairs[place];
        if (__builtin_expect(pair->key == key, 1) || (pair = &h->pairs[place ^ 1])->key == key)
            pair->value = ws_merged(merge, pair->value, value);
        else
            passed += !hold_anew(h, place, key, value);
    }
    return passed;
}

static holder *begin_holding(const ws_batch *batch, share_fn run, void *context)
{
    holder *h = calloc(1, sizeof *h);
    if (!h)
        return NULL;
    /* An empty place must not match the key 0, so its two get a key that belongs elsewhere. */
    h->pairs[0].key = h->pairs[1].key = 1;
    h->passed = *batch;
    h->passed.count = 0;
    h->passed.keys = h->keys;
    h->passed.values = h->values;
    h->run = run;
    h->context = context;
    return h;
}

/* Threads hold the same keys in the same places, and end together. Each starts from a place of its
 * own, or they would queue for one line after another. */
static void end_holding(holder *h, share_supply *supply)
{
    size_t first = place_of(__atomic_fetch_add(&supply->holders, 1, __ATOMIC_RELAXED), HELD_BITS);
    for (size_t n = first; n < first + HELD_PLACES; n++) {
        size_t i = n % HELD_PLACES;
        if (h->is_taken[i]) /* a sum wraps */
            pass_on(h, h->pairs[i].key, h->pairs[i].value & supply->largest_value);
    }
    run_passed(h);
    free(h);
}

static bool has_only_values_up_to(const ws_batch *share, uint64_t largest)
{
    uint64_t all_bits = share->values ? 0 : share->value;
    for (size_t i = 0; share->values && largest < UINT64_MAX && i < share->count; i++)
        all_bits |= share->values[i];
    return all_bits <= largest;
}

static bool take_share(share_supply *supply, ws_batch *share)
{
    uint64_t first = __atomic_fetch_add(&supply->next, supply->share_keys, __ATOMIC_RELAXED);
    if (first >= supply->batch->count)
        return false;
    *share = batch_slice(supply->batch, first, supply->share_keys);
    return true;
}

void take_shares(share_supply *supply, share_fn run, void *context)
{
    ws_batch share;
    holder *h = supply->has_hot_keys ? begin_holding(supply->batch, run, context) : NULL;
    for (unsigned idle = 0; h && idle < MOST_IDLE_SHARES && take_share(supply, &share);) {
        if (!has_only_values_up_to(&share, supply->largest_value)) {
            run(context, &share); /* so that the table refuses them */
            continue;
        }
        size_t passed = share.merge == WS_MERGE_ADD ? hold_share(h, share, WS_MERGE_ADD)
                                                    : hold_share(h, share, share.merge);
        idle = passed > share.count / 2 ? idle + 1 : 0;
    }
    if (h)
        end_holding(h, supply);
    while (take_share(supply, &share))
        run(context, &share);
}
