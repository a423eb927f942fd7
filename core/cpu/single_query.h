/* A single query cannot prefetch for the next, so it must wait for memory. The processor overlaps
 * that wait with those of as many later calls as fit in its instruction window. So the common
 * outcomes here take few instructions and save no register, and every other case is a jump to
 * another function. */
#ifndef WS_CORE_CPU_SINGLE_QUERY_H
#define WS_CORE_CPU_SINGLE_QUERY_H

#include "core/cpu/home.h"

static __attribute__((noinline)) ws_status ws_query_in_general(const ws_view *view, uint64_t key,
                                                               uint64_t *value)
{
    ws_store t = ws_store_of(view, 1);
    ws_probe p = ws_probe_of(&t, key);
    if (WS_TAGS &&
        !WS_HEADER_SHOWS_MISSES) /* most hits would wait for these after waiting for the tags */
        ws_claim_prefetch(&t, p.home, p);
    else if (WS_MARKS) /* a miss would wait for it after waiting for the pairs */
        ws_prefetch(&t, ws_header(&t, p.home));
    return ws_do_query(&t, p, value);
}

/* For a key that is not in its home bucket, in a tagged design. */
static __attribute__((noinline)) ws_status ws_query_away(const ws_view *view, uint64_t key,
                                                         uint64_t *value, uint64_t hash)
{
    ws_store t = ws_store_of(view, 1);
    ws_slot slot = ws_locate_away(&t, (ws_probe){key, hash, ws_scale(hash, t.homes)});
    *value = ws_is_slot(slot) ? slot.value : 0;
    return ws_is_slot(slot) ? WS_OK : WS_NOT_FOUND;
}

static __attribute__((noinline)) ws_status ws_host_query(const ws_view *view, uint64_t key,
                                                         uint64_t *value)
{
    if (!WS_HEADER_SHOWS_MISSES || __builtin_expect(key == 0, 0))
        return ws_query_in_general(view, key, value);
    ws_store t = ws_store_of(view, 1);
    ws_probe p = ws_probe_of_nonzero(&t, key);
    if (__builtin_expect((uint16_t)p.hash == 0, 0)) /* so that the tag is just those bits */
        return ws_query_in_general(view, key, value);
    /* Or gcc keeps the parts of its address too, and runs out of registers. */
    const uint64_t *header = (const uint64_t *)ws_afresh((uintptr_t)ws_header(&t, p.home));
    uint32_t hints = ws_hint_tag(&t, header, ws_tag(p));
    if (!hints) {
        uint64_t control = ws_header_word(&t, header, WS_CONTROL_INDEX);
        if (__builtin_expect(ws_count_in(control, ws_counter_of(p)), 0))
            return ws_query_away(view, key, value, p.hash);
        *value = 0;
        return WS_NOT_FOUND;
    }
    /* Behind the branch, this starts before the tags come where calls tend to hit, and else not. */
    ws_pair *pairs = ws_pairs(&t, p.home);
    ws_prefetch(&t, pairs + ws_preferred_slot(p));
    unsigned slot =
        WS_TAG_HINTS_ARE_EXACT ? ws_first_bit(hints) : ws_likeliest_slot(&t, header, ws_tag(p));
    ws_pair pair = ws_pair_load(&t, pairs + slot);
    if (__builtin_expect(pair.key != key, 0))
        return ws_query_in_general(view, key, value);
    *value = pair.value;
    return WS_OK;
}

#endif
