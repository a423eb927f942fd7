/* All that the rest of the library may know of a table, beyond the public API. ws_table stays
 * opaque here, so its gate, its generations and its views are touched only inside this folder. */
#ifndef WS_LOADER_TABLE_INTERNAL_H
#define WS_LOADER_TABLE_INTERNAL_H

#include "loader/backend.h"

/* As ws_open(), with a capacity of at least `least_capacity`, and of that if nobody sets one. */
ws_table *table_open(const char *design, const ws_config *config, uint64_t least_capacity);

/* As ws_open(), with WS_FLAG_GROW and the flags of `defaults` too, and with its fields where the
 * config has 0. */
ws_table *table_open_growing(const char *design, const ws_config *config,
                             const ws_config *defaults);

/* Where the table is. The attachment also has the table's config. */
const table_backend *table_backend_of(const ws_table *table);
attachment *table_attachment(ws_table *table);

uint64_t table_capacity(ws_table *table);
ws_limits table_limits(const ws_table *table);

/* For the table's only writer: the ledger whose sum is its size, which steps may read. It is stale
 * once the table has grown, or the user's should_stop has run. */
ws_status table_ledger(ws_table *table, const int64_t **ledger);

/* Something for the calling thread to do first, while other threads begin a batch. It must not use
 * the table, or the batch's arrays. */
typedef struct side_job {
    ws_status (*run)(void *context);
    void *context;
} side_job;

/* As ws_query_batch(), but in order, and with a side job unless that is NULL. No other thread may
 * rebuild the table until it is done. */
ws_status table_query(ws_table *table, size_t n, const uint64_t *keys, uint64_t *values,
                      int8_t *results, const side_job *side);

/* Pairs whose keys are absent and all different, in memory where the table is. */
typedef struct new_pairs {
    uint64_t count;
    const uint64_t *keys, *values;
    int8_t *results; /* scratch space, of a byte for each */
} new_pairs;

/* For the only writer of a table that has `size` keys. Grows it, if it can, to hold `*count` more.
 * If fewer fit, it lowers `*count` and returns why. */
ws_status table_make_room(ws_table *table, uint64_t size, uint64_t *count);

/* For the same writer. If it fails, any of the pairs may be in. */
ws_status table_insert_all(ws_table *table, new_pairs pairs);

typedef struct insertion {
    uint64_t count;
    bool may_have_gaps; /* later pairs may be in too, and could not be taken back */
} insertion;

/* For the same writer. Inserts the first pairs and no others. If that is not all, it returns why.
 */
ws_status table_insert_prefix(ws_table *table, new_pairs pairs, insertion *outcome);

/* An object that lives as long as a table, and is told what happens to it. */
typedef struct table_companion {
    void (*after_clear)(struct table_companion *self);
    void (*after_fork)(struct table_companion *self); /* in a child that has lost other threads */
    void (*destroy)(struct table_companion *self);
} table_companion;

/* NULL if the table has none yet. */
table_companion *table_companion_of(ws_table *table);

/* Returns `offered`, or else the companion that another thread gave the table first. */
table_companion *table_adopt_companion(ws_table *table, table_companion *offered);

#endif
