/* Collective batches, in rounds: keys go to their owners, and results come back. A rank that fails
 * still takes part in every round, so that none waits for ever. */
#include "loader/mpi/exchange.h"

#include <stdlib.h>
#include <string.h>

#include "loader/mpi/errors.h"

enum { KEYS_A_ROUND = 1 << 17, LEAST_QUOTA = 256 };

/* Shares no constant with the shards' hash, so a shard's keys still spread over all its buckets. */
static inline int owner_of(const ws_mpi_table *table, uint64_t key)
{
    uint64_t x = key + table->owner_seed;
    x = (x ^ x >> 32) * UINT64_C(0xd6e8feb86659fd93);
    x = (x ^ x >> 32) * UINT64_C(0xd6e8feb86659fd93);
    return (int)((x >> 32) * (uint64_t)table->ranks >> 32);
}

int ws_mpi_owner(const ws_mpi_table *table, uint64_t key)
{
    return table ? owner_of(table, key) : -1;
}

static size_t round_room(const ws_mpi_table *table)
{
    return (size_t)table->quota * (size_t)table->ranks;
}

static bool create_side(const ws_mpi_table *table, round_side *side)
{
    size_t room = round_room(table), ranks = (size_t)table->ranks;
    *side = (round_side){calloc(room, sizeof(uint64_t)), calloc(room, sizeof(uint64_t)),
                         calloc(room, 1), calloc(ranks, sizeof(int)), calloc(ranks, sizeof(int))};
    return side->keys && side->values && side->results && side->counts && side->starts;
}

ws_status rounds_create(ws_mpi_table *table)
{
    table->quota =
        KEYS_A_ROUND / table->ranks > LEAST_QUOTA ? KEYS_A_ROUND / table->ranks : LEAST_QUOTA;
    table->places = calloc(round_room(table), sizeof *table->places);
    table->notices = calloc((size_t)table->ranks, sizeof *table->notices);
    if (!table->places || !table->notices || !create_side(table, &table->out) ||
        !create_side(table, &table->in) ||
        (table->is_on_gpu && !create_side(table, &table->staged)))
        return refuse(WS_ERR_MEMORY, "out of memory for the exchange buffers");
    for (int rank = 0; rank < table->ranks; rank++)
        table->out.starts[rank] = rank * table->quota;
    return WS_OK;
}

void rounds_destroy(ws_mpi_table *table)
{
    round_side *sides[] = {&table->out, &table->in, &table->staged};
    for (size_t i = 0; i < sizeof sides / sizeof(round_side *); i++) {
        free(sides[i]->keys);
        free(sides[i]->values);
        free(sides[i]->results);
        free(sides[i]->counts);
        free(sides[i]->starts);
    }
    free(table->places);
    free(table->notices);
}

typedef struct collective {
    ws_mpi_table *table;
    ws_batch batch;
    bool anyone_wants_results, anyone_wants_answers;
    uint64_t done;
    ws_status status;
} collective;

static void note(collective *c, ws_status status)
{
    c->status = status < c->status ? status : c->status;
}

/* The caller's arrays may be on the GPU. */
static const uint64_t *on_host(collective *c, const uint64_t *array, uint64_t *stage, size_t count)
{
    if (!array || !c->table->is_on_gpu)
        return array ? array + c->done : NULL;
    ws_status status = ws_copy(c->table->shard, stage, array + c->done, count * sizeof *array);
    note(c, status);
    return status == WS_OK ? stage : NULL;
}

/* Takes the caller's next keys, until some owner's quota is full, and counts them. */
static size_t pack(collective *c)
{
    ws_mpi_table *table = c->table;
    round_side out = table->out;
    uint64_t left = c->batch.count - c->done;
    size_t most = left < round_room(table) ? left : round_room(table), taken = 0;
    const uint64_t *keys = on_host(c, c->batch.keys, table->staged.keys, most);
    const uint64_t *values = on_host(c, c->batch.values, table->staged.values, most);
    memset(out.counts, 0, (size_t)table->ranks * sizeof *out.counts);
    if (!keys || (c->batch.values && !values)) {
        c->batch.count = c->done;
        return 0;
    }
    for (; taken < most; taken++) {
        int owner = owner_of(table, keys[taken]);
        if (out.counts[owner] == table->quota)
            break;
        int place = table->places[taken] = out.starts[owner] + out.counts[owner]++;
        out.keys[place] = keys[taken];
        if (c->batch.op == WS_OP_UPSERT)
            out.values[place] = values ? values[taken] : 0;
    }
    return taken;
}

/* Tells each rank what is coming, and learns whether any has keys for a further round. */
static bool trade_notices(ws_mpi_table *table, bool has_more, uint64_t *incoming)
{
    for (int rank = 0; rank < table->ranks; rank++)
        table->notices[rank] = (round_notice){table->out.counts[rank], has_more};
    MPI_Alltoall(MPI_IN_PLACE, 0, MPI_2INT, table->notices, 1, MPI_2INT, table->comm);
    table->bytes_sent += (uint64_t)(table->ranks - 1) * sizeof(round_notice);
    *incoming = 0;
    for (int rank = 0; rank < table->ranks; rank++) {
        table->in.starts[rank] = (int)*incoming;
        table->in.counts[rank] = table->notices[rank].count;
        *incoming += (uint64_t)table->notices[rank].count;
        has_more |= table->notices[rank].has_more != 0;
    }
    return has_more;
}

