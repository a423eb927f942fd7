/* A first pass over the input estimates how many distinct k-mers it has. That costs less than the
 * doublings that it saves, during which the table would be held at two sizes. */
#include "tools/kmer/estimate.h"

#include <stdlib.h>

#include "loader/steps/sketch.h"
#include "tools/common/byte_source.h"
#include "tools/common/keys.h"
#include "tools/common/progress.h"
#include "tools/kmer/loads.h"
#include "tools/kmer/scan.h"
#include "tools/kmer/source.h"

/* Its error is about 0.4%. Past such a coverage, reading on would cost more than growing. */
enum { SKETCH_BITS = 16, REGISTERS = 1 << SKETCH_BITS, MOST_COVERAGE = 4 };

typedef struct sketch {
    uint32_t registers[REGISTERS];
    uint64_t keys_seen;
    uint64_t next_look; /* the estimate only rises, so the pass cannot end before so many keys */
} sketch;

static uint64_t estimate_so_far(sketch *s)
{
    uint32_t *copy = allocate(REGISTERS, sizeof *copy); /* since other threads are raising them */
    for (size_t i = 0; i < REGISTERS; i++)
        copy[i] = __atomic_load_n(&s->registers[i], __ATOMIC_RELAXED);
    uint64_t estimate = sketch_estimate(copy, SKETCH_BITS);
    free(copy);
    return estimate;
}

/* A kmers_visitor. */
static bool add_keys(void *context, const uint64_t *keys, size_t count)
{
    sketch *s = context;
    for (size_t i = 0; i < count; i++)
        sketch_add(s->registers, SKETCH_BITS, nth_key(1, keys[i]));
    uint64_t seen = __atomic_add_fetch(&s->keys_seen, count, __ATOMIC_RELAXED);
    if (seen < __atomic_load_n(&s->next_look, __ATOMIC_RELAXED))
        return count > 0;
    uint64_t enough = MOST_COVERAGE * (estimate_so_far(s) + KMER_BATCH);
    __atomic_store_n(&s->next_look, enough, __ATOMIC_RELAXED);
    return count > 0 && seen < enough;
}

static uint64_t sketch_inputs(const kmer_options *options)
{
    sketch *s = allocate(1, sizeof *s);
    uint64_t *keys = allocate(KMER_BATCH, 2 * sizeof *keys);
    kmer_kind kind = options->kind;
    loads saved = loads_open(options->loads, &kind);
    while (add_keys(s, keys, read_loads(&saved, keys, keys + KMER_BATCH, KMER_BATCH)))
        progress("sizing the table: %.1f million saved k-mers", (double)s->keys_seen / 1e6);
    loads_close(&saved);
    scan_kmers(options, true, add_keys, s);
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
