/* Saving a table's pairs to a file, and reading them back. */
#ifndef WARPSPEED_SNAPSHOT_H
#define WARPSPEED_SNAPSHOT_H

#include "open.h"

#ifdef __cplusplus
extern "C" {
#endif

#define WS_MAX_METADATA_BYTES 65536

/* Gives the table a copy of some bytes of your own, such as the types of its keys and values. They
 * are saved and loaded with its pairs, and outlast ws_clear(). Pass 0 bytes to remove them. It must
 * not overlap another call that sets, gets or saves them. */
WS_API ws_status ws_set_metadata(ws_table *table, const void *metadata, size_t bytes);

/* `*metadata` is NULL if there is none. It stays valid until it is set, or the table is closed. */
WS_API ws_status ws_get_metadata(ws_table *table, const void **metadata, size_t *bytes);

/* Writes a snapshot, and replaces `path` with it atomically and durably. Queries may go on
 * meanwhile, but writes may not. */
WS_API ws_status ws_save(ws_table *table, const char *path);

/* Opens a table of any design, as ws_open() does, and fills it with a snapshot's pairs and
 * metadata. Its capacity is the config's, or the number of pairs if that is more. */
WS_API ws_table *ws_load(const char *path, const char *design, const ws_config *config);

/* A snapshot that is being read without a table. One thread at a time may use it. */
typedef struct ws_snapshot ws_snapshot;

/* Opens a snapshot and sets `*pairs` to the number that it holds, or returns NULL. */
WS_API ws_snapshot *ws_snapshot_open(const char *path, uint64_t *pairs);

/* As ws_get_metadata(). It stays valid until the snapshot is closed. */
WS_API ws_status ws_snapshot_metadata(ws_snapshot *snapshot, const void **metadata, size_t *bytes);

/* Gives the next `*count` pairs, whose checksum has been verified. The arrays stay valid until the
 * next read. Call it again until `*count` is 0. */
WS_API ws_status ws_snapshot_read(ws_snapshot *snapshot, const uint64_t **keys,
                                  const uint64_t **values, size_t *count);

WS_API void ws_snapshot_close(ws_snapshot *snapshot);

#ifdef __cplusplus
}
#endif
#endif
