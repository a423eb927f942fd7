/* The simulator's own tests: kernels with known answers, and faulty ones that it must catch. */
#include <unistd.h>

#include "cuda/small_kernels.h"

TestSuite(simulator, .timeout = 300);

static const struct {
    const char *instruction; /* into %d0, or if narrow %r0 */
    uint64_t answer;
} known_answers[] = {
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
    {"mov.b32 %r0, 0f3F800000", 0x3f800000},
    {"mov.f32 %r0, -1.5e+0", 0xbfc00000},
    {"mov.f64 %d0, 0f3F800000", 0x3ff0000000000000},
    {"mov.u32 %r0, 0b101U", 5},
    {"mov.u32 %r0, 1; { .reg .b32 %r0; mov.u32 %r0, 2; }  add.u32 %r0, %r0, 4", 5},
    {"mov.u32 %r0, 1; { bra on; add.u32 %r0, %r0, 2; on: } { bra on; add.u32 %r0, %r0, 4; "
     "on: add.u32 %r0, %r0, 8; } /* a comment */ abs.s32 %r0, %r0",
     9},
    {"add.f32 %r0, 0f3F800000, 0f33800000", 0x3f800000},
    {"add.rp.f32 %r0, 0f3F800000, 0f33800000", 0x3f800001},
    {"fma.rn.f32 %r0, 0f3F800001, 0f3F7FFFFF, -1.0", 0x337ffffe},
    {"div.rz.f32 %r0, 1.0, 3.0", 0x3eaaaaaa},
    {"sqrt.rn.f32 %r0, -1.0", 0x7fffffff},
    {"ex2.approx.ftz.f32 %r0, -130.0", 0},
    {"mul.sat.f32 %r0, 3.0, 2.0", 0x3f800000},
    {"min.f32 %r0, 0f7FC00000, 2.0", 0x40000000},
    {"max.f32 %r0, -0.0, 0.0", 0},
    {"copysign.f32 %r0, -1.0, 2.0", 0xc0000000},
    {"setp.lt.f32 %p, -2.0, -1.0; selp.b32 %r0, 7, 9, %p", 7},
    {"setp.ne.f32 %p, 0f7FC00000, 1.0; selp.b32 %r0, 7, 9, %p", 9},
    {"setp.geu.f32 %p, 0f7FC00000, 1.0; selp.b32 %r0, 7, 9, %p", 7},
    {"cvt.rn.f32.s32 %r0, -3", 0xc0400000},
    {"cvt.rn.f32.u64 %r0, 0x8000008000000001", 0x5f000001},
    {"cvt.rni.s32.f32 %r0, 2.5", 2},
    {"cvt.rmi.s32.f32 %r0, -2.5", (uint32_t)-3},
    {"cvt.rzi.s32.f32 %r0, 1.0e20", INT32_MAX},
    {"cvt.rzi.u32.f32 %r0, -5.0", 0},
    {"cvt.f64.f32 %d0, 0.5", 0x3fe0000000000000},
    {"prmt.b32 %r0, 0x03020180, 0x07060504, 0x8751", 0xff070501},
    {"lop3.b32 %r0, 0xf0, 0xcc, 0xaa, 0x1a", 0x1a},
    {"shf.r.clamp.b32 %r0, 1, 2, 40", 2},
    {"add.cc.u32 %r1, -1, 1; addc.u32 %r0, 5, 0", 6},
    {"sub.cc.u64 %d1, 0, 1; subc.u64 %d0, 5, 0", 4},
    {"mad.lo.cc.u32 %r1, -1, 1, 1; madc.hi.u32 %r0, -1, 4, 0", 4},
    {"red.global.add.f32 [%m], 1.5; atom.add.f32 %r0, [%m], 2.0", 0x3fc00000},
    {"red.inc.u32 [%m], 1; red.inc.u32 [%m], 1; red.dec.u32 [%m], 7; ld.u32 %r0, [%m]", 7},
    {".local .align 8 .b8 own[16]; st.local.u64 [own+8], 6; mov.u64 %d1, own; "
     "cvta.local.u64 %d1, %d1; ld.u64 %d0, [%d1+8]",
     6},
};

