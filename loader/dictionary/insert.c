/* A chunk's keys are looked up, and those that were missed are ranked by their first appearances.
 * Then, with readers shut out, all the memory that the new keys need is taken, a cache evicts, and
 * the keys are stored. */
#include "loader/dictionary/insert.h"

#include <inttypes.h>

#include "loader/dictionary/eviction.h"
#include "loader/dictionary/hashes.h"
#include "loader/dictionary/key_copy.h"
#include "loader/dictionary/keyed_call.h"
#include "loader/dictionary/locks.h"
#include "loader/dictionary/store.h"
#include "loader/system/interrupt.h"
#include "loader/system/version.h"

typedef struct inserting {
    keyed_call call; /* first, so that a pointer to either is a pointer to both */
    ws_insert_report asked;
    const uint64_t *given_rows;
    uint64_t *positions; /* within reach */
    ws_key_copy *evicted;
    bool has_estimated;
    /* Of the current chunk: */
    key_range range;
    chunk_report report;
} inserting;

enum { FIRSTS, NEW_ROWS, NEW_HASHES }; /* the call's lists */

/* The table's size is at most the dictionary's, and less where keys share a hash. */
static void make_room_for_keys(ws_dictionary *d, workspace *w, uint64_t more)
{
    if (w->status == WS_OK && d->size + more > WS_MAX_DICTIONARY_KEYS)
        w->status = fail(WS_ERR_FULL, "a dictionary holds at most 2^32 - 2 keys");
    if (w->status == WS_OK)
        w->status = table_make_room(d->table, d->size, &more);
    if (w->status == WS_OK)
        make_room_for_rows(d, w, larger_of(d->size + more, d->row_end));
}

static void evict(inserting *job, uint64_t count)
{
    ws_dictionary *d = job->call.d;
    workspace *w = &job->call.w;
    uint64_t *victims = job->call.lists[NEW_ROWS];
    choose_victims(d, w, count, victims);
    if (w->status != WS_OK)
        return;
    if (job->asked.evicted)
        job->evicted = copy_keys(d, w, victims, count);
    remove_rows(d, w, victims, count);
    if (w->status != WS_OK)
        spare_victims(d, w, count, victims);
}

static void store_new_keys(inserting *job, record_copy copy, uint64_t heap_bytes)
{
    keyed_call *call = &job->call;
    ws_dictionary *d = call->d;
    workspace *w = &call->w;
    uint64_t count = job->report.tally.new_keys, so_far = job->asked.new_count;
    row_assignment rows = {d->arrays,
                           d->free_count,
                           d->row_end,
                           .firsts = call->lists[FIRSTS],
                           .hashes = call->hashes,
                           .given_rows = job->given_rows ? job->given_rows + so_far : NULL,
                           .chunk_rows = call->chunk.numbers,
                           .new_rows = call->lists[NEW_ROWS],
                           .new_hashes = call->lists[NEW_HASHES],
                           .positions = job->positions ? job->positions + so_far : NULL,
                           .picks = job->range.picks,
                           .first = job->range.first};
    copy.to = d->arrays.records;
    copy.heap = d->heap;
    copy.heap_used = d->heap_used;
    run_step(w, (step){ASSIGN_ROWS, count, 0, .of.assigned = rows});
    run_step(w, (step){COPY_RECORDS, count, 0, .of.copied = copy});
    if (count < job->report.tally.misses)
        run_step(w, (step){NUMBER_REPEATS, call->chunk.rows, 0, .of.chunk = call->chunk});
    if (w->status != WS_OK)
        return;
    uint64_t reused = job->given_rows ? 0 : smaller_of(count, d->free_count);
    d->free_count -= reused;
    d->row_end += job->given_rows ? 0 : count - reused;
    d->heap_used += heap_bytes;
    __atomic_store_n(&d->size, d->size + count, __ATOMIC_RELAXED);
    job->asked.new_count += count;
    if (is_cache(d))
        note_new_keys(d, w, &call->chunk, rows.new_rows, count);
    /* The list of firsts has served, and is now scratch space. */
    enter_hashes(d, w, (hashed_rows){count, rows.new_rows, rows.new_hashes, call->lists[FIRSTS]},
                 job->report.notes.has_collisions);
}

static void admit_new_keys(void *context)
{
    inserting *job = context;
    keyed_call *call = &job->call;
    ws_dictionary *d = call->d;
    workspace *w = &call->w;
    uint64_t count = job->report.tally.new_keys, heap_bytes = 0;
    uint64_t excess =
        is_cache(d) ? larger_of(d->size + count, d->config.max_size) - d->config.max_size : 0;
    record_copy copy = {
        d->shape, {call->records, call->lists[FIRSTS], NULL}, .rows = call->lists[NEW_ROWS]};
    if (job->asked.first_positions && !job->positions)
        job->positions = stage_output(w, &call->held, job->asked.first_positions,
                                      call->keys.length * sizeof *job->positions);
    if (job->report.notes.has_long_strings && count > 0) {
        copy.starts = take_memory(w, sizeof *copy.starts * words_to_sum(w, count), 0);
        heap_bytes = place_long_strings(w, &copy, count);
    }
    make_room_for_keys(d, w, count - excess);
    make_room_in_heap(d, w, heap_bytes);
    if (excess > 0)
        prepare_to_free_rows(d, w);
    if (is_cache(d)) {
        make_room_in_queue(d, w, &call->chunk, count);
        note_found_keys(d, w, &call->chunk, excess > 0);
    }
    if (excess > 0)
        evict(job, excess);
    if (count > 0)
        store_new_keys(job, copy, heap_bytes);
    give_memory(w, copy.starts);
}

