/* A narrowed run takes what it was asked for, and never passes by running nothing. */
#include "support/support.h"

/* With Criterion's variable left set, the inner run would take itself for a worker. */
#define SUITES "env -u BXFI_MAP \"$BUILD/tests/suites\" --color=never "

TestSuite(choosing, .timeout = 300);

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
