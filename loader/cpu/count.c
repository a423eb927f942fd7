/* ws_cpu_count() and ws_limit_threads() */
#include <sched.h>
#include <unistd.h>
#include <warpspeed/warpspeed.h>

#include "loader/cpu/quota.h"
#include "loader/system/cancellation.h"
#include "loader/system/clock.h"
#include "loader/thread_state.h"

/* Reading it takes longer than opening a table, and it seldom changes. */
static uint64_t recent_quota(void)
{
    static uint64_t quota;
    static time_t read_at;
    time_t now = current_second();
    if (__atomic_load_n(&read_at, __ATOMIC_ACQUIRE) != now) { /* pairs with the store below */
        UNCANCELLABLE;
        __atomic_store_n(&quota, cgroup_cpu_quota(""), __ATOMIC_RELAXED);
        __atomic_store_n(&read_at, now, __ATOMIC_RELEASE);
    }
    return __atomic_load_n(&quota, __ATOMIC_RELAXED);
}

uint32_t ws_cpu_count(void)
{
    cpu_set_t allowed;
    long cpus = sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? CPU_COUNT(&allowed)
                                                                    : sysconf(_SC_NPROCESSORS_ONLN);
    uint64_t count = cpus < 1 ? 1 : (uint64_t)cpus, quota = recent_quota();
    count = quota < count ? quota : count;
    return count > WS_MAX_THREADS ? WS_MAX_THREADS : (uint32_t)count;
}

uint32_t ws_limit_threads(uint32_t most)
{
    thread_state *own = own_thread_state();
    uint32_t before = own->most_threads;
    own->most_threads = most;
    return before;
}
