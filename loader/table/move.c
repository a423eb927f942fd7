/* A bucket is the hash's high bits, so pairs taken in the order of memory are written nearly in
 * order too. */
#include "loader/table/move.h"

#include <inttypes.h>

/* A thread's share is long enough that two seldom fault in the same huge page. */
enum { PAIRS_ON_THE_STACK = 2048, LONGEST_SHARE = 1 << 17, FEWEST_SHARES = 16 };

typedef struct move {
    ws_table *table;
    const table_storage *from;
    ws_view to;
    uint64_t next;
    int32_t worst;
    bool may_repeat_keys;
} move;

static ws_status insert_pairs(const move *m, const ws_batch *batch, batch_outcome *outcome)
{
    ws_table *table = m->table;
    if (!is_on_cpu(table) || !table->library.host.insert_absent || m->may_repeat_keys)
        return table->backend->run(&table->attached, &m->to, batch, RUN_BLOCKING, outcome);
    outcome->worst =
        table->library.host.insert_absent(&m->to, batch->count, batch->keys, batch->values);
    cpu_ledger_add(&m->to, own_stripe(), (int64_t)batch->count);
    return WS_OK;
}

/* `buffer` has room for `at_once` pairs. */
static ws_status move_range(move *m, uint64_t first, uint64_t end, uint64_t *buffer,
                            uint64_t at_once)
{
    const table_backend *backend = m->table->backend;
    ws_batch batch = {
        .size = sizeof batch, .op = WS_OP_UPSERT, .keys = buffer, .values = buffer + at_once};
    batch_outcome outcome = {WS_OK, 0};
    ws_status status = WS_OK;
    for (uint64_t stop; status == WS_OK && outcome.worst == WS_OK && first < end; first = stop) {
        stop = end - first < at_once ? end : first + at_once;
        status = backend->export_range(&m->table->attached, &m->from->view, first, &stop, buffer,
                                       buffer + at_once, &batch.count);
        if (status == WS_OK && batch.count > 0)
            status = insert_pairs(m, &batch, &outcome);
    }
    lower_to(&m->worst, outcome.worst);
    return status;
}

static void move_shares(void *context)
{
    move *m = context;
    uint64_t buffer[2 * PAIRS_ON_THE_STACK], positions = m->from->plan.positions;
    uint64_t share = positions / FEWEST_SHARES + 1;
    share = share < LONGEST_SHARE ? share : LONGEST_SHARE;
    for (uint64_t first;
         (first = __atomic_fetch_add(&m->next, share, __ATOMIC_RELAXED)) < positions;)
        move_range(m, first, positions - first < share ? positions : first + share, buffer,
                   PAIRS_ON_THE_STACK);
}

static ws_status move_on_cpu(move *m)
{
    ws_table *table = m->table;
    gate_ask_for_help(&table->gate, move_shares, m);
    table->backend->share_out(&table->attached, m->from->plan.positions, move_shares, m);
    gate_end_help(&table->gate);
    return WS_OK;
}

static ws_status move_on_device(move *m)
{
    ws_table *table = m->table;
    uint64_t positions = m->from->plan.positions;
    uint64_t at_once = positions < LONGEST_SHARE ? positions : LONGEST_SHARE;
    void *buffer;
    ws_status status = table->backend->allocate(&table->attached, 2 * sizeof(uint64_t) * at_once,
                                                WS_MEMORY_DEVICE, &buffer);
    if (status != WS_OK)
        return status;
    status = move_range(m, 0, positions, buffer, at_once);
    table->backend->release(&table->attached, buffer, WS_MEMORY_DEVICE);
    return status;
}

static ws_status check_fit(const move *m, const table_storage *to)
{
    if (m->worst == WS_OK)
        return WS_OK;
    return fail((ws_status)m->worst,
                "the keys do not fit a table of capacity %" PRIu64 "; ask for more", to->capacity);
}

ws_status move_pairs(ws_table *table, const table_storage *from, const table_storage *to)
{
    move m = {table, from, to->view, 0, WS_OK, false};
    m.to.flags |= WS_FLAG_PHASED; /* the keys all differ, and nobody can query it yet */
    ws_status status = is_on_cpu(table) ? move_on_cpu(&m) : move_on_device(&m);
    return status == WS_OK ? check_fit(&m, to) : status;
}

ws_status copy_torn_pairs(ws_table *table, const table_storage *from, const table_storage *to)
{
    move m = {table, from, to->view, 0, WS_OK, true};
    m.to.flags &= ~(uint32_t)WS_FLAG_PHASED;
    table->backend->share_out(&table->attached, from->plan.positions, move_shares, &m);
    return check_fit(&m, to);
}
