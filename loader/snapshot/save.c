/* ws_save() */
#include <stdlib.h>
#include <string.h>

#include "loader/error.h"
#include "loader/snapshot/format.h"
#include "loader/system/cancellation.h"
#include "loader/system/interrupt.h"
#include "loader/system/replace.h"

static ws_status fill_block(ws_table *table, uint64_t *cursor, snapshot_block *block, size_t *pairs)
{
    ws_status status = check_interrupt();
    *pairs = 0;
    for (size_t count = 1; status == WS_OK && count > 0 && *pairs < SNAPSHOT_BLOCK_PAIRS;
         *pairs += count)
        status = ws_export(table, cursor, SNAPSHOT_BLOCK_PAIRS - *pairs, block->keys + *pairs,
                           block->values + *pairs, &count);
    return status;
}

static ws_status write_block(replacement *file, const snapshot_block *block, size_t pairs)
{
    ws_status status = replacement_append(file, block->keys, pairs * sizeof(uint64_t));
    if (status == WS_OK)
        status = replacement_append(file, block->values, pairs * sizeof(uint64_t));
    return status == WS_OK ? replacement_append(file, &block->checksum, sizeof block->checksum)
                           : status;
}

static ws_status write_snapshot(ws_table *table, replacement *file, snapshot_block *block)
{
    snapshot_header header = {.version = SNAPSHOT_VERSION};
    uint64_t cursor = 0;
    ws_status status = replacement_append(file, &header, sizeof header);
    for (size_t pairs = SNAPSHOT_BLOCK_PAIRS; status == WS_OK && pairs == SNAPSHOT_BLOCK_PAIRS;) {
        status = fill_block(table, &cursor, block, &pairs);
        block->checksum = snapshot_block_checksum(block->checksum, block, pairs);
        header.pairs += pairs;
        if (status == WS_OK && pairs > 0)
            status = write_block(file, block, pairs);
    }
    memcpy(header.magic, SNAPSHOT_MAGIC, sizeof header.magic);
    header.checksum = snapshot_header_checksum(header);
    return status == WS_OK ? replacement_write_at(file, 0, &header, sizeof header) : status;
}

ws_status ws_save(ws_table *table, const char *path)
{
    UNCANCELLABLE;
    if (!table || !path)
        return fail_null(table ? "the path" : "the table");
    snapshot_block *block = calloc(1, sizeof *block);
    if (!block)
        return fail_no_memory("a snapshot");
    replacement file;
    ws_status status = replacement_begin(&file, path);
    if (status == WS_OK)
        status = replacement_end(&file, write_snapshot(table, &file, block));
    free(block);
    return status;
}
