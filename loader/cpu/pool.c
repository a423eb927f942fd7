#include "loader/cpu/pool.h"

#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <warpspeed/warpspeed.h>

/* Waking a thread costs as much as some thousands of operations, so wait awake for about as long.
 */
enum { SPINS_BEFORE_SLEEP = 20000 };

typedef struct job {
    struct job *next;
    void (*work)(void *context);
    void *context;
    unsigned places;
    unsigned running; /* written under the mutex, and also polled without it */
} job;

static struct {
    pthread_mutex_t mutex;
    pthread_cond_t posted, finished;
    job *
        open_jobs; /* those with places left; written under the mutex, and also polled without it */
    pthread_t workers[WS_MAX_THREADS];
    unsigned worker_count;
    bool stopping;
} pool = {.mutex = PTHREAD_MUTEX_INITIALIZER,
          .posted = PTHREAD_COND_INITIALIZER,
          .finished = PTHREAD_COND_INITIALIZER};

static void close_job(job *closing)
{
    for (job **place = &pool.open_jobs; *place; place = &(*place)->next) {
        if (*place == closing) {
            __atomic_store_n(place, closing->next, __ATOMIC_RELAXED);
            return;
        }
    }
}

static void *serve(void *unused)
{
    pthread_mutex_lock(&pool.mutex);
    while (!pool.stopping) {
        job *taken = pool.open_jobs;
        if (!taken) {
            pthread_cond_wait(&pool.posted, &pool.mutex);
            continue;
        }
        if (--taken->places == 0)
            close_job(taken);
        __atomic_fetch_add(&taken->running, 1, __ATOMIC_RELAXED);
        pthread_mutex_unlock(&pool.mutex);
        taken->work(taken->context);
        pthread_mutex_lock(&pool.mutex);
        if (__atomic_sub_fetch(&taken->running, 1, __ATOMIC_RELAXED) == 0)
            pthread_cond_broadcast(&pool.finished);
        pthread_mutex_unlock(&pool.mutex);
        for (int spin = 0;
             spin < SPINS_BEFORE_SLEEP && !__atomic_load_n(&pool.open_jobs, __ATOMIC_RELAXED);)
            spin++;
        pthread_mutex_lock(&pool.mutex);
    }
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
}

void pool_run(void (*work)(void *context), void *context, unsigned helpers)
{
    if (helpers == 0) {
        work(context);
        return;
    }
    job ours = {.work = work, .context = context, .places = helpers};
    pthread_mutex_lock(&pool.mutex);
    if (pool.worker_count < helpers && !pool.stopping)
        start_workers(helpers);
    ours.next = pool.open_jobs;
    __atomic_store_n(&pool.open_jobs, &ours, __ATOMIC_RELAXED);
    pthread_mutex_unlock(&pool.mutex);
    for (unsigned i = 0; i < helpers; i++)
        pthread_cond_signal(&pool.posted);

    work(context);

    for (int spin = 0;
         spin < 8 * SPINS_BEFORE_SLEEP && __atomic_load_n(&ours.running, __ATOMIC_RELAXED);)
        spin++;
    pthread_mutex_lock(&pool.mutex);
    close_job(&ours);
    while (ours.running > 0)
        pthread_cond_wait(&pool.finished, &pool.mutex);
    pthread_mutex_unlock(&pool.mutex);
}

/* A forked child has none of the workers, and starts its own. */
static void forget_workers(void)
{
    pthread_mutex_init(&pool.mutex, NULL);
    pthread_cond_init(&pool.posted, NULL);
    pthread_cond_init(&pool.finished, NULL);
    pool.open_jobs = NULL;
    pool.worker_count = 0;
}

__attribute__((constructor)) static void watch_forks(void)
{
    pthread_atfork(NULL, NULL, forget_workers);
}

__attribute__((destructor)) static void stop_workers(void)
{
    pthread_mutex_lock(&pool.mutex);
    pool.stopping = true;
    pthread_cond_broadcast(&pool.posted);
    pthread_mutex_unlock(&pool.mutex);
    for (unsigned i = 0; i < pool.worker_count; i++)
        pthread_join(pool.workers[i], NULL);
}
