/* A dictionary's parts. Its store has each row's key, as a record, and is the truth. Its table maps
 * hashes to rows, and can be made again from the store.
 *
 * One writer at a time holds `writing`, for a whole call. It looks up a chunk of keys with no other
 * lock, and holds `contents` only to change what readers see. A reader shares `contents`, also for
 * a chunk at a time. So a query of the table never overlaps a write to it. */
#ifndef WS_LOADER_DICTIONARY_DICTIONARY_H
#define WS_LOADER_DICTIONARY_DICTIONARY_H

#include <pthread.h>

#include "loader/steps/workspace.h"

/* A cache's order of eviction: see queue_steps.h. Only the writer uses it. */
typedef struct row_queue {
    uint32_t *ring;
    uint64_t room; /* a power of two, or 0 */
    uint64_t front, back;
    uint64_t calls;
    uint64_t entries_a_victim; /* that the last eviction went through */
} row_queue;

struct ws_dictionary {
    table_companion companion; /* first, so that a pointer to either is a pointer to both */
    ws_table *table;
    ws_dictionary_config config;
    record_shape shape;
    record_field *fields;
    bool can_erase;

    pthread_mutex_t writing;
    pthread_rwlock_t contents;
    const thread_state *writer;
    bool is_changing, was_forked_in_change;
    bool has_stale_table; /* a write to it failed, after the store had changed */

    row_arrays arrays;
    uint64_t size, free_count;
    uint64_t row_end, row_room; /* no row from `row_end` on has been used */
    uint8_t *heap;              /* the long strings */
    uint64_t heap_used, heap_room;
    row_queue queue;
};

static inline bool is_cache(const ws_dictionary *d)
{
    return d->config.evict != WS_EVICT_NOTHING;
}

/* Its steps never run the user's should_stop, which might call the dictionary again. */
static inline workspace workspace_of_dictionary(const ws_dictionary *d)
{
    workspace w = workspace_of(d->table);
    w.never_asks = true;
    return w;
}

static inline record_set stored_records(const ws_dictionary *d, const uint64_t *rows)
{
    return (record_set){d->arrays.records, rows, d->heap};
}

#endif
