/* Counting keys into a CPU table's size. This is inline because a single call waits for memory, and
 * the next call's wait can overlap it only if few instructions lie between them. */
#ifndef WS_LOADER_CPU_LEDGER_H
#define WS_LOADER_CPU_LEDGER_H

#include <sched.h>
#include <warpspeed/plugin.h>

#include "loader/cpu/topology.h"

/* Where the kernel keeps a thread's core, counted from the thread pointer; or 0 if it does not. */
extern ptrdiff_t core_number_offset __attribute__((visibility("hidden")));

/* The calling thread's core, or a negative number if that cannot be had without a call. */
static inline int core_at_hand(void)
{
#if __GNUC__ >= 11 || __clang_major__ >= 14
    if (__builtin_expect(core_number_offset != 0, 1))
        return __atomic_load_n(
            (int *)(void *)((char *)__builtin_thread_pointer() + core_number_offset),
            __ATOMIC_RELAXED);
#endif
    return -1;
}

/* Each core has a stripe, so that counting moves no cache line between them. */
static inline size_t own_stripe(void)
{
    int core = core_at_hand();
    return (unsigned)(__builtin_expect(core >= 0, 1) ? core : sched_getcpu()) & stripe_mask;
}

/* Every write ends with a full fence. It pairs with the same in another thread, so that of two
 * threads that each write and then query, one sees the other's. */
static inline void fence_after_write(void)
{
#ifdef __x86_64__
    /* The compiler's own is this atomic on the top of the stack. It then pops the caller's register
     * from that word, so whatever the caller does next with it may wait for this write's cache
     * misses. The far end of the red zone is a word that nothing is about to read. */
    __asm__ volatile("lock orq $0, -128(%%rsp)" : : : "memory", "cc");
#else
    __sync_synchronize(); /* gcc refuses __atomic_thread_fence() under ThreadSanitizer */
#endif
}

/* On x86 an atomic is that fence already. On Arm a later plain load can pass one. */
static inline void fence_after_atomic(void)
{
#ifndef __x86_64__
    fence_after_write();
#endif
}

/* Ends a write, even if `size_change` is 0. */
static inline void cpu_ledger_add(const ws_view *view, size_t stripe, int64_t size_change)
{
    __atomic_fetch_add(&view->ledger[stripe * WS_LEDGER_STRIDE], size_change, __ATOMIC_SEQ_CST);
    fence_after_atomic();
}

#endif
