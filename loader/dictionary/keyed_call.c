#include "loader/dictionary/keyed_call.h"

#include <inttypes.h>

#include "loader/dictionary/key_checks.h"
#include "loader/dictionary/locks.h"
#include "loader/system/interrupt.h"

/* Records wider than this get shorter chunks, so that those still fit a CPU's caches. */
enum { USUAL_RECORD_WORDS = 4 };

static void try_to_take_buffers(keyed_call *call)
{
    workspace *w = &call->w;
    const record_shape *shape = &call->d->shape;
    uint64_t rows = call->most_rows, list = call->is_writer ? words_to_sum(w, rows) : 0;
    bool are_hashes = shape->is_own_hash && shape->words == 1; /* the records themselves */
    uint64_t ranking = call->is_writer ? ranking_words(w, rows) : bytes_of_states(rows) / 8;
    uint64_t words = rows * (shape->words + !are_hashes + 1) + WRITERS_ARRAYS * list + ranking;
    size_t head = sizeof *call->report;
    if (!(call->report = take_memory(w, head + sizeof(uint64_t) * words + rows, head)))
        return;
    uint64_t *next = call->records = (uint64_t *)(void *)(call->report + 1);
    call->hashes = are_hashes ? next : next + rows * shape->words;
    call->chunk = (numbering_chunk){.keys = call->hashes,
                                    .numbers = call->hashes + rows,
                                    .tally = &call->report->tally,
                                    .records = call->records,
                                    .shape = *shape,
                                    .notes = &call->report->notes};
    next = call->chunk.numbers + rows;
    for (size_t i = 0; i < WRITERS_ARRAYS; i++, next += list)
        call->lists[i] = next;
    call->chunk.states = (int8_t *)next;
    if (call->is_writer)
        prepare_ranking(w, &call->chunk, rows, next);
    call->skips = (uint8_t *)(next + ranking);
}

static void take_buffers(keyed_call *call)
{
    workspace *w = &call->w;
    uint64_t length = call->keys.length, words = call->d->shape.words;
    if (call->is_one_chunk) {
        call->most_rows = length;
        if (length > MOST_CHUNK_ROWS)
            w->status =
                fail(WS_ERR_INVALID, "%" PRIu64 " keys in one call; this one takes 2^30", length);
        try_to_take_buffers(call);
        return;
    }
    uint64_t bytes = sizeof(uint64_t) * (words + 2 + WRITERS_ARRAYS) + RANKING_BYTES_A_ROW + 1;
    call->most_rows = larger_of(chunk_rows(w, length, bytes), 1);
    if (!w->tuning->is_remote && words > USUAL_RECORD_WORDS)
        call->most_rows =
            smaller_of(call->most_rows,
                       larger_of(chunk_rows(w, UINT32_MAX, 1) * USUAL_RECORD_WORDS / words, SHARE));
    do
        try_to_take_buffers(call);
    while (can_try_fewer(w, &call->most_rows));
    call->memo = w->status == WS_OK ? open_memo(call->d, w, &call->keys, call->most_rows) : NULL;
}

static record_lookup lookup_of(const keyed_call *call)
{
    return (record_lookup){call->d->shape,
                           {.records = call->records},
                           .skips = call->keys.may_skip ? call->skips : NULL,
                           .hashes = call->hashes,
                           .rows = call->chunk.numbers,
                           .states = call->chunk.states,
                           .notes = call->chunk.notes};
}

void hash_keys(keyed_call *call, key_range range)
{
    call->chunk.rows = range.count;
    check_keys_late(call->d, &call->w, &call->keys, range);
    encode_keys(call->d, &call->w, &call->keys, range, call->records, call->skips);
    if (call->hashes != call->records)
        run_step(&call->w, (step){HASH_RECORDS, range.count, 0, .of.lookup = lookup_of(call)});
}

void look_up_hashed(keyed_call *call)
{
    numbering_chunk *c = &call->chunk;
    record_lookup lookup = lookup_of(call);
    lookup.stored = stored_records(call->d, NULL);
    lookup.links = call->d->arrays.links;
    query_rows(&call->w, c->rows, c->keys, c->numbers, c->states, NULL);
    if (lookup.skips || (call->hashes != call->records && call->d->size > 0))
        run_step(&call->w, (step){MATCH_RECORDS, c->rows, 0, .of.lookup = lookup});
}

