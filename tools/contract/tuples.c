#include "tools/contract/tuples.h"

#include <stdlib.h>

#include "tools/common/tables.h"

uint64_t renumber(const table_options *options, uint64_t *keys, size_t count)
{
    ws_table *numbers = open_for_numbering(options);
    must(ws_number_batch(numbers, count, keys, keys));
    uint64_t distinct = ws_size(numbers);
    ws_close(numbers);
    return distinct;
}

/* Returns the mode's size. */
static uint64_t gather_mode(const tuple_source *sources, size_t source_count, unsigned nth,
                            uint64_t *digits)
{
    uint64_t size = 1;
    for (const tuple_source *source = sources; source < sources + source_count; source++) {
        for (size_t i = 0; i < source->of->nonzeros; i++, digits++) {
            *digits = index_of(source->of, i, source->modes.modes[nth]);
            size = *digits >= size ? *digits + 1 : size;
        }
    }
    return size;
}

/* A key is a number with a digit for each mode. When the next digit would not fit, both sides are
 * renumbered: each then has under 2^32 values, since there are no more nonzeros than that. */
uint64_t *tuple_keys(const table_options *options, const tuple_source *sources, size_t source_count)
{
    size_t count = 0;
    for (size_t i = 0; i < source_count; i++)
        count += sources[i].of->nonzeros;
    uint64_t *keys = allocate(count, sizeof *keys), *digits = allocate(count, sizeof *digits);
    uint64_t space = 1;
    for (unsigned nth = 0; nth < sources[0].modes.count; nth++) {
        uint64_t size = gather_mode(sources, source_count, nth, digits);
        if (__builtin_mul_overflow(space, size, &space)) {
            size = renumber(options, digits, count);
            space = renumber(options, keys, count) * size;
        }
        for (size_t i = 0; i < count; i++)
            keys[i] = keys[i] * size + digits[i];
    }
    free(digits);
    return keys;
}
