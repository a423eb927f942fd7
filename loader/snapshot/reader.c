/* Reading and checking a snapshot, with no table. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "loader/error.h"
#include "loader/snapshot/format.h"
#include "loader/system/cancellation.h"
#include "loader/system/regular_file.h"

struct ws_snapshot {
    int fd;
    uint64_t pairs, pairs_read, offset;
    uint32_t checksum;
    snapshot_metadata metadata;
    snapshot_block block;
    char path[];
};

static ws_status read_at(const ws_snapshot *snapshot, uint64_t *offset, void *data, size_t bytes)
{
    return read_file_at(snapshot->fd, snapshot->path, "snapshot", offset, data, bytes);
}

static ws_status read_metadata(ws_snapshot *snapshot)
{
    snapshot_metadata *metadata = &snapshot->metadata;
    ws_status status =
        read_at(snapshot, &snapshot->offset, metadata, offsetof(snapshot_metadata, words));
    bool fits = metadata->bytes <= WS_MAX_METADATA_BYTES;
    if (status == WS_OK && fits)
        status = read_at(snapshot, &snapshot->offset, metadata->words,
                         snapshot_metadata_words(metadata) * sizeof(uint64_t));
    if (status == WS_OK && (!fits || metadata->checksum != snapshot_metadata_checksum(metadata)))
        return fail(WS_ERR_FORMAT, "%s: the snapshot's metadata is corrupt", snapshot->path);
    return status;
}

/* The file's length vouches for the count, before anything is sized by it. */
static ws_status read_header(ws_snapshot *snapshot, uint64_t bytes)
{
    const char *path = snapshot->path;
    snapshot_header header = {0};
    ws_status status = read_at(snapshot, &snapshot->offset, &header,
                               bytes < sizeof header ? bytes : sizeof header);
    if (status != WS_OK)
        return status;
    if (bytes == 0 || memcmp(header.magic, SNAPSHOT_MAGIC,
                             bytes < sizeof header.magic ? bytes : sizeof header.magic) != 0)
        return fail(WS_ERR_FORMAT, "%s: %s a WarpSpeed snapshot", path,
                    bytes ? "not" : "empty, and so not");
    if (bytes < sizeof header)
        return fail(WS_ERR_FORMAT, "%s: the snapshot is cut off, in its header", path);
    if (header.version > SNAPSHOT_NEWEST)
        return fail(
            WS_ERR_FORMAT,
            "%s: the snapshot has format version %u, newer than this library's %d; upgrade it",
            path, header.version, SNAPSHOT_NEWEST);
    if (header.version == 0 || header.checksum != snapshot_header_checksum(header) ||
        header.pairs > 4 * WS_MAX_CAPACITY)
        return fail(WS_ERR_FORMAT, "%s: the snapshot's header is corrupt", path);
    if (header.version >= SNAPSHOT_WITH_METADATA && (status = read_metadata(snapshot)) != WS_OK)
        return status;
    uint64_t blocks = (header.pairs + SNAPSHOT_BLOCK_PAIRS - 1) / SNAPSHOT_BLOCK_PAIRS;
    uint64_t expected =
        snapshot->offset + header.pairs * 2 * sizeof(uint64_t) + blocks * sizeof(uint32_t);
    if (bytes != expected)
        return fail(WS_ERR_FORMAT,
                    "%s: the snapshot is %s: it has %" PRIu64 " bytes, and its %" PRIu64
                    " pairs take %" PRIu64,
                    path, bytes < expected ? "cut off" : "corrupt", bytes, header.pairs, expected);
    snapshot->pairs = header.pairs;
    return WS_OK;
}

ws_snapshot *ws_snapshot_open(const char *path, uint64_t *pairs)
{
    UNCANCELLABLE;
    int fd;
    uint64_t bytes;
    if ((path ? open_regular_file(path, WS_ERR_IO, &fd, &bytes) : fail_null("the path")) != WS_OK)
        return NULL;
    ws_snapshot *snapshot = calloc(1, sizeof *snapshot + strlen(path) + 1);
    if (!snapshot) {
        close(fd);
        (void)fail_no_memory("a snapshot");
        return NULL;
    }
    snapshot->fd = fd;
    memcpy(snapshot->path, path, strlen(path) + 1);
    if (read_header(snapshot, bytes) != WS_OK) {
        ws_snapshot_close(snapshot);
        return NULL;
    }
    if (pairs)
        *pairs = snapshot->pairs;
    return snapshot;
}

ws_status ws_snapshot_metadata(ws_snapshot *snapshot, const void **metadata, size_t *bytes)
{
    if (!snapshot || !metadata || !bytes)
        return fail_null("an argument");
    *bytes = snapshot->metadata.bytes;
    *metadata = *bytes ? snapshot->metadata.words : NULL;
    return WS_OK;
}

ws_status ws_snapshot_read(ws_snapshot *snapshot, const uint64_t **keys, const uint64_t **values,
                           size_t *count)
{
    UNCANCELLABLE;
    if (!snapshot || !keys || !values || !count)
        return fail_null("an argument");
    snapshot_block *block = &snapshot->block;
    uint64_t left = snapshot->pairs - snapshot->pairs_read, offset = snapshot->offset;
    size_t pairs = left < SNAPSHOT_BLOCK_PAIRS ? left : SNAPSHOT_BLOCK_PAIRS;
    *keys = block->keys;
    *values = block->values;
    *count = 0;
    if (pairs == 0)
        return WS_OK;
    ws_status status = read_at(snapshot, &offset, block->keys, pairs * sizeof(uint64_t));
    if (status == WS_OK)
        status = read_at(snapshot, &offset, block->values, pairs * sizeof(uint64_t));
    if (status == WS_OK)
        status = read_at(snapshot, &offset, &block->checksum, sizeof block->checksum);
    if (status != WS_OK)
        return status;
    if (block->checksum != snapshot_block_checksum(snapshot->checksum, block, pairs))
        return fail(WS_ERR_FORMAT,
                    "%s: the snapshot is corrupt: the block at byte %" PRIu64 " fails its checksum",
                    snapshot->path, snapshot->offset);
    snapshot->checksum = block->checksum;
    snapshot->offset = offset;
    snapshot->pairs_read += pairs;
    *count = pairs;
    return WS_OK;
}

void ws_snapshot_close(ws_snapshot *snapshot)
{
    UNCANCELLABLE;
    if (snapshot)
        close(snapshot->fd);
    free(snapshot);
}
