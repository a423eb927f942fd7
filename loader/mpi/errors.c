#include "loader/mpi/errors.h"

#include <stdarg.h>
#include <stdio.h>

enum { MESSAGE_BYTES = 2048 };

ws_status refuse(ws_status status, const char *format, ...)
{
    char message[MESSAGE_BYTES];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    return ws_set_error(status, message);
}

ws_status agree(MPI_Comm comm, ws_status status)
{
    struct {
        int status, rank;
    } worst = {status < 0 ? status : WS_OK, 0};
    MPI_Comm_rank(comm, &worst.rank);
    MPI_Allreduce(MPI_IN_PLACE, &worst, 1, MPI_2INT, MPI_MINLOC, comm);
    if (worst.status == WS_OK)
        return WS_OK;
    char message[MESSAGE_BYTES] = "";
    snprintf(message, sizeof message, "%s", ws_last_error());
    MPI_Bcast(message, sizeof message, MPI_CHAR, worst.rank, comm);
    return refuse((ws_status)worst.status, "rank %d: %s", worst.rank, message);
}

ws_status check_communicator(MPI_Comm comm)
{
    int is_started, is_finished, joins_two_groups;
    MPI_Initialized(&is_started);
    MPI_Finalized(&is_finished);
    if (!is_started || is_finished)
        return refuse(WS_ERR_INVALID, "MPI is not running; call MPI_Init() first");
    if (comm == MPI_COMM_NULL)
        return refuse(WS_ERR_INVALID, "the communicator is MPI_COMM_NULL");
    MPI_Comm_test_inter(comm, &joins_two_groups);
    return joins_two_groups ? refuse(WS_ERR_INVALID, "the communicator is an intercommunicator; "
                                                     "join its groups with MPI_Intercomm_merge()")
                            : WS_OK;
}
