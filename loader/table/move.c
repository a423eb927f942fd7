/* A bucket is the hash's high bits, so pairs taken in the order of memory are written nearly in
 * order too. */
#include "loader/table/move.h"

#include <inttypes.h>

/* A thread's share is long enough that two seldom fault in the same huge page. */
enum { LONGEST_SHARE = 1 << 17, FEWEST_SHARES = 16 };

typedef struct move {
    ws_table *table;
    pair_copy pairs;
    uint64_t next, positions;
    size_t next_byte, bytes; /* of the new storage, to populate */
} move;

/* Only threads take shares, and their copies fail only by a key that does not fit. */
static void move_shares(void *context)
{
    move *m = context;
    m->table->backend->populate(m->pairs.to.memory, m->bytes, m->pairs.keys, &m->next_byte);
    uint64_t share = m->positions / FEWEST_SHARES + 1;
    share = share < LONGEST_SHARE ? share : LONGEST_SHARE;
    for (uint64_t first;
         (first = __atomic_fetch_add(&m->next, share, __ATOMIC_RELAXED)) < m->positions;)
        (void)m->table->backend->copy_pairs(&m->table->attached, &m->pairs, first,
                                            m->positions - first < share ? m->positions
                                                                         : first + share);
}

static ws_status check_fit(const move *m, const table_storage *to)
{
    if (m->pairs.worst == WS_OK)
        return WS_OK;
    return fail((ws_status)m->pairs.worst,
                "the keys do not fit a table of capacity %" PRIu64 " with any seed; ask for more",
                to->capacity);
}

ws_status move_pairs(ws_table *table, const table_storage *from, const table_storage *to,
                     uint64_t keys)
{
    move m = {table, {&from->view, to->view, keys, false, WS_OK},
              0,     from->plan.positions,
              0,     to->plan.bytes};
    m.pairs.to.flags |= WS_FLAG_PHASED; /* the keys all differ, and nobody can query it yet */
    ws_status status = WS_OK;
    if (table->backend->call_helpers) {
        gate_ask_for_help(&table->gate, move_shares, &m);
        share_out(table->backend, &table->attached, m.positions, move_shares, &m);
        gate_end_help(&table->gate);
    } else if (keys == 0) { /* other threads must find it zeroed */
        status = table->backend->settle(&table->attached);
    } else {
        status = table->backend->copy_pairs(&table->attached, &m.pairs, 0, m.positions);
    }
    return status == WS_OK ? check_fit(&m, to) : status;
}

ws_status copy_torn_pairs(ws_table *table, const table_storage *from, const table_storage *to)
{
    move m = {table, {&from->view, to->view, 0, true, WS_OK}, 0, from->plan.positions, 0, 0};
    m.pairs.to.flags &= ~(uint32_t)WS_FLAG_PHASED;
    share_out(table->backend, &table->attached, m.positions, move_shares, &m);
    return check_fit(&m, to);
}
