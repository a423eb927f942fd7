/* As Criterion's own main(), which passes a run that chose no test. This one fails it. */
#include <criterion/hooks.h>
#include <criterion/internal/ordered-set.h>
#include <criterion/stats.h>

#include "support/chosen_design.h"
#include "support/support.h"
#include "support/tiers.h"

static size_t tests_run;

ReportHook(PRE_INIT)(struct criterion_test *test)
{
    (void)test;
    tests_run++;
}

/* A test of each design chooses its own targets, by design and by tier. */
static void leave_out_unchosen(const struct criterion_suite_set *suite)
{
    FOREACH_SET (const struct criterion_test *test, suite->tests) {
        const char *description = test->data->description;
        if ((!description || strcmp(description, OF_EACH_DESIGN) != 0) &&
            (chosen_design() || !is_in_chosen_tier(test->category, test->name, true)))
            test->data->disabled = true;
    }
}

static void say_that_none_ran(const struct criterion_test_set *all)
{
    fprintf(stderr, "no test was chosen%s; the suites are:",
            chosen_design() ? ", of those that run on each design" : "");
    FOREACH_SET (const struct criterion_suite_set *suite, all->suites) {
        fprintf(stderr, " %s", suite->suite.name);
    }
    fputc('\n', stderr);
}

/* Exported, since a worker patches the main() that the dynamic linker finds. */
__attribute__((visibility("default"))) int main(int argc, char **argv)
{
    struct criterion_test_set *all = criterion_initialize();
    FOREACH_SET (const struct criterion_suite_set *suite, all->suites) {
        if (suite->tests)
            leave_out_unchosen(suite);
    }
    bool passed = true;
    if (criterion_handle_args(argc, argv, true)) {
        passed = criterion_run_all_tests(all) && tests_run > 0;
        if (tests_run == 0)
            say_that_none_ran(all);
    }
    criterion_finalize(all);
    return !passed;
}
