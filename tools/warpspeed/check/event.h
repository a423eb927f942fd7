/* One recorded operation. A kernel fills these in too. */
#ifndef WS_CHECK_EVENT_H
#define WS_CHECK_EVENT_H

#include <warpspeed/warpspeed.h>

typedef struct event {
    uint64_t key;
    uint64_t value;        /* given to an upsert, or answered by a query */
    uint64_t earlier;      /* what an upsert that fetches got */
    uint64_t began, ended; /* by a counter that all threads share */
    uint32_t key_index;
    ws_op op;
    ws_merge merge;
    ws_status status;
    bool fetches;
} event;

enum {
    HISTORY_WRITERS = 3,
    HISTORY_THREADS = 16,
    EVENTS_A_THREAD = 16,
    HISTORY_EVENTS = HISTORY_THREADS * EVENTS_A_THREAD
};

#endif
