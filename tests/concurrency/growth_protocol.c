/* Growth passes under seeded interleavings, and the mutants of the library do not. */
#include <inttypes.h>
#include <signal.h>

#include "table/observed.h"

SCRATCH_SUITE(growth_protocol);

TEST_EACH(growth_protocol, histories_are_linearizable, ON_BEST_CPU | ONLY_BUILT_IN)
{
    expect_output(text("\"$BUILD/tests/growth_histories\" '%s' %" PRIu64,
                       observed_plugin(t->design), subject_of(t).seed),
                  "linearizable\n");
}

/* tests/mutants.cmake makes them. */
static const outcome *run_mutant(const char *mutant)
{
    return shell(text("ulimit -c 0; cp \"$BUILD/tests/mutants/lib%s.so\" mutant.so &&"
                      " LD_PRELOAD=./mutant.so \"$BUILD/tests/growth_histories\" '%s' 1;"
                      " echo \"exit $?\"",
                      mutant, observed_plugin("double_meta")));
}

Test(growth_protocol, an_unedited_copy_passes_as_the_library_does)
{
    cr_assert_str_eq(run_mutant("unedited")->output, "linearizable\nexit 0\n");
}

/* A mutant that uses a table or a stack frame which is gone may crash before a history is judged.
 * Which signal it gets depends on what has been put there since. */
static bool has_crashed(const char *output)
{
    static const int signals[] = {SIGSEGV, SIGILL, SIGBUS, SIGFPE, SIGTRAP, SIGABRT};
    for (size_t i = 0; i < sizeof signals / sizeof *signals; i++)
        if (strstr(output, text("exit %d\n", 128 + signals[i])))
            return true;
    return false;
}

#define GROWTH_MUTANT_TEST(mutant)                                                                 \
    Test(growth_protocol, mutant##_is_caught)                                                      \
    {                                                                                              \
        const char *output = run_mutant(#mutant)->output;                                          \
        cr_assert(strstr(output, ": seed ") || has_crashed(output), "%s", output);                 \
    }

GROWTH_MUTANT_TEST(unawaited_writers)
GROWTH_MUTANT_TEST(unawaited_helpers)
GROWTH_MUTANT_TEST(ignored_gate)
GROWTH_MUTANT_TEST(early_switch)
GROWTH_MUTANT_TEST(early_free)
