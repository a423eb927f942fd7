/* What this library's files share. It uses only libwarpspeed's public API. */
#ifndef WS_MPI_SHARDED_H
#define WS_MPI_SHARDED_H

#include <warpspeed/warpspeed_mpi.h>

/* One side of a round. Outgoing arrays have `quota` places for each rank; incoming ones are packed.
 */
typedef struct round_side {
    uint64_t *keys, *values;
    int8_t *results;
    int *counts, *starts;
} round_side;

typedef struct round_notice {
    int count, has_more;
} round_notice;

struct ws_mpi_table {
    MPI_Comm comm; /* our own copy */
    int rank, ranks;
    ws_table *shard;
    bool is_on_gpu;
    uint64_t owner_seed, bytes_sent;
    int quota; /* of keys from one rank to another in a round, which bounds memory under any skew */
    round_side out, in;
    round_side staged; /* the caller's part, brought to the host; only for a GPU shard */
    int *places;       /* of each key of this round, in `out` */
    round_notice *notices;
};

__attribute__((format(printf, 2, 3))) ws_status refuse(ws_status status, const char *format, ...);

/* Gives every rank the lowest status of any, with that rank's message. */
ws_status agree(MPI_Comm comm, ws_status status);

ws_status check_communicator(MPI_Comm comm);

/* With no capacity in the config, `least_capacity` is the capacity. */
ws_mpi_table *sharded_open(MPI_Comm comm, const char *design, const ws_config *config,
                           uint64_t least_capacity);

ws_status rounds_create(ws_mpi_table *table);
void rounds_destroy(ws_mpi_table *table);

#endif
