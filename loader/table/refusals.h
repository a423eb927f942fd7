/* Why a call was refused. A plugin gives only a status, so the messages are made here. */
#ifndef WS_LOADER_TABLE_REFUSALS_H
#define WS_LOADER_TABLE_REFUSALS_H

#include "loader/table/table.h"

static inline bool has_merge(const ws_table *table, ws_merge merge)
{
    return __builtin_expect((unsigned)merge <= WS_MERGE_ADD_F64, 1) ||
           ((unsigned)merge <= WS_MERGE_MAX_F64 &&
            (table->library.vtable.capabilities & WS_CAN_SIGNED_MERGES));
}

/* Each of these records an error, and returns its status. */
__attribute__((cold)) ws_status explain_status(const ws_table *table, ws_status status);
ws_status refuse_as_too_old(const ws_table *table, const char *what);
ws_status refuse_merge(const ws_table *table, ws_merge merge);

/* Fails if the table lacks a flag that its design needs on that back end. */
ws_status require_flags(const ws_table *table, bool on_cpu);

#endif
