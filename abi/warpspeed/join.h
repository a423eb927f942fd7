/* Hash joins: build an index on one column of keys, and probe it with another. Keys may repeat on
 * both sides.
 *
 * These calls block, but see ws_set_stream(). Their answers are the same on every run, design,
 * thread count and back end. On CUDA each array may be in host or device memory, and device arrays
 * stay on the device. */
#ifndef WARPSPEED_JOIN_H
#define WARPSPEED_JOIN_H

#include "open.h"

#ifdef __cplusplus
extern "C" {
#endif

/* A map from each key to all the rows that have it. An index never changes, so any threads may
 * probe it at the same time. */
typedef struct ws_index ws_index;

#define WS_MAX_INDEX_ROWS UINT64_C(0xffffffff)

/* Builds an index in which row i has the key keys[i], or returns NULL. The array is not needed
 * afterwards. `design` and `config` are as for ws_open(), except that the table always grows, and
 * that on a GPU a NULL design is the one for WS_USE_FILL. */
WS_API ws_index *ws_index_build(const char *design, const ws_config *config, size_t n,
                                const uint64_t *keys);

/* Puts in counts[i] the number of the index's rows that have keys[i], and in `*total` the sum of
 * those numbers. `counts` and `total` may each be NULL. */
WS_API ws_status ws_index_count(ws_index *index, size_t n, const uint64_t *keys, uint64_t *counts,
                                uint64_t *total);

/* How far a join has got. */
typedef struct ws_join_cursor {
    uint64_t probe_row;
    uint64_t match; /* how many of that row's matches have been given */
} ws_join_cursor;

/* Gives the next `max` matches, or as many as are left. A match is a probe row, which is a position
 * in `keys`, and a build row of the index with the same key. Matches are ordered by probe row, and
 * then by build row. Each of the two arrays is NULL, or has room for `max`.
 *
 * Start from a zeroed cursor, and call again with the same keys until `*count` is 0. A call that
 * fails leaves the cursor as it was, so it can be repeated. */
WS_API ws_status ws_index_join(ws_index *index, size_t n, const uint64_t *keys,
                               ws_join_cursor *cursor, size_t max, uint64_t *probe_rows,
                               uint64_t *build_rows, size_t *count);

#define WS_NO_ROW UINT64_MAX

/* As ws_index_join(), and also gives each probe row that has no match, once, with WS_NO_ROW as its
 * build row. */
WS_API ws_status ws_index_left_join(ws_index *index, size_t n, const uint64_t *keys,
                                    ws_join_cursor *cursor, size_t max, uint64_t *probe_rows,
                                    uint64_t *build_rows, size_t *count);

/* How many distinct keys the index has; 0 if it is NULL. */
WS_API uint64_t ws_index_key_count(const ws_index *index);

/* The index's own table, which maps each distinct key to its number. You may query it, or pass it
 * to ws_get_info() or ws_alloc(). Do not write to it or close it. */
WS_API ws_table *ws_index_table(ws_index *index);

/* Frees the index. No other call may be using it. NULL is ignored. */
WS_API void ws_index_close(ws_index *index);

#ifdef __cplusplus
}
#endif
#endif
