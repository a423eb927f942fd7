#include "tools/common/tables.h"

#include <stdlib.h>
#include <string.h>

ws_table *report_unused_gpu(ws_table *table)
{
    static bool has_said;
    ws_info info = info_of(must_exist(table));
    if (info.has_unused_gpu && !__atomic_exchange_n(&has_said, true, __ATOMIC_RELAXED))
        warn_user("using the CPU, and not the GPU: %s", info.fallback);
    return table;
}

ws_limits limits_of_design(const char *design)
{
    ws_limits limits;
    must(ws_get_limits(design, &limits));
    return limits;
}

uint32_t require_design(const table_options *options, unsigned needs, const char *job)
{
    ws_limits limits = limits_of_design(options->design);
    const char *unmet = unmet_need(needs, limits, options->config.backend);
    if (unmet)
        die("%s cannot %s: %s", options->design ? options->design : "the default design", job,
            unmet);
    return flags_needed(limits, options->config.backend);
}

ws_table *open_table(const table_options *options, uint64_t capacity, uint32_t flags)
{
    ws_config config = options->config;
    config.capacity = capacity ? capacity : 1;
    config.flags = flags;
    return report_unused_gpu(ws_open(options->design, &config));
}

ws_info info_of(ws_table *table)
{
    ws_info info = WS_INFO_INIT;
    must(ws_get_info(table, &info));
    return info;
}

void *copy_to_table(ws_table *table, const void *from, size_t bytes)
{
    void *copy = must_exist(ws_alloc(table, bytes, WS_MEMORY_DEVICE));
    must(ws_copy(table, copy, from, bytes));
    return copy;
}

typedef struct visit_of_pairs {
    ws_table *table;
    pairs_visitor visit;
    void *context;
    uint32_t parts;
} visit_of_pairs;

static void visit_part(void *context, unsigned part)
{
    const visit_of_pairs *v = context;
    uint64_t *keys = allocate(PAIRS_AT_ONCE, 2 * sizeof *keys), *values = keys + PAIRS_AT_ONCE;
    uint64_t cursor = 0;
    for (size_t count = 1; count > 0;) {
        must(
            ws_export_part(v->table, part, v->parts, &cursor, PAIRS_AT_ONCE, keys, values, &count));
        v->visit(v->context, keys, values, count);
    }
    free(keys);
}

void for_all_pairs(ws_table *table, pairs_visitor visit, void *context)
{
    visit_part(&(visit_of_pairs){table, visit, context, 1}, 0);
}

void for_all_pairs_on_threads(ws_table *table, pairs_visitor visit, void *context)
{
    ws_info info = info_of(table);
    uint64_t pages = info.backend == WS_BACKEND_CPU ? 1 + info.slots / PAIRS_AT_ONCE : 1;
    uint32_t parts = pages < info.threads ? (uint32_t)pages : info.threads;
    run_on_threads(parts, visit_part, &(visit_of_pairs){table, visit, context, parts});
}

ws_dictionary *open_for_numbering(const table_options *options, uint32_t columns, ws_type type)
{
    ws_type types[WS_MAX_KEY_COLUMNS];
    for (uint32_t i = 0; i < columns; i++)
        types[i] = type;
    ws_config config = options->config;
    config.backend = WS_BACKEND_CPU;
    config.flags = WS_FLAG_INSERT_ONLY;
    ws_dictionary_config shape = {sizeof shape, columns, types, .refuses_nulls = true};
    return must_exist(ws_dictionary_open(options->design, &config, &shape));
}
