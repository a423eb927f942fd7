/* One bucket: find a key, claim a slot, give it back.
 *
 * Keys of different homes, under different locks, share a bucket. So a writer first claims a slot,
 * by an atomic on its tag, mark or claimed bit, and only then stores the pair; and it empties the
 * pair before it gives the slot back. Readers trust only the pair.
 *
 * For designs: ws_slot_pair, ws_free_slots, ws_bucket_fill, ws_link_of, ws_bucket_claim,
 * ws_claim_among, ws_slot_free, ws_bucket_prefetch and ws_claim_prefetch. The rest is internal. */
#ifndef WS_CORE_BUCKET_H
#define WS_CORE_BUCKET_H

#include "core/counts.h"
#include "core/walk.h"

WS_FN ws_pair *ws_slot_pair(const ws_store *t, ws_slot slot)
{
    return ws_pairs(t, slot.bucket) + slot.index;
}

/* How many of `width` pairs from `first` are slots, and not a header. */
WS_FN unsigned ws_slots_among(unsigned first, unsigned width)
{
    return WS_HEADER_INSIDE && first + width > WS_SLOTS ? width - (WS_BUCKET_STRIDE - WS_SLOTS)
                                                        : width;
}

/* Looks at `width` slots from `first`, which is a multiple of it. */
WS_FN ws_slot ws_find_among(const ws_store *t, uint64_t bucket, unsigned first, unsigned width,
                            ws_probe p)
{
    ws_slot slot = ws_slot_at(bucket, -1);
    int index =
        ws_scan(t, ws_pairs(t, bucket) + first, ws_slots_among(first, width), p.key, &slot.value);
    if (index >= 0)
        slot.index = (int)first + index;
    return slot;
}

/* The slots outside the nearest `width` whose mark is the key's. */
WS_FN uint32_t ws_marked_strays(const ws_store *t, uint64_t bucket, unsigned width, ws_probe p)
{
    uint32_t near = ((1U << width) - 1) << (ws_preferred_slot(p) & ~(width - 1));
    return ws_match_tags(t, ws_header(t, bucket), ws_tag(p)) & ~near;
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
        if (WS_LINKED && (start ^ offset) + width >= WS_SLOTS)
            ws_header_read(t, ws_header(t, bucket)); /* it comes with these pairs */
        ws_slot slot = ws_find_among(t, bucket, start ^ offset, width, p);
        if (ws_is_slot(slot))
            return slot;
    }
    return ws_no_slot();
}

WS_FN ws_slot ws_find_in_slots(const ws_store *t, uint64_t bucket, uint32_t matches, ws_probe p)
{
    for (; matches; matches &= matches - 1) {
        ws_slot slot = ws_slot_at(bucket, (int)ws_first_bit(matches));
        ws_pair pair = ws_pair_load(t, ws_slot_pair(t, slot));
        slot.value = pair.value;
        if (__builtin_expect(pair.key == p.key, 1))
            return slot;
    }
    return ws_no_slot();
}

WS_FN ws_slot ws_find_by_tag(const ws_store *t, uint64_t bucket, ws_probe p)
{
    return ws_find_in_slots(t, bucket, ws_match_tags(t, ws_header(t, bucket), ws_tag(p)), p);
}

/* Looks only where the key prefers to be, as most are. */
WS_FN ws_slot ws_find_near(const ws_store *t, uint64_t bucket, ws_probe p)
{
    unsigned width = ws_scan_width(t);
    return ws_find_among(t, bucket, ws_preferred_slot(p) & ~(width - 1), width, p);
}

/* A GPU moves least if it reads the marks first, unless it hopes not to need the header at all. */
WS_FN ws_slot ws_find_by_mark(const ws_store *t, uint64_t bucket, ws_probe p)
{
    bool looks_near = WS_ON_CPU || (t->is_lone_query && bucket == p.home);
    ws_slot slot = looks_near ? ws_find_near(t, bucket, p) : ws_no_slot();
    if (ws_is_slot(slot))
        return slot;
    uint32_t matches = ws_marked_strays(t, bucket, looks_near ? ws_scan_width(t) : 0, p);
    return ws_find_in_slots(t, bucket, matches, p);
}

WS_FN uint32_t ws_free_slots(const ws_store *t, uint64_t bucket)
{
    if (WS_FILTERS)
        return ws_match_tags(t, ws_header(t, bucket), 0);
    return ~(uint32_t)ws_control_word(t, bucket) & WS_ALL_SLOTS;
}

/* One lane's acquires wait for one another, and most slots of a chain's later nodes are free. So it
 * reads where the key prefers to be up to a gap, and then only the slots that are claimed. */