chunk_report list_distinct(keyed_call *call, numbering_chunk *chunk, const uint64_t *values,
                           uint64_t *list)
{
    chunk_report report;
    listing firsts = first_rows_of(chunk);
    firsts.values = values;
    firsts.list = list;
    mark_repeats(&call->w, chunk);
    if (call->w.status == WS_OK)
        list_items(&call->w, firsts, chunk->rows, &chunk->tally->rows_with_misses);
    read_bytes(&call->w, &report, call->report, sizeof report);
    return report;
}

/* The rows are ranked as if they were keys that had been missed. */
uint64_t list_found_rows(keyed_call *call, uint64_t *list)
{
    numbering_chunk of_rows = call->chunk;
    of_rows.keys = call->chunk.numbers;
    of_rows.records = NULL;
    of_rows.numbers = call->lists[WRITERS_ARRAYS - 1];
    of_rows.states = take_memory(&call->w, bytes_of_states(of_rows.rows), 0);
    run_step(&call->w, (step){CHOOSE_FOUND, of_rows.rows, 0,
                              .of.choice = {call->chunk.states, of_rows.states}});
    uint64_t count = list_distinct(call, &of_rows, of_rows.keys, list).tally.new_keys;
    give_memory(&call->w, of_rows.states);
    return count;
}

static void run_chunk(keyed_call *call, key_range range)
{
    if (range.count == 0)
        return;
    call->resolve(call, range);
    delivery found = {call->answers, call->chunk.numbers, range.picks, call->chunk.states,
                      range.first};
    if (found.answers.rows || found.answers.flags)
        run_step(&call->w, (step){DELIVER_ROWS, range.count, 0, .of.delivered = found});
    if (call->memo && call->w.status == WS_OK)
        remember(call->memo, &call->w, &found, call->records, range.count);
}

static ws_status run_all_chunks(void *context)
{
    keyed_call *call = context;
    workspace *w = &call->w;
    if (!has_callers_stream())
        w->status = w->backend->wait_for_others(w->attached);
    take_keys(call->d, w, &call->held, call->given, call->asked.is_insert, &call->keys);
    check_keys_early(call->d, w, &call->keys);
    uint64_t length = call->keys.length;
    uint64_t row_bytes = length * bytes_of(call->asked.row_type);
    if (w->status != WS_OK || length == 0)
        return w->status;
    call->answers = call->asked;
    call->answers.rows = stage_output(w, &call->held, call->asked.rows, row_bytes);
    call->answers.flags = stage_output(w, &call->held, call->asked.flags, length);
    if (w->status == WS_OK)
        take_buffers(call);
    call->is_writing = call->is_writer && begin_writing(call->d, w);
    if (call->memo && !call->is_writer && begin_reading(call->d, w)) {
        learn_dictionary(call->memo, w);
        end_reading(call->d, w);
    }
    for (key_range range = {0}; w->status == WS_OK && range.first < length;) {
        if ((w->status = check_interrupt()) != WS_OK)
            break;
        range.count = smaller_of(length - range.first, call->most_rows);
        if (call->asked.is_insert && !call->is_one_chunk && call->d->size == 0)
            range.count = first_chunk_rows(w, range.count, length);
        run_chunk(call, call->memo ? recall(call->memo, w, &range, call->answers) : range);
        range.first += range.count;
        if (call->after_chunk && w->status == WS_OK)
            call->after_chunk(call, range.first);
    }
    return_output(w, call->asked.rows, call->answers.rows, row_bytes);
    return_output(w, call->asked.flags, call->answers.flags, length);
    settle_work(w);
    return w->status;
}

static void end_keyed_call(void *context)
{
    keyed_call *call = context;
    if (call->is_writing)
        end_writing(call->d, &call->w);
    close_memo(call->memo, &call->w);
    give_memory(&call->w, call->report);
    end_staging(&call->w, &call->held);
    free_keys(&call->keys);
    settle_work(&call->w);
}

ws_status run_keyed_call(keyed_call *call, const char *name)
{
    if (!call->d || !call->given)
        return fail(WS_ERR_INVALID, "%s: %s NULL", name,
                    call->d ? "the keys are" : "the dictionary is");
    call->w = workspace_of_dictionary(call->d);
    return run_long_call(run_all_chunks, end_keyed_call, call);
}
