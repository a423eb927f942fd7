/* gpu_costs PLUGIN: one row of what its kernels do for an operation, by the simulator's counts. The
 * table is filled to 90%, queried for its keys and for others, and emptied. */
#include <dlfcn.h>
#include <stdio.h>

#include "gpusim/gpusim.h"
#include "tools/warpspeed/check/support.h"

enum { KEYS = 1 << 14 };

void behaviour_failed(const char *message)
{
    die("%s", message);
}

static void print_costs(const gpusim_controls *simulator, ws_table *table, ws_op op, uint64_t *keys,
                        uint64_t *out)
{
    simulator->take_counts();
    must(ws_submit(table, &(ws_batch){.op = op,
                                      .count = KEYS,
                                      .keys = keys,
                                      .values = keys,
                                      .answers = out,
                                      .results = (int8_t *)(out + KEYS)}));
    must(ws_wait(table, NULL));
    gpusim_counts c = simulator->take_counts();
    printf(" %.2f %.2f %.2f %.1f", (double)c.sectors / KEYS, (double)c.atomics / KEYS,
           (double)c.requests / KEYS, (double)c.warp_instructions / KEYS);
}

int main(int argc, char **argv)
{
    EXPECT_EQ(argc, 2);
    ws_table *table = must_exist(ws_open_file(
        argv[1],
        &(ws_config){.capacity = KEYS, .load_factor = 0.9, .seed = 1, .backend = WS_BACKEND_CUDA}));
    const gpusim_controls *simulator = dlsym(dlopen("libcuda.so.1", RTLD_NOW), "gpusim");
    if (!simulator)
        die("this needs the simulator in LD_LIBRARY_PATH");
    key_set set = key_set_make(1, 0, (size_t)4 * KEYS);
    uint64_t *keys = copy_to_table(table, set.keys, set.count * sizeof *keys),
             *out = keys + (size_t)2 * KEYS;
    simulator->watch(NULL, 0);
    print_costs(simulator, table, WS_OP_UPSERT, keys, out);
    expect_size(table, KEYS);
    print_costs(simulator, table, WS_OP_QUERY, keys, out);
    print_costs(simulator, table, WS_OP_QUERY, keys + KEYS, out);
    print_costs(simulator, table, WS_OP_ERASE, keys, out);
    expect_size(table, 0);
    putchar('\n');
    ws_free(table, keys, WS_MEMORY_DEVICE);
    key_set_free(set);
    ws_close(table);
    return finish_output();
}
