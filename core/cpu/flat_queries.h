/* A batch of queries in a flat table, by the rounds of flat_rounds.h. */
#ifndef WS_CORE_CPU_FLAT_QUERIES_H
#define WS_CORE_CPU_FLAT_QUERIES_H

#include "core/cpu/flat_rounds.h"

/* Answers as if this were the key's last bucket. Returns whether it is not. */
WS_FN bool ws_answer_visit(const ws_store *t, const ws_batch *batch, const ws_visit *visit)
{
    const unsigned last = WS_BLOCK_WORDS - WS_SLOT_WORDS;
    uint64_t key = visit->key, *block = visit->block;
    size_t index = visit->index;
    /* Slots fill in order, so for a key that is not there the last one says if the bucket is full. */
    unsigned word = ws_first_bit(ws_hint_slots(t, block, key, false) | 1U << last);
    ws_pair held = ws_slot_load(t, block + word);
    bool differs = held.key != key;
    if (batch->answers)
        batch->answers[index] = ws_value_in(held.value) & ((uint64_t)differs - 1);
    ws_report(batch, index, (ws_status)(differs * WS_NOT_FOUND));
    return differs & (held.key != 0);
}

static __attribute__((noinline)) void ws_run_queries(const ws_view *view, const ws_batch *given)
{
    ws_store t = ws_store_of(view, 1);
#ifdef SPARE
    t.spares_caches = true;
#endif
    const ws_batch batch = *given;
    ws_round rounds[2], *current = rounds, *next = rounds + 1;
    current->count = 0;
    for (size_t started = 0; started < batch.count || current->count > 0;) {
        const ws_visit *unsettled[WS_MOST_IN_A_ROUND + 1], **unsettled_end = unsettled;
        size_t starts = ws_room_for_new_keys(current, batch.count - started), i = 0;
        size_t count = current->count, both = starts < count ? starts : count;
        for (size_t j = 0; j < starts; j += 8)
            ws_prefetch_keys(batch.keys + started + j);
        for (; i < both; i++) {
            ws_start_visit(&t, batch.keys, started + i, &next->visits[i]);
            *unsettled_end = &current->visits[i];
            unsettled_end += ws_answer_visit(&t, &batch, &current->visits[i]);
        }
        for (size_t j = i; j < starts; j++)
            ws_start_visit(&t, batch.keys, started + j, &next->visits[j]);
        for (; i < count; i++) {
            *unsettled_end = &current->visits[i];
            unsettled_end += ws_answer_visit(&t, &batch, &current->visits[i]);
        }
        started += starts;
        for (const ws_visit **visit = unsettled; visit < unsettled_end; visit++)
            starts += ws_visit_next(&t, *visit, &next->visits[starts]);
        next->count = starts;
        ws_round *done = current;
        current = next;
        next = done;
    }
}

#endif
