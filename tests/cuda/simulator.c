/* The simulator's own tests: kernels with known answers, and faulty ones that it must catch. */
#include <unistd.h>

#include "cuda/driver_calls.h"

enum { WORDS = 256 };

static const gpusim_controls *simulator;
static CUdeviceptr memory;
static uint64_t words[WORDS];

static void start(void)
{
    simulator = need_simulator();
    enter_primary_context();
    CU_OK(cuMemAlloc, &memory, sizeof words);
}

TestSuite(simulator, .timeout = 300);

/* The body has %m, the memory; %own, its thread's word of it; %t, its thread; and %first. */
static CUresult load(const char *body, CUfunction *function)
{
    CUmodule module;
    CUresult result =
        CU(cuModuleLoadData)(&module, text(".version 8.3\n.target sm_75\n.address_size "
                                           "64\n.visible .entry k(.param .u64 memory) {\n"
                                           ".reg .b64 %%m, %%own, %%d<4>; .reg .b32 %%t, %%r<4>; "
                                           ".reg .pred %%first, %%p; .reg .b128 %%q;\n"
                                           "ld.param.u64 %%m, [memory]; mad.lo.u32 %%t, %%ctaid.x, "
                                           "%%ntid.x, %%tid.x; mad.wide.u32 %%own, %%t, 8, %%m;\n"
                                           "setp.eq.u32 %%first, %%t, 0;\n%s\nret; }",
                                           body));
    return result == CUDA_SUCCESS ? CU(cuModuleGetFunction)(function, module, "k") : result;
}

static CUresult run(CUfunction function, unsigned blocks, unsigned threads)
{
    CU_OK(cuMemsetD8Async, memory, 0, sizeof words, NULL);
    CU_OK(cuLaunchKernel, function, blocks, 1, 1, threads, 1, 1, 0, NULL, (void *[]){&memory},
          NULL);
    return CU(cuMemcpyAsync)((uintptr_t)words, memory, sizeof words, NULL);
}

static CUfunction compiled(const char *body)
{
    CUfunction function = NULL;
    cr_assert_eq(load(body, &function), CUDA_SUCCESS, "%s", body);
    return function;
}

Test(simulator, arithmetic_has_the_known_answers)
{
    static const struct {
        const char *instruction; /* into %d0, or if narrow %r0 */
        uint64_t answer;
    } cases[] = {
        {"add.s32 %r0, -1, 3", 2},
        {"sub.s64 %d0, 1, 2", UINT64_MAX},
        {"mul.hi.u64 %d0, -1, 16", 15},
        {"mul.hi.s32 %r0, -2, 3", UINT32_MAX},
        {"mul.wide.s32 %d0, -2, 3", (uint64_t)-6},
        {"mul.wide.u32 %d0, -1, 2", 0x1fffffffe},
        {"mad.lo.s32 %r0, 3, 4, 5", 17},
        {"div.s32 %r0, -7, 2", (uint32_t)-3},
        {"rem.u64 %d0, 17, 5", 2},
        {"min.s32 %r0, -1, 1", UINT32_MAX},
        {"min.u32 %r0, -1, 1", 1},
        {"shl.b32 %r0, 1, 32", 0},
        {"shr.s32 %r0, -8, 1", (uint32_t)-4},
        {"shr.u32 %r0, -8, 1", 0x7ffffffc},
        {"shr.u64 %d0, -1, 64", 0},
        {"shf.l.wrap.b32 %r0, 0x80000000, 1, 1", 3},
        {"popc.b64 %r0, 0xf0f", 8},
        {"clz.b32 %r0, 1", 31},
        {"clz.b64 %r0, 0", 64},
        {"brev.b32 %r0, 1", 0x80000000},
        {"bfind.shiftamt.u32 %r0, 4", 29},
        {"bfind.u32 %r0, 0", UINT32_MAX},
        {"bfe.u32 %r0, 0xabcd, 4, 8", 0xbc},
        {"bfi.b32 %r0, 0xf, 0xa00, 4, 4", 0xaf0},
        {"cvt.s64.s32 %d0, 0xffffffff", UINT64_MAX},
        {"setp.lt.s32 %p, -1, 0; selp.b32 %r0, 7, 9, %p", 7},
        {"setp.lt.u32 %p, -1, 0; not.pred %p, %p; selp.b32 %r0, 7, 9, %p", 7},
        {"add.f64 %d0, 0d3FF8000000000000, 0d4002000000000000", 0x400e000000000000},
        {"mov.b64 %d0, {1, 2}", 0x200000001},
        {"mov.b64 {%r1, %r0}, 0x500000006", 5},
        {"atom.global.cas.b64 %d1, [%m], 0, 4; atom.global.cas.b64 %d1, [%m], 0, 5; "
         "atom.global.exch.b64 %d0, [%m], 6",
         4},
    };
    start();
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        const char *store = strstr(cases[i].instruction, "%d0") ? "st.global.u64 [%m], %d0;"
                                                                : "st.global.u32 [%m], %r0;";
        EXPECT_EQ(run(compiled(text("%s; %s", cases[i].instruction, store)), 1, 1), CUDA_SUCCESS);
        cr_assert_eq(words[0], cases[i].answer, "%s gave %#llx", cases[i].instruction,
                     (unsigned long long)words[0]);
    }
}

