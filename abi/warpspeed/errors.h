/* Learning why a call failed, and stopping a long one. */
#ifndef WARPSPEED_ERRORS_H
#define WARPSPEED_ERRORS_H

#include "types.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The message and the status of this thread's latest failure. The message stays valid until the
 * thread's next failure. */
WS_API const char *ws_last_error(void);
WS_API ws_status ws_last_status(void);

/* For libraries built on this one: records a failure as this thread's latest, and returns `status`.
 */
WS_API ws_status ws_set_error(ws_status status, const char *message);

/* Makes this thread's long calls ask `should_stop` between their steps, and fail with
 * WS_ERR_INTERRUPTED if it returns true. Numbering, grouping, joins, saves and loads ask; batches
 * do not. `should_stop` must not use the table that the long call is working on. If it throws, or
 * ends its thread, the call leaves everything as it would have if stopped. Pass NULL to stop the
 * asking. */
WS_API void ws_set_interrupt(bool (*should_stop)(void *context), void *context);

#ifdef __cplusplus
}
#endif
#endif
