/* Searches for a wrong outcome under seeded interleavings: forced ones on the CPU, where the
 * subject is an instrumented plugin, and the simulator's on CUDA. Each returns what it found, or
 * NULL. */
#ifndef WS_TESTS_EXPLORE_H
#define WS_TESTS_EXPLORE_H

#include "support/support.h"

const char *explore_histories(subject s);
const char *explore_insert_only_histories(subject s);
const char *explore_batch_histories(subject s); /* only the CPU has batch code of its own */
const char *explore_long_batches(subject s);
const char *explore_adversarial(subject s);
const char *explore_write_races(subject s);

/* These are for CUDA. */
const char *explore_relaxed_histories(subject s);
const char *explore_device_write_races(subject s);
const char *explore_batch_churn(subject s);
const char *explore_emptied_buckets(subject s);
const char *explore_repeated_upserts(subject s);
const char *explore_store_buffering(subject s);
const char *explore_messages(subject s);
const char *explore_threads_messages(subject s);

void seed_any_simulator(const subject *s);

#endif
