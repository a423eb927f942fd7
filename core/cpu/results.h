/* Every path of a batch gives each key its result, and returns the lowest error among them. */
#ifndef WS_CORE_CPU_RESULTS_H
#define WS_CORE_CPU_RESULTS_H

#include "core/operations.h"

WS_FN ws_status ws_worse(ws_status a, ws_status b)
{
    return a < b ? a : b;
}

WS_FN void ws_report(const ws_batch *batch, size_t index, ws_status status)
{
    if (batch->results)
        batch->results[index] = (int8_t)status;
}

static ws_status ws_refuse_all(const ws_batch *batch, ws_status status)
{
    for (size_t i = 0; i < batch->count; i++)
        ws_report(batch, i, status);
    return batch->count > 0 ? status : WS_OK;
}

#endif
