#include "python/module/write_lock.h"

#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

/* A signal ends a sleep at once, unless another thread gets it, or it comes just before. */
enum { LONGEST_SLEEP_NANOSECONDS = 50 * 1000 * 1000 };

static void forget_parents_threads(write_lock *lock)
{
    pid_t process = getpid();
    if (lock->process != process)
        *lock = (write_lock){.process = process};
}

static void wake_sleepers(write_lock *lock)
{
    __atomic_fetch_add(&lock->releases, 1, __ATOMIC_RELAXED);
    if (lock->sleepers > 0)
        syscall(SYS_futex, &lock->releases, FUTEX_WAKE_PRIVATE, INT_MAX);
}

/* Signal handlers run while this thread is not counted, since they may use the table, or fork. */
static bool sleep_until_release(write_lock *lock, bool is_writer)
{
    const struct timespec longest = {0, LONGEST_SLEEP_NANOSECONDS};
    uint32_t seen = lock->releases;
    lock->sleepers++;
    lock->blocked_writers += is_writer;
    WITHOUT_GIL(syscall(SYS_futex, &lock->releases, FUTEX_WAIT_PRIVATE, seen, &longest));
    lock->sleepers--;
    lock->blocked_writers -= is_writer;
    if (is_writer && !lock->is_held && lock->blocked_writers == 0)
        wake_sleepers(lock); /* any that let the writers go first */
    bool goes_on = PyErr_CheckSignals() == 0;
    forget_parents_threads(lock);
    return goes_on;
}

/* A new holder lets blocked writers go first, or a thread that saved again and again would starve
 * them. */
static bool wait_for_holder(write_lock *lock, bool is_writer)
{
    forget_parents_threads(lock);
    if (lock->is_held && lock->holder == PyThread_get_thread_ident()) {
        PyErr_SetString(PyExc_RuntimeError,
                        "a signal handler cannot write to, or save, a table that is being saved");
        return false;
    }
    while (lock->is_held || (!is_writer && lock->blocked_writers > 0))
        if (!sleep_until_release(lock, is_writer))
            return false;
    return true;
}

bool wait_to_write(write_lock *lock)
{
    return !lock->is_held || wait_for_holder(lock, true);
}

bool begin_write(write_lock *lock)
{
    if (!wait_for_holder(lock, true))
        return false;
    lock->writers++;
    return true;
}

void end_write(write_lock *lock)
{
    if (--lock->writers == 0 && lock->is_held)
        wake_sleepers(lock);
}

bool block_writes(write_lock *lock)
{
    if (!wait_for_holder(lock, false))
        return false;
    lock->is_held = true;
    lock->holder = PyThread_get_thread_ident();
    while (lock->writers > 0) {
        if (!sleep_until_release(lock, false)) {
            allow_writes(lock);
            return false;
        }
    }
    return true;
}

void allow_writes(write_lock *lock)
{
    lock->is_held = false;
    wake_sleepers(lock);
}
