/* A batch of upserts in a flat table, by the rounds of flat_rounds.h. A round first sorts its keys
 * into inserts, merges and those that must go on, so that each kind has a loop with no toss-up. */
#ifndef WS_CORE_CPU_FLAT_WRITES_H
#define WS_CORE_CPU_FLAT_WRITES_H

#include "core/cpu/flat_calls.h"
#include "core/cpu/flat_rounds.h"

typedef struct ws_due_write {
    const ws_visit *visit;
    uint64_t *words; /* of its slot */
} ws_due_write;

static __attribute__((noinline)) ws_status ws_run_writes(const ws_view *view, const ws_batch *given,
                                                         int64_t *size_change)
{
    *size_change = 0;
    if (given->op == WS_OP_ERASE)
        return ws_refuse_all(given, WS_ERR_UNSUPPORTED);
    ws_store t = ws_store_of(view, 1);
    t.is_writer = true;
#ifdef SPARE
    t.spares_caches = true;
#endif
    const ws_batch batch = *given;
    ws_status worst = WS_OK;
    int64_t inserted = 0;
    ws_round rounds[2], *current = rounds, *next = rounds + 1;
    current->count = 0;
    for (size_t started = 0; started < batch.count || current->count > 0;) {
        const ws_visit *unsettled[WS_MOST_IN_A_ROUND + 1], **unsettled_end = unsettled;
        ws_due_write inserts[WS_MOST_IN_A_ROUND + 1], *inserts_end = inserts;
        ws_due_write merges[WS_MOST_IN_A_ROUND + 1], *merges_end = merges;
        size_t starts = ws_room_for_new_keys(current, batch.count - started), i = 0;
        for (size_t j = 0; j < starts; j += 8) {
            ws_prefetch_keys(batch.keys + started + j);
            ws_prefetch_keys(batch.values + started + j);
        }
        for (const ws_visit *visit = current->visits, *end = visit + current->count; visit < end;
             visit++) {
#ifndef LATE
            if (i < starts) {
                ws_start_visit(&t, batch.keys, started + i, &next->visits[i]);
                i++;
            }
#endif
            const unsigned last = WS_BLOCK_WORDS - WS_SLOT_WORDS;
            uint32_t hints = ws_hint_slots(&t, visit->block, visit->key, true);
            uint64_t *words = visit->block + ws_first_bit(hints | 1U << last);
            bool is_there = (ws_word_load(&t, words) & WS_LARGEST_KEY) == visit->key;
            *unsettled_end = visit;
            unsettled_end += hints == 0;
            *merges_end = *inserts_end = (ws_due_write){visit, words};
            merges_end += is_there;
            inserts_end += (hints != 0) - is_there;
        }
        size_t count = starts;
        for (const ws_visit **visit = unsettled; visit < unsettled_end; visit++) {
            if (ws_visit_next(&t, *visit, &next->visits[count])) {
                count++;
            } else {
                ws_report(&batch, (*visit)->index, WS_ERR_FULL);
                worst = ws_worse(worst, WS_ERR_FULL);
            }
        }
        for (const ws_due_write *due = inserts; due < inserts_end; due++) {
#ifdef LATE
            if (i < starts) {
                ws_start_visit(&t, batch.keys, started + i, &next->visits[i]);
                i++;
            }
#endif
            size_t index = due->visit->index;
            uint64_t key = due->visit->key, value = ws_value_at(&batch, index);
            ws_status status = WS_INSERTED;
            if (__builtin_expect(!ws_fits(key, value) || ws_slot_claim(&t, due->words, key, value).key != 0, 0)) {
                status = ws_host_upsert(view, batch.keys[index], value, batch.merge);
                worst = ws_worse(worst, status);
                inserted -= status != WS_INSERTED;
            }
            ws_report(&batch, index, status);
        }
        inserted += inserts_end - inserts;
        for (const ws_due_write *due = merges; due < merges_end; due++) {
#ifdef LATE
            if (i < starts) {
                ws_start_visit(&t, batch.keys, started + i, &next->visits[i]);
                i++;
            }
#endif
            size_t index = due->visit->index;
            uint64_t key = due->visit->key, value = ws_value_at(&batch, index);
            uint64_t *word = due->words + !WS_SLOT_IS_ONE_WORD;
            ws_merge_into_word(&t, word, ws_word_load(&t, word), key, value, batch.merge);
            ws_report(&batch, index, WS_OK);
        }
        for (; i < starts; i++)
            ws_start_visit(&t, batch.keys, started + i, &next->visits[i]);
        started += starts;
        next->count = count;
        ws_round *done = current;
        current = next;
        next = done;
    }
    *size_change = inserted;
    return worst;
}

static ws_status ws_run_new_keys(const ws_view *view, const ws_batch *batch, int64_t *size_change)
{
    return ws_run_writes(view, batch, size_change);
}

static ws_status ws_host_insert_absent(const ws_view *view, uint64_t count, const uint64_t *keys,
                                       const uint64_t *values)
{
    ws_batch batch = {.op = WS_OP_UPSERT, .count = count, .keys = keys, .values = values};
    int64_t unwanted;
    return ws_run_writes(view, &batch, &unwanted);
}

#endif
