#include "loader/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void record_error(ws_status status, const char *format, ...)
{
    char text[ERROR_TEXT_MAX];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    thread_state *own = own_thread_state();
    memcpy(own->error.text, text, strlen(text) + 1);
    own->error.status = status;
}

void keep_if_first(first_failure *first, ws_status status)
{
    ws_status none = WS_OK;
    if (status != WS_OK && __atomic_compare_exchange_n(&first->status, &none, status, false,
                                                       __ATOMIC_RELAXED, __ATOMIC_RELAXED))
        snprintf(first->text, sizeof first->text, "%s", ws_last_error());
}

ws_status report_failure(const first_failure *first)
{
    return first->status == WS_OK ? WS_OK : fail(first->status, "%s", first->text);
}

const char *ws_last_error(void)
{
    return own_thread_state()->error.text;
}

ws_status ws_last_status(void)
{
    return own_thread_state()->error.status;
}

ws_status ws_set_error(ws_status status, const char *message)
{
    return fail(status, "%s", message ? message : "");
}
