#include "loader/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum { LARGEST_STRUCT = 4096 };

static _Thread_local char last_text[ERROR_TEXT_MAX];
static _Thread_local ws_status last_status;

void record_error(ws_status status, const char *format, ...)
{
    char text[ERROR_TEXT_MAX];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    memcpy(last_text, text, strlen(text) + 1);
    last_status = status;
}

const char *ws_last_error(void)
{
    return last_text;
}

ws_status ws_last_status(void)
{
    return last_status;
}

ws_status ws_set_error(ws_status status, const char *message)
{
    return fail(status, "%s", message ? message : "");
}

ws_status copy_sized(void *ours, size_t our_size, const void *theirs, size_t first_size,
                     const char *type)
{
    uint32_t stated;
    memcpy(&stated, theirs, sizeof stated);
    size_t size = stated ? stated : first_size; /* as left by = {0} */
    if (size < first_size || size > LARGEST_STRUCT)
        return fail(WS_ERR_INVALID,
                    "%s.size is %zu, which no version has; start from its _INIT macro", type, size);
    for (size_t i = our_size; i < size; i++)
        if (((const char *)theirs)[i] != 0)
            return fail(WS_ERR_UNSUPPORTED, "%s sets a field that is newer than this library, %s",
                        type, ws_version());
    memset(ours, 0, our_size);
    memcpy(ours, theirs, size < our_size ? size : our_size);
    return WS_OK;
}
