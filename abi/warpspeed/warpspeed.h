/* WarpSpeed: concurrent hash tables from uint64_t to uint64_t, on the CPU or a CUDA device. This
 * header gives the whole host API. The headers that it includes each cover one subject.
 *
 * Upserts, queries and erases, one at a time or in batches, are the keyed calls. Any threads may
 * make them at the same time, and they are linearizable. Every key and value is legal.
 *
 * The library never prints, exits or aborts. A call that fails returns a negative status or NULL,
 * and ws_last_error() names the cause. No call is a cancellation point, and any thread may exit or
 * fork at any moment.
 *
 * A struct whose first field is `size` may gain fields in later versions, so initialise it with its
 * WS_*_INIT macro. */
#ifndef WARPSPEED_WARPSPEED_H
#define WARPSPEED_WARPSPEED_H

#include "batch.h"      /* many keys in one call: the fast path */
#include "columns.h"    /* converting columns of other numeric types */
#include "dictionary.h" /* rows for strings, tuples and other keys; caches */
#include "errors.h"     /* the last error, and interrupting long calls */
#include "groups.h"     /* sums, means and more, by those rows */
#include "info.h"       /* describing the library, its designs and a table */
#include "join.h"       /* hash joins on keys that repeat */
#include "kernels.h"    /* linking and launching your own CUDA kernels */
#include "keys.h"       /* one key at a time */
#include "numbering.h"  /* dense numbers for keys, and aggregates by key */
#include "open.h"       /* opening and closing a table */
#include "runtime.h"    /* memory, streams, copies and timing on a table's back end */
#include "snapshot.h"   /* saving and loading */
#include "table.h"      /* size, export, clear and resize */

#endif
