/* A reader with no lock must load a key and its value as one, and a search should compare many keys
 * or tags at once. This file does both with AVX2 or AVX-512.
 *
 * Intel and AMD both guarantee that an aligned 16-byte move is atomic on a processor with AVX, and
 * on x86 every load acquires and every store releases. No vector is wider than 256 bits, because
 * one of 512 lowers the clock of many Xeons by a quarter. */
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

/* These race with writers, so the compiler must neither move nor repeat their loads. */
WS_FN __m256i ws_equal_words(const void *memory, __m256i wanted)
{
    __m256i equal;
    __asm__ volatile("vpcmpeqq %2, %1, %0"
                     : "=x"(equal)
                     : "x"(wanted), "m"(*(const __m256i *)memory));
    return equal;
}

WS_FN __m256i ws_equal_tags(const void *memory, __m256i wanted)
{
    __m256i equal;
    __asm__ volatile("vpcmpeqw %2, %1, %0"
                     : "=x"(equal)
                     : "x"(wanted), "m"(*(const __m256i *)memory));
    return equal;
}

/* Packing works within each half of a register, so this leaves pairs 0 and 2, and then 1 and 3. */
WS_FN __m256i ws_hint_line(const ws_pair *line, __m256i wanted)
{
    return _mm256_packs_epi32(ws_equal_words(line, wanted), ws_equal_words(line + 2, wanted));
}

WS_FN uint32_t ws_hint_keys(const ws_store *t, const ws_pair *pairs, unsigned count, uint64_t key)
{
    ws_note(t, pairs, count * sizeof *pairs, WS_ACCESS_READ);
    __m256i wanted = _mm256_set1_epi64x((long long)key), low = ws_hint_line(pairs, wanted);
    if (count == 4)
        return (uint32_t)_mm256_movemask_epi8(_mm256_permute4x64_epi64(low, 0xd8)) & 0x01010101U;
    __m256i all = _mm256_packs_epi16(low, ws_hint_line(pairs + 4, wanted));
    __m256i in_order = _mm256_permutevar8x32_epi32(all, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7));
    return (uint32_t)_mm256_movemask_epi8(in_order) & 0x11111111U >> (32 - 4 * count);
}

/* The one of four pairs that seems to hold the key, or else any of them. */
WS_FN ws_pair *ws_likeliest_pair(const ws_store *t, ws_pair *line, uint64_t key)
{
    static const uint8_t offsets[16] = {[1 << 1] = 32, [1 << 2] = 16, [1 << 3] = 48};
    __m256i keys; /* of pairs 0, 2, 1 and 3 */
    ws_note(t, line, 4 * sizeof *line, WS_ACCESS_READ);
    __asm__ volatile("vmovdqa %1, %0; vpunpcklqdq %2, %0, %0"
                     : "=&x"(keys)
                     : "m"(*(const __m256i *)line), "m"(*(const __m256i *)(line + 2)));
    __m256i equal = _mm256_cmpeq_epi64(keys, _mm256_set1_epi64x((long long)key));
    return (ws_pair *)((char *)line +
                       offsets[(unsigned)_mm256_movemask_pd(_mm256_castsi256_pd(equal))]);
}

/* ws_match_tag_word() on three words at once. */
WS_FN uint32_t ws_match_wide_marks(const uint64_t *header, uint16_t mark)
{
    __m256i words;
    __asm__ volatile("vmovdqa %1, %0" : "=x"(words) : "m"(*(const __m256i *)header));
    __m256i differing =
        _mm256_xor_si256(words, _mm256_set1_epi64x((long long)ws_mark_planes(mark)));
    differing = _mm256_or_si256(differing, _mm256_srli_epi64(differing, 30));
    differing = _mm256_or_si256(_mm256_or_si256(differing, _mm256_srli_epi64(differing, 10)),
                                _mm256_srli_epi64(differing, 20));
    __m256i equal = _mm256_andnot_si256(differing, _mm256_setr_epi64x(0x3ff, 0x3ff, 0x3ff, 0));
    equal = _mm256_sllv_epi64(equal, _mm256_setr_epi64x(0, 10, 20, 0));
    __m128i halves =
        _mm_or_si128(_mm256_castsi256_si128(equal), _mm256_extracti128_si256(equal, 1));
    return (uint32_t)_mm_cvtsi128_si32(_mm_or_si128(halves, _mm_unpackhi_epi64(halves, halves)));
}

#define WS_TAG_HINTS_ARE_EXACT 0

/* 0 only if no slot has the tag. The control word may look like it too. */
WS_FN uint32_t ws_hint_tag(const ws_store *t, const uint64_t *header, uint16_t tag)
{
    ws_note(t, header, WS_HEADER_BYTES, WS_ACCESS_READ);
    __m256i wanted = _mm256_set1_epi16((short)tag), low = ws_equal_tags(header, wanted);
    __m256i high = WS_SLOTS > 16 ? ws_equal_tags(header + 4, wanted) : low;
    return (uint32_t)_mm256_movemask_epi8(_mm256_or_si256(low, high));
}

WS_FN uint32_t ws_match_tags(const ws_store *t, const uint64_t *header, uint16_t tag)
{
    if (WS_MARKS)
        return WS_SLOTS == 30 ? ws_match_wide_marks(header, tag)
                              : ws_match_tags_by_word(t, header, tag);
    ws_note(t, header, WS_HEADER_BYTES, WS_ACCESS_READ);
    __m256i wanted = _mm256_set1_epi16((short)tag), low = ws_equal_tags(header, wanted);
    __m256i high = WS_SLOTS > 16 ? ws_equal_tags(header + 4, wanted) : low;
    __m256i in_order = _mm256_permute4x64_epi64(_mm256_packs_epi16(low, high), 0xd8);
    return (uint32_t)_mm256_movemask_epi8(in_order) & WS_ALL_SLOTS;
}

#endif
