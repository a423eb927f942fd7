#include "tools/contract/terms.h"

extern "C" __global__ void multiply_matches(page matches)
{
    if (ws_thread_index() < matches.count)
        multiply_match(&matches, ws_thread_index());
}
