/* This thread's last error. */
#ifndef WS_LOADER_ERROR_H
#define WS_LOADER_ERROR_H

#include "loader/thread_state.h"

/* The arguments may include ws_last_error(). */
__attribute__((format(printf, 2, 3), cold)) void record_error(ws_status status, const char *format,
                                                              ...);

/* Records the failure and is `status`: a macro, so that checkers see the value at each caller. */
#define fail(status, ...) (record_error((status), __VA_ARGS__), (status))

#define fail_no_memory(what) fail(WS_ERR_MEMORY, "out of memory for %s", (what))
#define fail_null(what) fail(WS_ERR_INVALID, "%s: %s is NULL", __func__, (what))

/* The first failure of work that goes on afterwards, or that several threads share. The last error
 * belongs to one thread, so this carries it to the thread that will return it. */
typedef struct first_failure {
    ws_status status; /* start it at WS_OK */
    char text[ERROR_TEXT_MAX];
} first_failure;

/* Keeps `status` and this thread's last error, unless it is WS_OK or a failure is kept already. */
void keep_if_first(first_failure *first, ws_status status);

/* Makes the kept failure this thread's last error, and returns its status; or returns WS_OK. */
ws_status report_failure(const first_failure *first);

#endif