WS_FN ws_slot ws_find_sparingly(const ws_store *t, uint64_t bucket, ws_probe p)
{
    unsigned first = ws_preferred_slot(p) & ~3U;
    uint32_t unread = WS_ALL_SLOTS;
    for (unsigned index = first; index < first + ws_slots_among(first, 4); index++) {
        ws_slot slot = ws_slot_at(bucket, (int)index);
        ws_pair pair = ws_pair_load(t, ws_slot_pair(t, slot));
        slot.value = pair.value;
        if (pair.key == p.key)
            return slot;
        unread &= ~(1U << index);
        if (pair.key == 0)
            break;
    }
    return ws_find_in_slots(t, bucket, unread & ~ws_free_slots(t, bucket), p);
}

WS_FN ws_slot ws_bucket_find(const ws_store *t, uint64_t bucket, ws_probe p)
{
    /* Not for an ordered call, which may have seen a pair before its claim. */
    if (!WS_ON_CPU && WS_LINKED && t->acquires && t->lanes == 1 && !t->is_device_call)
        return ws_find_sparingly(t, bucket, p);
    if (WS_MARKS)
        return ws_find_by_mark(t, bucket, p);
    return WS_TAGS ? ws_find_by_tag(t, bucket, p) : ws_find_by_key(t, bucket, p);
}

/* Of a linked bucket. */
WS_FN uint64_t ws_link_of(const ws_store *t, uint64_t bucket)
{
    return ws_header_word(t, ws_header(t, bucket), 1);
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

/* For outside designs whose buckets hold the keys of only one home, so that its lock is claim
 * enough. The others who wait for it only set a bit that is set already. */
WS_FN void ws_flip_own_claim(const ws_store *t, uint64_t bucket, unsigned index)
{
    ws_flip_own_bit(t, ws_control(t, bucket), index);
}

/* Its acquire pairs with the release in ws_slot_free(): the last owner's pair is gone. */
WS_FN bool ws_try_claim(const ws_store *t, uint64_t bucket, unsigned index, ws_probe p)
{
    if (!WS_FILTERS)
        return ws_take_bit(t, ws_control(t, bucket), index);
    uint64_t *header = ws_header(t, bucket);
    uint64_t tags = ws_header_word(t, header, index / WS_TAGS_A_WORD);
    return !(tags & ws_tag_field(index)) && ws_take_if(t, header + index / WS_TAGS_A_WORD, tags,
                                                       tags | ws_tag_in_word(ws_tag(p), index));
}

/* As ws_bucket_claim(), for a caller that has just seen these slots free. */
WS_FN ws_slot ws_claim_among(const ws_store *t, uint64_t bucket, uint32_t free_slots, ws_probe p)
{
    for (; free_slots; free_slots = ws_free_slots(t, bucket)) {
        unsigned index = ws_nearest_slot(free_slots, p);
        if (__builtin_expect(ws_try_claim(t, bucket, index, p), 1))
            return ws_slot_at(bucket, (int)index);
    }
    return ws_no_slot();
}

/* No slot if the bucket is full. */
WS_FN ws_slot ws_bucket_claim(const ws_store *t, uint64_t bucket, ws_probe p)
{
    if (WS_LINKED && WS_ON_CPU) {
        /* The word is seldom contended, and a swap then beats setting a variable bit. The slot is
         * found as a bit: ws_nearest_slot() would add 2% to a batch's instructions. */
        uint64_t word = ws_control_word(t, bucket), free_slots = ~word & WS_ALL_SLOTS;
        if (!free_slots)
            return ws_no_slot();
        uint64_t in_line = free_slots & UINT64_C(0xf) << ws_preferred_slot(p);
        uint64_t nearest = in_line ? in_line : free_slots, bit = nearest & -nearest;
        if (__builtin_expect(ws_take_if(t, ws_control(t, bucket), word, word | bit), 1))
            return ws_slot_at(bucket, (int)ws_first_bit(bit));
    }
    return ws_claim_among(t, bucket, ws_free_slots(t, bucket), p);
}

/* The slot's pair must be empty already. */
WS_FN void ws_slot_free(const ws_store *t, ws_slot slot)
{
    unsigned index = (unsigned)slot.index;
    uint64_t *word = ws_header(t, slot.bucket) + (WS_FILTERS ? index / WS_TAGS_A_WORD : 0);
    if (WS_TAGS)
        ws_give_field(t, word, index % 4 * 16, 16);
    else
        ws_give_bits(t, word, WS_MARKS ? ws_tag_field(index) : UINT64_C(1) << index);
}

/* Starts fetching all that a search of the bucket can read, but for the pairs behind tags. */
WS_FN void ws_bucket_prefetch(const ws_store *t, uint64_t bucket)
{
    if (!WS_HEADER_INSIDE)
        ws_prefetch(t, ws_header(t, bucket));
    for (unsigned index = 0; !WS_TAGS && index < WS_SLOTS; index += 4)
        ws_prefetch(t, ws_pairs(t, bucket) + index);
}

/* Starts fetching what a search of the bucket reads unless the key may be a stray. */
WS_FN void ws_search_prefetch(const ws_store *t, uint64_t bucket, ws_probe p)
{
    if (!WS_COUNTS_STRAYS && !WS_MARKS) {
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
