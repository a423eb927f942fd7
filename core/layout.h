/* A design's parameters, and where things are in a table's block of memory.
 *
 * A bucket is its pairs and a header. Neighbouring buckets form a group, whose headers fill 128
 * bytes in its middle. So a bucket's pairs keep whole cache lines to themselves, and are nearly
 * always in the same page as its header: an operation pays for one TLB miss, not two.
 *
 *   [ pairs 0 ][ pairs 1 ][ headers 0 1 2 3 ][ pairs 2 ][ pairs 3 ] [ pairs 4 ] ... [ extra ]
 *
 * A slot is empty when its key is 0, so a hit needs only the pairs. The key 0 itself is stored as 1
 * in one more bucket, after the last, that no other key reaches.
 *
 * Each header has a 64-bit control word:
 *
 *   63 .. 56  55 ............. 36  35 .. 32  31 ................................. 0
 *     lock     4 overflow counts    spill    plain:  version above a claimed bit for each slot
 *                                   count    tagged: the bucket's last two tags
 *
 * Tagged: it ends the bucket's tags, so that 30 tags, lock and counts share one cache line.
 * Plain: a bucket of 16 or 32 slots has one or three more words, of twelve overflow counts each.
 * Linked: it and the link follow the bucket's seven pairs in the same 128 bytes, with no groups. */
#ifndef WS_CORE_LAYOUT_H
#define WS_CORE_LAYOUT_H

#include <assert.h>
#include <warpspeed/plugin.h>

#ifndef WS_TAGS /* filter slots by 16-bit tags */
#define WS_TAGS 0
#endif
#ifndef WS_LINKED /* buckets are nodes, linked and unlinked under the primary bucket's lock */
#define WS_LINKED 0
#endif
#ifndef WS_MOVES_KEYS /* the design defines design_make_room() */
#define WS_MOVES_KEYS 0
#endif
#if !defined(WS_SLOTS) || !defined(WS_TILE)
#error "a design needs WS_SLOTS, the slots of a bucket, and WS_TILE, the lanes of a GPU tile"
#endif

/* A reader can then overlook a key that is there, so a miss is checked against a version. */
#define WS_RESHAPES (WS_LINKED || WS_MOVES_KEYS)

#if WS_TAGS
#define WS_CONTROL_WORDS ((WS_SLOTS + 2) / 4)
static_assert(WS_SLOTS == 14 || WS_SLOTS == 30, "a tagged bucket has 14 or 30 slots");
static_assert(!WS_RESHAPES, "tags take the bits of the version");
#elif WS_LINKED
#define WS_CONTROL_WORDS 0
static_assert(WS_SLOTS == 7 || WS_SLOTS == 15, "a linked bucket has 7 or 15 slots");
#else
#define WS_CONTROL_WORDS (WS_SLOTS / 8)
static_assert(WS_SLOTS == 8 || WS_SLOTS == 16 || WS_SLOTS == 32, "a bucket has 8, 16 or 32 slots");
static_assert(!WS_RESHAPES || WS_SLOTS < 32, "32 slots leave no bits for the version");
#endif
static_assert(WS_TILE == 1 || WS_TILE == 2 || WS_TILE == 4 || WS_TILE == 8 || WS_TILE == 16 ||
                  WS_TILE == 32,
              "a tile is a power of two lanes, up to a warp");

#define WS_BUCKET_STRIDE (WS_SLOTS + WS_LINKED) /* in pairs */
#define WS_ALL_SLOTS ((uint32_t)((UINT64_C(1) << WS_SLOTS) - 1))

