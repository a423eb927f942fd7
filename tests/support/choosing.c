/* A narrowed run takes what it was asked for, and never passes by running nothing. */
#include "support/support.h"

/* With Criterion's variable left set, the inner run would take itself for a worker. */
#define SUITES "env -u BXFI_MAP \"$BUILD/tests/suites\" --color=never "

static void choose_every_test(void)
{
    unsetenv("WS_TEST_TIER");
    unsetenv("WS_TEST_QUICK");
}

TestSuite(choosing, .init = choose_every_test, .timeout = 300);

Test(choosing, one_design_runs_only_the_tests_of_each_design)
{
    const outcome *ran = shell("WS_TEST_DESIGN=p2 " SUITES "--filter 'arguments/@(cap|unk)*'");
    cr_assert_eq(ran->status, 0, "%s", ran->output);
    EXPECT_TEXT(ran->output, "Tested: 1 | Passing: 1 ");
}

Test(choosing, a_run_of_no_test_fails)
{
    expect_refusal(SUITES "--filter 'regsitry/*'", "no test was chosen; the suites are: arguments");
    expect_refusal("WS_TEST_DESIGN=p3 " SUITES "--filter 'conformance/*'", "no test was chosen");
}

static long tests_run_in(const char *tier)
{
    const outcome *ran =
        shell(text("WS_TEST_TIER=%s " SUITES "--filter 'arguments/@(cap|unk)*'", tier));
    cr_assert_eq(ran->status, 0, "%s", ran->output);
    EXPECT_TEXT(ran->output, "Tested: ");
    return strtol(strstr(ran->output, "Tested: ") + strlen("Tested: "), NULL, 10);
}

Test(choosing, the_two_tiers_make_up_the_whole)
{
    EXPECT_EQ(tests_run_in("quick") + tests_run_in("long"), tests_run_in(""));
    expect_refusal("WS_TEST_TIER=fast " SUITES, "it must be quick or long");
}

Test(choosing, skipped_tests_are_counted_with_their_reason)
{
    const outcome *ran = shell("WS_TEST_DATA=/nowhere WS_TEST_DESIGN=double_meta " SUITES
                               "--filter 'cache/@(web|one)*'");
    EXPECT_TEXT(ran->output, "1 skipped\n  1 in cache: no /nowhere/traces/web07.txt.gz\n");
    EXPECT_TEXT(ran->output, "\ncache                   1 ");
}
