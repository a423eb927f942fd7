/* A design is written once for the CPU and the GPU, so all that differs between them is behind the
 * primitives of core/primitives.h. This file gives them for one CPU thread. */
#ifndef WS_CORE_CPU_PRIMITIVES_H
#define WS_CORE_CPU_PRIMITIVES_H

#include <sched.h>
#include <string.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "core/tags.h"

#ifndef WS_OBSERVED /* an instrumented build */
#define WS_OBSERVED 0
#endif

WS_FN void ws_note(const ws_store *t, const void *address, size_t bytes, ws_access access)
{
    if (WS_OBSERVED && t->view->observer)
        t->view->observer(t->view->observer_context, address, bytes, access);
}

WS_FN uint64_t ws_word_load(const ws_store *t, const uint64_t *word)
{
    ws_note(t, word, sizeof *word, WS_ACCESS_READ);
    return __atomic_load_n(word, __ATOMIC_ACQUIRE);
}

WS_FN void ws_word_store(const ws_store *t, uint64_t *word, uint64_t value)
{
    ws_note(t, word, sizeof *word, WS_ACCESS_WRITE);
    __atomic_store_n(word, value, __ATOMIC_RELEASE);
}

WS_FN bool ws_word_swap_if(const ws_store *t, uint64_t *word, uint64_t expected, uint64_t desired)
{
    ws_note(t, word, sizeof *word, WS_ACCESS_ATOMIC);
    return __atomic_compare_exchange_n(word, &expected, desired, false, __ATOMIC_ACQ_REL,
                                       __ATOMIC_ACQUIRE);
}

/* True if this call was the one that set the bit. */
WS_FN bool ws_word_set_acquire(const ws_store *t, uint64_t *word, unsigned bit)
{
    uint64_t mask = UINT64_C(1) << bit;
    ws_note(t, word, sizeof *word, WS_ACCESS_ATOMIC);
    return !(__atomic_fetch_or(word, mask, __ATOMIC_ACQUIRE) & mask);
}

WS_FN void ws_word_clear_release(const ws_store *t, uint64_t *word, uint64_t bits)
{
    ws_note(t, word, sizeof *word, WS_ACCESS_ATOMIC);
    __atomic_fetch_and(word, ~bits, __ATOMIC_RELEASE);
}

WS_FN void ws_word_add(const ws_store *t, uint64_t *word, uint64_t amount)
{
    ws_note(t, word, sizeof *word, WS_ACCESS_ATOMIC);
    __atomic_fetch_add(word, amount, __ATOMIC_ACQ_REL);
}

WS_FN uint64_t ws_header_word(const ws_store *t, const uint64_t *header, unsigned index)
{
    return ws_word_load(t, header + index);
}

WS_FN void ws_header_read(const ws_store *t, const uint64_t *header)
{
    (void)t;
    (void)header;
}

WS_FN void ws_header_forget(const ws_store *t)
{
    (void)t;
}

WS_FN bool ws_take_bit(const ws_store *t, uint64_t *word, unsigned bit)
{
    return ws_word_set_acquire(t, word, bit);
}

WS_FN bool ws_take_if(const ws_store *t, uint64_t *word, uint64_t expected, uint64_t desired)
{
    return ws_word_swap_if(t, word, expected, desired);
}

WS_FN void ws_give_bits(const ws_store *t, uint64_t *word, uint64_t bits)
{
    ws_word_clear_release(t, word, bits);
}

WS_FN void ws_flip_own_bit(const ws_store *t, uint64_t *word, unsigned bit)
{
    ws_word_store(t, word, ws_word_load(t, word) ^ UINT64_C(1) << bit);
}

WS_FN bool ws_recount_if(const ws_store *t, uint64_t *word, uint64_t expected, uint64_t desired,
                         bool falls)
{
    (void)falls;
    return ws_word_swap_if(t, word, expected, desired);
}

WS_FN bool ws_word_reduce(const ws_store *t, uint64_t *word, uint64_t value, ws_merge merge)
{
    if (merge == WS_MERGE_ADD)
        ws_word_add(t, word, value);
    return merge == WS_MERGE_ADD;
}

WS_FN uint64_t ws_word_fetch_add(const ws_store *t, uint64_t *word, uint64_t amount)
{
    ws_note(t, word, sizeof *word, WS_ACCESS_ATOMIC);
    return __atomic_fetch_add(word, amount, __ATOMIC_ACQ_REL);
}

WS_FN uint64_t ws_word_exchange_if(const ws_store *t, uint64_t *word, uint64_t expected,
                                   uint64_t desired)
{
    ws_note(t, word, sizeof *word, WS_ACCESS_ATOMIC);
    __atomic_compare_exchange_n(word, &expected, desired, false, __ATOMIC_ACQ_REL,
                                __ATOMIC_ACQUIRE);
    return expected;
}

__extension__ typedef unsigned __int128 __attribute__((may_alias)) ws_pair_bits;

/* The __sync form is inlined, where __atomic would call libatomic, which may take a lock. */
WS_FN ws_pair_bits ws_pair_swap_if(ws_pair *slot, ws_pair_bits expected, ws_pair_bits desired)
{
    return __sync_val_compare_and_swap((ws_pair_bits *)slot, expected, desired);
}

WS_FN void ws_forgo_release(const ws_store *t)
{
    (void)t;
}

