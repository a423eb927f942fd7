/* Calls on a table as a whole. On a CUDA table they first wait for all work on the device, unless
 * the table has WS_FLAG_OWN_WORK. */
#ifndef WARPSPEED_TABLE_H
#define WARPSPEED_TABLE_H

#include "types.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The number of keys, in constant time. It is exact when no write is in flight, and 0 on failure.
 */
WS_API uint64_t ws_size(ws_table *table);

/* Copies out the next pairs, up to `max` of them. Start `*cursor` at 0, and call again until
 * `*count` is 0. `keys` and `values` are each NULL or have room for `max`, and entries past
 * `*count` may be overwritten too.
 *
 * Writes may go on meanwhile. No pair is then torn, but a pair may be missed or given twice. Any
 * run of consecutive pairs is an even sample of the table, so a cache may pick its victims with a
 * cursor that it keeps, and resets only at the end. */
WS_API ws_status ws_export(ws_table *table, uint64_t *cursor, size_t max, uint64_t *keys,
                           uint64_t *values, size_t *count);

/* As ws_export(), and several times as fast, for when you will read every pair. The pairs come in
 * the order of their hashes. So erasing only some of them, or inserting only some into a table with
 * the same seed, leaves the buckets unevenly filled. */
WS_API ws_status ws_export_fast(ws_table *table, uint64_t *cursor, size_t max, uint64_t *keys,
                                uint64_t *values, size_t *count);

/* As ws_export_fast(), of one of `parts` parts of the table, which count from 0. Each pair is in
 * one part, and each part has a cursor of its own, so that your threads can read one each. */
WS_API ws_status ws_export_part(ws_table *table, uint32_t part, uint32_t parts, uint64_t *cursor,
                                size_t max, uint64_t *keys, uint64_t *values, size_t *count);

/* Removes every key. No other call may be using the table. */
WS_API ws_status ws_clear(ws_table *table);

/* Rebuilds the table to hold `capacity` keys, or the keys that it has if they are more. This can
 * shrink a table. It fails with WS_ERR_FULL if that is more than max_capacity. It needs memory for
 * the old and the new table at once, and makes views and value pointers stale. Unless the table has
 * WS_FLAG_GROW, no other call may be using it. If the call fails, the table is unchanged. */
WS_API ws_status ws_rehash(ws_table *table, uint64_t capacity);

/* As ws_rehash(), but does nothing unless `capacity` is more than the table's. From the second of
 * several small steps it grows the table by half, so that reserving before each batch takes
 * amortised constant time. */
WS_API ws_status ws_reserve(ws_table *table, uint64_t capacity);

#ifdef __cplusplus
}
#endif
#endif