Test(simulator, arithmetic_has_the_known_answers)
{
    start_simulator();
    for (size_t i = 0; i < sizeof known_answers / sizeof *known_answers; i++) {
        const char *store = strstr(known_answers[i].instruction, "%d0")
                                ? "st.global.u64 [%m], %d0;"
                                : "st.global.u32 [%m], %r0;";
        EXPECT_EQ(run_kernel(compiled(text("%s; %s", known_answers[i].instruction, store)), 1, 1),
                  CUDA_SUCCESS);
        cr_assert_eq(words[0], known_answers[i].answer, "%s gave %#llx",
                     known_answers[i].instruction, (unsigned long long)words[0]);
    }
}

Test(simulator, shuffles_and_ballots_honour_their_masks)
{
    start_simulator();
    EXPECT_EQ(
        run_kernel(
            compiled(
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

Test(simulator, matches_and_reductions_cover_their_warp)
{
    start_simulator();
    EXPECT_EQ(run_kernel(compiled("and.b32 %r0, %t, 3; match.any.sync.b32 %r1, %r0, -1;"
                                  "redux.sync.add.u32 %r2, %t, %r1;"
                                  "st.global.v2.u32 [%own], {%r1, %r2};"),
                         1, 32),
              CUDA_SUCCESS);
    for (uint64_t t = 0; t < 32; t++)
        EXPECT_EQ(words[t], (112 + t % 4 * 8) << 32 | UINT64_C(0x11111111) << t % 4);
}

Test(simulator, lanes_agree_on_an_active_mask_that_varies)
{
    start_simulator();
    EXPECT_EQ(run_kernel(compiled("ld.global.u64 %d0, [%own]; activemask.b32 %r0;"
                                  "vote.sync.ballot.b32 %r1, 1, %r0;"
                                  "st.global.v2.u32 [%own], {%r0, %r1};"),
                         1, WORDS),
              CUDA_SUCCESS);
    int partial = 0, shared = 0;
    for (size_t t = 0; t < WORDS; t++) {
        EXPECT_EQ((uint32_t)words[t], words[t] >> 32);
        partial += words[t] != UINT64_MAX;
        shared += __builtin_popcountll(words[t]) > 2;
    }
    EXPECT(partial > 0 && shared > WORDS / 2);
}

/* Each thread reads the word of shared memory that its mirror image in the block wrote. */
static int misreads_of_a_mirror(const char *barrier)
{
    EXPECT_EQ(run_kernel(compiled(text(".shared .u32 row[64]; mad.lo.u32 %%r0, %%tid.x, 4, row;"
                                       "st.shared.u32 [%%r0], %%t; %s xor.b32 %%r0, %%r0, 252;"
                                       "cvt.u64.u32 %%d0, %%r0; cvta.shared.u64 %%d0, %%d0;"
                                       "ld.u32 %%r1, [%%d0]; st.global.u32 [%%own], %%r1;",
                                       barrier)),
                         4, 64),
              CUDA_SUCCESS);
    int misreads = 0;
    for (uint64_t t = 0; t < WORDS; t++)
        misreads += words[t] != (t ^ 63);
    return misreads;
}

Test(simulator, a_block_barrier_orders_shared_memory)
{
    start_simulator();
    EXPECT_EQ(misreads_of_a_mirror("bar.sync 0;"), 0);
    cr_assert_gt(misreads_of_a_mirror("bar.warp.sync -1;"), 0);
    EXPECT_EQ(
        run_kernel(compiled("setp.gt.u32 %p, %t, 39; @%p ret; bar.red.popc.u32 %r0, 0, !%first;"
                            "st.global.u32 [%own], %r0;"),
                   1, 64),
        CUDA_SUCCESS);
    EXPECT(words[0] == 39 && words[39] == 39 && words[40] == 0);
}

Test(simulator, a_modules_variables_last_between_launches)
{
    start_simulator();
    CUmodule module;
    CUfunction function = NULL;
    EXPECT_EQ(load_kernel(".global .u64 total = 5; .const .align 2 .b16 steps[3] = {1, 20};"
                          ".global .u64 pointer = generic(total); .extern .shared .b8 spare[];",
                          "ld.const.u16 %d0, [steps+2]; st.shared.u64 [spare+8], %d0;"
                          "ld.shared.u64 %d0, [spare+8]; ld.global.u64 %d1, [pointer];"
                          "red.add.u64 [%d1], %d0;",
                          &module, &function),
              CUDA_SUCCESS);
    for (int i = 0; i < 2; i++)
        CU_OK(cuLaunchKernel, function, 1, 1, 1, 3, 1, 1, 16, NULL, (void *[]){&memory}, NULL);
    CUdeviceptr total;
    size_t bytes;
    CU_OK(cuModuleGetGlobal, &total, &bytes, module, "total");
    CU_OK(cuMemcpyDtoH, words, total, bytes);
    EXPECT(bytes == 8 && words[0] == 125);
}

Test(simulator, grids_and_blocks_have_three_dimensions)
{
    start_simulator();
    CUfunction function = compiled(
        "mad.lo.u32 %r0, %ctaid.z, %nctaid.y, %ctaid.y; mad.lo.u32 %r0, %r0, %nctaid.x, %ctaid.x;"
        "mad.lo.u32 %r0, %r0, %ntid.z, %tid.z; mad.lo.u32 %r0, %r0, %ntid.y, %tid.y;"
        "mad.lo.u32 %r0, %r0, %ntid.x, %tid.x; mad.wide.u32 %own, %r0, 8, %m;"
        "st.global.v2.u32 [%own], {%laneid, %tid.y};");
    CU_OK(cuLaunchKernel, function, 1, 3, 2, 5, 4, 2, 0, NULL, (void *[]){&memory}, NULL);
    CU_OK(cuMemcpyDtoH, words, memory, sizeof words);
    for (uint64_t t = 0; t < 240; t++)
        EXPECT_EQ(words[t], t / 5 % 4 << 32 | t % 40 % 32);
}

/* Each sets a word and waits for the other's, so neither can end unless they overlap. */
Test(simulator, kernels_of_different_streams_overlap)
{
    start_simulator();
    CUstream streams[2];
    CUfunction meet = compiled("red.global.add.u64 [%m], 1; wait: ld.relaxed.gpu.u64 %d0, [%m];"
                               "setp.lt.u64 %p, %d0, 2; @%p bra wait;");
    CU_OK(cuMemsetD8Async, memory, 0, 8, NULL);
    for (int i = 0; i < 2; i++) {
        CU_OK(cuStreamCreate, &streams[i], CU_STREAM_DEFAULT);
        launch_on(streams[i], meet, 1, 1);
    }
    CU_OK(cuStreamSynchronize, streams[0]);

    CUevent first_has_ended;
    CU_OK(cuEventCreate, &first_has_ended, CU_EVENT_DISABLE_TIMING);
    CU_OK(cuMemsetD8Async, memory, 0, 8, NULL);
    launch_on(streams[0], meet, 1, 1);
    CU_OK(cuEventRecord, first_has_ended, streams[0]);
    CU_OK(cuStreamWaitEvent, streams[1], first_has_ended, 0);
    launch_on(streams[1], meet, 1, 1);
    EXPECT_EQ(CU(cuStreamSynchronize)(streams[1]), CUDA_ERROR_LAUNCH_FAILED);
    EXPECT_TEXT(simulator->last_fault(), "deadlock");
}

Test(simulator, lanes_interleave_by_seed)
{
    start_simulator();
    CUfunction take_tickets =
        compiled("atom.global.add.u64 %d0, [%m+2040], 1; st.global.u64 [%own], %d0;");
    uint64_t orders[3][WORDS];
    for (int i = 0; i < 3; i++) {
        simulator->seed(1 + (uint64_t)i / 2);
        EXPECT_EQ(run_kernel(take_tickets, 4, 32), CUDA_SUCCESS);
        memcpy(orders[i], words, sizeof words);
        EXPECT_EQ(words[WORDS - 1], 128);
    }
    cr_assert_arr_eq(orders[0], orders[1], sizeof words);
    cr_assert_arr_neq(orders[0], orders[2], sizeof words);
}

typedef struct faulty_kernel {
    char body[256], fault[64];
    unsigned blocks;
} faulty_kernel;

ParameterizedTestParameters(simulator, faulty_kernels_are_caught)
{
    static faulty_kernel kernels[] = {
        {"add.f16 %r0, %r1, %r2;", "unknown instruction \"add.f16", 1},
        {"add.sat.s32 %r0, %r1, %r2;", "unknown instruction \"add.sat", 1},
        {"prmt.b32.f4e %r0, 1, 2, 3;", "unknown instruction \"prmt.b32.f4e", 1},
        {"fence.acq_rel.cluster;", "unknown instruction \"fence.acq_rel.cluster", 1},
        {"bar.sync 1, 32;", "unknown operands of \"bar.sync", 1},
        {"add.u32 %r0, 1;", "unknown operands of \"add.u32", 1},
        {"setp.eq.u32 %p|%first, 1, 2;", "unknown operands of \"setp", 1},
        {"ld.global.v2.u32 {%r0}, [%m];", "wrong length", 1},
        {"mov.u32 %r0, %clock;", "unknown name \"%clock", 1},
        {"{ .reg .b32 inner; } mov.u32 inner, 1;", "unknown name \"inner", 1},
        {"bra inner; { inner: }", "unknown label \"inner", 1},
        {"mov.u32 %r0, 12abc;", "bad number \"12abc", 1},
        {"mov.b64 %d0, 0f3F800000;", "bad number", 1},
        {"mov.u32 %tid.x, 1;", "cannot write to \"%tid.x", 1},
        {".shared .u32 few[4]; ld.shared.u32 %r0, [few+16];", "0x10 in shared memory", 1},
        {".local .u32 one; st.local.u32 [one+4], 1;", "0x4 in local memory", 1},
        {"@%first bar.sync 0; @!%first bar.sync 1;", "different barriers", 1},
        {"call.uni other;", "unknown function \"other", 1},
        {"call other; } .func other() { call other;", "recursion in \"other", 1},
        {"call other; } .func other(.param .b32 x) {", "no argument for", 1},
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
    start_simulator();
    CUmodule module;
    CUresult result = load_kernel("", k->body, &module, &function);
    cr_assert_neq(result == CUDA_SUCCESS ? run_kernel(function, k->blocks, 32) : result,
                  CUDA_SUCCESS);
    EXPECT_TEXT(simulator->last_fault(), k->fault);
}

Test(simulator, work_is_deferred_and_in_stream_order)
{
    start_simulator();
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

Test(simulator, loading_a_module_or_pinning_waits_for_the_device)
{
    start_simulator();
    CUstream stream;
    void *pinned;
    CU_OK(cuStreamCreate, &stream, CU_STREAM_NON_BLOCKING);
    for (int pins = 0; pins <= 1; pins++) {
        CU_OK(cuMemsetD8Async, memory, 0, 1, stream);
        gpusim_state before = simulator->state();
        if (pins)
            CU_OK(cuMemHostAlloc, &pinned, 1, 0);
        else
            compiled("");
        EXPECT(before.pending == 1 && simulator->state().pending == 0);
        EXPECT_EQ(simulator->state().device_waits, before.device_waits + 1);
    }
}

Test(simulator, memory_that_is_freed_on_a_stream_lasts_until_then)
{
    start_simulator();
    CUstream streams[2];
    CUdeviceptr block;
    for (int i = 0; i < 2; i++)
        CU_OK(cuStreamCreate, &streams[i], CU_STREAM_NON_BLOCKING);
    CUfunction writes = compiled("st.global.u64 [%m], %own;");
    for (int user = 0; user < 2; user++) {
        CU_OK(cuMemAllocAsync, &block, 8, streams[0]);
        CU_OK(cuLaunchKernel, writes, 1, 1, 1, 1, 1, 1, 0, streams[user], (void *[]){&block}, NULL);
        CU_OK(cuMemFreeAsync, block, streams[0]);
        CU_OK(cuStreamSynchronize, streams[0]);
        EXPECT_EQ(CU(cuStreamSynchronize)(streams[1]),
                  user == 0 ? CUDA_SUCCESS : CUDA_ERROR_LAUNCH_FAILED);
    }
}

Test(simulator, the_driver_is_strict)
{
    start_simulator();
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
