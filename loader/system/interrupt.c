#include "loader/system/interrupt.h"

#include "loader/error.h"

static _Thread_local struct {
    bool (*should_stop)(void *context);
    void *context;
} asked;

void ws_set_interrupt(bool (*should_stop)(void *context), void *context)
{
    asked.should_stop = should_stop;
    asked.context = context;
}

ws_status check_interrupt(void)
{
    return asked.should_stop && asked.should_stop(asked.context)
               ? fail(WS_ERR_INTERRUPTED, "the call was interrupted")
               : WS_OK;
}
