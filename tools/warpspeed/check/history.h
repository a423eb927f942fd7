/* Rounds of concurrent operations on a tiny crowded table, each checked for linearizability. How
 * the threads of a round are run is the caller's choice. */
#ifndef WS_CHECK_HISTORY_H
#define WS_CHECK_HISTORY_H

#include "tools/warpspeed/check/event.h"
#include "tools/warpspeed/check/model.h"
#include "tools/warpspeed/check/support.h"

typedef struct history {
    ws_table *table;
    random_source random;
    key_set keys;
    key_state *states; /* between rounds */
    uint64_t round, clock;
    bool grows, erases;
    event events[HISTORY_EVENTS]; /* a thread's are together */
    char verdict[2048];           /* why the last round failed */
} history;

history *history_open(const subject *s, uint32_t flags);
/* It starts at capacity 1, and each round starts with no room to spare. */
history *history_open_growing(const subject *s);
void history_close(history *h);

void history_plan_round(history *h);
/* Each runs one thread's events: by point calls, a few to a batch, or in those ways and by
 * callbacks in turn, beside rehashes. The context is the history. */
typedef void history_runner(void *context, unsigned thread);
history_runner history_run_calls, history_run_batches, history_run_every_way;
bool history_judge_round(history *h);

/* Whether some order of these events of one key, true to their times, leads from one state to the
 * other. At most 64 events. */
bool is_linearizable(const event *events, size_t count, key_state before, key_state after);

#endif
