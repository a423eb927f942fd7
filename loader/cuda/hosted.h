/* The caller's own code, run while a table's context is current, and timed by its events. */
#ifndef WS_LOADER_CUDA_HOSTED_H
#define WS_LOADER_CUDA_HOSTED_H

#include "loader/cuda/cuda_table.h"

ws_status cuda_run_as_current(attachment *at, ws_status (*work)(void *), void *context);
ws_status cuda_time(attachment *at, void *stream, ws_status (*work)(void *), void *context,
                    double *seconds);

#endif
