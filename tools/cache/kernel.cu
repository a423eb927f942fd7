#include "tools/cache/request.h"

/* Hits and misses diverge, so each request is one thread's. */
extern "C" __global__ void serve_requests(ws_view table, cache_state state, cache_requests requests,
                                          uint64_t threads)
{
    if (ws_thread_index() >= threads)
        return;
    for (uint64_t i = ws_thread_index(); i < requests.count; i += threads)
        cache_serve_one(&table, &state, &requests, i);
}
