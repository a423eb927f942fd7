/* The conformance suite: what every design must do on every back end, through the public API. Both
 * `warpspeed check` and the project's own tests run it. */
#ifndef WS_CHECK_BEHAVIOURS_H
#define WS_CHECK_BEHAVIOURS_H

#include "tools/common/design_limits.h"

typedef struct subject {
    const char *design; /* a name, or with `is_file` a path */
    bool is_file;
    ws_backend backend;
    uint64_t seed;
} subject;

/* Each with what it needs of a design. It is skipped for a specialised one that lacks that. */
#define BEHAVIOURS(X)                                                                              \
    X(point_calls_say_what_they_did, NEEDS_NOTHING)                                                \
    X(every_key_and_value_is_legal, NEEDS_NOTHING)                                                 \
    X(stated_limits_hold, NEEDS_NOTHING)                                                           \
    X(every_merge_gives_its_result, NEEDS_VALUES)                                                  \
    X(signed_merges_keep_the_extreme, NEEDS_WIDE_VALUES)                                           \
    X(callback_runs_once_and_stores_keeps_or_erases, NEEDS_GENERAL)                                \
    X(insert_only_refuses_erase_and_gives_pointers, NEEDS_NOTHING)                                 \
    X(empty_batches_do_nothing, NEEDS_NOTHING)                                                     \
    X(export_gives_each_pair_once_and_clear_none, NEEDS_NOTHING)                                   \
    X(reserve_keeps_every_pair, NEEDS_NOTHING)                                                     \
    X(mixed_batches_match_a_reference_map, NEEDS_NOTHING)                                          \
    X(phased_batches_match_a_reference_map, NEEDS_NOTHING)                                         \
    X(bulk_batches_match_a_reference_map, NEEDS_NOTHING)                                           \
    X(point_calls_match_a_reference_map, NEEDS_NOTHING)                                            \
    X(answers_may_overwrite_values, NEEDS_OVERLAP)                                                 \
    X(repeated_keys_merge_in_some_order, NEEDS_NOTHING)                                            \
    X(repeated_doubles_are_added_one_at_a_time, NEEDS_WIDE_VALUES)                                 \
    X(full_table_counts_only_the_repeats_that_it_took, NEEDS_VALUES)                               \
    X(capacity_fits_in_tiny_tables, NEEDS_NOTHING)                                                 \
    X(capacity_keeps_fitting_under_churn, NEEDS_GENERAL)                                           \
    X(full_table_says_so_updates_and_loses_nothing, NEEDS_NOTHING)                                 \
    X(insert_works_after_an_erase_made_room, NEEDS_GENERAL)                                        \
    X(erase_then_upsert_keeps_one_copy, NEEDS_GENERAL)                                             \
    X(updating_in_a_full_bucket_adds_no_copy, NEEDS_NOTHING)                                       \
    X(keys_with_equal_low_or_high_bits_fit, NEEDS_NOTHING)                                         \
    X(shared_keys_are_inserted_once_and_lose_no_add, NEEDS_NOTHING)                                \
    X(racing_writes_leave_one_copy_with_the_right_value, NEEDS_NOTHING)                            \
    X(only_one_erase_of_a_key_succeeds, NEEDS_GENERAL)                                             \
    X(erase_never_clobbers_a_reused_slot, NEEDS_GENERAL)                                           \
    X(adversarial_race_leaves_one_copy, NEEDS_GENERAL)                                             \
    X(threads_make_linearizable_histories, NEEDS_OVERLAP)                                          \
    X(batches_make_linearizable_histories, NEEDS_OVERLAP)                                          \
    X(fetches_give_the_earlier_value, NEEDS_NOTHING)                                               \
    X(fetched_adds_give_each_ticket_once, NEEDS_VALUES)                                            \
    X(threads_number_keys_with_no_gaps, NEEDS_VALUES)                                              \
    X(rehash_shrinks_and_keeps_every_pair, NEEDS_NOTHING)                                          \
    X(growing_table_matches_a_reference_map, NEEDS_NOTHING)                                        \
    X(table_grows_only_for_new_keys, NEEDS_NOTHING)                                                \
    X(max_capacity_is_exact_and_loses_nothing, NEEDS_NOTHING)                                      \
    X(callbacks_run_once_as_the_table_grows, NEEDS_GENERAL)                                        \
    X(growth_beneath_threads_loses_no_add, NEEDS_NOTHING)                                          \
    X(growing_table_makes_linearizable_histories, NEEDS_OVERLAP)

/* Each returns if the behaviour holds. */
#define DECLARE(name, needs) void name(const subject *s);
BEHAVIOURS(DECLARE)
#undef DECLARE

/* Whoever runs the suite defines this. */
__attribute__((noreturn)) void behaviour_failed(const char *message);

#endif
