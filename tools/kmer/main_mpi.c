/* ws-kmer-mpi: ws-kmer, with a shard of the table and a part of the input on each rank. */
#include <inttypes.h>
#include <stdlib.h>
#include <warpspeed/warpspeed_mpi.h>

#include "tools/kmer/counting.h"
#include "tools/kmer/loads.h"
#include "tools/kmer/report.h"
#include "tools/kmer/source.h"

enum { RANK_BATCH = KMER_BATCH / 4, DUMP_TAG = 1 };

static int rank, ranks;

/* A table's error reaches every rank, so one can say it and all can stop in good order. */
static void must_on_all(ws_status status)
{
    if (status >= 0)
        return;
    MPI_Finalize();
    if (rank == 0)
        die("%s", ws_last_error());
    exit(EXIT_SUCCESS); /* a failure here would have mpirun kill rank 0 before it has spoken */
}

static uint64_t over_ranks(uint64_t number, MPI_Op op)
{
    MPI_Allreduce(MPI_IN_PLACE, &number, 1, MPI_UINT64_T, op, MPI_COMM_WORLD);
    return number;
}

/* Rank 0 reads them, and tells the others what kind of k-mer they are. */
static loads open_saved_counts(kmer_options *options)
{
    loads saved = loads_open(rank == 0 ? options->loads : (text_list){0}, &options->kind);
    MPI_Bcast(&options->kind, sizeof options->kind, MPI_BYTE, 0, MPI_COMM_WORLD);
    return saved;
}

static void add_saved_counts(ws_mpi_table *table, loads *saved)
{
    uint64_t *keys = allocate(RANK_BATCH, 2 * sizeof *keys), *counts = keys + RANK_BATCH;
    for (size_t n; over_ranks(n = read_loads(saved, keys, counts, RANK_BATCH), MPI_SUM) > 0;)
        must_on_all(ws_mpi_upsert_batch(table, n, keys, counts, WS_MERGE_ADD, NULL));
    free(keys);
    loads_close(saved);
}

static uint64_t count_kmers(ws_mpi_table *table, kmer_source *source)
{
    uint64_t *keys = allocate(RANK_BATCH, sizeof *keys), *ones = allocate(RANK_BATCH, sizeof *ones);
    uint64_t total = 0;
    for (size_t i = 0; i < RANK_BATCH; i++)
        ones[i] = 1;
    for (uint64_t incoming = 1; incoming > 0; total += incoming) {
        size_t count = read_kmers(source, keys, RANK_BATCH);
        incoming = over_ranks(count, MPI_SUM);
        must_on_all(ws_mpi_upsert_batch(table, count, keys, ones, WS_MERGE_ADD, NULL));
        if (rank == 0)
            show_progress(source, total);
    }
    free(keys);
    free(ones);
    return total;
}

static void send_pairs(void *unused, const uint64_t *keys, const uint64_t *counts, size_t count)
{
    (void)unused;
    MPI_Ssend(keys, (int)count, MPI_UINT64_T, 0, DUMP_TAG, MPI_COMM_WORLD);
    MPI_Ssend(counts, (int)count, MPI_UINT64_T, 0, DUMP_TAG, MPI_COMM_WORLD);
}

/* A dump or a save is one file, so every pair goes through rank 0. Each rank's last message is
 * empty. */
static void receive_pairs(kmer_report *report)
{
    uint64_t *keys = allocate(PAIRS_AT_ONCE, 2 * sizeof *keys), *counts = keys + PAIRS_AT_ONCE;
    for (int sender = 1, count; sender < ranks; sender += count == 0) {
        MPI_Status received;
        MPI_Recv(keys, PAIRS_AT_ONCE, MPI_UINT64_T, sender, DUMP_TAG, MPI_COMM_WORLD, &received);
        MPI_Recv(counts, PAIRS_AT_ONCE, MPI_UINT64_T, sender, DUMP_TAG, MPI_COMM_WORLD, &received);
        MPI_Get_count(&received, MPI_UINT64_T, &count);
        report_add(report, keys, counts, (size_t)count);
    }
    free(keys);
}

static void gather_report(ws_table *shard, kmer_report *report, bool dumps)
{
    report_begin(report, over_ranks(ws_size(shard), MPI_SUM));
    for_all_pairs(shard, dumps && rank != 0 ? send_pairs : report_add, report);
    if (dumps && rank == 0)
        receive_pairs(report);
    report->total = over_ranks(report->total, MPI_SUM);
    report->max = over_ranks(report->max, MPI_MAX);
    MPI_Allreduce(MPI_IN_PLACE, report->kmers_with_count, (int)report->last_row + 1, MPI_UINT64_T,
                  MPI_SUM, MPI_COMM_WORLD);
}

int main(int argc, char **argv)
{
    kmer_options options = parse_kmer_options(argc, argv);
    if (has_queries(&options))
        die_of_usage("only ws-kmer takes queries; --save the counts, and --load them there");
    int thread_support;
    MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &thread_support);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    loads saved = open_saved_counts(&options);
    kmer_source source = kmer_source_open(&options, options.files, (unsigned)rank, (unsigned)ranks);
    kmer_report *report = report_open(&options, rank == 0);

    options.table.config.capacity = options.size_hint ? options.size_hint : 1;
    options.table.config.flags = choose_counting_table(&options);
    ws_mpi_table *table = ws_mpi_open(MPI_COMM_WORLD, options.table.design, &options.table.config);
    must_on_all(table ? WS_OK : ws_last_status());
    report_unused_gpu(ws_mpi_shard(table));
    add_saved_counts(table, &saved);
    uint64_t added = over_ranks(saved.total, MPI_SUM) + count_kmers(table, &source);
    if (may_have_wrapped(ws_mpi_shard(table), added))
        require_no_wrap(over_ranks(sum_of_counts(ws_mpi_shard(table)), MPI_SUM), added);
    gather_report(ws_mpi_shard(table), report, options.dump || options.save);

    ws_info info = info_of(ws_mpi_shard(table));
    info.bytes = over_ranks(info.bytes, MPI_MAX);
    uint64_t sent = over_ranks(ws_mpi_bytes_sent(table), MPI_SUM);
    if (rank == 0) {
        FILE *summary = report_finish(report, options.shows_table ? &info : NULL);
        if (options.shows_table)
            fprintf(summary, "bytes_sent %" PRIu64 "\n", sent);
    }
    free(report);
    ws_mpi_close(table);
    kmer_options_free(&options);
    MPI_Finalize();
    return finish_output();
}
