/* A sharded table's state on one rank. */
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
    bool is_on_gpu, is_set;
    uint64_t owner_seed, bytes_sent;
    int quota; /* of keys from one rank to another in a round, which bounds memory under any skew */
    round_side out, in;
    round_side staged; /* the caller's part, brought to the host; only for a GPU shard */
    int *places;       /* of each key of this round, in `out` */
    round_notice *notices;
};

#endif
