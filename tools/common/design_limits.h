/* What a design can be asked to do, from the limits that its plugin states. */
#ifndef WS_COMMON_DESIGN_LIMITS_H
#define WS_COMMON_DESIGN_LIMITS_H

#include <warpspeed/warpspeed.h>

#include "tools/common/keys.h"

static inline uint64_t largest_key(ws_limits limits)
{
    return UINT64_MAX >> (64 - limits.key_bits);
}

static inline uint64_t largest_value(ws_limits limits)
{
    return limits.value_bits ? UINT64_MAX >> (64 - limits.value_bits) : 0;
}

static inline uint32_t flags_needed(ws_limits limits, ws_backend backend)
{
    return (backend != WS_BACKEND_CUDA ? limits.cpu_flags : 0) |
           (backend != WS_BACKEND_CPU ? limits.cuda_flags : 0);
}

static inline bool is_general(ws_limits limits)
{
    return !(limits.cpu_flags & WS_FLAG_INSERT_ONLY);
}

static inline bool lets_queries_overlap_writes(ws_limits limits, ws_backend backend)
{
    return !(flags_needed(limits, backend) & (WS_FLAG_PHASED | WS_FLAG_BULK));
}

/* As nth_key(). Keys of 32 bits do not repeat until `n` has gone round. */
static inline uint64_t nth_key_within(ws_limits limits, uint64_t seed, uint64_t n)
{
    if (limits.key_bits == 64)
        return nth_key(seed, n);
    uint32_t x = (uint32_t)(n + nth_key(seed, 0));
    x = (x ^ x >> 16) * 0x85ebca6bU;
    x = (x ^ x >> 13) * 0xc2b2ae35U;
    return x ^ x >> 16;
}

/* What a check or an experiment asks of a design, beyond inserts and then queries. */
enum design_need {
    NEEDS_NOTHING = 0,
    NEEDS_VALUES = 1,
    NEEDS_WIDE_VALUES = 2,
    NEEDS_OVERLAP = 4, /* of queries and writes */
    NEEDS_GENERAL = 8  /* erases, callbacks, and keys and values of 64 bits */
};

/* Why the design does not meet the needs on that back end, or NULL if it does. */
static inline const char *unmet_need(unsigned needs, ws_limits limits, ws_backend backend)
{
    if ((needs & NEEDS_GENERAL) && !is_general(limits))
        return "it has no erases or callbacks";
    if ((needs & (NEEDS_VALUES | NEEDS_WIDE_VALUES)) && limits.value_bits == 0)
        return "it holds no values";
    if ((needs & NEEDS_WIDE_VALUES) && limits.value_bits < 64)
        return "its values are narrower than 64 bits";
    if ((needs & NEEDS_OVERLAP) && !lets_queries_overlap_writes(limits, backend))
        return "its queries may not overlap writes on this back end";
    return NULL;
}

#endif