static void require_rows_to_fit(keyed_call *call, uint64_t new_count)
{
    const ws_dictionary *d = call->d;
    unsigned bits = 8 * bytes_of(call->asked.row_type);
    uint64_t size = smaller_of(d->size + new_count, is_cache(d) ? d->config.max_size : UINT64_MAX);
    if (call->w.status == WS_OK && larger_of(size, d->row_end) > UINT64_C(1) << (bits - 1))
        call->w.status = fail(WS_ERR_FULL, "the rows do not fit integers of %u bits", bits);
}

static void insert_chunk(keyed_call *call, key_range range)
{
    inserting *job = (inserting *)call;
    ws_dictionary *d = call->d;
    hash_keys(call, range);
    refresh_table_if_stale(d, &call->w);
    look_up_hashed(call);
    bool may_overflow = is_cache(d) && range.count > d->config.max_size;
    uint64_t found = may_overflow ? list_found_rows(call, call->lists[FIRSTS]) : 0;
    job->range = range;
    job->report = list_distinct(call, &call->chunk, NULL, call->lists[FIRSTS]);
    uint64_t distinct = found + job->report.tally.new_keys;
    if (may_overflow && distinct > d->config.max_size && call->w.status == WS_OK)
        call->w.status = fail(WS_ERR_FULL,
                              "the call has %" PRIu64 " distinct keys, and the cache holds %" PRIu64
                              "; give fewer at once",
                              distinct, d->config.max_size);
    require_rows_to_fit(call, job->report.tally.new_keys);
    if (job->report.tally.new_keys > 0 || is_cache(d))
        change_contents(d, &call->w, admit_new_keys, job);
}

typedef struct reservation {
    keyed_call *call;
    uint64_t keys;
} reservation;

/* If this fails, the dictionary grows step by step. */
static void try_to_reserve(void *context)
{
    const reservation *job = context;
    workspace optional = job->call->w;
    ws_dictionary *d = job->call->d;
    optional.status = ws_reserve(d->table, job->keys);
    make_room_for_rows(d, &optional, job->keys);
    settle_work(&optional);
}

/* While most keys are new, hashing all that are to come costs no more than the doublings it saves,
 * and those would hold the old arrays beside the new. */
static void reserve_for_rest(inserting *job, uint64_t next)
{
    enum { KEYS_TO_COME_FOR_EACH = 64 }; /* with more of them, the doublings so far were cheap */
    keyed_call *call = &job->call;
    uint64_t rest = call->keys.length - next, size = call->d->size;
    uint64_t new_count = job->report.tally.new_keys;
    if (job->has_estimated || rest < 4 * size || rest > KEYS_TO_COME_FOR_EACH * size ||
        new_count < SKETCH_REGISTERS || 2 * new_count < job->range.count)
        return;
    job->has_estimated = true;
    begin_estimate(&call->w, &call->chunk);
    for (key_range range = {next, 0, NULL}; call->w.status == WS_OK && range.first < next + rest;
         range.first += range.count) {
        range.count = smaller_of(next + rest - range.first, call->most_rows);
        call->w.status = check_interrupt();
        hash_keys(call, range);
        add_to_estimate(&call->w, &call->chunk, call->hashes, range.count);
    }
    uint64_t estimate = end_estimate(&call->w, &call->chunk);
    reservation wanted = {call, smaller_of(size + smaller_of(estimate + estimate / 16, rest),
                                           WS_MAX_DICTIONARY_KEYS)};
    change_contents(call->d, &call->w, try_to_reserve, &wanted);
}

static void after_inserting_chunk(keyed_call *call, uint64_t next)
{
    inserting *job = (inserting *)call;
    if (next < call->keys.length)
        reserve_for_rest(job, next);
    else if (job->positions)
        return_output(&call->w, job->asked.first_positions, job->positions,
                      job->asked.new_count * sizeof *job->positions);
}

static ws_status run_insert(inserting *job, ws_dictionary *d, const ws_keys *keys, const char *name)
{
    job->call =
        (keyed_call){d,
                     keys,
                     {job->asked.rows, job->asked.is_new, job->asked.row_type, .is_insert = true},
                     .is_writer = true,
                     .is_one_chunk = d && is_cache(d),
                     .resolve = insert_chunk,
                     .after_chunk = after_inserting_chunk};
    job->asked.new_count = 0;
    return run_keyed_call(&job->call, name);
}

ws_status ws_dictionary_insert(ws_dictionary *dictionary, const ws_keys *keys, uint64_t *rows,
                               uint8_t *is_new)
{
    inserting job = {.asked = {.rows = rows, .is_new = is_new}};
    return run_insert(&job, dictionary, keys, __func__);
}

ws_status ws_dictionary_insert_with(ws_dictionary *dictionary, const ws_keys *keys,
                                    ws_insert_report *report)
{
    inserting job = {0};
    ws_status status =
        report ? copy_sized(&job.asked, sizeof *report, report, sizeof *report, "ws_insert_report")
               : fail_null("the report");
    if (status != WS_OK)
        return status;
    status = can_hold_rows(job.asked.row_type)
                 ? run_insert(&job, dictionary, keys, __func__)
                 : fail(WS_ERR_INVALID, "rows must be WS_TYPE_U64, or signed integers");
    report->new_count = job.asked.new_count;
    if (job.asked.evicted)
        *job.asked.evicted = job.evicted;
    return status;
}

ws_status insert_at_rows(ws_dictionary *d, const ws_keys *keys, const uint64_t *rows,
                         uint64_t *new_count)
{
    inserting job = {.given_rows = rows};
    ws_status status = run_insert(&job, d, keys, "ws_dictionary_load");
    *new_count = job.asked.new_count;
    return status;
}
