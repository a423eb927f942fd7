/* Searches for a wrong outcome under seeded interleavings: forced ones on the CPU, where the
 * subject is an instrumented plugin, and the simulator's on CUDA. Each returns what it found, or
 * NULL. */
#ifndef WS_TESTS_EXPLORE_H
#define WS_TESTS_EXPLORE_H

#include "support/support.h"

const char *explore_histories(subject s);
const char *explore_batch_histories(subject s); /* only the CPU has batch code of its own */
const char *explore_adversarial(subject s);

#endif
