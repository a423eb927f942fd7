extern "C" __device__ int defined_nowhere(int);

extern "C" __global__ void call_it(int *out)
{
    *out = defined_nowhere(*out);
}
