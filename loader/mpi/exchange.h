/* The buffers that collective batches go through. */
#ifndef WS_LOADER_MPI_EXCHANGE_H
#define WS_LOADER_MPI_EXCHANGE_H

#include "loader/mpi/sharded.h"

ws_status rounds_create(ws_mpi_table *table);
void rounds_destroy(ws_mpi_table *table);

#endif
