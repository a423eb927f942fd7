#include "tools/common/tables.h"

#include <pthread.h>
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

void for_all_pairs(ws_table *table, pairs_visitor visit, void *context)
{
    uint64_t *keys = allocate(PAIRS_AT_ONCE, 2 * sizeof *keys), *values = keys + PAIRS_AT_ONCE;
    uint64_t cursor = 0;
    for (size_t count = 1; count > 0;) {
        must(ws_export_fast(table, &cursor, PAIRS_AT_ONCE, keys, values, &count));
        visit(context, keys, values, count);
    }
    free(keys);
}

ws_table *open_for_numbering(const table_options *options)
{
    table_options on_cpu = *options;
    on_cpu.config.backend = WS_BACKEND_CPU;
    return open_table(&on_cpu, PAIRS_AT_ONCE, WS_FLAG_INSERT_ONLY | WS_FLAG_GROW);
}

typedef struct thread_task {
    pthread_t thread;
    void (*work)(void *context, unsigned index);
    void *context;
    unsigned index;
} thread_task;

static void *run_task(void *argument)
{
    thread_task *task = argument;
    task->work(task->context, task->index);
    return NULL;
}

void run_on_threads(unsigned count, void (*work)(void *context, unsigned index), void *context)
{
    thread_task *tasks = allocate(count, sizeof *tasks);
    for (unsigned i = 1; i < count; i++) {
        tasks[i] = (thread_task){.work = work, .context = context, .index = i};
        int fault = pthread_create(&tasks[i].thread, NULL, run_task, &tasks[i]);
        if (fault)
            die("cannot start a thread: %s", strerror(fault));
    }
    work(context, 0);
    for (unsigned i = 1; i < count; i++)
        pthread_join(tasks[i].thread, NULL);
    free(tasks);
}
