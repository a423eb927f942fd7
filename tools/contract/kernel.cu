#include "tools/contract/terms.h"

/* A thread takes one of X's terms, and finds its group in Y. */
extern "C" __global__ void multiply_terms(ws_view y_table, operands in, uint64_t first,
                                          uint64_t end, products out)
{
    uint64_t i = first + ws_thread_index(), group;
    if (i < end && ws_thread_query(&y_table, in.x_keys[i], &group) == WS_OK)
        multiply_by_group(&in, i, group, &out, atomic_add(out.count, low_half(group)));
}
