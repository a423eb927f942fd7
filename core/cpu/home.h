/* The fast paths must decide about a key from one cache line. In a tagged design that line is the
 * header of the key's home bucket, and these functions say what it shows. */
#ifndef WS_CORE_CPU_HOME_H
#define WS_CORE_CPU_HOME_H

#include "core/operations.h"

/* Whether a header alone can show that a key is absent. */
#define WS_HEADER_SHOWS_MISSES (WS_TAGS && WS_HOME_COUNTS_ALL)

/* Returns 0 if this header proves the key absent: no tag matches, and no such key has overflowed.
 */
WS_FN uint64_t ws_may_be_present(const ws_store *t, const uint64_t *header, uint16_t tag,
                                 ws_counter counter)
{
    uint32_t hints = ws_hint_tag(t, header, tag);
    return hints | ws_count_in(ws_header_word(t, header, WS_CONTROL_INDEX), counter);
}

/* The first slot that has the tag, or else the last slot, so that no branch is needed. */
WS_FN unsigned ws_likeliest_slot(const ws_store *t, const uint64_t *header, uint16_t tag)
{
    return ws_first_bit(ws_match_tags(t, header, tag) | 1U << (WS_SLOTS - 1));
}

#endif
