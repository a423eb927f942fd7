/* gpu_costs NAME PLUGIN [KEYS]: rows of CSV that say what its batch kernels and its device calls do
 * for one operation, by the simulator's counts. docs/gpu-costs.md has the method. If
 * WS_COSTS_OF is set, it has only the plain batches and the callers whose names contain that. */
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "gpusim/gpusim.h"
#include "tools/warpspeed/check/support.h"

enum {
    DEFAULT_KEYS = 1 << 16,
    MOST_KEYS_FOR_VARIANTS = 1 << 13,
    WARP = 32,
    FULL_BATCH = 2048,
    OPERATIONS = 4
};

extern const char cost_image[], cost_image_end[];

typedef struct operation {
    const char *name;
    ws_op op;
    bool takes_absent_keys;
    ws_status result;
} operation;

static const operation operations[OPERATIONS] = {{"insert", WS_OP_UPSERT, false, WS_INSERTED},
                                                 {"hit", WS_OP_QUERY, false, WS_OK},
                                                 {"miss", WS_OP_QUERY, true, WS_NOT_FOUND},
                                                 {"erase", WS_OP_ERASE, false, WS_OK}};
static const operation add = {"add", WS_OP_UPSERT, false, WS_OK}; /* where nothing is erased */

typedef struct caller {
    const char *prefix; /* of its operations' names */
    const char *kernel; /* or NULL, for batches */
    uint32_t flags;     /* besides those that the design needs */
    double load;
} caller;

/* Watching a table takes its view, after which only a relaxed table's batches are as they are in
 * a table that has given out none. The "promised" callers are insert-only too. */
enum { RELAXED_INSERT_ONLY = WS_FLAG_RELAXED | WS_FLAG_INSERT_ONLY };
static const caller callers[] = {
    {"", NULL, WS_FLAG_RELAXED, 0.9},
    {"half-full ", NULL, WS_FLAG_RELAXED, 0.5},
    {"promised bulk ", NULL, RELAXED_INSERT_ONLY | WS_FLAG_BULK, 0.9},
    {"promised phased ", NULL, RELAXED_INSERT_ONLY | WS_FLAG_PHASED, 0.9},
    {"relaxed thread ", "by_threads", WS_FLAG_RELAXED, 0.9},
    {"relaxed insert-only thread ", "by_threads", RELAXED_INSERT_ONLY, 0.9},
    {"ordered thread ", "by_threads", 0, 0.9},
    {"ordered tile ", "by_tiles", 0, 0.9}};

static ws_limits limits; /* of the plugin */

static const operation *operation_of(const caller *c, int i)
{
    bool can_erase = is_general(limits) && !(c->flags & WS_FLAG_INSERT_ONLY);
    return operations[i].op == WS_OP_ERASE && !can_erase ? &add : &operations[i];
}

void behaviour_failed(const char *message)
{
    die("%s", message);
}

static ws_table *open_plugin(const char *plugin, size_t count, uint32_t flags, double load)
{
    ws_config config = {.flags = flags | limits.cuda_flags,
                        .capacity = count,
                        .load_factor = load,
                        .seed = 1,
                        .backend = WS_BACKEND_CUDA};
    return must_exist(ws_open_file(plugin, &config));
}

static void run(ws_table *table, const caller *c, ws_kernel *kernel, ws_view view, ws_batch batch)
{
    uint64_t lanes = kernel && strcmp(c->kernel, "by_tiles") == 0 ? view.tile : 1;
    must(kernel ? ws_launch(kernel, batch.count * lanes, (void *[]){&view, &batch}, NULL)
                : ws_submit(table, &batch));
    must(ws_wait(table, NULL));
}

