/* The bytes of the user's that a table keeps, for its snapshots. */
#include <stdlib.h>
#include <string.h>

#include "loader/system/forks.h"
#include "loader/table/table.h"

ws_status ws_set_metadata(ws_table *table, const void *metadata, size_t bytes)
{
    if (!table || (bytes > 0 && !metadata))
        return fail_null(table ? "the metadata" : "the table");
    if (bytes > WS_MAX_METADATA_BYTES)
        return fail(WS_ERR_INVALID, "metadata of %zu bytes; the limit is %d", bytes,
                    WS_MAX_METADATA_BYTES);
    void *copy = bytes ? malloc(bytes) : NULL;
    if (bytes && !copy)
        return fail_no_memory("metadata");
    if (copy)
        memcpy(copy, metadata, bytes);
    UNFORKABLE; /* or a child might have the new bytes with the old length */
    free(table->metadata);
    table->metadata = copy;
    table->metadata_bytes = bytes;
    return WS_OK;
}

ws_status ws_get_metadata(ws_table *table, const void **metadata, size_t *bytes)
{
    if (!table || !metadata || !bytes)
        return fail_null(table ? "an output" : "the table");
    *metadata = table->metadata;
    *bytes = table->metadata_bytes;
    return WS_OK;
}
