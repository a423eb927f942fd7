/* A batch of upserts in a flat table, by the ring of flat_ring.h. */
#ifndef WS_CORE_CPU_FLAT_WRITES_H
#define WS_CORE_CPU_FLAT_WRITES_H

#include "core/cpu/flat_calls.h"
#include "core/cpu/flat_ring.h"

typedef struct ws_write_tally {
    ws_status worst;
    int64_t inserted;
} ws_write_tally;

WS_FN bool ws_visit_to_upsert(const ws_store *t, const ws_batch *batch, ws_ring_search *s,
                              void *context)
{
    ws_write_tally *tally = context;
    uint32_t hints = ws_hint_slots(t, s->block, s->key, true);
    if (!hints && ws_move_on(t, s))
        return true;
    uint64_t key = s->key, value = ws_value_at(batch, s->row);
    if (__builtin_expect(!hints || !ws_fits(key, value), 0)) {
        ws_status refusal = ws_fits(key, value) ? WS_ERR_FULL : WS_ERR_INVALID;
        tally->worst = ws_worse(tally->worst, refusal);
        ws_report(batch, s->row, refusal);
        return false;
    }
    uint64_t *slot = s->block + ws_first_bit(hints);
    if (ws_slot_key(t, slot) == key) {
        uint64_t *word = slot + !WS_SLOT_IS_ONE_WORD;
        ws_merge_into_word(t, word, ws_word_load(t, word), key, value, batch->merge);
        ws_report(batch, s->row, WS_OK);
        return false;
    }
    if (__builtin_expect(ws_slot_claim(t, slot, key, value).key != 0, 0))
        return true; /* another writer has just taken it, so look again */
    tally->inserted++;
    ws_report(batch, s->row, WS_INSERTED);
    return false;
}

static __attribute__((noinline)) ws_status ws_run_writes(const ws_view *view, const ws_batch *given,
                                                         int64_t *size_change)
{
    *size_change = 0;
    if (given->op == WS_OP_ERASE)
        return ws_refuse_all(given, WS_ERR_UNSUPPORTED);
    ws_store t = ws_store_of(view, 1);
    t.is_writer = true;
    const ws_batch batch = *given;
    ws_write_tally tally = {WS_OK, 0};
    ws_ring_search ring[WS_RING_SEARCHES];
    ws_go_round(&t, &batch, ring, ws_fill_ring(&t, &batch, ring), ws_visit_to_upsert, &tally);
    *size_change = tally.inserted;
    return tally.worst;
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
