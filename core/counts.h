/* Counts of the keys that went past a bucket, in place of tombstones: a search goes on only while
 * the count is not 0, and an erase takes its key off the counts, so a table does not age.
 *
 * A count rises before the key's pair is stored and falls after it is emptied.
 *
 * Counts come in groups of four or six. When one outgrows its 4 bits, its group is pooled: every
 * top bit is set, so that none reads as 0, and the other bits hold their sum. That is exact too, so
 * the group is cleared when its last key goes. Only keys that are aimed at a bucket can fill
 * those bits too, and then they stay full: that costs probes, but never loses a key.
 *
 * For designs: WS_SPREADS_SPILLS, WS_SPILL_COUNTER, ws_counter, ws_counter_of, ws_has_overflow and
 * ws_count_overflow. The rest is internal. */
#ifndef WS_CORE_COUNTS_H
#define WS_CORE_COUNTS_H

#include "core/hash.h"

#define WS_COUNT_BITS 4U
#define WS_COUNT_MAX ((1U << WS_COUNT_BITS) - 1)

/* The position of a count, in bits from the start of the control word. */
typedef unsigned ws_counter;

/* For the rare keys that found all their regular buckets full. A design may spread them: it then
 * counts only the home's own, in 8 bits outside the groups, and further on each key is counted by
 * its usual counter. Otherwise nearly every bucket of a table at 95% load sends a miss on. */
#ifndef WS_SPREADS_SPILLS
#define WS_SPREADS_SPILLS 0
#endif
#define WS_SPILL_COUNTER (WS_SPREADS_SPILLS ? 48U : 52U)
#define WS_GROUPS_END (WS_SPREADS_SPILLS ? 48U : 56U)

#if WS_GROUPED && WS_CONTROL_WORDS > 1
#define WS_FIRST_COUNTER 64U
#define WS_COUNTS (16U * (WS_CONTROL_WORDS - 1))
#else
#define WS_FIRST_COUNTER (WS_FILTERS ? 24U * WS_RESHAPES : WS_RESHAPES ? 32U : WS_SLOTS)
#define WS_COUNTS ((WS_SPILL_COUNTER - WS_FIRST_COUNTER) / WS_COUNT_BITS)
#endif
#define WS_STRAY_COUNTS (WS_COUNTS_STRAYS * WS_COUNTS / 2)
#define WS_OVERFLOW_COUNTS (WS_COUNTS - WS_STRAY_COUNTS)

/* Keys are spread over several counts, so that most misses find theirs at 0. */
WS_FN ws_counter ws_counter_of(ws_probe p)
{
    if (WS_ON_CPU && WS_TAGS) /* in half the instructions, from the bits of ws_preferred_slot() */
        return (unsigned)((uint32_t)p.hash * (uint64_t)(WS_COUNT_BITS * WS_COUNTS) >> 32) &
               -WS_COUNT_BITS;
    return WS_FIRST_COUNTER + WS_COUNT_BITS * ((uint8_t)(p.hash >> 16) * WS_OVERFLOW_COUNTS >> 8);
}

/* Strays come from the few crowded parts of a bucket, so each part has counts of its own: these are
 * the hash bits of ws_preferred_slot(). */
WS_FN ws_counter ws_stray_counter_of(ws_probe p)
{
    unsigned nth = WS_OVERFLOW_COUNTS + (((unsigned)p.hash >> 24) * WS_STRAY_COUNTS >> 8);
    return WS_FIRST_COUNTER + WS_COUNT_BITS * nth;
}

WS_FN uint64_t *ws_count_word(const ws_store *t, uint64_t bucket, ws_counter counter)
{
    return ws_control(t, bucket) + (WS_FIRST_COUNTER < 64 ? 0 : counter / 64);
}

WS_FN uint64_t ws_control_word(const ws_store *t, uint64_t bucket)
{
    return ws_header_word(t, ws_header(t, bucket), WS_CONTROL_INDEX);
}

WS_FN uint64_t ws_load_counts(const ws_store *t, uint64_t bucket, ws_counter counter)
{
    return WS_FIRST_COUNTER < 64 ? ws_control_word(t, bucket)
                                 : ws_header_word(t, ws_header(t, bucket), counter / 64);
}

WS_FN bool ws_is_ungrouped(ws_counter counter)
{
    return WS_SPREADS_SPILLS && counter == WS_SPILL_COUNTER;
}

WS_FN unsigned ws_count_in(uint64_t counts, ws_counter counter)
{
    return (unsigned)(counts >> counter % 64) &
           (ws_is_ungrouped(counter) ? UINT8_MAX : WS_COUNT_MAX);
}

WS_FN bool ws_has_overflow(const ws_store *t, uint64_t bucket, ws_counter counter)
{
    return ws_count_in(ws_load_counts(t, bucket, counter), counter) != 0;
}

/* `tops` is the top bit of each count of the group, and `one` is 1 in the count that changes. */
WS_FN uint32_t ws_group_after(uint32_t group, uint32_t tops, uint32_t one, int change)
{
    uint32_t sum = group & ~tops; /* if pooled: in octal, a digit to each count */
    if ((group & tops) == tops) {
        if (sum == tops - (tops >> 3))
            return group;
        return change > 0 ? (group + 1) | tops : sum == 1 ? 0 : (sum - 1) | tops;
    }
    if (change < 0 || ((~group & WS_COUNT_MAX * one) && ((group + one) & tops) != tops))
        return group + (uint32_t)change * one;
    sum = 1 + (((group & 0x0f0f0f) + (group >> 4 & 0x0f0f0f)) * 0x010101 >> 16 & 0xff);
    return tops | sum % 8 | sum / 8 % 8 << 4 | sum / 64 << 8;
}

/* Groups are 16 bits each. A control word's lowest also takes any counts that are left over. */
WS_FN uint64_t ws_counts_after(uint64_t counts, ws_counter counter, int change)
{
    const unsigned end = WS_GROUPS_END;
    const unsigned lowest = WS_FIRST_COUNTER < 64 ? WS_FIRST_COUNTER : end - 16;
    const unsigned left_over = (end - lowest) % 16;
    bool is_lowest = counter < lowest + left_over + 16;
    unsigned first = is_lowest ? lowest : counter - (counter - (counter < 64 ? end % 16 : 0)) % 16;
    uint32_t bits = is_lowest ? (1U << (16 + left_over)) - 1 : 0xffff;
    uint32_t group = (uint32_t)(counts >> first % 64) & bits;
    group ^= ws_group_after(group, bits & 0x888888, 1U << (counter - first), change);
    return counts ^ (uint64_t)group << first % 64;
}

/* `change` is 1 or -1. */
WS_FN void ws_count_overflow(const ws_store *t, uint64_t bucket, ws_counter counter, int change)
{
    for (;;) {
        uint64_t old = ws_load_counts(t, bucket, counter);
        uint64_t counts = old + ((uint64_t)change << counter % 64);
        if (ws_is_ungrouped(counter))
            counts = ws_count_in(old, counter) == UINT8_MAX ? old : counts;
        else if (__builtin_expect(ws_count_in(old, counter) >= WS_COUNT_MAX / 2, 0))
            counts = ws_counts_after(old, counter, change);
        if (ws_recount_if(t, ws_count_word(t, bucket, counter), old, counts, change < 0))
            return;
    }
}

#endif
