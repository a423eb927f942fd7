#include "loader/table/forked.h"

#include "loader/system/forks.h"
#include "loader/table/generations.h"
#include "loader/table/rebuild.h"
#include "loader/table/storage.h"

static pthread_mutex_t listing = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t mending = PTHREAD_MUTEX_INITIALIZER;
static ws_table *open_tables;

void list_as_open(ws_table *table)
{
    UNFORKABLE;
    pthread_mutex_lock(&listing);
    table->next_open = open_tables;
    if (open_tables)
        open_tables->previous_open = table;
    open_tables = table;
    pthread_mutex_unlock(&listing);
}

void unlist(ws_table *table)
{
    UNFORKABLE;
    pthread_mutex_lock(&listing);
    *(table->previous_open ? &table->previous_open->next_open : &open_tables) = table->next_open;
    if (table->next_open)
        table->next_open->previous_open = table->previous_open;
    pthread_mutex_unlock(&listing);
}

static void in_child(bool had_other_threads)
{
    pthread_mutex_init(&mending, NULL);
    for (ws_table *table = open_tables; table && had_other_threads; table = table->next_open) {
        if (table->companion)
            table->companion->after_fork(table->companion);
        if (!table->writers_view && gate_is_idle(&table->gate))
            continue;
        table->tears++;
        table->is_torn = true;
        table->is_recounted = false;
        table->writers_view = NULL;
        if (table->direct_view)
            table->direct_view = &current_storage(table)->view;
    }
}

__attribute__((constructor)) static void watch_open_tables(void)
{
    static fork_watcher watcher = {.in_child = in_child};
    watch_forks(&watcher);
}

static void recount(ws_table *table)
{
    if (table->is_recounted || !table->backend->has_host_calls)
        return;
    const table_storage *storage = current_storage(table);
    uint64_t pairs =
        table->library.host.export_range(&storage->view, 0, storage->plan.positions, NULL, NULL);
    for (size_t stripe = 0; stripe < table->attached.ledger_stripes; stripe++)
        storage->view.ledger[stripe * WS_LEDGER_STRIDE] = stripe == 0 ? (int64_t)pairs : 0;
    table->is_recounted = true;
}

static bool needs_rebuilding(ws_table *table)
{
    if (!table->backend->has_host_calls)
        return false;
    if (table->library.host.holds_lock)
        return table->library.host.holds_lock(&current_storage(table)->view);
    /* A mere chance is not worth making value pointers stale. */
    return !(table->config.flags & WS_FLAG_INSERT_ONLY) || !gate_is_idle(&table->gate);
}

static ws_status rebuild(ws_table *table)
{
    const table_storage *torn = current_storage(table);
    uint64_t keys = sum_of_ledger(&table->attached, torn->view.ledger);
    ws_status status =
        rebuild_table(table, (rebuild_order){torn->capacity, keys, ATTEMPT_SAME_SEED, true});
    if (status == WS_OK)
        return WS_OK;
    return fail(status,
                "the table was being written when the process forked, and cannot be rebuilt: %s",
                ws_last_error());
}

void mark_as_mended(ws_table *table)
{
    gate_reset(&table->gate);
    __atomic_store_n(&table->is_torn, false, __ATOMIC_RELEASE);
}

static ws_status mend_alone(ws_table *table)
{
    recount(table);
    ws_status status = needs_rebuilding(table) ? rebuild(table) : WS_OK;
    if (status == WS_OK)
        mark_as_mended(table);
    return status;
}

ws_status mend(ws_table *table)
{
    UNCANCELLABLE;
    pthread_mutex_lock(&mending);
    ws_status status = table->is_torn ? mend_alone(table) : WS_OK;
    pthread_mutex_unlock(&mending);
    return status;
}

ws_status prepare_to_read_all(ws_table *table)
{
    if (!is_torn(table))
        return WS_OK;
    if (!(table->library.vtable.capabilities & WS_CAN_STABLE))
        return mend(table);
    pthread_mutex_lock(&mending);
    if (table->is_torn)
        recount(table);
    pthread_mutex_unlock(&mending);
    return WS_OK;
}
