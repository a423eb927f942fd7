/* Every name that a design could see through core/kit.h in version 1.1, whether or not it was meant
 * for designs. Compiled against today's kit, with 15 slots. */
#include "core/kit.h"

#define FUNCTION(name, ...)                                                                        \
    _Static_assert(__builtin_types_compatible_p(__typeof__(name), __VA_ARGS__), #name)
#define FIELD(type, field) _Static_assert(offsetof(type, field) < sizeof(type), #field)
#define NAME(name) _Static_assert(_Alignof(__typeof__(name)) > 0, #name)

FUNCTION(ws_double_of, double(uint64_t));
FUNCTION(ws_bits_of, uint64_t(double));
FUNCTION(ws_add_doubles, uint64_t(uint64_t, uint64_t));
FUNCTION(ws_rank_of_double, int64_t(uint64_t));
FUNCTION(ws_is_nan, bool(uint64_t));
FUNCTION(ws_signed_extreme, uint64_t(ws_merge, uint64_t, uint64_t));
FUNCTION(ws_merged, uint64_t(ws_merge, uint64_t, uint64_t));
FUNCTION(ws_can_regroup, bool(ws_merge));
FUNCTION(ws_store_of, ws_store(const ws_view *, unsigned));
FUNCTION(ws_merges_in_place, bool(const ws_store *));
FUNCTION(ws_pairs_offset, uint64_t(uint64_t));
FUNCTION(ws_header_offset, uint64_t(uint64_t));
FUNCTION(ws_pairs, ws_pair *(const ws_store *, uint64_t));
FUNCTION(ws_header, uint64_t *(const ws_store *, uint64_t));
FUNCTION(ws_control, uint64_t *(const ws_store *, uint64_t));
FUNCTION(ws_link_word, uint64_t *(const ws_store *, uint64_t));
FUNCTION(ws_is_prime, bool(uint64_t));
FUNCTION(ws_prime_shape, ws_shape(uint64_t));
FUNCTION(ws_mark_planes, uint64_t(uint16_t));
FUNCTION(ws_tag_in_word, uint64_t(uint16_t, unsigned));
FUNCTION(ws_tag_field, uint64_t(unsigned));
FUNCTION(ws_match_tag_word, uint32_t(uint64_t, uint16_t));
FUNCTION(ws_note, void(const ws_store *, const void *, size_t, ws_access));
FUNCTION(ws_word_load, uint64_t(const ws_store *, const uint64_t *));
FUNCTION(ws_word_store, void(const ws_store *, uint64_t *, uint64_t));
FUNCTION(ws_word_swap_if, bool(const ws_store *, uint64_t *, uint64_t, uint64_t));
FUNCTION(ws_word_set_acquire, bool(const ws_store *, uint64_t *, unsigned));
FUNCTION(ws_word_clear_release, void(const ws_store *, uint64_t *, uint64_t));
FUNCTION(ws_word_add, void(const ws_store *, uint64_t *, uint64_t));
FUNCTION(ws_header_word, uint64_t(const ws_store *, const uint64_t *, unsigned));
FUNCTION(ws_header_read, void(const ws_store *, const uint64_t *));
FUNCTION(ws_header_forget, void(const ws_store *));
FUNCTION(ws_take_bit, bool(const ws_store *, uint64_t *, unsigned));
FUNCTION(ws_take_if, bool(const ws_store *, uint64_t *, uint64_t, uint64_t));
FUNCTION(ws_give_bits, void(const ws_store *, uint64_t *, uint64_t));
FUNCTION(ws_flip_own_bit, void(const ws_store *, uint64_t *, unsigned));
FUNCTION(ws_recount_if, bool(const ws_store *, uint64_t *, uint64_t, uint64_t, bool));
FUNCTION(ws_word_reduce, bool(const ws_store *, uint64_t *, uint64_t, ws_merge));
FUNCTION(ws_match_tags_by_word, uint32_t(const ws_store *, const uint64_t *, uint16_t));
FUNCTION(ws_pair_load, ws_pair(const ws_store *, ws_pair *));
FUNCTION(ws_pair_store, void(const ws_store *, ws_pair *, uint64_t, uint64_t));
FUNCTION(ws_hint_keys, uint32_t(const ws_store *, const ws_pair *, unsigned, uint64_t));
FUNCTION(ws_match_tags, uint32_t(const ws_store *, const uint64_t *, uint16_t));
FUNCTION(ws_likeliest_pair, ws_pair *(const ws_store *, ws_pair *, uint64_t));
FUNCTION(ws_hint_tag, uint32_t(const ws_store *, const uint64_t *, uint16_t));
FUNCTION(ws_scan_width, unsigned(const ws_store *));
FUNCTION(ws_first_bit, unsigned(uint64_t));
FUNCTION(ws_count_bits, unsigned(uint32_t));
FUNCTION(ws_shift_in_zero_test, uint64_t(uint64_t, uint64_t));
FUNCTION(ws_scan, int(const ws_store *, ws_pair *, unsigned, uint64_t, uint64_t *));
FUNCTION(ws_pause, void(unsigned));
FUNCTION(ws_back_off, void(const ws_store *, const uint64_t *, unsigned));
FUNCTION(ws_scale, uint64_t(uint64_t, uint64_t));
FUNCTION(ws_afresh, uint64_t(uint64_t));
FUNCTION(ws_should_spare_caches, bool(const ws_store *));
FUNCTION(ws_prefetch, void(const ws_store *, const void *));
FUNCTION(ws_field_clear_release, void(const ws_store *, uint64_t *, unsigned, unsigned));
FUNCTION(ws_give_field, void(const ws_store *, uint64_t *, unsigned, unsigned));
FUNCTION(ws_folded_product, uint64_t(uint64_t, uint64_t));
FUNCTION(ws_hash, uint64_t(uint64_t, uint64_t));
FUNCTION(ws_probe_of_nonzero, ws_probe(const ws_store *, uint64_t));
FUNCTION(ws_probe_of, ws_probe(const ws_store *, uint64_t));
FUNCTION(ws_probe_afresh, ws_probe(ws_probe));
FUNCTION(ws_probe_again, ws_probe(const ws_store *, ws_probe));
FUNCTION(ws_choice, uint64_t(ws_probe, unsigned, uint64_t));
FUNCTION(ws_stride_from, uint64_t(const ws_store *, ws_probe, uint64_t));
FUNCTION(ws_tag, uint16_t(ws_probe));
FUNCTION(ws_preferred_slot, unsigned(ws_probe));
FUNCTION(ws_first_near_slot, unsigned(ws_probe));
FUNCTION(ws_counter_of, ws_counter(ws_probe));
FUNCTION(ws_stray_counter_of, ws_counter(ws_probe));
FUNCTION(ws_count_word, uint64_t *(const ws_store *, uint64_t, ws_counter));
FUNCTION(ws_control_word, uint64_t(const ws_store *, uint64_t));
FUNCTION(ws_load_counts, uint64_t(const ws_store *, uint64_t, ws_counter));
FUNCTION(ws_is_ungrouped, bool(ws_counter));
FUNCTION(ws_count_in, unsigned(uint64_t, ws_counter));
FUNCTION(ws_has_overflow, bool(const ws_store *, uint64_t, ws_counter));
FUNCTION(ws_group_after, uint32_t(uint32_t, uint32_t, uint32_t, int));
FUNCTION(ws_counts_after, uint64_t(uint64_t, ws_counter, int));
FUNCTION(ws_count_overflow, void(const ws_store *, uint64_t, ws_counter, int));
FUNCTION(ws_slot_at, ws_slot(uint64_t, int));
FUNCTION(ws_no_slot, ws_slot(void));
FUNCTION(ws_is_slot, bool(ws_slot));
FUNCTION(ws_slot_pair, ws_pair *(const ws_store *, ws_slot));
FUNCTION(ws_find_among, ws_slot(const ws_store *, uint64_t, unsigned, unsigned, ws_probe));
FUNCTION(ws_marked_strays, uint32_t(const ws_store *, uint64_t, unsigned, ws_probe));
FUNCTION(ws_may_be_stray, bool(const ws_store *, uint64_t, ws_probe));
FUNCTION(ws_count_if_stray, void(const ws_store *, ws_slot, ws_probe, int));
FUNCTION(ws_find_by_key, ws_slot(const ws_store *, uint64_t, ws_probe));
FUNCTION(ws_find_in_slots, ws_slot(const ws_store *, uint64_t, uint32_t, ws_probe));
FUNCTION(ws_find_by_tag, ws_slot(const ws_store *, uint64_t, ws_probe));
FUNCTION(ws_find_near, ws_slot(const ws_store *, uint64_t, ws_probe));
FUNCTION(ws_find_by_mark, ws_slot(const ws_store *, uint64_t, ws_probe));
FUNCTION(ws_bucket_find, ws_slot(const ws_store *, uint64_t, ws_probe));
FUNCTION(ws_free_slots, uint32_t(const ws_store *, uint64_t));
FUNCTION(ws_link_of, uint64_t(const ws_store *, uint64_t));
FUNCTION(ws_bucket_fill, unsigned(const ws_store *, uint64_t));
FUNCTION(ws_nearest_slot, unsigned(uint32_t, ws_probe));
FUNCTION(ws_flip_own_claim, void(const ws_store *, uint64_t, unsigned));
FUNCTION(ws_try_claim, bool(const ws_store *, uint64_t, unsigned, ws_probe));
FUNCTION(ws_claim_among, ws_slot(const ws_store *, uint64_t, uint32_t, ws_probe));
FUNCTION(ws_bucket_claim, ws_slot(const ws_store *, uint64_t, ws_probe));
FUNCTION(ws_slot_free, void(const ws_store *, ws_slot));
FUNCTION(ws_bucket_prefetch, void(const ws_store *, uint64_t));
FUNCTION(ws_search_prefetch, void(const ws_store *, uint64_t, ws_probe));
FUNCTION(ws_claim_prefetch, void(const ws_store *, uint64_t, ws_probe));
FUNCTION(ws_uses_locks, bool(const ws_store *));
FUNCTION(ws_try_lock, bool(const ws_store *, uint64_t));
FUNCTION(ws_lock, void(const ws_store *, uint64_t));
FUNCTION(ws_unlock, void(const ws_store *, uint64_t));
FUNCTION(ws_version_of, uint64_t(const ws_store *, uint64_t));
FUNCTION(ws_bump_version, void(const ws_store *, uint64_t));
FUNCTION(ws_home_takes_key, bool(uint32_t));
FUNCTION(ws_walk_to, bool(ws_walk *, uint64_t));
FUNCTION(ws_probe_limit, unsigned(const ws_store *));
FUNCTION(ws_sequence_step, bool(const ws_store *, ws_probe, ws_walk *));
FUNCTION(ws_counter_in, ws_counter(ws_probe, uint64_t, ws_counter));
FUNCTION(ws_sequence_next, bool(const ws_store *, ws_probe, ws_counter, unsigned, ws_walk *));
FUNCTION(ws_sequence_claim, ws_slot(const ws_store *, ws_probe));
FUNCTION(ws_sequence_count, void(const ws_store *, ws_probe, ws_counter, uint64_t, int));
FUNCTION(ws_may_be_away, bool(const ws_store *, ws_probe, ws_walk *));
FUNCTION(ws_two_choice_claim, ws_slot(const ws_store *, ws_probe, uint64_t, uint64_t));
FUNCTION(ws_two_choice_count, void(const ws_store *, ws_probe, uint64_t, uint64_t, uint64_t, int));

FIELD(ws_pair, key);
FIELD(ws_pair, value);
FIELD(ws_store, memory);
FIELD(ws_store, headers);
FIELD(ws_store, extra);
FIELD(ws_store, buckets);
FIELD(ws_store, homes);
FIELD(ws_store, seed);
FIELD(ws_store, flags);
FIELD(ws_store, is_lone_query);
FIELD(ws_store, is_writer);
FIELD(ws_store, spares_caches);
FIELD(ws_store, no_writers);
FIELD(ws_store, acquires);
FIELD(ws_store, is_device_call);
FIELD(ws_store, tile);
FIELD(ws_store, lanes);
FIELD(ws_store, view);
FIELD(ws_shape, buckets);
FIELD(ws_shape, homes);
FIELD(ws_shape, slots);
FIELD(ws_shape, extra_words);
FIELD(ws_probe, key);
FIELD(ws_probe, hash);
FIELD(ws_probe, home);
FIELD(ws_slot, bucket);
FIELD(ws_slot, value);
FIELD(ws_slot, index);
FIELD(ws_walk, bucket);
FIELD(ws_walk, step);

NAME(ws_counter);
NAME(WS_SHAPE_BUCKETS);
NAME(WS_SHAPE_HOMES);
NAME(WS_SHAPE_EXTRA_AT);
NAME(WS_SHAPE_HEADERS_AT);
NAME(WS_SHAPE_PASS_BITS);

#if !defined(WS_FN) || !defined(WS_ON_CPU) || !defined(WS_TAGS) || !defined(WS_LINKED) ||          \
    !defined(WS_MOVES_KEYS) || !defined(WS_RESHAPES) || !defined(WS_MARKS) ||                      \
    !defined(WS_MARK_BITS) || !defined(WS_MARKS_A_WORD) || !defined(WS_TAGS_A_WORD) ||             \
    !defined(WS_CONTROL_WORDS) || !defined(WS_NEAR_SLOTS) || !defined(WS_COUNTS_STRAYS) ||         \
    !defined(WS_FILTERS) || !defined(WS_HEADER_WORDS) || !defined(WS_CONTROL_INDEX) ||             \
    !defined(WS_HEADER_INSIDE) || !defined(WS_BUCKET_STRIDE) || !defined(WS_ALL_SLOTS) ||          \
    !defined(WS_BUCKET_BYTES) || !defined(WS_HEADER_BYTES) || !defined(WS_GROUPED) ||              \
    !defined(WS_GROUP_BUCKETS) || !defined(WS_GROUP_HEADER_BYTES) || !defined(WS_GROUP_BYTES) ||   \
    !defined(WS_HALF_GROUP_BYTES) || !defined(WS_SPACED_BITS) || !defined(WS_FIRST_MARK) ||        \
    !defined(WS_PLANES) || !defined(WS_4_PLANES) || !defined(WS_16_PLANES) ||                      \
    !defined(WS_OBSERVED) || !defined(WS_HINT_STRIDE) || !defined(WS_TAG_HINTS_ARE_EXACT) ||       \
    !defined(WS_MARK_VALUES) || !defined(WS_COUNT_BITS) || !defined(WS_COUNT_MAX) ||               \
    !defined(WS_SPREADS_SPILLS) || !defined(WS_SPILL_COUNTER) || !defined(WS_GROUPS_END) ||        \
    !defined(WS_FIRST_COUNTER) || !defined(WS_COUNTS) || !defined(WS_STRAY_COUNTS) ||              \
    !defined(WS_OVERFLOW_COUNTS) || !defined(WS_LOCK_BIT) || !defined(WS_VERSION_BITS) ||          \
    !defined(WS_MAX_PROBES) || !defined(WS_HOME_COUNTS_ALL) || !defined(WS_HOME_TAKES_UP_TO) ||    \
    !defined(WS_NONE_SPILT)
#error "a macro of the kit is gone"
#endif
