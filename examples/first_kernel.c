/* Runs first_kernel.cu on the design named on the command line. */
#include <inttypes.h>
#include <stdio.h>
#include <warpspeed/warpspeed.h>

extern const char digits_image[], digits_image_end[]; /* from warpspeed_add_kernel() */

int main(int argc, char **argv)
{
    ws_config config = WS_CONFIG_INIT;
    config.capacity = 10;
    config.flags =
        WS_FLAG_INSERT_ONLY | WS_FLAG_RELAXED; /* so adds to a key need no lock or fence */
    config.backend = WS_BACKEND_CUDA;
    ws_table *table = ws_open(argc > 1 ? argv[1] : NULL, &config);

    ws_view view;
    uint64_t n = 1000, sevens = 0;
    void *arguments[] = {&view, &n};
    size_t bytes = (size_t)(digits_image_end - digits_image);
    ws_kernel *kernel = table ? ws_link(table, digits_image, bytes, "count_digits") : NULL;
    bool worked = kernel && ws_get_view(table, &view) == WS_OK &&
                  ws_launch(kernel, n * view.tile, arguments, NULL) == WS_OK &&
                  ws_query(table, 7, &sevens) >= 0;

    if (worked)
        printf("%" PRIu64 " numbers end in 7\n", sevens);
    else
        fprintf(stderr, "%s\n", ws_last_error());
    ws_close(table);
    return !worked;
}
