/* Nothing stops the workers at exit, when one may be waiting for a lock that the exiting thread
 * holds. So the library is never unloaded, and a worker ends by itself once it has been idle. */
#include "loader/cpu/pool.h"

#include <errno.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdbool.h>
#include <time.h>
#include <unistd.h>

#include "loader/system/forks.h"

/* Waking a thread costs as much as some thousands of operations, so wait awake for about as long.
 */
enum { SPINS_BEFORE_SLEEP = 20000, IDLE_SECONDS = 1 };

static struct {
    pthread_mutex_t mutex;
    pthread_cond_t posted, finished;
    shared_work
        *open_jobs; /* with places left; written under the mutex, and also polled without it */
    pthread_t workers[WS_MAX_THREADS];
    unsigned worker_count;
    cpu_set_t cpus; /* of every worker */
} pool;

static void close_job(shared_work *closing)
{
    for (shared_work **place = &pool.open_jobs; *place; place = &(*place)->next) {
        if (*place == closing) {
            __atomic_store_n(place, closing->next, __ATOMIC_RELAXED);
            return;
        }
    }
}

/* NULL if none came in time. */
static shared_work *await_job(void)
{
    struct timespec deadline;
    clock_gettime(CLOCK_MONOTONIC, &deadline);
    deadline.tv_sec += IDLE_SECONDS;
    while (!pool.open_jobs &&
           pthread_cond_timedwait(&pool.posted, &pool.mutex, &deadline) != ETIMEDOUT)
        continue;
    return pool.open_jobs;
}

static void retire(void)
{
    unsigned own = 0;
    while (!pthread_equal(pool.workers[own], pthread_self()))
        own++;
    pool.workers[own] = pool.workers[--pool.worker_count];
    pthread_detach(pthread_self());
}

static void *serve(void *unused)
{
    pthread_mutex_lock(&pool.mutex);
    for (shared_work *taken; (taken = await_job());) {
        if (--taken->places == 0)
            close_job(taken);
        __atomic_fetch_add(&taken->running, 1, __ATOMIC_RELAXED);
        pthread_mutex_unlock(&pool.mutex);
        taken->run(taken->context);
        pthread_mutex_lock(&pool.mutex);
        if (__atomic_sub_fetch(&taken->running, 1, __ATOMIC_RELAXED) == 0)
            pthread_cond_broadcast(&pool.finished);
        pthread_mutex_unlock(&pool.mutex);
        for (int spin = 0;
             spin < SPINS_BEFORE_SLEEP && !__atomic_load_n(&pool.open_jobs, __ATOMIC_RELAXED);)
            spin++;
        pthread_mutex_lock(&pool.mutex);
    }
    retire();
    pthread_mutex_unlock(&pool.mutex);
    return unused;
}

/* Failing to start one only means less help. They block signals, which are the application's. */
static void start_workers(unsigned wanted)
{
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    while (pool.worker_count < wanted &&
           pthread_create(&pool.workers[pool.worker_count], NULL, serve, NULL) == 0)
        pool.worker_count++;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    CPU_ZERO(&pool.cpus); /* the new ones have the caller's */
}

/* The main thread's and the caller's, since either may be pinned. None if they are unknown. */
static cpu_set_t cpus_for_helpers(void)
{
    cpu_set_t callers, mains;
    if (sched_getaffinity(0, sizeof callers, &callers) != 0)
        CPU_ZERO(&callers);
    if (sched_getaffinity(getpid(), sizeof mains, &mains) == 0)
        CPU_OR(&callers, &callers, &mains);
    return callers;
}

static void move_workers_to(const cpu_set_t *cpus)
{
    if (CPU_EQUAL(cpus, &pool.cpus))
        return;
    pool.cpus = *cpus;
    for (unsigned i = 0; i < pool.worker_count; i++)
        pthread_setaffinity_np(pool.workers[i], sizeof *cpus, cpus);
}

void pool_post(shared_work *work, unsigned helpers)
{
    cpu_set_t cpus = cpus_for_helpers();
    work->places = helpers;
    work->is_posted = true;
    pthread_mutex_lock(&pool.mutex);
    if (pool.worker_count < helpers)
        start_workers(helpers);
    move_workers_to(&cpus);
    work->next = pool.open_jobs;
    __atomic_store_n(&pool.open_jobs, work, __ATOMIC_RELAXED);
    pthread_mutex_unlock(&pool.mutex);
    for (unsigned i = 0; i < helpers; i++)
        pthread_cond_signal(&pool.posted);
}

/* `running` is written under the mutex, and also polled here without it. */
void pool_await(shared_work *work)
{
    if (!work->is_posted)
        return;
    for (int spin = 0;
         spin < 8 * SPINS_BEFORE_SLEEP && __atomic_load_n(&work->running, __ATOMIC_RELAXED);)
        spin++;
    pthread_mutex_lock(&pool.mutex);
    close_job(work);
    while (work->running > 0)
        pthread_cond_wait(&pool.finished, &pool.mutex);
    pthread_mutex_unlock(&pool.mutex);
}

static void start_empty(void)
{
    pthread_condattr_t steady;
    pthread_condattr_init(&steady);
    pthread_condattr_setclock(&steady, CLOCK_MONOTONIC);
    pthread_mutex_init(&pool.mutex, NULL);
    pthread_cond_init(&pool.posted, &steady);
    pthread_cond_init(&pool.finished, NULL);
    pool.open_jobs = NULL;
    pool.worker_count = 0;
}

/* A child has none of the workers, and starts its own. */
static void in_child(bool had_other_threads)
{
    (void)had_other_threads;
    start_empty();
}

__attribute__((constructor)) static void create_pool(void)
{
    static fork_watcher watcher = {.in_child = in_child};
    start_empty();
    watch_forks(&watcher);
}
