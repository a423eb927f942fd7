/* One bucket: find a key, claim a slot, give it back.
 *
 * Keys of different homes, under different locks, share a bucket. So a writer first claims a slot,
 * by an atomic on its tag or its claimed bit, and only then stores the pair; and it empties the
 * pair before it gives the slot back. Readers trust only the pair. */
#ifndef WS_CORE_BUCKET_H
#define WS_CORE_BUCKET_H

#include "core/counts.h"

typedef struct ws_slot {
    uint64_t bucket;
    uint64_t value; /* of a key that was found */
    int index;      /* -1: no slot */
} ws_slot;

WS_FN ws_slot ws_slot_at(uint64_t bucket, int index)
{
    ws_slot slot = {bucket, 0, index};
    return slot;
}

WS_FN ws_slot ws_no_slot(void)
{
    return ws_slot_at(0, -1);
}

WS_FN bool ws_is_slot(ws_slot slot)
{
    return slot.index >= 0;
}

WS_FN ws_pair *ws_slot_pair(const ws_store *t, ws_slot slot)
{
    return ws_pairs(t, slot.bucket) + slot.index;
}

/* Looks at `width` slots from `first`, which is a multiple of it. */
WS_FN ws_slot ws_find_among(const ws_store *t, uint64_t bucket, unsigned first, unsigned width,
                            ws_probe p)
{
    ws_slot slot = ws_slot_at(bucket, -1);
    /* A linked bucket's last place is its control word and link. */
    unsigned count = WS_LINKED && first + width > WS_SLOTS ? WS_SLOTS - first : width;
    int index = ws_scan(t, ws_pairs(t, bucket) + first, count, p.key, &slot.value);
    if (index >= 0)
        slot.index = (int)first + index;
    return slot;
}

WS_FN bool ws_may_be_stray(const ws_store *t, uint64_t bucket, ws_probe p)
{
    return !WS_COUNTS_STRAYS || ws_has_overflow(t, bucket, ws_stray_counter_of(p));
}

/* `change` is 1 before the key's pair is stored, and -1 after it is emptied. */
WS_FN void ws_count_if_stray(const ws_store *t, ws_slot slot, ws_probe p, int change)
{
    if (WS_COUNTS_STRAYS && ((unsigned)slot.index ^ ws_preferred_slot(p)) >= WS_NEAR_SLOTS)
        ws_count_overflow(t, slot.bucket, ws_stray_counter_of(p), change);
}

/* Starts where the key prefers to be, and widens from there. */
WS_FN ws_slot ws_find_by_key(const ws_store *t, uint64_t bucket, ws_probe p)
{
    unsigned width = ws_scan_width(t), start = ws_preferred_slot(p) & ~(width - 1);
    for (unsigned offset = 0; offset < WS_BUCKET_STRIDE; offset += width) {
        if (offset == WS_NEAR_SLOTS && !ws_may_be_stray(t, bucket, p))
            break;
        ws_slot slot = ws_find_among(t, bucket, start ^ offset, width, p);
        if (ws_is_slot(slot))
            return slot;
    }
    return ws_no_slot();
}

WS_FN ws_slot ws_find_by_tag(const ws_store *t, uint64_t bucket, ws_probe p)
{
    uint32_t matches = ws_match_tags(t, ws_header(t, bucket), ws_tag(p));
    for (; matches; matches &= matches - 1) {
        ws_slot slot = ws_slot_at(bucket, (int)ws_first_bit(matches));
        ws_pair pair = ws_pair_load(t, ws_slot_pair(t, slot));
        slot.value = pair.value;
        if (__builtin_expect(pair.key == p.key, 1))
            return slot;
    }
    return ws_no_slot();
}

WS_FN ws_slot ws_bucket_find(const ws_store *t, uint64_t bucket, ws_probe p)
{
    return WS_TAGS ? ws_find_by_tag(t, bucket, p) : ws_find_by_key(t, bucket, p);
}

WS_FN uint32_t ws_free_slots(const ws_store *t, uint64_t bucket)
{
    if (WS_TAGS)
        return ws_match_tags(t, ws_header(t, bucket), 0);
    return ~(uint32_t)ws_word_load(t, ws_control(t, bucket)) & WS_ALL_SLOTS;
}

WS_FN unsigned ws_bucket_fill(const ws_store *t, uint64_t bucket)
{
    return WS_SLOTS - ws_count_bits(ws_free_slots(t, bucket));
}

