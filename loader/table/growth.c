#include "loader/table/growth.h"

#include <inttypes.h>

#include "loader/table/forked.h"
#include "loader/table/generations.h"
#include "loader/table/rebuild.h"
#include "loader/table/storage.h"

/* A table that is under an eighth full, and refuses a key with every seed, would not be helped by
 * more memory. */
enum { EMPTIEST_THAT_GROWS = 8 };

ws_status check_max_capacity(const ws_config *config, uint64_t keys)
{
    if (config->max_capacity == 0 || keys <= config->max_capacity)
        return WS_OK;
    return fail(WS_ERR_FULL, "%" PRIu64 " keys are more than the table's max_capacity of %" PRIu64,
                keys, config->max_capacity);
}

ws_status fail_full(uint64_t capacity)
{
    return fail(WS_ERR_FULL,
                "the table is full: it was sized for %" PRIu64
                " keys; erase some, or grow it with ws_reserve() or WS_FLAG_GROW",
                capacity);
}

/* The table from when its gate is closed until it is opened. */
typedef struct closure {
    ws_table *table;
    uint64_t size, capacity;
    bool is_counted;
} closure;

static ws_status count_behind_gate(ws_table *table, closure *closed)
{
    *closed = (closure){table, 0, current_storage(table)->capacity, false};
    ws_status status = storage_count(table, current_storage(table), &closed->size);
    closed->is_counted = status == WS_OK;
    return status;
}

static ws_status rebuild(closure *closed, uint64_t capacity, unsigned first_attempt)
{
    ws_status status =
        rebuild_table(closed->table, (rebuild_order){capacity, closed->size, first_attempt, false});
    if (status == WS_OK)
        closed->capacity = capacity;
    return status;
}

static uint64_t room_in(const closure *closed)
{
    bool has_room = closed->is_counted && closed->size < closed->capacity;
    return has_room ? closed->capacity - closed->size : 0;
}

/* Passes `status` on. */
static ws_status reopen(const closure *closed, ws_status status)
{
    gate_open(&closed->table->gate, room_in(closed));
    return status;
}

static uint64_t limit_of(const ws_table *table)
{
    uint64_t limit = table->config.max_capacity;
    return limit && limit < WS_MAX_CAPACITY ? limit : WS_MAX_CAPACITY;
}

static ws_status grow(closure *closed, uint64_t keys, unsigned first_attempt)
{
    uint64_t limit = limit_of(closed->table);
    if (larger_of(closed->capacity, closed->size) >= limit)
        return fail(WS_ERR_FULL,
                    "the table is full: it has grown to its max_capacity of %" PRIu64 " keys",
                    limit);
    uint64_t wanted = larger_of(2 * closed->capacity, closed->size + keys);
    ws_status status = rebuild(closed, wanted < limit ? wanted : limit, first_attempt);
    return status == WS_OK ? WS_OK : fail(status, "the table cannot grow: %s", ws_last_error());
}

/* The plugin has refused a key below the capacity, so the keys crowd some of its buckets. Another
 * seed spreads them out. The table grows too only if it is half full, or a seed has not helped. */
static ws_status spread_out(closure *closed, room_request *request)
{
    bool may_grow = closed->capacity < limit_of(closed->table) &&
                    closed->size >= closed->capacity / EMPTIEST_THAT_GROWS;
    bool should_grow = may_grow && (request->reseeds > 0 || closed->size >= closed->capacity / 2);
    unsigned attempt = ATTEMPT_NEW_SEED + request->reseeds++;
    ws_status status = should_grow || attempt >= REBUILD_ATTEMPTS
                           ? WS_ERR_FULL
                           : rebuild(closed, closed->capacity, attempt);
    if (status != WS_ERR_FULL)
        return status;
    if (!may_grow)
        return fail(WS_ERR_FULL,
                    "%s has no room for a key with any seed, though it holds only %" PRIu64
                    " of %" PRIu64 ": too many keys share their buckets",
                    closed->table->library.vtable.name, closed->size, closed->capacity);
    request->reseeds = 0;
    return grow(closed, request->keys, ATTEMPT_NEW_SEED);
}

