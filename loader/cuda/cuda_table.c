#include "loader/cuda/cuda_table.h"

ws_status cuda_enter(const cuda_table *cuda)
{
    return DRIVER(cuCtxPushCurrent, cuda->context);
}

ws_status cuda_leave(ws_status status)
{
    /* Cannot fail after a push that worked, and the work is done either way. */
    CUcontext ours;
    driver.cuCtxPopCurrent(&ours);
    return status;
}

bool cuda_enter_to_free(const cuda_table *cuda)
{
    for (int attempt = 0; attempt < 2; attempt++)
        if (driver.cuCtxPushCurrent(cuda->context) == CUDA_SUCCESS)
            return true;
    return false;
}
