/* With room for every key, a share simply runs. Otherwise it goes in rounds: a query shows which
 * keys are new, and those that there is no room for are held back until the next. */
#include "loader/table/growing_share.h"

#include <string.h>

#include "loader/table/growth.h"

/* A plugin does nothing for a byte that is no ws_op. */
enum { HELD_BACK = 0xff, BAD_OP = 0xfe };

typedef struct share {
    ws_table *table;
    ws_batch batch;
    uint64_t waiting; /* those whose result is WS_ERR_FULL */
    int8_t results[SHARE];
    uint8_t ops[SHARE]; /* the batch's, in a round that queries */
    ws_status worst;
} share;

/* One round, inside the gate. */
typedef struct passage {
    gate_pass pass;
    const table_storage *storage;
    batch_outcome outcome;
    uint64_t absent, held_back;
    uint8_t ops[SHARE];
    int8_t results[SHARE];
} passage;

static ws_status run_batch(share *s, passage *r, const ws_batch *batch)
{
    return s->table->backend->run(&s->table->attached, &r->storage->view, batch, RUN_BLOCKING,
                                  &r->outcome);
}

static ws_status learn_ops(share *s)
{
    if (s->batch.ops)
        return s->table->backend->copy(&s->table->attached, s->ops, s->batch.ops, s->batch.count);
    memset(s->ops, (int)s->batch.op, s->batch.count);
    return WS_OK;
}

static bool is_new(const share *s, const passage *r, size_t i)
{
    return s->results[i] == WS_ERR_FULL && s->ops[i] == WS_OP_UPSERT &&
           r->results[i] == WS_NOT_FOUND;
}

static ws_status take_room_for_new_keys(share *s, passage *r)
{
    ws_batch look = {.size = sizeof look,
                     .op = WS_OP_QUERY,
                     .count = s->batch.count,
                     .keys = s->batch.keys,
                     .results = r->results};
    /* So that a key that is held back for good has 0. */
    if (s->batch.reserved == WS_BATCH_FETCHES && s->waiting == s->batch.count)
        look.answers = s->batch.answers;
    ws_view view = r->storage->view;
    view.flags &= ~QUERIES_RUN_APART;
    ws_status status =
        s->table->backend->run(&s->table->attached, &view, &look, RUN_BLOCKING, &r->outcome);
    if (status == WS_OK)
        status = learn_ops(s);
    if (status != WS_OK || !memchr(r->results, WS_NOT_FOUND, look.count))
        return status;
    for (size_t i = 0; i < look.count; i++)
        r->absent += is_new(s, r, i);
    gate_take_room(&s->table->gate, &r->pass, 0, r->absent);
    r->held_back = r->absent > (uint64_t)r->pass.room ? r->absent - (uint64_t)r->pass.room : 0;
    return WS_OK;
}

static ws_status run_some(share *s, passage *r)
{
    uint64_t admitted = 0, room = r->absent - r->held_back;
    for (size_t i = 0; i < s->batch.count; i++) {
        bool runs = s->results[i] == WS_ERR_FULL && (!is_new(s, r, i) || admitted++ < room);
        r->ops[i] = !runs ? HELD_BACK : s->ops[i] == HELD_BACK ? BAD_OP : s->ops[i];
    }
    ws_batch some = s->batch;
    some.answers = has_answers(&some) ? some.answers : NULL;
    some.ops = r->ops;
    some.results = r->results;
    ws_status status = run_batch(s, r, &some);
    for (size_t i = 0; status == WS_OK && i < some.count; i++)
        if (r->ops[i] != HELD_BACK)
            s->results[i] = r->results[i];
    return status;
}

static void count_waiting(share *s)
{
    s->waiting = 0;
    for (size_t i = 0; i < s->batch.count; i++) {
        s->waiting += s->results[i] == WS_ERR_FULL;
        if (s->results[i] != WS_ERR_FULL && s->results[i] < s->worst)
            s->worst = (ws_status)s->results[i];
    }
}

static ws_status run_inside_gate(share *s, passage *r)
{
    bool is_first = s->waiting == s->batch.count;
    uint64_t most_new = is_only(&s->batch, WS_OP_ERASE) ? 0 : s->waiting;
    if (is_first && gate_take_room(&s->table->gate, &r->pass, most_new, most_new))
        return run_batch(s, r, &s->batch);
    ws_status status = take_room_for_new_keys(s, r);
    if (status != WS_OK)
        return status;
    return is_first && r->held_back == 0 ? run_batch(s, r, &s->batch) : run_some(s, r);
}

static ws_status run_round(share *s, room_request *request)
{
    ws_table *table = s->table;
    passage r; /* too large to clear */
    r.pass = gate_enter(&table->gate);
    r.storage = current_storage(table);
    r.outcome = (batch_outcome){0};
    r.absent = r.held_back = 0;
    ws_status status = run_inside_gate(s, &r);
    if (status == WS_OK && r.held_back == 0 && r.outcome.worst == WS_OK)
        s->waiting = 0;
    else if (status == WS_OK)
        count_waiting(s);
    bool was_refused = s->waiting > r.held_back;
    request->keys = s->waiting;
    request->refused_in = was_refused ? r.storage->edition : 0;
    gate_leave(&table->gate, r.pass, r.outcome.is_counted ? r.outcome.size_change : r.pass.room);
    /* Keys that were held back may be repeats of those that have just gone in. */
    if (status != WS_OK || s->waiting == 0 || (!was_refused && r.held_back < r.absent))
        return status;
    return make_room(table, request);
}

/* Runs the operations that `s->results` shows as waiting. */
static ws_status run_rounds(share *s, ws_table *table, const ws_batch *batch, ws_status *worst)
{
    s->table = table;
    s->batch = *batch;
    s->batch.results = s->results;
    s->batch.status = NULL;
    room_request request = {0};
    ws_status status = WS_OK;
    while (status == WS_OK && s->waiting > 0)
        status = run_round(s, &request);
    for (size_t i = 0; status != WS_OK && i < batch->count; i++)
        if (s->results[i] == WS_ERR_FULL)
            s->results[i] = (int8_t)status;
    *worst = status < s->worst ? status : s->worst;
    ws_status copied = batch->results ? table->backend->copy(&table->attached, batch->results,
                                                             s->results, batch->count)
                                      : WS_OK;
    return copied == WS_OK ? status : copied;
}

ws_status growing_share_run(ws_table *table, const ws_batch *batch, ws_status *worst)
{
    share s; /* too large to clear */
    memset(s.results, WS_ERR_FULL, batch->count);
    s.waiting = batch->count;
    s.worst = WS_OK;
    return run_rounds(&s, table, batch, worst);
}

ws_status growing_share_retry(ws_table *table, const ws_batch *batch, ws_status *worst)
{
    share s = {.batch = *batch};
    *worst = table->backend->copy(&table->attached, s.results, batch->results, batch->count);
    if (*worst != WS_OK)
        return *worst;
    count_waiting(&s);
    return run_rounds(&s, table, batch, worst);
}
