/* Replacing a table's storage beneath its readers, with neither waiting for the other.
 *
 * A reader counts itself in on the current generation, and then checks that it is still current.
 * Whoever last leaves a replaced one frees its storage. The struct itself is kept for reuse until
 * the table closes, since a slow reader may yet count itself in, and out again. Every step is
 * sequentially consistent. */
#ifndef WS_LOADER_TABLE_GENERATIONS_H
#define WS_LOADER_TABLE_GENERATIONS_H

#include "loader/table/storage.h"

/* A generation's state is one of these, plus GENERATION_STATES for each earlier use. */
enum {
    GENERATION_SPARE,
    GENERATION_LIVE,
    GENERATION_RETIRED,
    GENERATION_FREEING,
    GENERATION_STATES
};

/* These three are for whoever has closed the gate, or is opening the table. */
ws_status generation_create(ws_table *table, storage_order order, generation **made);
void generation_make_current(ws_table *table, generation *made);
void generation_retire(ws_table *table, generation *unwanted);

void generation_free_if_unread(ws_table *table, generation *retired);
void generations_destroy(ws_table *table);

typedef struct reading {
    const table_storage *storage;
    generation *of;
    int64_t *stripe; /* NULL if the table does not grow */
} reading;

static inline void end_reading(ws_table *table, reading read)
{
    if (!read.stripe)
        return;
    __atomic_fetch_sub(read.stripe, 1, __ATOMIC_SEQ_CST);
    uint64_t state = __atomic_load_n(&read.of->state, __ATOMIC_SEQ_CST);
    if (__builtin_expect(state % GENERATION_STATES == GENERATION_RETIRED, 0))
        generation_free_if_unread(table, read.of);
}

static inline reading begin_reading(ws_table *table)
{
    for (;;) {
        generation *seen = __atomic_load_n(&table->current, __ATOMIC_SEQ_CST);
        reading read = {&seen->storage, seen, NULL};
        if (!grows(table))
            return read;
        read.stripe = stripe_at(&seen->readers, own_stripe());
        __atomic_fetch_add(read.stripe, 1, __ATOMIC_SEQ_CST);
        if (__builtin_expect(__atomic_load_n(&table->current, __ATOMIC_SEQ_CST) == seen, 1))
            return read;
        end_reading(table, read);
    }
}

/* A copy, whose memory may be gone. */
static inline table_storage describe_storage(ws_table *table)
{
    reading read = begin_reading(table);
    table_storage copy = *read.storage;
    end_reading(table, read);
    return copy;
}

/* As storage_count(), of whichever storage is current. */
static inline ws_status count_keys(ws_table *table, uint64_t *size)
{
    reading read = begin_reading(table);
    ws_status status = storage_count(table, read.storage, size);
    end_reading(table, read);
    return status;
}

#endif
