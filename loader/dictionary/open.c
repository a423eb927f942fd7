/* Opening and closing a dictionary, and laying out its records. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "loader/dictionary/locks.h"
#include "loader/dictionary/store.h"
#include "loader/system/cancellation.h"
#include "loader/system/version.h"

enum { FIRST_CAPACITY = 1 << 10 };

/* At this load a flat table's misses are short, and every key misses once. */
#define LOAD_OF_FLAT_TABLE 0.6

static ws_status check_shape(const ws_dictionary_config *c)
{
    if (c->column_count == 0 || c->column_count > WS_MAX_KEY_COLUMNS)
        return fail(WS_ERR_INVALID, "keys of %u columns; they must have from 1 to %d",
                    c->column_count, WS_MAX_KEY_COLUMNS);
    if (!c->types)
        return fail(WS_ERR_INVALID, "ws_dictionary_config.types is NULL");
    for (uint32_t i = 0; i < c->column_count; i++)
        if ((unsigned)c->types[i] > WS_TYPE_BOOL && c->types[i] != WS_TYPE_STRING)
            return fail(WS_ERR_INVALID, "column %u cannot have the type %d", i, (int)c->types[i]);
    if ((unsigned)c->evict > WS_EVICT_LFU)
        return fail(WS_ERR_INVALID, "evict is %d, which is no WS_EVICT_* value", (int)c->evict);
    if ((c->evict == WS_EVICT_NOTHING) != (c->max_size == 0))
        return fail(WS_ERR_INVALID, "a cache needs both max_size and evict");
    if (c->max_size > WS_MAX_DICTIONARY_KEYS)
        return fail(WS_ERR_INVALID, "max_size is %" PRIu64 "; the limit is 2^32 - 2", c->max_size);
    if (c->hash_bits > 64)
        return fail(WS_ERR_INVALID, "hash_bits is %u; the limit is 64", c->hash_bits);
    return memcmp(c->reserved, (uint8_t[sizeof c->reserved]){0}, sizeof c->reserved) != 0
               ? fail(WS_ERR_INVALID, "ws_dictionary_config.reserved must be 0")
               : WS_OK;
}

/* Gives the place of `bits` bits, in the first word from `first` on that has room for them. */
static uint32_t take_bits(record_shape *shape, uint8_t *used, uint32_t first, uint32_t bits)
{
    uint32_t word = first;
    while (used[word - first] + bits > 64)
        word++;
    shape->words = (uint32_t)larger_of(shape->words, word + 1);
    uint32_t place = 64 * word + used[word - first];
    used[word - first] += (uint8_t)bits;
    return place;
}

static void lay_out_records(ws_dictionary *d)
{
    const ws_dictionary_config *c = &d->config;
    record_shape *shape = &d->shape;
    uint8_t used[2 * WS_MAX_KEY_COLUMNS] = {0};
    shape->string_words =
        (uint32_t)smaller_of(larger_of(c->usual_string_bytes / 8 + 1, 2), MOST_STRING_WORDS);
    for (uint32_t i = 0; i < c->column_count; i++) {
        ws_type type = c->types[i] == WS_TYPE_F64_KEY ? WS_TYPE_F64 : c->types[i];
        d->fields[i] = (record_field){type, .has_null_bit = !c->refuses_nulls};
        if (type == WS_TYPE_STRING)
            d->fields[i].place = 64 * shape->string_words * shape->strings++;
    }
    uint32_t first = shape->words = shape->strings * shape->string_words;
    for (record_field *field = d->fields; field < d->fields + c->column_count; field++) {
        if (field->type == WS_TYPE_STRING)
            continue;
        field->place = take_bits(shape, used, first, 8 * bytes_of(field->type));
        if (field->has_null_bit)
            field->null_place = take_bits(shape, used, first, 1);
    }
}

static void choose_hash(ws_dictionary *d)
{
    record_shape *shape = &d->shape;
    uint64_t seed = table_attachment(d->table)->config->seed;
    uint32_t bits = (uint32_t)smaller_of(d->config.hash_bits ? d->config.hash_bits : 64,
                                         table_limits(d->table).key_bits);
    shape->hash_mask = UINT64_MAX >> (64 - bits);
    shape->secrets[0] = scramble(UINT64_C(0x243f6a8885a308d3), seed);
    shape->secrets[1] = scramble(UINT64_C(0x13198a2e03707344), seed << 32 | seed >> 32);
    shape->is_own_hash =
        bits == 64 && shape->strings == 0 && (shape->words == 1 || d->config.column_count == 1);
}

