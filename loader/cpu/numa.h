/* Where a large block's pages go, on a machine with several NUMA nodes. */
#ifndef WS_LOADER_CPU_NUMA_H
#define WS_LOADER_CPU_NUMA_H

#include <stddef.h>

/* A page goes to the node of the thread that first touches it. A table that one thread fills would
 * so have one node's bandwidth for all its readers. This has the untouched pages dealt out to the
 * nodes where workers run, unless the caller has a memory policy of its own. */
void interleave_pages(void *memory, size_t bytes);

#endif
