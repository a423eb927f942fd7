/* Batches on the CPU that are long enough, in a table large enough, to go through its fast paths.
 * These need no Criterion, so that they run under emulators too. */
#ifndef WS_TESTS_LONG_BATCHES_H
#define WS_TESTS_LONG_BATCHES_H

#include "tools/warpspeed/check/support.h"

#define LONG_BATCH_BEHAVIOURS(X)                                                                   \
    X(long_queries_agree_with_what_is_there, NEEDS_NOTHING)                                        \
    X(long_writes_match_a_reference_map, NEEDS_NOTHING)                                            \
    X(threads_export_and_clear_as_one_does, NEEDS_NOTHING)                                         \
    X(long_batches_race_on_threads, NEEDS_GENERAL)

#define DECLARE(name, needs) void name(const subject *s);
LONG_BATCH_BEHAVIOURS(DECLARE)
#undef DECLARE

typedef void thread_runner(ws_table *table, random_source *random, unsigned threads,
                           void (*work)(void *context, unsigned thread), void *context);

/* Returns what went wrong, or NULL. */
const char *race_long_batches(const subject *s, thread_runner *run, unsigned rounds);

#endif