#define WS_BUCKET_BYTES (UINT64_C(16) * WS_BUCKET_STRIDE)
#define WS_GROUP_BUCKETS (WS_LINKED ? 1 : 16 / (WS_CONTROL_WORDS + WS_LINKED))
#define WS_GROUP_HEADER_BYTES (WS_LINKED ? UINT64_C(0) : 128)
#define WS_GROUP_BYTES (WS_GROUP_BUCKETS * WS_BUCKET_BYTES + WS_GROUP_HEADER_BYTES)
#define WS_HALF_GROUP_BYTES (WS_GROUP_BUCKETS / 2 * WS_BUCKET_BYTES)
#define WS_LEAD_BYTES (-WS_HALF_GROUP_BYTES % 64) /* that bring the headers onto a cache line */

#ifdef __CUDACC__
#define WS_FN static __device__ __forceinline__
#define WS_ON_CPU 0
#elif defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define WS_FN static __attribute__((unused)) /* instrumenting every inlined copy takes minutes */
#define WS_ON_CPU 1
#else
#define WS_FN static inline __attribute__((always_inline, unused))
#define WS_ON_CPU 1
#endif

typedef struct __attribute__((aligned(16))) ws_pair {
    uint64_t key, value;
} ws_pair;

/* The kit's use of ws_view.shape. */
enum { WS_SHAPE_BUCKETS, WS_SHAPE_HOMES, WS_SHAPE_EXTRA_AT };

/* A table as one operation sees it. Everything is inlined, so this lives in registers. */
typedef struct ws_store {
    char *groups;
    uint64_t *extra;
    uint64_t buckets;
    uint64_t homes; /* the first so many buckets can be a key's primary bucket, its home */
    uint64_t seed;
    uint32_t flags;
    bool is_lone_query;  /* it has no lock, and nothing was prefetched for it */
    bool no_writers;     /* a query in a phased table */
    unsigned lanes;      /* that run this operation together; a constant once inlined */
    const ws_view *view; /* for the observer and the ledger */
} ws_store;

WS_FN ws_store ws_store_of(const ws_view *view, unsigned lanes)
{
    ws_store t;
    t.groups = view->memory + WS_LEAD_BYTES;
    t.extra = (uint64_t *)(view->memory + view->shape[WS_SHAPE_EXTRA_AT]);
    t.buckets = view->shape[WS_SHAPE_BUCKETS];
    t.homes = view->shape[WS_SHAPE_HOMES];
    t.seed = view->seed;
    t.flags = view->flags;
    t.is_lone_query = t.no_writers = false;
    t.lanes = lanes;
    t.view = view;
    return t;
}

/* Values then change by 64-bit atomics, with no lock. */
WS_FN bool ws_merges_in_place(const ws_store *t)
{
    return !WS_MOVES_KEYS && (t->flags & WS_FLAG_INSERT_ONLY);
}

WS_FN uint64_t ws_pairs_offset(uint64_t bucket)
{
    uint64_t headers_before = (bucket + WS_GROUP_BUCKETS / 2) / WS_GROUP_BUCKETS;
    return bucket * WS_BUCKET_BYTES + headers_before * WS_GROUP_HEADER_BYTES;
}

WS_FN uint64_t ws_header_offset(uint64_t bucket)
{
    if (WS_LINKED)
        return ws_pairs_offset(bucket) + WS_SLOTS * sizeof(ws_pair);
    return bucket / WS_GROUP_BUCKETS * WS_GROUP_BYTES + WS_HALF_GROUP_BYTES +
           bucket % WS_GROUP_BUCKETS * WS_CONTROL_WORDS * sizeof(uint64_t);
}

WS_FN ws_pair *ws_pairs(const ws_store *t, uint64_t bucket)
{
    return (ws_pair *)(t->groups + ws_pairs_offset(bucket));
}

WS_FN uint64_t *ws_header(const ws_store *t, uint64_t bucket)
{
    return (uint64_t *)(t->groups + ws_header_offset(bucket));
}

WS_FN uint64_t *ws_control(const ws_store *t, uint64_t bucket)
{
    return ws_header(t, bucket) + (WS_TAGS ? WS_CONTROL_WORDS - 1 : 0);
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