Test(simulator, shuffles_and_ballots_honour_their_masks)
{
    start();
    EXPECT_EQ(
        run(compiled(
                "and.b32 %r0, %t, 24; shl.b32 %r0, 255, %r0; and.b32 %r1, %t, 1; setp.ne.u32 %p, "
                "%r1, 0;"
                "vote.sync.ballot.b32 %r1, %p, %r0; shfl.sync.idx.b32 %r2|%p, %t, 3, 0x181f, %r0;"
                "shfl.sync.bfly.b32 %r3, %t, 1, 31, -1; mad.lo.u32 %r2, %r2, 256, %r3; "
                "st.global.v2.u32 [%own], {%r1, %r2};"),
            1, 64),
        CUDA_SUCCESS);
    for (uint64_t t = 0; t < 64; t++)
        EXPECT_EQ(words[t], ((t / 8 * 8 + 3) * 256 + (t ^ 1)) << 32 | UINT64_C(0xaa) << (t & 24));
}

Test(simulator, lanes_interleave_by_seed)
{
    start();
    CUfunction take_tickets =
        compiled("atom.global.add.u64 %d0, [%m+2040], 1; st.global.u64 [%own], %d0;");
    uint64_t orders[3][WORDS];
    for (int i = 0; i < 3; i++) {
        simulator->seed(1 + (uint64_t)i / 2);
        EXPECT_EQ(run(take_tickets, 4, 32), CUDA_SUCCESS);
        memcpy(orders[i], words, sizeof words);
        EXPECT_EQ(words[WORDS - 1], 128);
    }
    cr_assert_arr_eq(orders[0], orders[1], sizeof words);
    cr_assert_arr_neq(orders[0], orders[2], sizeof words);
}

/* One thread writes data and then a flag, and the other waits for the flag and reads the data. */
static int stale_reads(const char *flag_store, const char *flag_load, const char *data_load)
{
    CUfunction pass_a_message = compiled(
        text("@!%%first bra reader; st.global.u64 [%%m+64], 1; %s.global.u64 [%%m+128], 1; ret;\n"
             "reader: %s.global.u64 %%d0, [%%m+128]; setp.eq.u64 %%p, %%d0, 0; @%%p bra reader;"
             "%s.global.u64 %%d0, [%%m+64]; st.global.u64 [%%m], %%d0;",
             flag_store, flag_load, data_load));
    int stale = 0;
    for (int i = 0; i < 300; i++) {
        EXPECT_EQ(run(pass_a_message, 1, 2), CUDA_SUCCESS);
        stale += words[0] == 0;
    }
    return stale;
}

Test(simulator, only_a_release_and_an_acquire_together_pass_a_message)
{
    start();
    EXPECT_EQ(stale_reads("st.release.gpu", "ld.acquire.gpu", "ld"), 0);
    EXPECT_EQ(stale_reads("membar.gl; st.relaxed.gpu", "ld.relaxed.gpu", "membar.gl; ld"), 0);
    cr_assert_gt(stale_reads("st.relaxed.gpu", "ld.acquire.gpu", "ld.acquire.gpu"), 0);
    cr_assert_gt(stale_reads("st.release.gpu", "ld.relaxed.gpu", "ld"), 0);
}

typedef struct faulty_kernel {
    char body[256], fault[64];
    unsigned blocks;
} faulty_kernel;

