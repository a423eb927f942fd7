/* Calls on one key. They are safe alongside any other keyed call.
 *
 * On a CUDA table each is a kernel launch and a wait, so use batch.h, or device.h from a kernel. */
#ifndef WARPSPEED_KEYS_H
#define WARPSPEED_KEYS_H

#include "types.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Inserts `key` with `value`, or merges `value` into the value that the key has.
 * Returns WS_INSERTED, WS_OK if it merged, or WS_ERR_FULL. A full table still merges. */
WS_API ws_status ws_upsert(ws_table *table, uint64_t key, uint64_t value, ws_merge merge);

/* Looks `key` up, and takes no lock. `value` may be NULL.
 * Returns WS_OK, or WS_NOT_FOUND with a value of 0. */
WS_API ws_status ws_query(ws_table *table, uint64_t key, uint64_t *value);

/* Removes `key`. Returns WS_OK, or WS_NOT_FOUND if it was absent. */
WS_API ws_status ws_erase(ws_table *table, uint64_t key);

/* Runs `update` once, under the key's lock, and does what it asks. This is for CPU tables; kernels
 * have ws_tile_upsert_with(). Returns WS_OK, WS_INSERTED, WS_NOT_FOUND or WS_ERASED; or WS_ERR_FULL
 * if `update` asked to store a new key and there is no room. A specialised design refuses it. */
WS_API ws_status ws_upsert_with(ws_table *table, uint64_t key, ws_update_fn update, void *context);

/* Gives the address of a key's value, to use with 64-bit atomics until the table is cleared,
 * rebuilt or closed. The table must be an insert-only one on the CPU that does not grow, and its
 * design must have WS_CAN_STABLE and values of 64 bits. Returns WS_OK or WS_NOT_FOUND. */
WS_API ws_status ws_value_pointer(ws_table *table, uint64_t key, uint64_t **pointer);

#ifdef __cplusplus
}
#endif
#endif
