/* A design's parameters, and where things are in a table's block of memory.
 *
 * A bucket is its pairs and a header, in one of four layouts. Marked and linked buckets end with
 * their header, in the place of a pair or two, so a write often dirties only one cache line.
 *
 *   [ pairs 0, header 0 ][ pairs 1, header 1 ] ... [ extra ]
 *
 * Tagged headers are apart, so that misses, which read nothing else, touch an eighth of the pages.
 *
 *   [ pairs 0 ][ pairs 1 ] ... [ header 0 ][ header 1 ] ... [ extra ]
 *
 * Buckets of 8, 16 or 32 slots are grouped. A group's headers fill 128 bytes in its middle, and so
 * are nearly always in the same page as their pairs.
 *
 *   [ pairs 0 ][ pairs 1 ][ headers 0 1 2 3 ][ pairs 2 ][ pairs 3 ] [ pairs 4 ] ... [ extra ]
 *
 * A flat bucket is one 64-byte block of slots, with no header at all: see core/flat/kit.h.
 *
 * A slot is empty when its key is 0, so a hit needs only the pairs. The key 0 itself is stored as 1
 * in one more bucket, after the last, that no other key reaches.
 *
 * Each header has a 64-bit control word:
 *
 *   63 .. 56   55 .. 52 or 48   .................................................. 0
 *     lock     spill count      overflow counts, above any version and claimed bits
 *
 * Tagged or marked: it follows the bucket's tags or marks, which core/tags.h describes.
 * Grouped: it begins with a claimed bit for each slot; a version fills the rest of the low 32 bits.
 * A bucket of 16 or 32 slots has its overflow counts in one or three more words.
 * Linked: it begins likewise, and the link follows it.
 *
 * For designs: the switches, ws_store, ws_pair, ws_shape, ws_prime_shape and ws_link_word. The rest
 * is internal. */
#ifndef WS_CORE_LAYOUT_H
#define WS_CORE_LAYOUT_H

#include <assert.h>
#include <warpspeed/plugin.h>

#include "core/function.h"

#ifndef WS_TAGS /* filter slots by 16-bit tags */
#define WS_TAGS 0
#endif
#ifndef WS_LINKED /* buckets are nodes that each hold one home's keys, linked under its lock */
#define WS_LINKED 0
#endif
#ifndef WS_MOVES_KEYS /* the design defines design_make_room() */
#define WS_MOVES_KEYS 0
#endif
#ifndef WS_FLAT /* set by core/flat/kit.h */
#define WS_FLAT 0
#endif
#ifndef WS_KEY_BITS
#define WS_KEY_BITS 64
#endif
#ifndef WS_VALUE_BITS
#define WS_VALUE_BITS 64
#endif
#if !defined(WS_SLOTS) || !defined(WS_TILE)
#error "a design needs WS_SLOTS, the slots of a bucket, and WS_TILE, the lanes of a GPU tile"
#endif

/* A reader can then overlook a key that is there, so a miss is checked against a version. */
#define WS_RESHAPES (WS_LINKED || WS_MOVES_KEYS)

#define WS_MARKS (!WS_TAGS && !WS_LINKED && WS_SLOTS % 15 == 0)
#define WS_MARK_BITS (WS_SLOTS == 15 ? 4U : 6U)
#define WS_MARKS_A_WORD (60U / WS_MARK_BITS)
#define WS_TAGS_A_WORD (WS_MARKS ? WS_MARKS_A_WORD : 4U)

#define WS_LARGEST_KEY (UINT64_MAX >> (64 - WS_KEY_BITS))
#define WS_LARGEST_VALUE (UINT64_MAX >> (32 - WS_VALUE_BITS / 2) >> (32 - WS_VALUE_BITS / 2))
#define WS_SLOT_WORDS ((WS_KEY_BITS + WS_VALUE_BITS) / 64U)
static_assert(WS_FLAT || WS_KEY_BITS + WS_VALUE_BITS == 128, "only a flat design has narrow slots");

