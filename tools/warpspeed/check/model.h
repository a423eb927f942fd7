/* What one key should do: the reference that tables are compared with. */
#ifndef WS_CHECK_MODEL_H
#define WS_CHECK_MODEL_H

#include <warpspeed/warpspeed.h>

typedef struct key_state {
    uint64_t value; /* 0 while it is absent */
    bool is_present;
} key_state;

uint64_t model_merge(uint64_t old, uint64_t value, ws_merge merge);

/* Applies an operation, and gives its status. A query's answer is state->value. */
ws_status model_apply(key_state *state, ws_op op, uint64_t value, ws_merge merge);

#endif
