/* The layouts and values of version 1. Compiled against today's headers, and the frozen ones. */
#include <warpspeed/device.h>
#include <warpspeed/plugin.h>

#define FIELD(type, field, offset, bytes)                                                          \
    _Static_assert(offsetof(type, field) == (offset) &&                                            \
                       sizeof(__typeof__(((type *)0)->field)) == (bytes),                          \
                   #type "." #field)
#define VALUE(name, value) _Static_assert((name) == (value), #name)

FIELD(ws_config, size, 0, 4);
FIELD(ws_config, flags, 4, 4);
FIELD(ws_config, capacity, 8, 8);
FIELD(ws_config, load_factor, 16, 8);
FIELD(ws_config, seed, 24, 8);
FIELD(ws_config, backend, 32, 4);
FIELD(ws_config, device, 36, 4);
FIELD(ws_config, threads, 40, 4);
FIELD(ws_config, reserved, 44, 4);

FIELD(ws_batch, size, 0, 4);
FIELD(ws_batch, op, 4, 4);
FIELD(ws_batch, merge, 8, 4);
FIELD(ws_batch, reserved, 12, 4);
FIELD(ws_batch, count, 16, 8);
FIELD(ws_batch, ops, 24, 8);
FIELD(ws_batch, keys, 32, 8);
FIELD(ws_batch, values, 40, 8);
FIELD(ws_batch, value, 48, 8);
FIELD(ws_batch, answers, 56, 8);
FIELD(ws_batch, results, 64, 8);
FIELD(ws_batch, status, 72, 8);
FIELD(ws_batch, stream, 80, 8);

FIELD(ws_info, size, 0, 4);
FIELD(ws_info, backend, 4, 4);
FIELD(ws_info, design, 8, 8);
FIELD(ws_info, file, 16, 8);
FIELD(ws_info, processor, 24, 8);
FIELD(ws_info, fallback, 32, 8);
FIELD(ws_info, capacity, 40, 8);
FIELD(ws_info, slots, 48, 8);
FIELD(ws_info, bytes, 56, 8);
FIELD(ws_info, seed, 64, 8);
FIELD(ws_info, buckets, 72, 8);
FIELD(ws_info, load_factor, 80, 8);
FIELD(ws_info, flags, 88, 4);
FIELD(ws_info, capabilities, 92, 4);
FIELD(ws_info, threads, 96, 4);
FIELD(ws_info, bucket_slots, 100, 4);
FIELD(ws_info, tile, 104, 4);
FIELD(ws_info, device, 108, 4);

FIELD(ws_design, size, 0, 4);
FIELD(ws_design, capabilities, 4, 4);
FIELD(ws_design, name, 8, 8);
FIELD(ws_design, file, 16, 8);
FIELD(ws_design, summary, 24, 8);
FIELD(ws_design, refusal, 32, 8);
FIELD(ws_design, bucket_slots, 40, 4);
FIELD(ws_design, tile, 44, 4);
FIELD(ws_design, is_default, 48, 1);

FIELD(ws_view, memory, 0, 8);
FIELD(ws_view, ledger, 8, 8);
FIELD(ws_view, seed, 16, 8);
FIELD(ws_view, flags, 24, 4);
FIELD(ws_view, tile, 28, 4);
FIELD(ws_view, observer, 32, 8);
FIELD(ws_view, observer_context, 40, 8);
FIELD(ws_view, shape, 48, 80);

FIELD(ws_plan, size, 0, 4);
FIELD(ws_plan, reserved, 4, 4);
FIELD(ws_plan, bytes, 8, 8);
FIELD(ws_plan, slots, 16, 8);
FIELD(ws_plan, buckets, 24, 8);
FIELD(ws_plan, positions, 32, 8);

FIELD(ws_host_entries, size, 0, 4);
FIELD(ws_host_entries, isa, 4, 4);
FIELD(ws_host_entries, upsert, 8, 8);
FIELD(ws_host_entries, query, 16, 8);
FIELD(ws_host_entries, erase, 24, 8);
FIELD(ws_host_entries, upsert_with, 32, 8);
FIELD(ws_host_entries, value_pointer, 40, 8);
FIELD(ws_host_entries, run_batch, 48, 8);
FIELD(ws_host_entries, export_range, 56, 8);

FIELD(ws_image, start, 0, 8);
FIELD(ws_image, end, 8, 8);

FIELD(ws_plugin, size, 0, 4);
FIELD(ws_plugin, abi_version, 4, 4);
FIELD(ws_plugin, name, 8, 8);
FIELD(ws_plugin, summary, 16, 8);
FIELD(ws_plugin, capabilities, 24, 4);
FIELD(ws_plugin, bucket_slots, 28, 4);
FIELD(ws_plugin, tile, 32, 4);
FIELD(ws_plugin, reserved, 36, 4);
FIELD(ws_plugin, plan, 40, 8);
FIELD(ws_plugin, primary_bucket, 48, 8);
FIELD(ws_plugin, host, 56, 8);
FIELD(ws_plugin, kernels_cubin, 64, 16);
FIELD(ws_plugin, kernels_ptx, 80, 16);
FIELD(ws_plugin, entry_points, 96, 16);

FIELD(ws_entry, key, 0, 8);
FIELD(ws_entry, value, 8, 8);
FIELD(ws_entry, found, 16, 4);
FIELD(ws_entry, reserved, 20, 4);
FIELD(ws_entry, place, 24, 24);

/* These go by value, or in arrays, and so can never grow. */
VALUE(sizeof(ws_view), 128);
VALUE(sizeof(ws_entry), 48);
VALUE(sizeof(ws_image), 16);

VALUE(WS_OK, 0);
VALUE(WS_INSERTED, 1);
VALUE(WS_NOT_FOUND, 2);
VALUE(WS_ERASED, 3);
VALUE(WS_ERR_FULL, -1);
VALUE(WS_ERR_INVALID, -2);
VALUE(WS_ERR_MEMORY, -3);
VALUE(WS_ERR_UNSUPPORTED, -4);
VALUE(WS_ERR_PLUGIN, -5);
VALUE(WS_ERR_DEVICE, -6);
VALUE(WS_ERR_IO, -7);
VALUE(WS_ERR_FORMAT, -8);
VALUE(WS_BACKEND_AUTO, 0);
VALUE(WS_BACKEND_CPU, 1);
VALUE(WS_BACKEND_CUDA, 2);
VALUE(WS_FLAG_INSERT_ONLY, 1);
VALUE(WS_FLAG_PHASED, 2);
VALUE(WS_MERGE_REPLACE, 0);
VALUE(WS_MERGE_KEEP, 1);
VALUE(WS_MERGE_ADD, 2);
VALUE(WS_MERGE_MIN, 3);
VALUE(WS_MERGE_MAX, 4);
VALUE(WS_MERGE_AND, 5);
VALUE(WS_MERGE_OR, 6);
VALUE(WS_MERGE_ADD_F64, 7);
VALUE(WS_ACTION_KEEP, 0);
VALUE(WS_ACTION_STORE, 1);
VALUE(WS_ACTION_ERASE, 2);
VALUE(WS_OP_QUERY, 0);
VALUE(WS_OP_UPSERT, 1);
VALUE(WS_OP_ERASE, 2);
VALUE(WS_CAN_CPU, 1);
VALUE(WS_CAN_CUDA, 2);
VALUE(WS_CAN_LINK, 4);
VALUE(WS_CAN_STABLE, 8);
VALUE(WS_CAN_TAGS, 16);
VALUE(WS_CAN_OBSERVE, 32);
VALUE(WS_ACCESS_READ, 0);
VALUE(WS_ACCESS_WRITE, 1);
VALUE(WS_ACCESS_ATOMIC, 2);
VALUE(WS_ACCESS_WAIT, 3);
VALUE(WS_MEMORY_DEVICE, 0);
VALUE(WS_MEMORY_SHARED, 1);
VALUE(WS_ISA_PORTABLE, 0);
VALUE(WS_ISA_AVX2, 1);
VALUE(WS_ISA_AVX512, 2);
VALUE(WS_LEDGER_STRIPES, 32);
VALUE(WS_LEDGER_STRIDE, 16);