#if WS_FLAT
#define WS_CONTROL_WORDS 1 /* never stored; it lets the primitives for headers compile */
static_assert(WS_SLOTS * WS_SLOT_WORDS == 8, "a flat bucket is 64 bytes");
static_assert(WS_TILE == 1 && !WS_TAGS && !WS_RESHAPES, "a flat design has one lane and no header");
#elif WS_TAGS
#define WS_CONTROL_WORDS (WS_SLOTS / 4 + 1)
static_assert(WS_SLOTS == 12 || WS_SLOTS == 28, "a tagged bucket has 12 or 28 slots");
static_assert(!WS_RESHAPES, "a tagged bucket has no version");
#elif WS_LINKED
#define WS_CONTROL_WORDS 0
static_assert(WS_SLOTS == 7 || WS_SLOTS == 15, "a linked bucket has 7 or 15 slots");
#elif WS_MARKS
#define WS_CONTROL_WORDS (WS_SLOTS / 15 * 2)
static_assert(WS_SLOTS == 15 || WS_SLOTS == 30, "a marked bucket has 15 or 30 slots");
#else
#define WS_CONTROL_WORDS (WS_SLOTS / 8)
static_assert(WS_SLOTS == 8 || WS_SLOTS == 16 || WS_SLOTS == 32,
              "a bucket has 8, 15, 16, 30 or 32 slots");
static_assert(!WS_RESHAPES || WS_SLOTS < 32, "32 slots leave no bits for the version");
#endif
static_assert(WS_TILE == 1 || WS_TILE == 2 || WS_TILE == 4 || WS_TILE == 8 || WS_TILE == 16 ||
                  WS_TILE == 32,
              "a tile is a power of two lanes, up to a warp");

/* A key is a stray if it lies outside the 8 slots, 128 bytes, that it prefers. Marks show strays,
 * and the widest grouped buckets count them, so that most misses read no other slots. */
#define WS_NEAR_SLOTS 8U
#define WS_COUNTS_STRAYS (WS_SLOTS == 32)

#define WS_FILTERS (WS_TAGS || WS_MARKS)
#define WS_HEADER_WORDS (WS_LINKED ? 2U : WS_CONTROL_WORDS)
#define WS_CONTROL_INDEX (WS_FILTERS ? WS_HEADER_WORDS - 1 : 0U) /* among them */
#define WS_HEADER_INSIDE (WS_LINKED || WS_MARKS)
#define WS_BUCKET_STRIDE /* in pairs */                                                            \
    (WS_FLAT ? 4 : WS_SLOTS + WS_HEADER_INSIDE * WS_HEADER_WORDS / 2)
#define WS_ALL_SLOTS ((uint32_t)((UINT64_C(1) << WS_SLOTS) - 1))

#define WS_BUCKET_BYTES (UINT64_C(16) * WS_BUCKET_STRIDE)
#define WS_HEADER_BYTES (UINT64_C(8) * (uint64_t)WS_CONTROL_WORDS)
#define WS_GROUPED (!WS_HEADER_INSIDE && !WS_TAGS && !WS_FLAT)
#define WS_GROUP_BUCKETS (WS_GROUPED ? 16 / WS_HEADER_WORDS : 1)
#define WS_GROUP_HEADER_BYTES (WS_GROUPED ? UINT64_C(128) : 0)
#define WS_GROUP_BYTES (WS_GROUP_BUCKETS * WS_BUCKET_BYTES + WS_GROUP_HEADER_BYTES)
#define WS_HALF_GROUP_BYTES (WS_GROUP_BUCKETS / 2 * WS_BUCKET_BYTES)

typedef struct __attribute__((aligned(16))) ws_pair {
    uint64_t key, value;
} ws_pair;

/* The kit's use of ws_view.shape. */
enum {
    WS_SHAPE_BUCKETS,
    WS_SHAPE_HOMES,
    WS_SHAPE_EXTRA_AT,
    WS_SHAPE_HEADERS_AT,
    WS_SHAPE_PASS_BITS,
    WS_SHAPE_LAYOUT_ID
};

/* Tells a design's views from those of any other design or release. The build supplies a hash of
 * the sources. */
#ifndef WS_LAYOUT_ID
#define WS_LAYOUT_ID (WS_SLOTS << 8 | WS_TILE)
#endif

/* A table as one operation sees it. Everything is inlined, so this lives in registers. */
typedef struct ws_store {
    char *memory, *headers;
    uint64_t *extra;
    uint64_t buckets;
    uint64_t homes; /* the first so many buckets can be a key's primary bucket, its home */
    uint64_t seed;
    uint32_t flags;
    bool is_lone_query;         /* it has no lock, and nothing was prefetched for it */
    bool is_writer;             /* so it prefetches lines as their owner */
    bool spares_caches;         /* so it prefetches lines as ones that it will not need again */
    bool spares_registers;      /* so it hashes its key again for each further bucket */
    bool no_writers;            /* a query that no write overlaps */
    bool acquires;              /* on a GPU, its loads of headers and pairs do; on the CPU all do */
    bool acquires_hit;          /* or else only its load of the pair that it finds does */
    bool is_device_call;        /* and not a relaxed one, so it orders its caller's other memory */
    struct ws_tile_state *tile; /* on a GPU */
    unsigned lanes;             /* that run this operation together; a constant once inlined */

    const ws_view *view; /* for the observer and the ledger */
} ws_store;

