/* A first pass over the input estimates how many distinct k-mers it has. That costs less than the
 * doublings that it saves, during which the table would be held at two sizes. */
#include "tools/kmer/estimate.h"

#include <stdlib.h>

#include "loader/steps/sketch.h"
#include "tools/common/byte_source.h"
#include "tools/common/keys.h"
#include "tools/common/progress.h"
#include "tools/kmer/loads.h"
#include "tools/kmer/source.h"

/* Its error is about 0.4%. Past such a coverage, reading on would cost more than growing. */
enum { SKETCH_BITS = 16, REGISTERS = 1 << SKETCH_BITS, MOST_COVERAGE = 4 };

typedef struct sketch {
    uint32_t registers[REGISTERS];
    uint64_t keys_seen;
} sketch;

/* Returns whether to go on. */
static bool add_keys(sketch *s, const uint64_t *keys, size_t count)
{
    for (size_t i = 0; i < count; i++)
        sketch_add(s->registers, SKETCH_BITS, nth_key(1, keys[i]));
    s->keys_seen += count;
    progress("sizing the table: %.1f million k-mers", (double)s->keys_seen / 1e6);
    return count > 0 &&
           s->keys_seen / MOST_COVERAGE < sketch_estimate(s->registers, SKETCH_BITS) + KMER_BATCH;
}

static uint64_t sketch_inputs(const kmer_options *options)
{
    sketch *s = allocate(1, sizeof *s);
    uint64_t *keys = allocate(KMER_BATCH, 2 * sizeof *keys);
    kmer_kind kind = options->kind;
    loads saved = loads_open(options->loads, &kind);
    while (add_keys(s, keys, read_loads(&saved, keys, keys + KMER_BATCH, KMER_BATCH)))
        continue;
    loads_close(&saved);
    kmer_source source = kmer_source_open(options, options->files, 0, 1);
    source.is_quiet = true;
    while (add_keys(s, keys, read_kmers(&source, keys, KMER_BATCH)))
        continue;
    kmer_source_close(&source);
    uint64_t estimate = sketch_estimate(s->registers, SKETCH_BITS);
    free(keys);
    free(s);
    return estimate;
}

static bool can_read_all_twice(text_list paths)
{
    for (size_t i = 0; i < paths.count; i++)
        if (!can_read_twice(paths.items[i]))
            return false;
    return true;
}

uint64_t expected_kmers(const kmer_options *options)
{
    uint64_t size = options->size_hint;
    if (!size && can_read_all_twice(options->files) && can_read_all_twice(options->loads))
        size = sketch_inputs(options);
    size += size / 50;
    uint64_t possible = options->kind.k < MOST_K ? UINT64_C(1) << 2 * options->kind.k : UINT64_MAX;
    return size < possible ? size : possible;
}