/* The free slot that a search for the key reaches soonest. */
WS_FN unsigned ws_nearest_slot(uint32_t free_slots, ws_probe p)
{
    unsigned preferred = ws_preferred_slot(p);
    if (WS_TAGS)
        return (preferred + ws_first_bit((free_slots | (uint64_t)free_slots << 32) >> preferred)) %
               32;
    uint32_t in_line = free_slots & 0xfU << preferred;
    uint32_t in_two_lines = free_slots & 0xffU << ws_first_near_slot(p);
    uint32_t near = in_line ? in_line : in_two_lines;
    return ws_first_bit(near ? near : free_slots);
}

/* A linked bucket holds the keys of one home, so its lock is claim enough. The others who wait for
 * it only set a bit that is set already. */
WS_FN void ws_flip_own_claim(const ws_store *t, uint64_t bucket, unsigned index)
{
    uint64_t *control = ws_control(t, bucket);
    ws_word_store(t, control, ws_word_load(t, control) ^ UINT64_C(1) << index);
}

/* Its acquire pairs with the release in ws_slot_free(): the last owner's pair is gone. */
WS_FN bool ws_try_claim(const ws_store *t, uint64_t bucket, unsigned index, ws_probe p)
{
    if (WS_LINKED) {
        ws_flip_own_claim(t, bucket, index);
        return true;
    }
    if (!WS_TAGS)
        return ws_word_set_acquire(t, ws_control(t, bucket), index);
    uint64_t *word = ws_header(t, bucket) + index / 4;
    unsigned shift = index % 4 * 16;
    uint64_t tags = ws_word_load(t, word);
    return (uint16_t)(tags >> shift) == 0 &&
           ws_word_swap_if(t, word, tags, tags | (uint64_t)ws_tag(p) << shift);
}

/* No slot if the bucket is full. */
WS_FN ws_slot ws_bucket_claim(const ws_store *t, uint64_t bucket, ws_probe p)
{
    for (;;) {
        uint32_t free_slots = ws_free_slots(t, bucket);
        if (!free_slots)
            return ws_no_slot();
        unsigned index = ws_nearest_slot(free_slots, p);
        if (__builtin_expect(ws_try_claim(t, bucket, index, p), 1))
            return ws_slot_at(bucket, (int)index);
    }
}

/* The slot's pair must be empty already. */
WS_FN void ws_slot_free(const ws_store *t, ws_slot slot)
{
    unsigned index = (unsigned)slot.index;
    if (WS_TAGS)
        ws_field_clear_release(t, ws_header(t, slot.bucket) + index / 4, index % 4 * 16, 16);
    else if (WS_LINKED)
        ws_flip_own_claim(t, slot.bucket, index);
    else
        ws_word_clear_release(t, ws_control(t, slot.bucket), UINT64_C(1) << index);
}

/* Starts fetching all that a search of the bucket can read, but for the pairs behind tags. */
WS_FN void ws_bucket_prefetch(const ws_store *t, uint64_t bucket)
{
    if (!WS_LINKED)
        ws_prefetch(t, ws_header(t, bucket));
    for (unsigned index = 0; !WS_TAGS && index < WS_SLOTS; index += 4)
        ws_prefetch(t, ws_pairs(t, bucket) + index);
}

/* Starts fetching what a search of the bucket reads unless the key may be a stray. */
WS_FN void ws_search_prefetch(const ws_store *t, uint64_t bucket, ws_probe p)
{
    if (!WS_COUNTS_STRAYS) {
        ws_bucket_prefetch(t, bucket);
        return;
    }
    ws_prefetch(t, ws_header(t, bucket));
    for (unsigned index = 0; index < WS_NEAR_SLOTS; index += 4)
        ws_prefetch(t, ws_pairs(t, bucket) + ws_first_near_slot(p) + index);
}

/* Starts fetching what a claim in the bucket is likely to write. */
WS_FN void ws_claim_prefetch(const ws_store *t, uint64_t bucket, ws_probe p)
{
    unsigned first = ws_preferred_slot(p);
    unsigned second = !WS_TAGS ? first ^ 4 : first + 4 < WS_SLOTS ? first + 4 : 0;
    ws_prefetch(t, ws_header(t, bucket));
    ws_prefetch(t, ws_pairs(t, bucket) + first);
    ws_prefetch(t, ws_pairs(t, bucket) + second);
}

#endif
