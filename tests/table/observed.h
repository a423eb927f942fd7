/* Tables of the instrumented plugins, whose accesses can be counted or stalled. */
#ifndef WS_TESTS_OBSERVED_H
#define WS_TESTS_OBSERVED_H

#include "support/support.h"
#include "tools/warpspeed/bench/line_counter.h"

static inline const char *observed_plugin(const char *design)
{
    return text("%s/lib/warpspeed/observed/ws_%s.so", BUILD_DIR, design);
}

static inline ws_table *open_observed(const char *design, uint64_t capacity)
{
    return open_subject(&(subject){observed_plugin(design), true, WS_BACKEND_CPU, 1}, capacity, 0);
}

static inline uint64_t lines_of_misses(ws_table *table, key_set absent)
{
    probe_counts counts = {0};
    for (size_t i = 0; i < absent.count; i++)
        EXPECT_EQ(run_counted(table, WS_OP_QUERY, absent.keys[i], &absent.answers[i], &counts),
                  WS_NOT_FOUND);
    return counts.lines;
}

#endif
