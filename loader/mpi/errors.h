/* Failures, and agreeing on them across ranks. */
#ifndef WS_LOADER_MPI_ERRORS_H
#define WS_LOADER_MPI_ERRORS_H

#include <warpspeed/warpspeed_mpi.h>

__attribute__((format(printf, 2, 3))) ws_status refuse(ws_status status, const char *format, ...);

/* Gives every rank the lowest status of any, with that rank's message. */
ws_status agree(MPI_Comm comm, ws_status status);

ws_status check_communicator(MPI_Comm comm);

#endif
