/* Opening and closing a table. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "loader/registry/isa.h"
#include "loader/registry/registry.h"
#include "loader/system/seeds.h"
#include "loader/system/version.h"
#include "loader/table/forked.h"
#include "loader/table/generations.h"
#include "loader/table/growth.h"
#include "loader/table/refusals.h"

#define CONFIG_V1_SIZE (offsetof(ws_config, reserved) + sizeof(uint32_t))
#define CONFIG_GROWING_SIZE (offsetof(ws_config, max_capacity) + sizeof(uint64_t))
#define DEFAULT_LOAD_FACTOR 0.85
#define HIGHEST_LOAD_FACTOR 0.95

static ws_status take_config(const ws_config *given, bool grows_anyway, ws_config *config)
{
    *config = (ws_config)WS_CONFIG_INIT;
    /* A caller that states no size, but knows of growth, has max_capacity too. */
    bool is_newer = given && given->size == 0 && (grows_anyway || (given->flags & WS_FLAG_GROW));
    size_t first_size = is_newer ? CONFIG_GROWING_SIZE : CONFIG_V1_SIZE;
    ws_status status =
        given ? copy_sized(config, sizeof *config, given, first_size, "ws_config") : WS_OK;
    if (status != WS_OK)
        return status;
    if (!(config->load_factor >= 0 && config->load_factor <= 1))
        return fail(WS_ERR_INVALID, "load_factor is %g; it must be above 0 and at most 1",
                    config->load_factor);
    if ((unsigned)config->backend > WS_BACKEND_CUDA)
        return fail(WS_ERR_INVALID, "backend %d is no WS_BACKEND_* value", (int)config->backend);
    if (config->flags & ~(uint32_t)(WS_FLAG_INSERT_ONLY | WS_FLAG_PHASED | WS_FLAG_GROW |
                                    WS_FLAG_OWN_WORK | WS_FLAG_RELAXED | WS_FLAG_BULK))
        return fail(WS_ERR_INVALID, "flags %#x include one that is no WS_FLAG_* value",
                    config->flags);
    if (config->threads > WS_MAX_THREADS)
        return fail(WS_ERR_INVALID, "threads is %u; the limit is %d", config->threads,
                    WS_MAX_THREADS);
    if (config->device < 0)
        return fail(WS_ERR_INVALID, "device is %d; devices count from 0", config->device);
    if (config->max_capacity && config->capacity > config->max_capacity)
        return fail(WS_ERR_INVALID, "capacity is %" PRIu64 ", more than max_capacity, %" PRIu64,
                    config->capacity, config->max_capacity);
    return config->reserved ? fail(WS_ERR_INVALID, "ws_config.reserved must be 0") : WS_OK;
}

static void fill_gaps(ws_config *config, const ws_config *from)
{
    config->flags |= from->flags;
    config->max_capacity = config->max_capacity ? config->max_capacity : from->max_capacity;
    if (config->capacity == 0)
        config->capacity = config->max_capacity && from->capacity > config->max_capacity
                               ? config->max_capacity
                               : from->capacity;
    config->load_factor = config->load_factor > 0 ? config->load_factor : from->load_factor;
    config->seed = config->seed ? config->seed : from->seed;
    config->backend = config->backend ? config->backend : from->backend;
    config->device = config->device ? config->device : from->device;
    config->threads = config->threads ? config->threads : from->threads;
}

static ws_status start_on(ws_table *table, const table_backend *backend)
{
    bool on_cpu = backend == &cpu_backend;
    if (!(table->library.vtable.capabilities & (on_cpu ? WS_CAN_CPU : WS_CAN_CUDA)))
        return fail(WS_ERR_UNSUPPORTED, "%s was built without %s code", table->library.file,
                    on_cpu ? "CPU" : "CUDA");
    if (backend->absence)
        return fail(WS_ERR_UNSUPPORTED, "%s", backend->absence);
    ws_status status = require_flags(table, on_cpu);
    if (status != WS_OK)
        return status;
    table->backend = backend;
    table->attached = (attachment){.plugin = &table->library.vtable,
                                   .host = &table->library.host,
                                   .host_isa_name = isa_name(table->library.host.isa),
                                   .config = &table->config,
                                   .ledger_stripes = WS_LEDGER_STRIPES};
    status = backend->attach(&table->attached);
    generation *first = NULL;
    if (status == WS_OK)
        status = generation_create(table,
                                   (storage_order){.capacity = table->config.capacity,
                                                   .seed = table->config.seed,
                                                   .edition = 1},
                                   &first);
    if (status == WS_OK)
        status = finish_call(backend, &table->attached);
    if (status != WS_OK) {
        generations_destroy(table);
        backend->detach(&table->attached);
        table->backend = NULL;
        return status;
    }
    generation_make_current(table, first);
    gate_open(&table->gate, table->config.capacity);
    return WS_OK;
}

