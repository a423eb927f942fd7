#include "loader/system/forks.h"

#include <stdbool.h>
#include <time.h>

/* The forking thread may hold a lock of the C library that a dlopen() is waiting for. */
enum { LONGEST_WAIT_SECONDS = 10 };

static const pthread_rwlock_t fair_lock = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
static pthread_rwlock_t forking = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
static _Thread_local unsigned depth;
static _Thread_local bool has_stopped_others;

int hold_off_forks(void)
{
    int cancellation = hold_off_cancellation();
    if (depth++ == 0)
        pthread_rwlock_rdlock(&forking);
    return cancellation;
}

void allow_forks(const int *cancellation)
{
    if (--depth == 0)
        pthread_rwlock_unlock(&forking);
    restore_cancellation(cancellation);
}

/* A fork from inside, such as the CUDA driver's of its helper, cannot wait for itself. The count
 * lets the application's own handlers call the library meanwhile. */
static void before_fork(void)
{
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += LONGEST_WAIT_SECONDS;
    has_stopped_others = depth++ == 0 && pthread_rwlock_timedwrlock(&forking, &deadline) == 0;
}

static void in_parent(void)
{
    depth--;
    if (has_stopped_others)
        pthread_rwlock_unlock(&forking);
}

static void in_child(void)
{
    forking = fair_lock;
    if (--depth > 0)
        pthread_rwlock_rdlock(&forking);
}

__attribute__((constructor)) static void watch_forks(void)
{
    pthread_atfork(before_fork, in_parent, in_child);
}
