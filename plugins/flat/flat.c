/* Double hashing for tables that never erase. A key lives in the first slot of its sequence that
 * was empty when it came. Keys never move, and nobody holds a lock. */
#define WS_SUMMARY "lock-free double hashing, for tables that never erase"
#define WS_MAX_PROBES (2048 / WS_SLOTS)
#include "core/flat/kit.h"

static inline ws_shape design_shape(uint64_t slots)
{
    return ws_prime_shape(slots);
}

WS_FN bool design_next(const ws_store *t, ws_probe p, ws_walk *walk)
{
    return ws_sequence_step(t, p, walk);
}
