/* The calls of internal.h that only look into a table. */
#include "loader/table/internal.h"

#include "loader/table/forked.h"
#include "loader/table/generations.h"

const table_backend *table_backend_of(const ws_table *table)
{
    return table->backend;
}

ws_limits table_limits(const ws_table *table)
{
    return table->library.vtable.limits;
}

attachment *table_attachment(ws_table *table)
{
    return &table->attached;
}

uint64_t table_capacity(ws_table *table)
{
    return describe_storage(table).capacity;
}

ws_status table_ledger(ws_table *table, const int64_t **ledger)
{
    ws_status status = mend_if_torn(table);
    *ledger = describe_storage(table).view.ledger;
    return status;
}

table_companion *table_companion_of(ws_table *table)
{
    return __atomic_load_n(&table->companion, __ATOMIC_ACQUIRE); /* pairs with the swap below */
}

table_companion *table_adopt_companion(ws_table *table, table_companion *offered)
{
    table_companion *earlier = NULL;
    return __atomic_compare_exchange_n(&table->companion, &earlier, offered, false,
                                       __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE)
               ? offered
               : earlier;
}
