/* The operations of the design named by WS_DESIGN_SOURCE, from which the batches, the single calls
 * and the device calls are made. Each of the two protocols defines ws_do_query, ws_do_upsert,
 * ws_do_fetch_upsert, ws_do_erase, ws_do_value_pointer and ws_slot_read.
 *
 * Internal to the kit. */
#ifndef WS_CORE_OPERATIONS_H
#define WS_CORE_OPERATIONS_H

#include WS_DESIGN_SOURCE

/* Outside the branches, since a compiled-in header has each file once, where it is first named. */
#include "core/lock_free.h"

#if WS_FLAT
#include "core/flat/operations.h"
#else
#include "core/locked_operations.h"
#endif

/* What a batch upserts. */
WS_FN uint64_t ws_value_at(const ws_batch *batch, uint64_t index)
{
    return batch->values ? batch->values[index] : batch->value;
}

/* One operation of a batch. `*value` goes in to an upsert and comes out of a query. */
WS_FN ws_status ws_do(const ws_store *t, unsigned op, ws_probe p, uint64_t *value, ws_merge merge)
{
    if (op == WS_OP_UPSERT)
        return ws_do_upsert(t, ws_probe_afresh(p), *value, merge);
    if (op == WS_OP_QUERY)
        return ws_do_query(t, ws_probe_afresh(p), value);
    return op == WS_OP_ERASE ? ws_do_erase(t, ws_probe_afresh(p)) : WS_ERR_INVALID;
}

/* By how much an operation with this result changed the table's size. */
WS_FN int ws_size_change(unsigned op, ws_status status)
{
    return (status == WS_INSERTED) -
           (status == WS_ERASED || (op == WS_OP_ERASE && status == WS_OK));
}

#endif
