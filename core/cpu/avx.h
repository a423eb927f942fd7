/* Pairs and scans with AVX2 or AVX-512. Intel and AMD both guarantee that an aligned 16-byte move
 * is atomic on a processor with AVX, and on x86 every load acquires and every store releases. */
#ifndef WS_CORE_CPU_AVX_H
#define WS_CORE_CPU_AVX_H

#include <immintrin.h>

WS_FN ws_pair ws_pair_load(const ws_store *t, ws_pair *slot)
{
    __m128i both;
    ws_note(t, slot, sizeof *slot, WS_ACCESS_READ);
    __asm__ volatile("vmovdqa %1, %0" : "=x"(both) : "m"(*slot) : "memory");
    ws_pair pair = {(uint64_t)_mm_cvtsi128_si64(both), (uint64_t)_mm_extract_epi64(both, 1)};
    return pair;
}

WS_FN void ws_pair_store(const ws_store *t, ws_pair *slot, uint64_t key, uint64_t value)
{
    __m128i both = _mm_set_epi64x((long long)value, (long long)key);
    ws_note(t, slot, sizeof *slot, WS_ACCESS_WRITE);
    __asm__ volatile("vmovdqa %1, %0" : "=m"(*slot) : "x"(both) : "memory");
}

/* x86 orders a narrow store with locked operations on the word around it, so this needs no lock. */
WS_FN void ws_narrow_clear(const ws_store *t, uint64_t *word, unsigned shift, unsigned bits)
{
    char *field = (char *)word + shift / 8;
    ws_note(t, word, sizeof *word, WS_ACCESS_WRITE);
    if (bits == 8)
        __asm__ volatile("movb $0, (%0)" : : "r"(field) : "memory");
    else
        __asm__ volatile("movw $0, (%0)" : : "r"(field) : "memory");
}

/* Bit 2i is set if pair i of a 64-byte line seems to hold `key`; odd bits mean nothing. */
WS_FN uint32_t ws_hint_line(const ws_pair *line, uint64_t key)
{
#ifdef __AVX512BW__
    return _mm512_cmpeq_epi64_mask(*(const volatile __m512i *)line,
                                   _mm512_set1_epi64((long long)key));
#else
    const volatile __m256i *halves = (const volatile __m256i *)line;
    __m256i wanted = _mm256_set1_epi64x((long long)key);
    int low = _mm256_movemask_pd(_mm256_castsi256_pd(_mm256_cmpeq_epi64(halves[0], wanted)));
    int high = _mm256_movemask_pd(_mm256_castsi256_pd(_mm256_cmpeq_epi64(halves[1], wanted)));
    return (uint32_t)(low | high << 4);
#endif
}

/* Bit 2i is set if pair i seems to hold `key`. */
WS_FN uint32_t ws_hint_keys(const ws_store *t, const ws_pair *pairs, unsigned count, uint64_t key)
{
    ws_note(t, pairs, count * sizeof *pairs, WS_ACCESS_READ);
    uint32_t hints = ws_hint_line(pairs, key);
    if (count > 4)
        hints |= ws_hint_line(pairs + 4, key) << 8;
    return hints & (0x5555U >> (16 - 2 * count));
}

WS_FN uint32_t ws_match_tags(const ws_store *t, const uint64_t *header, uint16_t tag)
{
    ws_note(t, header, WS_CONTROL_WORDS * sizeof *header, WS_ACCESS_READ);
#ifdef __AVX512BW__
    if (WS_SLOTS > 16)
        return _mm512_cmpeq_epi16_mask(*(const volatile __m512i *)header,
                                       _mm512_set1_epi16((short)tag)) &
               WS_ALL_SLOTS;
#endif
    const volatile __m256i *halves = (const volatile __m256i *)header;
    __m256i wanted = _mm256_set1_epi16((short)tag);
    __m256i low = _mm256_cmpeq_epi16(halves[0], wanted);
    __m256i high = WS_SLOTS > 16 ? _mm256_cmpeq_epi16(halves[1], wanted) : low;
    __m256i in_order = _mm256_permute4x64_epi64(_mm256_packs_epi16(low, high), 0xd8);
    return (uint32_t)_mm256_movemask_epi8(in_order) & WS_ALL_SLOTS;
}

#endif
