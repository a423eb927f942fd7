/* A reader with no lock must load a key and its value as one, and most Arm processors can do that
 * only by also storing. With FEAT_LSE2 an aligned `ldp` or `stp` is atomic, so in this build a
 * query only reads. A vector's two words are each read whole too, though not together.
 *
 * The barriers are those of Arm's atomics ABI for 128 bits, and give the order that x86 has anyway:
 * every load acquires, and every store releases. */
#ifndef WS_CORE_CPU_NEON_H
#define WS_CORE_CPU_NEON_H

#include <arm_neon.h>

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "tags and pairs are little-endian");

/* Pairs with the release of whichever write the loads before it have seen. */
WS_FN void ws_acquire_loaded(void)
{
    __asm__ volatile("dmb ishld" : : : "memory");
}

WS_FN ws_pair ws_pair_load(const ws_store *t, ws_pair *slot)
{
    uint64_t key, value;
    ws_note(t, slot, sizeof *slot, WS_ACCESS_READ);
    __asm__ volatile("ldp %0, %1, %2" : "=r"(key), "=r"(value) : "Q"(*slot));
    ws_acquire_loaded();
    return (ws_pair){key, value};
}

/* The barrier pairs with ws_acquire_loaded(). */
WS_FN void ws_pair_store(const ws_store *t, ws_pair *slot, uint64_t key, uint64_t value)
{
    ws_note(t, slot, sizeof *slot, WS_ACCESS_WRITE);
    __asm__ volatile("dmb ish\n\tstp %1, %2, %0" : "=Q"(*slot) : "r"(key), "r"(value) : "memory");
}

/* It races with writers, so the compiler must neither move nor repeat it. */
WS_FN uint64x2_t ws_load_vector(const void *memory)
{
    uint64x2_t words;
    __asm__ volatile("ldr %q0, %1" : "=w"(words) : "m"(*(const uint64x2_t *)memory));
    return words;
}

/* 16 bits for each of four pairs. */
WS_FN uint16x4_t ws_hint_line(const ws_pair *line, uint64x2_t wanted)
{
    uint64x2_t low = vuzp1q_u64(ws_load_vector(line), ws_load_vector(line + 1));
    uint64x2_t high = vuzp1q_u64(ws_load_vector(line + 2), ws_load_vector(line + 3));
    return vmovn_u32(vmovn_high_u64(vmovn_u64(vceqq_u64(low, wanted)), vceqq_u64(high, wanted)));
}

WS_FN uint32_t ws_hint_keys(const ws_store *t, const ws_pair *pairs, unsigned count, uint64_t key)
{
    ws_note(t, pairs, count * sizeof *pairs, WS_ACCESS_READ);
    uint64x2_t wanted = vdupq_n_u64(key);
    uint16x4_t low = ws_hint_line(pairs, wanted);
    uint16x4_t high = count == 4 ? low : ws_hint_line(pairs + 4, wanted);
    ws_acquire_loaded();
    uint8x8_t bytes = vmovn_u16(vcombine_u16(low, high));
    if (count == 4)
        return vget_lane_u32(vreinterpret_u32_u8(bytes), 0) & 0x01010101U;
    uint8x8_t nibbles = vshrn_n_u16(vreinterpretq_u16_u8(vcombine_u8(bytes, bytes)), 4);
    return vget_lane_u32(vreinterpret_u32_u8(nibbles), 0) & 0x11111111U >> (32 - 4 * count);
}

/* A byte for each of 16 tags. */
WS_FN uint8x16_t ws_equal_tags(const uint64_t *words, uint16x8_t wanted)
{
    uint16x8_t low = vceqq_u16(vreinterpretq_u16_u64(ws_load_vector(words)), wanted);
    uint16x8_t high = vceqq_u16(vreinterpretq_u16_u64(ws_load_vector(words + 2)), wanted);
    return vuzp1q_u8(vreinterpretq_u8_u16(low), vreinterpretq_u8_u16(high));
}

WS_FN uint32_t ws_match_tags(const ws_store *t, const uint64_t *header, uint16_t tag)
{
    if (WS_MARKS)
        return ws_match_tags_by_word(t, header, tag);
    ws_note(t, header, WS_HEADER_BYTES, WS_ACCESS_READ);
    uint16x8_t wanted = vdupq_n_u16(tag);
    uint8x16_t low = ws_equal_tags(header, wanted);
    uint8x16_t high = WS_SLOTS > 16 ? ws_equal_tags(header + 4, wanted) : low;
    ws_acquire_loaded();
    /* Each byte keeps its own bit, and three rounds of adding neighbours gather eight. */
    const uint8x16_t own = vreinterpretq_u8_u64(vdupq_n_u64(UINT64_C(0x8040201008040201)));
    uint8x16_t sums = vpaddq_u8(vandq_u8(low, own), vandq_u8(high, own));
    sums = vpaddq_u8(sums, sums);
    return vgetq_lane_u32(vreinterpretq_u32_u8(vpaddq_u8(sums, sums)), 0) & WS_ALL_SLOTS;
}

#endif
