/* gpu_costs NAME PLUGIN [KEYS]: rows of CSV that say what its batch kernels do for one operation,
 * by the simulator's counts. docs/gpu-costs.md has the method. */
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>

#include "gpusim/gpusim.h"
#include "tools/warpspeed/check/support.h"

enum { DEFAULT_KEYS = 1 << 16, FULL_BATCH = 2048, OPERATIONS = 4 };

static const struct {
    const char *name;
    ws_op op;
    bool takes_absent_keys;
} operations[OPERATIONS] = {{"insert", WS_OP_UPSERT, false},
                            {"hit", WS_OP_QUERY, false},
                            {"miss", WS_OP_QUERY, true},
                            {"erase", WS_OP_ERASE, false}};

void behaviour_failed(const char *message)
{
    die("%s", message);
}

/* Fills a table, queries it for its keys and for others, and empties it. */
static void count_workload(const char *plugin, size_t count, size_t batch, gpusim_counts *counts)
{
    ws_table *table = must_exist(ws_open_file(
        plugin, &(ws_config){
                    .capacity = count, .load_factor = 0.9, .seed = 1, .backend = WS_BACKEND_CUDA}));
    const gpusim_controls *simulator = dlsym(dlopen("libcuda.so.1", RTLD_NOW), "gpusim");
    if (!simulator)
        die("this needs the simulator in LD_LIBRARY_PATH");
    key_set set = key_set_make(1, 0, 2 * count);
    uint64_t *keys = copy_to_table(table, set.keys, set.count * sizeof *keys);
    uint64_t *values = copy_to_table(table, set.values, set.count * sizeof *values);
    ws_view view;
    must(ws_get_view(table, &view));
    simulator->calm(true);
    simulator->watch(view.memory, (size_t)((char *)view.ledger - view.memory));
    simulator->watch_keys(keys, set.count * sizeof *keys);
    for (int i = 0; i < OPERATIONS; i++) {
        simulator->take_counts();
        for (size_t first = 0; first < count; first += batch) {
            must(ws_submit(
                table, &(ws_batch){.op = operations[i].op,
                                   .count = count - first < batch ? count - first : batch,
                                   .keys = keys + first + operations[i].takes_absent_keys * count,
                                   .values = values + first,
                                   .answers = values + first,
                                   .results = (int8_t *)(values + count) + first}));
            must(ws_wait(table, NULL));
        }
        counts[i] = simulator->take_counts();
        EXPECT_EQ(ws_size(table), operations[i].op == WS_OP_ERASE ? 0 : count);
    }
    ws_free(table, keys, WS_MEMORY_DEVICE);
    ws_free(table, values, WS_MEMORY_DEVICE);
    key_set_free(set);
    ws_close(table);
}

int main(int argc, char **argv)
{
    size_t count = argc == 4 ? strtoull(argv[3], NULL, 10) : DEFAULT_KEYS;
    if (argc < 3 || argc > 4 || count == 0)
        die("usage: gpu_costs NAME PLUGIN [KEYS]");
    gpusim_counts alone[OPERATIONS], together[OPERATIONS];
    count_workload(argv[2], count, 1, alone);
    count_workload(argv[2], count, FULL_BATCH, together);
    static const char *const metrics[] = {"moved", "chain", "fences", "atomics", "instructions"};
    for (int i = 0; i < OPERATIONS; i++) {
        const uint64_t totals[] = {alone[i].moved, alone[i].chain, alone[i].fences,
                                   alone[i].watched_atomics, together[i].warp_instructions};
        for (size_t m = 0; m < sizeof totals / sizeof *totals; m++)
            printf("%s,%s,%s,%.3f\n", argv[1], operations[i].name, metrics[m],
                   (double)totals[m] / (double)count);
    }
    return finish_output();
}
