#include "tools/cache/row_cache.h"

#include <stdlib.h>

#include "tools/common/tables.h"

/* A call's keys cannot evict each other, so a cache may seem larger by as many as there are. */
enum { ENTRIES_A_REQUEST = 1024, MOST_AT_ONCE = 1 << 12 };

static uint64_t least_of(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

row_cache row_cache_open(const table_options *options, uint64_t entries, ws_eviction policy)
{
    ws_dictionary_config shape = {sizeof shape,
                                  1,
                                  &(ws_type){WS_TYPE_U64},
                                  least_of(entries, WS_MAX_DICTIONARY_KEYS),
                                  policy,
                                  .refuses_nulls = true};
    ws_dictionary *rows = must_exist(ws_dictionary_open(options->design, &options->config, &shape));
    report_unused_gpu(ws_dictionary_table(rows));
    uint64_t at_once = least_of(entries / ENTRIES_A_REQUEST, MOST_AT_ONCE);
    return (row_cache){rows, .at_once = at_once ? at_once : 1};
}

void row_cache_close(row_cache *cache)
{
    ws_dictionary_close(cache->rows);
    free(cache->store);
    free(cache->by_row);
}

/* There are never more rows than items. */
static void extend_store(row_cache *cache, uint64_t items)
{
    if (items <= cache->items)
        return;
    items = items > 2 * cache->items ? items : 2 * cache->items;
    uint64_t rows = least_of(items, ws_dictionary_shape(cache->rows)->max_size);
    cache->store = reallocate(cache->store, items, sizeof *cache->store);
    cache->by_row = reallocate(cache->by_row, rows, sizeof *cache->by_row);
    for (; cache->items < items; cache->items++)
        cache->store[cache->items] = first_value_of(cache->items);
}

static void fetch_into(row_cache *cache, uint64_t row, uint64_t item)
{
    cached_item *held = cache->by_row + row;
    if (row < cache->rows_used && cache->store[held->item] != held->value) {
        cache->store[held->item] = held->value;
        cache->counts.writebacks++;
    }
    cache->rows_used += row == cache->rows_used;
    *held = (cached_item){item, cache->store[item]};
    cache->counts.fetches++;
}

void row_cache_serve(row_cache *cache, uint64_t items, const cache_requests *requests)
{
    uint64_t rows[MOST_AT_ONCE];
    uint8_t is_new[MOST_AT_ONCE];
    extend_store(cache, items);
    for (uint64_t first = 0; first < requests->count; first += cache->at_once) {
        ws_key_column column = {sizeof column, WS_KEY_NUMBERS, WS_TYPE_U64,
                                .length = least_of(requests->count - first, cache->at_once),
                                .data = requests->items + first};
        ws_keys keys = {sizeof keys, 1, .columns = &column};
        must(ws_dictionary_insert(cache->rows, &keys, rows, is_new));
        for (uint64_t i = 0; i < column.length; i++) {
            if (is_new[i])
                fetch_into(cache, rows[i], requests->items[first + i]);
            cache->by_row[rows[i]].value += requests->additions[first + i];
        }
    }
}

void row_cache_flush(row_cache *cache)
{
    for (uint64_t row = 0; row < cache->rows_used; row++)
        cache->store[cache->by_row[row].item] = cache->by_row[row].value;
}
