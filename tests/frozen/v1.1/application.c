/* Written against version 1.1, and run against today's library: application DESIGN [FATBIN]. It
 * makes every call that came after version 1.0. With a fatbin of kernel.cu it runs on CUDA. */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>
#include <warpspeed/warpspeed.h>

#define REQUIRE(condition) ((condition) ? (void)0 : give_up(#condition))
#define SAME(array, ...)                                                                           \
    (memcmp(array, (uint64_t[]){__VA_ARGS__}, sizeof((uint64_t[]){__VA_ARGS__})) == 0)

static const char *design;
static ws_config config = WS_CONFIG_INIT;
static const uint64_t keys[] = {70, 0, 70, 12};

static __attribute__((noreturn)) void give_up(const char *condition)
{
    fprintf(stderr, "%s does not hold; the last error is: %s\n", condition, ws_last_error());
    exit(1);
}

static ws_table *open_growing(uint32_t flags)
{
    ws_config own = config;
    own.flags = WS_FLAG_GROW | flags;
    own.capacity = 2;
    own.max_capacity = 40;
    ws_table *table = ws_open(design, &own);
    REQUIRE(table != NULL);
    return table;
}

static void grow_export_and_shrink(void)
{
    ws_table *table = open_growing(WS_FLAG_OWN_WORK);
    for (uint64_t key = 0; key < 40; key++)
        REQUIRE(ws_upsert(table, key, key, WS_MERGE_ADD) == WS_INSERTED);
    REQUIRE(ws_upsert(table, 40, 1, WS_MERGE_ADD) == WS_ERR_FULL);
    for (int is_fast = 0; is_fast < 2; is_fast++) {
        uint64_t cursor = 0, found[8], values[8], seen = 0;
        for (size_t count = 1; count > 0;) {
            REQUIRE((is_fast ? ws_export_fast : ws_export)(table, &cursor, 8, found, values,
                                                           &count) == WS_OK);
            for (size_t i = 0; i < count; i++)
                seen += (uint64_t)(found[i] == values[i]) << found[i];
        }
        REQUIRE(seen == (UINT64_C(1) << 40) - 1);
    }
    for (uint64_t key = 5; key < 40; key++)
        REQUIRE(ws_erase(table, key) == WS_OK);
    ws_info info = WS_INFO_INIT;
    REQUIRE(ws_rehash(table, 0) == WS_OK && ws_get_info(table, &info) == WS_OK);
    REQUIRE(info.capacity == 5 && info.max_capacity == 40 && !info.has_unused_gpu);
    ws_close(table);
}

static void fetch_and_merge(void)
{
    ws_table *table = open_growing(0);
    uint64_t before[2], value;
    REQUIRE(ws_upsert(table, 70, 5, WS_MERGE_MAX_I64) == WS_INSERTED);
    REQUIRE(ws_upsert(table, 70, (uint64_t)-3, WS_MERGE_MIN_I64) == WS_OK);
    REQUIRE(ws_fetch_upsert_batch(table, 2, keys, keys + 2, WS_MERGE_ADD, before, NULL) == WS_OK);
    REQUIRE(SAME(before, (uint64_t)-3, 0) && ws_query(table, 70, &value) == WS_OK && value == 67);
    ws_close(table);
}

static bool always(void *context)
{
    return context != NULL;
}

static void number_and_group(void)
{
    ws_table *table = open_growing(WS_FLAG_INSERT_ONLY);
    uint64_t numbers[4], new_keys[4], sums[3], values[] = {1, 2, 3, 4};
    size_t count;
    ws_set_interrupt(always, table);
    REQUIRE(ws_number_batch(table, 2, keys, numbers) == WS_ERR_INTERRUPTED);
    ws_set_interrupt(NULL, NULL);
    REQUIRE(ws_number_batch(table, 1, keys, numbers) == WS_OK && numbers[0] == 0);
    REQUIRE(ws_number_new_keys(table, 4, keys, numbers, new_keys, &count) == WS_OK);
    REQUIRE(SAME(numbers, 0, 1, 0, 2) && count == 2 && SAME(new_keys, 0, 12));
    void *totals = ws_alloc(table, 4 * sizeof *sums, WS_MEMORY_DEVICE);
    REQUIRE(totals != NULL && ws_clear(table) == WS_OK);
    REQUIRE(ws_group_batch(table, 4, keys, values, WS_TYPE_I64, WS_AGGREGATE_SUM, totals, new_keys,
                           &count) == WS_OK);
    REQUIRE(ws_copy(table, sums, totals, sizeof sums) == WS_OK && count == 3 &&
            SAME(sums, 4, 2, 4));
    REQUIRE((ws_device_of(totals) == 0) == (config.backend == WS_BACKEND_CUDA));

    ws_column wide = {totals, 8, WS_TYPE_U64}, checked = {NULL, 1, WS_TYPE_U8};
    uint64_t bad_row = 0;
    sums[1] = 256;
    REQUIRE(ws_copy(table, totals, sums, sizeof sums) == WS_OK);
    REQUIRE(ws_convert(table, 3, wide, checked, &bad_row) == WS_ERR_INVALID && bad_row == 1);
    ws_free(table, totals, WS_MEMORY_DEVICE);
    ws_close(table);
}

