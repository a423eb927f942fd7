/* The behaviours of `warpspeed check`, on every design, instruction set and back end, and
 * those that are for the CPU alone. */
#include "support/support.h"
#include "table/long_batches.h"

#define RUN_EVERYWHERE(name, needs)                                                                \
    TEST_EACH(conformance, name, ON_EVERY_ISA | ON_CUDA | AND_SPECIALISED(needs))                  \
    {                                                                                              \
        subject s = subject_of(t);                                                                 \
        name(&s);                                                                                  \
    }
BEHAVIOURS(RUN_EVERYWHERE)

#define RUN_ON_THE_CPU(name, needs)                                                                \
    TEST_EACH(long_batches, name, ON_EVERY_ISA | AND_SPECIALISED(needs))                           \
    {                                                                                              \
        subject s = subject_of(t);                                                                 \
        name(&s);                                                                                  \
    }
LONG_BATCH_BEHAVIOURS(RUN_ON_THE_CPU)

/* A general design's portable build loads a pair by a compare-and-swap, which shows that this can
 * fail. */
TEST_EACH(read_only, only_portable_queries_store_to_the_table,
          ON_EVERY_ISA | ONLY_BUILT_IN | AND_SPECIALISED(NEEDS_WIDE_VALUES))
{
    size_t level = 0;
    while (strcmp(isas[level], t->processor) != 0)
        level++;
    const outcome *run =
        shell(text("ulimit -c 0; '%s/tests/read_only' '%s/lib/warpspeed/ws_%s.so' %zu", BUILD_DIR,
                   BUILD_DIR, t->design, level));
    cr_assert_eq(run->status == 0, level > 0 || !is_general(limits_of_design(t->design)),
                 "%s %s: %s", t->design, t->processor, run->output);
}
