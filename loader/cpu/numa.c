#include "loader/cpu/numa.h"

#include <linux/mempolicy.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "loader/cpu/pool.h"
#include "loader/cpu/topology.h"

/* Containers often forbid these calls, which only leaves the pages where they would have been. */
void interleave_pages(void *memory, size_t bytes)
{
    const unsigned long mask_bits = 8 * sizeof(uint64_t) + 1; /* the kernel reads one fewer */
    cpu_set_t cpus = cpus_for_helpers();
    uint64_t nodes = nodes_with(&cpus);
    int policy = MPOL_DEFAULT;
    if (nodes && syscall(SYS_get_mempolicy, &policy, NULL, 0UL, NULL, 0UL) == 0 &&
        policy == MPOL_DEFAULT)
        syscall(SYS_mbind, memory, bytes, (long)MPOL_INTERLEAVE, &nodes, mask_bits, 0UL);
}
