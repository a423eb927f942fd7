/* What a write saw with no lock may have changed by the time that it writes. This is the last step
 * of write_stages.h: it takes the lock and checks, and a write whose check fails starts again as a
 * single call would.
 *
 * Locked instructions leave the processor idle, so each commit also prefetches for a key of a later
 * stage. */
#ifndef WS_CORE_CPU_WRITE_COMMIT_H
#define WS_CORE_CPU_WRITE_COMMIT_H

#include "core/cpu/write_at_slot.h"

enum { WS_LOCKS_AT_ONCE = 8 };

static __attribute__((noinline)) void ws_write_directly(ws_writes *w, size_t index)
{
    const ws_store t = ws_writer(w);
    const ws_batch *batch = w->batch;
    ws_probe p = ws_probe_of(&t, batch->keys[index]);
    ws_status status = batch->op == WS_OP_ERASE
                           ? ws_do_erase(&t, p)
                           : ws_do_upsert(&t, p, ws_value_at(batch, index), batch->merge);
    ws_report(batch, index, status);
    w->size_change += ws_size_change(batch->op, status);
    w->worst = ws_worse(w->worst, status);
}

/* False if the slot does not hold the key. */
WS_FN bool ws_change(const ws_store *t, const ws_batch *batch, ws_op op,
                     const ws_pending_write *due)
{
    if (ws_change_needs_lock(t, op))
        ws_lock(t, due->probe.home);
    ws_slot slot = ws_slot_at(due->bucket, (int)(due->slot % 32));
    return ws_change_locked(t, op, due->probe, slot, ws_slot_pair(t, slot),
                            op == WS_OP_ERASE ? 0 : ws_value_at(batch, due->index), batch->merge);
}

WS_FN void ws_commit_changes(ws_writes *w, ws_op op)
{
    const ws_store t = ws_writer(w);
    const ws_batch batch = *w->batch;
    ws_unstarted unstarted = w->unstarted;
    int64_t changed = 0;
    for (const ws_pending_write *due = w->changes, *end = w->changes_end; due < end; due++) {
        ws_start_next(&t, &unstarted);
        if (__builtin_expect(ws_change(&t, &batch, op, due), 1)) {
            ws_report(&batch, due->index, WS_OK);
            changed++;
        } else {
            ws_write_directly(w, due->index);
        }
    }
    w->unstarted = unstarted;
    w->size_change += changed * ws_size_change(op, WS_OK);
}

static __attribute__((noinline)) void ws_commit_updates(ws_writes *w)
{
    ws_commit_changes(w, WS_OP_UPSERT);
}

static __attribute__((noinline)) void ws_commit_erases(ws_writes *w)
{
    ws_commit_changes(w, WS_OP_ERASE);
}

/* Releases the lock either way. False if the key has come meanwhile, or has no room. */
WS_FN bool ws_insert_locked(const ws_store *t, const ws_batch *batch, const ws_pending_write *due)
{
    ws_probe p = due->probe;
    ws_slot slot = ws_is_slot(ws_locate(t, p)) ? ws_no_slot() : design_claim(t, p);
    if (__builtin_expect(!ws_is_slot(slot), 0)) {
        ws_unlock(t, p.home);
        return false;
    }
    size_t index = due->index; /* or it is loaded again after each store */
    ws_leave(t, p, slot, false, WS_ACTION_STORE, ws_value_at(batch, index));
    ws_report(batch, index, WS_INSERTED);
    return true;
}

/* A locked instruction waits for the stores before it, so several locks are taken together. They
 * are only tried: an insert that would have to wait is left until all are released. */
static __attribute__((noinline)) void ws_commit_inserts(ws_writes *w)
{
    const ws_store t = ws_writer(w);
    const ws_batch batch = *w->batch;
    const ws_pending_write *left[WS_MOST_PENDING], **left_end = left;
    ws_unstarted unstarted = w->unstarted;
    for (const ws_pending_write *due = w->inserts, *end = w->inserts_end; due < end;) {
        const ws_pending_write *group_end =
            end - due > WS_LOCKS_AT_ONCE ? due + WS_LOCKS_AT_ONCE : end;
        const ws_pending_write *held[WS_LOCKS_AT_ONCE], **held_end = held;
        for (; due < group_end; due++) {
            ws_start_next(&t, &unstarted);
            if (__builtin_expect(ws_try_lock(&t, due->probe.home), 1))
                *held_end++ = due;
            else
                *left_end++ = due;
        }
        for (const ws_pending_write **one = held; one < held_end; one++)
            if (__builtin_expect(!ws_insert_locked(&t, &batch, *one), 0))
                *left_end++ = *one;
    }
    w->unstarted = unstarted;
    w->size_change += (w->inserts_end - w->inserts) - (left_end - left);
    for (const ws_pending_write **one = left; one < left_end; one++)
        ws_write_directly(w, (*one)->index);
}

#endif
