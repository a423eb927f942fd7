/* As Criterion's own main(), which passes a run that chose no test. This one fails it. */
#include <criterion/hooks.h>
#include <criterion/internal/ordered-set.h>
#include <criterion/stats.h>

#include "support/chosen_design.h"
#include "support/support.h"

static size_t tests_run;

ReportHook(PRE_INIT)(struct criterion_test *test)
{
    (void)test;
    tests_run++;
}

static void keep_tests_of_each_design(const struct criterion_suite_set *suite)
{
    FOREACH_SET (const struct criterion_test *test, suite->tests) {
        if (!test->data->description || strcmp(test->data->description, OF_EACH_DESIGN) != 0)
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
        if (chosen_design() && suite->tests)
            keep_tests_of_each_design(suite);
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
