/* What a cache's insert of device arrays asks of a GPU. */
#include "dictionary/samples.h"
#include "support/support.h"

SCRATCH_SUITE(cache_costs);

enum { CACHED = 1200 };

typedef struct cost {
    uint64_t launches, waits;
} cost;

/* The last of the cache's keys, and a tenth as many new ones. */
static cost cost_of_batch(ws_eviction policy, uint64_t count)
{
    const gpusim_controls *simulator = need_simulator();
    ws_dictionary_config shape = config_of_shape(ONE_NUMBER);
    shape.evict = policy;
    shape.max_size = CACHED;
    ws_config config = {sizeof config, WS_FLAG_OWN_WORK, .backend = WS_BACKEND_CUDA};
    ws_dictionary *d = must_exist(ws_dictionary_open(NULL, &config, &shape));
    ws_table *table = ws_dictionary_table(d);
    uint64_t numbers[2 * CACHED];
    for (uint64_t i = 0; i < sizeof numbers / sizeof *numbers; i++)
        numbers[i] = i;
    uint64_t *on_gpu = copy_to_table(table, numbers, sizeof numbers);
    uint64_t *rows = must_exist(ws_alloc(table, sizeof numbers, WS_MEMORY_DEVICE));
    ws_key_column column = {sizeof column, .type = WS_TYPE_I64, .length = CACHED, .data = on_gpu};
    ws_keys keys = {sizeof keys, 1, .columns = &column};
    must(ws_dictionary_insert(d, &keys, rows, NULL));
    column.data = on_gpu + CACHED + count / 10 - count;
    column.length = count;
    simulator->take_counts();
    uint64_t waits = simulator->state().synchronisations;
    ws_insert_report report = {sizeof report, .rows = rows};
    must(ws_dictionary_insert_with(d, &keys, &report));
    cost taken = {simulator->take_counts().launches, simulator->state().synchronisations - waits};
    EXPECT(report.new_count == count / 10 && ws_dictionary_size(d) == CACHED);
    ws_free(table, on_gpu, WS_MEMORY_DEVICE);
    ws_free(table, rows, WS_MEMORY_DEVICE);
    ws_dictionary_close(d);
    return taken;
}

Test(cache_costs, launches_and_waits_do_not_grow_with_the_batch)
{
    for (ws_eviction policy = WS_EVICT_FIFO; policy <= WS_EVICT_LFU; policy++) {
        cost few = cost_of_batch(policy, 20), many = cost_of_batch(policy, CACHED);
        EXPECT_EQ(many.launches, few.launches);
        EXPECT_EQ(many.waits, few.waits);
        EXPECT(few.launches <= 25 && few.waits <= 7);
    }
}
