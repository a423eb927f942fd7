/* Runs threads as coroutines, switching between them by seed at the accesses of an instrumented
 * table. The same seed gives the same interleaving. */
#ifndef WS_TESTS_INTERLEAVER_H
#define WS_TESTS_INTERLEAVER_H

#include "tools/warpspeed/check/support.h"

void run_interleaved(ws_table *table, random_source *random, unsigned threads,
                     void (*work)(void *context, unsigned thread), void *context);

#endif
