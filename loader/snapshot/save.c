/* ws_save() */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "loader/error.h"
#include "loader/snapshot/format.h"
#include "loader/system/interrupt.h"
#include "loader/system/replace.h"
#include "loader/system/unwinding.h"

typedef struct saving {
    ws_table *table;
    const char *path;
    replacement file;
    bool has_file;
    snapshot_metadata metadata;
    snapshot_block block;
} saving;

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

/* Leaves room for the header, which is written last. */
static bool write_preamble(saving *job, snapshot_header *header)
{
    const void *given = NULL;
    size_t bytes = 0;
    (void)ws_get_metadata(job->table, &given, &bytes); /* which fails only for a NULL */
    header->version = given ? SNAPSHOT_WITH_METADATA : SNAPSHOT_PLAIN;
    if (!replacement_append(&job->file, header, sizeof *header))
        return false;
    if (!given)
        return true;
    memcpy(job->metadata.words, given, bytes);
    job->metadata.bytes = (uint32_t)bytes;
    job->metadata.checksum = snapshot_metadata_checksum(&job->metadata);
    return replacement_append(&job->file, &job->metadata, snapshot_metadata_length(&job->metadata));
}

static ws_status write_snapshot(void *context)
{
    saving *job = context;
    replacement *file = &job->file;
    snapshot_block *block = &job->block;
    if (!(job->has_file = replacement_begin(file, job->path)))
        return errno == ENOTSUP
                   ? fail(WS_ERR_IO, "cannot save %s: it is not a regular file", job->path)
                   : cannot_save(job->path);
    snapshot_header header = {0};
    uint64_t cursor = 0;
    bool is_written = write_preamble(job, &header);
    for (size_t pairs = SNAPSHOT_BLOCK_PAIRS; is_written && pairs == SNAPSHOT_BLOCK_PAIRS;) {
        ws_status status = fill_block(job->table, &cursor, block, &pairs);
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
    return is_written ? WS_OK : cannot_save(job->path);
}

static void end_saving(void *context)
{
    saving *job = context;
    if (job->has_file)
        replacement_close(&job->file);
    free(job);
}

ws_status ws_save(ws_table *table, const char *path)
{
    if (!table || !path)
        return fail_null(table ? "the path" : "the table");
    saving *job = calloc(1, sizeof *job);
    if (!job)
        return fail_no_memory("a snapshot");
    job->table = table;
    job->path = path;
    return run_long_call(write_snapshot, end_saving, job);
}