ws_status make_room(ws_table *table, room_request *request)
{
    UNCANCELLABLE;
    closure closed;
    if (!gate_close(&table->gate))
        return WS_OK;
    ws_status status = count_behind_gate(table, &closed);
    bool is_full = closed.size >= closed.capacity, was_full = request->full_at == closed.capacity;
    bool is_crowded = request->refused_in == current_storage(table)->edition;
    request->full_at = is_full ? closed.capacity : 0;
    if (status == WS_OK && is_crowded && !is_full)
        status = spread_out(&closed, request);
    else if (status == WS_OK && is_full && (was_full || is_crowded))
        status = grow(&closed, request->keys, ATTEMPT_SAME_SEED);
    return reopen(&closed, status);
}

static void close_gate(ws_table *table)
{
    while (!gate_close(&table->gate))
        continue;
}

static ws_status close_and_count(ws_table *table, closure *closed)
{
    close_gate(table);
    return count_behind_gate(table, closed);
}

ws_status make_room_ahead(ws_table *table, uint64_t keys)
{
    closure closed;
    ws_status status = close_and_count(table, &closed);
    if (status == WS_OK && closed.size + keys > closed.capacity)
        /* They may not be new, so make_room() has the last word. */
        (void)grow(&closed, keys, ATTEMPT_SAME_SEED);
    return reopen(&closed, status);
}

ws_status make_room_for(ws_table *table, uint64_t size, uint64_t keys, uint64_t *room)
{
    close_gate(table);
    closure closed = {table, size, current_storage(table)->capacity, true};
    ws_status status = WS_OK;
    while (status == WS_OK && closed.size + keys > closed.capacity)
        status = grows(table) ? grow(&closed, keys, ATTEMPT_SAME_SEED) : fail_full(closed.capacity);
    *room = room_in(&closed);
    return reopen(&closed, status);
}

/* One small step is taken as asked. A run of them would take quadratic time, so each later one
 * grows the table by half, if there is the memory. */
static ws_status reserve(closure *closed, uint64_t capacity)
{
    ws_table *table = closed->table;
    uint64_t ample = closed->capacity + closed->capacity / 2, limit = limit_of(table);
    bool is_small_step = capacity < ample;
    ws_status status = WS_ERR_MEMORY;
    if (is_small_step && table->is_reserved_in_steps && capacity < limit)
        status = rebuild(closed, ample < limit ? ample : limit, ATTEMPT_SAME_SEED);
    if (status == WS_ERR_MEMORY)
        status = rebuild(closed, capacity, ATTEMPT_SAME_SEED);
    table->is_reserved_in_steps = is_small_step;
    return status;
}

static ws_status resize(ws_table *table, uint64_t capacity, bool may_shrink)
{
    UNCANCELLABLE;
    closure closed;
    ws_status status = check_max_capacity(&table->config, capacity);
    if (status != WS_OK || (status = mend_if_torn(table)) != WS_OK)
        return status;
    status = close_and_count(table, &closed);
    if (status != WS_OK || (!may_shrink && capacity <= closed.capacity))
        return reopen(&closed, status);
    /* A table that does not grow can hold more than its capacity, and so more than its limit. */
    capacity = larger_of(larger_of(capacity, closed.size), 1);
    status = check_max_capacity(&table->config, capacity);
    if (status == WS_OK)
        status =
            may_shrink ? rebuild(&closed, capacity, ATTEMPT_SAME_SEED) : reserve(&closed, capacity);
    return reopen(&closed, status);
}

ws_status ws_rehash(ws_table *table, uint64_t capacity)
{
    return table ? resize(table, capacity, true) : fail_null("the table");
}

ws_status ws_reserve(ws_table *table, uint64_t capacity)
{
    if (!table)
        return fail_null("the table");
    reading read = begin_reading(table);
    bool fits = capacity <= read.storage->capacity;
    end_reading(table, read);
    return fits ? WS_OK : resize(table, capacity, false);
}
