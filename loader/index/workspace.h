/* Running steps, and the memory for them, on a table's back end. */
#ifndef WS_LOADER_INDEX_WORKSPACE_H
#define WS_LOADER_INDEX_WORKSPACE_H

#include "loader/index/steps.h"
#include "loader/table/table.h"

/* The first failure stays in `status`, and every later call does nothing. */
typedef struct workspace {
    ws_table *table;
    ws_status status;
} workspace;

static inline uint64_t smaller_of(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static inline uint64_t tiles_of(uint64_t count, uint64_t tile_items)
{
    return (count + tile_items - 1) / tile_items;
}

/* How many rows go through a query and its steps together, and how many items a tile usually has.
 */
uint64_t chunk_rows(const ws_table *table);
uint64_t usual_tile(const ws_table *table);

/* Leave `tile_items` 0 for the usual. */
void run_step(workspace *w, step s);

/* Zeroed, where the table is. */
void *take_memory(workspace *w, uint64_t bytes);
void give_memory(workspace *w, void *memory);

void copy_bytes(workspace *w, void *to, const void *from, uint64_t bytes);
uint64_t read_word(workspace *w, const uint64_t *word);
void query_rows(workspace *w, uint64_t count, const uint64_t *keys, uint64_t *numbers,
                int8_t *results);

/* Runs queries, and steps that cannot be shared out and need nothing of theirs. On the CPU the
 * other threads query meanwhile. */
void query_beside(workspace *w, ws_batch queries, const step *chores, size_t chore_count);

/* Whether steps can use it as it is. */
bool is_within_reach(workspace *w, const void *pointer);
ws_status require_within_reach(workspace *w, const char *call, const char *name,
                               const void *pointer);

/* Turns counts into the sums of those before each, and leaves their total after them. The array has
 * words_to_sum(count) words. */
void sum_in_place(workspace *w, uint64_t *counts, uint64_t count);
uint64_t words_to_sum(uint64_t count);

/* Waits for the steps, and gives the status. */
ws_status finish_work(workspace *w);

ws_status check_rows(const char *call, size_t n, const uint64_t *keys);

#endif