/* Fills a table, queries it for its keys and for others, and empties it or adds to its keys. */
static void count_workload(const char *plugin, const caller *c, size_t count, size_t batch,
                           gpusim_counts *counts)
{
    ws_table *table = open_plugin(plugin, count, c->flags, c->load);
    const gpusim_controls *simulator = dlsym(dlopen("libcuda.so.1", RTLD_NOW), "gpusim");
    if (!simulator)
        die("this needs the simulator in LD_LIBRARY_PATH");
    size_t image_bytes = (size_t)(cost_image_end - cost_image);
    ws_kernel *kernel =
        c->kernel ? must_exist(ws_link(table, cost_image, image_bytes, c->kernel)) : NULL;
    key_set set = key_set_within(limits, 1, 0, 2 * count);
    uint64_t *keys = copy_to_table(table, set.keys, set.count * sizeof *keys);
    uint64_t *values = copy_to_table(table, set.values, set.count * sizeof *values);
    int8_t *results = (int8_t *)(values + count), *copied = allocate(count, 1);
    ws_view view;
    must(ws_get_view(table, &view));
    simulator->calm(true);
    simulator->watch(view.memory, (size_t)((char *)view.ledger - view.memory));
    simulator->watch_keys(keys, set.count * sizeof *keys);
    for (int i = 0; i < OPERATIONS; i++) {
        const operation *o = operation_of(c, i);
        simulator->take_counts();
        for (size_t first = 0; first < count; first += batch)
            run(table, c, kernel, view,
                (ws_batch){.op = o->op,
                           .merge = o == &add ? WS_MERGE_ADD : WS_MERGE_REPLACE,
                           .count = count - first < batch ? count - first : batch,
                           .keys = keys + first + o->takes_absent_keys * count,
                           .values = values + first,
                           .answers = values + first,
                           .results = results + first});
        counts[i] = simulator->take_counts();
        EXPECT_EQ(ws_size(table), o->op == WS_OP_ERASE ? 0 : count);
        must(ws_copy(table, copied, results, count));
        for (size_t row = 0; row < count; row++)
            EXPECT_EQ(copied[row], o->result);
    }
    ws_free(table, keys, WS_MEMORY_DEVICE);
    ws_free(table, values, WS_MEMORY_DEVICE);
    free(copied);
    key_set_free(set);
    ws_close(table);
}

static void print_costs(const char *name, const char *plugin, const caller *c, size_t count)
{
    gpusim_counts alone[OPERATIONS], together[OPERATIONS];
    count_workload(plugin, c, count, 1, alone);
    /* ws_launch() runs whole blocks, whose idle warps would count. So device calls go in full
     * batches, and lack the last metric. */
    count_workload(plugin, c, count, c->kernel ? FULL_BATCH : WARP, together);
    static const char *const metrics[] = {"moved",        "chain",   "fences",     "atomics",
                                          "instructions", "sectors", "chain of 32"};
    for (int i = 0; i < OPERATIONS; i++) {
        const uint64_t totals[] = {alone[i].moved,
                                   alone[i].chain,
                                   alone[i].fences,
                                   alone[i].watched_atomics,
                                   together[i].warp_instructions,
                                   together[i].watched_sectors,
                                   together[i].chain * WARP};
        for (size_t m = 0; m < sizeof totals / sizeof *totals - (c->kernel != NULL); m++)
            printf("%s,%s%s,%s,%.3f\n", name, c->prefix, operation_of(c, i)->name, metrics[m],
                   (double)totals[m] / (double)count);
    }
}

static bool is_chosen(const caller *c)
{
    const char *part = getenv("WS_COSTS_OF");
    return !part || c == callers || strstr(c->prefix, part);
}

int main(int argc, char **argv)
{
    size_t count = argc == 4 ? strtoull(argv[3], NULL, 10) : DEFAULT_KEYS;
    if (argc < 3 || argc > 4 || count == 0)
        die("usage: gpu_costs NAME PLUGIN [KEYS]");
    limits = limits_of(&(subject){argv[2], true, WS_BACKEND_CUDA, 1});
    ws_table *table = open_plugin(argv[2], 1, 0, 0);
    bool has_calls = (info_of(table).capabilities & WS_CAN_LINK);
    ws_close(table);
    for (const caller *c = callers; c < callers + sizeof callers / sizeof *callers; c++)
        if (is_chosen(c) && (has_calls || !c->kernel) && !(c->flags & limits.cuda_flags))
            print_costs(argv[1], argv[2], c,
                        c > callers && count > MOST_KEYS_FOR_VARIANTS ? MOST_KEYS_FOR_VARIANTS
                                                                      : count);
    return finish_output();
}
