/* Counts how often each number comes up, in the design named on the command line. */
#include <inttypes.h>
#include <stdio.h>
#include <warpspeed/warpspeed.h>

int main(int argc, char **argv)
{
    ws_config config = WS_CONFIG_INIT;
    config.capacity = 1000;
    ws_table *table = ws_open(argc > 1 ? argv[1] : "iceberg_meta", &config);
    if (!table) {
        fprintf(stderr, "%s\n", ws_last_error());
        return 1;
    }

    /* A batch is the fast way in: it uses every core, or the GPU. */
    const uint64_t keys[] = {3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5};
    const uint64_t ones[] = {1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1};
    ws_status status = ws_upsert_batch(table, 11, keys, ones, WS_MERGE_ADD, NULL);

    /* Single calls are safe from any thread, beside any batch. */
    uint64_t count = 0;
    if (status >= 0)
        status = ws_erase(table, 9);
    if (status >= 0)
        status = ws_query(table, 5, &count);

    if (status >= 0)
        printf("5 came up %" PRIu64 " times; %" PRIu64 " keys are left\n", count, ws_size(table));
    else
        fprintf(stderr, "%s\n", ws_last_error());
    ws_close(table);
    return status < 0;
}
