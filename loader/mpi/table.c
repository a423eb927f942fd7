#include "loader/mpi/table.h"

#include <inttypes.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <unistd.h>

#include "loader/mpi/errors.h"
#include "loader/mpi/exchange.h"

/* A fair share, and eight standard deviations for the luck of the hash. */
static uint64_t shard_capacity(MPI_Comm comm, uint64_t capacity)
{
    int ranks;
    MPI_Comm_size(comm, &ranks);
    MPI_Allreduce(MPI_IN_PLACE, &capacity, 1, MPI_UINT64_T, MPI_MAX, comm);
    uint64_t share = capacity / (uint64_t)ranks, slack = (uint64_t)(8 * sqrt((double)share)) + 32;
    return ranks == 1 || share + slack > capacity ? capacity : share + slack;
}

static void share_the_machine(MPI_Comm comm, ws_config *config)
{
    MPI_Comm machine;
    int local_rank, local_ranks;
    MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
    MPI_Comm_rank(machine, &local_rank);
    MPI_Comm_size(machine, &local_ranks);
    MPI_Comm_free(&machine);

    int devices = config->backend == WS_BACKEND_CPU ? 0 : ws_device_count();
    if (config->device >= 0 && config->device < devices)
        config->device = (config->device + local_rank) % devices;
    long share = sysconf(_SC_NPROCESSORS_ONLN) / local_ranks, allowed = ws_cpu_count();
    if (config->threads == 0)
        config->threads = share < 1 ? 1 : (uint32_t)(share < allowed ? share : allowed);
}

static void destroy(ws_mpi_table *table)
{
    rounds_destroy(table);
    ws_close(table->shard);
    MPI_Comm_free(&table->comm);
}

static ws_status size_shard(MPI_Comm comm, ws_config *config, uint64_t least_capacity)
{
    uint64_t limit = config->max_capacity;
    MPI_Allreduce(MPI_IN_PLACE, &limit, 1, MPI_UINT64_T, MPI_MAX, comm);
    if (config->capacity < least_capacity || config->capacity == 0)
        config->capacity = least_capacity                         ? least_capacity
                           : limit && limit < WS_DEFAULT_CAPACITY ? limit
                                                                  : WS_DEFAULT_CAPACITY;
    uint64_t whole = config->capacity;
    config->capacity = shard_capacity(comm, whole);
    config->max_capacity = shard_capacity(comm, limit);
    if (limit == 0 || whole <= limit)
        return WS_OK;
    return refuse(least_capacity > limit ? WS_ERR_FULL : WS_ERR_INVALID,
                  "%" PRIu64 " keys are more than the table's max_capacity of %" PRIu64, whole,
                  limit);
}

/* Every rank makes the same collective calls here, whatever fails on it. */
static ws_status open_shard(ws_mpi_table *table, const char *design, const ws_config *given,
                            uint64_t least_capacity)
{
    ws_config config = WS_CONFIG_INIT;
    char plugin[PATH_MAX];
    ws_status taken = ws_resolve_design(design, given, &config, plugin, sizeof plugin);
    if (taken != WS_OK) /* so that looking for GPUs does not replace the error */
        config.backend = WS_BACKEND_CPU;
    share_the_machine(table->comm, &config);
    ws_status sized = size_shard(table->comm, &config, least_capacity);
    if (taken != WS_OK || sized != WS_OK)
        return sized != WS_OK ? sized : taken;
    ws_info info = WS_INFO_INIT;
    if (!(table->shard = ws_open_file(plugin, &config)) ||
        ws_get_info(table->shard, &info) != WS_OK)
        return ws_last_status();
    table->is_on_gpu = info.backend == WS_BACKEND_CUDA;
    table->is_set = info.limits.value_bits == 0;
    table->owner_seed = info.seed;
    return rounds_create(table);
}

ws_mpi_table *sharded_open(MPI_Comm comm, const char *design, const ws_config *config,
                           uint64_t least_capacity)
{
    ws_mpi_table table = {0};
    MPI_Comm_dup(comm, &table.comm);
    MPI_Comm_set_errhandler(table.comm, MPI_ERRORS_ARE_FATAL);
    MPI_Comm_rank(table.comm, &table.rank);
    MPI_Comm_size(table.comm, &table.ranks);
    ws_status status = open_shard(&table, design, config, least_capacity);
    ws_mpi_table *kept = malloc(sizeof *kept);
    if (agree(table.comm, kept ? status : refuse(WS_ERR_MEMORY, "out of memory for a table")) !=
            WS_OK ||
        !kept) {
        destroy(&table);
        free(kept);
        return NULL;
    }
    MPI_Bcast(&table.owner_seed, 1, MPI_UINT64_T, 0, table.comm);
    *kept = table;
    return kept;
}

ws_mpi_table *ws_mpi_open(MPI_Comm comm, const char *design, const ws_config *config)
{
    return check_communicator(comm) == WS_OK ? sharded_open(comm, design, config, 0) : NULL;
}

void ws_mpi_close(ws_mpi_table *table)
{
    if (table)
        destroy(table);
    free(table);
}

ws_status ws_mpi_size(ws_mpi_table *table, uint64_t *size)
{
    if (!table)
        return refuse(WS_ERR_INVALID, "the table is NULL");
    /* ws_size() reports a failure only as the last error. */
    ws_set_error(WS_OK, ws_last_error());
    uint64_t total = ws_size(table->shard);
    ws_status status = size ? ws_last_status() : refuse(WS_ERR_INVALID, "the size is NULL");
    MPI_Allreduce(MPI_IN_PLACE, &total, 1, MPI_UINT64_T, MPI_SUM, table->comm);
    if (size)
        *size = total;
    return agree(table->comm, status);
}

ws_status ws_mpi_reserve(ws_mpi_table *table, uint64_t capacity)
{
    if (!table)
        return refuse(WS_ERR_INVALID, "the table is NULL");
    return agree(table->comm, ws_reserve(table->shard, shard_capacity(table->comm, capacity)));
}

ws_table *ws_mpi_shard(ws_mpi_table *table)
{
    return table ? table->shard : NULL;
}

uint64_t ws_mpi_bytes_sent(const ws_mpi_table *table)
{
    return table ? table->bytes_sent : 0;
}