WS_FN uint32_t ws_match_tags_by_word(const ws_store *t, const uint64_t *header, uint16_t tag)
{
    uint32_t matches = 0;
#pragma GCC unroll 8
    for (unsigned word = 0; word != WS_SLOTS / WS_TAGS_A_WORD; word++)
        matches |= ws_match_tag_word(ws_word_load(t, header + word), tag) << WS_TAGS_A_WORD * word;
    return matches;
}

/* ws_hint_keys() sets one in so many bits for each pair that seems to hold the key. */
#define WS_HINT_STRIDE(pairs) ((pairs) == 4 ? 8U : 4U)

#ifdef __AVX2__
#include "core/cpu/avx.h"
#elif defined(WS_USES_NEON)
#include "core/cpu/neon.h"
#else
#include "core/cpu/portable.h"
#endif

#ifndef __AVX2__ /* which has shorter ways to these two */
#define WS_TAG_HINTS_ARE_EXACT 1

/* The one of four pairs that seems to hold the key, or else any of them. */
WS_FN ws_pair *ws_likeliest_pair(const ws_store *t, ws_pair *line, uint64_t key)
{
    uint32_t last = 1U << 3 * WS_HINT_STRIDE(4);
    return line + (unsigned)__builtin_ctz(ws_hint_keys(t, line, 4, key) | last) / WS_HINT_STRIDE(4);
}

/* 0 only if no slot has the tag. */
WS_FN uint32_t ws_hint_tag(const ws_store *t, const uint64_t *header, uint16_t tag)
{
    return ws_match_tags(t, header, tag);
}
#endif

WS_FN unsigned ws_scan_width(const ws_store *t)
{
    (void)t;
    return 8;
}

WS_FN unsigned ws_first_bit(uint64_t bits)
{
    return (unsigned)__builtin_ctzll(bits);
}

WS_FN unsigned ws_count_bits(uint32_t bits)
{
    return (unsigned)__builtin_popcount(bits);
}

/* Moves `bits` up by one, and sets the lowest if `number` is 0. */
WS_FN uint64_t ws_shift_in_zero_test(uint64_t bits, uint64_t number)
{
#ifdef __x86_64__
    __asm__("cmp $1, %1; adc %0, %0" : "+r"(bits) : "r"(number) : "cc"); /* gcc takes four */
    return bits;
#else
    return 2 * bits + (number == 0);
#endif
}

/* The index of `key` among `count` pairs, at most 8, or -1. The wide look is only a hint: one whole
 * load of the pair decides. */
WS_FN int ws_scan(const ws_store *t, ws_pair *pairs, unsigned count, uint64_t key, uint64_t *value)
{
    for (uint32_t hints = ws_hint_keys(t, pairs, count, key); hints; hints &= hints - 1) {
        unsigned index = ws_first_bit(hints) / WS_HINT_STRIDE(count);
        ws_pair pair = ws_pair_load(t, pairs + index);
        if (__builtin_expect(pair.key == key, 1)) {
            *value = pair.value;
            return (int)index;
        }
    }
    return -1;
}

/* Spins while the holder is likely to be running, then sleeps: it may be off its core for long. */
static __attribute__((noinline, cold, unused)) void ws_pause(unsigned attempt)
{
    enum { SPINS = 64, YIELDS = SPINS + 8, LONGEST_SLEEP_SHIFT = 10 };
    if (attempt < SPINS) {
#if defined(__x86_64__)
        __builtin_ia32_pause();
#elif defined(__aarch64__)
        __asm__ volatile("yield");
#endif
    } else if (attempt < YIELDS) {
        sched_yield();
    } else {
        unsigned shift = attempt - YIELDS;
        struct timespec nap = {
            0, 1000L << (shift < LONGEST_SLEEP_SHIFT ? shift : LONGEST_SLEEP_SHIFT)};
        syscall(SYS_nanosleep, &nap, NULL); /* nanosleep() is a cancellation point */
    }
}

WS_FN void ws_back_off(const ws_store *t, const uint64_t *lock, unsigned attempt)
{
    if (WS_OBSERVED && t->view->observer)
        ws_note(t, lock, sizeof *lock, WS_ACCESS_WAIT);
    else
        ws_pause(attempt);
}

/* Maps a uniform 64-bit number onto [0, range). */
WS_FN uint64_t ws_scale(uint64_t uniform, uint64_t range)
{
    return (uint64_t)(__extension__((unsigned __int128)uniform * range) >> 64);
}

WS_FN uint64_t ws_afresh(uint64_t number)
{
    __asm__ volatile("" : "+r"(number));
    return number;
}

/* The lines of a table far larger than the caches only push out its page tables. Keeping them out
 * is known to pay only on AMD's processors. */
WS_FN bool ws_should_spare_caches(const ws_store *t)
{
#ifdef __AVX2__
    return t->buckets >= (UINT64_C(256) << 20) / WS_BUCKET_BYTES && __builtin_cpu_is("amd");
#else
    (void)t;
    return false;
#endif
}

WS_FN void ws_prefetch(const ws_store *t, const void *address)
{
    if (t->spares_caches)
        __builtin_prefetch(address, 0, 0);
    else if (t->is_writer)
        __builtin_prefetch(address, 1, 3);
    else
        __builtin_prefetch(address, 0, 3);
}

/* The processor's own prefetcher starts anew at each page. This may point past the array. */
WS_FN void ws_prefetch_keys(const uint64_t *current)
{
    enum { BYTES_AHEAD = 1280 };
    __builtin_prefetch((const void *)((uintptr_t)current + BYTES_AHEAD));
}

#endif
