/* A cache's order of eviction, as a queue of rows in a ring. Positions in the queue only rise. An
 * entry is current if its row's `places` has its position, so a row moves to the back, or leaves,
 * without a search for its old entry.
 *
 * Under LRU each use moves the row to the back. Under FIFO and LFU a use only notes itself in
 * `uses`, and a row that reaches the front may be spared, and go round again. */
#ifndef WS_LOADER_STEPS_QUEUE_STEPS_H
#define WS_LOADER_STEPS_QUEUE_STEPS_H

#include "loader/steps/lookup_steps.h"

/* An entry of `uses` is the number of the last call that used the row, above a count. */
enum { USE_COUNT_BITS = 8, MOST_USES = 15 };

enum { STALE_ENTRY, VICTIM, SPARED };

typedef struct queueing {
    ws_eviction policy;
    uint32_t *ring;
    uint64_t ring_mask, *places, *uses;
    uint64_t call;
    uint64_t position; /* of item 0 */
    uint64_t *rows;
    int8_t *states;
    int8_t state;     /* of the items whose uses are noted: FOUND, or a union of other states */
    bool are_new;     /* the rows to be enqueued */
    bool spares_none; /* so that every current entry is judged a VICTIM */
} queueing;

STEP_FN uint64_t use_count_of(uint64_t use)
{
    return use & ((1U << USE_COUNT_BITS) - 1);
}

STEP_FN void note_use(const queueing *q, uint64_t row, uint64_t position)
{
    if (q->policy == WS_EVICT_LRU) {
        q->ring[position & q->ring_mask] = (uint32_t)row;
        raise_wide_to(&q->places[row], position);
        return;
    }
    uint64_t seen = load_shared_word(&q->uses[row]), wanted;
    do {
        uint64_t count = q->policy == WS_EVICT_LFU ? lesser(use_count_of(seen) + 1, MOST_USES) : 0;
        wanted = q->call << USE_COUNT_BITS | count;
    } while (wanted != seen && !replace_word(&q->uses[row], &seen, wanted));
}

/* It goes from the chunk's last item to its first, so that a hot row's place is written once and
 * then only read. */
WHOLE_STEP void note_uses(queueing q, span own, uint64_t count)
{
    const uint64_t *scores = q.policy == WS_EVICT_LRU ? q.places : q.uses;
    EACH_ITEM(from_end, own)
    {
        uint64_t i = count - 1 - from_end;
        if (WS_ON_CPU && q.state == FOUND && i >= 2 * (uint64_t)RECORDS_AHEAD)
            prefetch(scores + q.rows[i - 2 * (uint64_t)RECORDS_AHEAD]);
        if (q.state == FOUND ? q.states[i] == FOUND : q.states[i] & q.state)
            note_use(&q, q.rows[i], q.position + i);
    }
}

/* A young queue is in the order of its rows, but an old one reads them at random. */
STEP_FN void prefetch_row(const queueing *q, uint64_t row)
{
    prefetch(q->places + row);
    if (q->uses && !q->spares_none)
        prefetch(q->uses + row);
}

WHOLE_STEP void judge_entries(queueing q, span own)
{
    EACH_ITEM(i, own)
    {
        uint64_t position = q.position + i, row = q.rows[i] = q.ring[position & q.ring_mask];
        if (WS_ON_CPU)
            prefetch_row(&q, q.ring[(position + 2 * (uint64_t)RECORDS_AHEAD) & q.ring_mask]);
        bool is_current = q.places[row] == position, is_spared = false;
        if (q.uses && !q.spares_none)
            is_spared = q.uses[row] >> USE_COUNT_BITS == q.call || use_count_of(q.uses[row]) > 0;
        q.states[i] = (int8_t)(is_current * (VICTIM + is_spared));
    }
}

/* A spared row pays with one of its uses, unless this call has used it. So old counts fade, and
 * each trip round the queue was paid for by a use. */
WHOLE_STEP void enqueue_rows(queueing q, span own)
{
    EACH_ITEM(i, own)
    {
        uint64_t row = q.rows[i];
        if (WS_ON_CPU && i + 2 * (uint64_t)RECORDS_AHEAD < own.end)
            prefetch_row(&q, q.rows[i + 2 * (uint64_t)RECORDS_AHEAD]);
        q.ring[(q.position + i) & q.ring_mask] = (uint32_t)row;
        q.places[row] = q.position + i;
        if (q.are_new)
            q.uses[row] = q.call << USE_COUNT_BITS;
        else if (!q.spares_none && q.uses[row] >> USE_COUNT_BITS != q.call)
            q.uses[row]--;
    }
}

#endif
