#include "loader/table/generations.h"

#include <stdlib.h>

#include "loader/table/storage.h"

static uint64_t state_of(const generation *of)
{
    return __atomic_load_n(&of->state, __ATOMIC_SEQ_CST);
}

static void advance(generation *of)
{
    __atomic_fetch_add(&of->state, 1, __ATOMIC_SEQ_CST);
}

/* Only a growing table counts its readers. */
static generation *new_generation(const ws_table *table)
{
    generation *made = calloc(1, sizeof *made + (grows(table) ? bytes_of_stripes() : 0));
    if (made && grows(table))
        made->readers.spaced = (int64_t *)(void *)(made + 1);
    return made;
}

ws_status generation_create(ws_table *table, storage_order order, generation **made)
{
    generation **spare = &table->generations;
    while (*spare && state_of(*spare) % GENERATION_STATES != GENERATION_SPARE)
        spare = &(*spare)->next;
    if (!*spare && !(*spare = new_generation(table)))
        return fail_no_memory("a table");
    ws_status status = storage_create(table, order, &(*spare)->storage);
    if (status == WS_OK)
        advance(*made = *spare);
    return status;
}

void generation_make_current(ws_table *table, generation *made)
{
    if (table->backend->has_host_calls && !grows(table)) {
        __atomic_store_n(&table->direct_view, &made->storage.view, __ATOMIC_SEQ_CST);
        __atomic_store_n(&table->writers_view, NULL, __ATOMIC_RELAXED);
    }
    __atomic_store_n(&table->current, made, __ATOMIC_SEQ_CST);
}

void generation_retire(ws_table *table, generation *unwanted)
{
    advance(unwanted);
    generation_free_if_unread(table, unwanted);
}

/* The state's count of uses keeps a slow caller from freeing a later use of the struct. */
void generation_free_if_unread(ws_table *table, generation *retired)
{
    uint64_t state = state_of(retired);
    if (state % GENERATION_STATES != GENERATION_RETIRED)
        return;
    for (size_t i = 0; grows(table) && i < stripe_count(); i++)
        if (__atomic_load_n(stripe_at(&retired->readers, i), __ATOMIC_SEQ_CST) != 0)
            return;
    if (!__atomic_compare_exchange_n(&retired->state, &state, state + 1, false, __ATOMIC_SEQ_CST,
                                     __ATOMIC_RELAXED))
        return;
    storage_destroy(table, &retired->storage);
    advance(retired);
}

void generations_destroy(ws_table *table)
{
    for (generation *first; (first = table->generations);) {
        table->generations = first->next;
        storage_destroy(table, &first->storage);
        free(first);
    }
}
