/* ws_number_once(). For a short column, opening a table and inserting each key would cost several
 * times what ranking the keys does. So this keeps only a private index of `new_keys`. */
#include <stdlib.h>

#include "loader/steps/workspace.h"
#include "loader/system/seeds.h"

/* It is kept nearly empty, since a probe that goes on is a branch that is mispredicted. */
enum { PLACES_A_KEY = 4, MOST_KEYS_AT_FIRST = 1 << 14, GROWTH = 4 };

typedef struct key_index {
    uint32_t *places; /* each a key's number plus 1, or 0 */
    uint64_t mask, seed;
    uint64_t *keys;
} key_index;

/* The key's place, or else the empty one where it would go. */
static inline uint32_t *place_of(key_index index, uint64_t key)
{
    uint64_t place = scramble(key, index.seed) >> 32;
    while (index.places[place &= index.mask] && index.keys[index.places[place] - 1] != key)
        place++;
    return index.places + place;
}

/* Numbers rows from `row` on, until the index has no more room. Returns where it stopped. */
static size_t number_rows(key_index index, size_t row, size_t n, const uint64_t *keys,
                          uint64_t *numbers, size_t *count)
{
    uint32_t known = (uint32_t)*count, most = (uint32_t)((index.mask + 1) / PLACES_A_KEY);
    for (; row < n; row++) {
        uint64_t key = keys[row];
        uint32_t *place = place_of(index, key);
        if (*place == 0) {
            if (known == most)
                break;
            index.keys[known] = key;
            *place = ++known;
        }
        if (numbers)
            numbers[row] = *place - 1;
    }
    *count = known;
    return row;
}

ws_status ws_number_once(size_t n, const uint64_t *keys, uint64_t *numbers, uint64_t *new_keys,
                         size_t *count)
{
    if (!count || (n > 0 && (!keys || !new_keys)))
        return fail_null(!count ? "the count" : keys ? "new_keys" : "the array of keys");
    *count = 0;
    if (n > WS_MAX_NUMBERED_ONCE)
        return fail(WS_ERR_INVALID,
                    "ws_number_once: %zu keys are past the limit of 2^24; use a table", n);
    key_index index = {.seed = process_seed(), .keys = new_keys};
    for (size_t row = 0, room = smaller_of(n, MOST_KEYS_AT_FIRST); row < n;
         room = smaller_of(GROWTH * *count, *count + n - row)) {
        index.mask = places_for(room, PLACES_A_KEY) - 1;
        if (!(index.places = calloc(index.mask + 1, sizeof *index.places)))
            return fail_no_memory("numbering");
        for (uint32_t number = 0; number < *count; number++)
            *place_of(index, new_keys[number]) = number + 1;
        row = number_rows(index, row, n, keys, numbers, count);
        free(index.places);
    }
    return WS_OK;
}
