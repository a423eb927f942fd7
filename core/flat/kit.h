/* What a flat design includes in place of core/kit.h, and what it must define.
 *
 * A flat table never erases, so no slot can become free behind an insert. A key therefore takes the
 * first empty slot along its buckets by one compare-and-swap, and a miss ends at the first empty
 * slot. A bucket needs no header, tag or lock, and is one 64-byte block of slots:
 *
 *   WS_KEY_BITS  WS_VALUE_BITS  WS_SLOTS   a slot
 *       64            64           4       [ key ][ value ]
 *       32            32           8       [ value << 32 | key ]
 *       64             0           8       [ key ]
 *
 * Before including this, define WS_SUMMARY (one line), and perhaps WS_MAX_PROBES. The build
 * supplies the three numbers above. */
#ifndef WS_CORE_FLAT_KIT_H
#define WS_CORE_FLAT_KIT_H

#define WS_FLAT 1
#include "core/walk.h"

#define WS_SLOT_IS_ONE_WORD (WS_SLOT_WORDS == 1)
static_assert(WS_KEY_BITS == 64 ? WS_VALUE_BITS % 64 == 0
                                : WS_KEY_BITS == 32 && WS_VALUE_BITS == 32,
              "a flat slot has 64 and 64, 32 and 32, or 64 and 0 bits");

/* On the host: how many buckets hold `slots` slots. It may have no extra words. */
static inline ws_shape design_shape(uint64_t slots);

/* walk->bucket is full of other keys: moves to the key's next bucket, or returns false if it has no
 * more. The answer must depend only on the key and the walk. */
WS_FN bool design_next(const ws_store *t, ws_probe p, ws_walk *walk);

#endif
