/* Runs tests/programs/faults.c. */
#include "support/support.h"

SCRATCH_SUITE(faults);

Test(faults, every_allocation_fails_cleanly_on_the_cpu)
{
    expect_output("\"$BUILD/tests/faults\"", "all faults survived\n");
}

Test(faults, every_allocation_fails_cleanly_on_cuda)
{
    need_simulator();
    expect_output("\"$BUILD/tests/faults\" cuda", "all faults survived\n");
}

Test(faults, every_driver_call_fails_cleanly)
{
    need_simulator();
    expect_output("\"$BUILD/tests/faults\" driver", "all faults survived\n");
}