static ws_status start(ws_table *table)
{
    if (table->config.backend == WS_BACKEND_CPU)
        return start_on(table, &cpu_backend);
    ws_status status = start_on(table, &cuda_backend);
    if (status == WS_OK || table->config.backend == WS_BACKEND_CUDA ||
        !(table->library.vtable.capabilities & WS_CAN_CPU))
        return status;
    table->fallback = strdup(ws_last_error());
    return table->fallback ? start_on(table, &cpu_backend) : fail_no_memory("a table");
}

static void destroy(ws_table *table)
{
    if (table->companion)
        table->companion->destroy(table->companion);
    generations_destroy(table);
    if (table->backend)
        table->backend->detach(&table->attached);
    library_close(&table->library);
    free(table->metadata);
    free(table->fallback);
    free(table);
}

/* Of the plugin at `path`, or if that is NULL of the one that is `built_in` to the program. */
static ws_table *open_plugin(const char *path, const ws_plugin *built_in, ws_config config,
                             uint64_t least_capacity)
{
    UNCANCELLABLE;
    ws_config defaults = {.capacity = least_capacity ? least_capacity : WS_DEFAULT_CAPACITY,
                          .load_factor = DEFAULT_LOAD_FACTOR,
                          .seed = random_seed(),
                          .threads = ws_cpu_count()};
    fill_gaps(&config, &defaults);
    if (config.capacity < least_capacity)
        config.capacity = least_capacity;
    if (config.load_factor > HIGHEST_LOAD_FACTOR)
        config.load_factor = HIGHEST_LOAD_FACTOR;
    plugin_library library;
    if (check_max_capacity(&config, config.capacity) != WS_OK ||
        (path ? library_open(path, TO_RUN, &library) : library_adopt(built_in, &library)) != WS_OK)
        return NULL;
    ws_table *table = calloc(1, sizeof *table + bytes_of_stripes());
    if (!table) {
        library_close(&library);
        (void)fail_no_memory("a table");
        return NULL;
    }
    table->library = library;
    table->config = config;
    table->gate.stripes.spaced = (int64_t *)(void *)(table + 1);
    if (start(table) != WS_OK) {
        destroy(table);
        return NULL;
    }
    list_as_open(table);
    return table;
}

static ws_status resolve(const char *design, const ws_config *config, ws_config *resolved,
                         registry_choice *chosen)
{
    ws_status status = take_config(config, false, resolved);
    if (status == WS_OK && (status = registry_choose(design, WS_USE_ANY, chosen)) == WS_OK)
        fill_gaps(resolved, &chosen->defaults);
    return status;
}

ws_status ws_resolve_design(const char *design, const ws_config *config, ws_config *resolved,
                            char *path, size_t room)
{
    if (!resolved || !path)
        return fail_null(resolved ? "the path" : "the resolved config");
    if (resolved->size < CONFIG_GROWING_SIZE)
        return fail(WS_ERR_INVALID, "the resolved config's size is %u; start from WS_CONFIG_INIT",
                    resolved->size);
    ws_config ours;
    registry_choice chosen;
    ws_status status = resolve(design, config, &ours, &chosen);
    if (status != WS_OK)
        return status;
    ours.size = resolved->size;
    memcpy(resolved, &ours, ours.size < sizeof ours ? ours.size : sizeof ours);
    if ((size_t)snprintf(path, room, "%s", chosen.file) >= room)
        status =
            fail(WS_ERR_INVALID, "the path %s is longer than %zu bytes allow", chosen.file, room);
    free(chosen.file);
    return status;
}

ws_table *table_open(const char *design, const ws_config *config, uint64_t least_capacity)
{
    ws_config taken;
    registry_choice chosen;
    if (resolve(design, config, &taken, &chosen) != WS_OK)
        return NULL;
    ws_table *table = open_plugin(chosen.file, NULL, taken, least_capacity);
    if (!table && ws_last_status() == WS_ERR_PLUGIN)
        record_error(WS_ERR_PLUGIN, "design \"%s\": %s", chosen.name, ws_last_error());
    free(chosen.file);
    return table;
}

ws_table *table_open_growing(const char *design, const ws_config *config, const ws_config *defaults)
{
    ws_config taken;
    if (take_config(config, true, &taken) != WS_OK)
        return NULL;
    taken.size = sizeof taken;
    taken.flags |= WS_FLAG_GROW;
    fill_gaps(&taken, defaults);
    return table_open(design, &taken, 0);
}

ws_table *ws_open(const char *design, const ws_config *config)
{
    return table_open(design, config, 0);
}

ws_table *ws_open_file(const char *path, const ws_config *config)
{
    ws_config taken;
    ws_status status = path ? take_config(config, false, &taken) : fail_null("the path");
    return status == WS_OK ? open_plugin(path, NULL, taken, 0) : NULL;
}

ws_table *ws_open_plugin(const ws_plugin *plugin, const ws_config *config)
{
    ws_config taken;
    ws_status status = plugin ? take_config(config, false, &taken) : fail_null("the plugin");
    return status == WS_OK ? open_plugin(NULL, plugin, taken, 0) : NULL;
}

void ws_close(ws_table *table)
{
    if (!table)
        return;
    UNCANCELLABLE;
    unlist(table);
    destroy(table);
}
