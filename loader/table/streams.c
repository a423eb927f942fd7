/* The stream that a thread's calls run on, and waiting for streams. */
#include "loader/table/table.h"

void *ws_set_stream(void *stream)
{
    thread_state *own = own_thread_state();
    void *earlier = own->stream;
    own->stream = stream;
    return earlier;
}

void *ws_get_stream(ws_table *table)
{
    if (!table)
        (void)fail_null("the table");
    return table && table->backend->stream ? table->backend->stream(&table->attached) : NULL;
}

ws_status ws_follow(ws_table *table, void *stream)
{
    if (!table)
        return fail_null("the table");
    return table->backend->follow ? table->backend->follow(&table->attached, stream) : WS_OK;
}

ws_status ws_wait(ws_table *table, void *stream)
{
    return table ? table->backend->wait(&table->attached, stream) : fail_null("the table");
}
