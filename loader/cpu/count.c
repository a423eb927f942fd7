/* ws_cpu_count() */
#include <sched.h>
#include <unistd.h>
#include <warpspeed/warpspeed.h>

uint32_t ws_cpu_count(void)
{
    cpu_set_t allowed;
    long count = sched_getaffinity(0, sizeof allowed, &allowed) == 0
                     ? CPU_COUNT(&allowed)
                     : sysconf(_SC_NPROCESSORS_ONLN);
    return count < 1 ? 1 : count > WS_MAX_THREADS ? WS_MAX_THREADS : (uint32_t)count;
}
