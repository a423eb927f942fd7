/* Batches: many keys in one call, spread over the CPU's threads or run as a kernel.
 *
 * The operations of a batch are concurrent, so they run in no promised order. `results` receives a
 * ws_status for each key, and may be NULL. The call itself returns WS_OK or an error. After
 * WS_ERR_FULL, every key that fitted has been inserted. On a CUDA table each array may be in host
 * or device memory. */
#ifndef WARPSPEED_BATCH_H
#define WARPSPEED_BATCH_H

#include "types.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Upserts values[i] under keys[i], as ws_upsert() does. For a set, `values` may be NULL. */
WS_API ws_status ws_upsert_batch(ws_table *table, size_t n, const uint64_t *keys,
                                 const uint64_t *values, ws_merge merge, int8_t *results);

/* Puts each key's value in `values`, or 0 if the key is absent. `values` may be NULL. */
WS_API ws_status ws_query_batch(ws_table *table, size_t n, const uint64_t *keys, uint64_t *values,
                                int8_t *results);

/* Removes each key, as ws_erase() does. */
WS_API ws_status ws_erase_batch(ws_table *table, size_t n, const uint64_t *keys, int8_t *results);

/* As ws_upsert_batch(), and puts in before[i] the value that keys[i] had just before that upsert,
 * or 0. So adding 1 hands out consecutive tickets. `before` must not be `keys` or `values`. */
WS_API ws_status ws_fetch_upsert_batch(ws_table *table, size_t n, const uint64_t *keys,
                                       const uint64_t *values, ws_merge merge, uint64_t *before,
                                       int8_t *results);

typedef enum ws_op { WS_OP_QUERY = 0, WS_OP_UPSERT = 1, WS_OP_ERASE = 2 } ws_op;

/* The general form of a batch, for ws_submit(). Each array has `count` entries. */
typedef struct ws_batch {
    uint32_t size;
    ws_op op;       /* the operation on every key, if `ops` is NULL */
    ws_merge merge; /* the merge of every upsert */
    uint32_t reserved;
    uint64_t count;
    const uint8_t *ops; /* a ws_op for each key; any other byte gives that key WS_ERR_INVALID */
    const uint64_t *keys;
    const uint64_t *values; /* what each upsert brings */
    uint64_t value;         /* what every upsert brings, if `values` is NULL */
    uint64_t *answers;      /* written for queries only; may be NULL, or the same as `values` */
    int8_t *results;
    int32_t *status; /* may be NULL; lowered to the worst error of any key, so start it at 0 */
    void *stream;    /* a CUstream or cudaStream_t; CPU tables ignore it */
} ws_batch;
#define WS_BATCH_INIT WS_SIZED_INIT(ws_batch)

/* Runs a batch that may mix upserts, queries and erases.
 *
 * On a CUDA table, if every pointer is to device memory, the call only enqueues the batch on
 * `stream`, and the keys' errors appear later in `results` and `status`. In every other case it
 * blocks, as it also does when a growing table may be short of room.
 *
 * The host cannot see an enqueued batch's errors. So even a growing table gives WS_ERR_FULL to
 * keys that crowd a few buckets, as those picked by their hashes may; repeat them in a call that
 * blocks.
 *
 * An enqueued batch can be captured in a CUDA graph. The graph never grows the table, and goes
 * stale when a view would. */
WS_API ws_status ws_submit(ws_table *table, const ws_batch *batch);

#ifdef __cplusplus
}
#endif
#endif
