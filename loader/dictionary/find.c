/* ws_dictionary_find() and ws_dictionary_erase() */
#include "loader/dictionary/hashes.h"
#include "loader/dictionary/keyed_call.h"
#include "loader/dictionary/locks.h"
#include "loader/dictionary/store.h"

static void find_chunk(keyed_call *call, key_range range)
{
    hash_keys(call, range);
    if (!begin_reading(call->d, &call->w))
        return;
    look_up_hashed(call);
    end_reading(call->d, &call->w);
}

ws_status ws_dictionary_find(ws_dictionary *dictionary, const ws_keys *keys, uint64_t *rows,
                             uint8_t *is_found)
{
    keyed_call call = {dictionary, keys, {rows, .flags = is_found}, .resolve = find_chunk};
    return run_keyed_call(&call, __func__);
}

typedef struct erasure {
    keyed_call *call;
    uint64_t count;
} erasure;

static void remove_found(void *context)
{
    const erasure *job = context;
    prepare_to_free_rows(job->call->d, &job->call->w);
    remove_rows(job->call->d, &job->call->w, job->call->lists[0], job->count);
}

static void erase_chunk(keyed_call *call, key_range range)
{
    hash_keys(call, range);
    refresh_table_if_stale(call->d, &call->w);
    look_up_hashed(call);
    erasure job = {call, list_found_rows(call, call->lists[0])};
    if (job.count > 0)
        change_contents(call->d, &call->w, remove_found, &job);
}

ws_status ws_dictionary_erase(ws_dictionary *dictionary, const ws_keys *keys, uint64_t *rows,
                              uint8_t *is_found)
{
    if (dictionary && !dictionary->can_erase)
        return fail(WS_ERR_UNSUPPORTED,
                    "this dictionary cannot erase: its table of %s is insert-only",
                    table_attachment(dictionary->table)->plugin->name);
    keyed_call call = {dictionary,
                       keys,
                       {rows, .flags = is_found},
                       .is_writer = true,
                       .is_one_chunk = true,
                       .resolve = erase_chunk};
    return run_keyed_call(&call, __func__);
}
