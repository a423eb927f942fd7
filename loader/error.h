/* This thread's last error. */
#ifndef WS_LOADER_ERROR_H
#define WS_LOADER_ERROR_H

#include <warpspeed/warpspeed.h>

enum { ERROR_TEXT_MAX = 2048 };

/* The arguments may include ws_last_error(). */
__attribute__((format(printf, 2, 3), cold)) void record_error(ws_status status, const char *format,
                                                              ...);

/* Records the failure and is `status`: a macro, so that checkers see the value at each caller. */
#define fail(status, ...) (record_error((status), __VA_ARGS__), (status))

#define fail_no_memory(what) fail(WS_ERR_MEMORY, "out of memory for %s", (what))
#define fail_null(what) fail(WS_ERR_INVALID, "%s: %s is NULL", __func__, (what))

#endif
