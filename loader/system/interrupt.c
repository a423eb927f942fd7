#include "loader/system/interrupt.h"

#include "loader/error.h"

void ws_set_interrupt(bool (*should_stop)(void *context), void *context)
{
    thread_state *own = own_thread_state();
    own->interrupt.should_stop = should_stop;
    own->interrupt.context = context;
}

ws_status check_interrupt(void)
{
    const thread_state *own = own_thread_state();
    return own->interrupt.should_stop && own->interrupt.should_stop(own->interrupt.context)
               ? fail(WS_ERR_INTERRUPTED, "the call was interrupted")
               : WS_OK;
}
