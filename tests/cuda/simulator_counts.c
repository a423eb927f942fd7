/* The simulator's counts, on kernels small enough to count by hand. Each has five instructions
 * beside its body. */
#include "cuda/small_kernels.h"

TestSuite(simulator_counts, .init = start_simulator, .timeout = 300);

/* The first half of the memory stands for the table, and its last 256 bytes for the keys. */
static gpusim_counts count(const char *body, unsigned threads)
{
    simulator->watch((void *)(uintptr_t)memory, 1024);
    simulator->watch_keys((void *)(uintptr_t)(memory + 1792), 256);
    EXPECT_EQ(run_kernel(compiled(body), 1, threads), CUDA_SUCCESS);
    return simulator->take_counts();
}

Test(simulator_counts, requests_sectors_and_lines)
{
    gpusim_counts counts =
        count("ld.global.u64 %d0, [%own+768]; red.global.add.u64 [%m+1536], 1;", 64);
    EXPECT(counts.launches == 1 && counts.instructions == UINT64_C(64) * 7 &&
           counts.warp_instructions == UINT64_C(2) * 7);
    EXPECT(counts.atomics == 64 && counts.requests == 4 && counts.sectors == 18 &&
           counts.lines == 5);
    EXPECT(counts.watched_sectors == 8 && counts.watched_lines == 2 && counts.watched_atomics == 0);
}

Test(simulator_counts, moved_is_blocks_touched_and_blocks_dirtied)
{
    EXPECT_EQ(count("ld.u64 %d0, [%m]; ld.u64 %d0, [%m+56]; ld.u64 %d0, [%m+64];", 1).moved, 2);
    EXPECT_EQ(count("st.u64 [%m], 1; st.u64 [%m+8], 1; ld.u64 %d0, [%m];", 1).moved, 2);
    EXPECT_EQ(count("ld.u64 %d0, [%own]; red.add.u64 [%m+512], 1; st.u64 [%m+1024], 1;", 32).moved,
              4 + 2);
}

#define LOAD "ld.relaxed.gpu.u64 %d0, [%m];"
#define OTHER_LOAD "ld.relaxed.gpu.u64 %d1, [%m+64];"

Test(simulator_counts, chain_follows_data_branches_acquires_and_releases)
{
    static const struct {
        const char *body;
        uint64_t chain;
    } cases[] = {
        {LOAD OTHER_LOAD "st.u64 [%m+128], 1;", 1},
        {LOAD "add.u64 %d0, %d0, %m; ld.u64 %d0, [%d0+8]; st.u64 [%m+128], %d0;", 3},
        {LOAD "setp.ne.u64 %p, %d0, 0; @%p bra end;" OTHER_LOAD "end:", 2},
        {LOAD "setp.eq.u64 %p, %d0, 0; @%p " OTHER_LOAD, 2},
        {LOAD "mov.u64 %d0, 0; st.u64 [%m+128], %d0;", 1},
        {"ld.acquire.gpu.u64 %d0, [%m];" OTHER_LOAD OTHER_LOAD, 2},
        {"st.u64 [%m], 1; st.release.gpu.u64 [%m+64], 1;", 2},
        {LOAD "fence.acq_rel.gpu;" OTHER_LOAD "fence.acq_rel.gpu; red.add.u64 [%m], 1;", 3},
        {"ld.u64 %d0, [%m+1024]; add.u64 %d0, %d0, %m; ld.u64 %d0, [%d0];", 1},
        {"mov.u32 %r0, 0; @%first ld.u32 %r0, [%m]; shfl.sync.idx.b32 %r0, %r0, 0, 31, 3;"
         "@!%first st.u32 [%m+64], %r0;",
         2},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        cr_assert_eq(count(cases[i].body, 2).chain, cases[i].chain, "%s", cases[i].body);
}

Test(simulator_counts, fences_and_atomics_are_those_executed)
{
    gpusim_counts counts =
        count("@%first st.release.gpu.u64 [%m], 1; @%first membar.gl; ld.acquire.gpu.u64 %d0, [%m];"
              "atom.acq_rel.gpu.add.u64 %d0, [%m], 1; atom.acquire.gpu.add.u64 %d0, [%m], 1;"
              "@!%first red.add.u64 [%m], 1; red.add.u64 [%m+1024], 1;",
              3);
    EXPECT_EQ(counts.fences, 1 + 1 + 3);
    EXPECT_EQ(counts.watched_atomics, 3 + 3 + 2);
}

/* Two lanes take two turns. In each, one of them goes three times round a loop of three
 * instructions, and the other once. Without turns it would seem that each went round four times. */
static uint64_t instructions_of_two_turns(const char *start_of_a_turn)
{
    const char *turn =
        text("mov.u32 %%r0, 0; turn: %s xor.b32 %%r1, %%r0, %%t;"
             "mad.lo.u32 %%r1, %%r1, 2, 1;"
             "again: sub.u32 %%r1, %%r1, 1; setp.ne.u32 %%p, %%r1, 0; @%%p bra again;"
             "add.u32 %%r0, %%r0, 1; setp.lt.u32 %%p, %%r0, 2; @%%p bra turn;",
             start_of_a_turn);
    return count(turn, 2).warp_instructions;
}

Test(simulator_counts, instructions_are_the_most_of_any_lane_in_each_turn)
{
    EXPECT_EQ(instructions_of_two_turns("ld.u64 %d0, [%m+1792];"), 6 + 2 * (6 + 3 * 3));
    EXPECT_EQ(instructions_of_two_turns("bar.warp.sync -1;"), 6 + 2 * (6 + 3 * 3));
    EXPECT_EQ(instructions_of_two_turns("ld.u64 %d0, [%m];"), 6 + 2 * 6 + 4 * 3);
}
