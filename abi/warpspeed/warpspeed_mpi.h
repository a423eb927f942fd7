/* One table across the ranks of an MPI communicator, a shard on each. Link libwarpspeed_mpi.
 *
 * Calls are collective unless they say otherwise: every rank makes them, in the same order, from
 * one thread at a time. An error on any rank comes back on all, and ws_last_error() names the rank.
 * The exception is a NULL table, which a rank has no way to report to the others. A failure of MPI
 * itself ends the job. */
#ifndef WARPSPEED_WARPSPEED_MPI_H
#define WARPSPEED_WARPSPEED_MPI_H

#include <mpi.h>
#include <warpspeed/warpspeed.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct ws_mpi_table ws_mpi_table;

/* As ws_open(). The capacity and max_capacity are the whole table's, and the largest that any rank
 * or its registry entry gives; a shard has a little more than its share of each, and grows by
 * itself. The ranks of one machine share its CPUs, unless the threads are given, and take its GPUs
 * in turn from the config's device. A shard's workers make no MPI calls, so start MPI with
 * MPI_THREAD_FUNNELED or more. */
WS_API ws_mpi_table *ws_mpi_open(MPI_Comm comm, const char *design, const ws_config *config);
WS_API void ws_mpi_close(ws_mpi_table *table);

/* As the batch calls on a local table. Each rank brings any number of keys, or none, and gets its
 * own results in its own order. All ranks must give the same merge. */
WS_API ws_status ws_mpi_upsert_batch(ws_mpi_table *table, size_t n, const uint64_t *keys,
                                     const uint64_t *values, ws_merge merge, int8_t *results);
WS_API ws_status ws_mpi_query_batch(ws_mpi_table *table, size_t n, const uint64_t *keys,
                                    uint64_t *values, int8_t *results);
WS_API ws_status ws_mpi_erase_batch(ws_mpi_table *table, size_t n, const uint64_t *keys,
                                    int8_t *results);

/* Gives the number of keys in all the shards together. */
WS_API ws_status ws_mpi_size(ws_mpi_table *table, uint64_t *size);

/* Grows every shard so that the whole holds `capacity` keys. After a failure no key is lost. */
WS_API ws_status ws_mpi_reserve(ws_mpi_table *table, uint64_t capacity);

/* Saves into the folder `path`, which every rank must see. An earlier save there stays whole until
 * this one is. */
WS_API ws_status ws_mpi_save(ws_mpi_table *table, const char *path);

/* As ws_load(), on any number of ranks, from such a folder or from one file of ws_save(). */
WS_API ws_mpi_table *ws_mpi_load(MPI_Comm comm, const char *path, const char *design,
                                 const ws_config *config);

/* Not collective. This rank's shard, to export or describe. Write to it only the keys that this
 * rank owns. */
WS_API ws_table *ws_mpi_shard(ws_mpi_table *table);
/* Not collective. The rank that holds `key`, or -1 for a NULL table. */
WS_API int ws_mpi_owner(const ws_mpi_table *table, uint64_t key);
/* Not collective. The bytes that this rank's batches have sent to other ranks. */
WS_API uint64_t ws_mpi_bytes_sent(const ws_mpi_table *table);

#ifdef __cplusplus
}
#endif
#endif