static void join(void)
{
    const uint64_t probed[] = {9, 70};
    uint64_t counts[2], total, left[4], right[4];
    size_t count;
    ws_index *index = ws_index_build(design, &config, 4, keys);
    REQUIRE(index != NULL && ws_size(ws_index_table(index)) == 3);
    REQUIRE(ws_index_count(index, 2, probed, counts, &total) == WS_OK);
    REQUIRE(SAME(counts, 0, 2) && total == 2);
    ws_join_cursor cursor = {0, 0};
    REQUIRE(ws_index_join(index, 2, probed, &cursor, 1, left, right, &count) == WS_OK);
    REQUIRE(count == 1 && right[0] == 0 && cursor.probe_row == 1 && cursor.match == 1);
    cursor = (ws_join_cursor){0, 0};
    REQUIRE(ws_index_left_join(index, 2, probed, &cursor, 4, left, right, &count) == WS_OK);
    REQUIRE(count == 3 && SAME(left, 0, 1, 1) && SAME(right, WS_NO_ROW, 0, 2));
    ws_index_close(index);
}

static ws_action increment(void *context, uint64_t key, uint64_t *value, bool found)
{
    (void)context, (void)key, (void)found;
    ++*value;
    return WS_ACTION_STORE;
}

static void *idle(void *unused)
{
    pause();
    return unused;
}

/* With another thread about, the child asks the plugin whether a write was under way. */
static void update_and_fork(void)
{
    pthread_t other;
    int status;
    ws_table *table = ws_open(design, &config);
    REQUIRE(table != NULL && ws_upsert_with(table, 1, increment, NULL) == WS_INSERTED);
    REQUIRE(pthread_create(&other, NULL, idle, NULL) == 0);
    pid_t child = fork();
    if (child == 0)
        _exit(ws_upsert_with(table, 1, increment, NULL) != WS_OK || ws_size(table) != 1);
    REQUIRE(waitpid(child, &status, 0) == child && status == 0);
    ws_close(table);
}

static void run_kernel(const char *path)
{
    static char image[1 << 20];
    FILE *file = fopen(path, "rb");
    REQUIRE(file != NULL);
    size_t bytes = fread(image, 1, sizeof image, file);
    fclose(file);
    ws_view view;
    uint64_t by_tile = 0, by_thread = 0;
    ws_table *table = ws_open(design, &config);
    REQUIRE(table != NULL && ws_get_view(table, &view) == WS_OK);
    REQUIRE(ws_launch(ws_link(table, image, bytes, "make_every_call"), 32, (void *[]){&view},
                      NULL) == WS_OK);
    REQUIRE(ws_query(table, 2, &by_tile) == WS_OK && ws_query(table, 4, &by_thread) == WS_OK);
    REQUIRE(by_tile == 14 && by_thread == 18 && ws_size(table) == 2);
    ws_close(table);
}

int main(int argc, char **argv)
{
    REQUIRE(argc > 1 && ws_cpu_count() >= 1 && strncmp(ws_version(), "1.", 2) == 0);
    design = argv[1];
    config.capacity = 10;
    config.threads = 1;
    config.backend = argc > 2 ? WS_BACKEND_CUDA : WS_BACKEND_CPU;
    grow_export_and_shrink();
    fetch_and_merge();
    number_and_group();
    join();
    if (argc > 2)
        run_kernel(argv[2]);
    else
        update_and_fork();
    return 0;
}
