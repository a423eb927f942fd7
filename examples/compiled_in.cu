/* A whole CUDA program, with a design compiled in:
 *
 *   nvcc compiled_in.cu $(pkg-config --cflags --libs warpspeed-double_meta)
 */
#include <cstdio>
#include <warpspeed/designs/double_meta.cuh>

/* Counts the numbers below n by their last digit, a thread for each number. */
__global__ void count_digits(ws_view table, uint64_t n)
{
    uint64_t number = ws_thread_index();
    if (number < n)
        ws_thread_upsert(&table, number % 10, 1, WS_MERGE_ADD);
}

static int fail(const char *cause)
{
    fprintf(stderr, "%s\n", cause);
    return 1;
}

int main()
{
    ws_config config = WS_CONFIG_INIT;
    config.capacity = 10;
    config.flags = WS_FLAG_INSERT_ONLY | WS_FLAG_RELAXED;
    config.backend = WS_BACKEND_CUDA;
    ws_table *table = ws_open_double_meta(&config);
    ws_view view;
    if (!table || ws_get_view(table, &view) != WS_OK)
        return fail(ws_last_error());

    count_digits<<<4, 256>>>(view, 1000);
    if (cudaError_t error = cudaGetLastError())
        return fail(cudaGetErrorString(error));

    uint64_t sevens;
    if (ws_query(table, 7, &sevens) < 0) /* which waits for the default stream */
        return fail(ws_last_error());
    printf("%llu numbers end in 7\n", (unsigned long long)sevens);
    ws_close(table);
}
