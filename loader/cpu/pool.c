/* A caller puts its work on offer, and idle workers take places in it. A worker needs no lock to
 * take one, and the caller wakes only two sleepers, who each wake two more.
 *
 * Nothing stops the workers at exit, when one may be waiting for a lock that the exiting thread
 * holds. So the library is never unloaded, and a worker ends by itself once it has been idle.
 *
 * Every atomic here is sequentially consistent. Of a thread that announces itself and then looks,
 * and one that changes what it looks at and then checks for it, one therefore sees the other. */
#include "loader/cpu/pool.h"

#include <pthread.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

#include "loader/cpu/futex.h"
#include "loader/system/forks.h"

/* Waking a thread costs as much as some thousands of operations, so wait awake for about as long.
 */
enum { SPINS_BEFORE_SLEEP = 20000, IDLE_SECONDS = 1, WOKEN_BY_EACH = 2 };

enum { MOST_OFFERS = 64, CALLER_SLEEPS = 1 << 30, APART = 128 };

/* Offers are never freed, so a slow worker may look at one that has been withdrawn or used again.
 */
typedef struct offer {
    _Alignas(APART) shared_work *work;
    int32_t places;    /* left, if it is positive */
    uint32_t visitors; /* workers that have a place or are asking for one, and CALLER_SLEEPS */
} offer;

static struct {
    offer offers[MOST_OFFERS];
    _Alignas(APART) uint64_t offers_in_use; /* a bit for each */
    _Alignas(APART) uint32_t sleepers;
    uint32_t wakings;
    _Alignas(APART) pthread_mutex_t mutex; /* for the rest */
    pthread_t workers[WS_MAX_THREADS];
    unsigned worker_count;
    cpu_set_t cpus; /* of every worker */
} pool;

static offer *offer_with_a_place(void)
{
    for (uint64_t left = __atomic_load_n(&pool.offers_in_use, __ATOMIC_SEQ_CST); left;
         left &= left - 1) {
        offer *o = &pool.offers[__builtin_ctzll(left)];
        if (__atomic_load_n(&o->places, __ATOMIC_SEQ_CST) > 0)
            return o;
    }
    return NULL;
}

static void wake_sleepers(unsigned most)
{
    if (__atomic_load_n(&pool.sleepers, __ATOMIC_SEQ_CST) == 0)
        return;
    __atomic_fetch_add(&pool.wakings, 1, __ATOMIC_SEQ_CST);
    futex_wake(&pool.wakings, most < WOKEN_BY_EACH ? most : WOKEN_BY_EACH);
}

static void visit(offer *o)
{
    __atomic_fetch_add(&o->visitors, 1, __ATOMIC_SEQ_CST);
    if (__atomic_fetch_sub(&o->places, 1, __ATOMIC_SEQ_CST) > 0) {
        if (offer_with_a_place())
            wake_sleepers(WOKEN_BY_EACH);
        o->work->run(o->work->context);
        __atomic_store_n(&o->places, 0, __ATOMIC_SEQ_CST); /* since its supply is empty */
    }
    if (__atomic_sub_fetch(&o->visitors, 1, __ATOMIC_SEQ_CST) == CALLER_SLEEPS)
        futex_wake(&o->visitors, 1);
}

/* False if nobody woke it in time. */
static bool sleep_until_wanted(void)
{
    uint32_t seen = __atomic_load_n(&pool.wakings, __ATOMIC_SEQ_CST);
    __atomic_fetch_add(&pool.sleepers, 1, __ATOMIC_SEQ_CST);
    bool is_wanted = offer_with_a_place() || futex_wait(&pool.wakings, seen, IDLE_SECONDS);
    __atomic_fetch_sub(&pool.sleepers, 1, __ATOMIC_SEQ_CST);
    return is_wanted;
}

/* A caller counts the workers after it has made its offer, so this one is either kept or replaced.
 */
static bool try_to_retire(void)
{
    pthread_mutex_lock(&pool.mutex);
    bool retires = !offer_with_a_place();
    if (retires) {
        unsigned own = 0;
        while (!pthread_equal(pool.workers[own], pthread_self()))
            own++;
        pool.workers[own] = pool.workers[--pool.worker_count];
        pthread_detach(pthread_self());
    }
    pthread_mutex_unlock(&pool.mutex);
    return retires;
}

static void *serve(void *unused)
{
    do {
        for (int spins = 0; spins < SPINS_BEFORE_SLEEP;) {
            offer *o = offer_with_a_place();
            if (o)
                visit(o);
            spins = o ? 0 : spins + 1;
        }
    } while (sleep_until_wanted() || !try_to_retire());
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

cpu_set_t cpus_for_helpers(void)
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

/* NULL if all are in use. So many callers leave no core idle. */
static offer *take_offer(void)
{
    uint64_t in_use = __atomic_load_n(&pool.offers_in_use, __ATOMIC_SEQ_CST);
    while (in_use != UINT64_MAX)
        if (__atomic_compare_exchange_n(&pool.offers_in_use, &in_use, in_use | (in_use + 1), true,
                                        __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST))
            return &pool.offers[__builtin_ctzll(~in_use)];
    return NULL;
}

void pool_post(shared_work *work, unsigned helpers)
{
    offer *o = work->offer = take_offer();
    if (!o)
        return;
    o->work = work;
    __atomic_store_n(&o->places, (int32_t)helpers, __ATOMIC_SEQ_CST);
    cpu_set_t cpus = cpus_for_helpers();
    pthread_mutex_lock(&pool.mutex);
    if (pool.worker_count < helpers)
        start_workers(helpers);
    move_workers_to(&cpus);
    pthread_mutex_unlock(&pool.mutex);
    wake_sleepers(helpers);
}

void pool_await(shared_work *work)
{
    offer *o = work->offer;
    if (!o)
        return;
    __atomic_store_n(&o->places, 0, __ATOMIC_SEQ_CST);
    uint32_t seen = 1;
    for (int spin = 0; spin < 8 * SPINS_BEFORE_SLEEP && seen > 0; spin++)
        seen = __atomic_load_n(&o->visitors, __ATOMIC_SEQ_CST);
    if (seen > 0) {
        while ((seen = __atomic_or_fetch(&o->visitors, CALLER_SLEEPS, __ATOMIC_SEQ_CST)) !=
               CALLER_SLEEPS)
            futex_wait(&o->visitors, seen, IDLE_SECONDS);
        __atomic_fetch_sub(&o->visitors, CALLER_SLEEPS, __ATOMIC_SEQ_CST);
    }
    __atomic_fetch_sub(&pool.offers_in_use, UINT64_C(1) << (o - pool.offers), __ATOMIC_SEQ_CST);
}

/* A child has none of the workers, and starts its own. */
static void in_child(bool had_other_threads)
{
    (void)had_other_threads;
    memset(&pool, 0, sizeof pool);
    pthread_mutex_init(&pool.mutex, NULL);
}

__attribute__((constructor)) static void create_pool(void)
{
    static fork_watcher watcher = {.in_child = in_child};
    pthread_mutex_init(&pool.mutex, NULL);
    watch_forks(&watcher);
}