ParameterizedTestParameters(simulator, faulty_kernels_are_caught)
{
    static faulty_kernel kernels[] = {
        {"sin.approx.f32 %r0, %r1;", "unknown instruction \"sin", 1},
        {"ld.shared.u32 %r0, [%m];", "unknown instruction \"ld.shared", 1},
        {"call.uni other;", "unknown instruction \"call", 1},
        {"} .func other() {", "only kernels are simulated", 1},
        {"ld.global.u64 %d0, [%m+2048];", "out-of-bounds", 1},
        {"st.global.u8 [%m+-1], 0;", "out-of-bounds", 1},
        {"ld.acquire.gpu.global.b128 %q, [%m+8];", "misaligned", 1},
        {"bar.warp.sync 1;", "bad mask", 1},
        {"shl.b32 %r0, 1, %t; shfl.sync.idx.b32 %r1, %t, 0, 31, %r0;", "bad mask", 1},
        {"@%first bar.warp.sync -1; @!%first vote.sync.any.pred %p, %first, -1;", "deadlock", 1},
        {"spin: ld.acquire.gpu.global.u64 %d0, [%m]; setp.eq.u64 %p, %d0, 0; @%p bra spin;",
         "deadlock", 1},
        {"red.global.add.u64 [%m], 1; all: ld.relaxed.gpu.global.u64 %d0, [%m]; setp.lt.u64 %p, "
         "%d0, 256; @%p bra all;",
         "2 of 8 blocks have started", 8},
        {"@%first st.release.gpu.global.u64 [%m], 1; @!%first ld.acquire.gpu.global.b128 %q, [%m];",
         "different widths", 1},
    };
    return cr_make_param_array(faulty_kernel, kernels, sizeof kernels / sizeof *kernels);
}

ParameterizedTest(const faulty_kernel *k, simulator, faulty_kernels_are_caught)
{
    CUfunction function = NULL;
    start();
    CUresult result = load(k->body, &function);
    cr_assert_neq(result == CUDA_SUCCESS ? run(function, k->blocks, 32) : result, CUDA_SUCCESS);
    EXPECT_TEXT(simulator->last_fault(), k->fault);
}

Test(simulator, counts_are_right)
{
    start();
    simulator->watch((void *)(uintptr_t)memory, 256);
    EXPECT_EQ(run(compiled("ld.global.u64 %d0, [%own]; red.global.add.u64 [%m+1024], 1;"), 1, 64),
              CUDA_SUCCESS);
    gpusim_counts counts = simulator->take_counts();
    EXPECT(counts.launches == 1 && counts.instructions == UINT64_C(64) * 7 &&
           counts.warp_instructions == UINT64_C(2) * 7);
    EXPECT(counts.atomics == 64 && counts.requests == 4 && counts.sectors == 18 &&
           counts.lines == 5);
    EXPECT(counts.watched_sectors == 8 && counts.watched_lines == 2);
}

Test(simulator, work_is_deferred_and_in_stream_order)
{
    start();
    CUstream blocking, free_running;
    char *pinned;
    CU_OK(cuMemHostAlloc, (void **)&pinned, 3, 0);
    CU_OK(cuStreamCreate, &blocking, CU_STREAM_DEFAULT);
    CU_OK(cuStreamCreate, &free_running, CU_STREAM_NON_BLOCKING);
    memcpy(pinned, "--", 3);
    CU_OK(cuMemsetD8Async, (uintptr_t)pinned + 1, 'f', 1, free_running);
    CU_OK(cuMemsetD8Async, memory, 'd', 1, NULL);
    CU_OK(cuMemcpyAsync, (uintptr_t)pinned, memory, 1, blocking);
    cr_assert_str_eq(pinned, "--");
    CU_OK(cuStreamSynchronize, blocking);
    cr_assert_str_eq(pinned, "d-");
    CU_OK(cuStreamSynchronize, free_running);
    cr_assert_str_eq(pinned, "df");
}

Test(simulator, the_driver_is_strict)
{
    start();
    CUcontext context;
    CUdeviceptr other;
    EXPECT_EQ(
        CU(cuLaunchKernel)(compiled(""), 0, 1, 1, 32, 1, 1, 0, NULL, (void *[]){&memory}, NULL),
        CUDA_ERROR_INVALID_VALUE);
    EXPECT_EQ(CU(cuMemcpyAsync)(memory + 1, (uintptr_t)words, sizeof words, NULL),
              CUDA_ERROR_INVALID_VALUE);
    EXPECT_EQ(CU(cuMemFree)(memory + 8), CUDA_ERROR_INVALID_VALUE);
    EXPECT_EQ(CU(cuStreamSynchronize)((CUstream)words), CUDA_ERROR_INVALID_HANDLE);
    CU_OK(cuCtxPopCurrent, &context);
    EXPECT_EQ(CU(cuMemAlloc)(&other, 8), CUDA_ERROR_INVALID_CONTEXT);
    int ends[2];
    cr_assert_eq(pipe(ends), 0);
    cr_assert_eq(write(ends[1], (void *)(uintptr_t)memory, 1), -1,
                 "the host can read device memory");
}
