/* ws_load() */
#include "loader/system/interrupt.h"
#include "loader/system/unwinding.h"
#include "loader/table/internal.h"

typedef struct loading {
    ws_snapshot *snapshot;
    ws_table *table;
    bool is_whole;
} loading;

static ws_status fill_table(void *context)
{
    loading *job = context;
    const void *metadata;
    size_t bytes;
    ws_status status = ws_snapshot_metadata(job->snapshot, &metadata, &bytes);
    if (status == WS_OK)
        status = ws_set_metadata(job->table, metadata, bytes);
    for (size_t count = 1; status == WS_OK && count > 0;) {
        const uint64_t *keys, *values;
        status = ws_snapshot_read(job->snapshot, &keys, &values, &count);
        if (status == WS_OK)
            status = ws_upsert_batch(job->table, count, keys, values, WS_MERGE_REPLACE, NULL);
        if (status == WS_OK)
            status = check_interrupt();
    }
    job->is_whole = status == WS_OK;
    return status;
}

static void end_loading(void *context)
{
    loading *job = context;
    ws_snapshot_close(job->snapshot);
    if (!job->is_whole)
        ws_close(job->table);
}

ws_table *ws_load(const char *path, const char *design, const ws_config *config)
{
    uint64_t pairs = 0;
    loading job = {.snapshot = ws_snapshot_open(path, &pairs)};
    if (!job.snapshot)
        return NULL;
    if (!(job.table = table_open(design, config, pairs))) {
        ws_snapshot_close(job.snapshot);
        return NULL;
    }
    return run_long_call(fill_table, end_loading, &job) == WS_OK ? job.table : NULL;
}
