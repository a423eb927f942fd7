/* The layouts, values and signatures of version 1.1. Compiled against today's headers, and the
 * frozen ones. */
#include <warpspeed/device.h>
#include <warpspeed/plugin.h>

#define HAS_TYPE(expression, ...) __builtin_types_compatible_p(__typeof__(expression), __VA_ARGS__)
#define FIELD(type, field, offset, ...)                                                            \
    _Static_assert(offsetof(type, field) == (offset) && HAS_TYPE(((type *)0)->field, __VA_ARGS__), \
                   #type "." #field)
#define VALUE(name, value) _Static_assert((name) == (value), #name)
#define TYPE(name, ...) _Static_assert(HAS_TYPE(name, __VA_ARGS__), #name)

/* A struct that has no `size` field can never grow. */
FIELD(ws_config, size, 0, uint32_t);
FIELD(ws_config, flags, 4, uint32_t);
FIELD(ws_config, capacity, 8, uint64_t);
FIELD(ws_config, load_factor, 16, double);
FIELD(ws_config, seed, 24, uint64_t);
FIELD(ws_config, backend, 32, ws_backend);
FIELD(ws_config, device, 36, int32_t);
FIELD(ws_config, threads, 40, uint32_t);
FIELD(ws_config, reserved, 44, uint32_t);
FIELD(ws_config, max_capacity, 48, uint64_t);

FIELD(ws_batch, size, 0, uint32_t);
FIELD(ws_batch, op, 4, ws_op);
FIELD(ws_batch, merge, 8, ws_merge);
FIELD(ws_batch, reserved, 12, uint32_t);
FIELD(ws_batch, count, 16, uint64_t);
FIELD(ws_batch, ops, 24, const uint8_t *);
FIELD(ws_batch, keys, 32, const uint64_t *);
FIELD(ws_batch, values, 40, const uint64_t *);
FIELD(ws_batch, value, 48, uint64_t);
FIELD(ws_batch, answers, 56, uint64_t *);
FIELD(ws_batch, results, 64, int8_t *);
FIELD(ws_batch, status, 72, int32_t *);
FIELD(ws_batch, stream, 80, void *);

VALUE(sizeof(ws_column), 24);
FIELD(ws_column, data, 0, void *);
FIELD(ws_column, stride, 8, int64_t);
FIELD(ws_column, type, 16, ws_type);

VALUE(sizeof(ws_join_cursor), 16);
FIELD(ws_join_cursor, probe_row, 0, uint64_t);
FIELD(ws_join_cursor, match, 8, uint64_t);

FIELD(ws_info, size, 0, uint32_t);
FIELD(ws_info, backend, 4, ws_backend);
FIELD(ws_info, design, 8, const char *);
FIELD(ws_info, file, 16, const char *);
FIELD(ws_info, processor, 24, const char *);
FIELD(ws_info, fallback, 32, const char *);
FIELD(ws_info, capacity, 40, uint64_t);
FIELD(ws_info, slots, 48, uint64_t);
FIELD(ws_info, bytes, 56, uint64_t);
FIELD(ws_info, seed, 64, uint64_t);
FIELD(ws_info, buckets, 72, uint64_t);
FIELD(ws_info, load_factor, 80, double);
FIELD(ws_info, flags, 88, uint32_t);
FIELD(ws_info, capabilities, 92, uint32_t);
FIELD(ws_info, threads, 96, uint32_t);
FIELD(ws_info, bucket_slots, 100, uint32_t);
FIELD(ws_info, tile, 104, uint32_t);
FIELD(ws_info, device, 108, int32_t);
FIELD(ws_info, max_capacity, 112, uint64_t);
FIELD(ws_info, has_unused_gpu, 120, bool);

FIELD(ws_design, size, 0, uint32_t);
FIELD(ws_design, capabilities, 4, uint32_t);
FIELD(ws_design, name, 8, const char *);
FIELD(ws_design, file, 16, const char *);
FIELD(ws_design, summary, 24, const char *);
FIELD(ws_design, refusal, 32, const char *);
FIELD(ws_design, bucket_slots, 40, uint32_t);
FIELD(ws_design, tile, 44, uint32_t);
FIELD(ws_design, is_default, 48, bool);

VALUE(sizeof(ws_view), 128);
FIELD(ws_view, memory, 0, char *);
FIELD(ws_view, ledger, 8, int64_t *);
FIELD(ws_view, seed, 16, uint64_t);
FIELD(ws_view, flags, 24, uint32_t);
FIELD(ws_view, tile, 28, uint32_t);
FIELD(ws_view, observer, 32, ws_observer_fn);
FIELD(ws_view, observer_context, 40, void *);
FIELD(ws_view, shape, 48, uint64_t[10]);

FIELD(ws_plan, size, 0, uint32_t);
FIELD(ws_plan, reserved, 4, uint32_t);
FIELD(ws_plan, bytes, 8, uint64_t);
FIELD(ws_plan, slots, 16, uint64_t);
FIELD(ws_plan, buckets, 24, uint64_t);
FIELD(ws_plan, positions, 32, uint64_t);
FIELD(ws_plan, spread_positions, 40, uint64_t);

VALUE(sizeof(ws_undo), 16);
FIELD(ws_undo, run, 0, void (*)(void *));
FIELD(ws_undo, context, 8, void *);

FIELD(ws_host_entries, size, 0, uint32_t);
FIELD(ws_host_entries, isa, 4, ws_isa);
FIELD(ws_host_entries, upsert, 8, ws_status (*)(const ws_view *, uint64_t, uint64_t, ws_merge));
FIELD(ws_host_entries, query, 16, ws_status (*)(const ws_view *, uint64_t, uint64_t *));
FIELD(ws_host_entries, erase, 24, ws_status (*)(const ws_view *, uint64_t));
FIELD(ws_host_entries, upsert_with, 32,
      ws_status (*)(const ws_view *, uint64_t, ws_update_fn, void *));
FIELD(ws_host_entries, value_pointer, 40, uint64_t *(*)(const ws_view *, uint64_t));
FIELD(ws_host_entries, run_batch, 48, ws_status (*)(const ws_view *, const ws_batch *, int64_t *));
FIELD(ws_host_entries, export_range, 56,
      uint64_t (*)(const ws_view *, uint64_t, uint64_t, uint64_t *, uint64_t *));
FIELD(ws_host_entries, insert_absent, 64,
      ws_status (*)(const ws_view *, uint64_t, const uint64_t *, const uint64_t *));
FIELD(ws_host_entries, upsert_with_undo, 72,
      ws_status (*)(const ws_view *, uint64_t, ws_update_fn, void *, ws_undo *));
FIELD(ws_host_entries, holds_lock, 80, bool (*)(const ws_view *));

VALUE(sizeof(ws_image), 16);
FIELD(ws_image, start, 0, const char *);
FIELD(ws_image, end, 8, const char *);

FIELD(ws_plugin, size, 0, uint32_t);
FIELD(ws_plugin, abi_version, 4, uint32_t);
FIELD(ws_plugin, name, 8, const char *);
FIELD(ws_plugin, summary, 16, const char *);
FIELD(ws_plugin, capabilities, 24, uint32_t);
FIELD(ws_plugin, bucket_slots, 28, uint32_t);
FIELD(ws_plugin, tile, 32, uint32_t);
FIELD(ws_plugin, reserved, 36, uint32_t);
FIELD(ws_plugin, plan, 40, void (*)(uint64_t, ws_view *, ws_plan *));
FIELD(ws_plugin, primary_bucket, 48, uint64_t (*)(const ws_view *, uint64_t));
FIELD(ws_plugin, host, 56, const ws_host_entries *(*)(ws_isa));
FIELD(ws_plugin, kernels_cubin, 64, ws_image);
FIELD(ws_plugin, kernels_ptx, 80, ws_image);
FIELD(ws_plugin, entry_points, 96, ws_image);

VALUE(sizeof(ws_entry), 48);
FIELD(ws_entry, key, 0, uint64_t);
FIELD(ws_entry, value, 8, uint64_t);
FIELD(ws_entry, found, 16, uint32_t);
FIELD(ws_entry, reserved, 20, uint32_t);
FIELD(ws_entry, place, 24, uint64_t[3]);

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
VALUE(WS_ERR_INTERRUPTED, -9);

VALUE(WS_BACKEND_AUTO, 0);
VALUE(WS_BACKEND_CPU, 1);
VALUE(WS_BACKEND_CUDA, 2);

VALUE(WS_FLAG_INSERT_ONLY, 1);
VALUE(WS_FLAG_PHASED, 2);
VALUE(WS_FLAG_GROW, 4);
VALUE(WS_FLAG_OWN_WORK, 8);

VALUE(WS_MERGE_REPLACE, 0);
VALUE(WS_MERGE_KEEP, 1);
VALUE(WS_MERGE_ADD, 2);
VALUE(WS_MERGE_MIN, 3);
VALUE(WS_MERGE_MAX, 4);
VALUE(WS_MERGE_AND, 5);
VALUE(WS_MERGE_OR, 6);
VALUE(WS_MERGE_ADD_F64, 7);
VALUE(WS_MERGE_MIN_I64, 8);
VALUE(WS_MERGE_MAX_I64, 9);
VALUE(WS_MERGE_MIN_F64, 10);
VALUE(WS_MERGE_MAX_F64, 11);

VALUE(WS_ACTION_KEEP, 0);
VALUE(WS_ACTION_STORE, 1);
VALUE(WS_ACTION_ERASE, 2);

VALUE(WS_OP_QUERY, 0);
VALUE(WS_OP_UPSERT, 1);
VALUE(WS_OP_ERASE, 2);

VALUE(WS_TYPE_U64, 0);
VALUE(WS_TYPE_I64, 1);
VALUE(WS_TYPE_F64, 2);
VALUE(WS_TYPE_F64_KEY, 3);
VALUE(WS_TYPE_U32, 4);
VALUE(WS_TYPE_I32, 5);
VALUE(WS_TYPE_F32, 6);
VALUE(WS_TYPE_U16, 7);
VALUE(WS_TYPE_I16, 8);
VALUE(WS_TYPE_U8, 9);
VALUE(WS_TYPE_I8, 10);
VALUE(WS_TYPE_BOOL, 11);
VALUE(WS_TYPE_FOUND, 12);

VALUE(WS_AGGREGATE_SUM, 0);
VALUE(WS_AGGREGATE_MIN, 1);
VALUE(WS_AGGREGATE_MAX, 2);
VALUE(WS_AGGREGATE_COUNT, 3);

VALUE(WS_CAN_CPU, 1);
VALUE(WS_CAN_CUDA, 2);
VALUE(WS_CAN_LINK, 4);
VALUE(WS_CAN_STABLE, 8);
VALUE(WS_CAN_TAGS, 16);
VALUE(WS_CAN_OBSERVE, 32);
VALUE(WS_CAN_SIGNED_MERGES, 64);
VALUE(WS_CAN_FETCH, 128);

VALUE(WS_ACCESS_READ, 0);
VALUE(WS_ACCESS_WRITE, 1);
VALUE(WS_ACCESS_ATOMIC, 2);
VALUE(WS_ACCESS_WAIT, 3);

VALUE(WS_MEMORY_DEVICE, 0);
VALUE(WS_MEMORY_SHARED, 1);

VALUE(WS_ISA_PORTABLE, 0);
VALUE(WS_ISA_AVX2, 1);
VALUE(WS_ISA_AVX512, 2);
VALUE(WS_ISA_NEON, 1);

VALUE(WS_VERSION_MAJOR, 1);
VALUE(WS_DEFAULT_CAPACITY, (UINT64_C(1) << 20));
VALUE(WS_MAX_CAPACITY, (UINT64_C(1) << 44));
VALUE(WS_MAX_THREADS, 1024);
VALUE(WS_MAX_INDEX_ROWS, UINT64_C(0xffffffff));
VALUE(WS_NO_ROW, UINT64_MAX);
VALUE(WS_LEDGER_STRIPES, 32);
VALUE(WS_LEDGER_STRIDE, 16);
VALUE(WS_BATCH_FETCHES, 1);
VALUE(WS_BATCH_NEW_KEYS, 2);

TYPE(ws_update_fn, ws_action (*)(void *, uint64_t, uint64_t *, bool));
TYPE(ws_observer_fn, void (*)(void *, const void *, size_t, ws_access));

TYPE(ws_last_error, const char *(void));
TYPE(ws_last_status, ws_status(void));
TYPE(ws_set_error, ws_status(ws_status, const char *));
TYPE(ws_set_interrupt, void(bool (*)(void *), void *));
TYPE(ws_version, const char *(void));
TYPE(ws_open, ws_table *(const char *, const ws_config *));
TYPE(ws_open_file, ws_table *(const char *, const ws_config *));
TYPE(ws_close, void(ws_table *));
TYPE(ws_upsert, ws_status(ws_table *, uint64_t, uint64_t, ws_merge));
TYPE(ws_query, ws_status(ws_table *, uint64_t, uint64_t *));
TYPE(ws_erase, ws_status(ws_table *, uint64_t));
TYPE(ws_upsert_with, ws_status(ws_table *, uint64_t, ws_update_fn, void *));
TYPE(ws_value_pointer, ws_status(ws_table *, uint64_t, uint64_t **));
TYPE(ws_upsert_batch,
     ws_status(ws_table *, size_t, const uint64_t *, const uint64_t *, ws_merge, int8_t *));
TYPE(ws_query_batch, ws_status(ws_table *, size_t, const uint64_t *, uint64_t *, int8_t *));
TYPE(ws_erase_batch, ws_status(ws_table *, size_t, const uint64_t *, int8_t *));
TYPE(ws_fetch_upsert_batch, ws_status(ws_table *, size_t, const uint64_t *, const uint64_t *,
                                      ws_merge, uint64_t *, int8_t *));
TYPE(ws_submit, ws_status(ws_table *, const ws_batch *));
TYPE(ws_convert, ws_status(ws_table *, size_t, ws_column, ws_column, uint64_t *));
TYPE(ws_number_batch, ws_status(ws_table *, size_t, const uint64_t *, uint64_t *));
TYPE(ws_number_new_keys,
     ws_status(ws_table *, size_t, const uint64_t *, uint64_t *, uint64_t *, size_t *));
TYPE(ws_group_batch, ws_status(ws_table *, size_t, const uint64_t *, const void *, ws_type,
                               ws_aggregate, void *, uint64_t *, size_t *));
TYPE(ws_index_build, ws_index *(const char *, const ws_config *, size_t, const uint64_t *));
TYPE(ws_index_count, ws_status(ws_index *, size_t, const uint64_t *, uint64_t *, uint64_t *));
TYPE(ws_index_join, ws_status(ws_index *, size_t, const uint64_t *, ws_join_cursor *, size_t,
                              uint64_t *, uint64_t *, size_t *));
TYPE(ws_index_left_join, ws_status(ws_index *, size_t, const uint64_t *, ws_join_cursor *, size_t,
                                   uint64_t *, uint64_t *, size_t *));
TYPE(ws_index_table, ws_table *(ws_index *));
TYPE(ws_index_close, void(ws_index *));
TYPE(ws_size, uint64_t(ws_table *));
TYPE(ws_export, ws_status(ws_table *, uint64_t *, size_t, uint64_t *, uint64_t *, size_t *));
TYPE(ws_export_fast, ws_status(ws_table *, uint64_t *, size_t, uint64_t *, uint64_t *, size_t *));
TYPE(ws_clear, ws_status(ws_table *));
TYPE(ws_rehash, ws_status(ws_table *, uint64_t));
TYPE(ws_reserve, ws_status(ws_table *, uint64_t));
TYPE(ws_save, ws_status(ws_table *, const char *));
TYPE(ws_load, ws_table *(const char *, const char *, const ws_config *));
TYPE(ws_snapshot_open, ws_snapshot *(const char *, uint64_t *));
TYPE(ws_snapshot_read, ws_status(ws_snapshot *, const uint64_t **, const uint64_t **, size_t *));
TYPE(ws_snapshot_close, void(ws_snapshot *));
TYPE(ws_get_info, ws_status(ws_table *, ws_info *));
TYPE(ws_primary_bucket, uint64_t(ws_table *, uint64_t));
TYPE(ws_bucket_count, uint64_t(ws_table *));
TYPE(ws_list_designs, ws_status(void (*)(void *, const ws_design *), void *));
TYPE(ws_observe, ws_status(ws_table *, ws_observer_fn, void *));
TYPE(ws_get_view, ws_status(ws_table *, ws_view *));
TYPE(ws_link, ws_kernel *(ws_table *, const void *, size_t, const char *));
TYPE(ws_launch, ws_status(ws_kernel *, uint64_t, void **, void *));
TYPE(ws_kernel_function, void *(ws_kernel *));
TYPE(ws_alloc, void *(ws_table *, size_t, ws_memory));
TYPE(ws_free, void(ws_table *, void *, ws_memory));
TYPE(ws_copy, ws_status(ws_table *, void *, const void *, size_t));
TYPE(ws_wait, ws_status(ws_table *, void *));
TYPE(ws_time, ws_status(ws_table *, void *, ws_status (*)(void *), void *, double *));
TYPE(ws_device_count, int(void));
TYPE(ws_device_of, int(const void *));
TYPE(ws_cpu_count, uint32_t(void));
TYPE(ws_plugin_entry, const ws_plugin *(uint32_t));

#if __has_include(<mpi.h>)
#include <warpspeed/warpspeed_mpi.h>

TYPE(ws_mpi_open, ws_mpi_table *(MPI_Comm, const char *, const ws_config *));
TYPE(ws_mpi_close, void(ws_mpi_table *));
TYPE(ws_mpi_upsert_batch,
     ws_status(ws_mpi_table *, size_t, const uint64_t *, const uint64_t *, ws_merge, int8_t *));
TYPE(ws_mpi_query_batch, ws_status(ws_mpi_table *, size_t, const uint64_t *, uint64_t *, int8_t *));
TYPE(ws_mpi_erase_batch, ws_status(ws_mpi_table *, size_t, const uint64_t *, int8_t *));
TYPE(ws_mpi_size, ws_status(ws_mpi_table *, uint64_t *));
TYPE(ws_mpi_reserve, ws_status(ws_mpi_table *, uint64_t));
TYPE(ws_mpi_save, ws_status(ws_mpi_table *, const char *));
TYPE(ws_mpi_load, ws_mpi_table *(MPI_Comm, const char *, const char *, const ws_config *));
TYPE(ws_mpi_shard, ws_table *(ws_mpi_table *));
TYPE(ws_mpi_owner, int(const ws_mpi_table *, uint64_t));
TYPE(ws_mpi_bytes_sent, uint64_t(const ws_mpi_table *));
#endif
