/* Built against the frozen headers, and run against today's library: application DESIGN [FATBIN].
 */
#include <stdio.h>
#include <stdlib.h>
#include <warpspeed/warpspeed.h>

#define REQUIRE(condition) require(condition, #condition)

static void require(bool holds, const char *condition)
{
    if (holds)
        return;
    fprintf(stderr, "%s does not hold; the last error is: %s\n", condition, ws_last_error());
    exit(1);
}

static void run_kernel(ws_table *table, const char *path)
{
    static char image[1 << 20];
    FILE *file = fopen(path, "rb");
    REQUIRE(file != NULL);
    size_t bytes = fread(image, 1, sizeof image, file);
    fclose(file);
    ws_view view;
    uint64_t value = 0;
    REQUIRE(ws_get_view(table, &view) == WS_OK);
    REQUIRE(ws_launch(ws_link(table, image, bytes, "copy_and_double"), 32, (void *[]){&view},
                      NULL) == WS_OK);
    REQUIRE(ws_query(table, 3, &value) == WS_OK && value == 40);
}

int main(int argc, char **argv)
{
    ws_config config = WS_CONFIG_INIT;
    config.capacity = 10;
    config.backend = argc > 2 ? WS_BACKEND_CUDA : WS_BACKEND_CPU;
    ws_table *table = ws_open(argv[1], &config);
    REQUIRE(table != NULL);
    REQUIRE(ws_upsert(table, 1, 10, WS_MERGE_REPLACE) == WS_INSERTED);

    const uint64_t keys[] = {1, 2, 0};
    const uint8_t ops[] = {WS_OP_QUERY, WS_OP_UPSERT, WS_OP_ERASE};
    uint64_t answers[3];
    int8_t results[3];
    ws_batch batch = WS_BATCH_INIT;
    batch.count = 3;
    batch.ops = ops;
    batch.keys = keys;
    batch.value = 20;
    batch.answers = answers;
    batch.results = results;
    REQUIRE(ws_submit(table, &batch) == WS_OK && answers[0] == 10);
    REQUIRE(results[0] == WS_OK && results[1] == WS_INSERTED && results[2] == WS_NOT_FOUND);

    ws_info info = WS_INFO_INIT;
    REQUIRE(ws_reserve(table, 50) == WS_OK && ws_get_info(table, &info) == WS_OK &&
            info.capacity == 50);
    REQUIRE(ws_erase(table, 1) == WS_OK && ws_size(table) == 1);
    REQUIRE(ws_query(table, 2, answers) == WS_OK && answers[0] == 20);
    if (argc > 2)
        run_kernel(table, argv[2]);
    ws_close(table);
    return 0;
}
