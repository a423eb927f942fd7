/* Sharing the library's own loops among the pool's threads. */
#ifndef WS_LOADER_CPU_SHARING_H
#define WS_LOADER_CPU_SHARING_H

#include "loader/backend.h"

/* The back end's calls of these names. */
void cpu_call_helpers(attachment *at, shared_work *work, uint64_t keys);
ws_status cpu_run_spans(attachment *at, const span_work *work);

#endif
