/* A design's vtable, and the one symbol that its plugin, or its static library, exports. */
#include "core/operations.h"

#ifndef WS_HAS_AVX
#define WS_HAS_AVX 0
#endif
#ifndef WS_HAS_NEON
#define WS_HAS_NEON 0
#endif
#ifndef WS_HAS_CUDA
#define WS_HAS_CUDA 0
#endif
#ifndef WS_HAS_CUBIN
#define WS_HAS_CUBIN 0
#endif
#ifndef WS_HAS_ENTRY_POINTS
#define WS_HAS_ENTRY_POINTS 0
#endif

extern const ws_host_entries ws_host_portable, ws_host_avx2, ws_host_avx512, ws_host_neon;
extern const char ws_kernels_cubin[], ws_kernels_cubin_end[];
extern const char ws_kernels_ptx[], ws_kernels_ptx_end[];
extern const char ws_entry_points[], ws_entry_points_end[];

static uint64_t whole_lines(uint64_t bytes)
{
    return (bytes + 127) / 128 * 128;
}

static void plan_table(uint64_t slots, ws_view *view, ws_plan *plan)
{
    ws_shape shape = design_shape(slots);
    uint64_t stored = shape.buckets + 1; /* with the bucket of the key 0 */
#if WS_FLAT
    shape.extra_words = ws_first_value_lock_words(stored);
#endif
    uint64_t groups = (stored + WS_GROUP_BUCKETS - 1) / WS_GROUP_BUCKETS;
    uint64_t headers_at = whole_lines(groups * WS_GROUP_BYTES);
    uint64_t extra_at = headers_at + whole_lines(WS_TAGS * stored * WS_HEADER_BYTES);
    view->shape[WS_SHAPE_BUCKETS] = shape.buckets;
    view->shape[WS_SHAPE_HOMES] = shape.homes;
    view->shape[WS_SHAPE_HEADERS_AT] = headers_at;
    view->shape[WS_SHAPE_EXTRA_AT] = extra_at;
    view->shape[WS_SHAPE_LAYOUT_ID] = WS_LAYOUT_ID;
    plan->bytes = extra_at + whole_lines(shape.extra_words * sizeof(uint64_t));
    plan->slots = shape.slots;
    plan->buckets = shape.homes;
    plan->positions = stored * WS_SLOTS;
    view->shape[WS_SHAPE_PASS_BITS] = 64 - (uint64_t)__builtin_clzll(stored);
    if (plan->size >= offsetof(ws_plan, spread_positions) + sizeof plan->spread_positions)
        plan->spread_positions = (uint64_t)WS_SLOTS << view->shape[WS_SHAPE_PASS_BITS];
}

static uint64_t primary_bucket(const ws_view *view, uint64_t key)
{
    ws_store t = ws_store_of(view, 1);
    return ws_probe_of(&t, key).home;
}

static const ws_host_entries *host_entries(ws_isa isa)
{
#if WS_HAS_AVX
    if (isa >= WS_ISA_AVX512)
        return &ws_host_avx512;
    if (isa >= WS_ISA_AVX2)
        return &ws_host_avx2;
#elif WS_HAS_NEON
    if (isa >= WS_ISA_NEON)
        return &ws_host_neon;
#endif
    (void)isa;
    return &ws_host_portable;
}

static const ws_plugin plugin = {
    .size = sizeof(ws_plugin),
    .abi_version = WS_ABI_VERSION,
    .name = WS_DESIGN_NAME,
    .summary = WS_SUMMARY,
    .capabilities = WS_CAN_CPU | WS_HAS_CUDA * WS_CAN_CUDA |
                    WS_HAS_ENTRY_POINTS * (WS_CAN_LINK | WS_CAN_RELAX) |
                    !WS_MOVES_KEYS * WS_CAN_STABLE | WS_TAGS * WS_CAN_TAGS |
                    WS_OBSERVED * WS_CAN_OBSERVE | WS_CAN_SIGNED_MERGES | WS_CAN_FETCH |
                    WS_FLAT * WS_IS_SPECIALISED,
    .bucket_slots = WS_SLOTS,
    .tile = WS_TILE,
    .plan = plan_table,
    .primary_bucket = primary_bucket,
    .host = host_entries,
#if WS_HAS_CUBIN
    .kernels_cubin = {ws_kernels_cubin, ws_kernels_cubin_end},
#endif
#if WS_HAS_CUDA
    .kernels_ptx = {ws_kernels_ptx, ws_kernels_ptx_end},
#endif
#if WS_HAS_ENTRY_POINTS
    .entry_points = {ws_entry_points, ws_entry_points_end},
#endif
#if WS_FLAT
    .limits = {.cpu_flags = WS_FLAG_INSERT_ONLY,
               .cuda_flags = WS_FLAG_INSERT_ONLY | !WS_SLOT_IS_ONE_WORD * WS_FLAG_BULK,
               .key_bits = WS_KEY_BITS,
               .value_bits = WS_VALUE_BITS},
#endif
};

#ifdef WS_OPEN_COMPILED_IN
ws_table *WS_OPEN_COMPILED_IN(const ws_config *config);

ws_table *WS_OPEN_COMPILED_IN(const ws_config *config)
{
    return ws_open_plugin(&plugin, config);
}
#else
const ws_plugin *ws_plugin_entry(uint32_t abi_version)
{
    (void)abi_version; /* there is one version so far */
    return &plugin;
}
#endif
