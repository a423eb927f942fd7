#include "loader/system/forks.h"

#include <sys/stat.h>
#include <time.h>

#include "loader/thread_state.h"

/* The forking thread may hold a lock of the C library that a dlopen() is waiting for. */
enum { LONGEST_WAIT_SECONDS = 10 };

static const pthread_rwlock_t fair_lock = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
static pthread_rwlock_t forking = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
static fork_watcher *watchers;

int hold_off_forks(void)
{
    int cancellation = hold_off_cancellation();
    if (own_thread_state()->forks.depth++ == 0)
        pthread_rwlock_rdlock(&forking);
    return cancellation;
}

void allow_forks(const int *cancellation)
{
    if (--own_thread_state()->forks.depth == 0)
        pthread_rwlock_unlock(&forking);
    restore_cancellation(cancellation);
}

void watch_forks(fork_watcher *watcher)
{
    watcher->next = watchers;
    watchers = watcher;
}

static bool may_have_other_threads(void)
{
    enum { LINKS_WITH_ONE_THREAD = 3 };
    struct stat threads;
    return stat("/proc/self/task", &threads) != 0 || threads.st_nlink != LINKS_WITH_ONE_THREAD;
}

/* A fork from inside, such as the CUDA driver's of its helper, cannot wait for itself. The count
 * lets the application's own handlers call the library meanwhile. */
static void before_fork(void)
{
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += LONGEST_WAIT_SECONDS;
    thread_state *own = own_thread_state();
    own->forks.has_stopped_others =
        own->forks.depth++ == 0 && pthread_rwlock_timedwrlock(&forking, &deadline) == 0;
    own->forks.has_other_threads = may_have_other_threads();
}

static void in_parent(void)
{
    thread_state *own = own_thread_state();
    own->forks.depth--;
    if (own->forks.has_stopped_others)
        pthread_rwlock_unlock(&forking);
}

static void in_child(void)
{
    thread_state *own = own_thread_state();
    forking = fair_lock;
    if (--own->forks.depth > 0)
        pthread_rwlock_rdlock(&forking);
    for (const fork_watcher *watcher = watchers; watcher; watcher = watcher->next)
        watcher->in_child(own->forks.has_other_threads);
}

__attribute__((constructor)) static void install_fork_handler(void)
{
    pthread_atfork(before_fork, in_parent, in_child);
}
