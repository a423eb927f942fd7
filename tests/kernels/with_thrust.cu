/* examples/compiled_in.cu, with a lambda for its kernel and its flags as constants. */
#define WS_TABLE_FLAGS (WS_FLAG_INSERT_ONLY | WS_FLAG_RELAXED)
#include <thrust/execution_policy.h>
#include <thrust/for_each.h>
#include <thrust/iterator/counting_iterator.h>
#include <warpspeed/designs/double_meta.cuh>

int main()
{
    ws_config config = WS_CONFIG_INIT;
    config.flags = WS_TABLE_FLAGS;
    ws_table *table = ws_open_double_meta(&config);
    ws_view view;
    if (!table || ws_get_view(table, &view) != WS_OK)
        return 1;
    thrust::for_each_n(thrust::device, thrust::counting_iterator<uint64_t>(0), 1000,
                       [view] __device__(uint64_t number) {
                           ws_thread_upsert(&view, number % 10, 1, WS_MERGE_ADD);
                       });
    uint64_t sevens = 0;
    ws_query(table, 7, &sevens);
    ws_close(table);
    return sevens != 100;
}
