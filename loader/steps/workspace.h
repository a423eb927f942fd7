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
    uint64_t rows_a_thread; /* of a chunk, at most */
    uint64_t fewest_rows;   /* that a chunk is cut down to when memory is short */
    uint64_t first_window;  /* the rows that a page of a join looks up at least */
    uint32_t places_a_miss; /* in numbering's scratch table */
    uint32_t digit_bits;    /* the most that one pass of a radix sort takes */
    uint32_t items_a_digit; /* a span of that sort has this many items for each of its counters */
    /* Whether spans keep to words of their own, where others would share them by atomics. */
    bool serialises_conflicts;
    bool is_remote; /* so that each number which the host learns costs a wait */
} step_tuning;

/* The first failure stays in `status`, and every later call does nothing. So a caller can run
 * several steps, and check once. */
typedef struct workspace {
    ws_table *table;
    const table_backend *backend;
    attachment *attached;
    const step_tuning *tuning;
    ws_status status;
    bool has_work_in_order; /* which nothing has waited for yet */
    bool never_asks;        /* whether to stop, because its owner asks where that is safe */
} workspace;

workspace workspace_of(ws_table *table);

/* How many of `rows` go through a query and its steps together, if each needs so much scratch
 * memory. On the CPU they should fit the caches, and on a GPU the memory that is free. */
uint64_t chunk_rows(const workspace *w, uint64_t rows, uint64_t bytes_a_row);

/* Of the first chunk for an empty table, in a call of `all_rows`. All its rows are missed and must
 * be ranked, which is wasted on those that repeat, so on the CPU it is short. A long call would not
 * notice that gain, and would size its table from one too small for threads to share the move. */
static inline uint64_t first_chunk_rows(const workspace *w, uint64_t rows, uint64_t all_rows)
{
    enum { LONG_CALL = 1 << 18 };
    return w->tuning->is_remote || all_rows >= LONG_CALL ? rows
                                                         : smaller_of(rows, w->tuning->span_items);
}

/* False if they are as few as they may be. */
bool halve_chunk(const workspace *w, uint64_t *rows);

/* The same, if the workspace has run out of memory. It then forgets that failure. */
bool can_try_fewer(workspace *w, uint64_t *rows);

/* The `span_items` for a step that gives each span a count, and for those that read the counts. */
static inline uint64_t counted_span(const workspace *w, uint64_t count)
{
    uint64_t usual = w->tuning->span_items;
    return usual * (1 + (count - (count > 0)) / (usual * MOST_COUNTED_SPANS));
}

/* The most such spans in `count` items or fewer. */
static inline uint64_t most_counted_spans(const workspace *w, uint64_t count)
{
    return smaller_of(divide_up(count, w->tuning->span_items), MOST_COUNTED_SPANS);
}

/* It works in order. Leave the step's `span_items` 0 for the usual. It first asks whether to stop:
 * see ws_set_interrupt(). */
void run_step(workspace *w, step s);

/* The same with no asking, for a point at which the user's function must not run. */
void run_step_unasked(workspace *w, step s);

/* A step that may keep only some threads busy, and so waits to be run beside a query. */
typedef struct deferred_step {
    step work;
    bool is_pending;
} deferred_step;

/* Runs it now, if it is still pending. */
void run_deferred_step(workspace *w, deferred_step *deferred);

/* Memory where the table is, for use in order. Only its first `zeroed_bytes` are zeroed. */
void *take_memory(workspace *w, uint64_t bytes, uint64_t zeroed_bytes);
void give_memory(workspace *w, void *memory);

/* Memory that outlasts the call, for ws_free(). */
void *take_lasting_memory(workspace *w, uint64_t bytes);

void copy_bytes(workspace *w, void *to, const void *from, uint64_t bytes); /* in order */

/* Waits for the steps so far, and reads a few bytes of theirs. After a failure it gives zeros. */
void read_bytes(workspace *w, void *to, const void *from, uint64_t bytes);

/* Queries the table, in order. `deferred` is NULL, or earlier work that does not touch these
 * arrays; on the CPU the other threads query while one does it. */
void query_rows(workspace *w, uint64_t count, const uint64_t *keys, uint64_t *numbers,
                int8_t *results, deferred_step *deferred);

/* Whether steps can use this memory where it is. */
bool is_within_reach(workspace *w, const void *pointer);
ws_status require_within_reach(workspace *w, const char *call, const char *name,
                               const void *pointer);

/* Replaces each count by the sum of those before it, and puts their total after the last, and in
 * `*total` too unless that is NULL. The array must have words_to_sum() words. */
void sum_in_place(workspace *w, uint64_t *counts, uint64_t count, uint64_t *total);

static inline uint64_t words_to_sum(const workspace *w, uint64_t count)
{
    return count + 1 + most_counted_spans(w, count);
}

/* Lists those of `count` items that are in the listing's state. `limit` is as a step's. */
void list_items(workspace *w, listing l, uint64_t count, const uint64_t *limit);

/* The bytes of an array of so many states, which is read in blocks. */
static inline uint64_t bytes_of_states(uint64_t count)
{
    return (count / 8 + STATES_AT_ONCE / 8 + 1) * 8;
}

/* Waits for the steps so far, even after a failure. */
void settle_work(workspace *w);

/* Ends a public call, however it has gone: no step may outlast it, unless the caller has set a
 * stream. Returns the workspace's status. */
ws_status finish_work(workspace *w);

ws_status check_rows(const char *call, size_t n, const uint64_t *keys);

#endif
