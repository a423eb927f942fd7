/* What a design includes, and what it must define. A design says only where a key may live; the
 * kit makes locking, merges, batches and export out of that, for the CPU and for CUDA.
 *
 * Before including this, define WS_SUMMARY (one line) and any of the switches in core/layout.h,
 * core/counts.h and core/overflow.h.
 * The build supplies WS_SLOTS, WS_TILE and WS_TAGS.
 *
 * docs/kit.md lists the names that a design may rely on. Every other name that this header brings
 * in is internal, as is all of core/cpu/ and core/cuda/. A released design that uses an internal
 * name keeps compiling, but a new one should not: those names are undocumented, and tied to one
 * layout. */
#ifndef WS_CORE_KIT_H
#define WS_CORE_KIT_H

#include "core/bucket.h"
#include "core/lock.h"
#include "core/overflow.h"

/* On the host: how many buckets hold `slots` slots. */
static inline ws_shape design_shape(uint64_t slots);

/* The key was not in walk->bucket: moves to the next bucket that may hold it, or returns false.
 * Runs with or without the lock, beside any writers. */
WS_FN bool design_next(const ws_store *t, ws_probe p, ws_walk *walk);

/* Under the lock, for an absent key: claims a slot and makes design_next() lead to it, or returns
 * no slot. A key whose home is empty must get a slot there. */
WS_FN ws_slot design_claim(const ws_store *t, ws_probe p);

/* Under the lock, once the slot's pair is empty: undoes design_claim(). */
WS_FN void design_release(const ws_store *t, ws_probe p, ws_slot slot);

/* For speed only: prefetches what design_claim() will read beyond the home, which is cached. */
WS_FN void design_prefetch_claim(const ws_store *t, ws_probe p);

#if WS_MOVES_KEYS
/* With no lock held, after design_claim() failed: false if trying again is of no use. */
WS_FN bool design_make_room(const ws_store *t, ws_probe p);
#else
WS_FN bool design_make_room(const ws_store *t, ws_probe p)
{
    (void)t;
    (void)p;
    return false;
}
#endif

#endif
