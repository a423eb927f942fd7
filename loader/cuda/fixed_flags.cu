/* Replaces the weak function in core/cuda/calls.cuh, so that a link knows a table's flags. */
extern "C" __device__ unsigned ws_fixed_flags(void)
{
    return WS_FIXED_FLAGS;
}
