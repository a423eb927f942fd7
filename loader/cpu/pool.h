/* The process's worker threads, started when first wanted. */
#ifndef WS_LOADER_CPU_POOL_H
#define WS_LOADER_CPU_POOL_H

#include <sched.h>

#include "loader/backend.h"

/* The main thread's and the caller's, since either may be pinned. None if they are unknown. */
cpu_set_t cpus_for_helpers(void);

/* Offers the work to up to `helpers` idle workers. The caller is UNCANCELLABLE until it has called
 * pool_await(). */
void pool_post(shared_work *work, unsigned helpers);

/* Withdraws the offer, if there was one, and waits for the workers that took it up. */
void pool_await(shared_work *work);

#endif