WS_FN ws_store ws_store_of(const ws_view *view, unsigned lanes)
{
    ws_store t;
    t.memory = view->memory;
    t.headers = view->memory + (WS_TAGS ? view->shape[WS_SHAPE_HEADERS_AT] : 0);
    t.extra = (uint64_t *)(view->memory + view->shape[WS_SHAPE_EXTRA_AT]);
    t.buckets = view->shape[WS_SHAPE_BUCKETS];
    t.homes = view->shape[WS_SHAPE_HOMES];
    t.seed = view->seed;
    t.flags = view->flags;
    t.is_lone_query = t.is_writer = t.spares_caches = t.spares_registers = t.no_writers = false;
    t.acquires = t.acquires_hit = t.is_device_call = false;
    t.tile = NULL;
    t.lanes = lanes;
    t.view = view;
    return t;
}

/* Values then change by 64-bit atomics, with no lock. */
WS_FN bool ws_merges_in_place(const ws_store *t)
{
    return !WS_MOVES_KEYS && (t->flags & WS_FLAG_INSERT_ONLY);
}

/* Whether the table's user has promised that no query overlaps a write. */
WS_FN bool ws_queries_run_apart(const ws_store *t)
{
    return t->flags & (WS_FLAG_PHASED | WS_FLAG_BULK);
}

/* Then nobody looks for a new key until all the writes that overlap its insert have ended. */
WS_FN bool ws_inserts_go_unseen(const ws_store *t)
{
    return (t->flags & WS_FLAG_INSERT_ONLY) && (t->flags & WS_FLAG_PHASED);
}

WS_FN bool ws_fits(uint64_t key, uint64_t value)
{
    return !((key & ~WS_LARGEST_KEY) | (value & ~WS_LARGEST_VALUE));
}

WS_FN uint64_t ws_pairs_offset(uint64_t bucket)
{
    uint64_t headers_before = (bucket + WS_GROUP_BUCKETS / 2) / WS_GROUP_BUCKETS;
    return bucket * WS_BUCKET_BYTES + headers_before * WS_GROUP_HEADER_BYTES;
}

WS_FN uint64_t ws_header_offset(uint64_t bucket)
{
    if (WS_TAGS)
        return bucket * WS_HEADER_BYTES;
    if (WS_HEADER_INSIDE)
        return ws_pairs_offset(bucket) + WS_SLOTS * sizeof(ws_pair);
    return bucket / WS_GROUP_BUCKETS * WS_GROUP_BYTES + WS_HALF_GROUP_BYTES +
           bucket % WS_GROUP_BUCKETS * WS_HEADER_BYTES;
}

WS_FN ws_pair *ws_pairs(const ws_store *t, uint64_t bucket)
{
    return (ws_pair *)(t->memory + ws_pairs_offset(bucket));
}

WS_FN uint64_t *ws_header(const ws_store *t, uint64_t bucket)
{
    return (uint64_t *)(t->headers + ws_header_offset(bucket));
}

WS_FN uint64_t *ws_control(const ws_store *t, uint64_t bucket)
{
    return ws_header(t, bucket) + WS_CONTROL_INDEX;
}

/* Of a linked bucket: the next one, or 0. */
WS_FN uint64_t *ws_link_word(const ws_store *t, uint64_t bucket)
{
    return ws_header(t, bucket) + 1;
}

/* What design_shape() decides. */
typedef struct ws_shape {
    uint64_t buckets;
    uint64_t homes;
    uint64_t slots;       /* that the load factor refers to */
    uint64_t extra_words; /* zeroed, at ws_store.extra */
} ws_shape;

static inline bool ws_is_prime(uint64_t odd)
{
    for (uint64_t divisor = 3; divisor * divisor <= odd; divisor += 2)
        if (odd % divisor == 0)
            return false;
    return true;
}

/* At least `slots` slots, all in home buckets. The count is prime, so every stride visits all. */
static inline ws_shape ws_prime_shape(uint64_t slots)
{
    uint64_t buckets = (slots / WS_SLOTS + 3) | 1;
    while (!ws_is_prime(buckets))
        buckets += 2;
    ws_shape shape = {buckets, buckets, buckets * WS_SLOTS, 0};
    return shape;
}

#endif
