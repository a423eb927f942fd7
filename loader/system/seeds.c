#include "loader/system/seeds.h"

#include <sys/random.h>
#include <time.h>

#include "loader/system/cancellation.h"

uint64_t random_seed(void)
{
    UNCANCELLABLE;
    uint64_t seed;
    if (getrandom(&seed, sizeof seed, GRND_NONBLOCK) == sizeof seed)
        return seed | 1;
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return ((uint64_t)now.tv_sec << 32 ^ (uint64_t)now.tv_nsec ^ (uintptr_t)&now) | 1;
}

uint64_t process_seed(void)
{
    static uint64_t kept;
    uint64_t seed = __atomic_load_n(&kept, __ATOMIC_RELAXED);
    if (seed == 0)
        __atomic_store_n(&kept, seed = random_seed(), __ATOMIC_RELAXED);
    return seed;
}
