/* Running steps on a table's back end, and the memory that they work in. */
#ifndef WS_LOADER_STEPS_WORKSPACE_H
#define WS_LOADER_STEPS_WORKSPACE_H

#include "loader/error.h"
#include "loader/steps/steps.h"
#include "loader/system/unwinding.h"
#include "loader/table/internal.h"

/* The sizes that suit one back end. */
typedef struct step_tuning {
    uint64_t span_items;    /* in a usual span */
    uint64_t rows_a_thread; /* of a chunk */
    uint32_t digit_bits;    /* the most that one pass of a radix sort takes */
    uint32_t items_a_digit; /* a span of that sort has this many items for each of its counters */
    /* Whether steps that write to common words go as one span, on one thread and with no atomics.
     * The other threads are then free to run a batch. */
    bool serialises_conflicts;
} step_tuning;

/* The first failure stays in `status`, and every later call does nothing. So a caller can run
 * several steps, and check once. */
typedef struct workspace {
    ws_table *table;
    const table_backend *backend;
    attachment *attached;
    const step_tuning *tuning;
    ws_status status;
} workspace;

workspace workspace_of(ws_table *table);

static inline uint64_t smaller_of(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static inline uint64_t divide_up(uint64_t dividend, uint64_t divisor)
{
    return (dividend + divisor - 1) / divisor;
}

/* How many rows go through a query and its steps together. */
uint64_t chunk_rows(const workspace *w);

/* How many usual spans there are in `count` items. */
static inline uint64_t spans_in(const workspace *w, uint64_t count)
{
    return divide_up(count, w->tuning->span_items);
}

/* The `span_items` for a step of `count` items whose spans would write to the same words. */
static inline uint64_t conflicting_span(const workspace *w, uint64_t count)
{
    return w->tuning->serialises_conflicts ? count : 0;
}

/* Leave the step's `span_items` 0 for the usual. It first asks whether to stop: see
 * ws_set_interrupt(). */
void run_step(workspace *w, step s);

/* The same with no asking, for a point at which the user's function must not run. */
void run_step_unasked(workspace *w, step s);

/* A step that one thread must do, and that waits to be run beside a query. */
typedef struct deferred_step {
    step work;
    bool is_pending;
} deferred_step;

/* Runs it now, if it is still pending. */
void run_deferred_step(workspace *w, deferred_step *deferred);

/* Zeroed memory, where the table is. */
void *take_memory(workspace *w, uint64_t bytes);
void give_memory(workspace *w, void *memory);

void copy_bytes(workspace *w, void *to, const void *from, uint64_t bytes);
uint64_t read_word(workspace *w, const uint64_t *word);

/* Queries the table. `deferred` is NULL, or earlier work that does not touch these arrays; on the
 * CPU the other threads query while one does it. */
void query_rows(workspace *w, uint64_t count, const uint64_t *keys, uint64_t *numbers,
                int8_t *results, deferred_step *deferred);

/* Whether steps can use this memory where it is. */
bool is_within_reach(workspace *w, const void *pointer);
ws_status require_within_reach(workspace *w, const char *call, const char *name,
                               const void *pointer);

/* Replaces each count by the sum of those before it, and puts their total after the last. The array
 * must have words_to_sum(count) words. */
void sum_in_place(workspace *w, uint64_t *counts, uint64_t count);
uint64_t words_to_sum(uint64_t count);

/* Waits for the steps, and returns the workspace's status. */
ws_status finish_work(workspace *w);

ws_status check_rows(const char *call, size_t n, const uint64_t *keys);

#endif
