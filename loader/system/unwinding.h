/* Cleaning up after a user's callback that throws, is cancelled or ends its thread. */
#ifndef WS_LOADER_SYSTEM_UNWINDING_H
#define WS_LOADER_SYSTEM_UNWINDING_H

#include <warpspeed/warpspeed.h>

/* Returns what `work` does. If the stack is unwound through it instead, `undo` runs on the way,
 * while the frames of `work` that have no cleanups of their own still stand. */
ws_status run_or_undo(ws_status (*work)(void *context), void (*undo)(void *context), void *context);

/* For a call that asks whether to stop, and so runs the user's `should_stop`. It runs `work` with
 * cancellation held off, and then `finish`, whether `work` returns or is unwound. */
ws_status run_long_call(ws_status (*work)(void *context), void (*finish)(void *context),
                        void *context);

#endif
