/* What one look at a tagged home says of a key. */
#ifndef WS_CORE_CPU_HOME_H
#define WS_CORE_CPU_HOME_H

#include "core/operations.h"

/* Whether a header alone can show that a key is absent. */
#define WS_SIFTS_MISSES (WS_TAGS && WS_HOME_COUNTS_ALL)

/* 0 if it does. */
WS_FN uint64_t ws_doubt_of_miss(const ws_store *t, const uint64_t *header, uint16_t tag,
                                ws_counter counter)
{
    uint32_t hints = ws_hint_tag(t, header, tag);
    return hints | ws_count_in(ws_header_word(t, header, WS_CONTROL_INDEX), counter);
}

/* The first with the tag, or else the last of all, so as to need no branch. */
WS_FN unsigned ws_likeliest_slot(const ws_store *t, const uint64_t *header, uint16_t tag)
{
    return ws_first_bit(ws_match_tags(t, header, tag) | 1U << (WS_SLOTS - 1));
}

#endif
