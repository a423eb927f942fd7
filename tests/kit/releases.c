/* The kit's releases on a GPU, one at a time: whole tables seldom open windows this narrow. */
#include "cuda/small_kernels.h"

TestSuite(kit_releases, .init = start_simulator);

enum { RUNS = 40, MAILBOX_WORDS = 8, WAS_OVERTAKEN = 3 };

/* Each kernel, and the mutant of tests/mutants.cmake that it must catch. */
static const struct {
    const char *kernel, *mutant;
} messages[] = {{"pair_then_store", "early_store"},   {"pair_then_add", "early_add"},
                {"pair_then_swap", "early_swap"},     {"pair_then_clear", "early_giving"},
                {"pair_then_giving", "early_giving"}, {"pair_then_fall", "early_fall"},
                {"add_then_pair", "early_pair"},      {"store_then_pair", "early_pair"},
                {"claim_then_pair", "late_claim"}};

static uint64_t times_overtaken(const char *kit, const char *kernel)
{
    CUmodule module;
    CUfunction function;
    CU_OK(cuModuleLoadData, &module,
          shell(text("cat \"$BUILD/tests/mutants/%s.ptx\"", kit))->output);
    CU_OK(cuModuleGetFunction, &function, module, kernel);
    simulator->seed(1);
    uint64_t times = 0;
    for (int run = 0; run < RUNS; run++) {
        EXPECT_EQ(run_kernel(function, 1, 64), CUDA_SUCCESS);
        for (size_t i = WAS_OVERTAKEN; i < WORDS; i += MAILBOX_WORDS)
            times += words[i];
    }
    return times;
}

Test(kit_releases, hold_and_their_mutants_do_not)
{
    for (size_t i = 0; i < sizeof messages / sizeof *messages; i++) {
        cr_expect_eq(times_overtaken("intact", messages[i].kernel), 0, "%s", messages[i].kernel);
        cr_expect_gt(times_overtaken(messages[i].mutant, messages[i].kernel), 0, "%s",
                     messages[i].kernel);
    }
}
