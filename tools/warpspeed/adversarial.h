/* The paper's race: in every bucket, two threads insert one key while a third erases another. */
#ifndef WS_TOOLS_ADVERSARIAL_H
#define WS_TOOLS_ADVERSARIAL_H

#include <warpspeed/warpspeed.h>

enum { RACERS = 3 };

typedef struct race {
    ws_table *table;
    uint64_t buckets, bystanders;
    uint64_t *in_the_way, *contested; /* a key of each bucket */
    int8_t *results[RACERS];
} race;

/* Fills an empty table most of the way, so that many erased keys are all that stood between the
 * contested key and its primary bucket. */
race race_prepare(ws_table *table, uint64_t seed);

/* One racer's part in one bucket. */
void race_step(race *r, unsigned racer, uint64_t bucket);

/* On three threads, or in one kernel. */
void race_run(race *r);

/* Counts second copies, and any other wrong outcome, and frees the race. */
uint64_t race_finish(race *r);

#endif
