/* The two protocols share the drivers that sort, merge and export, and each has its own paths below
 * those. Either set defines ws_run_queries, ws_run_writes, ws_run_new_keys, ws_begin_write, and the
 * ws_host_* entry points for single keys, callbacks and rebuilds. */
#ifndef WS_CORE_CPU_PATHS_H
#define WS_CORE_CPU_PATHS_H

#include "core/cpu/results.h"

#if WS_FLAT
#include "core/cpu/flat_calls.h"
#include "core/cpu/flat_queries.h"
#include "core/cpu/flat_writes.h"
#else
#include "core/cpu/absent_batch.h"
#include "core/cpu/callbacks.h"
#include "core/cpu/query_batch.h"
#include "core/cpu/single_write.h"
#include "core/cpu/write_batch.h"
#endif

#endif
