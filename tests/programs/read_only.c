/* read_only PLUGIN.so LEVEL: runs queries of every kind on a table whose pages cannot be written,
 * by the plugin's build for that ws_isa. One that stores to the table dies of it. */
#include <dlfcn.h>
#include <stdio.h>
#include <sys/mman.h>
#include <warpspeed/plugin.h>

#include "tools/common/cli.h"
#include "tools/common/keys.h"

enum { BATCH = 1000 };

/* Of the table's `count` keys, and as many absent ones, a run that starts at `first`. */
static void query_run(const ws_host_entries *host, const ws_view *view, uint64_t count,
                      uint64_t first, uint64_t stride)
{
    uint64_t keys[BATCH], answers[BATCH], alone;
    int64_t growth;
    for (uint64_t i = 0; i < BATCH; i++)
        keys[i] = nth_key(0, (first + i * stride) % (2 * count));
    ws_batch batch = {
        .size = sizeof batch, .op = WS_OP_QUERY, .count = BATCH, .keys = keys, .answers = answers};
    host->run_batch(view, &batch, &growth);
    for (uint64_t i = 0; i < BATCH; i++) {
        uint64_t expected = (first + i * stride) % (2 * count) < count ? value_for(keys[i]) : 0;
        host->query(view, keys[i], &alone);
        if (answers[i] != expected || alone != expected)
            die("a query gave a wrong answer");
    }
}

static void query_table(const ws_plugin *plugin, const ws_host_entries *host, uint64_t count)
{
    ws_view view = {.seed = 1};
    ws_plan plan = {.size = sizeof plan};
    plugin->plan(count * 10 / 9, &view, &plan);
    view.memory =
        mmap(NULL, plan.bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (view.memory == MAP_FAILED)
        die("out of memory");
    for (uint64_t i = 0; i < count; i++) /* the first key is 0 */
        host->upsert(&view, nth_key(0, i), value_for(nth_key(0, i)), WS_MERGE_REPLACE);
    if (mprotect(view.memory, plan.bytes, PROT_READ) != 0)
        die("cannot protect the table");
    for (uint64_t first = 0; first < 2 * count; first += BATCH) {
        query_run(host, &view, count, first, 1);
        query_run(host, &view, count, first, count + 1); /* hits and misses in turn */
    }
    munmap(view.memory, plan.bytes);
}

int main(int argc, char **argv)
{
    if (argc != 3)
        die("usage: read_only PLUGIN.so LEVEL");
    void *library = dlopen(argv[1], RTLD_NOW);
    const ws_plugin *(*entry)(uint32_t) = NULL;
    if (!library || !(*(void **)&entry = dlsym(library, "ws_plugin_entry")))
        die("%s", dlerror());
    const ws_plugin *plugin = entry(WS_ABI_VERSION);
    const ws_host_entries *host = plugin->host((ws_isa)whole_option("the level", argv[2], 0, 2));
    query_table(plugin, host, 2000); /* which fits in a core's cache */
    query_table(plugin, host, 30000);
    puts("no query stored to the table");
    return 0;
}