static void trade(ws_mpi_table *table, const round_side *from, const void *sent,
                  const round_side *to, void *received, size_t bytes)
{
    MPI_Datatype type = bytes == 1 ? MPI_INT8_T : MPI_UINT64_T;
    MPI_Alltoallv(sent, from->counts, from->starts, type, received, to->counts, to->starts, type,
                  table->comm);
    for (int rank = 0; rank < table->ranks; rank++)
        table->bytes_sent += rank == table->rank ? 0 : (uint64_t)from->counts[rank] * bytes;
}

static void serve(collective *c, uint64_t count)
{
    round_side in = c->table->in;
    ws_batch batch = {.size = sizeof batch,
                      .op = c->batch.op,
                      .merge = c->batch.merge,
                      .count = count,
                      .keys = in.keys,
                      .values = in.values,
                      .answers = in.values,
                      .results = in.results};
    const int8_t not_run = INT8_MAX;
    memset(in.results, not_run, count);
    ws_status status = ws_submit(c->table->shard, &batch);
    for (uint64_t i = 0; status < 0 && i < count; i++) {
        if (in.results[i] == not_run) {
            in.results[i] = (int8_t)status;
            in.values[i] = 0;
        }
    }
    note(c, status);
}

static void unpack(collective *c, size_t count)
{
    ws_mpi_table *table = c->table;
    if (c->batch.answers) {
        uint64_t *answers = c->batch.answers + c->done,
                 *to = table->is_on_gpu ? table->staged.values : answers;
        for (size_t i = 0; i < count; i++)
            to[i] = table->out.values[table->places[i]];
        note(c, table->is_on_gpu ? ws_copy(table->shard, answers, to, count * sizeof *to) : WS_OK);
    }
    if (c->batch.results) {
        int8_t *results = c->batch.results + c->done,
               *to = table->is_on_gpu ? table->staged.results : results;
        for (size_t i = 0; i < count; i++)
            to[i] = table->out.results[table->places[i]];
        note(c, table->is_on_gpu ? ws_copy(table->shard, results, to, count) : WS_OK);
    }
}

static bool run_round(collective *c)
{
    ws_mpi_table *table = c->table;
    const round_side *out = &table->out, *in = &table->in;
    uint64_t incoming;
    size_t taken = pack(c);
    bool has_more = trade_notices(table, c->done + taken < c->batch.count, &incoming);
    trade(table, out, out->keys, in, in->keys, sizeof(uint64_t));
    if (c->batch.op == WS_OP_UPSERT)
        trade(table, out, out->values, in, in->values, sizeof(uint64_t));
    serve(c, incoming);
    if (c->anyone_wants_answers)
        trade(table, in, in->values, out, out->values, sizeof(uint64_t));
    if (c->anyone_wants_results)
        trade(table, in, in->results, out, out->results, 1);
    unpack(c, taken);
    c->done += taken;
    return has_more;
}

static ws_status check_call(collective *c)
{
    const ws_batch *batch = &c->batch;
    int64_t call = (int64_t)batch->merge * 4 + batch->op;
    int64_t most[] = {call, -call, batch->results != NULL, batch->answers != NULL};
    MPI_Allreduce(MPI_IN_PLACE, most, 4, MPI_INT64_T, MPI_MAX, c->table->comm);
    c->anyone_wants_results = most[2];
    c->anyone_wants_answers = most[3];
    if (most[0] != -most[1])
        return refuse(WS_ERR_INVALID, "the ranks made different calls, or gave different merges");
    if (batch->count > 0 &&
        (!batch->keys || (batch->op == WS_OP_UPSERT && !batch->values && !c->table->is_set)))
        return refuse(WS_ERR_INVALID, "the batch's %s are NULL", batch->keys ? "values" : "keys");
    return WS_OK;
}

static ws_status run(ws_mpi_table *table, ws_batch batch)
{
    if (!table)
        return refuse(WS_ERR_INVALID, "the table is NULL");
    collective c = {.table = table, .batch = batch};
    ws_status status = agree(table->comm, check_call(&c));
    if (status != WS_OK)
        return status;
    while (run_round(&c))
        continue;
    return agree(table->comm, c.status);
}

ws_status ws_mpi_upsert_batch(ws_mpi_table *table, size_t n, const uint64_t *keys,
                              const uint64_t *values, ws_merge merge, int8_t *results)
{
    return run(table, (ws_batch){.op = WS_OP_UPSERT,
                                 .merge = merge,
                                 .count = n,
                                 .keys = keys,
                                 .values = values,
                                 .results = results});
}

ws_status ws_mpi_query_batch(ws_mpi_table *table, size_t n, const uint64_t *keys, uint64_t *values,
                             int8_t *results)
{
    return run(
        table,
        (ws_batch){
            .op = WS_OP_QUERY, .count = n, .keys = keys, .answers = values, .results = results});
}

ws_status ws_mpi_erase_batch(ws_mpi_table *table, size_t n, const uint64_t *keys, int8_t *results)
{
    return run(table, (ws_batch){.op = WS_OP_ERASE, .count = n, .keys = keys, .results = results});
}
