/* ws_save() */
#include <errno.h>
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

static bool write_block(replacement *file, const snapshot_block *block, size_t pairs)
{
    return replacement_append(file, block->keys, pairs * sizeof(uint64_t)) &&
           replacement_append(file, block->values, pairs * sizeof(uint64_t)) &&
           replacement_append(file, &block->checksum, sizeof block->checksum);
}

static ws_status cannot_save(const char *path)
{
    return fail(WS_ERR_IO, "cannot save %s: %s", path, strerror(errno));
}

static ws_status write_snapshot(ws_table *table, const char *path, replacement *file,
                                snapshot_block *block)
{
    snapshot_header header = {.version = SNAPSHOT_VERSION};
    uint64_t cursor = 0;
    bool is_written = replacement_append(file, &header, sizeof header);
    for (size_t pairs = SNAPSHOT_BLOCK_PAIRS; is_written && pairs == SNAPSHOT_BLOCK_PAIRS;) {
        ws_status status = fill_block(table, &cursor, block, &pairs);
        if (status != WS_OK)
            return status;
        block->checksum = snapshot_block_checksum(block->checksum, block, pairs);
        header.pairs += pairs;
        is_written = pairs == 0 || write_block(file, block, pairs);
    }
    memcpy(header.magic, SNAPSHOT_MAGIC, sizeof header.magic);
    header.checksum = snapshot_header_checksum(header);
    is_written = is_written && replacement_write_at(file, 0, &header, sizeof header) &&
                 replacement_sync(file) && replacement_commit(file);
    return is_written ? WS_OK : cannot_save(path);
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
    ws_status status;
    if (replacement_begin(&file, path)) {
        status = write_snapshot(table, path, &file, block);
        replacement_close(&file);
    } else if (errno == ENOTSUP) {
        status = fail(WS_ERR_IO, "cannot save %s: it is not a regular file", path);
    } else {
        status = cannot_save(path);
    }
    free(block);
    return status;
}