static ws_table *open_table_of_dictionary(const char *design, const ws_config *config)
{
    char preferred[WS_NAME_BYTES];
    ws_limits limits;
    ws_config defaults = {.capacity = FIRST_CAPACITY, .flags = WS_FLAG_BULK};
    if (!design && config && (config->flags & WS_FLAG_INSERT_ONLY)) {
        if (ws_default_design(WS_USE_FILL, preferred, sizeof preferred) != WS_OK)
            return NULL;
        design = preferred;
    }
    if (ws_get_limits(design, &limits) != WS_OK)
        return NULL;
    if (limits.value_bits == 0) {
        record_error(WS_ERR_UNSUPPORTED,
                     "%s is a set, with no values to keep a dictionary's rows in",
                     design ? design : "the default design");
        return NULL;
    }
    if (config && (config->flags & WS_FLAG_PHASED)) {
        record_error(WS_ERR_INVALID, "a dictionary cannot have WS_FLAG_PHASED");
        return NULL;
    }
    defaults.flags |= limits.cpu_flags | limits.cuda_flags;
    defaults.load_factor = limits.cpu_flags & WS_FLAG_INSERT_ONLY ? LOAD_OF_FLAT_TABLE : 0;
    return table_open_growing(design, config, &defaults);
}

/* ws_dictionary_close() frees the dictionary, after its table. */
static void do_nothing(table_companion *companion)
{
    (void)companion;
}

ws_dictionary *ws_dictionary_open(const char *design, const ws_config *config,
                                  const ws_dictionary_config *shape)
{
    ws_dictionary_config taken;
    if ((shape ? copy_sized(&taken, sizeof taken, shape, sizeof taken, "ws_dictionary_config")
               : fail_null("the shape")) != WS_OK ||
        check_shape(&taken) != WS_OK)
        return NULL;
    size_t columns = taken.column_count;
    ws_dictionary *d = calloc(1, sizeof *d + columns * (sizeof *d->fields + sizeof *taken.types));
    if (!d) {
        (void)fail_no_memory("a dictionary");
        return NULL;
    }
    d->fields = (record_field *)(void *)(d + 1);
    taken.size = sizeof taken;
    taken.types = memcpy(d->fields + columns, taken.types, columns * sizeof *taken.types);
    d->config = taken;
    if (!(d->table = open_table_of_dictionary(design, config))) {
        free(d);
        return NULL;
    }
    d->can_erase = !(table_attachment(d->table)->config->flags & WS_FLAG_INSERT_ONLY);
    d->queue.front = d->queue.back = 1; /* since a row that is not queued has the place 0 */
    lay_out_records(d);
    choose_hash(d);
    start_locks(d);
    d->companion = (table_companion){do_nothing, restart_locks_after_fork, do_nothing};
    table_adopt_companion(d->table, &d->companion);
    attachment *at = table_attachment(d->table);
    at->keeps_scratch = true;
    /* It waits even on the caller's stream, since the next call may be another thread's. */
    ws_status status =
        is_cache(d) && !d->can_erase
            ? fail(WS_ERR_UNSUPPORTED,
                   "a cache must erase, which an insert-only table of %s cannot", at->plugin->name)
        : has_callers_stream() ? table_backend_of(d->table)->settle(at)
                               : WS_OK;
    if (status == WS_OK)
        return d;
    ws_dictionary_close(d);
    return NULL;
}

void ws_dictionary_close(ws_dictionary *dictionary)
{
    if (!dictionary)
        return;
    UNCANCELLABLE;
    workspace w = workspace_of_dictionary(dictionary);
    free_store(dictionary, &w);
    ws_close(dictionary->table);
    free(dictionary);
}

uint64_t ws_dictionary_size(const ws_dictionary *dictionary)
{
    return dictionary ? __atomic_load_n(&dictionary->size, __ATOMIC_RELAXED) : 0;
}

const ws_dictionary_config *ws_dictionary_shape(const ws_dictionary *dictionary)
{
    if (!dictionary)
        (void)fail_null("the dictionary");
    return dictionary ? &dictionary->config : NULL;
}

ws_table *ws_dictionary_table(ws_dictionary *dictionary)
{
    if (!dictionary)
        (void)fail_null("the dictionary");
    return dictionary ? dictionary->table : NULL;
}
