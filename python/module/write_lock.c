#include "python/module/write_lock.h"

#include <linux/futex.h>
#include <pthread.h>
#include <sys/syscall.h>
#include <unistd.h>

/* The fields of a lock's state, each as its unit and its mask. Every access is sequentially
 * consistent. */
#define WRITER UINT64_C(1)
#define BLOCKED_WRITER (UINT64_C(1) << 23)
#define HELD (UINT64_C(1) << 46)
#define PROCESS (UINT64_C(1) << 47)
#define WRITERS (BLOCKED_WRITER - WRITER)
#define BLOCKED_WRITERS (HELD - BLOCKED_WRITER)

/* A signal ends a sleep at once, unless another thread gets it, or it comes just before. */
enum { LONGEST_SLEEP_NANOSECONDS = 50 * 1000 * 1000 };

static uint64_t own_process;

static void count_fork(void)
{
    own_process += PROCESS;
}

__attribute__((constructor)) static void watch_forks(void)
{
    pthread_atfork(NULL, NULL, count_fork);
}

static bool swap_state(write_lock *lock, uint64_t seen, uint64_t next)
{
    return __atomic_compare_exchange_n(&lock->state, &seen, next, false, __ATOMIC_SEQ_CST,
                                       __ATOMIC_SEQ_CST);
}

/* It first forgets the threads of a parent process. */
static uint64_t state_of(write_lock *lock)
{
    for (;;) {
        uint64_t seen = __atomic_load_n(&lock->state, __ATOMIC_SEQ_CST);
        if ((seen & ~(PROCESS - 1)) == own_process)
            return seen;
        swap_state(lock, seen, own_process);
    }
}

static uint32_t releases_of(write_lock *lock)
{
    return __atomic_load_n(&lock->releases, __ATOMIC_SEQ_CST);
}

static void wake_sleepers(write_lock *lock)
{
    __atomic_fetch_add(&lock->releases, 1, __ATOMIC_SEQ_CST);
    syscall(SYS_futex, &lock->releases, FUTEX_WAKE_PRIVATE, INT_MAX);
}

/* `releases` was read before the state that is being waited on. */
static void sleep_after(write_lock *lock, uint32_t releases)
{
    const struct timespec longest = {0, LONGEST_SLEEP_NANOSECONDS};
    WITHOUT_GIL(syscall(SYS_futex, &lock->releases, FUTEX_WAIT_PRIVATE, releases, &longest));
}

static bool refuses_own_holder(write_lock *lock, uint64_t state)
{
    if (!(state & HELD) ||
        __atomic_load_n(&lock->holder, __ATOMIC_SEQ_CST) != PyThread_get_thread_ident())
        return false;
    PyErr_SetString(PyExc_RuntimeError,
                    "a signal handler cannot write to, or save, a table that is being saved");
    return true;
}

/* A blocked writer that finds the lock free becomes a writer in the same step, so that no new
 * holder gets in first. Returns whether it did. */
static bool stop_being_blocked(write_lock *lock)
{
    uint64_t seen;
    do
        seen = state_of(lock);
    while (!swap_state(lock, seen, seen - BLOCKED_WRITER + (seen & HELD ? 0 : WRITER)));
    if (!(seen & HELD) && (seen & BLOCKED_WRITERS) == BLOCKED_WRITER)
        wake_sleepers(lock); /* any that let the writers go first */
    return !(seen & HELD);
}

/* Signal handlers run while this thread is not counted, since they may use the table, or fork. */
bool begin_write(write_lock *lock)
{
    for (;;) {
        uint32_t releases = releases_of(lock);
        uint64_t seen = state_of(lock);
        if (refuses_own_holder(lock, seen))
            return false;
        if (!swap_state(lock, seen, seen + (seen & HELD ? BLOCKED_WRITER : WRITER)))
            continue;
        if (!(seen & HELD))
            return true;
        sleep_after(lock, releases);
        if (stop_being_blocked(lock))
            return true;
        if (PyErr_CheckSignals() != 0)
            return false;
    }
}

void end_write(write_lock *lock)
{
    uint64_t left = __atomic_sub_fetch(&lock->state, WRITER, __ATOMIC_SEQ_CST);
    if ((left & (HELD | WRITERS)) == HELD)
        wake_sleepers(lock);
}

/* Gives the state once it has none of the bits `unwanted`. */
static bool wait_until_clear(write_lock *lock, uint64_t unwanted, uint64_t *seen)
{
    for (;;) {
        uint32_t releases = releases_of(lock);
        if (!((*seen = state_of(lock)) & unwanted))
            return true;
        sleep_after(lock, releases);
        if (PyErr_CheckSignals() != 0)
            return false;
    }
}

/* A new holder lets blocked writers go first, or a thread that saved again and again would starve
 * them. */
bool block_writes(write_lock *lock)
{
    uint64_t seen;
    if (refuses_own_holder(lock, state_of(lock)))
        return false;
    do {
        if (!wait_until_clear(lock, HELD | BLOCKED_WRITERS, &seen))
            return false;
    } while (!swap_state(lock, seen, seen | HELD));
    __atomic_store_n(&lock->holder, PyThread_get_thread_ident(), __ATOMIC_SEQ_CST);
    if (wait_until_clear(lock, WRITERS, &seen))
        return true;
    allow_writes(lock);
    return false;
}

void allow_writes(write_lock *lock)
{
    __atomic_store_n(&lock->holder, 0, __ATOMIC_SEQ_CST);
    __atomic_fetch_and(&lock->state, ~HELD, __ATOMIC_SEQ_CST);
    wake_sleepers(lock);
}
