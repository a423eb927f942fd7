/* Counts of the keys that went past a bucket, in place of tombstones: a search goes on only while
 * the count is not 0, and an erase takes its key off the counts, so a table does not age.
 *
 * A count rises before the key's pair is stored and falls after it is emptied. One that reaches its
 * maximum stays there, which costs probes but never loses a key. */
#ifndef WS_CORE_COUNTS_H
#define WS_CORE_COUNTS_H

#include "core/hash.h"

#define WS_COUNT_BITS 4U
#define WS_COUNT_MAX ((1U << WS_COUNT_BITS) - 1)

/* The position of a count, in bits from the start of the control word. */
typedef unsigned ws_counter;

/* For the rare keys that found all their regular buckets full. */
#define WS_SPILL_COUNTER 52U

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

WS_FN bool ws_has_overflow(const ws_store *t, uint64_t bucket, ws_counter counter)
{
    return (ws_load_counts(t, bucket, counter) >> counter % 64 & WS_COUNT_MAX) != 0;
}

/* `change` is 1 or -1. */
WS_FN void ws_count_overflow(const ws_store *t, uint64_t bucket, ws_counter counter, int change)
{
    for (;;) {
        uint64_t old = ws_load_counts(t, bucket, counter);
        if ((old >> counter % 64 & WS_COUNT_MAX) == WS_COUNT_MAX ||
            ws_recount_if(t, ws_count_word(t, bucket, counter), old,
                          old + ((uint64_t)change << counter % 64), change < 0))
            return;
    }
}

#endif
