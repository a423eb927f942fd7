/* Counting keys into a CPU table's size. This is inline because a single call waits for memory, and
 * the next call's wait can overlap it only if few instructions lie between them. */
#ifndef WS_LOADER_CPU_LEDGER_H
#define WS_LOADER_CPU_LEDGER_H

#include <sched.h>
#include <warpspeed/plugin.h>

#if __has_include(<sys/rseq.h>) && (__GNUC__ >= 11 || __clang_major__ >= 14)
#include <sys/rseq.h>

/* The kernel keeps it in the thread's own memory, unless glibc could not ask it to. */
static inline int current_core(void)
{
    const struct rseq *area = (void *)((char *)__builtin_thread_pointer() + __rseq_offset);
    int core = (int)__atomic_load_n(&area->cpu_id, __ATOMIC_RELAXED);
    return __builtin_expect(core >= 0, 1) ? core : sched_getcpu();
}
#else
static inline int current_core(void)
{
    return sched_getcpu();
}
#endif

/* Each core has a stripe, so that counting moves no cache line between them. */
static inline size_t own_stripe(void)
{
    return (unsigned)current_core() % WS_LEDGER_STRIPES;
}

/* Every write ends with this, even of 0, because it is also a full fence: it pairs with the same in
 * another thread, so that of two threads that each write and then query, one sees the other's. */
static inline void cpu_ledger_add(const ws_view *view, size_t stripe, int64_t growth)
{
    __atomic_fetch_add(&view->ledger[stripe * WS_LEDGER_STRIDE], growth, __ATOMIC_SEQ_CST);
}

#endif
