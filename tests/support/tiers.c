#include "support/tiers.h"

#include <fnmatch.h>

#include "support/support.h"

/* A test is quick on the default design, and long on the others, unless it is named here. */
static const char *const quick_on_every_design[] = {"conformance/*"};

static const char *const always_long[] = {
    /* These need what only the CMake target long_test_parts, or the long tier's script, builds. */
    "mutants/*",
    "kit_releases/*",
    "frozen_design/*conform*",
    "growth_protocol/*_is_caught",
    "growth_protocol/an_unedited_*",
    "interleavings/keys_that_spill_*",
    /* These take seconds each. */
    "broken_plugins/check_reports_*",
    "building/lto_ir_*",
    "cache/lru_on_the_web_*",
    "contract/test_tensors_*",
    "crowding/keys_that_a_kernel_*",
    "cuda_backend/kernels_*",
    "cuda_versions/links_are_kept_*",
    "device_calls/bad_links_*",
    "device_calls/relaxed_*",
    "dictionaries/large_caches_*",
    "dictionaries/lfu_beats_*",
    "faults/*_on_cuda",
    "faults/every_driver_call_*",
    "files/an_endless_line_*",
    "gpu_costs/of_device_calls_*",
    "gpu_costs/of_flat_designs_*",
    "gpu_costs/of_inserts_*",
    "interleavings/batch_kernels_*",
    "interleavings/device_calls_order_*",
    "interleavings/insert_only_*",
    "interleavings/racing_device_*",
    "litmus/only_a_release_*",
    "mpi/a_save_that_was_cut_short_*",
    "mpi/genome_*",
    "mpi/kmers_*",
    "whole_calls/a_table_past_*",
    "whole_calls/every_aggregate_*",
    "whole_calls/rows_past_*",
};

static bool is_among(const char *name, const char *const *patterns, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (fnmatch(patterns[i], name, 0) == 0)
            return true;
    return false;
}

#define IS_AMONG(name, patterns) is_among(name, patterns, sizeof(patterns) / sizeof *(patterns))

bool is_in_chosen_tier(const char *suite, const char *test, bool is_default_design)
{
    const char *tier = getenv("WS_TEST_TIER"), *name = text("%s/%s", suite, test);
    if (!tier || !*tier)
        return true;
    if (strcmp(tier, "quick") != 0 && strcmp(tier, "long") != 0)
        die("WS_TEST_TIER is \"%s\"; it must be quick or long, or empty for both", tier);
    bool is_quick = IS_AMONG(name, quick_on_every_design) ||
                    (is_default_design && !IS_AMONG(name, always_long));
    return is_quick == (strcmp(tier, "quick") == 0);
}
