/* The machine's cores and NUMA nodes, which are read once, as the library loads. */
#ifndef WS_LOADER_CPU_TOPOLOGY_H
#define WS_LOADER_CPU_TOPOLOGY_H

#include <sched.h>
#include <stdint.h>

/* A counter has a stripe for each core. This is their number less 1, and all ones. */
extern uint32_t stripe_mask __attribute__((visibility("hidden")));

static inline uint32_t stripe_count(void)
{
    return stripe_mask + 1;
}

/* A bit for each of the first 64 nodes that has any of these CPUs, or 0 if there is only one. */
uint64_t nodes_with(const cpu_set_t *cpus);

/* `root` is "", or a folder that stands in for /. No table may be open. */
void read_topology(const char *root);

#endif
