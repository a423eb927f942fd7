/* The behaviours of `warpspeed check`, on every design, instruction set and back end. */
#include "support/support.h"

#define RUN_EVERYWHERE(name)                                                                       \
    TEST_EACH(conformance, name, ON_EVERY_ISA | ON_CUDA)                                           \
    {                                                                                              \
        subject s = subject_of(t);                                                                 \
        name(&s);                                                                                  \
    }
BEHAVIOURS(RUN_EVERYWHERE)
