#include "cuda/small_kernels.h"

const gpusim_controls *simulator;
CUdeviceptr memory;
uint64_t words[WORDS];

void start_simulator(void)
{
    simulator = need_simulator();
    enter_primary_context();
    CU_OK(cuMemAlloc, &memory, sizeof words);
}

CUresult load_kernel(const char *declarations, const char *body, CUmodule *module,
                     CUfunction *function)
{
    CUresult result = CU(cuModuleLoadData)(
        module, text(".version 8.3\n.target sm_80\n.address_size 64\n%s\n"
                     ".visible .entry k(.param .u64 memory) {\n"
                     ".reg .b64 %%m, %%own, %%d<4>; .reg .b32 %%t, %%r<4>;\n"
                     ".reg .pred %%first, %%p; .reg .b128 %%q; ld.param.u64 %%m, [memory];\n"
                     "mad.lo.u32 %%t, %%ctaid.x, %%ntid.x, %%tid.x;\n"
                     "mad.wide.u32 %%own, %%t, 8, %%m; setp.eq.u32 %%first, %%t, 0;\n%s\nret; }",
                     declarations, body));
    return result == CUDA_SUCCESS ? CU(cuModuleGetFunction)(function, *module, "k") : result;
}

CUfunction compiled(const char *body)
{
    CUmodule module;
    CUfunction function = NULL;
    cr_assert_eq(load_kernel("", body, &module, &function), CUDA_SUCCESS, "%s: %s", body,
                 simulator->last_fault());
    return function;
}

void launch_on(CUstream stream, CUfunction function, unsigned blocks, unsigned threads)
{
    CU_OK(cuLaunchKernel, function, blocks, 1, 1, threads, 1, 1, 0, stream, (void *[]){&memory},
          NULL);
}

CUresult run_kernel(CUfunction function, unsigned blocks, unsigned threads)
{
    CU_OK(cuMemsetD8Async, memory, 0, sizeof words, NULL);
    launch_on(NULL, function, blocks, threads);
    return CU(cuMemcpyDtoH)(words, memory, sizeof words);
}
