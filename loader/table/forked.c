#include "loader/table/forked.h"

#include "loader/system/forks.h"
#include "loader/table/generations.h"
#include "loader/table/move.h"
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
    for (size_t stripe = 0; stripe < WS_LEDGER_STRIPES; stripe++)
        storage->view.ledger[stripe * WS_LEDGER_STRIDE] = stripe == 0 ? (int64_t)pairs : 0;
    table->is_recounted = true;
}

void recount_if_torn(ws_table *table)
{
    if (!is_torn(table))
        return;
    pthread_mutex_lock(&mending);
    if (table->is_torn)
        recount(table);
    pthread_mutex_unlock(&mending);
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

/* The old storage stays until the table is closed, since queries may be reading it. */
static ws_status rebuild(ws_table *table)
{
    const table_storage *torn = current_storage(table);
    generation *made = NULL;
    ws_status status = generation_create(table, torn->capacity, &made);
    if (status == WS_OK && (status = copy_torn_pairs(table, torn, &made->storage)) != WS_OK)
        generation_retire(table, made);
    if (status != WS_OK)
        return fail(
            status,
            "the table was being written when the process forked, and cannot be rebuilt: %s",
            ws_last_error());
    generation_make_current(table, made);
    return WS_OK;
}

static ws_status mend_alone(ws_table *table)
{
    ws_status status = WS_OK;
    if (needs_rebuilding(table))
        status = rebuild(table);
    else
        recount(table);
    if (status != WS_OK)
        return status;
    gate_reset(&table->gate);
    __atomic_store_n(&table->is_torn, false, __ATOMIC_RELEASE);
    return WS_OK;
}

ws_status mend(ws_table *table)
{
    UNCANCELLABLE;
    pthread_mutex_lock(&mending);
    ws_status status = table->is_torn ? mend_alone(table) : WS_OK;
    pthread_mutex_unlock(&mending);
    return status;
}
