/* Tags and marks: a few bits of a key's hash for each slot, kept in the header. They say which
 * pairs a search need read, and 0 says that the slot is free.
 *
 * A tag is 16 neighbouring bits, which a CPU compares by the vector. A mark's 4 or 6 bits lie
 * apart, one in each plane of its word, so that folding the planes leaves a bit for each slot.
 *
 * Internal to the kit. */
#ifndef WS_CORE_TAGS_H
#define WS_CORE_TAGS_H

#include "core/layout.h"

/* `count` bits, `stride` apart. */
#define WS_SPACED_BITS(count, stride)                                                              \
    (((UINT64_C(1) << (count) * (stride)) - 1) / ((UINT64_C(1) << (stride)) - 1))

/* A word in which the first slot has this mark, and one in which every slot has. */
#define WS_FIRST_MARK(mark)                                                                        \
    ((mark)*WS_SPACED_BITS(WS_MARK_BITS, WS_MARKS_A_WORD - 1) &                                    \
     WS_SPACED_BITS(WS_MARK_BITS, WS_MARKS_A_WORD))
#define WS_PLANES(mark) (WS_FIRST_MARK(mark) * ((1U << WS_MARKS_A_WORD) - 1))
#define WS_4_PLANES(n) WS_PLANES(n), WS_PLANES((n) + 1), WS_PLANES((n) + 2), WS_PLANES((n) + 3)
#define WS_16_PLANES(n)                                                                            \
    WS_4_PLANES(n), WS_4_PLANES((n) + 4), WS_4_PLANES((n) + 8), WS_4_PLANES((n) + 12)

WS_FN uint64_t ws_mark_planes(uint16_t mark)
{
#if WS_ON_CPU
    static const uint64_t planes[] = {WS_16_PLANES(0), WS_16_PLANES(16), WS_16_PLANES(32),
                                      WS_16_PLANES(48)};
    return planes[mark];
#else
    return WS_PLANES(mark);
#endif
}

/* What the slot's word has of this tag or mark. */
WS_FN uint64_t ws_tag_in_word(uint16_t tag, unsigned index)
{
    unsigned place = index % WS_TAGS_A_WORD;
    if (!WS_MARKS)
        return (uint64_t)tag << 16 * place;
    uint64_t firsts = WS_SPACED_BITS(WS_MARK_BITS, WS_MARKS_A_WORD);
    return (WS_ON_CPU ? ws_mark_planes(tag) & firsts : WS_FIRST_MARK(tag)) << place;
}

WS_FN uint64_t ws_tag_field(unsigned index)
{
    return ws_tag_in_word(WS_MARKS ? (1U << WS_MARK_BITS) - 1 : 0xffff, index);
}

/* A bit for each of the tags or marks in `word` that is `tag`. */
WS_FN uint32_t ws_match_tag_word(uint64_t word, uint16_t tag)
{
    if (WS_MARKS) {
        const uint32_t plane = (1U << WS_MARKS_A_WORD) - 1;
        uint64_t differing = word ^ ws_mark_planes(tag);
        uint32_t folded = (uint32_t)differing | (uint32_t)(differing >> 30);
        folded |= folded >> WS_MARKS_A_WORD | (WS_MARK_BITS == 6 ? folded >> 20 : 0);
        return ~folded & plane;
    }
    const uint64_t low_bits = UINT64_C(0x7fff7fff7fff7fff);
    uint64_t difference = word ^ (tag * UINT64_C(0x0001000100010001));
    uint64_t equal = ~(((difference & low_bits) + low_bits) | difference | low_bits);
    /* The product gathers bits 15, 31, 47 and 63 at the top. */
    return (uint32_t)((equal * UINT64_C(0x0000200040008001)) >> 60);
}

#endif
