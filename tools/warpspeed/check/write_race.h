/* Rounds in which every thread upserts every key of an empty table, all with one merge. How the
 * threads of a round are run is the caller's choice. */
#ifndef WS_CHECK_WRITE_RACE_H
#define WS_CHECK_WRITE_RACE_H

#include "tools/warpspeed/check/event.h"
#include "tools/warpspeed/check/support.h"

/* So many rounds take each merge once, and once more with fetching upserts. */
enum { WRITE_RACE_CYCLE = 2 * (WS_MERGE_MAX_F64 + 1) };

typedef struct write_race {
    ws_table *table;
    random_source random;
    key_set keys;
    unsigned threads;
    uint64_t round;
    event *events;     /* a thread's are together */
    char verdict[512]; /* why the last round failed */
} write_race;

write_race *write_race_open(const subject *s, uint32_t flags, unsigned threads, size_t keys);
void write_race_close(write_race *r);

void write_race_plan_round(write_race *r);
/* Runs one thread's events, by single calls or as a batch. The context is the race. */
void write_race_run(void *context, unsigned thread);
/* Runs those of all the threads as one batch. */
void write_race_run_together(write_race *r);
bool write_race_judge_round(write_race *r);

#endif
