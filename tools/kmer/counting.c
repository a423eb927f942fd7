#include "tools/kmer/counting.h"

uint32_t choose_counting_table(kmer_options *options)
{
    static char preferred[WS_NAME_BYTES];
    if (!options->table.design) {
        must(ws_default_design(WS_USE_FILL, preferred, sizeof preferred));
        options->table.design = preferred;
    }
    uint32_t flags = require_design(&options->table, NEEDS_VALUES, "hold counts");
    uint32_t key_bits = limits_of_design(options->table.design).key_bits;
    if (2 * options->kind.k > key_bits)
        die("the design's keys have %u bits, so k can be at most %u", key_bits, key_bits / 2);
    return flags | WS_FLAG_INSERT_ONLY | WS_FLAG_GROW;
}

bool may_have_wrapped(ws_table *table, uint64_t added)
{
    return added > largest_value(info_of(table).limits);
}

static void add_counts(void *sum, const uint64_t *keys, const uint64_t *counts, size_t count)
{
    (void)keys;
    for (size_t i = 0; i < count; i++)
        *(uint64_t *)sum += counts[i];
}

uint64_t sum_of_counts(ws_table *table)
{
    uint64_t sum = 0;
    for_all_pairs(table, add_counts, &sum);
    return sum;
}

void require_no_wrap(uint64_t sum, uint64_t added)
{
    if (sum != added)
        die("a count is too large for the design's values; choose one whose values have 64 bits");
}
