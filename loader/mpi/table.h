/* Opening, sizing and growing a sharded table. */
#ifndef WS_LOADER_MPI_TABLE_H
#define WS_LOADER_MPI_TABLE_H

#include "loader/mpi/sharded.h"

/* With no capacity in the config, `least_capacity` is the capacity. */
ws_mpi_table *sharded_open(MPI_Comm comm, const char *design, const ws_config *config,
                           uint64_t least_capacity);

#endif
